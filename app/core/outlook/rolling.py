"""One possible week: each morning is planned, its stops are taken as made, and the clusters fill on by the forecast."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from app.core.contents import Contents
from app.core.editing.overtime import with_overtime
from app.core.forecast import Forecast
from app.core.learning.evidence import COUNTS
from app.core.morning import Morning
from app.core.outlook.work import Work
from app.core.planner import Overrides, plan_day
from app.core.routing.search import Budget


@dataclass(frozen=True)
class Arranged:
    """What has been decided already."""

    work: Mapping[date, Work] = field(default_factory=dict)
    """Of a day that will not be planned again."""
    visits: Mapping[int, float] = field(default_factory=dict)
    """By cluster, the planned moment of a stop that crews were given and have not reported on."""
    overrides: Mapping[date, Overrides] = field(default_factory=dict)
    overtime: Mapping[date, Mapping[str, int]] = field(default_factory=dict)


def moved_on(forecast: Forecast, until: float, visits: Mapping[int, float], rng: np.random.Generator) -> Forecast:
    """The forecast as it may be at ``until``, after these visits. Nothing is learned on the way.

    Where a reader or a sensor will show the inflow, that is drawn. Elsewhere the planner can only expect it.
    """
    until = max(until, forecast.at)
    emptied_at = np.full(len(forecast.capacity_litres), np.nan)
    emptied_at[list(visits)] = list(visits.values())
    is_left = np.isnan(emptied_at)
    expected = forecast.rates.expected(np.where(is_left, forecast.at, np.minimum(emptied_at, until)), until) + 1e-9
    is_sensed = forecast.is_sensed
    is_counted = forecast.learned.meter == COUNTS
    of_sizes = is_sensed * expected * (forecast.deviation_litres / forecast.mean_litres) ** 2
    variance = forecast.rates.variance(expected) + of_sizes + 1e-18
    came = rng.gamma(expected**2 / variance, variance / expected)

    before = forecast.contents
    counted = is_left * before.counted + came * forecast.is_watched
    unseen = is_left * before.unseen + expected * ~(is_sensed | is_counted)
    read_litres = is_left * before.sensed_litres + is_sensed * (counted + unseen) * forecast.mean_litres
    return replace(
        forecast,
        at=until,
        learned=replace(forecast.learned, last_emptied=np.fmax(forecast.learned.last_emptied, emptied_at)),
        contents=Contents(
            read_litres, counted * ~is_sensed, unseen * ~is_sensed, before.start_variance * (is_left & ~is_sensed)
        ),
        other=replace(forecast.other, unseen=forecast.other.unseen + expected),
        other_chance=forecast.other_chance * is_left,
        reported_full=forecast.reported_full * is_left,
    )


def roll(now: Morning, days: Sequence[date], arranged: Arranged, budget: Budget) -> dict[date, Work]:
    """The work of each of these days that has a shift. The budget's seed also draws the inflow."""
    calendar = now.city.calendar
    rng = np.random.default_rng(budget.seed)
    forecast = now.forecast
    visits = arranged.visits
    trips = now.trips
    found = {}
    for day in days:
        if day in arranged.work:
            found[day] = arranged.work[day]
        elif calendar.is_working_day(day):
            forecast = moved_on(forecast, calendar.planning_time(day), visits, rng)
            city = with_overtime(now.city, arranged.overtime.get(day, {}))
            morning = replace(now, city=city, day=day, forecast=forecast, trips=trips)
            plan = plan_day(morning, budget, overrides=arranged.overrides.get(day))
            found[day] = Work.of(city, now.travel, plan.routes, plan.unserved, morning.risk)
            stops = (stop for route in plan.routes for stop in route.stops)
            trips = plan.trips
            visits = {stop.cluster: stop.start for stop in stops if stop.cluster is not None}
    return found
