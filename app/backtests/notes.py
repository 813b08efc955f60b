"""What a backtest on the stored history had to assume, and what it left out."""

from collections.abc import Iterator, Sequence
from datetime import date
from typing import get_args

import numpy as np

from app.backtests.schemas import LeftOut, LeftOutReason
from app.base.errors import BrimError
from app.core.calendar import WEEKDAYS, Calendar
from app.core.notices import Notice
from app.core.snapshot import Snapshot
from app.core.units import Bools, Floats
from simulation.hindsight.town import Hindsight

_CLUSTERS_NAMED = 5


def left_out_notes(left_out: Sequence[LeftOut]) -> Iterator[Notice]:
    for reason in get_args(LeftOutReason):
        if ids := [item.cluster_id for item in left_out if item.reason == reason]:
            names = ", ".join(ids[:_CLUSTERS_NAMED]) + ", …" * (len(ids) > _CLUSTERS_NAMED)
            values: dict[str, float | str] = {"count": len(ids), "names": names}
            yield Notice(f"left_out_{reason}", values=values)


def source_notes(hindsight: Hindsight) -> Iterator[Notice]:
    """How the inflow was worked out."""
    if count := hindsight.sources.count("weights"):
        heavier = int(hindsight.holds_more.sum())
        yield Notice("traced_weights", values={"count": count, "heavier": heavier})
    if count := hindsight.sources.count("levels"):
        yield Notice("traced_levels", values={"count": count})
    if count := hindsight.sources.count("fills"):
        yield Notice("traced_fills", values={"count": count})
    if count := int(hindsight.is_lull.any(axis=1).sum()):
        yield Notice("lulls", values={"count": count})
    yield Notice("replayed_evidence")


def practice_notes(hindsight: Hindsight, calendar: Calendar, first_day: date, warmup: int) -> Iterator[Notice]:
    """What a comparison with the town's own emptyings rests on."""
    daily = (~np.isnan(hindsight.past.emptied_at)).sum(axis=0)
    if count := int(hindsight.is_unrecorded[:, warmup:].sum()):
        total = int(daily[warmup:].sum())
        yield Notice("unrecorded_emptyings", values={"count": count, "total": total})
    by_weekday = np.bincount((first_day.weekday() + np.arange(len(daily))) % 7, daily, 7)
    # A stray emptying on a Sunday does not make that a working day.
    worked = [day for day, count in zip(WEEKDAYS, by_weekday, strict=True) if count > by_weekday.max() / 8]
    if len(daily) >= 14 and set(worked) != set(calendar.shift.working_days):
        days = ",".join(worked)
        yield Notice("other_working_days", values={"weekdays": days})


def no_practice_note() -> Notice:
    return Notice("no_practice")


def volumes_note(snapshot: Snapshot, mean_litres: Floats) -> Notice:
    """Of the clusters that fill by their deposits."""
    cycles, litres = snapshot.cycles, round(float(np.median(mean_litres)))
    is_measured = (cycles["fill"] >= 0) | (cycles["weight_kg"] > 0) | (cycles["reading_fill"] >= 0)
    count = int((is_measured | (cycles["overflow"] >= 0)).sum())
    values: dict[str, float | str] = {"litres": litres, "reports": count}
    if count == 0:
        return Notice("assumed_volumes", values=values)
    if not (is_measured | (cycles["overflow"] > 0)).any():
        return Notice("bounded_volumes", values=values)
    return Notice("estimated_volumes", values=values)


def opening_notes(opening: Snapshot, is_drawn: Bools) -> Iterator[Notice]:
    if count := int(np.isnan(opening.last_service[is_drawn]).sum()):
        yield Notice("unknown_start", values={"count": count})


def gap_notes(daily_deposits: Sequence[int], share: float) -> Iterator[Notice]:
    """Of the ``share`` of clusters that fill by their deposits alone, and so do not fill while their feed is down."""
    usual = float(np.quantile(daily_deposits, 0.75))
    count = sum(deposits <= usual / 5 for deposits in daily_deposits)
    if 2 * count * share > len(daily_deposits):
        raise BrimError("history_has_gaps", count=count, days=len(daily_deposits))
    if count:
        yield Notice("history_gaps", values={"count": count})
