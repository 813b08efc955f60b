"""Coordinates, as degrees, in the Dutch grid or in any named system."""

import math
import re
from collections.abc import Sequence
from dataclasses import astuple
from functools import cached_property
from importlib.resources import files
from itertools import islice
from typing import TYPE_CHECKING

import numpy as np

from app.base.errors import BrimError
from app.core.points import Point
from app.core.travel import to_metres
from app.imports.understand.dataset import Dataset
from app.imports.understand.numbers import Numbers
from app.imports.understand.points import Written, angle, point_in
from app.imports.understand.values import RowError, is_unknown
from app.imports.understand.vocabulary import fold
from app.register.swapped import in_europe
from app.wording.message import Message

if TYPE_CHECKING:
    from pyproj import Transformer

FIELDS = ("latitude", "longitude", "x", "y", "geometry")
DUTCH_GRID = "EPSG:28992"
MIN_REACH_KM = 30


_SWAPPED = Message("coordinates_swapped")
_MAX_GRID_M = 2.1e7
"""Half the equator: no grid has a larger coordinate."""
_NEAR_ITS_ZONE_KM = 700
_FAR_FROM_ITS_ZONE_KM = 3000
_NEXT_TOWN_KM = 300


def _in_dutch_grid(x: float, y: float) -> bool:
    return -7000 <= x <= 300_000 and 289_000 <= y <= 629_000


def _zone_city(timezone: str) -> Point | None:
    """Where the city lies that a time zone is named after, to a degree."""
    table = files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
    found = re.search(rf"\t([-+]\d\d)\d+([-+]\d{{3}})\d+\t{re.escape(timezone)}\s", table)
    return (float(found[1]), float(found[2])) if found else None


def distances_km(points: Sequence[Point], centre: Point) -> list[float]:
    metres = np.linalg.norm(to_metres(np.array(points)) - to_metres(np.array([centre])), axis=1)
    return [float(distance) for distance in metres / 1000]


def middle(points: Sequence[Point]) -> Point:
    latitude, longitude = np.median(np.array(points), axis=0)
    return float(latitude), float(longitude)


class LostDecimals(RowError):
    """Seldom one row's fault alone."""


class Positions:
    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._numbers = {field: Numbers(dataset, field) for field in FIELDS[:4]}
        self.has_bare_pairs = False
        self._transformers: dict[str, Transformer] = {}
        self._crs = dataset.options.crs or dataset.layout.grid.crs
        if self._crs:
            self._transformer(self._crs)
        for one, other in (("latitude", "longitude"), ("longitude", "latitude"), ("x", "y"), ("y", "x")):
            if dataset.has(one) and not dataset.has(other) and not self.is_given:
                raise dataset.missing(other)

    @cached_property
    def is_given(self) -> bool:
        return any(all(map(self._dataset.has, fields)) for fields in (FIELDS[:2], FIELDS[2:4], FIELDS[4:]))

    @cached_property
    def _has_thousands(self) -> bool:
        """Whether 233.456 is metres in the Dutch grid: its y, read as degrees, would be off the Earth."""
        return any(re.fullmatch(r"[2-6]\d\d[.,]\d{3}", text) for _, (text,) in islice(self._dataset.peek("y"), 100))

    def _transformer(self, crs: str) -> "Transformer":
        from pyproj import CRS, Transformer
        from pyproj.exceptions import ProjError

        if crs not in self._transformers:
            # Only a code: a PROJ string could name files to read.
            named = re.fullmatch(r"(?:.*EPSG\D+(?:[\d.]*[:/])?)?(\d{4,6})", crs, re.IGNORECASE)
            try:
                source = CRS.from_epsg(4326 if crs.endswith("CRS84") else int(named[1]) if named else 0)
                if not source.is_geographic and not source.is_projected:
                    raise ProjError(crs)
                self._transformers[crs] = Transformer.from_crs(source, 4326, always_xy=True)
            except ProjError:
                raise BrimError("unknown_crs", crs=crs[:60]) from None
        return self._transformers[crs]

    def _coordinate(self, line: int, field: str, text: str) -> float:
        if field in ("x", "y") and re.fullmatch(r"[1-6]?\d\d[.,]\d{3}", text) and self._has_thousands:
            return float(re.sub("[.,]", "", text))
        if re.fullmatch(r"[-+]?\d{1,3}[.,]\d{1,30}", text):  # Degrees have no thousands.
            return float(text.replace(",", "."))
        if (degrees := angle(text)) is not None:
            return degrees
        if re.fullmatch(r"-?\d{1,3}([.,]\d{3}){3,6}", text):  # Too large for any coordinate, as will be said.
            return float(re.sub("[.,]", "", text))
        if (value := self._numbers[field](line, text)) is None:
            raise RowError("is_empty", field=field)
        return value

    def _written(self, line: int, cells: dict[str, str]) -> tuple[str, Written] | None:
        """The field that a row has its position in, and what it says."""
        for east, north in (("longitude", "latitude"), ("x", "y")):
            if not is_unknown(cells[east]) or not is_unknown(cells[north]):
                point = Written(self._coordinate(line, east, cells[east]), self._coordinate(line, north, cells[north]))
                self._check_decimals(east, point, cells[north], cells[east])
                return east, point
        if is_unknown(cells["geometry"]):
            return None
        if (found := point_in(cells["geometry"])) is None:
            raise RowError("not_one_point", field="geometry")
        if found.is_bare:
            self.has_bare_pairs = True
            if max(abs(found.east), abs(found.north)) > 180 and _in_dutch_grid(found.north, found.east):
                found = found if self._crs or self._dataset.options.swap_axes else Written(found.north, found.east)
            elif self._is_the_wrong_way_round(cells["geometry"]):
                found = Written(found.north, found.east)
        return "geometry", found

    def _is_the_wrong_way_round(self, pair: str) -> bool:
        """Whether the header states another order than a bare pair of degrees has by custom."""
        header = fold(self._dataset.header("geometry"))
        return header.startswith(("lat", "geopoint")) if pair.startswith("[") else header.startswith(("lon", "lng"))

    def _check_decimals(self, field: str, point: Written, *texts: str) -> None:
        """A spreadsheet that expects a decimal comma takes the point in 52.200123 for a mark of thousands."""
        sizes = sorted((abs(point.east), abs(point.north)))
        is_grid = _in_dutch_grid(point.east, point.north) or _in_dutch_grid(point.north, point.east)
        if sizes[1] < 1e6 or is_grid or (self._crs and sizes[1] <= _MAX_GRID_M):
            return
        grouped = [text for text in texts if re.fullmatch(r"-?\d{1,3}([., ]\d{3}){2,}", text)]
        if sizes[1] > _MAX_GRID_M or (grouped and (field == "longitude" or sizes[0] <= 180)):
            written = (grouped or [max(texts, key=len)])[0]
            sign, digits = "-" * written.startswith("-"), re.sub(r"\D", "", written)
            whole = 1 if re.match(r"-?\d\D", written) else 2
            raise LostDecimals(
                "decimal_mark_lost", sign=sign, whole=digits[:whole], decimals=digits[whole:], written=written
            )

    def __call__(self, line: int, cells: dict[str, str]) -> Point | None:
        if (written := self._written(line, cells)) is None:
            return None
        field, (east, north, crs, _) = written[0], astuple(written[1])
        if self._dataset.options.swap_axes:
            east, north = north, east
        if east == 0 and north == 0:
            raise RowError("position_is_zero")
        is_small = max(abs(east), abs(north)) <= 180
        if not (is_small and field == "longitude"):  # Named degrees beside a projected geometry stay degrees.
            crs = self._dataset.options.crs or crs or self._crs
        if crs is None and not is_small:
            if not _in_dutch_grid(east, north):
                raise RowError(
                    Message("fits_grid_if_swapped")
                    if _in_dutch_grid(north, east)
                    else Message("position_in_unknown_system")
                )
            crs = DUTCH_GRID
        if crs is not None:
            transformer = self._transformer(crs)
            if is_small and transformer.source_crs and transformer.source_crs.is_projected:
                raise RowError("position_in_degrees", crs=crs)
            east, north = (round(degrees, 8) for degrees in transformer.transform(east, north))
        self._dataset.note(field, crs or Message("in_degrees"))
        if not (math.isfinite(east + north) and abs(north) <= 90 and abs(east) <= 180):
            raise RowError(_SWAPPED if abs(east) <= 90 and abs(north) <= 180 else Message("position_off_earth"))
        return north, east


