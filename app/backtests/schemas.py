"""A backtest as it is read back."""

from datetime import date, datetime
from typing import Literal
from uuid import UUID

from pydantic import BaseModel, ConfigDict, JsonValue

from app.backtests.request import Choices, Study
from app.base.documents import NoticeOut, Said
from app.base.status import Status
from app.core.costs import UnitCosts
from app.core.settings import Policy
from simulation.curve import Miss
from simulation.worlds import WorldName

CAVEATS = ("unlimited_vehicles", "unloads_at_depot", "other_prices")
"""The kinds of note that belong beside a result's headline."""


class _Document(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True)


class Findings(_Document):
    service_level: float
    """The share of services that find the cluster at most full; 1 without any service."""
    fill_level: float
    """At service, as a share of capacity."""
    overflows: float
    """Services that found one, in all."""
    overflow_litres: float
    """The mean excess of an overflow; 0 with none."""
    unserviced: float
    """Clusters without a service."""
    overflow_hours: float
    """A day, summed over clusters, serviced or not."""


class _Effort(_Document):
    distance_km: float
    """A day, over all days, worked or not."""
    route_hours: float
    """A route, with its breaks."""
    work_hours: float
    """A day: all vehicles, driving and service."""
    overtime_hours: float
    """A day, after the vehicles' hours: from the published baseline's breaks, or from unplanned unloadings."""
    unplanned_unloadings: float | None = None
    """A day: how often a truck met more than it had room for. Null in a result of 1.0.0."""
    routes: float
    clusters: float
    """Services a day."""


class MeasuresOut(Findings, _Effort):
    """Simulated, over the measured days; with several seeds, the mean."""

    strict_service_level: float
    """Also counts each cluster that is left overflowing at the end as a failed service."""
    full_mornings: float | None = None
    """Each cluster counts once for each morning on which it is overflowing, in all. Null in a result of 1.0.0."""
    deposits: float
    """A day."""
    fallback_plans: float
    """Days on which the solver failed, in all."""
    tonnes: float | None = None
    """Collected a day. Null in a result of 1.0.0."""
    cost_euros: float
    co2_kg: float
    """These two are a day, at the prices that are set now."""
    paid_hours: float
    """A day: all crews, each from its leaving to its return."""
    crews: float | None = None
    """Sent out, a working day."""
    most_crews: float | None = None
    """On the busiest day."""
    warned_share: float | None = None
    """Of the working days, those whose plan said that the target would be missed. These three are null up to 1.1.0."""


class IntervalOut(_Document):
    """A 95% confidence interval over the seeds. One seed gives no bounds."""

    mean: float
    low: float | None
    high: float | None


class DifferenceOut(IntervalOut):
    is_clear: bool
    """False if it cannot be told from zero. With one seed, that goes by how it varies over the weeks or days."""


class RunOut(_Document):
    seed: int
    status: Status
    progress: float
    worker: str | None
    """The host and process that took it last."""
    attempts: int
    measures: MeasuresOut | None


class VariantOut(_Document):
    """Its figures cover the runs that are done so far."""

    label: str
    settings: Choices
    measures: MeasuresOut | None
    intervals: dict[str, IntervalOut]
    differences: dict[str, DifferenceOut]
    """This variant minus the first, seed by seed. Empty for the first."""
    against_practice: dict[str, DifferenceOut] = {}
    """Likewise, minus the town's own practice. Empty without that."""
    runs: list[RunOut]


class Cheapest(_Document):
    service_level: float
    """The one that was asked for. It is held against the strict service level."""
    label: str | None
    """Null if no variant reaches it."""
    is_certain: bool
    """Whether its whole confidence interval reaches it too."""


class Cost(_Document):
    """A point on the curve of cost against service."""

    cost_euros: float
    distance_km: float
    paid_hours: float
    work_hours: float
    clusters: float
    co2_kg: float
    """These six are a day."""
    crews: float | None = None
    """Sent out, a working day."""
    most_crews: float | None = None
    """On the busiest day. These two are null in a result up to 1.1.0."""
    full_mornings: float
    """In all."""
    service_level: float
    unclear: list[str] = []
    """The measures whose difference from the curve's reference cannot be told from zero."""


class CurvePoint(Cost):
    label: str
    """Of its variant."""
    target_service_level: float | None
    """For lookahead."""
    miss: Miss | None = None
    """``out_of_reach``: it fell short of that target, and at least half of its plans said that it would.

    ``missed``: without that warning, it had over 1.5 times the overflows that the target allows.
    """


class SmallerFleet(CurvePoint):
    """A point that was run again with fewer vehicles."""

    vehicles: int
    without_vehicles: list[str]
    holds: bool
    """Whether it still has no more full mornings than the town's own practice."""


class Fleet(_Document):
    target_service_level: float
    """The cheapest that was as good as the town's own practice, at the prices of the runs."""
    vehicles: int
    """The fewest that were seen to give that service, without a reserve."""
    own_practice: int
    """The crews on the busiest day of the town's own practice."""
    tried: list[SmallerFleet]


class CurveLine(_Document):
    policy: Policy
    points: list[CurvePoint]
    """From the least careful setting up. For threshold, only those with the gap between its levels that was tuned."""
    at_equal_service: Cost | None
    """With as many full mornings as the reference, read between the two nearest points.

    It is the cheapest point itself if even that has fewer, and null if every point has more.
    """


