"""Advice as it is asked for and read back."""

from datetime import date, datetime
from uuid import UUID

from pydantic import ConfigDict, Field

from app.base.documents import Document, NoticeOut, Said
from app.base.fields import Schema
from app.base.status import Status
from app.core.costs import UnitCosts
from app.core.prices import MOST_EUROS, Prices
from simulation.advice.findings import Kind
from simulation.advice.ranking import Verdict


class Stakes(Schema):
    """These replace the settings' ``prices``."""

    budget_euros: float | None = Field(None, ge=0, le=MOST_EUROS)
    overflow_euros: float | None = Field(None, ge=0, le=MOST_EUROS)

    def applied_to(self, prices: Prices) -> Prices:
        return prices.model_copy(update=self.model_dump(include=set(Stakes.model_fields), exclude_none=True))


class AdviceIn(Stakes):
    """What to choose offers by, and how long to play them. More days or seeds give narrower intervals."""

    model_config = ConfigDict(json_schema_extra={"examples": [{}, {"days": 56, "seeds": 5}]})

    days: int | None = Field(None, ge=14, le=364, multiple_of=7)
    """Measured days, in whole weeks: 28 by default."""
    warmup: int | None = Field(None, ge=0, le=364)
    """14 days by default."""
    seed: int = Field(1, ge=0, le=2_000_000_000)
    seeds: int | None = Field(None, ge=1, le=30)
    """3 by default."""
    iterations: int | None = Field(None, ge=1, le=1_000_000)
    """Of routing, each day: 100 by default."""


QUICK = AdviceIn(days=14, warmup=7, seeds=2, iterations=30)
"""A third of the days, for a first look."""


class Weighing(Stakes):
    """How to rank. The same advice can be read at any prices, without new runs."""

    limit: int = Field(25, ge=1, le=200)
    """Items of each kind, besides those that the budget buys."""


class Estimate(Document):
    """With its 95% interval."""

    mean: float
    low: float
    high: float
    is_clear: bool
    """False if it cannot be told from zero."""


class Effects(Document):
    """Simulated, and a year: with the change, minus without it."""

    distance_km: Estimate
    work_hours: Estimate
    paid_hours: Estimate
    crew_days: Estimate
    """Advice of 1.1.0 gives its work hours as paid hours, and no change in crews."""
    stops: Estimate
    overflows: Estimate
    overflow_days: Estimate
    """The time for which clusters overflow."""
    co2_kg: Estimate
    cost_euros: Estimate
    """The cost of those km, paid hours and crew days."""
    price_euros: float
    """Once."""
    yearly_price_euros: float
    """That price over its years, with upkeep. It is negative for a vehicle fewer."""
    benefit_euros: Estimate
    """The worth of the overflows prevented, less ``cost_euros`` and ``yearly_price_euros``. It sets the rank."""
    euros_per_overflow: float | None
    """What is paid, on balance, for each overflow prevented. Null unless it clearly prevents one a year."""


class Change(Document):
    """At one cluster, or to the fleet or the shift."""

    cluster_id: str | None
    name: str | None
    fraction: str | None
    containers: int | None
    """How many to add or move there."""
    from_cluster_id: str | None
    from_name: str | None
    vehicle_id: str | None
    """The one to do without, or to buy another like."""


class AdviceOffer(Effects):
    """Changes of one kind, which were played together."""

    kind: Kind
    title: Said
    verdict: Verdict
    """Whether the interval of the benefit lies above zero, holds it, or lies below it. Also unclear with a doubt."""
    doubt: Said | None
    """Why a benefit that looks clear is not relied on."""
    is_advised: bool
    """It is the best that pays and is within the budget. Offers do not add up, so at most one is."""
    changes: list[Change]


class AdviceItem(Effects, Change):
    """One change of an offer, with an even share of its effects."""

    rank: int
    kind: Kind
    verdict: Verdict
    """Its offer's."""
    is_in_budget: bool
    """Whether it is part of ``purchases``."""


class Today(Document):
    """A simulated year without any change."""

    distance_km: float
    work_hours: float
    paid_hours: float
    crew_days: float
    overflows: float
    cost_euros: float
    co2_kg: float


class AdviceOut(Document):
    id: UUID
    """Also that of the backtest with its runs."""
    status: Status
    progress: float
    seconds_left: float | None
    error: Said | None
    created_at: datetime
    created_by: str
    finished_at: datetime | None
    city: str
    start: date
    """The first measured day."""
    days: int
    seeds: list[int]
    costs: UnitCosts
    prices: Prices
    today: Today | None
    verdict: Said | None
    """What to do, in a sentence. Null until the advice is done."""
    offers: list[AdviceOffer]
    """Empty in advice of 1.1.0, whose items rest on a model."""
    items: list[AdviceItem]
    """The offers cluster by cluster. Both lists have the highest benefit first."""
    purchases: Effects | None
    """Of the best purchase that pays and is within the budget. Null if there is none."""
    notes: list[NoticeOut]
