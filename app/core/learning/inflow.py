"""One model of inflow for every cluster, whatever its evidence: a rate, and a variance that is checked in hindsight."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx

from app.core.learning.calibration import calibrate
from app.core.learning.evidence import COUNTS, SERVICES
from app.core.learning.params import PARAMS
from app.core.learning.rates import Week
from app.core.records import chosen
from app.core.units import DAY_S, Floats, Ints, Records


@dataclass(frozen=True)
class Inflow:
    """For each cluster, as in ``Rates``."""

    per_day: Floats
    dispersion: Floats
    rate_variance: Floats
    tail_weight: float


class _Smoothed(NamedTuple):
    expected: Floats
    days_before: Floats
    """For each observation: the forecast from those before it, and the days that this rested on."""
    per_day: Floats
    days: Floats
    """The same for each cluster's rate after its last."""


def fit_weekdays(week: Week, observations: Records) -> Week:
    """For clusters without counts: the week, with the weekday factors that their exact observations show.

    A ridge regression of amount / (the cluster's mean rate × days) − 1 on the share of each weekday in an observation.
    """
    cluster = observations["cluster"]
    days = week.days(observations["start"], observations["end"]) + 1e-9
    expected = days * np.bincount(cluster, observations["amount"])[cluster] / np.bincount(cluster, days)[cluster]
    excess = np.clip(observations["amount"] / np.maximum(expected, 1e-9) - 1, -1, PARAMS.outlier_deviations)
    weekdays = week.weekdays_until(observations["end"]) - week.weekdays_until(observations["start"])
    shares = weekdays * week.weekday_factors / days[:, None]
    weighted = shares.T * days
    effects = np.linalg.solve(weighted @ shares + PARAMS.prior_observations * np.eye(7), weighted @ excess)
    factors = week.weekday_factors * np.exp(effects)
    return replace(week, weekday_factors=factors / factors.mean())


def _smoothed(observations: Records, amount: Floats, guess: Floats) -> _Smoothed:
    """Exponential smoothing: a rate is Σ w amount / Σ w days, with weights w that halve with age.

    The ``guess`` counts for one day, at the time of a cluster's first observation.
    """
    cluster = observations["cluster"]
    counts = np.bincount(cluster, minlength=len(guess))
    first = counts.cumsum() - counts
    end = observations["end"]
    weight = np.exp2((end - end[first[cluster]]) / (PARAMS.half_life_days * DAY_S))
    amounts = np.append(0, (weight * amount).cumsum())
    days = np.append(0, (weight * observations["days"]).cumsum())

    def before(row: Ints, owner: Ints | slice) -> tuple[Floats, Floats]:
        total_days = days[row] - days[first[owner]] + 1
        rate = (amounts[row] - amounts[first[owner]] + guess[owner]) / total_days
        # Noise can make a level sink, and a rate must stay positive.
        return np.maximum(rate, guess[owner] / 100), total_days

    rate, days_before = before(np.arange(len(cluster)), cluster)
    per_day, total_days = before(first + counts, slice(None))
    last_weight = np.where(counts > 0, np.append(1, weight)[first + counts], 1)
    return _Smoothed(rate * observations["days"], days_before / weight, per_day, total_days / last_weight)


def _imputed(observations: Records, guess: Floats) -> Floats:
    """The amounts. A censored one is the mean of a normal around its forecast, on the side where the amount lies."""
    amount = observations["amount"].copy()
    censored = np.flatnonzero(observations["censoring"])
    if len(censored) == 0:
        return amount
    own = observations[censored]
    side = own["censoring"]
    # For that forecast, "at least" is taken at its word, and "at most" only where the guess is above it.
    amount[censored] = np.where(side > 0, own["amount"], np.minimum(own["amount"], guess[own["cluster"]] * own["days"]))
    expected = _smoothed(observations, amount, guess).expected[censored]
    deviation = PARAMS.guess_error * expected
    mills_ratio = np.sqrt(2 / np.pi) / erfcx(side * (own["amount"] - expected) / deviation / np.sqrt(2))
    amount[censored] = expected + side * deviation * mills_ratio
    return amount


