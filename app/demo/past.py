"""Past mornings of the demo: planned as any morning is, but with a short search."""

from datetime import date
from uuid import uuid4

import numpy as np
from sqlalchemy import Connection

from app.base import clock
from app.core.planner import plan_day
from app.core.routing.search import Budget
from app.demo.history import Visit
from app.plans.documents import describe_inputs, describe_plan
from app.plans.morning import load_morning, place_names
from app.plans.schemas import PlanRequest, RouteOut
from app.plans.store import complete_request, get_plan, set_planned_stops
from app.plans.tables import plans
from app.register.settings import get_settings

_SEARCH = Budget(iterations=20)
_PACE = (0.05, 0.12)
"""The mean and deviation of log(real time / planned time) for each step, so that there is something to learn."""


def plan_past_morning(db: Connection, day: date) -> dict[str, Visit]:
    """Stores the plan as if it had been made that morning, and gives its services as the crews made them."""
    request, settings = complete_request(db, PlanRequest(date=day, seed=_SEARCH.seed)), get_settings(db)
    morning = load_morning(db, request)
    plan = plan_day(morning, _SEARCH)
    inputs = describe_inputs(morning, plan.selection, settings, _SEARCH.seed)
    made = describe_plan(
        morning.city, morning.travel, place_names(db), inputs, plan.routes, plan.unserved, plan.notices
    )
    plan_id, at = uuid4(), clock.from_moment(settings.calendar.planning_time(day))
    documents = {name: part.model_dump(mode="json") for name, part in {**vars(made), "request": request}.items()}
    version = {"id": plan_id, "date": day, "version": 1, "origin": "scheduled", "status": "done", "created_by": "demo"}
    db.execute(plans.insert().values(**version, **documents, created_at=at, finished_at=at, accepted_at=at))
    stored = get_plan(db, plan_id)
    set_planned_stops(db, stored)
    rng = np.random.default_rng(day.toordinal())
    return {name: visit for route in stored.routes for name, visit in _drive(route, rng).items()}


def _drive(route: RouteOut, rng: np.random.Generator) -> dict[str, Visit]:
    planned = np.array([stop.end.timestamp() for stop in route.stops])
    steps_s = np.diff(planned, prepend=planned[0]) * rng.lognormal(*_PACE, len(planned))
    ends = zip(route.stops, (planned[0] + steps_s.cumsum()).round().tolist(), strict=True)
    return {stop.cluster_id: Visit(at, route.vehicle_id) for stop, at in ends if stop.cluster_id}
