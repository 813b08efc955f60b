"""A backtest on the terminal."""

import json
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import timedelta
from typing import Any

from rich.progress import BarColumn, Progress, TextColumn

from app.backtests.files import describe_run
from app.backtests.schemas import CAVEATS, BacktestHead, BacktestOut, Cheapest, Comparison, DifferenceOut, IntervalOut
from app.base.documents import NoticeOut
from app.cli.console import err, out
from app.cli.curve_output import print_curve
from app.cli.figures import UNCLEAR, print_table
from app.core.costs import UnitCosts

_MEASURES = {  # Heading, scale and decimals.
    "strict_service_level": ("Service %", 100, 2),
    "cost_euros": ("Euros a day", 1, 0),
    "distance_km": ("km a day", 1, 1),
    "paid_hours": ("Paid h a day", 1, 1),
    "crews": ("Crews", 1, 1),
    "most_crews": ("Most crews", 1, 1),
    "co2_kg": ("kg CO2 a day", 1, 0),
    "fill_level": ("Fill %", 100, 1),
    "clusters": ("Clusters a day", 1, 1),
    "tonnes": ("Tonnes a day", 1, 1),
    "work_hours": ("Work h a day", 1, 1),
    "full_mornings": ("Full mornings", 1, 0),
    "overflow_hours": ("Overflow h a day", 1, 1),
    "overflows": ("Overflows", 1, 1),
    "overflow_litres": ("Litres an overflow", 1, 0),
    "routes": ("Routes a day", 1, 1),
    "route_hours": ("Hours a route", 1, 1),
    "overtime_hours": ("Overtime h a day", 1, 1),
    "unserviced": ("Never serviced", 1, 1),
}
_COMPARED = ("strict_service_level", "cost_euros", "distance_km", "paid_hours", "crews")
_A_DAY = "A day is a calendar day, days off included. Crews are for a working day."
_MOST_COLUMNS = 4
_LOG_EVERY_S = 15


def _progress_text(head: BacktestHead) -> str:
    left = "" if head.seconds_left is None else f", about {timedelta(seconds=head.seconds_left)} left"
    return f"{head.progress:.0%}{left}"


@contextmanager
def showing_progress() -> Iterator[Callable[[BacktestHead], None]]:
    """A bar on a terminal, and now and then a line elsewhere."""
    logged_at = time.monotonic()
    columns = (BarColumn(), TextColumn("{task.description}"))
    with Progress(*columns, console=err, transient=True, disable=not err.is_terminal) as bar:
        task = bar.add_task("Preparing", total=1)

        def show(head: BacktestHead) -> None:
            nonlocal logged_at
            bar.update(task, completed=head.progress, description=_progress_text(head))
            if not err.is_terminal and time.monotonic() - logged_at > _LOG_EVERY_S:
                logged_at = time.monotonic()
                err.print(f"Backtest {head.id}: {_progress_text(head)}")

        yield show


def _figure(measure: str, value: IntervalOut | float | None, sign: str = "") -> str:
    _, scale, decimals = _MEASURES[measure]
    if value is None:
        return ""
    if not isinstance(value, IntervalOut):
        return f"{scale * value:{sign}z.{decimals}f}"
    text = _figure(measure, value.mean, sign)
    if isinstance(value, DifferenceOut) and value.mean and not value.is_clear:
        text += "?"
    if value.low is None or value.high is None:
        return text
    return f"{text} ±{_figure(measure, max(value.high - value.mean, value.mean - value.low))}"


def _with_strict_level(figures: Mapping[str, Any]) -> dict[str, Any]:
    """A part of a run, and what was reported, have only the plain one."""
    return {"strict_service_level": figures["service_level"], **figures}


def _verdict(cheapest: Cheapest) -> str:
    level = f"a service level of {100 * cheapest.service_level:g}%"
    if cheapest.label is None:
        return f"No variant reaches {level}."
    doubt = "" if cheapest.is_certain else " It may only just reach it: more seeds or days would tell."
    return f"Cheapest at {level}: {cheapest.label}.{doubt}"


def _prices(costs: UnitCosts) -> str:
    return (
        f"At {costs.euros_per_km:g} euros a km, {costs.euros_per_hour:g} a paid hour, {costs.euros_per_crew_day:g} "
        f"a crew's day, and {costs.co2_kg_per_km:g} kg CO2 a km: see costs in brim settings."
    )


