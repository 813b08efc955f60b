"""The planner's day and its panels."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Depends, Response

from app.analysis.explanation import explain
from app.analysis.hours import find_overrun
from app.base.errors import NotFoundError
from app.base.fields import Code, Day, Text
from app.events.emptyings import last_emptied
from app.plans.first_day import awaits_history
from app.plans.schemas import PlanOut
from app.plans.store import get_inputs
from app.register.city import missing_parts
from app.register.clusters import find_clusters, get_cluster
from app.register.dependencies import PathDay
from app.register.drops import last_drops
from app.register.settings import is_demo
from app.register.sites import find_sites
from app.web.attention import Attention
from app.web.maps import base_map, plan_layers
from app.web.page import ReaderPage
from app.web.routes.register import matching
from app.web.shift import Shift
from app.web.speech import PageSpeaker

router = APIRouter(prefix="/day")

_MAX_FOUND = 12


def _shift(page: ReaderPage, day: PathDay, plan: UUID | None = None) -> Shift:
    return Shift(page, day, plan)


TheShift = Annotated[Shift, Depends(_shift, scope="function")]


def plan_of(shift: Shift) -> PlanOut:
    if shift.plan is None:
        raise NotFoundError("no_plan_for_day", day=shift.date)
    return shift.plan


@router.get("")
def pick_day(page: ReaderPage, date: Day | None = None) -> Response:
    return page.go(f"/day/{date or 'today'}")


@router.get("/{date}")
def show_day(page: ReaderPage, shift: TheShift, cluster: Code | None = None) -> Response:
    drawing = base_map(page.database.config, page.settings, find_clusters(page.db), find_sites(page.db))
    if shift.plan:
        drawing |= plan_layers(
            shift.plan, get_inputs(page.db, shift.plan.id), shift.colours, PageSpeaker(page.language)
        )
    drawing["names"] = shift.names
    facts = {"is_demo": is_demo(page.db), "missing": missing_parts(page.db)}
    facts["awaits_history"] = shift.is_today and not shift.versions and awaits_history(page.db)
    overrun = find_overrun(page.db) if shift.is_today and not shift.is_draft else None
    return page.render(
        "day/page.html",
        shift=shift,
        attention=Attention(shift),
        drawing=drawing,
        cluster=cluster,
        overrun=overrun,
        **facts,
    )


@router.get("/{date}/live")
def refresh_day(page: ReaderPage, shift: TheShift, stamp: str = "", was_today: bool = False) -> Response:
    if was_today and not shift.is_today:  # A page that was left open must not pass yesterday off as today.
        return page.go("/day/today")
    if stamp == shift.stamp:
        return Response(status_code=204)
    return page.render("day/live.html", shift=shift, attention=Attention(shift))


@router.get("/{date}/wait")
def wait_for_plan(page: ReaderPage, shift: TheShift, was_waiting: bool, was_today: bool = False) -> Response:
    """Reloads a page that has no plan to show yet, as soon as there is news."""
    if was_today and not shift.is_today:
        return page.go("/day/today")
    has_news = shift.is_waiting != was_waiting or (shift.plan is not None and not shift.is_waiting)
    return Response(status_code=204, headers={"HX-Refresh": "true"} if has_news else None)


@router.get("/{date}/cluster")
def show_cluster(page: ReaderPage, shift: TheShift, id: Code) -> Response:
    cluster = get_cluster(page.db, id)
    why = explain(page.db, shift.plan.id, id) if shift.plan else None
    stop = next((stop for route in shift.routes for stop in route.stops if stop.cluster_id == id), None)
    [last] = last_emptied(page.db, [id])
    known = why.inputs if why else None
    is_served = stop is not None and stop.status == "served"
    is_news = last and known and (known.last_service is None or last > known.last_service or is_served)
    emptied_at = page.local(last) if last and is_news else None
    drop = last_drops(page.db, [id]).get(id)
    is_since_plan = drop and shift.plan and shift.plan.created_at < drop.seen_at and drop.at.date() <= shift.date
    drop = drop if is_since_plan else shift.drops.get(id)
    facts = {"why": why, "stop": stop, "emptied_at": emptied_at, "drop": drop}
    return page.render("day/cluster.html", shift=shift, cluster=cluster, **facts)


@router.get("/{date}/route")
def show_route(page: ReaderPage, shift: TheShift, vehicle: Code) -> Response:
    for planned, route in zip(plan_of(shift).routes, shift.routes, strict=True):
        if route.vehicle_id == vehicle:
            return page.render("day/route.html", shift=shift, route=route, distance_m=planned.distance_m)
    raise NotFoundError("no_such_vehicle", vehicle=vehicle)


@router.get("/{date}/driven")
def ask_how_it_was_driven(page: ReaderPage, shift: TheShift, vehicle: Code) -> Response:
    for route in shift.routes:
        if route.vehicle_id == vehicle:
            return page.render("day/driven.html", shift=shift, route=route)
    raise NotFoundError("no_such_vehicle", vehicle=vehicle)


@router.get("/{date}/find")
def find_cluster(page: ReaderPage, shift: TheShift, q: Text = "") -> Response:
    found = [cluster for cluster in matching(find_clusters(page.db), q) if cluster.is_active] if q else []
    visits = {stop.cluster_id: (route.vehicle_id, stop) for route in shift.routes for stop in route.stops}
    return page.render("day/found.html", shift=shift, q=q, found=found[:_MAX_FOUND], total=len(found), visits=visits)


@router.get("/{date}/versions")
def show_versions(page: ReaderPage, shift: TheShift) -> Response:
    return page.render("day/versions.html", shift=shift)


@router.get("/{date}/again")
def ask_how_to_plan_again(page: ReaderPage, shift: TheShift) -> Response:
    return page.render("day/again.html", shift=shift, plan=plan_of(shift))
