"""For each coming day the stops, distance, hours and vehicles, with their ranges, and whether the fleet falls short."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from app.core.city import City
from app.core.morning import Morning
from app.core.outlook.need import Need, find_need
from app.core.outlook.params import PARAMS
from app.core.outlook.ranges import Figure, figures
from app.core.outlook.rolling import Arranged, roll
from app.core.outlook.work import Work
from app.core.routing.search import Budget
from app.core.units import HOUR_S

_NOTHING = Figure(0, 0, 0)


@dataclass(frozen=True)
class Day:
    """Stops, distance and hours are those that the fleet at hand will make. The need may be more than that fleet."""

    date: date
    stops: Figure = _NOTHING
    distance_m: Figure = _NOTHING
    work_hours: Figure = _NOTHING
    vehicles: Figure = _NOTHING
    need: Need = Need(())  # noqa: RUF009
    work: Work | None = None
    """None on a day off."""


@dataclass(frozen=True)
class Week:
    days: tuple[Day, ...]
    stops: Figure
    distance_m: Figure
    work_hours: Figure


def _draw_weeks(now: Morning, days: Sequence[date], arranged: Arranged) -> list[dict[date, Work]]:
    count = PARAMS.draws[now.city.num_clusters >= PARAMS.small_below]
    return [roll(now, days, arranged, Budget(iterations=PARAMS.iterations, seed=seed)) for seed in range(count)]


def _most_stops(city: City, day: date) -> int:
    """The clusters that the day's vehicles can empty: none is visited twice."""
    return int(np.any([city.can_empty(vehicle) for vehicle in city.vehicles_on(day)], axis=0).sum())


def _with_nobody_away(now: Morning, days: Sequence[date], arranged: Arranged) -> Mapping[date, Work]:
    """The work of each day on which a vehicle is out of service, had none been.

    A policy that looks ahead moves work off such a day, so its plan no longer shows what the day needs.
    """
    city = now.city
    away = {day for vehicle in city.vehicles for day in vehicle.days_out_of_service}
    wanted = [day for day in days if day in away and city.calendar.is_working_day(day) and day not in arranged.work]
    if not wanted:
        return {}
    whole = replace(city, vehicles=tuple(replace(vehicle, days_out_of_service=()) for vehicle in city.vehicles))
    until = days[: days.index(wanted[-1]) + 1]
    found = roll(replace(now, city=whole), until, arranged, Budget(iterations=PARAMS.iterations))
    return {day: found[day] for day in wanted}


def _vehicles(city: City, day: date, work: Work, usual: Work | None, hours: Figure) -> tuple[Figure, Need]:
    """``usual`` is the day's work with nobody away. If that shows a shortfall, it counts: it has no backlog."""
    if usual is not None and find_need(city, day, usual).missing:
        work = usual
    need = find_need(city, day, work)
    low, high = (
        find_need(city, day, work, edge / hours.expected if hours.expected else 1) for edge in (hours.low, hours.high)
    )
    # On a day that turns out heavier, a fleet that is enough leaves the slightest risks for the next.
    most = high.vehicles if need.missing else min(high.vehicles, len(city.vehicles_on(day)))
    return Figure(need.vehicles, min(low.vehicles, need.vehicles), max(most, need.vehicles)), need


def _vehicles_of_plan(city: City, day: date, work: Work) -> tuple[Figure, Need]:
    """A plan in force needs every vehicle at hand that has a route in it."""
    need = find_need(city, day, work)
    if not need.missing:
        driving = tuple(vehicle.id for vehicle in city.vehicles_on(day) if vehicle.id in work.vehicle_s)
        need = max(Need(driving), need, key=lambda each: each.vehicles)
    return Figure(need.vehicles, need.vehicles, need.vehicles), need


def look_ahead(now: Morning, days: Sequence[date], arranged: Arranged | None = None) -> Week:
    """``now`` holds the present forecast, which need not be of a planning time. The same inputs give the same week."""
    arranged = arranged or Arranged()
    draws = _draw_weeks(now, days, arranged)
    shifts = {day: Work.mean([draw[day] for draw in draws]) for day in draws[0]}
    usual = _with_nobody_away(now, days, arranged)
    drawn = [[(work.stops, work.distance_m, work.hours) for work in draw.values()] for draw in draws]
    is_open = np.array([day not in arranged.work for day in shifts], dtype=bool)
    by_shift, totals = figures(np.reshape(drawn, (len(draws), len(shifts), 3)), is_open, now.forecast)

    found = {day: Day(day) for day in days}
    for (day, work), (stops, distance_m, hours) in zip(shifts.items(), by_shift, strict=True):
        if not work.stops and not now.city.vehicles_on(day):
            stops = distance_m = hours = _NOTHING
        if day in arranged.work:
            vehicles, need = _vehicles_of_plan(now.city, day, work)
        else:
            vehicles, need = _vehicles(now.city, day, work, usual.get(day), hours)
        crew_hours = sum(now.city.shift(vehicle, day).working_s for vehicle in now.city.vehicles_on(day)) / HOUR_S
        stops = stops.at_most(_most_stops(now.city, day))
        found[day] = Day(day, stops, distance_m, hours.at_most(crew_hours), vehicles, need, work)

    all_stops, all_distance_m, all_hours = totals
    all_stops = all_stops.at_most(sum(day.stops.high for day in found.values()))
    all_hours = all_hours.at_most(sum(day.work_hours.high for day in found.values()))
    return Week(tuple(found.values()), all_stops, all_distance_m, all_hours)
