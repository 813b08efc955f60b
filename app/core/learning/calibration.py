"""From an expected inflow to the chance of passing a level, corrected by how earlier forecasts turned out.

A *score* is the room that is left, in standard deviations of a normal: the risk is 1 − Φ(score).
"""

import numpy as np
from scipy.special import exprel, ndtri

from app.core.learning.params import PARAMS
from app.core.units import DAY_S, Bools, Floats, Records

_LEVELS = np.array([0.8, 0.9, 0.95, 0.98, 0.99, 0.995, 0.998])
"""The grid of quantiles at which forecasts are checked. Only the upper tail makes a cluster overflow."""
_TAIL_WEIGHTS = np.arange(0, 1.51, 0.05)
"""The grid, from a normal tail to one whose 99.8% quantile lies nine times as far out. Real weighings need about 1."""


def room_score(mean: Floats, room: Floats, variance: Floats, skew: Floats, spread: Floats | float = 0) -> Floats:
    """The score of a total times a lognormal factor whose logarithm has the standard deviation ``spread``.

    ``skew`` is 0 for a normal total. It is 1 for one as skewed as an inflow, whose square root is about normal. So the
    power 1 − skew / 2 of the total is taken to be normal. With neither, the score is (room − mean) / √variance.
    """
    mean = np.maximum(mean, 1e-9)
    deviation = np.sqrt(np.maximum(variance, 1e-18))
    margin = np.log(np.maximum(room, 1e-9) / mean)
    log_deviation = deviation / mean / exprel((1 - skew / 2) * margin)
    return np.asarray(np.where(room > 0, margin / np.hypot(spread, log_deviation), (room - mean) / deviation))


def with_heavy_tail(score: Floats | float, tail_weight: Floats | float) -> Floats:
    """The standard deviations of room that a normal's score s takes with the tail weight b: sinh(b s) / b for s > 0."""
    tail_weight = np.maximum(tail_weight, 1e-6)
    return np.where(np.asarray(score) > 0, np.sinh(tail_weight * score) / tail_weight, score)


def without_heavy_tail(score: Floats, tail_weight: Floats | float) -> Floats:
    """The inverse: asinh(b s) / b for s > 0."""
    tail_weight = np.maximum(tail_weight, 1e-6)
    return np.where(score > 0, np.arcsinh(tail_weight * score) / tail_weight, score)


def _quantiles(scores: Floats, is_censored: Bools, levels: Floats) -> Floats:
    """By Kaplan and Meier, as a full container shows only that at least so much came. NaN beyond what is known."""
    order = np.argsort(scores)
    below = 1 - np.cumprod(1 - ~is_censored[order] / np.arange(len(order), 0, -1))
    return np.asarray(np.append(scores[order], np.nan)[np.searchsorted(below, levels)])


def calibrate(seen: Records, expected: Floats, variance: Floats, at: float, is_counted: bool) -> tuple[float, float]:
    """The scale factor a and tail weight b for which the latest outcomes' scores have the quantiles a sinh(b z) / b.

    ``seen`` holds OBSERVATION records, each with the forecast that was made before it.
    """
    since = np.sort(seen["end"])[-PARAMS.checked_forecasts :].min(initial=at - PARAMS.checked_days * DAY_S)
    rows = np.flatnonzero(seen["end"] >= since)
    skew = (1 - seen["noise"][rows] / variance[rows]) ** 2
    scores = room_score(expected[rows], seen["amount"][rows], variance[rows], skew)
    levels = _LEVELS[(1 - _LEVELS) * len(scores) >= PARAMS.prior_observations]
    quantiles = _quantiles(scores, seen["censoring"][rows] > 0, levels)
    if not (is_used := quantiles > 0).any():
        return 1, 0
    errors = np.log(quantiles[is_used] / with_heavy_tail(ndtri(levels[is_used]), _TAIL_WEIGHTS[:, None]))
    # Counts never vary less than Poisson's, whatever a few weeks suggest.
    least_scale = 1 if is_counted else 1 / PARAMS.outlier_deviations
    log_scales = np.maximum(errors.mean(axis=1), np.log(least_scale))
    best = ((errors - log_scales[:, None]) ** 2).sum(axis=1).argmin()
    cases = (1 - np.median(_LEVELS)) * len(scores)  # Beyond the middle level.
    trust = cases / (cases + PARAMS.min_group)
    return float(np.exp(trust * log_scales[best])), float(trust * _TAIL_WEIGHTS[best])
