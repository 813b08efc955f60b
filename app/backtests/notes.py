"""What a backtest on the stored history had to assume, and what it left out."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np

from app.backtests.schemas import LeftOut, LeftOutReason
from app.base.errors import BrimError
from app.core.calendar import WEEKDAYS, Calendar
from app.core.notices import Notice
from app.core.snapshot import Snapshot
from app.core.units import Bools, Floats
from simulation.hindsight.town import Hindsight

_CLUSTERS_NAMED = 5
_LEFT_OUT: dict[LeftOutReason, str] = {
    "no_evidence": "Left out, with too few deposits, weighings, fills or levels to tell how they fill",
    "dead_sensor": "Left out, with a sensor that stood still or was silent",
    "holes": "Left out, with a hole in their records on most days",
    "unservable": "Left out, since no vehicle can empty them",
}


def left_out_notes(left_out: Sequence[LeftOut]) -> Iterator[Notice]:
    for reason, text in _LEFT_OUT.items():
        if ids := [item.cluster_id for item in left_out if item.reason == reason]:
            names = ", ".join(ids[:_CLUSTERS_NAMED]) + ", …" * (len(ids) > _CLUSTERS_NAMED)
            values: dict[str, float | str] = {"count": len(ids), "names": names}
            yield Notice(f"left_out_{reason}", f"{text}: {len(ids)} ({names}).", values=values)


def source_notes(hindsight: Hindsight) -> Iterator[Notice]:
    """How the inflow was worked out."""
    if count := hindsight.sources.count("weights"):
        heavier = int(hindsight.holds_more.sum())
        message = (
            f"Clusters whose inflow follows from their weighings: {count}. Where no fill or overflow was reported, a "
            "cluster is taken to hold its volume of loose waste or, if that is more, what 39 in 40 of its loads "
            f"weighed ({heavier} hold far more than their volume). Every figure on service rests on that."
        )
        yield Notice("traced_weights", message, values={"count": count, "heavier": heavier})
    if count := hindsight.sources.count("levels"):
        message = (
            f"Clusters whose inflow follows from their sensors: {count}. A drop in level counts as an emptying, and a "
            "full cluster is taken to go on receiving its usual inflow."
        )
        yield Notice("traced_levels", message, values={"count": count})
    if count := hindsight.sources.count("fills"):
        message = f"Clusters whose inflow follows from the fills that drivers reported: {count}."
        yield Notice("traced_fills", message, values={"count": count})
    if count := int(hindsight.is_lull.any(axis=1).sum()):
        message = (
            f"Clusters with a gap that is taken for a lull: {count}. If records are missing there instead, both the "
            "town and the policies had more to collect than is shown."
        )
        yield Notice("lulls", message, values={"count": count})
    message = (
        "A policy knows the real records from before the first day. After that it gets only the kinds of report that "
        "each cluster really had, and knows which of its own stops were made."
    )
    yield Notice("replayed_evidence", message)


def practice_notes(hindsight: Hindsight, calendar: Calendar, first_day: date, warmup: int) -> Iterator[Notice]:
    """What a comparison with the town's own emptyings rests on."""
    daily = (~np.isnan(hindsight.past.emptied_at)).sum(axis=0)
    if count := int(hindsight.is_unrecorded[:, warmup:].sum()):
        total = int(daily[warmup:].sum())
        message = (
            f"Emptyings by the town that are not on record: {count:,} of {total:,}. They are inferred from gaps after "
            "which far less turned up than usually comes in, and the town is charged for them. If every emptying is "
            "on record, set record_is_complete=true."
        )
        yield Notice("unrecorded_emptyings", message, values={"count": count, "total": total})
    by_weekday = np.bincount((first_day.weekday() + np.arange(len(daily))) % 7, daily, 7)
    # A stray emptying on a Sunday does not make that a working day.
    worked = [day for day, count in zip(WEEKDAYS, by_weekday, strict=True) if count > by_weekday.max() / 8]
    if len(daily) >= 14 and set(worked) != set(calendar.shift.working_days):
        days = ",".join(worked)
        message = (
            "The town worked on other weekdays than the settings give the policies. "
            f"For a like comparison, set shift.working_days={days}."
        )
        yield Notice("other_working_days", message, values={"weekdays": days})


def no_practice_note() -> Notice:
    return Notice("no_practice", "Too few emptyings are stored for these days to show the town's own practice.")


def volumes_note(snapshot: Snapshot, mean_litres: Floats) -> Notice:
    """Of the clusters that fill by their deposits."""
    cycles, litres = snapshot.cycles, round(float(np.median(mean_litres)))
    is_measured = (cycles["fill"] >= 0) | (cycles["weight_kg"] > 0) | (cycles["reading_fill"] >= 0)
    count = int((is_measured | (cycles["overflow"] >= 0)).sum())
    values: dict[str, float | str] = {"litres": litres, "reports": count}
    if count == 0:
        message = (
            f"Deposit volumes were never measured, and no stored report says anything about them. They are drawn "
            f"around an assumed {litres} L, so fill and overflows are guesses. Import services with overflow or fill."
        )
        return Notice("assumed_volumes", message, values=values)
    message = (
        f"Deposit volumes were never measured. They are drawn from estimates that fit {count:,} stored reports "
        f"(typically {litres} L a deposit), so fill and overflows are simulated."
    )
    if not (is_measured | (cycles["overflow"] > 0)).any():
        message += " Those reports say only that nothing overflowed, so the real volumes may be much smaller."
        return Notice("bounded_volumes", message, values=values)
    return Notice("estimated_volumes", message, values=values)


def opening_notes(opening: Snapshot, is_drawn: Bools) -> Iterator[Notice]:
    if count := int(np.isnan(opening.last_service[is_drawn]).sum()):
        message = f"Clusters with no stored service before the first day, whose starting fill is drawn: {count}."
        yield Notice("unknown_start", message, values={"count": count})


def gap_notes(daily_deposits: Sequence[int], share: float) -> Iterator[Notice]:
    """Of the ``share`` of clusters that fill by their deposits alone, and so do not fill while their feed is down."""
    usual = float(np.quantile(daily_deposits, 0.75))
    count = sum(deposits <= usual / 5 for deposits in daily_deposits)
    if 2 * count * share > len(daily_deposits):
        raise BrimError(
            f"too little history: {count} of this period's {len(daily_deposits)} days have hardly any stored deposits. "
            "Choose another with start and days"
        )
    if count:
        message = f"Days with hardly any stored deposits, which make every policy look cheaper than it is: {count}."
        yield Notice("history_gaps", message, values={"count": count})
