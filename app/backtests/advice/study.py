"""The two steps that advice adds to a backtest: choosing its variants, and drawing its findings from the runs."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from uuid import UUID

import numpy as np
from pydantic import BaseModel, TypeAdapter
from sqlalchemy import Connection, select

from app.backtests.design import Design, check_size
from app.backtests.history import Prepared
from app.backtests.tables import advice_findings, runs
from app.core.city import City, Cluster
from app.core.notices import Notice
from app.core.units import Floats
from simulation import studies
from simulation.advice.effects import HOURS, MEASURES, PAID_HOURS, Effect
from simulation.advice.findings import Finding, FindingKind, Kind, Runs, findings_of
from simulation.advice.ranking import Scales
from simulation.advice.renewal import Town
from simulation.advice.trials import choose_trials, in_ordinary_weeks
from simulation.changes import Changes


class _Stored(BaseModel):
    """A Finding. This is part of the stored format."""

    kind: FindingKind
    cluster: Cluster | None
    count: int
    vehicle_id: str | None
    source: Cluster | None = None
    is_played: bool = False
    mean: list[float]
    of_runs: list[list[list[float]]]
    of_cluster: list[list[list[float]]] = []
    """The doubts of the model that shared out a run, in advice of 1.1.0."""

    @property
    def effect(self) -> Effect:
        doubts = np.reshape([*self.of_runs, *self.of_cluster], (-1, 2, len(self.mean)))
        return Effect(_with_all_measures(np.array(self.mean)), _with_all_measures(doubts))


def _with_all_measures(stored: Floats) -> Floats:
    """Advice of 1.1.0 kept neither paid hours nor crews. Its work hours stand in for the first."""
    if stored.shape[-1] == len(MEASURES):
        return stored
    whole = np.zeros((*stored.shape[:-1], len(MEASURES)))
    whole[..., :PAID_HOURS] = stored
    whole[..., PAID_HOURS] = stored[..., HOURS]
    return whole


_STORED = TypeAdapter(list[_Stored])


def add_trials(design: Design, prepared: Prepared) -> tuple[Design, Prepared]:
    inputs = replace(prepared.inputs, city=in_ordinary_weeks(prepared.inputs.city))
    today = design.variants[0].setup
    town = Town.of(inputs.basis(design), today.planning)
    trials = choose_trials(town, Scales(today.costs, design.prices), design.prices.budget_euros)
    design = design.model_copy(update={"variants": studies.advice(today, trials)})
    check_size(design, today, inputs.city.num_clusters)
    return design, replace(prepared, inputs=inputs, notes=[*_notes(trials), *prepared.notes])


def _notes(trials: Mapping[Kind, Changes]) -> Iterator[Notice]:
    if "vehicle_fewer" not in trials:
        yield Notice("no_spare_vehicle")


def save_findings(db: Connection, backtest_id: UUID, design: Design, city: City) -> None:
    """Once every run is done."""

    def runs_of(variant: int) -> Runs:
        own = select(runs.c.by_day).where(runs.c.backtest_id == backtest_id, runs.c.variant == variant)
        return Runs(design.start, db.scalars(own.order_by(runs.c.seed)).all())

    today = runs_of(0)
    stored = [
        _Stored(**vars(found), mean=found.effect.mean.tolist(), of_runs=found.effect.doubts.round(3).tolist())
        for position, trial in enumerate(design.variants[1:], 1)
        for found in findings_of(city, trial.changes, runs_of(position).against(today))
    ]
    db.execute(
        advice_findings.insert().values(backtest_id=backtest_id, findings=_STORED.dump_python(stored, mode="json"))
    )


def load_findings(db: Connection, backtest_id: UUID) -> list[Finding]:
    stored = db.scalar(select(advice_findings.c.findings).where(advice_findings.c.backtest_id == backtest_id))
    return [
        Finding(own.kind, own.effect, own.cluster, own.count, own.vehicle_id, own.source, own.is_played)
        for own in _STORED.validate_python(stored or [])
    ]
