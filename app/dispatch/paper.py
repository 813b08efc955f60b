"""Crews that do not tap: a planner ticks off their routes, or their stops count as done once the time has passed.

Either way the result is ordinary events. Their source marks them as known only to the day, so that a weighing or a
late tap joins them and gives the real time.
"""

from collections import Counter
from collections.abc import Iterable
from datetime import date, datetime, timedelta
from hashlib import sha256
from typing import Any
from uuid import uuid4

from sqlalchemy import Connection

from app.base import audit, clock
from app.base.database.connect import driver
from app.base.errors import BrimError, ConflictError, NotFoundError
from app.base.queue import UPKEEP, defer_once
from app.dispatch.progress import progress_of
from app.dispatch.schemas import Driven, RouteProgress, StopOutcome, StopProgress
from app.events.effective import IS_EFFECTIVE, READING_IS_EFFECTIVE
from app.events.schemas import Channel, EventKind
from app.ingestion.batches import Sender, ingest
from app.ingestion.kinds import KINDS
from app.ingestion.sources import source_for
from app.plans.store import get_inputs, get_plan, in_force_id, lock_day, plan_in_force
from app.register.clusters import find_clusters
from app.register.settings import get_settings, today
from app.register.vehicles import find_vehicles

_LOOK_BACK = timedelta(days=14)
"""How far back stops are assumed, as after switching the setting on, and how late evidence against them may come."""

_Fields = dict[str, Any]

_SAME_DAY = "e.cluster_id = p.cluster_id AND e.at BETWEEN {start} AND {start} + interval '1 day'".format(
    start="date_trunc('day', p.at, %(zone)s)"
)
# An assumption is made once for each planned time: one that was undone stays undone.
_UNREPORTED = f"""
    SELECT p.date, p.cluster_id, p.at FROM planned_stops p
    WHERE p.date >= %(since)s AND p.at <= %(now)s
    AND NOT EXISTS (SELECT FROM services e WHERE {_SAME_DAY} AND (e.at = p.at OR {IS_EFFECTIVE}) OFFSET 0)
    AND NOT EXISTS (SELECT FROM skips e WHERE {_SAME_DAY} AND {IS_EFFECTIVE} OFFSET 0)
"""
_LAST_UNREPORTED = f"""
    SELECT p.date FROM planned_stops p
    WHERE p.date = (SELECT max(date) FROM planned_stops WHERE date >= %(since)s AND date < %(before)s)
    AND NOT EXISTS (SELECT FROM services e WHERE {_SAME_DAY} OFFSET 0)
    AND NOT EXISTS (SELECT FROM skips e WHERE {_SAME_DAY} OFFSET 0)
    LIMIT 1
"""
_READINGS = f"FROM readings e WHERE e.cluster_id = p.cluster_id AND {READING_IS_EFFECTIVE}"
# A sensor speaks against a stop if it has risen on, well filled, until hours after any crew would have come.
_CONTRADICTED = f"""
    SELECT p.id, p.cluster_id, p.at FROM (
        SELECT * FROM services e WHERE source_id = %(source)s AND at >= %(since)s AND corrects IS NULL
        AND {IS_EFFECTIVE}
    ) p
    WHERE EXISTS (SELECT FROM skips e WHERE {_SAME_DAY} AND {IS_EFFECTIVE} OFFSET 0) OR (
        SELECT max(at) > p.at + interval '6 hours' AND min(fill) >= 0.7 AND max(fill) > (
            SELECT fill {_READINGS} AND at BETWEEN p.at - interval '2 days' AND p.at ORDER BY at DESC LIMIT 1
        ) {_READINGS} AND at > p.at AND at < p.at + interval '1 day'
    )
"""


def tick_off(db: Connection, day: date, driven: Driven, actor: str) -> None:
    """Counts a route's stops as emptied, as far as their time has passed, but for the exceptions.

    What a driver or a scale reported stands. An exception replaces what was ticked off or assumed before.
    """
    route, now = _route(db, day, driven.vehicle_id), clock.now()
    exceptions = _check_exceptions(route, driven.exceptions)
    retired = _retired(db, [stop.cluster_id or "" for stop in route.services], route.stops[0].start)
    replaced, services, skips = [], [], []
    for stop in route.services:
        outcome, report = exceptions.get(stop.cluster_id), stop.report
        if outcome is None and (report or stop.start > now or stop.cluster_id in retired):
            continue
        if report is not None:
            replaced.append(stop)
        event = {"id": f"sheet-{uuid4().hex}", "cluster_id": stop.cluster_id, "at": min(stop.end, now)}
        if outcome is not None and outcome.reason:
            skips.append(event | outcome.model_dump(include={"reason", "note"}))
        else:
            event["vehicle_id"] = route.vehicle_id
            services.append(event | (outcome.model_dump(include={"overflow", "fill"}) if outcome else {}))
    _undo_stops(db, replaced, actor)
    _store(db, "services", services, "planned", actor)
    _store(db, "skips", skips, "planned", actor)
    audit.record(db, actor, "route.ticked_off", route.vehicle_id, date=day, emptied=len(services), left=len(skips))
    defer_once(db, "upkeep", UPKEEP)  # It closes the alerts about stops that nobody reported on.


