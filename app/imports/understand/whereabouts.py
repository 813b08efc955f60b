"""Whether a register lies where the city does. If not, the import asks for the system, or whether that is right."""

import re
from importlib.resources import files
from itertools import islice
from math import ceil, inf

from app.core.calendar import DEFAULT_TIMEZONE
from app.core.points import Point
from app.imports.questions import DoubtError, answer
from app.imports.understand import systems
from app.imports.understand.cluster_rows import ClusterRow, ClusterRows
from app.imports.understand.dataset import Dataset
from app.imports.understand.points import Written
from app.imports.understand.positions import Positions, distances_km, middle
from app.register.swapped import in_europe
from app.wording.message import Message

_MIN_REACH_KM = 30
_NEAR_THE_CITY_KM = 50
_NEAR_ITS_ZONE_KM = 700
_FAR_FROM_ITS_ZONE_KM = 3000
_JUDGED_ROWS = 50
_OFFERED_GRIDS = 5


class _Home:
    """The depot and the register's clusters. While there are none, the city that the time zone is named after."""

    def __init__(self, known: list[Point], timezone: str, max_distance_km: float | None) -> None:
        table = files("tzdata.zoneinfo").joinpath("zone.tab").read_text(encoding="utf-8")
        city = re.search(rf"\t([-+]\d\d)\d+([-+]\d{{3}})\d+\t{re.escape(timezone)}\s", table)
        self.is_known = bool(known)
        self.places = known or ([(float(city[1]), float(city[2]))] if city else [])
        self.reach_km = max(_NEAR_THE_CITY_KM if known else _NEAR_ITS_ZONE_KM, max_distance_km or 0)
        self.name = Message("depot_and_clusters") if known else Message("city_of_zone", timezone=timezone)

    def distance_km(self, point: Point | None) -> float:
        return inf if point is None else min(distances_km(self.places, point)) if self.places else 0

    def is_near(self, point: Point | None) -> bool:
        return self.distance_km(point) <= self.reach_km

    def describe(self, point: Point) -> Message:
        latitude, longitude = (f"{degrees:.2f}" for degrees in point)
        return Message("lies_at", latitude=latitude, longitude=longitude, km=self.distance_km(point), home=self.name)


def locate(
    dataset: Dataset, reader: ClusterRows, rows: list[ClusterRow], known: list[Point], timezone: str
) -> list[ClusterRow]:
    """The rows that lie where they can, or have no position. ``known`` are the depot and the register's clusters."""
    positions = reader.positions
    home = _Home(known, timezone, dataset.options.max_distance_km)
    positions.may_be_dutch = home.is_known or timezone == DEFAULT_TIMEZONE  # Britain and Ireland have such numbers too.
    written = [positions.as_read(row.written) for row in rows if row.written]
    judged = written[:: len(written) // _JUDGED_ROWS + 1]
    away = [position for position in judged if not home.is_near(positions.locate(position))]
    if 2 * len(away) > len(judged):
        _settle_far(dataset, positions, sorted(away, key=lambda position: position.north)[len(away) // 2], home)
    rows = reader.place(rows)
    points = {row.line: row.point for row in rows if row.point}
    return reader.refuse(rows, _strays(points, known, home, dataset.options.max_distance_km)) if points else rows


def _settle_far(dataset: Dataset, positions: Positions, typical: Written, home: _Home) -> None:
    point = positions.locate(typical)
    swapped = positions.locate(typical.swapped())
    fits_swapped = home.is_near(swapped)
    is_order_open = typical.is_bare and not positions.is_swapped  # Nothing says which number is which.
    if fits_swapped and is_order_open and (typical.is_small or home.is_known):
        positions.is_swapped = True
        dataset.note("geometry", Message("axes_by_city"))
        return
    swap = {"swap_axes": "false" if positions.is_swapped else "true"}
    swaps = [answer(Message("if_swapped", place=home.describe(swapped)), None, **swap)] if swapped else []
    if point and not fits_swapped and not home.is_known:  # A time zone is wide, and may not have been set yet.
        if home.distance_km(point) > _FAR_FROM_ITS_ZONE_KM:
            likely = swaps if swapped and in_europe(swapped) else []
            dataset.report.warn(Message("far_from_time_zone", place=home.describe(point)), *likely)
        return

    answers = swaps if fits_swapped or point is None else []
    answers += [answer(label, crs=crs) for crs, label in _likely_systems(typical, home).items()]
    if not answers:
        likely_if_swapped = _likely_systems(typical.swapped(), home).items()
        answers = [
            answer(Message("if_swapped", place=label), None, crs=crs, **swap) for crs, label in likely_if_swapped
        ]
    if point is None or not typical.is_small:
        answers.append(answer(Message("another_system"), {"CODE": Message("epsg_code")}, crs="CODE"))
    if point is None:
        evidence = Message("system_unknown", east=f"{typical.east:.10g}", north=f"{typical.north:.10g}")
        raise DoubtError(Message("which_system"), evidence, answers)
    allowed_km = ceil(home.distance_km(point)) + _NEAR_THE_CITY_KM
    answers.append(answer(Message("place_is_right"), max_distance_km=str(allowed_km)))
    raise DoubtError(Message("is_place_right"), Message("file_lies", place=home.describe(point)), answers)


def _likely_systems(position: Written, home: _Home) -> dict[str, Message]:
    """By code, those that put it near home, in words."""
    found = {}
    if (point := systems.to_degrees(position.east, position.north, None)) and home.is_near(point):
        found = {systems.DEGREES: point}
    elif home.places and not position.is_small:
        found = systems.likely_grids(position.east, position.north, middle(home.places), home.reach_km)
    return {
        crs: Message("in_system", system=systems.name_of(crs), place=home.describe(place))
        for crs, place in islice(found.items(), _OFFERED_GRIDS)
    }


def _strays(points: dict[int, Point], known: list[Point], home: _Home, given_km: float | None) -> dict[int, Message]:
    """By line, those that lie far from the heart of the file. That is a real point, so of two groups one stands."""
    own = list(points.values())
    central = sorted(zip(distances_km(own, middle(own)), own, strict=True))[:_JUDGED_ROWS]
    heart = min((point for _, point in central), key=lambda point: not home.is_near(point))
    spread = sorted(distances_km(own + known, heart))
    reach_km = given_km or max(_MIN_REACH_KM, 10 * spread[(len(spread) - 1) // 2])
    strays = {}
    for (line, point), km in zip(points.items(), distances_km(own, heart), strict=True):
        if km > reach_km:
            is_swapped = distances_km([point[::-1]], heart)[0] <= reach_km
            strays[line] = Message("coordinates_swapped") if is_swapped else Message("far_from_others", km=km)
    return strays
