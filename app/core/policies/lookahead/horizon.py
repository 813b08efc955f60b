"""The coming working days: when they are planned, when their stops take place, and how much they can hold."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from app.core.city import City, Vehicle
from app.core.morning import Morning
from app.core.policies.lookahead.detours import Detours
from app.core.policies.lookahead.haul import Haul
from app.core.units import DAY_S, Bools, Floats, Ints

_MIDDLE = 0.45
"""How far into the day's work the usual stop lies: a little before halfway, as urgent ones get deadlines."""
_LONGEST_SEGMENT = 1.4
"""Over the mean segment between breaks at the depot."""
_SHARING_ROUNDS = 10
_FEWEST_TRIPS = 0.6
"""A day, for a fraction with little work."""
_FILLING = 0.7, 1.3
"""Truckloads in a usual segment, from which segments begin to need a further trip to the tip, and from which all do."""


@dataclass(frozen=True)
class Horizon:
    """Day 0 is today. The moments include one more working day beyond the horizon."""

    dates: Floats
    """As ordinals."""
    plans: Floats
    starts: Floats
    services: Floats
    work_s: Floats
    """For each cluster, what a visit takes: service, the next leg and its part of the way from the depot."""
    stem_m: Floats
    """For each cluster, its part of the way from the depot and back."""
    crew_s: Floats
    """Days by clusters: the working time of the vehicles for its fraction, less what unloading takes."""
    can_serve: Bools
    """Days by clusters: whether a vehicle that can empty it works that day."""
    fraction: Ints
    fills_up: Floats
    """For each cluster, the chance that more waste on a day means more trips to the tip."""
    unloading_s: float
    """What those take on a usual day."""
    called_share: float
    """Of the fleet, about the part that goes out."""
    vehicle_s: float
    shift_s: float
    """One vehicle's working time, and its paid time."""

    def busy(self, visits: Floats) -> Floats:
        """Days by clusters: the share of ``crew_s`` that the visits (days by clusters) to its fraction take."""
        work_s = (visits * self.work_s) @ np.eye(self.fraction.max() + 1)[self.fraction]
        return np.asarray(work_s[:, self.fraction] / self.crew_s[: len(visits)])


def _free_s(city: City, vehicle: Vehicle, day: date) -> tuple[float, float]:
    """A vehicle's working time, and the longest part of it that it can spend away from its depot."""
    start, end = city.hours(vehicle, day)
    breaks = [rest for rest in city.calendar.break_windows(day) if rest.is_due(start, end)]
    free_s = max(end - start - sum(rest.duration_s for rest in breaks), 60)
    return free_s, free_s * min(_LONGEST_SEGMENT / (sum(rest.is_at_depot for rest in breaks) + 1), 1)


def _share_out(offered_s: Floats, takes: Bools, needed_s: Floats) -> Floats:
    """Days by fractions: the vehicles' time (days by vehicles), shared so that fractions are about equally busy."""
    shares = takes * np.ones((len(offered_s), 1, 1))
    for _ in range(_SHARING_ROUNDS):
        shares /= np.maximum(shares.sum(axis=2, keepdims=True), 1e-300)
        given_s = np.einsum("dv,dvf->df", offered_s, shares)
        shares *= (needed_s + 1)[None, None] / (given_s[:, None] + 1)
    return np.asarray(given_s)


def make_horizon(morning: Morning, detours: Detours, haul: Haul, visits_per_day: Floats, num_days: int) -> Horizon:
    city, calendar = morning.city, morning.city.calendar
    days = [morning.day]
    while len(days) <= num_days:
        days.append(calendar.next_working_day(days[-1]))
    plans = np.maximum([calendar.planning_time(day) for day in days], float(morning.forecast.at))
    starts = np.array([city.working_hours(day)[0] for day in days], dtype=float)

    fleet = city.vehicles or (Vehicle(""),)
    free_s, tour_s = np.array([_free_s(city, vehicle, morning.day) for vehicle in fleet]).T
    able = np.array([city.can_empty(vehicle) for vehicle in fleet])
    own_tour_s = np.where(able.any(axis=0), tour_s @ able / np.maximum(able.sum(axis=0), 1), tour_s.mean())
    stem_share = detours.round_trip_m / detours.m_per_s / own_tour_s
    work_s = (city.service_s + detours.leg_s) / np.maximum(1 - stem_share, 0.3)

    works = np.array([[vehicle.works_on(day) for vehicle in fleet] for day in days])
    takes = np.array([[vehicle.takes(name) for name in city.fractions] for vehicle in fleet])
    visiting_s = np.bincount(city.fraction_index, visits_per_day * work_s)
    truckloads = haul.truckloads(haul.daily)
    trips = np.maximum(
        np.bincount(city.fraction_index, (visits_per_day * work_s + truckloads * haul.seconds) / own_tour_s),
        _FEWEST_TRIPS,
    )
    fullness = np.bincount(city.fraction_index, truckloads) / trips
    fills_up = np.interp(fullness, _FILLING, (0, 1))
    unloading_s = fills_up * np.bincount(city.fraction_index, truckloads * haul.seconds)
    given_s = _share_out(works * free_s, takes, np.asarray(visiting_s + unloading_s, float))
    crew_s = np.maximum(given_s - unloading_s, given_s / 4 + 60)[:, city.fraction_index]

    # The shifts on either side of days off are longer, so their stops are later.
    gaps = np.maximum(np.diff(plans, append=plans[-1]) / DAY_S, 1)
    load = np.sqrt(np.maximum(gaps, np.r_[1, gaps[:-1]]))
    begin, end = city.working_hours(morning.day)
    usual_s = (visiting_s + unloading_s).sum()
    called_share = min((usual_s + free_s.mean()) / free_s.sum(), 1)
    busy = load * usual_s / (called_share * free_s.sum())
    length_s = np.clip(busy, tour_s.sum() / free_s.sum(), 1) * (end - begin)
    return Horizon(
        dates=np.array([day.toordinal() for day in days], dtype=float),
        plans=plans,
        starts=starts,
        services=np.maximum(starts + _MIDDLE * length_s, plans),
        work_s=work_s,
        stem_m=detours.round_trip_m * work_s / own_tour_s,
        crew_s=crew_s,
        can_serve=works.astype(int) @ able > 0,
        fraction=city.fraction_index,
        fills_up=fills_up[city.fraction_index],
        unloading_s=float(unloading_s.sum()),
        called_share=float(called_share),
        vehicle_s=float(free_s.mean()),
        shift_s=float(np.mean([np.ptp(city.hours(vehicle, morning.day)) for vehicle in fleet])),
    )
