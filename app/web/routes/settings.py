"""The city's settings, and the set-up of an empty installation."""

from datetime import timedelta
from urllib.parse import unquote
from zoneinfo import available_timezones

import holidays
from fastapi import APIRouter, Response

from app.core.costs import UnitCosts
from app.plans.first_day import awaits_history, has_history, last_day_with_data
from app.plans.store import find_versions
from app.register.city import missing_parts
from app.register.clusters import find_clusters
from app.register.overview import names_in_use
from app.register.settings import change_settings
from app.register.sites import find_sites
from app.register.vehicles import find_vehicles
from app.travel.status import describe_roads
from app.web.maps import base_map
from app.web.page import ReaderPage, RegistrarPage

router = APIRouter()

_WEEKS_SHOWN = 6


@router.get("/setup")
def set_up(page: RegistrarPage) -> Response:
    is_waiting = awaits_history(page.db) and not find_versions(page.db, page.now.date())
    fleet = [vehicle for vehicle in find_vehicles(page.db) if vehicle.is_active]
    return page.render(
        "settings/setup.html",
        missing=missing_parts(page.db),
        has_payloads=bool(fleet) and all(vehicle.payload_kg or vehicle.capacity_litres for vehicle in fleet),
        has_tip=any(site.kind == "tip" and site.is_active for site in find_sites(page.db)),
        has_history=has_history(page.db),
        is_waiting=is_waiting,
        first_day=page.settings.calendar.next_working_day(page.now.date() - timedelta(days=1)),
        last_day=last_day_with_data(page.db),
    )


@router.get("/settings")
def show_city(page: ReaderPage) -> Response:
    config = page.database.config
    zones = sorted({page.settings.timezone, *(zone for zone in available_timezones() if "/" in zone)})
    return page.render(
        "settings/city.html",
        zones={zone: zone.replace("_", " ") for zone in zones},
        drawing=base_map(config, page.settings, find_clusters(page.db)),
        roads=describe_roads(page.db, config),
    )


@router.post("/settings")
def change_city(page: RegistrarPage) -> Response:
    is_set_up = not missing_parts(page.db)
    change_settings(page.db, page.changes(page.settings), page.user.name)
    return page.saved("/settings" if is_set_up else "/setup")


@router.get("/settings/calendar")
def show_calendar(page: ReaderPage) -> Response:
    monday = page.now.date() - timedelta(page.now.weekday())
    countries = holidays.list_supported_countries(include_aliases=False)
    days = [monday + timedelta(k) for k in range(7 * _WEEKS_SHOWN)]
    return page.render("settings/calendar.html", days=days, countries=list(countries))


@router.post("/settings/calendar")
def change_calendar(page: RegistrarPage) -> Response:
    changes = page.changes(page.settings)
    if isinstance(shift := changes.get("shift"), dict) and isinstance(rows := shift.get("breaks"), dict):
        shift["breaks"] = [row for row in rows.values() if isinstance(row, dict) and row.get("start")]
    change_settings(page.db, changes, page.user.name)
    return page.saved("/settings/calendar")


@router.get("/settings/planning")
def show_planning(page: ReaderPage) -> Response:
    names = sorted({*names_in_use(page.db).fractions, *page.settings.planning.fractions})
    # In the name of a form's field, a dot opens a section.
    keys = {name: name.replace("%", "%25").replace(".", "%2E") for name in names}
    return page.render("settings/planning.html", fractions=keys)


@router.post("/settings/planning")
def change_planning(page: RegistrarPage) -> Response:
    changes = page.changes(page.settings)
    if isinstance(planning := changes.get("planning"), dict) and isinstance(own := planning.get("fractions"), dict):
        planning["fractions"] = {unquote(key): fields for key, fields in own.items()}
    change_settings(page.db, changes, page.user.name)
    return page.saved("/settings/planning")


@router.get("/settings/costs")
def show_costs(page: ReaderPage) -> Response:
    return page.render("settings/costs.html", defaults=UnitCosts())


@router.post("/settings/costs")
def change_costs(page: RegistrarPage) -> Response:
    change_settings(page.db, page.changes(page.settings), page.user.name)
    return page.saved("/settings/costs")