def undo_tick_off(db: Connection, day: date, vehicle_id: str, actor: str) -> None:
    ticked = [stop for stop in _route(db, day, vehicle_id).stops if stop.report and stop.report.basis == "planned"]
    _undo_stops(db, ticked, actor)
    audit.record(db, actor, "route.reopened", vehicle_id, date=day, stops=len(ticked))


def assume_driven(db: Connection) -> None:
    """Where crews never report: counts the stops whose time has passed, and takes back those that evidence denies."""
    settings, now = get_settings(db), clock.now()
    if settings.crews_report:
        return
    values = {"zone": settings.timezone, "now": now, "since": now - _LOOK_BACK}
    if due := driver(db).execute(_UNREPORTED, values).fetchall():
        events = [
            {
                "id": f"assumed-{sha256(f'{name} {at.timestamp()}'.encode()).hexdigest()[:32]}",
                "cluster_id": name,
                "at": at,
            }
            for _, name, at in due
        ]
        # These are stored and taken back at once, so that they are not assumed after all when the vehicle returns.
        impossible = _impossible(db, due)
        ingest(db, KINDS["services"], events, Sender(source_id=source_for(db, "assumed")))
        _undo(db, (event for event, row in zip(events, due, strict=True) if row[:2] in impossible), "assumed", "")
    denied = driver(db).execute(_CONTRADICTED, values | {"source": source_for(db, "assumed")}).fetchall()
    _undo(db, ({"id": event_id, "cluster_id": name, "at": at} for event_id, name, at in denied), "assumed", "")


def last_unreported_day(db: Connection, before: date) -> date | None:
    """The last day on which crews were given stops, if nobody has said anything of some of them."""
    values = {"zone": get_settings(db).timezone, "before": before, "since": before - _LOOK_BACK}
    row = driver(db).execute(_LAST_UNREPORTED, values).fetchone()
    return row[0] if row else None


def _route(db: Connection, day: date, vehicle_id: str) -> RouteProgress:
    if day > today(db):
        raise ConflictError("route_not_driven_yet")
    lock_day(db, day)
    for route in progress_of(db, plan_in_force(db, day)).routes:
        if route.vehicle_id == vehicle_id:
            return route
    raise NotFoundError("no_route_on_day", vehicle=vehicle_id, day=day)


def _check_exceptions(route: RouteProgress, given: list[StopOutcome]) -> dict[str | None, StopOutcome]:
    """Without those that say what is known already."""
    reports = {stop.cluster_id: stop.report for stop in route.services}
    if twice := [name for name, count in Counter(outcome.cluster_id for outcome in given).items() if count > 1]:
        raise BrimError("cluster_twice", cluster=twice[0])
    news: dict[str | None, StopOutcome] = {}
    for outcome in given:
        if outcome.cluster_id not in reports:
            raise BrimError("not_on_route", cluster=outcome.cluster_id)
        report, said = reports[outcome.cluster_id], {"reason", "overflow", "fill"}
        if report is not None and report.model_dump(include=said) == outcome.model_dump(include=said):
            continue
        if report is not None and report.basis == "reported":
            raise ConflictError("already_reported", cluster=outcome.cluster_id)
        news[outcome.cluster_id] = outcome
    return news


def _retired(db: Connection, ids: list[str], at: datetime) -> set[str]:
    """Those that were out of service by the end of that day."""
    midnight = at.astimezone(get_settings(db).calendar.zone).replace(hour=23, minute=59, second=59)
    return {cluster.id for cluster in find_clusters(db, ids, at=midnight) if not cluster.is_active}


def _impossible(db: Connection, due: list[tuple[date, str, datetime]]) -> set[tuple[date, str]]:
    """The stops at a retired cluster, of a vehicle that was away, or on a date that has become a day off."""
    found, calendar, fleet = set(), get_settings(db).calendar, find_vehicles(db)
    for day, at in {day: at for day, _, at in due}.items():
        gone = _retired(db, [name for own, name, _ in due if own == day], at)
        if plan_id := in_force_id(db, day):
            # The register does not know since when a vehicle is inactive, so that counts only for today.
            working = {v.id for v in fleet if (v.is_active or day < today(db)) and v.to_core().works_on(day)}
            is_off = not calendar.is_working_day(day) and get_inputs(db, plan_id).settings.calendar.is_working_day(day)
            routes = (route for route in get_plan(db, plan_id).routes if is_off or route.vehicle_id not in working)
            gone |= {stop.cluster_id for route in routes for stop in route.stops if stop.cluster_id}
        found |= {(day, name) for name in gone}
    return found


def _undo_stops(db: Connection, stops: Iterable[StopProgress], actor: str) -> None:
    events = [{"id": s.report.id, "cluster_id": s.cluster_id, "at": s.report.at} for s in stops if s.report]
    _undo(db, events, "planned", actor)


def _undo(db: Connection, events: Iterable[_Fields], channel: Channel, name: str) -> None:
    retractions = [event | {"id": f"undo-{uuid4().hex}", "event_id": event["id"]} for event in events]
    _store(db, "retractions", retractions, channel, name)


def _store(db: Connection, kind: EventKind, events: list[_Fields], channel: Channel, name: str) -> None:
    """A sheet is one act, so one refusal fails it all."""
    if not events:
        return
    sender = Sender(source_id=source_for(db, channel, name))
    if rejected := ingest(db, KINDS[kind], events, sender).rejected:
        raise BrimError(rejected[0].reason)
