"""What goes into a policy, and what comes out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from app.core.city import City
from app.core.costs import UnitCosts
from app.core.forecast import Forecast
from app.core.notices import Notice
from app.core.settings import PolicySettings
from app.core.snapshot import Snapshot
from app.core.tariff import Tariff
from app.core.travel import Travel
from app.core.units import DAY_S, Bools, Floats, Ints


@dataclass(frozen=True)
class Trip:
    """One load, after ``rank`` breaks at the depot. It names what it holds, since the register may change."""

    day: date
    vehicle_id: str
    rank: int
    cluster_ids: tuple[str, ...]


Sketch = tuple[Trip, ...]
"""The coming days as one morning routed them together."""


@dataclass(frozen=True)
class LedgerEntry:
    """What one morning's routes left at risk in one fraction."""

    day: date
    fraction: str | None
    target: float
    visits: int
    overflows: float
    """Expected to begin before the next shift's services."""
    unavoidable: float
    """Those of them at clusters that overflow although they were emptied."""
    foreseen: float
    """The avoidable overflows that the policy counted on for a day, when it set the price."""
    busy: float
    """The share of its crews' hours that the routes took."""


Ledger = tuple[LedgerEntry, ...]
"""Of the last four weeks. Each plan hands it on to the next."""


@dataclass(frozen=True)
class Morning:
    """All that is known when a day is planned."""

    city: City
    travel: Travel
    day: date
    snapshot: Snapshot
    forecast: Forecast
    settings: PolicySettings
    sketch: Sketch = ()
    """That of an earlier morning, to go on from. It saves time, and binds nobody."""
    ledger: Ledger = ()
    costs: UnitCosts = field(default_factory=UnitCosts)

    @property
    def next_plan(self) -> int:
        """The planning time of the next working day: what is skipped today must last until then."""
        calendar = self.city.calendar
        return calendar.planning_time(calendar.next_working_day(self.day))

    @cached_property
    def next_plans(self) -> Floats:
        """For each cluster, that of the next working day with a vehicle for it."""
        return self.city.next_plans(self.day)

    @cached_property
    def risk(self) -> Floats:
        """The probability that a cluster skipped today overflows before the next shift."""
        return self.forecast.risk(self.next_plans)

    @property
    def targets(self) -> Floats:
        """The service level that each cluster's fraction asks for."""
        return np.array([self.settings.target_for(name) for name in self.city.fractions])[self.city.fraction_index]

    @property
    def max_wait_s(self) -> Floats:
        """The longest that each cluster may go without a service."""
        days = [self.settings.max_days_for(name) or np.inf for name in self.city.fractions]
        return DAY_S * np.array(days, dtype=float)[self.city.fraction_index]


@dataclass(frozen=True)
class Ahead:
    """What a policy knows of the coming working days, so that they can be routed together. Day 0 is today."""

    days: tuple[date, ...]
    weights: Floats
    """For each day, how much its routes count. The rest of what a visit costs is in ``cycles``."""
    cycles: Floats
    """Clusters by rows by ends: the cost of a cycle, in euros. Row 0 is the present one, and row s + 1 begins with a
    visit on day s. It ends with a visit on one of the days or, lastly, after them."""
    tariff: Tariff
    """In euros."""
    per_uneven_s2: float
    """The price of the square of the seconds by which a day's paid time lies outside ``level_s`` of the mean."""
    level_s: float
    pools: list[Ints]
    """The clusters that can share a load."""
    loads: Floats
    """Clusters by days by litres and kg: the room that a visit needs in the middle of the working day."""
    growth: float
    """The share of what they hold by its end that the visited clusters gather during the working day."""
    haul_m: Floats
    haul_s: Floats
    """For each cluster, a trip to its tip and back."""
    moments: Floats
    by_hour: Floats
    """Moments by clusters: what a visit costs in risk for being made then, and not at its best hour of today."""
    is_barred: Bools
    """From a visit today."""
    least: Floats
    """A prize of fewer euros is not worth routing."""

    def today_alone(self) -> "Ahead":
        """And at any hour."""
        return replace(
            self,
            days=self.days[:1],
            weights=self.weights[:1],
            cycles=self.cycles[:, :2, [0, -1]].copy(),
            loads=self.loads[:, :1],
            by_hour=0 * self.by_hour,
        )


@dataclass(frozen=True)
class Exposure:
    """What it takes to judge today's routes against the target."""

    usual_service: float
    """The moment of today's middle stop."""
    next_service: Floats
    """For each cluster, that of the next shift with a vehicle for it."""
    slips: float
    """The probability that a planned visit is not made."""
    usual_visits: Floats
    foreseen: Floats
    """For each fraction, a day's visits and avoidable overflows at today's price."""
    is_probing: Bools
    """For each fraction: whether it runs more risk on purpose, to learn what its clusters hold."""
    out_of_reach: Mapping[int, Notice]
    """By the position of each fraction whose price is held below what its target needs."""


@dataclass(frozen=True)
class Selection:
    """A policy's verdict on each cluster."""

    prize_m: Floats
    """The detour that a visit is worth, besides the time at the cluster. Among required clusters, it decides which
    go first if not all fit."""

    is_required: Bools

    deadline: Floats | None = None
    """The moment by which a service should start (infinity for none). It yields if it cannot be met."""

    not_before: Floats | None = None
    """The moment before which a service should not start (minus infinity for none). It yields likewise."""

    tariff: Tariff = field(default_factory=Tariff)
    """What routes cost, in the unit of the prizes."""

    leaves_at: Mapping[str, int] = field(default_factory=dict)
    """By vehicle: when a crew sets out at the earliest, as after a break if its clusters are best emptied late."""

    home_by: Mapping[str, int] | None = None
    """By vehicle: the crews that should go out, and when each should be back. It yields as a deadline does."""

    load_share: Floats | float = 1
    """Of what a cluster holds by the end of the working day, what a visit will find: less on an early trip."""

    ahead: Ahead | None = None

    exposure: Exposure | None = None
