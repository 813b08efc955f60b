import datetime as dt
from typing import Annotated, Literal
from uuid import UUID

from pydantic import BaseModel, ConfigDict, Field, SkipValidation

from app.base.documents import Document, NoticeOut
from app.base.fields import Code, Schema, Text
from app.events.schemas import Event, Fill, SkipReason, batch_example
from app.plans.schemas import MakeRoom, Overtime, StopOut


class Require(Schema):
    """Adds a cluster at its cheapest place that still lies ahead: also the way to insert an urgent stop."""

    action: Literal["require"]
    cluster_id: Code


class Exclude(Schema):
    """Takes a cluster out of the day."""

    action: Literal["exclude"]
    cluster_id: Code


class Move(Schema):
    """Puts a cluster on a vehicle: just before another of its stops, or else at the cheapest place."""

    action: Literal["move"]
    cluster_id: Code
    vehicle_id: Code
    before_cluster_id: Code | None = None


class RemoveVehicle(Schema):
    """Shares those of a vehicle's open stops that cannot wait among the others, as far as they fit."""

    action: Literal["remove_vehicle"]
    vehicle_id: Code


class Refit(Schema):
    """Only what every edit does: fits the open stops to the register and the drivers' reports as they are now."""

    action: Literal["refit"]


Edit = Annotated[Require | Exclude | Move | RemoveVehicle | Refit, Field(discriminator="action")]


class Edits(Schema):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"edits": [{"action": "require", "cluster_id": "G017"}]}]}
    )

    edits: list[Edit] = Field(min_length=1, max_length=100)
    make_room: MakeRoom = "drop"
    """On a full shift: drop the least needed stops, or allow overtime. If one way fails, the other is used."""


class Replan(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"without_vehicles": ["2"], "time_limit": 10}]})

    without_vehicles: list[Code] | None = Field(None, max_length=1000)
    """All that are out, such as one that broke down. By default, those that were out already."""
    require: list[Code] = Field([], max_length=10_000)
    exclude: list[Code] = Field([], max_length=10_000)
    """Both add to what the plan requires and excludes already."""
    overtime: Overtime | None = None
    """By vehicle, the minutes by which it may be back after its hours. By default, as in the plan."""
    fresh: bool = False
    """Chooses and routes all open stops anew. An empty request does so too, if the planning settings have changed."""
    time_limit: float = Field(10, gt=0, le=3600)


class Outdated(NoticeOut):
    """A change under the plan in force. To draft its repair, post whichever of the last two it has to that route."""

    vehicle_id: str | None = None
    edits: Edits | None = None
    replan: Replan | None = None


class StopOutcome(Schema):
    """What a route sheet says of one stop. Without a ``reason`` it was emptied."""

    cluster_id: Code
    reason: SkipReason | None = None
    """Why it was not emptied."""
    note: Text = ""
    overflow: bool | None = None
    fill: Fill | None = None


class Driven(Schema):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"vehicle_id": "1", "exceptions": [{"cluster_id": "G017", "reason": "blocked"}]}]
        }
    )

    vehicle_id: Code
    exceptions: list[StopOutcome] = Field([], max_length=1000)


LoadState = Literal["full", "unloaded", "not_full"]


class LoadReport(Event):
    """A driver's word on the truck. ``not_full`` takes back a ``full``."""

    vehicle_id: Code
    state: LoadState
    site_id: Code | None = None
    """Where it unloads."""


class LoadReports(BaseModel):
    model_config = batch_example(id="f27c1", vehicle_id="1", at="2025-03-03T09:15", state="full")
    events: list[SkipValidation[LoadReport]] = Field(max_length=1000)


class Breakdown(Event):
    """A driver's word that the truck cannot go on. ``repaired`` takes it back."""

    vehicle_id: Code
    state: Literal["broken_down", "repaired"] = "broken_down"
    note: Text = ""


class Breakdowns(BaseModel):
    model_config = batch_example(id="b40e2", vehicle_id="1", at="2025-03-03T09:15", state="broken_down")
    events: list[SkipValidation[Breakdown]] = Field(max_length=1000)


class Report(Document):
    id: str
    """The event's, to retract it by."""
    at: dt.datetime
    overflow: bool | None = None
    fill: float | None = None
    reason: SkipReason | None = None
    """Why it could not be emptied."""
    note: str = ""
    basis: Literal["reported", "planned", "assumed"] = "reported"
    """``planned``: a planner ticked off the route. ``assumed``: crews here never report. Both have the planned time."""


class StopProgress(StopOut):
    status: Literal["open", "served", "skipped"] | None
    """Null for the depot, a break and a tip."""
    report: Report | None
    is_retired: bool = False
    """Still open, but its cluster has gone out of service since the plan was made. Drivers pass it by."""


class Place(Document):
    site_id: str
    name: str
    latitude: float
    longitude: float


class Load(Document):
    """A truck's load, as far as its driver has told."""

    is_full: bool
    unloaded_at: dt.datetime | None
    tip: Place | None
    """Where to go if it is full now."""


class RouteProgress(Document):
    vehicle_id: str
    num_stops: int
    num_served: int
    num_skipped: int
    delay_minutes: int | None
    """At the latest report; negative when ahead of the plan."""
    stops: list[StopProgress]
    load: Load | None = None
    """Null for a vehicle that never needs to unload on the way."""

    @property
    def services(self) -> list[StopProgress]:
        return [stop for stop in self.stops if stop.status]

    @property
    def open_stops(self) -> list[StopProgress]:
        return [stop for stop in self.stops if stop.status == "open"]


class Progress(Document):
    plan_id: UUID
    date: dt.date
    version: int
    routes: list[RouteProgress]
    vehicles_out: list[str] = []
    """Those that a planner took out of this day, or that are out of service on it."""
    breakdowns: list[Breakdown] = []
    """For each vehicle that broke down on this day, its driver's latest word."""
    fractions: list[str] = []
    """Those that the town collects. Where there are several, a stop should be shown with its own."""
    outdated: list[Outdated] = []
    """What has changed under this plan; empty if nothing."""

    @property
    def broken_down(self) -> list[str]:
        return [report.vehicle_id for report in self.breakdowns if report.state == "broken_down"]

    @property
    def has_reports(self) -> bool:
        return any(route.num_served or route.num_skipped for route in self.routes)
