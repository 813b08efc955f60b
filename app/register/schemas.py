"""The register's documents."""

from datetime import datetime
from typing import Annotated, Any, Self, TypeVar

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationError, model_validator

from app.base.errors import BrimError, describe
from app.base.fields import Code, Day, Latitude, Longitude, Moment, Schema, Text
from app.core.calendar import ClockTime, Weekday
from app.core.city import MAIN_DEPOT, Cluster, Site, SiteKind, Vehicle
from app.core.fractions import RESIDUAL
from app.register.settings_schema import CitySettings as CitySettings
from app.register.settings_schema import Depot as Depot
from app.wording.message import Message

Entry = TypeVar("Entry", bound=Schema)
Item = TypeVar("Item")

Choices = Annotated[
    list[Item],
    Field(max_length=1000),
    BeforeValidator(lambda items: [] if items is None else items),
    AfterValidator(lambda items: list(dict.fromkeys(items))),
]
"""Each item once. Null is the empty list."""


def revised(entry: Entry, change: Schema) -> Entry:
    """The entry with the fields that the change sets, checked as a whole."""
    fields = change.model_dump(exclude_unset=True, include=set(type(entry).model_fields))
    try:
        return entry.model_validate(entry.model_dump() | fields)
    except ValidationError as error:
        raise BrimError(describe(error.errors())) from None


def _core_fields(entry: Schema) -> dict[str, Any]:
    fields = entry.model_dump(exclude={"name", "container_ids", "container_litres", "is_active"})
    return {name: tuple(value) if isinstance(value, list) else value for name, value in fields.items()}


class ClusterIn(Schema):
    """A cluster as a planner enters it."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"id": "G017", "latitude": 53.227, "longitude": 6.5786, "containers": 2, "capacity_litres": 8000}
            ]
        }
    )

    id: Code
    name: Text = ""
    latitude: Latitude
    longitude: Longitude
    containers: int = Field(1, ge=1, le=100)
    capacity_litres: float = Field(ge=50, le=1_000_000)
    """Of all its containers together."""
    container_ids: list[Code] = Field([], max_length=100)
    """The codes by which card readers name its containers."""
    earliest_service: ClockTime | None = None
    latest_service: ClockTime | None = None
    """A service must start by this local time."""
    correction_factor: float = Field(1, ge=0.1, le=10)
    """Only the baseline policy uses it."""
    is_active: bool = True
    """False takes it out of service and keeps its history."""
    fraction: Code | None = None
    """The waste that it holds, such as paper. A place with three fractions is three clusters."""
    lift: Code | None = None
    """The hook or system that lifting it needs. Null suits every vehicle."""
    container_litres: dict[Code, Annotated[float, Field(ge=50, le=1_000_000)]] = Field({}, max_length=100)
    """The capacity of those of its containers for which it is known. It weighs their sensors' readings."""

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.earliest_service and self.latest_service and self.earliest_service > self.latest_service:
            raise ValueError(Message("hours_reversed"))
        return self

    def to_core(self) -> Cluster:
        return Cluster(**_core_fields(self))


class ClusterChange(Schema):
    """Only the fields that are given change."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"containers": 3, "capacity_litres": 13000}]})

    name: Text | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    containers: int | None = None
    capacity_litres: float | None = None
    container_ids: list[Code] | None = None
    earliest_service: ClockTime | None = None
    latest_service: ClockTime | None = None
    correction_factor: float | None = None
    is_active: bool | None = None
    fraction: Code | None = None
    lift: Code | None = None
    container_litres: dict[Code, float] | None = None
    effective_at: Moment | None = None
    """Since when a new size or state holds; by default now. An early date corrects a size that was entered wrongly."""


class FractionIn(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"fraction": "residual"}]})

    fraction: Code = RESIDUAL


class FractionGiven(BaseModel):
    clusters: int = Field(description="How many had none.")


class ClusterOut(ClusterIn):
    deposits_since_service: int
    last_service: datetime | None


class ClusterPage(BaseModel):
    items: list[ClusterOut]
    next: str | None = Field(description="The cursor of the next page, or null on the last.")


class VehicleIn(Schema):
    """A truck with its crew. A limit that is null, or a list that is empty, allows everything."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"id": "1", "name": "Crane truck", "capacity_litres": 90000}]}
    )

    id: Code
    name: Text = ""
    capacity_litres: float | None = Field(None, ge=1000, le=10_000_000)
    """Waste as it lies in the containers, before compaction."""
    is_active: bool = True
    payload_kg: float | None = Field(None, ge=100, le=1_000_000)
    depot: Code = MAIN_DEPOT
    """The site where its day starts and ends."""
    start: ClockTime | None = None
    end: ClockTime | None = None
    """Its own hours, in place of the shift's. An afternoon shift is a vehicle with later hours."""
    fractions: Choices[Code] = []
    """It carries one of them between two unloadings."""
    lifts: Choices[Code] = []
    working_days: Choices[Weekday] = []
    """Those of the shift's working days on which it drives."""
    days_out_of_service: Choices[Day] = []

    @model_validator(mode="after")
    def _check_hours(self) -> Self:
        if self.start and self.end and self.start >= self.end:
            raise ValueError(Message("vehicle_ends_first"))
        return self

    def to_core(self) -> Vehicle:
        return Vehicle(**_core_fields(self))


class VehicleChange(Schema):
    """Only the fields that are given change."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"is_active": False}]})

    name: Text | None = None
    capacity_litres: float | None = None
    is_active: bool | None = None
    payload_kg: float | None = None
    depot: Code | None = None
    start: ClockTime | None = None
    end: ClockTime | None = None
    fractions: list[Code] | None = None
    lifts: list[Code] | None = None
    working_days: list[Weekday] | None = None
    days_out_of_service: list[Day] | None = None


class VehicleList(BaseModel):
    items: list[VehicleIn]


class SiteIn(Schema):
    """A depot, where vehicles start and end their day, or a tip, where they unload."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"id": "incinerator", "kind": "tip", "latitude": 53.21, "longitude": 6.65, "minutes": 20}]
        }
    )

    id: Code
    """The main depot is the site "depot"."""
    name: Text = ""
    kind: SiteKind
    latitude: Latitude
    longitude: Longitude
    minutes: float | None = Field(None, ge=0, le=240)
    """How long unloading takes at a tip. Null means the shift's minutes_per_tip."""
    opens: ClockTime | None = None
    closes: ClockTime | None = None
    """Unloading must start within these hours."""
    fractions: Choices[Code] = []
    """Those that a tip takes. Empty means all."""
    is_active: bool = True

    @model_validator(mode="after")
    def _check_kind(self) -> Self:
        if self.opens and self.closes and self.opens >= self.closes:
            raise ValueError(Message("tip_closes_first"))
        if self.kind == "depot" and (self.minutes is not None or self.opens or self.closes or self.fractions):
            raise ValueError(Message("not_a_tip"))
        if self.id == MAIN_DEPOT and (self.kind != "depot" or self.name or not self.is_active):
            raise ValueError(Message("main_depot_fixed"))
        return self

    def to_core(self) -> Site:
        return Site(**_core_fields(self))


class SiteChange(Schema):
    """Only the fields that are given change."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"closes": "15:00"}]})

    name: Text | None = None
    kind: SiteKind | None = None
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    minutes: float | None = None
    opens: ClockTime | None = None
    closes: ClockTime | None = None
    fractions: list[Code] | None = None
    is_active: bool | None = None


class SiteList(BaseModel):
    items: list[SiteIn]
