"""How far a group's inflow strays from its forecasts, by the town's own later evidence."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from app.core.learning.calibration import SKEW, calibrate, room_score
from app.core.learning.evidence import COUNTS, SERVICES
from app.core.learning.tracking import AT_LEAST
from app.core.units import DAY_S, Floats, Records

_LASTING = 0.75
"""The share of the variance of a cycle's load that is one factor on the whole cycle, and so grows with the square of
its length. From day to day, counts and levels show no such factor beyond the doubt about the rate."""
_PRIOR_SPANS = 10
"""What the group counts for in a cluster's dispersion. Two halves of a year's weighings agree on it by about half."""
_FREAK = 9
"""No observation adds more than this many times the usual to a dispersion: three deviations."""
_RECENT_DAYS, _RECENT_SPANS = 14, 2000
"""The forecasts that are checked: those of these days, and at least this many, which settles the 99.5% quantile. Errors
under the town's own rounds are not those under Brim's plans, so older ones would mislead."""
_DRIFT_HALF_LIFE_DAYS, _DRIFT = 7, 0.05
"""A whole town's inflow moves by about this share within weeks, as with the summer holidays."""


@dataclass(frozen=True)
class Spread:
    """An inflow with mean m has the variance dispersion × m + shared × m²."""

    dispersion: Floats
    shared: Floats
    tail_weight: float
    drift: float
    """The factor by which the latest amounts have passed their forecasts, as far as that is not chance."""


def _dispersions(spans: Records, expected: Floats, usual: Floats, first: Floats) -> tuple[Floats, Floats]:
    """For each cluster, and for each span without that span itself, so that its forecast can be judged fairly.

    It is the mean of ((amount − m)² − noise) / m, drawn towards the group's line of that against the ``usual`` m.
    """
    cluster, count = spans["cluster"], len(first)
    pearson = ((spans["amount"] - expected) ** 2 - spans["noise"]) / expected
    totals, design, line = np.bincount(cluster, minlength=count), np.column_stack([np.ones(count), usual]), first
    for _ in range(2):  # Which observations are freaks depends on the line.
        capped = np.minimum(pearson, _FREAK * (line[cluster] + spans["noise"] / expected))
        sums, root = np.bincount(cluster, capped, count), np.sqrt(totals)
        fitted = design @ nnls(design * root[:, None], sums / np.maximum(root, 1))[0]
        trust = len(spans) / (len(spans) + _PRIOR_SPANS) * (totals > 0)
        line = np.maximum(trust * fitted + (1 - trust) * first, first / 20)
    total, weight = sums + _PRIOR_SPANS * line, totals + _PRIOR_SPANS
    others = (total[cluster] - capped) / (weight[cluster] - 1)
    # Subtracting the noise can leave nothing, and no cluster is that regular.
    return np.maximum(total / weight, line / 4), np.maximum(others, line[cluster] / 4)


def _drift(spans: Records, expected: Floats, variance: Floats, at: float) -> float:
    weight = 0.5 ** ((at - spans["end"]) / (_DRIFT_HALF_LIFE_DAYS * DAY_S))
    total = weight @ expected + 1e-9
    return float(1 + weight @ (spans["amount"] - expected) / (total + weight**2 @ variance / total / _DRIFT**2))


def fit_spread(spans: Records, expected: Floats, meter: int, first: Floats, rested_on: Floats, at: float) -> Spread:
    """From one group's spans, with what was ``expected`` of each before it.

    For each cluster, ``first`` is the dispersion to start from and ``rested_on`` the days behind its rate.
    """
    cluster, count = spans["cluster"], len(first)
    totals = np.bincount(cluster, minlength=count)
    usual = np.where(totals > 0, np.bincount(cluster, expected, count) / np.maximum(totals, 1), expected.mean())
    dispersion, own = (first, first[cluster]) if meter == COUNTS else _dispersions(spans, expected, usual, first)

    lasting = _LASTING * (meter == SERVICES)
    inflow = own * expected * (1 - lasting + lasting * expected / usual[cluster] + spans["days"] / rested_on[cluster])
    variance = inflow + spans["noise"]
    scores = room_score(expected, spans["amount"], variance, SKEW * inflow**2 / expected, 0)
    is_recent = spans["end"] >= np.sort(spans["end"])[-_RECENT_SPANS:].min(initial=at - _RECENT_DAYS * DAY_S)
    # Counts never vary less than Poisson's, whatever a few weeks suggest.
    correction = calibrate(scores[is_recent], spans["bound"][is_recent] == AT_LEAST, 1 if meter == COUNTS else 0.3)
    dispersion = dispersion * correction.stretch**2
    drift = _drift(spans, expected, variance, at)
    return Spread((1 - lasting) * dispersion, lasting * dispersion / usual, correction.tail_weight, drift)
