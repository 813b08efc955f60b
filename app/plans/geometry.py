"""The roads that a plan's routes follow."""

import hashlib
from collections.abc import Sequence
from datetime import timedelta
from itertools import groupby
from typing import TYPE_CHECKING

import numpy as np
import polyline
import structlog
from sqlalchemy import func, select
from sqlalchemy.dialects.postgresql import insert

from app.base import clock
from app.base.database.connect import Database
from app.base.database.tables import is_any
from app.base.deadline import Deadline
from app.core.points import Point
from app.plans.schemas import RouteOut
from app.travel.extend import site_points
from app.travel.places import OFF_MAP_M, get_state
from app.travel.programs import TooBigError
from app.travel.router import Router, find_router
from app.travel.tables import road_lines

if TYPE_CHECKING:
    from app.travel.osrm import Osrm

_KEPT_FOR = timedelta(days=35)
_log = structlog.get_logger(__name__)


def stop_points(route: RouteOut) -> list[Point]:
    return [point for point, _ in groupby((stop.latitude, stop.longitude) for stop in route.stops)]


def _draw(osrm: "Osrm", points: Sequence[Point], depot: Point) -> list[Point]:
    """Along the roads. A stop that is off the map, or to which no road leads, is joined by straight lines."""
    if len(points) < 2:
        return list(points)
    try:
        found = osrm.route(points, depot)
    except TooBigError:
        if len(points) == 2:
            raise
        found = None
    if found is None:
        if len(points) == 2:
            return list(points)
        parts = [points[: len(points) // 2 + 1], points[len(points) // 2 :]]
    else:
        line, snap_m = found
        off_map = np.flatnonzero(snap_m > OFF_MAP_M).tolist()
        if not off_map:
            return line
        parts = [
            part
            for is_off, run in groupby(enumerate(points), lambda item: item[0] in off_map)
            for part in ([[point] for _, point in run] if is_off else [[point for _, point in run]])
        ]
    return [point for point, _ in groupby(point for part in parts for point in _draw(osrm, part, depot))]


def _add(database: Database, router: Router, routes: list[RouteOut], deadline: Deadline) -> None:
    with database.transaction() as db:
        kerb_side = get_state(db).kerb_side
        sites = site_points(db)
        edition = router.edition(kerb_side)
        keys = [hashlib.sha256(f"{edition} {stop_points(route)}".encode()).hexdigest() for route in routes]
        known = {row.id: row.polyline for row in db.execute(select(road_lines).where(is_any(road_lines.c.id, keys)))}
    for key, route in zip(keys, routes, strict=True):
        route.geometry = known.get(key)
    if known.keys() >= set(keys):
        return
    drawn = {}
    with router.open(deadline, kerb_side, sites) as osrm:
        for key, route in zip(keys, routes, strict=True):
            points = stop_points(route)
            if key not in known and (line := _draw(osrm, points, points[0])) != points:
                route.geometry = drawn[key] = polyline.encode(line)
    if drawn:
        with database.transaction() as db:
            db.execute(select(func.set_config("lock_timeout", "100", True)))  # An update may be clearing the table.
            db.execute(road_lines.delete().where(road_lines.c.drawn_at < clock.now() - _KEPT_FOR))
            rows = [{"id": key, "polyline": line, "drawn_at": clock.now()} for key, line in drawn.items()]
            db.execute(insert(road_lines).on_conflict_do_nothing(), rows)


def add_geometry(database: Database, routes: list[RouteOut], seconds: float) -> None:
    """Sets the geometry of the routes for which it can be had in time. Never raises: a plan is whole without it."""
    deadline = Deadline.after(seconds)
    try:
        if router := find_router(database.config):
            _add(database, router, routes, deadline)
    except Exception as error:
        _log.warning("routes not drawn on roads", cause=str(error) or "the router was too slow")
