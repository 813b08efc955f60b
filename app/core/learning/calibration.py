"""From an expected inflow to the chance of passing a level, corrected by how earlier forecasts turned out.

A *score* is the room that is left, in deviations of a normal: the risk is 1 − Φ(score).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel, ndtri

from app.core.units import Bools, Floats

SKEW = 1.3
"""An inflow with mean m and variance v has the third moment SKEW v² / m. Poisson deposits have 1; a little more makes
the power transform below match them far into the tail."""

_LEVELS = np.array([0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998])
"""The quantiles at which forecasts are checked. Only the upper tail makes a cluster overflow."""
_LEAST_CASES = 8
"""Beyond a quantile, for it to be checked."""
_BENDS = np.arange(0, 1.51, 0.05)
"""From a normal tail to one whose 99.8% quantile lies nine times as far out. Real weighings need about 1."""
_PRIOR_FORECASTS = 200
"""The correction counts for half with this many forecasts, which is when the 95% quantile begins to settle."""


def room_score(mean: Floats, room: Floats, variance: Floats, third_moment: Floats, spread: Floats | float) -> Floats:
    """The score of a total with these moments, times a lognormal factor with log deviation ``spread``.

    The power 1 − third moment × mean / (3 variance²) of the total is close to normal. With no third moment and no
    spread, the score is (room − mean) / √variance.
    """
    mean, variance = np.maximum(mean, 1e-9), np.maximum(variance, 1e-18)
    power = np.clip(1 - third_moment * mean / (3 * variance**2), 0.5, 1)
    margin = np.log(np.maximum(room, 1e-9) / mean)
    chance = np.sqrt(variance) / mean / exprel(power * margin)
    return np.asarray(np.where(room > 0, margin / np.hypot(spread, chance), (room - mean) / np.sqrt(variance)))


def without_heavy_tail(score: Floats, tail_weight: Floats | float) -> Floats:
    """The score that a heavy upper tail really leaves: asinh(b s) / b for s > 0."""
    tail_weight = np.maximum(tail_weight, 1e-6)
    return np.where(score > 0, np.arcsinh(tail_weight * score) / tail_weight, score)


def with_heavy_tail(score: Floats | float, tail_weight: Floats | float) -> Floats:
    """The inverse of ``without_heavy_tail``."""
    tail_weight = np.maximum(tail_weight, 1e-6)
    return np.where(np.asarray(score) > 0, np.sinh(tail_weight * score) / tail_weight, score)


@dataclass(frozen=True)
class Correction:
    stretch: float
    """Of the deviation."""
    tail_weight: float


def _quantiles(scores: Floats, is_at_least: Bools, levels: Floats) -> Floats:
    """By Kaplan and Meier, as a full container shows only that at least so much came. NaN beyond what is known."""
    order = np.argsort(scores)
    below = 1 - np.cumprod(1 - ~is_at_least[order] / np.arange(len(order), 0, -1))
    return np.asarray(np.append(scores[order], np.nan)[np.searchsorted(below, levels)])


def calibrate(scores: Floats, is_at_least: Bools, least_stretch: float) -> Correction:
    """From the scores that outcomes had in the forecasts before them: their quantile z is stretch × sinh(b z) / b."""
    levels = _LEVELS[(1 - _LEVELS) * len(scores) >= _LEAST_CASES]
    seen = _quantiles(scores, is_at_least, levels)
    levels, seen = levels[seen > 0], seen[seen > 0]
    if len(levels) == 0:
        return Correction(1, 0)
    errors = np.log(seen / with_heavy_tail(ndtri(levels), _BENDS[:, None]))
    stretches = np.maximum(errors.mean(axis=1), np.log(least_stretch))
    best = int(((errors - stretches[:, None]) ** 2).sum(axis=1).argmin())
    trust = len(scores) / (len(scores) + _PRIOR_FORECASTS)
    return Correction(float(np.exp(trust * stretches[best])), float(trust * _BENDS[best]))
