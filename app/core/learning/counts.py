"""What the last weeks' deposits say by themselves: the shape of a week, and a first rate for each cluster."""

from dataclasses import dataclass, replace

import numpy as np

from app.core.learning.params import PARAMS
from app.core.learning.rates import WEEK_HOURS, Week
from app.core.snapshot import RATE_DAYS, Snapshot, first_hour
from app.core.units import DAY_S, HOUR_S, Bools, Floats, Ints


@dataclass(frozen=True)
class Counts:
    """Deposits come ``dispersion`` at a time, at a rate that has a gamma distribution."""

    week: Week
    per_day: Floats
    shape: Floats
    """Of that distribution: one over the relative variance of the rate."""
    dispersion: Floats
    deposits: Floats
    days: Floats
    """These two are clusters by days: the deposits in the observed hours, and those hours in average days."""

    def surprise(self, days: Floats, cluster: Ints | slice = slice(None)) -> Floats:
        """Minus the log probability of no deposit in so many days: shape × log(1 + bursts expected / shape)."""
        bursts = days * (self.per_day / self.dispersion)[cluster]
        return np.asarray(self.shape[cluster] * np.log1p(bursts / self.shape[cluster]))


def guess_rates(snapshot: Snapshot, capacity_litres: Floats) -> Floats:
    """Deposits a day, by the town's rate for that size. A reader that has not been heard lately goes by its cycles."""
    recent = snapshot.hourly_deposits.sum(axis=1, dtype=np.int32)
    litre_days = (capacity_litres * (recent > 0)) @ snapshot.is_open.sum(axis=1, dtype=np.int32) / 24
    prior = PARAMS.prior_observations
    per_litre = (recent.sum() + prior) / (litre_days + prior * PARAMS.portion_litres * PARAMS.days_to_fill)

    cycles = snapshot.cycles.compress((recent == 0)[snapshot.cycles["cluster"]] & (snapshot.cycles["deposits"] > 0))
    length_s = cycles["end"] - cycles["start"]
    is_heard = cycles["quiet_end"] - cycles["quiet_start"] < length_s / 2
    deposits = np.bincount(cycles["cluster"], cycles["deposits"] * is_heard, len(recent))
    days = np.bincount(cycles["cluster"], length_s * is_heard, len(recent)) / DAY_S
    return np.where(days > 0, deposits / np.maximum(days, 1e-9), per_litre * capacity_litres)


def _fit_week(usual: Week, counts: Floats, exposure: Floats) -> Week:
    """From weekdays by hours of deposits, and of the daily rates of the clusters that were observed then.

    Each ratio of counts to expected counts gets some deposits added to both, which draws a thin one towards 1.
    """
    prior = PARAMS.profile_prior_deposits
    any_day = (counts.sum(axis=0) + prior * usual.hour_shares[0]) / (exposure.sum(axis=0) + prior)
    expected = exposure * any_day
    weekday = (counts.sum(axis=1, keepdims=True) + prior) / (expected.sum(axis=1, keepdims=True) + prior)
    hourly = weekday * any_day * (counts + prior) / (expected * weekday + prior)
    daily = hourly.sum(axis=1)
    return replace(usual, hour_shares=hourly / daily[:, None], weekday_factors=daily / daily.mean())


def _dispersion(deposits: Floats, expected: Floats) -> Floats:
    """Each cluster's mean of (n − m)² / m over its days, drawn towards the town's, and at least Poisson's."""
    is_used = expected > 1
    pearson = (is_used * (deposits - expected) ** 2 / np.maximum(expected, 1)).sum(axis=1)
    days = is_used.sum(axis=1)
    # The median, since a cluster with an outage that has yet to be found looks very bursty.
    town = np.median(pearson[days > 0] / days[days > 0]) if days.any() else 1
    capped = np.minimum(pearson, PARAMS.outlier_deviations * town * days)
    prior = PARAMS.prior_observations
    return np.asarray(np.maximum((capped + prior * town) / (days + prior), 1))


def fit_counts(snapshot: Snapshot, usual: Week, guess: Floats, is_observed: Bools) -> Counts:
    """From the whole hours in which a cluster was observed. One without any keeps its ``guess``."""
    is_seen = is_observed[:, :-1].astype(np.float32)
    counts = snapshot.hourly_deposits[:, :-1].astype(np.float32) * is_seen
    middles = first_hour(snapshot.at) + HOUR_S * np.arange(0.5, counts.shape[1], dtype=np.float64)
    hours = usual.hour(middles).astype(int) % WEEK_HOURS
    deposits = np.einsum("cdh->cd", counts.reshape(-1, RATE_DAYS, 24)).astype(float)
    prior = PARAMS.guess_error**-2
    total = deposits.sum(axis=1) + prior

    per_day = total / (is_seen @ usual.hourly[hours].astype(np.float32) + prior / guess)
    by_hour = np.bincount(hours, counts.sum(axis=0), WEEK_HOURS).reshape(7, 24)
    exposure = np.bincount(hours, per_day.astype(np.float32) @ is_seen, WEEK_HOURS).reshape(7, 24)
    week = _fit_week(usual, by_hour.astype(float), exposure.astype(float))

    hourly = week.hourly[hours].astype(np.float32).reshape(RATE_DAYS, 24)
    days = np.einsum("cdh,dh->cd", is_seen.reshape(-1, RATE_DAYS, 24), hourly).astype(float)
    per_day = total / (days.sum(axis=1) + prior / guess)
    dispersion = _dispersion(deposits, per_day[:, None] * days)
    return Counts(week, per_day, prior + deposits.sum(axis=1) / dispersion, dispersion, deposits, days)