def _is_swapped(own: Point, known: Sequence[Point], timezone: str) -> bool:
    """Whether the middle of a file lies in the city, or else near its time zone's, only with its axes swapped."""
    if (home := middle(known) if known else _zone_city(timezone)) is None:
        return False
    as_written, swapped = distances_km([own, own[::-1]], home)
    return swapped < (100 if known else _NEAR_ITS_ZONE_KM) < as_written


def check_axes(dataset: Dataset, points: Sequence[Point], known: Sequence[Point], timezone: str, is_bare: bool) -> bool:
    """Whether to swap the axes, which is done only for bare pairs: nothing in the file says otherwise there."""
    if not points:
        return False
    own = middle(points)
    latitude, longitude = (f"{degrees:.2f}" for degrees in own)
    if _is_swapped(own, known, timezone):
        if is_bare and not dataset.options.swap_axes:
            dataset.note("geometry", Message("axes_by_city"))
            return True
        fix = Message("leave_out_swap") if dataset.options.swap_axes else Message("give_swap")
        raise BrimError(
            "file_axes_swapped",
            latitude=latitude,
            longitude=longitude,
            remedy=fix if known else Message("or_set_time_zone", remedy=fix),
        )
    if not known and (city := _zone_city(timezone)) and distances_km([own], city)[0] > _FAR_FROM_ITS_ZONE_KM:
        dataset.report.warn(Message("far_from_time_zone", latitude=latitude, longitude=longitude, timezone=timezone))
        if timezone.startswith("Europe/") and in_europe(own[::-1]):
            dataset.report.warn(Message("axes_swapped_if_europe"))
    return False


def misplaced(dataset: Dataset, points: Sequence[Point], known: Sequence[Point]) -> dict[int, str]:
    """The points that cannot be right, by index. ``known`` are the depot and the register's clusters."""
    if not points:
        return {}
    everything = [*points, *known]
    # The middle is a real point, so that of two groups far apart the larger one stands.
    away = distances_km(everything, middle(everything))
    centre = min(zip(away, everything, strict=True), key=lambda pair: (round(pair[0]), not in_europe(pair[1])))[1]
    away = distances_km(everything, centre)
    reach = dataset.options.max_distance_km or max(MIN_REACH_KM, 10 * sorted(away)[(len(away) - 1) // 2])

    def fault(point: Point, km: float) -> str:
        if distances_km([point[::-1]], centre)[0] <= reach:
            return _SWAPPED
        if km > _NEXT_TOWN_KM:
            return Message("far_from_others", km=km)
        return Message("beyond_max_distance", km=km)

    return {k: fault(point, away[k]) for k, point in enumerate(points) if away[k] > reach}
