"""Distances and driving times between places, which are numbered as in ``City``."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from app.core.city import City
from app.core.points import SAME_PLACE_DEGREES
from app.core.units import UNREACHABLE as UNREACHABLE
from app.core.units import Floats, Ints

EARTH_RADIUS_M = 6_371_000


@dataclass(frozen=True)
class Matrix:
    """Known travel, from row to column. The first id and point are the main depot's; the rest are in any order."""

    ids: tuple[str, ...]
    points: Floats
    distance_m: NDArray[np.int32]
    duration_s: NDArray[np.int32]


def to_metres(points: Floats) -> Floats:
    """Latitudes and longitudes as x, y and z in metres. Over a city, a chord is as long as its arc."""
    latitude, longitude = np.radians(points).T
    ring = np.cos(latitude)
    return EARTH_RADIUS_M * np.column_stack([ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)])


def estimate(points: Floats, goals: Floats | None = None) -> tuple[Ints, Ints]:
    """Distance and duration from straight lines of e metres, among the points or from them to ``goals``.

    The distance is 1.3 e + min(0.6 e, 300), driven at 6.5 m/s for the first 1,500 m and at 12 m/s from there.
    """
    axes = zip(to_metres(points).T, to_metres(points if goals is None else goals).T, strict=True)
    straight = np.sqrt(sum(np.subtract.outer(*axis) ** 2 for axis in axes))
    distance = 1.3 * straight + np.minimum(0.6 * straight, 300)
    duration = np.minimum(distance, 1500) / 6.5 + np.maximum(distance - 1500, 0) / 12
    return np.rint(distance).astype(np.int64), np.rint(duration).astype(np.int64)


class Travel:
    """Travel in one city: from the matrix where it has a place at its present position, else estimated.

    Its seconds are the map's times the city's driving factor, unless another ``driving_factor`` is given.
    """

    def __init__(self, city: City, matrix: Matrix | None = None, driving_factor: float | None = None) -> None:
        self._driving_factor = driving_factor or city.calendar.shift.driving_factor
        self._points = city.points
        self._matrix = matrix
        self._rows = np.full(len(city.points), -1)
        if matrix is not None:
            row_of = {name: row for row, name in enumerate(matrix.ids) if row > 0}
            rows = np.array([0, *(row_of.get(name, -1) for name in city.place_ids[1:])])
            is_in_place = (np.abs(matrix.points[rows] - city.points) < SAME_PLACE_DEGREES).all(axis=1)
            self._rows = np.where(is_in_place, rows, -1)

    @property
    def estimated_places(self) -> Ints:
        """The places that the matrix does not have."""
        return np.flatnonzero(self._rows < 0)

    def among(self, places: Ints | Sequence[int]) -> tuple[Ints, Ints]:
        """Square tables of metres and seconds between the given places."""
        return self.between(places, places)

    def between(self, origins: Ints | Sequence[int], goals: Ints | Sequence[int]) -> tuple[Ints, Ints]:
        """Tables of metres and seconds, with a row for each origin."""
        distance, duration = self._by_map(np.asarray(origins, dtype=np.int64), np.asarray(goals, dtype=np.int64))
        if self._driving_factor != 1:
            has_road = duration < UNREACHABLE
            duration[has_road] = np.rint(self._driving_factor * duration[has_road])
        return distance, duration

    def _by_map(self, origins: Ints, goals: Ints) -> tuple[Ints, Ints]:
        if self._matrix is None:
            return estimate(self._points[origins], self._points[goals])
        rows = self._rows[origins]
        columns = self._rows[goals]
        distance = self._matrix.distance_m[np.ix_(rows, columns)].astype(np.int64)
        duration = self._matrix.duration_s[np.ix_(rows, columns)].astype(np.int64)
        if (gaps := (rows < 0)[:, None] | (columns < 0)).any():
            guesses = estimate(self._points[origins], self._points[goals])
            for table, guess in zip((distance, duration), guesses, strict=True):
                table[gaps] = guess[gaps]
        for table in (distance, duration):
            table[origins[:, None] == goals] = 0
        return distance, duration

    def along(self, places: Sequence[int]) -> tuple[Ints, Ints]:
        """Metres and seconds of each leg of a path."""
        distance, duration = self.among(places)
        return distance.diagonal(1), duration.diagonal(1)

    def drive_s(self, origin: int, goal: int) -> int:
        return int(self.between([origin], [goal])[1].item())

    def length_m(self, places: Sequence[int]) -> int:
        return int(self.along(places)[0].sum())
