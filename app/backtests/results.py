"""Stored runs, put together into the documents that are read."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import timedelta
from typing import Any
from uuid import UUID

from sqlalchemy import Column, Connection, RowMapping, select

from app.backtests import verdicts
from app.backtests.caveats import other_prices, unloading
from app.backtests.curve import make_curve
from app.backtests.design import Design
from app.backtests.request import Choices
from app.backtests.schemas import (
    BacktestHead,
    BacktestOut,
    Cheapest,
    ClusterResult,
    DayOut,
    IntervalOut,
    LeftOut,
    MeasuresOut,
    RunOut,
    VariantOut,
)
from app.backtests.store import IS_HELD, status_of
from app.backtests.tables import backtests, runs
from app.base.documents import NoticeOut
from app.base.errors import NotFoundError
from app.base.status import OPEN, Status
from app.core.costs import UnitCosts
from app.core.notices import Notice
from app.register.settings import get_settings
from simulation.comparison import BySeed, Sample, cheapest, frontier, pool, priced, summarise, with_effort_of
from simulation.result import Measures
from simulation.setup import Setup
from simulation.statistics import Interval

_HEAD = [column for column in backtests.c if column.name not in ("inputs", "places")]
_RUN = [*(column for column in runs.c if column.name not in ("by_day", "by_cluster")), IS_HELD.label("is_held")]


def find_backtests(db: Connection, limit: int, offset: int = 0) -> list[BacktestHead]:
    """The newest first."""
    rows = db.execute(
        select(*_HEAD).order_by(backtests.c.created_at.desc(), backtests.c.id).limit(limit).offset(offset)
    )
    return [_head(db, row, _runs(db, row["id"])) for row in rows.mappings().all()]


def get_head(db: Connection, backtest_id: UUID) -> BacktestHead:
    return _head(db, _row(db, backtest_id), _runs(db, backtest_id))


def get_backtest(db: Connection, backtest_id: UUID) -> BacktestOut:
    row, all_runs, settings = _row(db, backtest_id), _runs(db, backtest_id), get_settings(db)
    design, costs = Design.model_validate(row["design"]), settings.costs
    own_runs = [[run for run in all_runs if run["variant"] == k] for k in range(len(design.played))]
    done: list[BySeed] = [
        {run["seed"]: priced(run["measures"], costs) for run in own if run["measures"]} for own in own_runs
    ]
    if (recorded := design.recorded_practice) is not None:
        done[recorded] = with_effort_of(done[len(design.asked)], done[recorded])
    days = _days_of_single_runs(db, backtest_id, costs) if len(design.seeds) == 1 else {}
    samples = [Sample(by_seed, days.get(k, ())) for k, by_seed in enumerate(done)]
    of_practice = Sample({}) if design.practice is None else samples[design.practice]
    summaries = [summarise(by_seed) for by_seed in done]
    means = [{name: found.mean for name, found in summary.items()} for summary in summaries]
    played = [
        VariantOut(
            label=variant.label,
            settings=_choices(variant.setup),
            measures=MeasuresOut(**means[k]) if means[k] else None,
            intervals=intervals_out(summaries[k]),
            differences=verdicts.contrast(samples[k], samples[0]) if k else {},
            against_practice=verdicts.contrast(samples[k], of_practice) if k < len(design.asked) else {},
            runs=[_run(run, design, row["status"], done[k].get(run["seed"])) for run in own_runs[k]],
        )
        for k, variant in enumerate(design.played)
    ]

    variants = played[: len(design.asked)]
    is_done, best = row["status"] == "done", None
    if is_done and (level := row["request"].get("min_service_level")):
        k = cheapest(means[: len(variants)], level)
        low = None if k is None else summaries[k]["strict_service_level"].low
        label = None if k is None else variants[k].label
        best = Cheapest(service_level=level, label=label, is_certain=low is not None and low >= level)
    study = row["request"].get("study")
    notes = _notes(row, design, costs)
    if count := sum(run["measures"]["fallback_plans"] for run in all_runs if run["measures"]):
        notes = [*notes, NoticeOut(**vars(Notice("fallback_plans", values={"count": count})))]
    backtest = BacktestOut(
        **vars(_head(db, row, all_runs)),
        measures=variants[0].measures if is_done else None,
        variants=variants,
        frontier=[variants[k].label for k in frontier(means[: len(variants)])] if is_done else [],
        cheapest=best,
        practice=None if design.practice is None else played[design.practice],
        recorded_practice=None if recorded is None else played[recorded],
        curve=make_curve(design, samples, settings.planning) if is_done and study == "curve" else None,
        actual=row["actual"],
        notes=notes,
        request=row["request"],
        costs=costs,
    )
    if backtest.curve and backtest.practice:
        backtest.verdict = verdicts.of_curve(backtest.curve)
    elif is_done and study not in ("curve", "advice"):
        backtest.verdict = verdicts.of_study(variants, backtest.practice)
    return backtest


def _days_of_single_runs(db: Connection, backtest_id: UUID, costs: UnitCosts) -> dict[int, list[Measures]]:
    """By variant."""
    query = select(runs.c.variant, runs.c.by_day).where(runs.c.backtest_id == backtest_id, runs.c.by_day.is_not(None))
    return {variant: rows_of(table, costs) for variant, table in db.execute(query)}


def _notes(row: RowMapping, design: Design, costs: UnitCosts) -> list[NoticeOut]:
    """The caveats come first. A stored note of the same kind gives way."""
    caveats = list(unloading(design.city_then)) if row["request"].get("study") in ("curve", "advice") else []
    caveats += other_prices(design, costs)
    stored = [note for note in row["notes"] if note["kind"] not in {own.kind for own in caveats}]
    return [NoticeOut(**note) for note in (*map(vars, caveats), *stored)]


def rows_of(table: Mapping[str, Sequence[float]], costs: UnitCosts) -> list[Measures]:
    """A run's days or clusters, which are stored by column."""
    return [priced(dict(zip(table, values, strict=True)), costs) for values in zip(*table.values(), strict=True)]


