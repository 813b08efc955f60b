"""What each cluster holds in kilos, as the weight of a registered litre when it is full.

A *pair* is a weight of which the fill is known, from a reading, a driver or an overflow. Pairs move the town's density
away from the usual one, and a cluster's away from the town's. Heavy loads show the least that a cluster holds.
"""

from dataclasses import dataclass

import numpy as np

from app.core.learning.ceilings import find_ceilings
from app.core.learning.params import PARAMS
from app.core.learning.timeline import quantiles
from app.core.units import Bools, Floats, Ints, Records

_USUAL_KG_PER_LITRE = {"paper": 0.08, "glass": 0.3, "plastic": 0.03, "pmd": 0.03, "organic": 0.35, "textile": 0.15}
"""Loose in the container, in round figures. Residual waste and any other has 0.1."""
_MAD = 1.4826
"""From a median absolute deviation to a normal's standard deviation."""


def usual_density(fraction: str | None) -> float:
    return _USUAL_KG_PER_LITRE.get(fraction or "", 0.1)


@dataclass(frozen=True)
class Density:
    """One value for each cluster."""

    kg_per_litre: Floats
    standard_error: Floats
    """Of its logarithm."""


def _known_fills(cycles: Records) -> Floats:
    """At each service: full if it overflowed, else the last reading grown by later deposits, else the driver's."""
    deposits = cycles["deposits"]
    is_read = (cycles["reading_fill"] >= 0) & ((cycles["reading_deposits"] > 0) | (deposits == 0))
    read = cycles["reading_fill"] * np.maximum(deposits, 1) / np.maximum(cycles["reading_deposits"], 1)
    return np.where(cycles["overflow"] > 0, 1 + PARAMS.weight_error / 2, np.where(is_read, read, cycles["fill"]))


def _held(cluster: Ints, load: Floats, num_clusters: int, headroom: float) -> Floats:
    """Each cluster's ``heavy_quantile`` of these logarithms, times the ``headroom``; NaN for fewer than two.

    The heaviest counts only as far as the next one bears it out: alone it may be rubble, or two clusters in one.
    Where the three heaviest weigh the same, they have met the limit and there is no headroom.
    """
    counts = np.bincount(cluster, minlength=num_clusters)
    rank = 1 / np.maximum(counts - 1, 1)
    shares = np.stack([np.full(num_clusters, PARAMS.heavy_quantile), 1 - rank, np.maximum(1 - 2 * rank, 0)])
    heavy, second, third = quantiles(cluster, load, num_clusters, shares)
    heavy = np.minimum(heavy, second + np.log(PARAMS.lone_load))
    return np.where(counts > 1, heavy + np.clip(heavy - third, 0, np.log(headroom)), np.nan)


def _towns_density(own: Floats, num_pairs: int, is_unreported: Bools) -> float:
    """The median of the clusters' ``own`` log densities over the usual one, drawn towards 0.

    Sensors go to the presses first, so a few do not show that the others hold more. A weighed cluster without any fill
    or flag therefore votes for the usual density, unless the others are lighter.
    """
    measured = own[~np.isnan(own)]
    median = min(np.median(measured), np.median(np.append(measured, np.zeros(is_unreported.sum()))))
    return float(median * num_pairs / (num_pairs + PARAMS.min_group))


def fit_density(cycles: Records, num_clusters: int, usual: float, followed_since: float = np.inf) -> Density:
    """From the weighed cycles of one fraction, in logarithms over the ``usual`` density."""
    cluster = cycles["cluster"]
    load = np.log(cycles["weight_kg"] / cycles["capacity_litres"] / usual)
    fill = _known_fills(cycles)

    # Brim's plans aim at the limit. So only the town's own rounds, or a flag, show that a heavy load left room.
    left_room = (cycles["overflow"] == 0) | np.isnan(cycles["overflow"]) & (cycles["end"] <= followed_since)
    is_aimed = np.isnan(cycles["overflow"]) & ~left_room
    held = np.fmax(
        _held(cluster[left_room], load[left_room], num_clusters, PARAMS.headroom),
        _held(cluster[is_aimed], load[is_aimed], num_clusters, headroom=1) - 2 * PARAMS.density_spread,
    )
    density, error = _by_pairs(cycles, load, fill, held)

    if (is_untold := is_aimed & np.isnan(fill)).any():
        exposure = np.where(cycles["deposits"] > 0, cycles["deposits"], np.maximum(cycles["end"] - cycles["start"], 1))
        density, error = find_ceilings(cluster, load, np.log(exposure), is_untold, density, error)
    return Density(usual * np.exp(density), error)


def _by_pairs(cycles: Records, load: Floats, fill: Floats, held: Floats) -> tuple[Floats, Floats]:
    """Each cluster's density and its standard error. One with pairs has

        town + τ² / (τ² + e²) × (the median of its pairs − town)

    with τ² the variance between clusters and e² that of the median. One without has max(town, what it has ``held``).
    """
    num_clusters = len(held)
    cluster = cycles["cluster"]
    is_pair = fill >= PARAMS.telling_fill
    if not is_pair.any():
        return np.fmax(held, 0), np.full(num_clusters, PARAMS.density_spread)

    pairs = np.bincount(cluster[is_pair], minlength=num_clusters)
    measured = load[is_pair] - np.log(fill[is_pair])
    own = quantiles(cluster[is_pair], measured, num_clusters, 0.5)
    is_reported = np.bincount(cluster, (fill >= 0) | (cycles["overflow"] >= 0), num_clusters) > 0
    is_weighed = np.bincount(cluster, minlength=num_clusters) > 0
    town = _towns_density(own, len(measured), is_weighed & ~is_reported)
    error_variance = _error_variance(cluster[is_pair], measured) / np.maximum(pairs, 1e-9)
    between = _variance(own[pairs > 0] - town) - np.median(error_variance[pairs > 0])
    between = max(between, PARAMS.density_spread**2 / np.sqrt(len(measured)))
    trust = between / (between + error_variance)

    # A cluster of another kind, such as a press, is not drawn towards the town by more than its pairs allow.
    reach = 2 * np.sqrt(error_variance)
    by_pairs = own + np.clip((1 - trust) * (town - own), -reach, reach)
    # Beside pairs, heavy loads only guard against false flags and the like: the heaviest were dense ones too.
    density = np.where(pairs > 0, np.fmax(by_pairs, held - np.log(PARAMS.lone_load)), np.fmax(town, held))
    return density, np.sqrt(between * (1 - trust))


def _error_variance(cluster: Ints, measured: Floats) -> float:
    """Of the median of a cluster's pairs, times their number.

    Two pairs of one cluster differ by √2 errors, and a median has π / 2 times the variance of a mean.
    """
    order = np.argsort(cluster, kind="stable")
    differences = np.diff(measured[order])[np.diff(cluster[order]) == 0]
    return np.pi / 2 * _variance(differences / np.sqrt(2))


def _variance(errors: Floats) -> float:
    """By their median size, so that wild ones do not count, and drawn towards ``density_spread``."""
    seen = (_MAD * np.median(np.abs(errors))) ** 2 if len(errors) else 0
    prior = PARAMS.prior_observations
    return float((len(errors) * seen + prior * PARAMS.density_spread**2) / (len(errors) + prior))