def _excess_variance(
    observations: Records, expected: Floats, poisson: Floats, unit: Floats, prior: float, num_clusters: int
) -> tuple[Floats, Floats]:
    """The mean of ((amount − expected)² − ``poisson``) / ``unit``, drawn to the group's and that to the ``prior``.

    It is given for each cluster, and for each observation without itself, so that its forecast can be judged fairly.
    """
    cluster = observations["cluster"]
    squares = (observations["amount"] - expected) ** 2
    weight = PARAMS.prior_observations
    group = prior
    for _ in range(2):  # Which errors are outliers depends on the variance.
        excess = (np.minimum(squares, PARAMS.outlier_deviations**2 * (poisson + group * unit)) - poisson) / unit
        group = max((excess.sum() + weight * prior) / (len(excess) + weight), 0)
    total = np.bincount(cluster, excess, num_clusters) + weight * group
    count = np.bincount(cluster, minlength=num_clusters) + weight
    return np.maximum(total / count, 0), np.maximum((total[cluster] - excess) / (count[cluster] - 1), 0)


def _lately(observations: Records, expected: Floats, variance: Floats, per_day: Floats, at: float) -> Floats:
    """The rates, after what the last days have shown.

    All move with the share by which the group has passed its forecasts, as far as that is not chance. A cluster whose
    own errors add up to more than an outlier has jumped, and takes its latest rate. That takes about three in a row.
    """
    cluster = observations["cluster"]
    weight = np.exp2((observations["end"] - at) / (PARAMS.recent_half_life_days * DAY_S))
    error = observations["amount"] - expected
    total = weight @ expected + 1e-9
    drift = weight @ error / (total + weight**2 @ variance / total / PARAMS.drift**2)

    def summed(values: Floats) -> Floats:
        return np.asarray(np.bincount(cluster, weight * values, len(per_day)) + 1e-12)

    limit = PARAMS.outlier_deviations
    scores = np.clip((error - drift * expected) / np.sqrt(variance), -limit, limit)
    has_jumped = summed(scores) > (limit + 1) * np.sqrt(summed(weight))
    latest = summed(observations["amount"]) / summed(observations["days"])
    return np.where(has_jumped, latest, per_day * (1 + drift))


def fit_inflow(observations: Records, meter: int, guess: Floats, at: float) -> Inflow:
    """For one group: the clusters of a fraction that have the same meter. ``observations`` are by cluster and time.

    An inflow with mean m has Poisson's variance m, and an excess. From day to day that is φ m. The loads that services
    find differ by a factor on the whole cycle, so there it is κ² m².
    """
    smoothed = _smoothed(observations, _imputed(observations, guess), guess)

    # A forecast from few observations says more of the guess than of the cluster, so it is not judged.
    cluster = observations["cluster"]
    num_earlier = np.arange(len(cluster)) - np.searchsorted(cluster, np.arange(len(guess)))[cluster]
    is_judged = (num_earlier >= PARAMS.min_group) & (smoothed.expected >= 1) & (observations["censoring"] >= 0)
    judged = chosen(observations, is_judged)
    expected = smoothed.expected[is_judged]

    # The variance. A forecast's error also holds that of the rate which it came from.
    is_by_cycle = meter == SERVICES
    inflation = 1 + judged["days"] / smoothed.days_before[is_judged]
    poisson = inflation * expected + judged["noise"]
    unit = inflation * (expected**2 if is_by_cycle else expected)
    # Before any errors are seen, counts are Poisson's, and the rest is off by ``guess_error`` in a usual cycle.
    prior = PARAMS.guess_error**2 * (meter != COUNTS) * (1 if is_by_cycle else PARAMS.days_to_fill / 2 * guess.mean())
    excess, own_excess = _excess_variance(judged, expected, poisson, unit, prior, len(guess))
    variance = poisson + own_excess * unit

    scale, tail_weight = calibrate(judged, expected, variance, at, is_counted=meter == COUNTS)
    per_day = _lately(judged, expected, variance, smoothed.per_day, at)
    dispersion = scale**2 * (1 + excess * (not is_by_cycle))
    of_cycles = scale**2 * excess * is_by_cycle * (1 + PARAMS.days_to_fill / smoothed.days)
    of_guess = (PARAMS.guess_error / (1 + np.bincount(cluster, observations["censoring"] == 0, len(guess)))) ** 2
    return Inflow(per_day, dispersion, dispersion / (per_day * smoothed.days) + of_cycles + of_guess, tail_weight)
