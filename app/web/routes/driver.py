"""The driver's page, and the ways to it: a printed sheet, or a choice of today's routes."""

from urllib.parse import urlsplit

import segno
from fastapi import APIRouter, Response
from markupsafe import Markup

from app.access.browser import site_url
from app.access.links import create_link, revoke_links
from app.access.roles import RouteScope
from app.access.schemas import DriverLinkIn
from app.base.fields import Code
from app.register.dependencies import PathDay
from app.web.assets import FOLDER, static_url
from app.web.fleet import FRACTIONS, fraction_name
from app.web.page import AnyVisit, Page, PlannerPage, ReaderPage, UserPage
from app.web.routes.day import TheShift, plan_of
from app.web.shift import Shift

router = APIRouter()


def _new_link(page: Page, route: RouteScope) -> str:
    return create_link(page.db, route, site_url(page.request), page.user).url


@router.get("/drive")
def drive(visit: AnyVisit) -> Response:
    """The same for everyone and without any data: its script reads the link's secret, and asks the API."""
    return visit.render("driver/page.html", fractions={name: fraction_name(name, visit.language) for name in FRACTIONS})


@router.get("/drive-worker.js")
def drive_worker() -> Response:
    """A service worker controls only addresses under its own, and is renewed when its text changes."""
    script = f'const STATIC = "{static_url()}";\n{(FOLDER / "drive-worker.js").read_text()}'
    return Response(script, media_type="text/javascript")


@router.get("/routes")
def pick_route(page: UserPage) -> Response:
    return page.render("driver/routes.html", shift=Shift(page, page.now.date()))


@router.post("/day/{date}/drive")
def open_route(page: UserPage, day: PathDay) -> Response:
    route = RouteScope(day, page.read(DriverLinkIn).vehicle_id)
    return page.go(create_link(page.db, route, "", page.user).url)


@router.post("/day/{date}/revoke")
def revoke(page: PlannerPage, day: PathDay) -> Response:
    revoke_links(page.db, RouteScope(day, page.read(DriverLinkIn).vehicle_id), page.user.name)
    return page.saved(f"/day/{day}")


@router.get("/day/{date}/sheets")
def print_sheets(page: ReaderPage, shift: TheShift, vehicle: Code | None = None) -> Response:
    routes = [route for route in plan_of(shift).routes if vehicle in (None, route.vehicle_id)]
    has_links = page.user.may("plan") and not shift.is_draft and not shift.is_superseded
    links = {
        route.vehicle_id: _new_link(page, RouteScope(shift.date, route.vehicle_id)) for route in routes if has_links
    }
    codes = {name: Markup(segno.make(url, error="m").svg_inline(omitsize=True)) for name, url in links.items()}
    is_local = urlsplit(site_url(page.request)).hostname in ("localhost", "127.0.0.1", "::1")
    return page.render("driver/sheets.html", shift=shift, routes=routes, links=links, codes=codes, is_local=is_local)