def by_day(db: Connection, backtest_id: UUID, variant: str | None = None) -> list[DayOut]:
    """Each measured day of each variant, or of the one with that label, over the seeds that are done."""
    design = Design.model_validate(_row(db, backtest_id)["design"])
    return [
        DayOut(variant=label, date=design.start + timedelta(day), **measures)
        for label, day, measures in _pooled(db, backtest_id, design, runs.c.by_day, variant)
    ]


def by_cluster(db: Connection, backtest_id: UUID, variant: str | None = None) -> list[ClusterResult]:
    design = Design.model_validate(_row(db, backtest_id)["design"])
    pooled = list(_pooled(db, backtest_id, design, runs.c.by_cluster, variant))
    places = db.execute(select(backtests.c.places).where(backtests.c.id == backtest_id)).scalar_one()
    return [ClusterResult(variant=label, **places[cluster], **measures) for label, cluster, measures in pooled]


def left_out(db: Connection, backtest_id: UUID) -> list[LeftOut]:
    status_of(db, backtest_id)
    places = db.execute(select(backtests.c.places).where(backtests.c.id == backtest_id)).scalar_one()
    return [LeftOut(**place) for place in places or () if "reason" in place]


def latest_curve(db: Connection) -> UUID | None:
    """The newest curve of the city's own history."""
    is_curve = backtests.c.request["study"].astext == "curve"
    query = select(backtests.c.id).where(is_curve, backtests.c.design["source"].astext == "replay")
    return db.scalar(query.order_by(backtests.c.created_at.desc(), backtests.c.id).limit(1))


def _pooled(
    db: Connection, backtest_id: UUID, design: Design, column: Column[Any], only: str | None
) -> Iterator[tuple[str, int, Measures]]:
    chosen = design.asked if only is None else design.variants
    labels = {k: variant.label for k, variant in enumerate(chosen) if only in (None, variant.label)}
    if not labels:
        raise NotFoundError("no_such_variant")
    costs = get_settings(db).costs
    for k, label in labels.items():
        query = select(column).where(runs.c.backtest_id == backtest_id, runs.c.variant == k, column.is_not(None))
        seeds = [rows_of(table, costs) for table in db.scalars(query.order_by(runs.c.seed))]
        for position, rows in enumerate(zip(*seeds, strict=True)):
            yield label, position, pool(rows)


def _row(db: Connection, backtest_id: UUID) -> RowMapping:
    status_of(db, backtest_id)
    return db.execute(select(*_HEAD).where(backtests.c.id == backtest_id)).mappings().one()


def _runs(db: Connection, backtest_id: UUID) -> Sequence[RowMapping]:
    return db.execute(select(*_RUN).where(runs.c.backtest_id == backtest_id).order_by(runs.c.seed)).mappings().all()


def _head(db: Connection, row: RowMapping, all_runs: Sequence[RowMapping]) -> BacktestHead:
    design, zone = Design.model_validate(row["design"]), get_settings(db).calendar.zone
    total = design.num_runs * (design.warmup + design.days)
    days_done = sum(_days_done(run, design) for run in all_runs)
    seconds_left = None
    if row["status"] in OPEN and days_done and (num_held := sum(bool(run["is_held"]) for run in all_runs)):
        day_s = sum(run["elapsed_s"] for run in all_runs) / days_done
        seconds_left = round((total - days_done) * day_s / num_held)
    return BacktestHead(
        **{name: row[name] for name in ("id", "status", "created_by")},
        error=row["error_message"] or row["error"],
        **{name: row[name] and row[name].astimezone(zone) for name in ("created_at", "finished_at")},
        **design.model_dump(include={"city", "source", "world", "days", "warmup", "seeds"}),
        name=row["request"].get("name", ""),
        study=row["request"].get("study"),
        progress=round(days_done / total, 4),
        seconds_left=seconds_left,
        start=design.start,
        labels=[variant.label for variant in design.asked],
    )


def _days_done(run: RowMapping, design: Design) -> int:
    return design.warmup + design.days if run["measures"] else int(run["days_done"])


def _run(run: RowMapping, design: Design, whole: Status, measures: Measures | None) -> RunOut:
    unfinished: Status = whole if whole not in OPEN else "running" if run["is_held"] else "queued"
    return RunOut(
        seed=run["seed"],
        status="done" if run["measures"] else unfinished,
        progress=round(_days_done(run, design) / (design.warmup + design.days), 4),
        worker=run["worker"],
        attempts=run["attempt"],
        measures=MeasuresOut(**measures) if measures else None,
    )


def _choices(setup: Setup) -> Choices:
    flat = setup.model_dump() | setup.planning.model_dump() | ({"estimator": "known"} if setup.known_volumes else {})
    flat["max_days_between_services"] = setup.planning.max_days_between_services or 0
    return Choices(**{name: flat[name] for name in Choices.model_fields})


def intervals_out(found: dict[str, Interval]) -> dict[str, IntervalOut]:
    return {name: IntervalOut(**interval._asdict()) for name, interval in found.items()}
