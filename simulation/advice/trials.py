"""Which paired runs a town's advice needs."""

from dataclasses import replace
from typing import Literal

import numpy as np

from app.core.city import City
from app.core.obstacles import find_obstacles
from app.core.units import Bools, Floats
from simulation.advice.renewal import Town, usual_year, weekdays_of
from simulation.changes import Changes
from simulation.setup import with_shift

Kind = Literal["container", "move", "sensor", "reader", "vehicle_more", "vehicle_fewer", "saturday", "breaks"]

_KINDS: dict[str, Kind] = {
    "containers": "container",
    "sensors": "sensor",
    "readers": "reader",
    "vehicle_like": "vehicle_more",
    "without_vehicle": "vehicle_fewer",
    "saturday": "saturday",
    "breaks_anywhere": "breaks",
}
_TRIED_SHARE = 0.06
_LEAST_TRIED = 30
"""The clusters that get a container: enough to stand out from the routes' noise, and no more. Where the fleet is
short, the first containers also prevent overflows elsewhere, which a larger trial would spread over too many."""
_EQUIPPED_SHARE = 0.2
"""Likewise for sensors or readers. What a few of them teach also changes the plans for the clusters without one, and
a trial at every cluster would hide that."""


def in_ordinary_weeks(city: City) -> City:
    """A few weeks stand for a year, so a holiday or a repair that happens to fall in them must not count."""
    vehicles = tuple(replace(vehicle, days_out_of_service=()) for vehicle in city.vehicles)
    return with_shift(replace(city, vehicles=vehicles), holidays=(), public_holidays=None)


def choose_trials(town: Town) -> dict[Kind, Changes]:
    """One for each kind of change that the town can make. The trial of containers also serves for moves."""
    city = town.city
    shift = town.city.calendar.shift
    ids = np.array(list(town.city.index))
    now = usual_year(town)
    is_unsensed = np.isnan(town.sensor_error)
    work_s = now.stops * city.service_s

    def neediest(everywhere: Changes, is_open: Bools, share: float) -> list[str]:
        gain = np.sum(now, axis=0) - np.sum(usual_year(town.after(everywhere)), axis=0)
        order = np.argsort(-gain, kind="stable")
        return [str(name) for name in ids[order[is_open[order]][: max(round(share * len(ids)), _LEAST_TRIED)]]]

    enlarged = neediest(Changes(containers=dict.fromkeys(city.index, 1)), np.ones(len(ids), dtype=bool), _TRIED_SHARE)
    trials = [
        Changes(containers=dict.fromkeys(enlarged, 1)),
        Changes(sensors=neediest(Changes(sensors=ids.tolist()), is_unsensed, _EQUIPPED_SHARE)),
        Changes(readers=neediest(Changes(readers=ids.tolist()), is_unsensed & ~town.is_counted, _EQUIPPED_SHARE)),
        Changes(vehicle_like=_most_needed(city, work_s)),
        Changes(without_vehicle=least_needed(city, work_s)),
        Changes(saturday="sat" not in shift.working_days),
        Changes(breaks_anywhere=any(rest.place == "depot" for rest in shift.breaks)),
    ]
    return {kind_of(changes): changes for changes in trials if changes != Changes()}


def kind_of(trial: Changes) -> Kind:
    [changed] = trial.model_dump(exclude_defaults=True)
    return _KINDS[changed]


def _strain(city: City, work_s: Floats) -> float:
    """Σ work² / hours over the vehicles, if each cluster's work is shared by the hours of those that can empty it."""
    any_day = city.calendar.local(0).date()
    hours = np.array([np.diff(city.hours(own, any_day))[0] * weekdays_of(city, own).sum() for own in city.vehicles])
    able = np.array([city.can_empty(vehicle) for vehicle in city.vehicles]) * hours[:, None]
    shared = able / np.maximum(able.sum(axis=0), 1) @ work_s
    return float((shared**2 / np.maximum(hours, 1)).sum())


def _most_needed(city: City, work_s: Floats) -> str:
    ids = [vehicle.id for vehicle in reversed(city.vehicles)]
    return min(ids, key=lambda name: round(_strain(Changes(vehicle_like=name).city_after(city), work_s)))


def _num_never_served(city: City) -> int:
    return sum(len(obstacle.clusters) for obstacle in find_obstacles(city))


def least_needed(city: City, work_s: Floats) -> str | None:
    """None if each vehicle is the only one for some cluster."""
    fleets = {own.id: Changes(without_vehicle=own.id).city_after(city) for own in reversed(city.vehicles)}
    unserved = _num_never_served(city)
    spare = [name for name, fewer in fleets.items() if fewer.vehicles and _num_never_served(fewer) == unserved]
    return min(spare, key=lambda name: round(_strain(fleets[name], work_s)), default=None)
