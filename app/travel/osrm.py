"""Asking an OSRM server for tables and routes."""

import ssl
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TypeVar

import httpx
import numpy as np
import polyline

from app.base.deadline import Deadline
from app.core.points import Point
from app.core.units import Floats
from app.travel.programs import RouterError, TooBigError
from app.wording.message import Message

PATIENCE_S = 10
"""For one answer. A tile takes a healthy router a fraction of a second."""


class _NoRoadNearError(RouterError):
    """A server that looks for roads only within a radius refuses the whole question if one point has none."""


Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Tile:
    """From row to column, with NaN where there is no route. A point without any road near snaps infinitely far."""

    distance_m: Floats
    duration_s: Floats
    row_snap_m: Floats
    column_snap_m: Floats


def _snaps(waypoints: list[dict[str, Any]], count: int) -> Floats:
    return np.array([float(waypoint["distance"]) for waypoint in waypoints]).reshape(count)


@contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except (LookupError, TypeError, ValueError):
        raise RouterError("router_too_old") from None


@dataclass(frozen=True)
class Osrm:
    """Every question raises TimeoutError once the deadline has passed."""

    client: httpx.Client
    deadline: Deadline
    kerb_side: bool
    sites: Collection[Point] = ()
    """Yards, which have no kerb and have room to turn."""
    _roadless: set[Point] = field(default_factory=set)

    def is_site(self, point: Point, depot: Point) -> bool:
        return point == depot or point in self.sites

    def _ask(self, service: str, points: Sequence[Point], depot: Point, **options: str) -> dict[str, Any]:
        if self.kerb_side:
            options["approaches"] = ";".join("unrestricted" if self.is_site(at, depot) else "curb" for at in points)
        path = f"{service}/v1/driving/" + ";".join(f"{longitude:.6f},{latitude:.6f}" for latitude, longitude in points)
        query = "&".join(f"{name}={value}" for name, value in (options | {"generate_hints": "false"}).items())
        try:
            patience = Deadline.after(min(self.deadline.left(), PATIENCE_S))
            response = patience.run(lambda: self.client.get(f"{path}?{query}"))
        except (TimeoutError, httpx.TimeoutException):
            self.deadline.left()
            raise RouterError("router_timed_out", seconds=PATIENCE_S) from None
        except (httpx.RemoteProtocolError, httpx.ReadError, httpx.WriteError):
            # OSRM gives no answer at all to a question that passes its header size.
            raise TooBigError("router_hangs_up") from None
        except httpx.HTTPError as error:
            raise RouterError("router_unreachable", cause=error) from None
        try:
            answer = dict(response.json())
        except (TypeError, ValueError):
            answer = {}
        if answer.get("code") == "TooBig" or response.status_code in (413, 414, 431):
            raise TooBigError("router_table_too_small")
        if answer.get("code") == "NoSegment":
            raise _NoRoadNearError("router_finds_no_road")
        if answer.get("code") not in ("Ok", "NoRoute"):
            cause = answer.get("message") or answer.get("code") or Message("not_osrm")
            raise RouterError("router_refused", status=response.status_code, cause=str(cause)[:200])
        return answer

    def _find_roadless(self, points: Sequence[Point]) -> set[Point]:
        """By halving, since not every version of OSRM says which point it means."""
        try:
            self._table(points[:1], points, points[0])
        except _NoRoadNearError:
            if len(points) == 1:
                return set(points)
            return self._find_roadless(points[: len(points) // 2]) | self._find_roadless(points[len(points) // 2 :])
        return set()

    def _despite_roadless(self, points: Sequence[Point], ask: Callable[[], Answer]) -> Answer:
        """``ask`` leaves out the points that are known to have no road, and is repeated if there are more."""
        try:
            return ask()
        except _NoRoadNearError:
            self._roadless.update(self._find_roadless([at for at in dict.fromkeys(points) if at not in self._roadless]))
            return ask()

    def table(self, rows: Sequence[Point], columns: Sequence[Point], depot: Point) -> Tile:
        def ask() -> Tile:
            legs = np.full((2, len(rows), len(columns)), np.nan)
            whole = Tile(legs[0], legs[1], np.full(len(rows), np.inf), np.full(len(columns), np.inf))
            down, across = ([k for k, at in enumerate(side) if at not in self._roadless] for side in (rows, columns))
            if down:
                starts, ends = [rows[k] for k in down], [columns[k] for k in across]
                # The rows' distances from their roads are needed even if no column has a road.
                part = self._table(starts, ends or starts[:1], starts[0] if depot in self._roadless else depot)
                whole.row_snap_m[down] = part.row_snap_m
                if across:
                    whole.column_snap_m[across] = part.column_snap_m
                    whole.distance_m[np.ix_(down, across)] = part.distance_m
                    whole.duration_s[np.ix_(down, across)] = part.duration_s
            return whole

        return self._despite_roadless([depot, *rows, *columns], ask)

    def _table(self, rows: Sequence[Point], columns: Sequence[Point], depot: Point) -> Tile:
        # Where all points of a question lie on one cut-off piece of road, OSRM snaps to that piece, and otherwise to
        # the main network. With the depot in every question, a place snaps to the same spot in every tile.
        numbers = {point: str(k) for k, point in enumerate(dict.fromkeys([depot, *rows, *columns]))}
        sources, destinations = (";".join(numbers[point] for point in side) for side in (rows, columns))
        points = list(numbers) if len(numbers) > 1 else [depot, depot]
        answer = self._ask(
            "table", points, depot, sources=sources, destinations=destinations, annotations="distance,duration"
        )
        with _reading():
            distance, duration = (
                np.array(answer[name], dtype=float).reshape(len(rows), len(columns))
                for name in ("distances", "durations")
            )
            snaps = _snaps(answer["sources"], len(rows)), _snaps(answer["destinations"], len(columns))
        return Tile(distance, duration, *snaps)

    def nearest_m(self, point: Point) -> float:
        """To the nearest road, whether or not it is connected to any other."""
        return float(self.table([point], [point], point).row_snap_m[0])

    def route(self, points: Sequence[Point], depot: Point) -> tuple[list[Point], Floats] | None:
        """The line along the points, and how far each is from it. Like the table, it may turn round at a stop.

        If a point has no road near, there is no line, and only those points have a distance.
        """

        def ask() -> tuple[list[Point], Floats] | None:
            if self._roadless.isdisjoint(points):
                return self._route(points, depot)
            return [], np.array([np.inf if point in self._roadless else 0 for point in points])

        return self._despite_roadless(points, ask)

    def _route(self, points: Sequence[Point], depot: Point) -> tuple[list[Point], Floats] | None:
        answer = self._ask("route", points, depot, overview="full", geometries="polyline", continue_straight="false")
        if answer["code"] == "NoRoute":
            return None
        with _reading():
            return polyline.decode(answer["routes"][0]["geometry"]), _snaps(answer["waypoints"], len(points))


@contextmanager
def connect(url: str, deadline: Deadline, kerb_side: bool, sites: Collection[Point] = ()) -> Iterator[Osrm]:
    # Proxies are ignored: the router is on this machine or beside it.
    with httpx.Client(base_url=url, timeout=PATIENCE_S, trust_env=False, verify=ssl.create_default_context()) as client:
        yield Osrm(client, deadline, kerb_side, sites)
