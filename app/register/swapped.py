"""Noticing a position whose latitude and longitude were typed into each other's field."""

from typing import Protocol

import numpy as np
from sqlalchemy import Connection, select

from app.base.errors import BrimError
from app.core.points import Point
from app.core.travel import to_metres
from app.register.schemas import CitySettings
from app.register.tables import clusters

_CITY_REACH_M = 100_000
"""No place of a city lies this far from its middle."""


class Place(Protocol):
    latitude: float
    longitude: float


def in_europe(point: Point) -> bool:
    """The mainland and the British Isles. With more sea, Malawi's coordinates would count as swapped."""
    return 36 <= point[0] <= 72 and -11 <= point[1] <= 33


def seems_swapped(point: Point, middle: Point | None, timezone: str) -> bool:
    """Whether it lies in the city only the other way round. While the city has no places, its time zone must do."""
    if timezone.startswith("Europe/") and in_europe(point) and not (middle and in_europe(middle)):
        return False  # Then it is rather the earlier places that are wrong.
    if middle is None:
        return timezone.startswith("Europe/") and in_europe(point[::-1])
    as_written, swapped = np.linalg.norm(
        to_metres(np.array([point, point[::-1]])) - to_metres(np.array([middle])), axis=1
    )
    return bool(swapped < _CITY_REACH_M < as_written)


def refuse_swapped(db: Connection, place: Place, settings: CitySettings, field: str = "latitude") -> None:
    """Judges by the clusters, or while there are none, by the depot."""
    known = [tuple(row) for row in db.execute(select(clusters.c.latitude, clusters.c.longitude))]
    if not known and settings.depot is not None:
        known = [(settings.depot.latitude, settings.depot.longitude)]
    middle: Point | None = tuple(np.median(known, axis=0)) if known else None
    if seems_swapped((place.latitude, place.longitude), middle, settings.timezone):
        if middle is None:
            raise BrimError("swapped_or_wrong_zone", field=field)
        raise BrimError("position_swapped", field=field)
