"""The road network and the state of the travel matrix, as documents."""

from datetime import datetime
from typing import Literal

from pydantic import ConfigDict, Field

from app.base.documents import Document, NoticeOut, Said
from app.core.calendar import Parameters


class Truck(Parameters):
    """The largest vehicle of the fleet, loaded."""

    height_m: float = Field(3.8, ge=1, le=6)
    width_m: float = Field(2.5, ge=1, le=4)
    weight_t: float = Field(26, ge=0.5, le=100)
    speed_kmh: float = Field(80, ge=5, le=130)
    """Its top speed."""
    length_m: float = Field(10, ge=2, le=30)
    axle_load_t: float | None = Field(None, ge=0.25, le=30)
    """On its heaviest axle. Null means two thirds of its weight, and at most 11.5 t."""


class Network(Document):
    """What `brim roads build` made."""

    id: str
    """The same for the same extract, truck and programs."""
    extract: str
    truck: Truck
    built_at: datetime


class RoadsStatus(Document):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {
                    "summary": "Travel: 851 of 851 places are in the matrix, from the router at http://osrm:5000.",
                    "problem": None,
                    "router": "url",
                    "network": None,
                    "kerb_side": False,
                    "matrix": "roads",
                    "num_places": 851,
                    "num_estimated": 0,
                    "updated_at": "2025-03-03T06:43:00+01:00",
                    "notices": [],
                }
            ]
        }
    )

    summary: str
    problem: Said | None
    """Why the router cannot be used, or could not at the last attempt."""
    router: Literal["own", "url", "none"]
    network: Network | None
    """Only for Brim's own router."""
    kerb_side: bool
    matrix: Literal["none", "imported", "roads", "mixed"]
    """Mixed is a scenario's matrix to which the router has added places."""
    num_places: int
    """The sites and clusters in service."""
    num_estimated: int
    """Those whose travel is estimated from straight lines."""
    updated_at: datetime | None
    """When the router last added to the matrix."""
    notices: list[NoticeOut]
    """Every place that is unreachable, far from a road or off the map."""
