"""The hours that routes were planned to take, beside those that they took."""

from collections.abc import Mapping
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from sqlalchemy import Connection, exists, select

from app.analysis.schemas import DayHours, WorkingTimes
from app.core.calendar import Calendar
from app.core.crews.times import is_tapped_alone
from app.core.emptyings import Emptying
from app.core.units import HOUR_S
from app.dispatch.progress import day_span
from app.events.emptyings import load_emptyings
from app.plans.tables import planned_stops, plans
from app.register.settings import get_settings, today

_SHOWN_DAYS = 14
_JUDGED_DAYS = 5
_OVER_DAYS = 3
"""Of the judged ones. One bad day is no reason to change the times."""
_OVER_SHARE = 0.1
"""Some 40 minutes on a full shift."""
_STALE = timedelta(days=21)


def compare_hours(db: Connection, num_days: int = _SHOWN_DAYS, until: date | None = None) -> list[DayHours]:
    """Of the last days that had a plan in force, those with a route that was reported on. The oldest first."""
    calendar = get_settings(db).calendar
    planned = select(plans.c.date).distinct().where(plans.c.accepted_at.is_not(None))
    days = db.scalars(planned.where(plans.c.date <= (until or today(db))).order_by(plans.c.date.desc()).limit(num_days))
    return [hours for day in sorted(days) if (hours := _compare_day(db, calendar, day))]


def find_overrun(db: Connection) -> float | None:
    """If plans keep running over, by which share. Plans that were made with other times than today's do not count."""
    now = today(db)
    as_set = WorkingTimes(**get_settings(db).shift.working_times)
    days = compare_hours(db, _JUDGED_DAYS, now - timedelta(1))
    days = [day for day in days if day.planned_with == as_set and now - day.date <= _STALE]
    if sum(day.overrun > _OVER_SHARE for day in days) < _OVER_DAYS:
        return None
    return float(np.median([day.overrun for day in days]))


def _compare_day(db: Connection, calendar: Calendar, day: date) -> DayHours | None:
    """By the plan that the crews set out with: a later version has taken their delay in."""
    is_in_time = plans.c.accepted_at <= calendar.local(calendar.shift_start(day))
    in_force = select(plans.c.id).where(plans.c.date == day, plans.c.accepted_at.is_not(None)).limit(1)
    plan_id = db.scalar(in_force.where(is_in_time).order_by(plans.c.version.desc()))
    plan_id = plan_id or db.scalar(in_force.order_by(plans.c.version))
    parts = select(plans.c.outcome["routes"], plans.c.inputs[("settings", "shift")])
    routes, shift = db.execute(parts.where(plans.c.id == plan_id)).one()

    start, end = day_span(calendar, day)
    clusters = [stop["cluster_id"] for route in routes for stop in route["stops"] if stop["cluster_id"]]
    emptyings = load_emptyings(db, dict.fromkeys(clusters, start), end)
    was_given = bool(db.scalar(select(exists().where(planned_stops.c.date == day))))
    spans = [span for route in routes if (span := _spans(route, emptyings, was_given))]
    if not spans:
        return None
    planned_hours, real_hours = np.sum(spans, axis=0) / HOUR_S
    return DayHours(
        date=day,
        routes=len(spans),
        planned_hours=round(planned_hours, 2),
        real_hours=round(real_hours, 2),
        overrun=round(real_hours / planned_hours - 1, 3),
        planned_with=WorkingTimes.model_validate(shift),
    )


def _spans(
    route: Mapping[str, Any], emptyings: Mapping[str, list[Emptying]], was_given: bool
) -> tuple[float, float] | None:
    """The planned and the real seconds from a route's first timed stop to its last, if half of its stops have a time.

    A service without a vehicle is taken to be of this route only if the crews were given the plan.
    """
    vehicles = (route["vehicle_id"], None) if was_given else (route["vehicle_id"],)
    stops = [stop for stop in route["stops"] if stop["cluster_id"]]
    made = []
    for stop in stops:
        own = (each for each in emptyings[stop["cluster_id"]] if each.is_timed and each.vehicle in vehicles)
        if emptying := next(own, None):
            made.append((emptying.at, datetime.fromisoformat(stop["end"]).timestamp()))
    if 2 * len(made) < len(stops) or not made:
        return None
    real, planned = np.transpose(sorted(made))
    is_alone = is_tapped_alone(real)
    if is_alone.sum() < 2 or not np.ptp(planned[is_alone]):
        return None
    return np.ptp(planned[is_alone]), np.ptp(real[is_alone])
