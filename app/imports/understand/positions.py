"""A row's position: in degrees, or in the system that the options, the cell or the file name."""

import re

import numpy as np

from app.base.errors import BrimError
from app.core.points import Point
from app.core.travel import to_metres
from app.imports.understand import systems
from app.imports.understand.dataset import Dataset
from app.imports.understand.numbers import Numbers
from app.imports.understand.points import Written, angle, point_in
from app.imports.understand.values import RowError, is_unknown
from app.imports.understand.vocabulary import fold
from app.wording.message import Message

FIELDS = ("latitude", "longitude", "x", "y", "geometry")

_MAX_NORTHING_M = 2.1e7


def distances_km(points: list[Point], centre: Point) -> list[float]:
    metres = np.linalg.norm(to_metres(np.array(points)) - to_metres(np.array([centre])), axis=1)
    return [float(distance) for distance in metres / 1000]


def middle(points: list[Point]) -> Point:
    latitude, longitude = np.median(np.array(points), axis=0)
    return float(latitude), float(longitude)


def _in_dutch_grid(position: Written) -> bool:
    return -7000 <= position.east <= 300_000 and 289_000 <= position.north <= 629_000


class Positions:
    def __init__(self, dataset: Dataset) -> None:
        self._dataset = dataset
        self._numbers = {field: Numbers(dataset, field) for field in FIELDS[:4]}
        self.is_swapped = dataset.options.swap_axes
        self.may_be_dutch = True
        """Whether numbers in the range of the Dutch grid are in that grid, where nothing names a system."""
        if (crs := dataset.options.crs) and not systems.transformer(crs):
            raise BrimError("unknown_crs", crs=crs[:60])

    def place(self, position: Written) -> Point | Message:
        """Where it is, or why it is nowhere."""
        position = self.as_read(position)
        if (point := self.locate(position)) is None:
            return Message("coordinates_swapped" if self.locate(position.swapped()) else "position_off_earth")
        crs = self.system_of(position)
        self._dataset.note(position.field, systems.name_of(crs) if crs else Message("in_degrees"))
        return point

    def as_read(self, position: Written) -> Written:
        return position.swapped() if self.is_swapped else position

    def system_of(self, position: Written) -> str | None:
        if position.field == "longitude" and position.is_small:  # Also beside a geometry in a grid.
            return None
        is_dutch = self.may_be_dutch and _in_dutch_grid(position)
        stated = self._dataset.options.crs or position.crs or self._dataset.layout.grid.crs
        return stated or (systems.DUTCH_GRID if is_dutch else None)

    def locate(self, position: Written) -> Point | None:
        return systems.to_degrees(position.east, position.north, self.system_of(position))

    def read(self, cells: dict[str, str]) -> Written | None:
        """What a row says, before any system is applied."""
        pairs = [
            pair for pair in (("longitude", "latitude"), ("x", "y")) if not all(is_unknown(cells[k]) for k in pair)
        ]
        if pairs:
            position = self._of_columns(cells, *pairs[0])
        elif is_unknown(cells["geometry"]):
            return None
        else:
            position = self._of_cell(cells["geometry"])
        if position.east == position.north == 0:
            raise RowError("position_is_zero")
        return position

    def _of_cell(self, text: str) -> Written:
        if (position := point_in(text)) is None:
            raise RowError("not_one_point", field="geometry")
        # By custom a list has the longitude first and any other pair the latitude, unless the header says otherwise.
        other_order = ("lat", "geopoint") if text.startswith("[") else ("lon", "lng")
        is_other = (
            position.is_bare and position.is_small and fold(self._dataset.header("geometry")).startswith(other_order)
        )
        return position.swapped() if is_other else position

    def _of_columns(self, cells: dict[str, str], east: str, north: str) -> Written:
        position = Written(self._number(east, cells[east]), self._number(north, cells[north]), field=east)
        if not position.is_small and all(re.fullmatch(r"\d{1,3}[.,]\d{3}", cells[k]) for k in (east, north)):
            return Written(1000 * position.east, 1000 * position.north, field=east)  # 155.000 and 463.000 are metres.
        # A spreadsheet that expects a decimal comma takes the point in 52.200123 for a mark of thousands.
        is_grouped = east == "longitude" and re.fullmatch(r"-?\d{1,3}([., ]\d{3}){2,}", cells[north])
        if (is_grouped or abs(position.north) > _MAX_NORTHING_M) and not self.system_of(position):
            digits = re.sub(r"[^-\d]", "", cells[north])
            whole = 2 + digits.startswith("-")
            raise RowError("decimal_mark_lost", degrees=f"{digits[:whole]}.{digits[whole:]}", written=cells[north])
        return position

    def _number(self, field: str, text: str) -> float:
        if re.fullmatch(r"[-+]?\d{1,3}[.,]\d{1,30}", text):  # Degrees have no thousands.
            return float(text.replace(",", "."))
        if (degrees := angle(text)) is not None:
            return degrees
        if (value := self._numbers[field](text)) is None:
            raise RowError("is_empty", field=field)
        return value
