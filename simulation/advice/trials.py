"""The offers that a town's advice plays. A model chooses them, so no run that judges one has helped to choose it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from app.core.city import City
from app.core.obstacles import find_obstacles
from app.core.units import HOUR_S, Bools, Floats
from simulation.advice.effects import MEASURES, OVERFLOW_DAYS, OVERFLOWS, PAID_HOURS, Effect
from simulation.advice.findings import Finding, FindingKind, Kind, changes_of
from simulation.advice.ranking import Offer, Scales, rank
from simulation.advice.renewal import Town, usual_year, weekdays_of
from simulation.changes import Changes
from simulation.setup import with_shift

_DETOUR_S = 120
"""The driving that a stop adds. It only sets the order of the clusters."""
_EQUIPPED_SHARE = 0.2
_LEAST_EQUIPPED = 30
"""Of the clusters, those that are offered a sensor or a reader. What fewer gain is lost in the routes' noise."""
_SPARE_OVERFLOWS = 0.5
_BUSY_DEVIATIONS = 1.96
"""A cluster can spare a container if it gets no more overflows a year than the first, at its highest likely inflow."""


def in_ordinary_weeks(city: City) -> City:
    """A few weeks stand for a year, so a holiday or a repair that happens to fall in them must not count."""
    vehicles = tuple(replace(vehicle, days_out_of_service=()) for vehicle in city.vehicles)
    return with_shift(replace(city, vehicles=vehicles), holidays=(), public_holidays=None)


def choose_trials(town: Town, scales: Scales, budget_euros: float) -> dict[Kind, Changes]:
    """One for each kind of change that the town can make."""
    city = town.city
    shift = city.calendar.shift
    work_s = usual_year(town).stops * city.service_s
    offers = rank(list(_modelled_findings(town)), scales)

    def at_clusters(kind: Kind) -> Changes:
        own = [offer for offer in offers if offer.kind == kind]
        if kind in ("sensor", "reader"):
            count = max(round(_EQUIPPED_SHARE * city.num_clusters), _LEAST_EQUIPPED)
        else:
            count = max(sum(offer.benefit.mean > 0 for offer in own), 1)
        return changes_of(_affordable(own[:count], budget_euros))

    trials: dict[Kind, Changes] = {
        "container": at_clusters("container"),
        "move": at_clusters("move"),
        "sensor": at_clusters("sensor"),
        "reader": at_clusters("reader"),
        "vehicle_more": Changes(vehicle_like=_most_needed(city, work_s)),
        "vehicle_fewer": Changes(without_vehicle=least_needed(city, work_s)),
        "saturday": Changes(saturday="sat" not in shift.working_days),
        "breaks": Changes(breaks_anywhere=any(rest.place == "depot" for rest in shift.breaks)),
    }
    return {kind: changes for kind, changes in trials.items() if changes != Changes()}


def _affordable(offers: Sequence[Offer], budget_euros: float) -> list[Finding]:
    """In order, as far as the budget reaches. If it reaches none, the first: a town still learns what that brings."""
    chosen = []
    left_euros = budget_euros
    for offer in offers:
        if offer.price_euros <= left_euros:
            chosen.append(offer)
            left_euros -= offer.price_euros
    return [offer.findings[0] for offer in chosen or offers[:1]]


def _modelled_findings(town: Town) -> Iterator[Finding]:
    """Each change that each cluster could get."""
    city = town.city
    ids = tuple(city.index)
    is_any = np.ones(city.num_clusters, dtype=bool)
    for count in (1, 2):
        yield from _modelled(town, "container", Changes(containers=dict.fromkeys(ids, count)), is_any, count)

    has_several = np.array([cluster.containers > 1 for cluster in city.clusters])
    fewer = Changes(containers=dict.fromkeys(compress(ids, has_several), -1))
    can_spare = usual_year(town.after(fewer).busier(_BUSY_DEVIATIONS)).overflows <= _SPARE_OVERFLOWS
    yield from _modelled(town, "removal", fewer, has_several & can_spare)

    is_unsensed = np.isnan(town.sensor_error)
    yield from _modelled(town, "sensor", Changes(sensors=ids), is_unsensed)
    yield from _modelled(town, "reader", Changes(readers=ids), is_unsensed & ~town.is_counted)


def _modelled(town: Town, kind: FindingKind, everywhere: Changes, is_open: Bools, count: int = 1) -> Iterator[Finding]:
    effects = _year_of(town.after(everywhere)) - _year_of(town)
    for cluster, effect in compress(zip(town.city.clusters, effects, strict=True), is_open):
        yield Finding(kind, Effect(effect), cluster, count)


def _year_of(town: Town) -> Floats:
    """Clusters by MEASURES, as far as the model knows those."""
    year = usual_year(town)
    table = np.zeros((town.city.num_clusters, len(MEASURES)))
    table[:, OVERFLOWS] = year.overflows
    table[:, OVERFLOW_DAYS] = year.overflow_days
    table[:, PAID_HOURS] = year.stops * (town.city.service_s + _DETOUR_S) / HOUR_S
    return table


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
