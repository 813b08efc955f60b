"""From each cluster's likelihood to its posterior, through a prior that the whole city teaches.

The clusters' θ are normal with a centre and a width. These two and the spread between cycles are unknown too, and
are summed over rather than fixed at their best values. That is what makes the first days safe: until the city has
shown otherwise, large deposits stay possible for every cluster.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from app.core.learning.likelihood import CYCLE_SPREADS, LOG_LITRES, STEP, Singles
from app.core.learning.params import PARAMS
from app.core.learning.volumes import INTERVAL, Volumes
from app.core.units import Floats

_WIDTHS = (0.015, 0.06, 0.1, 0.15, 0.22, 0.4)
"""The grid of the standard deviation of θ between a city's clusters: from all alike to twice what real towns show."""
_LOG_LEVELS = np.arange(np.log(5), np.log(900), 3 * STEP)
"""The grid of a cycle's litres per deposit."""
_NEGLIGIBLE = 1e-6
"""Cities less likely than this are skipped. It is far below any risk that a target allows."""
_LOG_FLOOR = -40  # Smaller numbers are subnormal in products, which makes them very slow.
_FULL_CYCLE_VARIANCE = PARAMS.deposit_variation**2 * PARAMS.portion_litres / 5000
"""c² / d for a full container of 5,000 L. The posterior is summed up for such a cycle, as only a full one overflows."""


def _bell(values: Floats, centre: Floats | float, width: float) -> Floats:
    density = np.exp(np.maximum(-0.5 * ((values - centre) / width) ** 2, _LOG_FLOOR))
    return np.asarray(density / density.sum(axis=-1, keepdims=True))


@cache
def _cities() -> tuple[Singles, Floats]:
    """The distribution of θ in each possible city, and the log prior of each spread between cycles with that city."""
    rows = []
    priors = []
    for width in _WIDTHS:
        centres = LOG_LITRES[np.log(110) > LOG_LITRES][:: int(np.ceil(width / 2 / STEP))]
        odd = _bell(LOG_LITRES, centres[:, None], PARAMS.wild_spread)
        rows.append((1 - PARAMS.odd_clusters) * _bell(LOG_LITRES, centres[:, None], width) + PARAMS.odd_clusters * odd)
        of_centres = _bell(centres, np.log(PARAMS.portion_litres), PARAMS.guess_error)
        priors.append(np.log(of_centres) - (width + CYCLE_SPREADS[:, None]) / PARAMS.spread_prior)
    return np.vstack(rows).astype(np.float32), np.hstack(priors)


@cache
def _exceedance(spread: int) -> Singles:
    """For each θ, the probability that a full cycle's average deposit exceeds each level."""
    scores = (LOG_LITRES[:, None] - _LOG_LEVELS) / np.sqrt(CYCLE_SPREADS[spread] ** 2 + _FULL_CYCLE_VARIANCE)
    return np.asarray(ndtr(scores.clip(-7, 7)), dtype=np.float32)


def _crossing(shares: Floats, grid: Floats, share: float, scale: Callable[[Floats], Floats] = np.asarray) -> Floats:
    """Where on the grid each row of rising shares reaches this one. Between two points they are linear on ``scale``."""
    after = np.clip((shares < share).sum(axis=1), 1, len(grid) - 1)
    low, high = scale(np.take_along_axis(shares, np.column_stack([after - 1, after]), axis=1)).T
    target = scale(np.array(share))
    return np.asarray(grid[after - 1] + (grid[1] - grid[0]) * np.clip((target - low) / (high - low + 1e-9), 0, 1))


def _lognormal_tail(exceedance: Floats) -> tuple[Floats, Floats]:
    """The median and spread of the lognormal with the same upper tail. Flags make a posterior one-sided."""
    below = 1 - np.clip(exceedance, 1e-9, 1 - 1e-6)
    near = _crossing(below, _LOG_LEVELS, ndtr(PARAMS.near_score), ndtri)
    far = _crossing(below, _LOG_LEVELS, ndtr(PARAMS.far_score), ndtri)
    deviation = (far - near) / (PARAMS.far_score - PARAMS.near_score)
    # The forecast adds the variation of single deposits itself.
    spread = np.sqrt(np.maximum(deviation**2 - _FULL_CYCLE_VARIANCE, (STEP / 2) ** 2))
    return np.exp(near - PARAMS.near_score * deviation), spread


def pool(log_likelihood: Singles, shared_error: Floats) -> Volumes:
    """``log_likelihood`` is clusters by CYCLE_SPREADS by LOG_LITRES.

    ``shared_error`` is a standard error of θ that more cycles do not lessen.
    """
    cities, log_prior = _cities()
    peaks = log_likelihood.max(axis=2, keepdims=True)
    likelihood = np.subtract(log_likelihood.swapaxes(0, 1), peaks.swapaxes(0, 1), order="C")
    np.exp(likelihood.clip(_LOG_FLOOR, 0, out=likelihood), out=likelihood)
    evidence = [np.log(part @ cities.T).sum(axis=0) for part in likelihood]
    log_weight = log_prior + peaks.sum(axis=0, dtype=float) + evidence
    weight = np.exp(log_weight - log_weight.max())
    weight /= weight.sum()

    posterior = np.zeros((len(log_likelihood), len(LOG_LITRES)), np.float32)
    exceedance = np.zeros((len(log_likelihood), len(_LOG_LEVELS)), np.float32)
    for spread in np.flatnonzero(weight.max(axis=1) > _NEGLIGIBLE).tolist():
        is_kept = weight[spread] > _NEGLIGIBLE
        marginal = likelihood[spread] @ cities[is_kept].T
        part = likelihood[spread] * ((weight[spread, is_kept].astype(np.float32) / marginal) @ cities[is_kept])
        posterior += part
        exceedance += part.clip(min=1e-20) @ _exceedance(spread)
    total = posterior.sum(axis=1, keepdims=True, dtype=float)

    mean = posterior @ np.exp(LOG_LITRES) / total[:, 0]
    shares = posterior.cumsum(axis=1) / total
    low, high = (_crossing(shares, LOG_LITRES + STEP / 2, share) - np.log(mean) for share in INTERVAL)
    widening = ndtri(INTERVAL[1]) * shared_error
    centre, tail_spread = _lognormal_tail(exceedance / total)
    return Volumes(
        mean_litres=mean,
        deviation_litres=PARAMS.deposit_variation * mean,
        low_litres=mean * np.exp(-np.hypot(low, widening)),
        high_litres=mean * np.exp(np.hypot(high, widening)),
        cycle_spread=np.full(len(mean), weight.sum(axis=1) @ CYCLE_SPREADS),
        centre_litres=centre,
        spread=np.hypot(tail_spread, shared_error),
    )
