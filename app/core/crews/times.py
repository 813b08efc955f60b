"""How long the work takes, from the moments at which vehicles finished their stops.

A leg runs from the end of one stop to the end of the vehicle's next. An ordinary one takes, on average,

    m = cluster + container × the containers at its end + factor × the drive by the map.

Many legs are not ordinary, and nothing says which. So the fit is that of a mixture, by maximum likelihood. A late tap
lengthens one leg by as much as it shortens the next, so its part of the mixture lies on both sides of m: to drop only
the long legs would keep the short halves, and learn too little time.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import Bounds, least_squares, minimize
from scipy.special import gammaln

from app.core.city import City
from app.core.crews.params import PARAMS
from app.core.travel import Travel
from app.core.units import UNREACHABLE, Bools, Floats, Ints


class Round(NamedTuple):
    """One vehicle's stops on one day, by time."""

    clusters: Ints
    finished: Floats


@dataclass(frozen=True)
class Times:
    """A value is None where the legs are too few, or too much alike, to tell it."""

    legs: int
    minutes_per_cluster: float | None = None
    minutes_per_container: float | None = None
    driving_factor: float | None = None
    minutes_per_stop: float | None = None
    """At a cluster with ``containers_per_stop``. It is known also where all clusters have as many containers."""
    containers_per_stop: float | None = None


class _Legs(NamedTuple):
    minutes: Floats
    terms: Floats
    """Legs by the three terms of m: 1, the containers, and the map's minutes."""


def is_tapped_alone(finished: Floats) -> Bools:
    """For each of a round's taps. Of several that were made together, none says when its stop was finished."""
    is_apart = np.diff(finished, prepend=-np.inf, append=np.inf) > PARAMS.together_s
    return np.asarray(is_apart[:-1] & is_apart[1:])


def _legs(city: City, travel: Travel, rounds: Iterable[Round]) -> _Legs:
    containers = np.array([cluster.containers for cluster in city.clusters])
    found = [np.empty((0, 4))]
    for clusters, finished in rounds:
        _, drive_s = travel.along((clusters + 1).tolist())
        is_alone = is_tapped_alone(finished)
        is_timed = is_alone[:-1] & is_alone[1:] & (drive_s < UNREACHABLE)
        columns = [np.diff(finished) / 60, np.ones(len(drive_s)), containers[clusters[1:]], drive_s / 60]
        found.append(np.column_stack(columns)[is_timed])
    table = np.concatenate(found)
    return _Legs(table[:, 0], table[:, 1:])


def _gamma(minutes: Floats, mean: Floats, variance: Floats) -> Floats:
    """The density of a duration with this mean and variance."""
    shape = mean**2 / variance
    scaled = minutes * mean / variance
    return np.asarray(np.exp(shape * np.log(scaled) - scaled - gammaln(shape)) / minutes)


def _laplace(minutes: Floats, mean: Floats, scale: Floats) -> Floats:
    """Without its part below ``together_s``, since such legs are left out."""
    kept = 1 - np.exp((PARAMS.together_s / 60 - mean) / scale) / 2
    return np.asarray(np.exp(-np.abs(minutes - mean) / scale) / (2 * scale * kept))


