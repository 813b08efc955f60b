"""Plans as they are asked for, stored and served."""

import datetime as dt
from typing import Annotated, Literal
from uuid import UUID

from pydantic import ConfigDict, Field

from app.base.documents import Document, NoticeOut, Said
from app.base.fields import Code, Day, Schema
from app.base.status import Status
from app.core.morning import LedgerEntry, Trip
from app.core.routing.routes import StopKind
from app.core.settings import Estimator, Policy
from app.core.unserved import Cause
from app.register.schemas import CitySettings, SiteIn, VehicleIn

Origin = Literal["scheduled", "manual", "edit", "replan"]


MakeRoom = Literal["drop", "overtime"]

MAX_OVERTIME_MINUTES = 120
Overtime = Annotated[dict[Code, Annotated[int, Field(ge=1, le=MAX_OVERTIME_MINUTES)]], Field(max_length=1000)]


class Wishes(Schema):
    """A planner's wishes for one day."""

    require: list[Code] = Field([], max_length=10_000)
    exclude: list[Code] = Field([], max_length=10_000)
    without_vehicles: list[Code] = Field([], max_length=1000)
    overtime: Overtime = {}
    """By vehicle, the minutes by which it may be back after its hours."""


class PlanRequest(Wishes):
    """What is left out comes from the settings."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"date": "2025-03-03", "policy": "isr", "time_limit": 10}]}
    )

    date: Day | Literal["today"]
    policy: Policy | None = None
    estimator: Estimator | None = None
    time_limit: float | None = Field(None, gt=0, le=3600)
    seed: int | None = Field(None, ge=0, lt=2**31)
    draft: bool = False
    """A draft shows its change from the plan in force, and comes into force only when it is accepted."""
    fresh: bool = False
    """Chooses every stop anew. Otherwise, wishes for a day that is not over repair its plan in force."""


class StoredRequest(PlanRequest):
    follows: UUID | None = None
    """The version of which a replan was asked."""


class StopOut(Document):
    kind: StopKind
    start: dt.datetime
    end: dt.datetime
    latitude: float
    longitude: float
    cluster_id: str | None = None
    name: str | None = None
    containers: int | None = None
    overflow_probability: float | None = None
    """Of overflowing before the next shift, had it been skipped."""
    risk_on_arrival: float | None = None
    """The probability that the driver finds it overflowing."""
    expected_fill: float | None = None
    site_id: str | None = None
    """The depot or tip. A break on the road has none, and is at the stop before."""
    fraction: str | None = None
    """Of the cluster, or of what is unloaded."""
    expected_litres: float | None = None
    expected_kg: float | None = None
    """What a service adds to the load."""
    load_litres: float | None = None
    load_kg: float | None = None
    """What the vehicle is expected to carry when it leaves this stop."""
    added_at: dt.datetime | None = None
    """When a planner added it by hand. Reports from before then do not finish it."""


class RouteOut(Document):
    vehicle_id: str
    distance_m: int
    stops: list[StopOut]
    geometry: str | None = None
    """The roads as an encoded polyline of precision 5; null where only the stops are known."""


class UnservedOut(Document):
    cluster_id: str
    overflow_probability: float
    reason: str
    cause: Cause
    is_required: bool


class Asked(Document):
    """One thing that a planner asked for."""

    action: Literal["require", "exclude", "move", "remove_vehicle", "restore_vehicle"]
    cluster_id: str | None = None
    vehicle_id: str | None = None
    """For a cluster, the vehicle that gets or loses it."""


class RouteFigures(Document):
    num_stops: int
    distance_m: int
    home_at: dt.datetime | None
    """Null for a vehicle that has no route, or was taken out."""


class VehicleChange(Document):
    vehicle_id: str
    is_changed: bool
    """Whether it has other stops, or another order."""
    added: list[str]
    removed: list[str]
    before: RouteFigures
    after: RouteFigures


class Change(Document):
    """This version minus the one that it is based on."""

    distance_m: int
    expected_overflows: float
    added: list[str]
    removed: list[str]
    asked: list[Asked] = []
    vehicles: list[VehicleChange] = []
    """Each that has a route in either version. In every list, what was asked for comes first."""


class OtherWay(Document):
    """The same edits on a full shift, with room made differently. To get it, post ``edits`` and ``make_room``."""

    plan_id: UUID
    """The plan to post them to."""
    edits: list[dict[str, str | None]]
    make_room: MakeRoom
    dropped: list[str]
    overtime: dict[str, int]
    """The minutes that it adds, by vehicle."""


class Totals(Document):
    """Of a plan, or of one fraction's part in it."""

    distance_m: int = 0
    num_stops: int = 0
    route_hours: float = 0
    """Of all vehicles together, breaks included."""
    expected_overflows: float = 0
    """Before the next shift, among the clusters that the plan leaves out."""
    work_hours: float = 0
    """Driving, service and unloading. 0 in a plan of 1.0.0."""


