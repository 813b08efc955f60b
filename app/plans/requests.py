"""The ways a plan comes to be made: asked for, made on the spot, or due by the clock."""

from collections.abc import Callable
from datetime import timedelta
from uuid import UUID

from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import Database
from app.base.queue import MORNING, PLANS, defer
from app.plans.first_day import awaits_history
from app.plans.morning import check_request, make_plan
from app.plans.schemas import Origin, PlanOut, PlanRequest, PlanVersion, Wishes
from app.plans.store import (
    Made,
    add_version,
    complete_request,
    day_of,
    find_versions,
    finish_version,
    get_plan,
    in_force_id,
    lock_day,
)
from app.plans.tables import plans
from app.plans.timing import TimeLimit
from app.register.city import has_fleet, missing_parts
from app.register.settings import get_settings, today

_RETRY_AFTER = timedelta(minutes=1)


def queue_plan(db: Connection, request: PlanRequest, actor: str, origin: Origin = "manual") -> UUID:
    request = complete_request(db, request)
    check_request(db, request)
    plan_id = add_version(db, request, origin, actor, in_force_id(db, day_of(request)))
    _defer(db, plan_id, origin)
    return plan_id


def _defer(db: Connection, plan_id: UUID, origin: Origin) -> None:
    # The scheduled plan has a lane of its own, so that no one's experiments can hold it up.
    defer(db, "make_plan", MORNING if origin == "scheduled" else PLANS, plan_id=str(plan_id))


def plan_now(
    database: Database, request: PlanRequest, actor: str, began: float, make: Callable[..., Made] = make_plan
) -> PlanOut:
    """Makes a plan in this process. ``began`` is the monotonic time from which its limit counts."""
    with database.transaction() as db:
        request = complete_request(db, request)
        check_request(db, request)
        base_id = in_force_id(db, day_of(request))
    assert request.time_limit is not None
    made = make(database, request, TimeLimit(request.time_limit, began), base_id=base_id)
    with database.transaction() as db:
        plan_id = add_version(db, request, "manual", actor, base_id)
        finish_version(db, plan_id, made)
        return get_plan(db, plan_id)


def queue_if_due(db: Connection) -> UUID | None:
    """Queues today's plan once its planning time has passed. Any number of processes may call this at any time.

    Comparing moments, rather than firing at a clock time, is what survives downtime and both clock changes.
    """
    calendar = get_settings(db).calendar
    day = today(db)
    now = clock.now()
    due = clock.from_moment(calendar.planning_time(day))
    if now < due or not calendar.is_working_day(day) or missing_parts(db) or not has_fleet(db):
        return None
    lock_day(db, day)
    versions = find_versions(db, day)
    accepted: PlanVersion | None = next((version for version in versions if version.accepted_at), None)
    if accepted is not None and accepted.created_at >= due:
        return None  # Perhaps made by hand during an outage. Crews may be driving it.

    scheduled = next((version for version in versions if version.origin == "scheduled"), None)
    if scheduled is None:
        if awaits_history(db):
            return None
        wishes = accepted.wishes if accepted else Wishes()
        return queue_plan(db, PlanRequest(date=day, **wishes.model_dump()), "scheduler", "scheduled")
    if scheduled.status == "failed" and scheduled.finished_at and now - scheduled.finished_at > _RETRY_AFTER:
        db.execute(plans.update().where(plans.c.id == scheduled.id).values(status="queued", finished_at=None))
        _defer(db, scheduled.id, "scheduled")
        return scheduled.id
    return None
