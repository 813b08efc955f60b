"""Tells a hole in the records, in which waste was collected unseen, from a lull, in which little came.

At one cluster both leave the same gap: a long time, and then no more than a usual load. So the other clusters decide.
Holes strike here and there, all year round. A lull comes to many at once, or to a whole neighbourhood.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.stats import poisson

from app.core.travel import to_metres
from app.core.units import Bools, Floats
from simulation.hindsight.params import PARAMS


class Gaps(NamedTuple):
    """What one cluster's records show. The arrays are by day."""

    is_on_record: Bools
    """Between its first and its last mark."""
    is_gap: Bools
    slow: int
    """The cycles that are gaps ..."""
    fast: int
    """... and their mirror image: short ones, in which far more turned up than usually comes in."""


def find_lulls(points: Floats, gaps: Sequence[Gaps]) -> Bools:
    """Clusters by days: where a gap is no sign of a hole. It is none, for clusters of one fraction,

    - in a town with fewer than twice as many slow cycles as fast ones. An uneven inflow makes as many of each, and a
      missing record only slow ones;
    - on a day with more than twice the town's usual number of gaps;
    - where two in three of the nearest clusters have a gap too.
    """
    is_on_record = np.array([own.is_on_record for own in gaps])
    is_gap = np.array([own.is_gap for own in gaps])
    if not is_gap.any():
        return np.zeros_like(is_gap)
    if sum(own.slow for own in gaps) < PARAMS.excess_gaps * sum(own.fast for own in gaps):
        return np.ones_like(is_gap)

    on_record = is_on_record.sum(axis=0)
    in_gap = is_gap.sum(axis=0)
    usual_share = np.median(in_gap[on_record > 0] / on_record[on_record > 0])
    is_widespread = in_gap - 1 > poisson.ppf(PARAMS.confidence, PARAMS.excess_gaps * usual_share * on_record + 1)

    places = to_metres(points)
    nearest = KDTree(places).query(places, min(PARAMS.neighbours + 1, len(places)))[1].reshape(len(places), -1)
    around = is_on_record[nearest].sum(axis=1) - is_on_record
    is_local = is_gap[nearest].sum(axis=1) - is_gap > PARAMS.neighbour_share * around
    return np.asarray(is_widespread | is_local)
