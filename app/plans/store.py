"""Stored plans. Each is one version of its day, and never changes once it is done."""

import secrets
from dataclasses import dataclass
from datetime import date, timedelta, tzinfo
from typing import Any
from uuid import UUID, uuid4

from pydantic import TypeAdapter
from sqlalchemy import Connection, RowMapping, func, select

from app.base import audit, clock
from app.base.database.locks import lock
from app.base.errors import ConflictError, NotFoundError
from app.base.status import OPEN
from app.core.morning import Ledger, Trip, recent
from app.plans.schemas import (
    Origin,
    Outcome,
    PlanInputs,
    PlanOut,
    PlanRequest,
    PlanVersion,
    StoredRequest,
    Summary,
    Wishes,
)
from app.plans.tables import planned_stops, plans
from app.register.city import working_hours
from app.register.settings import get_settings, today
from app.webhooks.announce import announce

_TRIPS = TypeAdapter(tuple[Trip, ...])
_LEDGER = TypeAdapter(Ledger)
_HEAD = [column for column in plans.c if column.name not in ("outcome", "inputs")]


@dataclass(frozen=True)
class Made:
    """A finished plan before it is stored."""

    summary: Summary
    outcome: Outcome
    inputs: PlanInputs


def complete_request(db: Connection, request: PlanRequest) -> PlanRequest:
    """Fills in the defaults of this moment, so that the stored request says all."""
    defaults = get_settings(db).planning.model_dump(include={"policy", "estimator", "time_limit"})
    fields = defaults | {"seed": secrets.randbelow(2**31)} | request.model_dump(exclude_none=True)
    return request.model_validate(fields | {"date": today(db) if request.date == "today" else request.date})


def day_of(request: PlanRequest) -> date:
    assert isinstance(request.date, date), "the request has not been completed"
    return request.date


def lock_day(db: Connection, day: date) -> None:
    lock(db, f"plans:{day}")


def add_version(db: Connection, request: PlanRequest, origin: Origin, actor: str, based_on: UUID | None = None) -> UUID:
    """A queued plan for a completed request."""
    day = day_of(request)
    plan_id = uuid4()
    lock_day(db, day)
    version = select(func.coalesce(func.max(plans.c.version), 0) + 1).where(plans.c.date == day).scalar_subquery()
    db.execute(
        plans.insert().values(
            id=plan_id,
            date=day,
            version=version,
            origin=origin,
            status="queued",
            request=request.model_dump(mode="json"),
            based_on=based_on,
            created_by=actor,
            created_at=clock.now(),
        )
    )
    choices = request.model_dump(exclude={"follows"}, exclude_defaults=True)
    audit.record(db, actor, "plan.requested", plan_id, origin=origin, **choices)
    return plan_id


def finish_version(db: Connection, plan_id: UUID, made: Made) -> None:
    """Stores the result and, unless it is a draft, puts it in force. If two workers made it, the first wins."""
    parts = {name: part.model_dump(mode="json") for name, part in vars(made).items()}
    finish = plans.update().values(status="done", finished_at=clock.now(), error=None, error_message=None, **parts)
    request = db.scalar(finish.where(plans.c.id == plan_id, plans.c.status.in_(OPEN)).returning(plans.c.request))
    if request is None or request["draft"]:
        return
    plan = get_plan(db, plan_id)
    lock_day(db, plan.date)
    # Crews that have left with a plan made in advance keep it. The late one stays a draft, for a planner to accept.
    is_late = plan.origin == "scheduled" and clock.now().timestamp() > working_hours(db, plan.date)[0]
    if not (is_late and in_force_id(db, plan.date)):
        put_in_force(db, plan)


def fail_version(db: Connection, plan_id: UUID, error: str) -> None:
    fail = plans.update().values(status="failed", finished_at=clock.now(), error=error, error_message=error)
    db.execute(fail.where(plans.c.id == plan_id, plans.c.status.in_(OPEN)))


def require_in_force(db: Connection, day: date, plan_id: UUID | None) -> None:
    """Keeps two planners from overwriting each other unawares."""
    current = in_force_id(db, day)
    if current is not None and current != plan_id:
        plan = get_plan(db, current)
        raise ConflictError("newer_version_in_force", version=plan.version, actor=plan.created_by)


