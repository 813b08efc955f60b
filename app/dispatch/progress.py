"""A plan's stops matched with the day's reports."""

from collections.abc import Mapping
from datetime import date, datetime, time, timedelta
from typing import Literal

from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import driver
from app.core.calendar import Calendar
from app.core.emptyings import Emptying
from app.dispatch.schemas import Progress, Report, RouteProgress, StopProgress
from app.events.effective import IS_EFFECTIVE
from app.events.emptyings import load_emptyings
from app.plans.schemas import PlanOut, RouteOut, StopOut
from app.register.settings import get_settings

_SKIPS = f"""
    SELECT c.id, coalesce(e.corrects, e.id), e.at, e.reason, e.note, coalesce(s.channel, '')
    FROM unnest(%s::text[], %s::float8[]) AS c (id, since)
    JOIN skips e ON e.cluster_id = c.id AND e.at >= to_timestamp(c.since) AND e.at < to_timestamp(%s)
    LEFT JOIN sources s ON s.id = e.source_id
    WHERE {IS_EFFECTIVE} ORDER BY e.at, e.id
"""


def day_span(calendar: Calendar, day: date) -> tuple[int, int]:
    """From midnight to midnight."""
    return calendar.moment(day, time()), calendar.moment(day + timedelta(days=1), time())


def find_reports(db: Connection, calendar: Calendar, day: date, since: Mapping[str, float]) -> dict[str, Report]:
    """Each cluster's latest emptying from its ``since`` to the end of the day, or else its latest skip."""
    start, end = day_span(calendar, day)
    reports = {}
    for cluster, event_id, at, reason, note, channel in driver(db).execute(
        _SKIPS, (list(since), [float(moment) for moment in since.values()], end)
    ):
        basis = _basis({channel})
        reports[cluster] = Report(id=event_id, at=at.astimezone(calendar.zone), reason=reason, note=note, basis=basis)
    for cluster, emptyings in load_emptyings(db, {name: min(at, start) for name, at in since.items()}, end).items():
        if recent := [emptying for emptying in emptyings if emptying.reports[-1].at >= since[cluster]]:
            report = _report_of(recent[-1], calendar)
            if report.basis != "assumed" or cluster not in reports:
                reports[cluster] = report
    return reports


def progress_of(db: Connection, plan: PlanOut) -> Progress:
    calendar = get_settings(db).calendar
    start, _ = day_span(calendar, plan.date)
    stops = [stop for route in plan.routes for stop in route.stops]
    since = {
        stop.cluster_id: stop.added_at.timestamp() if stop.added_at else start for stop in stops if stop.cluster_id
    }
    reports = find_reports(db, calendar, plan.date, since)
    routes = [_route_progress(route, reports, plan.created_at) for route in plan.routes]
    return Progress(plan_id=plan.id, date=plan.date, version=plan.version, routes=routes)


def _basis(tellers: set[str]) -> Literal["reported", "planned", "assumed"]:
    return "assumed" if tellers == {"assumed"} else "planned" if tellers <= {"planned", "assumed"} else "reported"


def _report_of(emptying: Emptying, calendar: Calendar) -> Report:
    """Its id is that of the driver's own tap if there is one, so that the driver can undo that."""
    told = max(reversed(emptying.reports), key=lambda report: (report.teller == "driver", report.teller != "assumed"))
    at = clock.from_moment(emptying.at).astimezone(calendar.zone)
    basis = _basis({report.teller for report in emptying.reports})
    return Report(id=told.id, at=at, overflow=emptying.overflow, fill=emptying.fill, basis=basis)


def _stop_progress(stop: StopOut, report: Report | None) -> StopProgress:
    if report is not None:
        return StopProgress(**vars(stop), status="skipped" if report.reason else "served", report=report)
    return StopProgress(**vars(stop), status="open" if stop.cluster_id else None, report=None)


def _route_progress(route: RouteOut, reports: Mapping[str, Report], made_at: datetime) -> RouteProgress:
    stops = [_stop_progress(stop, reports.get(stop.cluster_id or "")) for stop in route.stops]
    statuses = [stop.status for stop in stops if stop.status]
    timed = [(stop.report.at, stop.end) for stop in stops if stop.report and stop.report.basis == "reported"]
    delay_minutes = None
    if timed:
        heard_at, due_at = max(timed)
        delay_minutes = round((heard_at - due_at).total_seconds() / 60)
        # Finished stops keep their times in a new version, whose open stops may have taken up the delay.
        next_at = min((stop.start for stop in stops if stop.status == "open"), default=None)
        if next_at and heard_at <= min(made_at, next_at):
            delay_minutes = min(delay_minutes, 0)
    return RouteProgress(
        vehicle_id=route.vehicle_id,
        num_stops=len(statuses),
        num_served=statuses.count("served"),
        num_skipped=statuses.count("skipped"),
        delay_minutes=delay_minutes,
        stops=stops,
    )
