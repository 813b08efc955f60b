"""A position in one cell, and an angle in degrees and minutes."""

import re
import struct
from dataclasses import dataclass, replace
from statistics import fmean

_NUMBER = r"[-+]?\d+(?:\.\d+)?(?:e[-+]?\d+)?"
_WKT = re.compile(rf"(?:srid=(\d{{1,9}});)?(?:multi)?(?:point|polygon) ?z?m? ?\(((?:{_NUMBER}[ ,()]|[ ,()])+)(?<=\))")
_PAIR = re.compile(rf'([\[(]?) ?"?({_NUMBER})"? ?[,;| /] ?"?({_NUMBER})"?(?:, ?{_NUMBER})? ?[\])]?')
_COMMA_PAIR = re.compile(r"\(?(-?\d+,\d{2,})(?: ?[;|/] ?|,? |,(?=-?\d+,))(-?\d+,\d{2,})\)?")
_DEGREES = r"(-?\d{1,3}\.\d{3,})"
_IN_TEXT = re.compile(rf"(?:\(|geo:|[@=]){_DEGREES}(?:, ?|%2c){_DEGREES}")
"""After an address, or in a link to a map."""
_NORTH, _EAST = (
    re.compile(rf"\b(?:{names})['\"]? ?[:=] ?['\"]?({_NUMBER})")
    for names in ("lat|latitude|y", "lon|lng|long|longitude|x")
)
_GEOJSON = re.compile(rf"coordinates['\"]? ?: ?\[ ?({_NUMBER}) ?, ?({_NUMBER})")
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = rf"({_PART}) ?[°º]? ?(?:({_PART}) ?['’\u2032] ?(?:({_PART}) ?(?:\"|''|”|\u2033))?)?"
_ANGLES = re.compile(r"([nsz] ?\d[^a-z]*?|\d[^a-z]*?[nsz])[,; ]*([eow] ?\d[^a-z]*|\d[^a-z]*[eow])")
_HAS_SRID = 0x20000000
_MAX_CHARS = 5000


@dataclass(frozen=True)
class Written:
    east: float
    north: float
    crs: str | None = None
    is_bare: bool = False
    """Nothing but custom says which of the two numbers is which."""
    field: str = "geometry"
    """The field that has it, or its first number."""

    @property
    def is_small(self) -> bool:
        """Whether the numbers can be degrees."""
        return max(abs(self.east), abs(self.north)) <= 180

    def swapped(self) -> "Written":
        return replace(self, east=self.north, north=self.east)


def angle(text: str) -> float | None:
    """52°12'00.4"N, or N 52.2001. O and Z are the Dutch east and south."""
    match = re.fullmatch(rf"([-nszeow]?) ?{_ANGLE} ?([nszeow]?)", text[:60].lower())
    if not match or not (match[1].isalpha() or match[3] or match[5]):
        return None
    parts = [float(part.replace(",", ".")) if part else 0 for part in match.groups()[1:4]]
    degrees = round(parts[0] + parts[1] / 60 + parts[2] / 3600, 8)
    return -degrees if (match[1] or match[5]) in ("-", "s", "z", "w") else degrees


def _code(srid: int) -> str | None:
    """PostGIS writes 0 for a system that it does not know."""
    return f"EPSG:{srid}" if srid else None


def _of_wkt(match: re.Match[str]) -> Written | None:
    """The middle of an outline, or of several points."""
    points = {tuple(map(float, point.split()[:2])) for point in re.split(r"[,()]", match[2]) if point.strip()}
    if points and all(len(point) == 1 for point in points):  # POINT(x, y), which some programs write.
        points = {tuple(map(float, re.findall(_NUMBER, match[2])))}
    if not points or any(len(point) != 2 or max(map(abs, point)) > 1e10 for point in points):
        return None
    east, north = map(fmean, zip(*sorted(points), strict=True))
    return Written(east, north, _code(int(match[1] or 0)))


def _of_wkb(text: str) -> Written | None:
    """A point as PostGIS writes it to a CSV."""
    data = bytes.fromhex(text)
    order = "<" if data[0] else ">"
    [kind] = struct.unpack_from(f"{order}I", data, 1)
    if (kind & 0xFFFF) % 1000 != 1 or (kind & _HAS_SRID and len(data) < 25):
        return None
    if kind & _HAS_SRID:
        srid, east, north = struct.unpack_from(f"{order}Idd", data, 5)
        return Written(east, north, _code(srid))
    return Written(*struct.unpack_from(f"{order}dd", data, 5))


def _of_pair(one: float, other: float, is_list: bool) -> Written:
    """People write the latitude first. GeoJSON's lists and every grid have the east first."""
    is_east_first = is_list or abs(one) > 90
    return Written(*((one, other) if is_east_first else (other, one)), is_bare=True)


def point_in(cell: str) -> Written | None:
    text = " ".join(cell[:_MAX_CHARS].lower().replace("−", "-").split())
    if "." not in text and text.count(",") == 2 and text.count("(") == 1 and "point" in text:
        text = text.replace(",", ".")
    if wkt := _WKT.fullmatch(text):
        return _of_wkt(wkt)
    if re.fullmatch(r"0[01](?:[\da-f]{2}){20,40}", text):
        return _of_wkb(text)
    text = text[:300]
    if pair := _COMMA_PAIR.fullmatch(text):
        return _of_pair(float(pair[1].replace(",", ".")), float(pair[2].replace(",", ".")), is_list=False)
    if pair := _PAIR.fullmatch(text):
        return _of_pair(float(pair[2]), float(pair[3]), is_list=pair[1] == "[")
    if pair := _GEOJSON.search(text):
        return Written(float(pair[1]), float(pair[2]))
    if (north := _NORTH.search(text)) and (east := _EAST.search(text)):
        return Written(float(east[1]), float(north[1]))
    if pair := _ANGLES.fullmatch(text):
        latitude, longitude = angle(pair[1].strip(" ,;")), angle(pair[2].strip())
        return None if latitude is None or longitude is None else Written(longitude, latitude)
    return Written(float(pair[2]), float(pair[1])) if (pair := _IN_TEXT.search(text)) else None