class Curve(_Document):
    reference: CurvePoint
    """The town's own practice. Without that, the middle point of the first policy."""
    lines: list[CurveLine]
    suggested_target: float | None
    """Of lookahead's cheapest point that has no more full mornings than the reference."""
    recorded_reference: CurvePoint | None = None
    """The backtest's ``recorded_practice``."""
    fleet: Fleet | None = None
    """Null without the town's own practice, or without a point of lookahead that is as good."""
    conclusions: list[NoticeOut] = []
    """What a reader should know first."""

    @property
    def main_line(self) -> CurveLine:
        """The one that the headline is of."""
        return next((line for line in self.lines if line.policy == "lookahead"), self.lines[0])


class Actual(_Document):
    """What was reported on the measured days of a replay."""

    services: int
    clusters: float
    """Services a day."""
    overflows: int
    overflow_reports: int
    """Services of which it is known whether they found an overflow."""
    service_level: float | None
    """Among those."""
    fill_level: float | None
    """Among the services with a fill report."""
    planned_days: int
    distance_km: float | None
    """A day, from the plans that crews were given. A working day without a plan counts as an average one."""

    @property
    def is_telling(self) -> bool:
        """Whether it says more than the replay of the town's own emptyings does."""
        return bool(self.planned_days or self.overflow_reports or self.fill_level is not None)


class BacktestHead(_Document):
    id: UUID
    name: str
    study: Study | None = None
    status: Status
    progress: float
    """From 0 to 1."""
    seconds_left: float | None
    """An estimate, while runs are under way."""
    error: Said | None
    created_at: datetime
    created_by: str
    finished_at: datetime | None
    city: str
    source: Literal["scenario", "replay", "future"]
    world: WorldName
    start: date
    """The first measured day."""
    days: int
    warmup: int
    seeds: list[int]
    labels: list[str]
    """Of the variants."""

    @property
    def has_world(self) -> bool:
        """On the stored history, the world paper adds nothing to what the records say."""
        return self.source == "scenario" or self.world != "paper"


class BacktestOut(BacktestHead):
    verdict: Said | None = None
    """The outcome in a sentence, once it is done. Null for advice, and with nothing to compare."""
    measures: MeasuresOut | None
    """Of the first variant, once the backtest is done."""
    variants: list[VariantOut]
    frontier: list[str]
    """The variants that none beats on both distance and strict service level, the shortest first."""
    cheapest: Cheapest | None
    practice: VariantOut | None = None
    """In a replay: the town's own emptyings, meeting the same inflow and routed by the same solver."""
    recorded_practice: VariantOut | None = None
    """Where over 3% of those emptyings are inferred: the effort without them, and the service of ``practice``."""
    curve: Curve | None = None
    """For the study ``curve``, once it is done."""
    actual: Actual | None
    notes: list[NoticeOut]
    """What a reader must know to judge the figures."""
    request: dict[str, object]
    """As it was given. Send it again to repeat the backtest."""
    costs: UnitCosts
    """The prices behind its euros and CO₂."""

    @property
    def compared(self) -> list[VariantOut]:
        return [*self.variants, *([self.practice] if self.practice else [])]


class Compared(_Document):
    backtest: BacktestHead
    label: str
    """Of the variant that is compared."""
    labels: list[str]
    """Of all that could be, the town's own practice included."""
    seeds: list[int]
    """Those that count in this comparison."""
    intervals: dict[str, IntervalOut]
    """Of the measures that both backtests have."""


class SetupDifference(_Document):
    setting: list[str]
    """Its path, such as ["policy"] or ["fleet", "3", "payload_kg"]."""
    first: JsonValue
    second: JsonValue
    """For a vehicle or site that only one of them has, whether it is there."""


class Comparison(_Document):
    verdict: Said
    """The outcome in a sentence."""
    first: Compared
    second: Compared
    differences: dict[str, DifferenceOut]
    """The second minus the first."""
    is_paired: bool
    """Whether they are taken seed by seed, which needs the same clusters, and days and seeds in common."""
    start: date | None
    """The first of the days that both measured, to which all figures are cut. Null if they share too few."""
    days: int
    """That totals, such as overflows, are over."""
    setup_differences: list[SetupDifference]
    knows_register: bool
    """Whether those cover the fleet, sites, shift and containers too. A backtest of 1.0.0 did not keep them."""
    costs: UnitCosts


class BacktestList(_Document):
    items: list[BacktestHead]


class DayOut(MeasuresOut):
    """``unserviced`` counts from the first measured day."""

    variant: str
    date: date


class Place(_Document):
    cluster_id: str
    name: str
    latitude: float
    longitude: float


LeftOutReason = Literal["no_evidence", "dead_sensor", "holes", "unservable"]


class LeftOut(Place):
    """A cluster that neither the policies nor the town's own practice were played on."""

    reason: LeftOutReason


class ClusterResult(Findings, Place):
    variant: str
    services: float


class DayList(_Document):
    items: list[DayOut]


class ClusterResults(_Document):
    items: list[ClusterResult]
    left_out: list[LeftOut] = []


class ScenarioList(_Document):
    items: list[str]
