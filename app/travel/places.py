"""Which places the stored matrix holds, and what the router said of them. None of this reads the matrix itself."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import insert

from app.core.points import Point, is_same_place
from app.travel.tables import road_places, road_state, travel_rows

DEPOT = ""
"""The depot's id among the places. No cluster or other site can have it."""

FAR_M = 100
"""A place further than this from its road is named, and the stretch is added to every leg to and from it."""
OFF_MAP_M = 1000
"""Further than this, the router's answer says nothing about the place, and its travel is estimated."""
TURN_ALLOWANCE_S = 35
"""Added to every leg that leaves a cluster, unless clusters are approached from the kerb's side.

A matrix cannot know from which way the truck came, so a route turns round at almost half of its stops. This is what
turning, or in a town driving round the block, takes on average over a tour's stops: see benchmarks.turning.
"""


@dataclass(frozen=True)
class Survey:
    place_id: str
    latitude: float
    longitude: float
    edition: str
    snap_m: float
    is_cut_off: bool
    is_connected: bool = True

    @property
    def is_off_map(self) -> bool:
        return self.snap_m > OFF_MAP_M


@dataclass(frozen=True)
class Coverage:
    """What is stored of some places. One that has moved since is in neither part."""

    rows: dict[str, int]
    """Their positions in the matrix."""
    surveys: dict[str, Survey]

    @property
    def imported(self) -> set[str]:
        return self.rows.keys() - self.surveys.keys()

    def knows(self, place: str) -> bool:
        return place in self.rows or place in self.surveys


def load_coverage(db: Connection, places: dict[str, Point]) -> Coverage:
    def is_current(place: str, latitude: float, longitude: float) -> bool:
        return place in places and is_same_place(places[place], (latitude, longitude))

    held = db.execute(select(*travel_rows.c["position", "place_id", "latitude", "longitude"]))
    named = ((name if row else DEPOT, row, point) for row, name, *point in held)
    return Coverage(
        {place: row for place, row, point in named if is_current(place, *point)},
        {
            row.place_id: Survey(**row._mapping)
            for row in db.execute(select(road_places))
            if is_current(row.place_id, row.latitude, row.longitude)
        },
    )


@dataclass(frozen=True)
class RoadState:
    kerb_side: bool = False
    updated_at: datetime | None = None
    error: str | None = None


def get_state(db: Connection) -> RoadState:
    row = db.execute(select(*road_state.c["kerb_side", "updated_at", "error", "error_message"])).first()
    return RoadState(row.kerb_side, row.updated_at, row.error_message or row.error) if row else RoadState()


def change_state(db: Connection, **changes: Any) -> None:
    db.execute(insert(road_state).values(id=1, **changes).on_conflict_do_update(index_elements=["id"], set_=changes))