def _mixture(values: Floats, legs: _Legs) -> tuple[Floats, Floats]:
    """Each leg's likelihood, and its weight as evidence of m. The likelihood is a weighted sum of four densities:

    ordinary          Gamma with mean m and variance v = s₀² + (s₁ × standing)² + (s₂ × driving)²
    a late tap        Laplace around m, with the scale l = λ + √v
    an untapped stop  Gamma with a usual stop and a detour on top. Such a leg also looks longer on the map, so its
                      odds grow with that drive to the power p: else the factor would get the blame
    anything else     half a Cauchy, whatever m is: a break, an unloading, taps out of order

    The weight is P(ordinary) / v + P(late) / 2l². ``values`` holds the three of m, the logarithms of s₀, s₁, s₂ and λ,
    the log odds of the last three densities against the first, and p.
    """
    times, log_spreads, log_odds, [power] = np.split(values, [3, 7, 10])
    fixed, of_standing, of_driving, lateness = np.exp(log_spreads)
    standing = legs.terms[:, :2] @ times[:2]
    driving = legs.terms[:, 2] * times[2]
    mean = np.maximum(standing + driving, PARAMS.together_s / 60)
    variance = fixed**2 + (of_standing * standing) ** 2 + (of_driving * driving) ** 2
    late_scale = lateness + np.sqrt(variance)
    detour = PARAMS.detour * np.median(driving)
    untapped_variance = standing.var() + (of_standing * standing.mean()) ** 2 + detour**2
    densities = [
        _gamma(legs.minutes, mean, variance),
        _laplace(legs.minutes, mean, late_scale),
        _gamma(legs.minutes, mean + standing.mean() + detour, variance + untapped_variance),
        2 / np.pi * PARAMS.pause_minutes / (PARAMS.pause_minutes**2 + legs.minutes**2),
    ]
    odds = np.outer(np.exp([0, *log_odds]), np.ones(len(mean)))
    odds[2] *= (legs.terms[:, 2] / (legs.terms[:, 2].mean() or 1)) ** power
    parts = odds / odds.sum(axis=0) * densities
    likelihood = parts.sum(axis=0)
    return likelihood, (parts[0] / variance + parts[1] / (2 * late_scale**2)) / likelihood


def _fit(legs: _Legs) -> tuple[Floats, Floats]:
    """The three values of m, and their covariance (XᵀWX)⁻¹. The search starts from a robust linear fit.

    The other values of ``_mixture`` start anywhere usual. Their bounds only keep the search among finite densities.
    """
    rough = least_squares(
        lambda times: legs.terms @ times - legs.minutes, np.ones(3), bounds=(0, np.inf), loss="soft_l1", f_scale=0.1
    )
    start = np.r_[rough.x, np.log([0.3, 0.2, 0.2, 1]), -2.5, -2.5, -2.5, 1]
    low = np.r_[0, 0, 0, np.log([PARAMS.least_spread_s / 60, 0.01, 0.01, 0.01]), -8, -8, -8, 0.1]
    high = np.r_[np.full(3, np.inf), np.log([10, 1, 1, 10]), 1, 1, 1, 4]

    def misfit(values: Floats) -> float:
        return float(-np.log(_mixture(values, legs)[0]).mean())

    best = minimize(misfit, start, bounds=Bounds(low, high), tol=1e-6).x
    _, weights = _mixture(best, legs)
    information = legs.terms.T @ (weights[:, None] * legs.terms)
    covariance = np.linalg.inv(information + 1e-6 * np.eye(3))  # What the legs cannot tell gets a huge variance.
    return best[:3], np.asarray(covariance, float)


def learn_times(city: City, travel: Travel, rounds: Iterable[Round]) -> Times:
    """The factor is on the driving times of ``travel``. The city's present times have no bearing on the result."""
    legs = _legs(city, travel, rounds)
    count = len(legs.minutes)
    if count < PARAMS.least_legs:
        return Times(count)
    times, covariance = _fit(legs)

    def told(terms: list[float], negligible: float = PARAMS.negligible_s / 60) -> float | None:
        value = float(terms @ times)
        error = np.sqrt(terms @ covariance @ terms)
        return round(value, 2) if error <= max(PARAMS.most_error * value, negligible) else None

    factor = told([0, 0, 1], negligible=0)
    if factor is None:  # Times that do not follow the distances were not taken on the road.
        return Times(count)
    containers = round(float(legs.terms[:, 1].mean()), 2)
    return Times(count, told([1, 0, 0]), told([0, 1, 0]), factor, told([1, containers, 0]), containers)
