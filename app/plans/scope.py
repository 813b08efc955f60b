"""Keeps a driver's link to its own route and day."""

from datetime import date

from sqlalchemy import Connection, select

from app.access.roles import Caller
from app.base.errors import ForbiddenError
from app.events.schemas import ClusterEvent, Event, Service
from app.ingestion.batches import Rule
from app.ingestion.checks import RefusedError
from app.plans.schemas import Outcome, PlanOut, Wishes
from app.plans.tables import plans
from app.register.settings import get_settings


def require_day(caller: Caller, day: date) -> None:
    if caller.scope is not None and caller.scope.day != day:
        raise ForbiddenError("link_for_another_day", day=caller.scope.day)


def visible_part(caller: Caller, plan: PlanOut) -> PlanOut:
    require_day(caller, plan.date)
    if caller.scope is None:
        return plan
    own = Outcome(routes=[route for route in plan.routes if route.vehicle_id == caller.scope.vehicle_id])
    return plan.model_copy(update={**vars(own), "wishes": Wishes()})


def report_guard(db: Connection, caller: Caller) -> Rule | None:
    """Allows the clusters of every version of the route: a report made without signal may outlive its version."""
    if (scope := caller.scope) is None:
        return None
    zone = get_settings(db).calendar.zone
    outcomes = db.scalars(select(plans.c.outcome).where(plans.c.date == scope.day, plans.c.accepted_at.is_not(None)))
    routes = [route for outcome in outcomes for route in outcome["routes"] if route["vehicle_id"] == scope.vehicle_id]
    own = {stop["cluster_id"] for route in routes for stop in route["stops"]}

    def guard(event: Event) -> None:
        if event.at.astimezone(zone).date() != scope.day:
            raise RefusedError("link_for_another_day", day=scope.day)
        if isinstance(event, Service) and event.vehicle_id is None:
            event.vehicle_id = scope.vehicle_id
        if getattr(event, "vehicle_id", scope.vehicle_id) != scope.vehicle_id:
            raise RefusedError("link_for_another_route")
        if isinstance(event, ClusterEvent) and event.cluster_id not in own:
            raise RefusedError("not_on_route", cluster=event.cluster_id)

    return guard
