from uuid import UUID

from fastapi import APIRouter

from app.access.guards import Planner, Reporter, RouteReader
from app.alerts.watch import watch_breakdowns, watch_stops
from app.base.fields import Code
from app.base.http.dependencies import Db, TheDatabase
from app.base.status import Accepted
from app.dispatch.acceptance import accept_draft
from app.dispatch.breakdowns import BREAKDOWNS
from app.dispatch.edits import edit_plan
from app.dispatch.loads import LOADS
from app.dispatch.overview import follow_plan
from app.dispatch.paper import tick_off, undo_tick_off
from app.dispatch.replan import queue_replan
from app.dispatch.schemas import Breakdowns, Driven, Edits, LoadReports, Progress, Replan
from app.events.schemas import Receipt
from app.ingestion.batches import Sender, ingest
from app.plans.schemas import PlanOut
from app.plans.scope import report_guard, require_day
from app.plans.store import get_plan, plan_in_force
from app.register.dependencies import PathDay

router = APIRouter(tags=["dispatch"])


@router.post("/plans/{plan_id}/edits", status_code=201)
def draft_edits(database: TheDatabase, db: Db, caller: Planner, plan_id: UUID, body: Edits) -> PlanOut:
    """Makes a draft, with its `change` in distance and risk and its `faults`. Reported stops stay as they are.

    On a full shift it makes room, and `other_way` offers the alternative.
    """
    return edit_plan(database, db, plan_id, body.edits, caller.name, body.make_room)


@router.post("/plans/{plan_id}/replan", status_code=202)
def draft_the_rest(db: Db, caller: Planner, plan_id: UUID, body: Replan) -> Accepted:
    """Queues a draft that changes the routes as little as it can or, with `fresh`, plans the rest of the day anew."""
    return Accepted(id=queue_replan(db, plan_id, body, caller.name), status="queued")


@router.post("/plans/{plan_id}/accept")
def accept_plan(db: Db, caller: Planner, plan_id: UUID) -> PlanOut:
    """Puts a draft in force. 409 if it breaks a rule, or if the day has changed since it was made."""
    accept_draft(db, plan_id, caller.name)
    return get_plan(db, plan_id)


@router.get("/shifts/{date}/progress")
def get_progress(db: Db, caller: RouteReader, day: PathDay) -> Progress:
    """The routes in force, with the report of each stop that has one, and what has changed under the plan."""
    require_day(caller, day)
    return follow_plan(db, plan_in_force(db, day), caller.scope.vehicle_id if caller.scope else None)


@router.post("/shifts/{date}/driven")
def tick_off_route(db: Db, caller: Planner, day: PathDay, body: Driven) -> Progress:
    """Counts a route's open stops whose time has passed as emptied at their planned times, but for the exceptions."""
    tick_off(db, day, body, caller.name)
    watch_stops(db)
    return follow_plan(db, plan_in_force(db, day))


@router.delete("/shifts/{date}/driven/{vehicle_id:path}", status_code=204)
def reopen_route(db: Db, caller: Planner, day: PathDay, vehicle_id: Code) -> None:
    """Takes back what planners ticked off on a route. Drivers' own reports stay."""
    undo_tick_off(db, day, vehicle_id, caller.name)
    watch_stops(db)


@router.post("/loads")
def post_loads(db: Db, caller: Reporter, body: LoadReports) -> Receipt:
    """Drivers' reports that their truck is full or has been unloaded. Edits and replanning start from them."""
    return ingest(db, LOADS, body.events, Sender(report_guard(db, caller)))


@router.post("/breakdowns")
def post_breakdowns(db: Db, caller: Reporter, body: Breakdowns) -> Receipt:
    """Drivers' reports that their truck has broken down, or drives again. Only a planner changes the plan."""
    receipt = ingest(db, BREAKDOWNS, body.events, Sender(report_guard(db, caller)))
    watch_breakdowns(db)
    return receipt