class Summary(Totals):
    """Zero until the plan is done."""

    by_fraction: dict[str, Totals] = {}
    """Clusters without a fraction count as residual. Empty in a plan of 1.0.0."""
    is_fallback: bool = False
    travel: Literal["matrix", "partly_estimated", "estimated"] | None = None
    seconds: float = 0
    solver_seconds: float = 0


class Outcome(Document):
    routes: list[RouteOut] = []
    unserved: list[UnservedOut] = []
    warnings: list[str] = []
    notices: list[NoticeOut] = []
    """The warnings with their kind and cluster."""
    faults: list[NoticeOut] = []
    """The rules that an edit breaks. A draft with faults cannot be accepted."""
    change: Change | None = None
    other_way: OtherWay | None = None


class PlanVersion(Summary):
    id: UUID
    date: dt.date
    version: int
    status: Status
    origin: Origin
    policy: Policy
    estimator: Estimator
    wishes: Wishes
    based_on: UUID | None
    created_by: str
    created_at: dt.datetime
    finished_at: dt.datetime | None
    accepted_at: dt.datetime | None
    """Null for a draft. The highest accepted version is in force."""
    error: Said | None


class PlanOut(Outcome, PlanVersion):
    pass


class Versions(Document):
    items: list[PlanVersion]


class ClusterInput(Document):
    """What was known and decided for one cluster."""

    id: str
    capacity_litres: float
    last_service: dt.datetime | None
    deposits_since_service: int
    expected_deposits: float
    """Until the next shift."""
    litres_per_deposit: float
    deviation_litres: float
    fill: float
    """Expected when the shift starts."""
    next_fill: float
    """Expected at the next shift, if it is skipped."""
    load_litres: float
    load_kg: float = 0
    reserved_litres: float | None = None
    reserved_kg: float | None = None
    """The room left for it on a vehicle: its expected load, and a margin for what the forecast does not know."""
    load_share: float = 1
    """These loads are this share of what it holds by the end of the working day: less, if it is on an early trip."""
    risk_at_start: float
    risk_at_end: float
    """The probabilities of overflowing by the start and by the end of this shift."""
    overflow_probability: float
    prize_m: float
    is_required: bool
    not_before: dt.datetime | None = None
    deadline: dt.datetime | None = None
    """The hours between which the policy would like a service to start."""


class PlanInputs(Document):
    """All that the plan was made from, besides travel."""

    as_of: dt.datetime
    """Events dated before this were used."""
    risk_until: dt.datetime
    seed: int
    brim_version: str
    settings: CitySettings
    overridden: list[str] = ["policy", "estimator"]
    """Which of these two the request chose otherwise than the settings. Both in a plan from before this was kept."""
    vehicles: dict[str, float | None]
    """The capacity in litres of each available vehicle."""
    fleet: list[VehicleIn] | None = None
    sites: list[SiteIn] | None = None
    """The vehicles, and the sites besides the main depot, without their names. Null in a plan of 1.0.0."""
    clusters: list[ClusterInput]
    sketch: list[Trip] = []
    """The multi-day plan, which gave the prizes. The next morning goes on from it."""
    ledger: list[LedgerEntry] = []
    """Of this plan and those of the four weeks before. It steers the next morning's price of an overflow."""
