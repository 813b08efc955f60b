"""Changing a day. Every change becomes a draft, which the day's page shows until it is accepted."""

import json
from contextlib import suppress
from uuid import UUID

from fastapi import APIRouter, Response

from app.alerts.watch import watch_stops
from app.dispatch.acceptance import accept_draft
from app.dispatch.edits import edit_plan
from app.dispatch.paper import tick_off, undo_tick_off
from app.dispatch.replan import queue_replan
from app.dispatch.schemas import Driven, Edits, Replan
from app.plans.morning import SHORTEST_SHIFT_S
from app.plans.requests import queue_plan
from app.plans.schemas import PlanRequest
from app.plans.store import get_plan, in_force_id
from app.register.city import working_hours
from app.register.dependencies import PathDay
from app.register.vehicles import find_vehicles
from app.web.forms import check, document
from app.web.page import PlannerPage

router = APIRouter()

_WAIT_S = 10
"""The longest search while a planner waits for it."""


@router.post("/day/{date}/plan")
def plan_day(page: PlannerPage, day: PathDay) -> Response:
    """A draft during the shift, since a draft plans only the hours that are left, and on a day off."""
    start, end = working_hours(page.db, day)
    is_under_way = start < page.now.timestamp() < end - SHORTEST_SHIFT_S
    # If a plan has come into force since the page was shown, the new one must not replace it unseen.
    is_planned = in_force_id(page.db, day) is not None
    is_day_off = not page.settings.calendar.is_working_day(day)
    request = PlanRequest(date=day, draft=is_under_way or is_planned or is_day_off)
    return page.go(f"/day/{day}", plan=queue_plan(page.db, request, page.user.name))


def _parsed(text: object) -> object:
    """A button or an option holds its request as the API takes it."""
    with suppress(ValueError, RecursionError):
        return json.loads(str(text))
    return None


@router.post("/plans/{plan_id}/edit")
def edit(page: PlannerPage, plan_id: UUID) -> Response:
    whole = _parsed(page.form.get("edits"))
    body = check(Edits, whole if isinstance(whole, dict) else {"edits": [_parsed(page.form.get("edit"))]})
    draft = edit_plan(page.database, page.db, plan_id, body.edits, page.user.name, body.make_room)
    return page.go(f"/day/{draft.date}", plan=draft.id, cluster=getattr(body.edits[0], "cluster_id", None))


@router.post("/plans/{plan_id}/again")
def plan_again(page: PlannerPage, plan_id: UUID) -> Response:
    fields, options = document(page.form), _parsed(page.form.get("replan"))
    if not isinstance(options, dict):
        options = {"without_vehicles": fields.get("without_vehicles", []), "fresh": fields.get("fresh", False)}
        if (minutes := fields.get("overtime")) is not None:
            fleet = [vehicle.id for vehicle in find_vehicles(page.db) if vehicle.is_active and minutes != "0"]
            options["overtime"] = dict.fromkeys(fleet, minutes)
    options["time_limit"] = min(_WAIT_S, page.settings.planning.time_limit)
    draft_id = queue_replan(page.db, plan_id, check(Replan, options), page.user.name)
    return page.go(f"/day/{get_plan(page.db, plan_id).date}", plan=draft_id)


@router.post("/day/{date}/driven")
def tick_off_route(page: PlannerPage, day: PathDay) -> Response:
    exceptions = [_parsed(text) for text in page.form.getlist("exception") if text]
    driven = check(Driven, {"vehicle_id": page.form.get("vehicle_id"), "exceptions": exceptions})
    tick_off(page.db, day, driven, page.user.name)
    watch_stops(page.db)
    return page.saved(f"/day/{day}")


@router.post("/day/{date}/reopen")
def reopen_route(page: PlannerPage, day: PathDay) -> Response:
    undo_tick_off(page.db, day, page.read(Driven).vehicle_id, page.user.name)
    watch_stops(page.db)
    return page.saved(f"/day/{day}")


@router.post("/plans/{plan_id}/accept")
def accept(page: PlannerPage, plan_id: UUID) -> Response:
    accept_draft(page.db, plan_id, page.user.name)
    return page.saved(f"/day/{get_plan(page.db, plan_id).date}")
