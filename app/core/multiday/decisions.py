"""What a search has decided: today's prizes, crews and hours for the router, and the trips to go on from tomorrow."""

from dataclasses import replace
from datetime import date

import numpy as np

from app.core.city import City
from app.core.morning import Morning, Selection, Trip, Waiting
from app.core.multiday.building import REQUIRED_M
from app.core.multiday.params import PARAMS
from app.core.multiday.solution import ABSENT, Solution, trips_of
from app.core.units import HOUR_S, Floats, Records


def _vehicle_ids(city: City, day: date, segments: Records) -> dict[int, str]:
    """For each crew with work, the vehicle that does it: among like ones, the first in the register go out."""
    idle = {vehicle.id: vehicle.kind for vehicle in city.vehicles_on(day)}
    ids = {}
    for crew in np.unique(segments["crew"][segments["size"] > 0]).tolist():
        wanted = city.vehicles[crew].kind
        ids[crew] = next(name for name in idle if idle[name] == wanted)
        del idle[ids[crew]]
    return ids


def named_trips(city: City, days: tuple[date, ...], solution: Solution) -> tuple[Trip, ...]:
    trips = []
    for day, when in enumerate(days):
        vehicle_ids = _vehicle_ids(city, when, solution.segments[day])
        for number, clusters in trips_of(solution, day):
            segment = solution.segments[day, number]
            names = tuple(city.clusters[cluster].id for cluster in clusters)
            trips.append(Trip(when, vehicle_ids[segment["crew"]], int(segment["rank"]), names))
    return tuple(trips)


def _prizes(solution: Solution, worth: Floats, least: Floats) -> Floats:
    """The ``worth`` of a visit today, less its time at the cluster, which the router does not count.

    For a cluster that the search left out, that time also bears its part of a crew's day and of an uneven day.
    """
    today = solution.days[0]
    is_visited = solution.visits & 1 > 0
    per_uneven_s = 2 * today["per_uneven_s2"] * max(today["paid_s"] - today["most_s"], 0)
    per_further_s = today["per_crew"] / solution.crews["shift_s"].mean() + per_uneven_s
    prizes = worth - (today["per_s"] + per_further_s * ~is_visited) * solution.clusters["service_s"]
    prizes += PARAMS.keep_m * today["per_driven_m"] * np.where(is_visited, 1, -1)
    return np.where(is_visited | (prizes > least), prizes.clip(0, REQUIRED_M * today["per_driven_m"]), 0)


def decide_today(
    morning: Morning, selection: Selection, waiting: Waiting, solution: Solution, worth: Floats
) -> Selection:
    vehicle_ids = _vehicle_ids(morning.city, morning.day, solution.segments[0])
    segments = solution.segments[0]
    ends = segments["start"] + segments["pace"] * segments["work_s"]
    leaves_at: dict[str, int] = {}
    home_by: dict[str, int] = {}
    for number in np.flatnonzero(segments["size"]):
        vehicle_id = vehicle_ids[segments["crew"][number]]
        leaves_at.setdefault(vehicle_id, int(segments["start"][number]))
        home_by[vehicle_id] = int(ends[number] + PARAMS.slack_s)

    trip = solution.stops["trip"][0, : len(worth)]
    own_trips = solution.trips[0, trip]
    not_before = selection.not_before
    if not_before is not None:  # No crew waits for a cluster's best hour: it only goes there late in its segment.
        last_end = ends[segments["size"] > 0].max(initial=-np.inf)
        not_before = np.minimum(not_before, np.where(trip == ABSENT, last_end, ends[own_trips["segment"]]) - HOUR_S)
    prize_m = _prizes(solution, worth, waiting.least) / morning.costs.tariff.per_driven_m
    return replace(
        selection,
        prize_m=np.where(selection.is_required, selection.prize_m, prize_m),
        not_before=not_before,
        leaves_at=leaves_at,
        home_by=home_by,
        load_share=np.where(trip == ABSENT, 1, np.minimum(1 / (1 + waiting.growth / 2) / own_trips["room"], 1)),
    )
