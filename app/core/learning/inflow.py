"""One model of inflow for every cluster, whatever its evidence: a rate, and a variance that is checked in hindsight."""

from dataclasses import dataclass, replace

import numpy as np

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


def _smoothed(observations: Records, guess: Floats) -> tuple[Floats, Floats, Floats]:
    """Exponential smoothing: a rate is Σ w amount / Σ w days, with weights w that halve with age.

    The ``guess`` counts for one day, at the time of a cluster's first observation. Gives the forecast of each
    observation from those before it, each cluster's rate after its last, and the days that this rate rests on.
    """
    cluster = observations["cluster"]
    counts = np.bincount(cluster, minlength=len(guess))
    first = counts.cumsum() - counts
    end = observations["end"]
    weight = np.exp2((end - end[first[cluster]]) / (PARAMS.half_life_days * DAY_S))
    # "At least" is taken at its word: a plan by that rate comes sooner, and finds the exact amount.
    # "At most" only holds the guess down.
    limit = np.where(observations["censoring"] < 0, guess[cluster] * observations["days"], np.inf)
    amounts = np.append(0, (weight * np.minimum(observations["amount"], limit)).cumsum())
    days = np.append(0, (weight * observations["days"]).cumsum())

    def rate_before(row: Ints, owner: Ints | slice) -> Floats:
        rate = (amounts[row] - amounts[first[owner]] + guess[owner]) / (days[row] - days[first[owner]] + 1)
        # Noise can make a level sink, and a rate must stay positive.
        return np.asarray(np.maximum(rate, guess[owner] / 100))

    expected = rate_before(np.arange(len(cluster)), cluster) * observations["days"]
    last_weight = np.where(counts > 0, np.append(1, weight)[first + counts], 1)
    return expected, rate_before(first + counts, slice(None)), (days[first + counts] - days[first] + 1) / last_weight


def _excess(judged: Records, expected: Floats, unit: Floats, prior: float, weight: float, num_clusters: int) -> Floats:
    """Each cluster's mean of ((amount − m)² − m − noise) / ``unit``, where m was ``expected``.

    It is shrunk towards the group's, and that towards the ``prior``, each with this ``weight``. Outliers are capped:
    the tail weight has them.
    """
    known = expected + judged["noise"]
    squares = np.minimum((judged["amount"] - expected) ** 2, PARAMS.outlier_deviations**2 * (known + prior * unit))
    excess = (squares - known) / unit
    group = max((excess.sum() + weight * prior) / (len(excess) + weight), 0)
    total = np.bincount(judged["cluster"], excess, num_clusters) + weight * group
    count = np.bincount(judged["cluster"], minlength=num_clusters) + weight
    return np.asarray(np.maximum(total / count, 0))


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

    An inflow with mean m has Poisson's variance m, and an excess. From day to day that is φ m. In the loads that
    services find, part of it is a factor on the whole cycle, and so κ² m².
    """
    expected, per_day, days = _smoothed(observations, guess)

    # A forecast from few observations says more of the guess than of the cluster, so it is not judged.
    cluster = observations["cluster"]
    num_earlier = np.arange(len(cluster)) - np.searchsorted(cluster, np.arange(len(guess)))[cluster]
    is_judged = (num_earlier >= PARAMS.min_group) & (expected >= 1) & (observations["censoring"] >= 0)
    judged = chosen(observations, is_judged)
    expected = expected[is_judged]

    # Before any errors are seen, counts are Poisson's, and the rest is off by ``guess_error`` in a usual cycle.
    usual_load = PARAMS.days_to_fill / 2 * guess.mean()
    prior = PARAMS.guess_error**2 * usual_load * (meter != COUNTS)
    lasting = PARAMS.lasting_share * (meter == SERVICES)
    unit = expected * (1 - lasting + lasting * expected / usual_load)
    weight = PARAMS.group_weight if meter == SERVICES else PARAMS.prior_observations
    excess = _excess(judged, expected, unit, prior, weight, len(guess))
    variance = expected + judged["noise"] + excess[judged["cluster"]] * unit

    scale, tail_weight = calibrate(judged, expected, variance, at, is_counted=meter == COUNTS)
    per_day = _lately(judged, expected, variance, per_day, at)
    dispersion = scale**2 * (1 + excess * (1 - lasting))
    of_cycles = scale**2 * excess * lasting / usual_load
    of_guess = (PARAMS.guess_error / (1 + np.bincount(cluster, observations["censoring"] == 0, len(guess)))) ** 2
    return Inflow(per_day, dispersion, dispersion / (per_day * days) + of_cycles + of_guess, tail_weight)
