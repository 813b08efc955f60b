"""Putting a draft in force, unless the day has moved on since it was made."""

from datetime import timedelta
from uuid import UUID

from sqlalchemy import Connection

from app.base import audit, clock
from app.base.errors import ConflictError
from app.base.status import OPEN
from app.core.city import City
from app.dispatch.paper import assume_driven
from app.dispatch.progress import progress_of
from app.dispatch.revision import is_over
from app.dispatch.schemas import Progress
from app.plans.morning import with_fleet_of
from app.plans.schemas import PlanOut
from app.plans.store import find_versions, get_plan, lock_day, put_in_force, require_in_force
from app.register.city import load_city, working_hours
from app.wording.message import Message

_SHELF_LIFE = timedelta(minutes=15)
"""Of a draft during its shift, while the vehicles drive on."""


def accept_draft(db: Connection, plan_id: UUID, actor: str) -> None:
    lock_day(db, get_plan(db, plan_id).date)
    draft = get_plan(db, plan_id)
    if draft.accepted_at is not None:
        return
    if draft.status != "done":
        raise ConflictError("plan_not_acceptable", status=draft.status)
    if draft.faults:
        raise ConflictError("plan_not_drivable", fault=draft.faults[0].message)
    require_in_force(db, draft.date, draft.based_on)
    assume_driven(db)
    city = with_fleet_of(draft.wishes, load_city(db))
    before = progress_of(db, get_plan(db, draft.based_on)) if draft.based_on else None
    is_live = not is_over(working_hours(db, draft.date), bool(before and before.has_reports))
    # A day that is over may be planned afresh for the record, whoever emptied what.
    driven = before if is_live or draft.origin != "manual" else None
    if reason := _outrun_by_the_clock(db, city, draft, is_live) or _outrun_by_events(db, city, draft, driven):
        raise ConflictError("draft_out_of_date", reason=reason)
    audit.record(db, actor, "plan.accepted", plan_id, date=draft.date, version=draft.version)
    put_in_force(db, draft)


def _outrun_by_the_clock(db: Connection, city: City, draft: PlanOut, is_live: bool) -> str | None:
    now = clock.now()
    if now.timestamp() < city.working_hours(draft.date)[0]:
        if any(version.origin == "scheduled" and version.status in OPEN for version in find_versions(db, draft.date)):
            return Message("morning_plan_pending")
    elif is_live and now - (draft.finished_at or now) > _SHELF_LIFE:
        return Message("vehicles_drove_on")
    return None


def _outrun_by_events(db: Connection, city: City, draft: PlanOut, driven: Progress | None) -> str | None:
    routes = progress_of(db, draft).routes
    fleet = {vehicle.id for vehicle in city.vehicles_on(draft.date)}
    for route in routes:
        for stop in route.open_stops:
            if route.vehicle_id not in fleet:
                return Message("vehicle_now_out", vehicle=route.vehicle_id)
            if stop.cluster_id not in city.index:
                return Message("cluster_now_out", cluster=stop.cluster_id)

    stops = {stop.cluster_id: (route.vehicle_id, stop.status) for route in routes for stop in route.stops}
    for route in driven.routes if driven else ():
        for stop in route.stops:
            if stop.status == "served" and stops.get(stop.cluster_id) != (route.vehicle_id, "served"):
                return Message("emptied_meanwhile", vehicle=route.vehicle_id, cluster=stop.cluster_id)
    return None
