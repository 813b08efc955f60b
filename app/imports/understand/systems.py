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
    from pyproj.aoi import AreaOfUse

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


@lru_cache(64)
def name_of(crs: str) -> str:
    found = transformer(crs)
    name = found.source_crs.name if found and found.source_crs else ""
    name = re.sub(r"\s\(with\saxis.*", "", name)[:80]  # PROJ's note that it has put the east first.
    return f"{name} ({crs})" if _CODE.fullmatch(crs) else name


def to_degrees(east: float, north: float, crs: str | None) -> Point | None:
    """None if the numbers are no place in that system. Without a system they are degrees."""
    if crs is not None:
        if (found := transformer(crs)) is None or found.source_crs is None:
            return None
        if max(abs(east), abs(north)) <= 180 and found.source_crs.is_projected:
            return None
        east, north = (round(degrees, 8) for degrees in found.transform(east, north))
    return (north, east) if abs(north) <= 90 and abs(east) <= 180 else None


def likely_grids(east: float, north: float, home: Point, reach_km: float) -> dict[str, Point]:
    """The grids in which these numbers are a place within reach of home, and in the grid's own area, with that place.

    Of grids that agree, the plainest name stands for all. Home's own grids come first, and of those the ones with the
    most such versions, which are the modern ones.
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
    abroad = set()
    for grid in sorted(grids, key=lambda grid: (len(grid.name), int(grid.code))):
        code = f"EPSG:{grid.code}"
        with suppress(ProjError):
            x, y = Proj(code)(east, north, inverse=True)  # Roughly, since finding a shift of datum is slow.
            is_near = math.hypot((y - latitude) / height, (x - longitude) / width) <= 1
            if is_near and _holds(grid.area_of_use, y, x) and (place := to_degrees(east, north, code)):
                places[code] = place
        if not _holds(grid.area_of_use, latitude, longitude):
            abroad.add(code)
    versions = Counter(
        next(code for code, other in places.items() if math.dist(place, other) < _SAME_PLACE_DEGREES)
        for place in places.values()
    )
    ranked = sorted(versions, key=lambda code: (code in abroad, -versions[code], math.dist(places[code], home)))
    return {code: places[code] for code in ranked}


def _holds(area: "AreaOfUse | None", latitude: float, longitude: float) -> bool:
    if area is None or not area.south <= latitude <= area.north:
        return False
    return area.west <= longitude <= area.east or area.west > area.east  # The latter spans the date line.
