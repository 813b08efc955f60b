"""The account of a cluster's estimate that a planner can ask for."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

from app.core.units import Bools, Ints, Records

Meter = Literal["counts", "levels", "services", "time"]
"""What a cluster's inflow is learned from: deposits, sensor readings, weights or fills, or nothing but the calendar."""
METERS: tuple[Meter, ...] = get_args(Meter)
COUNTS, LEVELS, SERVICES, TIME = range(len(METERS))


@dataclass(frozen=True)
class Evidence:
    """One cluster's estimate and what it rests on. The counts are of the last year's cycles."""

    litres_per_deposit: float
    litres_per_deposit_low: float
    litres_per_deposit_high: float
    """A 90% interval. Only ``pooled`` has one: for the other estimators both ends are the estimate."""
    deposits_per_day: float
    """Without counts, these four are only a way to write ``litres_per_day``."""
    cycles: int
    """Those that were used."""
    overflow_flags: int
    """Cycles of which it is known whether they overflowed."""
    overflows: int
    fill_reports: int
    weights: int
    readings: int
    cycles_left_out: int
    """For a silent reader or feed, or an emptying inside them that nobody reported."""
    meter: Meter = "counts"
    litres_per_day: float = 0
    """Of the registered capacity."""
    holds_kg: float = 0


def tally(cycles: Records, is_whole: Bools, num_clusters: int) -> Ints:
    """For each cluster, the counts of ``Evidence`` in its order."""
    kinds = (True, cycles["overflow"] >= 0, cycles["overflow"] > 0, cycles["fill"] >= 0, cycles["weight_kg"] > 0)
    columns = [is_whole & is_kind for is_kind in (*kinds, cycles["reading_fill"] >= 0)] + [~is_whole]
    return np.column_stack([np.bincount(cycles["cluster"][is_kind], minlength=num_clusters) for is_kind in columns])
