"""Vehicles, depots and tips."""

from fastapi import APIRouter, Response

from app.base.fields import Code
from app.core.city import MAIN_DEPOT
from app.register import sites, vehicles
from app.register.city import missing_parts
from app.register.clusters import find_clusters
from app.register.overview import names_in_use, obstacle_notices
from app.register.schemas import SiteChange, SiteIn, VehicleChange, VehicleIn
from app.web.forms import check
from app.web.maps import base_map
from app.web.page import Page, ReaderPage, RegistrarPage

router = APIRouter()


@router.get("/vehicles")
def list_vehicles(page: ReaderPage) -> Response:
    return page.render(
        "fleet/vehicles.html",
        vehicles=vehicles.find_vehicles(page.db),
        depots={site.id: site for site in sites.find_sites(page.db) if site.kind == "depot"},
        names=names_in_use(page.db),
        obstacles=obstacle_notices(page.db),
    )


@router.post("/vehicles")
def add_vehicle(page: RegistrarPage) -> Response:
    is_set_up = not missing_parts(page.db)
    vehicles.add_vehicle(page.db, page.read(VehicleIn), page.user.name)
    return page.saved("/vehicles" if is_set_up else "/setup")


@router.post("/vehicle")
def change_vehicle(page: RegistrarPage, id: Code) -> Response:
    change = check(VehicleChange, page.changes(vehicles.get_vehicle(page.db, id)))
    vehicles.change_vehicle(page.db, id, change, page.user.name)
    return page.saved("/vehicles")


@router.get("/sites")
def list_sites(page: ReaderPage) -> Response:
    found = sites.find_sites(page.db)
    drawing = base_map(page.database.config, page.settings, find_clusters(page.db), found)
    return page.render("fleet/sites.html", sites=found, drawing=drawing, obstacles=obstacle_notices(page.db))


def _site_form(page: Page, site: SiteIn | None) -> Response:
    others = [other for other in sites.find_sites(page.db) if other != site]
    drawing = base_map(page.database.config, page.settings, find_clusters(page.db), others)
    return page.render("fleet/site.html", site=site, drawing=drawing, names=names_in_use(page.db))


@router.get("/sites/new")
def new_site(page: RegistrarPage) -> Response:
    return _site_form(page, None)


@router.post("/sites/new")
def add_site(page: RegistrarPage) -> Response:
    sites.add_site(page.db, page.read(SiteIn), page.user.name)
    return page.saved("/setup" if missing_parts(page.db) else "/sites")


@router.get("/site")
def show_site(page: ReaderPage, id: Code) -> Response:
    return page.go("/settings") if id == MAIN_DEPOT else _site_form(page, sites.get_site(page.db, id))


@router.post("/site")
def change_site(page: RegistrarPage, id: Code) -> Response:
    sites.change_site(page.db, id, check(SiteChange, page.changes(sites.get_site(page.db, id))), page.user.name)
    return page.saved("/sites")