def print_comparison(comparison: Comparison) -> None:
    first, second = comparison.first, comparison.second
    out.print(comparison.verdict, "", sep="\n")
    for title, side in (("First", first), ("Second", second)):
        out.print(f"{title}: {side.label}, of backtest {side.backtest.name or side.backtest.id}")
    period = f"the {comparison.days} days from {comparison.start}" if comparison.start else "different days"
    pairing = "paired seed by seed" if comparison.is_paired else "not paired"
    out.print(f"Simulated, over {period}, {pairing}. Totals are for {comparison.days} days.")
    one = _with_strict_level(first.intervals)
    other = _with_strict_level(second.intervals)
    changes = _with_strict_level(comparison.differences)
    rows = [
        [text, _figure(m, one[m]), _figure(m, other[m]), _figure(m, changes[m], "+")]
        for m, (text, *_) in _MEASURES.items()
        if m in changes
    ]
    print_table("", ["First", "Second", "Difference"], rows)
    if unlike := comparison.setup_differences:
        rows = [[".".join(own.setting), json.dumps(own.first), json.dumps(own.second)] for own in unlike]
        print_table("What differs", ["First", "Second"], rows)
    out.print("", UNCLEAR, _A_DAY, _prices(comparison.costs), sep="\n")
    if not comparison.knows_register:
        out.print("One is of Brim 1.0.0, which kept no copy of the fleet, shift or containers: those may differ too.")


def print_caveats(notes: Sequence[NoticeOut]) -> None:
    for note in notes:
        if note.kind in CAVEATS:
            out.print(f"Warning: {note.message}")


def other_notes(notes: Sequence[NoticeOut]) -> list[str]:
    return [f"Note: {note.message}" for note in notes if note.kind not in CAVEATS]


def print_backtest(backtest: BacktestOut) -> None:
    state = _progress_text(backtest) if backtest.status == "running" else backtest.error or backtest.status
    if backtest.verdict:
        out.print(backtest.verdict, "", sep="\n")
    out.print(f"Backtest {backtest.name or backtest.id}: {state}")
    out.print(describe_run(backtest))
    print_caveats(backtest.notes)
    remarks = other_notes(backtest.notes)
    if any(variant.measures for variant in backtest.variants):
        remarks = [_A_DAY, _prices(backtest.costs), *remarks]
    if len(backtest.compared) > 1:
        remarks.insert(0, UNCLEAR)
    if backtest.cheapest:
        remarks.insert(0, _verdict(backtest.cheapest))
    if backtest.curve:
        print_curve(backtest.curve)
    else:
        _print_measures(backtest)
        _print_differences(backtest)
        if len(backtest.variants) > 2 and backtest.frontier:
            remarks.insert(0, f"Frontier, shortest first: {'; '.join(backtest.frontier)}.")
    if remarks:
        out.print("", *remarks, sep="\n")


def _print_measures(backtest: BacktestOut) -> None:
    figures: list[tuple[str, dict[str, IntervalOut] | dict[str, float]]] = [
        (variant.label, variant.intervals)
        for variant in (*backtest.compared, backtest.recorded_practice)
        if variant and variant.measures
    ]
    if figures and (actual := backtest.actual) and actual.is_telling:
        figures.append(("as reported", _with_strict_level(vars(actual))))
    if len(figures) > _MOST_COLUMNS:
        rows = [[label, *(_figure(m, own.get(m)) for m in _COMPARED)] for label, own in figures]
        print_table("", [_MEASURES[measure][0] for measure in _COMPARED], rows)
    elif figures:
        rows = [[text, *(_figure(m, own.get(m)) for _, own in figures)] for m, (text, *_) in _MEASURES.items()]
        print_table("", [label for label, _ in figures], rows)


def _print_differences(backtest: BacktestOut) -> None:
    tables = {backtest.labels[0]: {own.label: own.differences for own in backtest.variants}}
    if backtest.practice:
        tables[backtest.practice.label] = {own.label: own.against_practice for own in backtest.variants}
    for reference, table in tables.items():
        rows = [[label, *(_figure(m, own.get(m), "+") for m in _COMPARED)] for label, own in table.items() if own]
        if rows:
            print_table(f"Against {reference}", [_MEASURES[measure][0] for measure in _COMPARED], rows)
