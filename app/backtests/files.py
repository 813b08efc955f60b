"""A backtest as files to keep: one JSON document, CSV tables and charts."""

from collections.abc import Iterator, Sequence
from typing import Any, Literal, get_args
from uuid import UUID

from pydantic_core import to_json
from sqlalchemy import Connection

from app.backtests.results import by_cluster, by_day, get_backtest, left_out
from app.backtests.schemas import BacktestOut, LeftOut
from app.base.errors import ConflictError
from app.base.spreadsheets import to_csv
from simulation.statistics import Interval

FileName = Literal[
    "result.json",
    "summary.csv",
    "runs.csv",
    "days.csv",
    "clusters.csv",
    "left-out.csv",
    "comparison.png",
    "comparison.svg",
    "frontier.png",
    "frontier.svg",
    "days.png",
    "days.svg",
]
FILE_NAMES: tuple[FileName, ...] = get_args(FileName)
MEDIA_TYPES = {"json": "application/json", "csv": "text/csv", "png": "image/png", "svg": "image/svg+xml"}

_SOURCES = {"scenario": "a scenario", "replay": "its stored history", "future": "a drawn future"}


def describe_run(backtest: BacktestOut) -> str:
    """One line that says what the figures are of."""
    seeds = f"seed {backtest.seeds[0]}" if len(backtest.seeds) == 1 else f"{len(backtest.seeds)} seeds, 95% intervals"
    world = f"world {backtest.world}, " if backtest.has_world else ""
    return (
        f"Simulated: {backtest.city or 'the city'} ({_SOURCES[backtest.source]}), {world}"
        f"{backtest.days} days from {backtest.start}, {seeds}."
    )


def make_file(db: Connection, backtest_id: UUID, name: FileName) -> bytes:
    backtest = get_backtest(db, backtest_id)
    if backtest.status != "done":
        raise ConflictError("backtest_not_done", status=backtest.status)
    match name:
        case "result.json":
            details = {"by_day": by_day(db, backtest_id), "by_cluster": by_cluster(db, backtest_id)}
            return to_json(vars(backtest) | details | {"left_out": left_out(db, backtest_id)})
        case "summary.csv":
            return _csv(list(_summary(backtest)))
        case "runs.csv":
            done = [(variant, run) for variant in backtest.variants for run in variant.runs]
            return _csv([{"variant": variant.label, "seed": run.seed, **vars(run.measures)} for variant, run in done])
        case "days.csv":
            return _csv([{"variant": day.variant, "date": day.date, **vars(day)} for day in by_day(db, backtest_id)])
        case "clusters.csv":
            return _csv([{"variant": cluster.variant, **vars(cluster)} for cluster in by_cluster(db, backtest_id)])
        case "left-out.csv":
            return to_csv(
                [list(LeftOut.model_fields), *(list(vars(own).values()) for own in left_out(db, backtest_id))]
            )
    return _chart(db, backtest, name)


def _summary(backtest: BacktestOut) -> Iterator[dict[str, Any]]:
    recorded = backtest.recorded_practice
    for variant in backtest.variants:
        for measure, interval in variant.intervals.items():
            difference = variant.differences.get(measure)
            yield {
                "variant": variant.label,
                "measure": measure,
                **vars(interval),
                "difference": difference and difference.mean,
                "difference_low": difference and difference.low,
                "difference_high": difference and difference.high,
                "actual": getattr(backtest.actual, measure, None),
                "own_practice": getattr(backtest.practice and backtest.practice.measures, measure, None),
                "recorded_practice": getattr(recorded and recorded.measures, measure, None),
            }


def _csv(rows: Sequence[dict[str, Any]]) -> bytes:
    cells = ([round(value, 6) if isinstance(value, float) else value for value in row.values()] for row in rows)
    return to_csv([list(rows[0]), *cells])


def _chart(db: Connection, backtest: BacktestOut, name: FileName) -> bytes:
    from simulation import charts  # Matplotlib takes most of a second to import.

    labels = [variant.label for variant in backtest.compared]
    summaries = [{key: Interval(**vars(found)) for key, found in own.intervals.items()} for own in backtest.compared]
    if name.startswith("comparison"):
        figure = charts.comparison_chart(labels, summaries)
    elif name.startswith("frontier"):
        level = backtest.cheapest.service_level if backtest.cheapest else None
        figure = charts.frontier_chart(labels, summaries, [labels.index(label) for label in backtest.frontier], level)
    else:
        days = [by_day(db, backtest.id, label) for label in labels]
        distance_km = [[day.distance_km for day in own] for own in days]
        figure = charts.days_chart(labels, [day.date for day in days[0]], distance_km)
    return charts.render(figure, describe_run(backtest), "svg" if name.endswith("svg") else "png")
