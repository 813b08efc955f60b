"""Two saved backtests side by side: one variant of each."""

from dataclasses import dataclass
from datetime import date
from typing import Any
from uuid import UUID

from sqlalchemy import Connection, select

from app.backtests import results, verdicts
from app.backtests.design import WEEK, Design
from app.backtests.schemas import BacktestHead, Compared, Comparison, SetupDifference
from app.backtests.setups import unlike
from app.backtests.tables import backtests, runs
from app.base.errors import ConflictError, NotFoundError
from app.core.costs import UnitCosts
from app.register.settings import get_settings
from app.wording.message import Message
from simulation.comparison import BySeed, Sample, over_days, priced, rescaled, summarise
from simulation.curve import TRIAL
from simulation.result import Measures

_NOT_A_CHOICE = {"world": True, "days": True, "warmup": True, "seed": True, "planning": {"time_limit"}}
"""Of a variant's setup: the design says these already, or no run uses them."""


@dataclass(frozen=True)
class _Side:
    head: BacktestHead
    design: Design
    variant: int
    clusters: list[str]
    measures: BySeed
    by_day: dict[int, list[Measures]]
    """For each seed."""

    def on_days(self, start: date, days: int) -> BySeed:
        if (start, days) == (self.design.start, self.design.days):
            return self.measures
        return {seed: over_days(self.days_of(seed, (start, days))) for seed in self.by_day}

    def days_of(self, seed: int, period: tuple[date, int] | None) -> list[Measures]:
        """Without a period, all of them."""
        start, days = period or (self.design.start, self.design.days)
        first = (start - self.design.start).days
        return self.by_day[seed][first : first + days]

    @property
    def label(self) -> str:
        return self.design.variants[self.variant].label

    @property
    def setup(self) -> dict[str, Any]:
        design, own = self.design, self.design.variants[self.variant].setup
        choices = own.model_dump(mode="json", exclude=_NOT_A_CHOICE)  # type: ignore[arg-type]
        period = {"start": str(design.start), "days": design.days, "warmup": design.warmup, "seeds": design.seeds}
        played_on = design.model_dump(include={"city", "source", "world", "growth"}) | {"clusters": len(self.clusters)}
        return {**choices.pop("planning"), **choices, **played_on, **period}


def _load(db: Connection, backtest_id: UUID, label: str | None, costs: UnitCosts) -> _Side:
    head = results.get_head(db, backtest_id)
    row = db.execute(select(backtests.c.design, backtests.c.places).where(backtests.c.id == backtest_id)).one()
    design = Design.model_validate(row.design)
    variant = next((k for k, own in enumerate(design.variants) if label in (None, own.label)), None)
    if variant is None:
        raise NotFoundError("no_such_variant")
    query = select(runs.c.seed, runs.c.measures, runs.c.by_day).order_by(runs.c.seed)
    own_runs = db.execute(query.where(runs.c.backtest_id == backtest_id, runs.c.variant == variant))
    if not (done := [run for run in own_runs if run.measures]):
        raise ConflictError("no_finished_run", backtest=backtest_id)
    return _Side(
        head,
        design,
        variant,
        [place["cluster_id"] for place in row.places if "reason" not in place],
        {run.seed: priced(run.measures, costs) for run in done},
        {run.seed: results.rows_of(run.by_day, costs) for run in done},
    )


def _shared_days(first: Design, second: Design) -> tuple[date, int] | None:
    """The first day that both measured, and how many. Less than a week would not stand for either backtest."""
    start = max(first.start, second.start)
    days = (min(first.last_day, second.last_day) - start).days + 1
    return (start, days) if days >= min(WEEK, first.days, second.days) else None


def _shared_seeds(first: _Side, second: _Side) -> list[int]:
    """A seed draws the same luck only for the same clusters. A single pair would give up an interval for nothing."""
    is_same_town = (first.design.source, first.clusters) == (second.design.source, second.clusters)
    seeds = sorted(first.measures.keys() & second.measures.keys())
    return seeds if is_same_town and len(seeds) >= min(2, len(first.measures), len(second.measures)) else []


def _setup_differences(first: _Side, second: _Side) -> list[SetupDifference]:
    found = list(unlike(first.setup, second.setup))
    if first.design.city_then and second.design.city_then:
        found += unlike(first.design.city_then, second.design.city_then)
    return [SetupDifference(setting=list(path), first=one, second=other) for path, one, other in found]


def _names(second: _Side, first: _Side) -> tuple[Message, Message]:
    """Whatever tells the two apart."""
    for own, other in ((second.head.name, first.head.name), (second.label, first.label)):
        if own and other and own != other:
            return verdicts.named(own), verdicts.as_reference(other)
    return Message("the_second"), Message("the_first")


def compare_backtests(
    db: Connection, first_id: UUID, second_id: UUID, first_label: str | None = None, second_label: str | None = None
) -> Comparison:
    """Each label is by default that of the backtest's first variant."""
    costs = get_settings(db).costs
    first, second = _load(db, first_id, first_label, costs), _load(db, second_id, second_label, costs)
    period = _shared_days(first.design, second.design)
    if period:
        one, other = first.on_days(*period), second.on_days(*period)
    else:
        one = first.measures
        other = {seed: rescaled(own, second.design.days, first.design.days) for seed, own in second.measures.items()}

    paired_seeds = _shared_seeds(first, second) if period else []
    ours, theirs = (next(iter(by_seed.values())) for by_seed in (one, other))
    names = [name for name in ours if name in theirs and not name.startswith(TRIAL)]
    one, other = (
        {seed: {name: by_seed[seed][name] for name in names} for seed in paired_seeds or by_seed}
        for by_seed in (one, other)
    )

    def compared(side: _Side, by_seed: BySeed) -> Compared:
        intervals = results.intervals_out(summarise(by_seed))
        labels = [variant.label for variant in side.design.variants]
        return Compared(backtest=side.head, label=side.label, labels=labels, seeds=list(by_seed), intervals=intervals)

    reference = Sample(one, first.days_of(min(one), period))
    found = verdicts.contrast(Sample(other, second.days_of(min(other), period)), reference, bool(paired_seeds))
    before = compared(first, one)
    return Comparison(
        verdict=verdicts.of_two(*_names(second, first), before.intervals, found),
        first=before,
        second=compared(second, other),
        differences=found,
        is_paired=bool(paired_seeds),
        start=period[0] if period else None,
        days=period[1] if period else first.design.days,
        setup_differences=_setup_differences(first, second),
        knows_register=bool(first.design.city_then and second.design.city_then),
        costs=costs,
    )
