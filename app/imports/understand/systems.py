"""Coordinate systems, by PROJ. It is slow to load, and only files that are not in plain degrees need it."""

import math
import re
from collections import Counter
from contextlib import suppress
from functools import lru_cache
from typing import TYPE_CHECKING

from app.core.points import Point

if TYPE_CHECKING:
    from pyproj import Transformer

DEGREES = "EPSG:4326"
DUTCH_GRID = "EPSG:28992"

_CODE = re.compile(r"(?:[\w:/.]*(?:EPSG|ESRI)\D+(?:[\d.]*[:/])?)?(\d{4,6})", re.IGNORECASE)
_NAMES_A_FILE = re.compile(r"=|PARAMETERFILE|_GRIDS", re.IGNORECASE)
"""A definition can tell PROJ to read files, which an upload must not."""
_KM_A_DEGREE = 111
_SAME_PLACE_DEGREES = 3e-4


@lru_cache(64)
def transformer(crs: str) -> "Transformer | None":
    """From a code of EPSG or Esri, or from a definition in WKT. That is never traded for a code that looks alike."""
    from pyproj import CRS, Transformer
    from pyproj.exceptions import ProjError

    if code := _CODE.fullmatch(DEGREES if crs.endswith("CRS84") else crs):
        definitions = [f"EPSG:{code[1]}", f"ESRI:{code[1]}"]
    else:
        definitions = [crs] if re.match(r"[A-Z_]+ ?\[", crs) and not _NAMES_A_FILE.search(crs) else []
    for definition in definitions:
        with suppress(ProjError):
            source = CRS(definition)
            if source.is_geographic or source.is_projected:
                return Transformer.from_crs(source, DEGREES, always_xy=True)
    return None


def name_of(crs: str) -> str:
    found = transformer(crs)
    return found.source_crs.name[:80] if found and found.source_crs else crs[:60]


def to_degrees(east: float, north: float, crs: str | None) -> Point | None:
    """None if the numbers are no place in that system. Without a system they are degrees."""
    if crs is not None:
        if (found := transformer(crs)) is None or found.source_crs is None:
            return None
        if found.source_crs.is_projected and max(abs(east), abs(north)) <= 180:
            return None
        east, north = (round(degrees, 8) for degrees in found.transform(east, north))
    return (north, east) if abs(north) <= 90 and abs(east) <= 180 else None


def likely_grids(east: float, north: float, home: Point, reach_km: float) -> dict[str, Point]:
    """The grids in which these numbers are a place within reach of home, and in the grid's own area, with that place.

    Of grids that agree, the plainest name stands for all. Those with the most such versions, the modern ones, lead.
    """
    from pyproj import Proj
    from pyproj.aoi import AreaOfInterest
    from pyproj.database import query_crs_info
    from pyproj.enums import PJType
    from pyproj.exceptions import ProjError

    latitude, longitude = home
    height = reach_km / _KM_A_DEGREE
    width = height / max(math.cos(math.radians(latitude)), 0.1)
    around = AreaOfInterest(longitude - width, latitude - height, longitude + width, latitude + height)
    grids = query_crs_info("EPSG", PJType.PROJECTED_CRS, around)
    places = {}
    for grid in sorted(grids, key=lambda grid: (len(grid.name), int(grid.code))):
        code = f"EPSG:{grid.code}"
        with suppress(ProjError):
            x, y = Proj(code)(east, north, inverse=True)  # Roughly, since finding a shift of datum is slow.
            area = grid.area_of_use
            is_in_area = area and area.south <= y <= area.north and (area.west <= x <= area.east or area.west > area.east)
            is_near = math.hypot((y - latitude) / height, (x - longitude) / width) <= 1
            if is_in_area and is_near and (place := to_degrees(east, north, code)):
                places[code] = place
    versions = Counter(
        next(code for code, other in places.items() if math.dist(place, other) < _SAME_PLACE_DEGREES)
        for place in places.values()
    )
    return {code: places[code] for code in sorted(versions, key=lambda k: (-versions[k], math.dist(places[k], home)))}
