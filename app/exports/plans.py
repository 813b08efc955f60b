"""A plan as GeoJSON, GPX, CSV and xlsx."""

import re
from collections.abc import Callable
from datetime import UTC
from typing import Any, Literal

from polyline import decode

from app.base.errors import ConflictError, NotFoundError
from app.base.spreadsheets import Rows, to_csv, to_xlsx
from app.core.city import MAIN_DEPOT
from app.core.points import Point
from app.exports.downloads import Download, line_geometry, point_geometry, to_geojson
from app.plans.schemas import PlanOut, RouteOut, StopOut

PlanFormat = Literal["geojson", "gpx", "csv", "xlsx"]

_STOP_FIELDS = ("kind", "cluster_id", "name", "start", "end", "latitude", "longitude", "containers", "expected_fill")
_STOP_COLUMNS = ("date", "vehicle_id", "sequence", *_STOP_FIELDS, "overflow_probability")
_FLEET_COLUMNS = ("site_id", "fraction", "expected_litres", "expected_kg", "load_litres", "load_kg")
"""Only in a plan with fractions, tips or several depots."""
_ROUTE_COLUMNS = ("date", "vehicle_id", "num_stops", "distance_m", "start", "end")
_UNSERVED_COLUMNS = ("cluster_id", "overflow_probability", "cause", "reason")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def route_line(route: RouteOut) -> list[Point]:
    """Along the roads where the plan has them, and else from stop to stop."""
    roads = decode(route.geometry or "")
    return roads if len(roads) > 1 else [(stop.latitude, stop.longitude) for stop in route.stops]


def _stop_columns(plan: PlanOut) -> tuple[str, ...]:
    stops = [stop for route in plan.routes for stop in route.stops]
    is_plain = not any(stop.fraction or stop.site_id not in (None, MAIN_DEPOT) for stop in stops)
    return _STOP_COLUMNS if is_plain else _STOP_COLUMNS + _FLEET_COLUMNS


def _stops(plan: PlanOut, columns: tuple[str, ...]) -> list[dict[str, Any]]:
    rows = [
        {"date": plan.date, "vehicle_id": route.vehicle_id, "sequence": sequence, **vars(stop)}
        for route in plan.routes
        for sequence, stop in enumerate(route.stops)
    ]
    return [{name: row[name] for name in columns} for row in rows]


def _totals(plan: PlanOut, route: RouteOut) -> dict[str, Any]:
    num_stops = sum(stop.kind == "service" for stop in route.stops)
    values = (plan.date, route.vehicle_id, num_stops, route.distance_m, route.stops[0].start, route.stops[-1].end)
    return dict(zip(_ROUTE_COLUMNS, values, strict=True))


def _table(columns: tuple[str, ...], rows: list[dict[str, Any]]) -> Rows:
    return [columns, *([row[name] for name in columns] for row in rows)]


def _geojson(plan: PlanOut, stops: list[dict[str, Any]]) -> bytes:
    lines = [
        (line_geometry(route_line(route)), {"kind": "route", **_totals(plan, route), "on_roads": bool(route.geometry)})
        for route in plan.routes
    ]
    return to_geojson(lines + [(point_geometry(row.pop("latitude"), row.pop("longitude")), row) for row in stops])


def _xlsx(plan: PlanOut, stops: Rows) -> bytes:
    sheets = {
        "Stops": stops,
        "Routes": _table(_ROUTE_COLUMNS, [_totals(plan, route) for route in plan.routes]),
        "Unserved": _table(_UNSERVED_COLUMNS, [vars(item) for item in plan.unserved]),
        "Warnings": [["warning"], *([warning] for warning in plan.warnings)],
    }
    return to_xlsx(sheets)


def _other_site(stop: StopOut) -> str:
    return "" if stop.site_id in (None, MAIN_DEPOT) else str(stop.site_id)


def _gpx(plan: PlanOut) -> bytes:
    """For each vehicle a route of its stops, for a device to navigate by, and a track of the roads, if known."""
    from gpxpy import gpx  # Every command loads this module.

    def described(sequence: int, stop: StopOut) -> dict[str, Any]:
        label = f"{sequence} {stop.cluster_id or stop.kind} {stop.name or _other_site(stop)}".strip()
        place = {"latitude": stop.latitude, "longitude": stop.longitude, "time": stop.start.astimezone(UTC)}
        description = f"{stop.start:%H:%M} {stop.fraction or ''}".strip()
        return {**place, "name": label, "type": stop.kind, "description": description}

    document = gpx.GPX()
    document.creator, document.name = "Brim", f"Plan for {plan.date}, version {plan.version}"
    for route in plan.routes:
        name = f"{plan.date} vehicle {route.vehicle_id}"
        stops = [described(sequence, stop) for sequence, stop in enumerate(route.stops)]
        document.waypoints += [gpx.GPXWaypoint(**stop) for stop in stops if stop["type"] in ("service", "tip")]
        document.routes.append(gpx.GPXRoute(name))
        document.routes[-1].points = [gpx.GPXRoutePoint(**stop) for stop in stops]
        if route.geometry:
            document.tracks.append(gpx.GPXTrack(name))
            document.tracks[-1].segments = [gpx.GPXTrackSegment([gpx.GPXTrackPoint(*at) for at in route_line(route)])]
    return _NOT_XML.sub(" ", document.to_xml("1.1")).encode()


def export_plan(plan: PlanOut, form: PlanFormat, vehicle_id: str | None = None) -> Download:
    """The whole plan, or one vehicle's route."""
    if plan.status != "done":
        raise ConflictError("plan_not_done", status=plan.status)
    stem, columns = f"plan-{plan.date}-v{plan.version}", _stop_columns(plan)
    if vehicle_id is not None:
        if not (routes := [route for route in plan.routes if route.vehicle_id == vehicle_id]):
            raise NotFoundError("no_route_in_plan", vehicle=vehicle_id)
        plan, stem = plan.model_copy(update={"routes": routes}), f"{stem}-vehicle-{vehicle_id}"
    stops = _stops(plan, columns)
    writers: dict[PlanFormat, Callable[[], bytes]] = {
        "csv": lambda: to_csv(_table(columns, stops)),
        "xlsx": lambda: _xlsx(plan, _table(columns, stops)),
        "geojson": lambda: _geojson(plan, stops),
        "gpx": lambda: _gpx(plan),
    }
    return Download(stem, form, writers[form]())