def set_planned_stops(db: Connection, plan: PlanOut) -> None:
    """Makes the plan's stops those that the crews were given for its day."""
    db.execute(planned_stops.delete().where(planned_stops.c.date == plan.date))
    rows = [
        {"date": plan.date, "cluster_id": stop.cluster_id, "at": stop.start, "risk": stop.risk_on_arrival}
        for route in plan.routes
        for stop in route.stops
        if stop.cluster_id
    ]
    if rows:
        db.execute(planned_stops.insert(), rows)


def put_in_force(db: Connection, plan: PlanOut) -> None:
    lock_day(db, plan.date)
    db.execute(plans.update().where(plans.c.id == plan.id).values(accepted_at=clock.now()))
    if in_force_id(db, plan.date) != plan.id:
        return
    is_for_the_record = any(notice.kind == "too_late" for notice in plan.notices)
    end = working_hours(db, plan.date)[1] + 60 * max(plan.wishes.overtime.values(), default=0)
    if not is_for_the_record and clock.now().timestamp() < end:
        set_planned_stops(db, plan)
    announce(db, "plan", plan.model_dump(mode="json", include=set(PlanVersion.model_fields) - {"accepted_at"}))


def _fields(row: RowMapping, zone: tzinfo) -> dict[str, Any]:
    request = row["request"]
    times = {name: row[name] and row[name].astimezone(zone) for name in ("created_at", "finished_at", "accepted_at")}
    wishes = {name: request[name] for name in Wishes.model_fields if name in request}
    chosen = {"policy": request["policy"], "estimator": request["estimator"], "wishes": wishes}
    error = row["error_message"] or row["error"]
    return {**row, "error": error, **times, **chosen, **(row["summary"] or {})}


def get_plan(db: Connection, plan_id: UUID) -> PlanOut:
    row = db.execute(select(*_HEAD, plans.c.outcome).where(plans.c.id == plan_id)).mappings().first()
    if row is None:
        raise NotFoundError("no_such_plan", plan=plan_id)
    return PlanOut(**_fields(row, get_settings(db).calendar.zone), **(row["outcome"] or {}))


def get_request(db: Connection, plan_id: UUID) -> StoredRequest:
    return StoredRequest.model_validate(db.scalar(select(plans.c.request).where(plans.c.id == plan_id)))


def get_inputs(db: Connection, plan_id: UUID) -> PlanInputs:
    inputs = db.scalar(select(plans.c.inputs).where(plans.c.id == plan_id))
    if inputs is None:
        raise NotFoundError("no_finished_plan", plan=plan_id)
    return PlanInputs.model_validate(inputs)


def handed_on(db: Connection, before: date) -> tuple[tuple[Trip, ...], Ledger]:
    """The multi-day plan and the ledger, from the last of the ten days before that had a plan in force."""
    is_earlier = plans.c.accepted_at.is_not(None) & plans.c.date.between(before - timedelta(10), before - timedelta(1))
    last_day = select(func.max(plans.c.date)).where(is_earlier).correlate(None).scalar_subquery()
    query = select(plans.c.inputs["sketch"], plans.c.inputs["ledger"]).where(is_earlier, plans.c.date == last_day)
    versions = db.execute(query.order_by(plans.c.version.desc())).all()
    trips = _TRIPS.validate_python(next((trips for trips, _ in versions if trips), []))
    ledger = _LEDGER.validate_python(next((ledger for _, ledger in versions if ledger), []))
    return trips, recent(ledger, before)


def find_versions(db: Connection, day: date) -> list[PlanVersion]:
    """The newest first."""
    zone = get_settings(db).calendar.zone
    rows = db.execute(select(*_HEAD).where(plans.c.date == day).order_by(plans.c.version.desc())).mappings()
    return [PlanVersion(**_fields(row, zone)) for row in rows]


def in_force_id(db: Connection, day: date) -> UUID | None:
    accepted = select(plans.c.id).where(plans.c.date == day, plans.c.accepted_at.is_not(None))
    found: UUID | None = db.scalar(accepted.order_by(plans.c.version.desc()).limit(1))
    return found


def plan_in_force(db: Connection, day: date) -> PlanOut:
    if (plan_id := in_force_id(db, day)) is None:
        raise NotFoundError("no_plan_for_day", day=day)
    return get_plan(db, plan_id)
