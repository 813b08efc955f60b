"""Emptyings that left no record, as when a truck did not weigh or a week of the file is missing.

They can only have happened while the town drove its own rounds, and not if it says that its record is complete. Since
it follows Brim's plans, a stop without a report is known as such.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from app.core.learning.cleaning import is_long, is_short
from app.core.learning.params import PARAMS
from app.core.learning.timeline import quantiles
from app.core.snapshot import Snapshot
from app.core.units import Bools, Floats


@dataclass(frozen=True)
class HiddenLifts:
    is_in_cycle: Bools
    """For each of the snapshot's cycles: whether it is really two or more."""
    since_service: Floats
    """For each cluster, the probability of one since its last known service ..."""
    at: Floats
    """... and when the last of those would have been."""
    usual_gap_s: Floats
    """Between services in the town's own rounds; NaN where that is not known."""


def find_hidden_lifts(snapshot: Snapshot, fill: Floats, is_counted: Bools) -> HiddenLifts:
    """``fill`` is what each cycle's service found, by any measure; NaN for nothing.

    A cycle hides a lift if it is long and its load is short. Let h be the share of such cycles. If the gaps G between
    visits are log-logistic with shape k, the odds of a hidden lift in the time t since the last known one are

        h P(G < t) / P(G > t) = h (t / median gap)ᵏ
    """
    cycles = snapshot.cycles
    num_clusters = len(is_counted)
    until = min(snapshot.followed_since, snapshot.at)
    own = np.flatnonzero((cycles["start"] < until) & ((fill > 0) | ~is_counted[cycles["cluster"]]))
    cluster = cycles["cluster"][own]
    gap_s = cycles["end"][own] - cycles["start"][own]
    usual_s = quantiles(cluster, gap_s, num_clusters, 0.5)

    exposure = np.where(is_counted[cluster], cycles["deposits"][own], gap_s)
    is_known = (fill[own] > 0) & (exposure > 0) & (not snapshot.is_complete)
    has_rhythm = np.bincount(cluster, is_known, num_clusters) > PARAMS.min_group
    is_known &= has_rhythm[cluster]
    owner = cluster[is_known]
    gap = gap_s[is_known] / usual_s[owner]
    pace = np.log(fill[own][is_known] / exposure[is_known])
    is_hidden = is_long(gap, 1) & is_short(np.exp(pace - quantiles(owner, pace, num_clusters, 0.5)[owner]), 1)
    is_in_cycle = np.zeros(len(cycles), dtype=bool)
    is_in_cycle[own[is_known]] = is_hidden

    chance = np.zeros(num_clusters)
    if is_hidden.any():
        # Half of a logistic distribution lies within log 3 scales of its middle.
        shape = np.log(3) / max(np.median(np.abs(np.log(gap))), PARAMS.least_gap_spread)
        waited = np.fmax(has_rhythm * (until - snapshot.last_service) / usual_s, 1e-9)
        chance = expit(np.log(is_hidden.mean()) + shape * np.log(waited)) * has_rhythm
    return HiddenLifts(is_in_cycle, chance, until - np.nan_to_num(usual_s) / 2, usual_s)
