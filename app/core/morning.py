"""What goes into a policy, and what comes out."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property

import numpy as np

from app.core.city import City, Vehicle
from app.core.costs import UnitCosts
from app.core.crews.familiar import Driven
from app.core.forecast import Forecast
from app.core.obstacles import Obstacle, find_obstacles
from app.core.settings import PolicySettings
from app.core.snapshot import RATE_DAYS, Snapshot
from app.core.tariff import Tariff
from app.core.travel import Travel
from app.core.units import DAY_S, Bools, Floats

NEVER = 1e8
"""The cost of a visit that may not be made, in euros: more than any risk."""


@dataclass(frozen=True)
class Trip:
    """One load, after ``rank`` breaks at the depot. It names what it holds, since the register may change."""

    day: date
    vehicle_id: str
    rank: int
    cluster_ids: tuple[str, ...]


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
    """The avoidable overflows that the price foresaw for so many visits."""
    busy: float
    """The share of its crews' hours that the routes took."""


Ledger = tuple[LedgerEntry, ...]
"""Each plan hands it on to the next."""


def recent(ledger: Iterable[LedgerEntry], day: date) -> Ledger:
    """The entries of the four weeks before a day."""
    return tuple(entry for entry in ledger if 0 < (day - entry.day).days < RATE_DAYS)


@dataclass(frozen=True)
class Morning:
    """All that is known when a day is planned."""

    city: City
    travel: Travel
    day: date
    snapshot: Snapshot
    forecast: Forecast
    settings: PolicySettings
    trips: tuple[Trip, ...] = ()
    """An earlier morning's multi-day plan, as a warm start. It saves time, and binds nobody."""
    ledger: Ledger = ()
    costs: UnitCosts = field(default_factory=UnitCosts)
    driven: Driven = field(default_factory=dict)
    taken_out: tuple[Vehicle, ...] = ()
    """Vehicles that the town has, but that a planner took out of this day. They are not in ``city``."""

    @cached_property
    def obstacles(self) -> list[Obstacle]:
        """A vehicle that is out for a day is no fault of the register."""
        return find_obstacles(replace(self.city, vehicles=(*self.city.vehicles, *self.taken_out)))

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

    @cached_property
    def max_wait_s(self) -> Floats:
        """The longest that each cluster may go without a service."""
        days = [self.settings.max_days_for(name) or np.inf for name in self.city.fractions]
        return DAY_S * np.array(days, dtype=float)[self.city.fraction_index]


@dataclass(frozen=True)
class Waiting:
    """What it takes to route the coming working days together. Day 0 is today, and costs are in euros."""

    days: tuple[date, ...]
    cycles: Floats
    """Clusters by rows by ends: what it costs to wait so long. Row 0 is the present cycle, and row s + 1 begins with a
    visit on day s. It ends with a visit on one of the days or, lastly, after them."""
    visit: Floats
    """For each cluster, the usual cost of a visit."""
    haul: Floats
    """Clusters by days: the haul that a visit takes care of."""
    work_s: Floats
    """For each cluster, what a usual visit takes."""
    crews: float
    """On a usual day."""
    loads: Floats
    """Clusters by days by litres and kg: the room that a visit needs in the middle of the working day."""
    growth: float
    """The share of that load which comes in during the working day."""
    moments: Floats
    by_hour: Floats
    """Moments by clusters: what a visit costs in risk for being made then, and not at its best hour of today."""
    least: Floats
    """A smaller prize is not worth routing."""

    def without_today(self, clusters: list[int]) -> "Waiting":
        cycles = self.cycles.copy()
        cycles[clusters, 0, 0] += NEVER
        return replace(self, cycles=cycles)

    def today_alone(self) -> "Waiting":
        """And at any hour."""
        return replace(
            self,
            days=self.days[:1],
            cycles=self.cycles[:, :2, [0, -1]].copy(),
            haul=self.haul[:, :1],
            loads=self.loads[:, :1],
            by_hour=0 * self.by_hour,
        )


@dataclass(frozen=True)
class Price:
    """Of an overflow in one fraction."""

    euros: float
    visits: float
    """A day, at this price."""
    foreseen: float
    """The share of them that should find an avoidable overflow."""
    expected: float
    """The share that should find any overflow, by what the ledger has seen of such forecasts."""
    is_held: bool
    """Below what the target needs, since that would take too many visits."""


@dataclass(frozen=True)
class Exposure:
    """What it takes to judge today's routes against the target."""

    usual_service: float
    """The moment of today's usual stop."""
    next_service: Floats
    """For each cluster, that of the next shift with a vehicle for it."""
    slips: float
    """The probability that a planned visit is not made."""
    prices: tuple[Price, ...]
    """By fraction."""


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

    waiting: Waiting | None = None

    exposure: Exposure | None = None
