"""The two estimators of Wouda, Aerts-Veenstra and van Foreest (2024), each fitted to one cluster's overflow flags.

A cycle of d deposits overflows with probability p = 1 − Φ((V − d μ) / (σ √d)), and the log likelihood is
Σ o log p + (1 − o) log(1 − p). All clusters are solved side by side.
"""

import numpy as np
from scipy.special import log_ndtr

from app.core.units import Bools, Floats, Records

DRUM_LITRES = 100.0
DEVIATION_RANGE_LITRES = (1.0, DRUM_LITRES / 2)

_FLAT = 1e-3
"""A log likelihood this close to zero cannot get better, so the search down from a full drum stops there."""
_EDGE_LITRES = 1e-6


class _Flags:
    def __init__(self, cycles: Records, num_clusters: int) -> None:
        self.cycles = cycles[~np.isnan(cycles["overflow"]) & (cycles["deposits"] > 0)]
        self.num_clusters = num_clusters
        self.cluster = self.cycles["cluster"].copy()
        self.sign = 2 * self.cycles["overflow"] - 1
        self.root = np.sqrt(self.cycles["deposits"])
        self.share = self.cycles["capacity_litres"] / self.cycles["deposits"]

    def total(self, values: Floats | Bools) -> Floats:
        return np.bincount(self.cluster, values, self.num_clusters).astype(float)

    def terms(self, mean: Floats, deviation: Floats) -> tuple[Floats, Floats, Floats]:
        """For each cycle: the score z of what was seen, log Φ(z), and its derivative φ(z) / Φ(z)."""
        z = self.sign * self.root * (mean[self.cluster] - self.share) / deviation[self.cluster]
        log_p = log_ndtr(z)
        return z, log_p, np.exp(-0.5 * z**2 - log_p) / np.sqrt(2 * np.pi)


def _widest(mean: Floats) -> Floats:
    return np.sqrt(mean * (DRUM_LITRES - mean))


def conservative(cycles: Records, num_clusters: int) -> tuple[Floats, Floats]:
    """μ and σ, with σ = √(μ (100 − μ)). Without flags, or with nothing but overflows, every deposit is a full drum."""
    flags = _Flags(cycles, num_clusters)
    low = np.zeros(num_clusters)
    high = np.full(num_clusters, DRUM_LITRES)
    top = high - _EDGE_LITRES
    is_drum = flags.total(log_ndtr(flags.sign * flags.root * (top[0] - flags.share) / _widest(top)[0])) > -_FLAT
    for _ in range(18):
        mean = (low + high) / 2
        deviation = _widest(mean)
        z, log_p, ratio = flags.terms(mean, deviation)
        widening = (DRUM_LITRES / 2 - mean) / deviation
        slope = flags.total(ratio * flags.sign * flags.root) - widening * flags.total(ratio * z)
        goes_down = (slope < 0) & (flags.total(log_p) < -_FLAT)
        low = np.where(goes_down, low, mean)
        high = np.where(goes_down, mean, high)
    mean = np.where(is_drum, DRUM_LITRES, high)
    return mean, _widest(mean)


def mle(cycles: Records, num_clusters: int) -> tuple[Floats, Floats]:
    """The μ and σ of the highest likelihood, within what a drum allows.

    A cluster that has always or never overflowed has no single maximum, and gets the conservative estimate.
    """
    cautious_mean, cautious_deviation = conservative(cycles, num_clusters)
    flags = _Flags(cycles, num_clusters)
    has_both = (flags.total(flags.sign > 0) > 0) & (flags.total(flags.sign < 0) > 0)
    flags = _Flags(flags.cycles[has_both[flags.cluster]], num_clusters)

    # The likelihood is concave in (μ / σ, 1 / σ): Newton's method finds μ for a σ, and halving finds σ.
    mean = cautious_mean
    low, high = (np.full(num_clusters, bound) for bound in DEVIATION_RANGE_LITRES)
    for steps in (6, 6, 5, 4, 3, 3, 2, 2, 2, 2, 2, 2, 2, 2):
        deviation = np.sqrt(low * high)
        for _ in range(steps):
            z, _, ratio = flags.terms(mean, deviation)
            slope = flags.total(ratio * flags.sign * flags.root)
            curvature = flags.total(ratio * (ratio + z) * flags.root**2)
            mean = np.clip(mean + deviation * slope / np.maximum(curvature, 1e-300), _EDGE_LITRES, DRUM_LITRES)
        z, _, ratio = flags.terms(mean, deviation)
        is_too_narrow = flags.total(ratio * z) < 0
        low = np.where(is_too_narrow, deviation, low)
        high = np.where(is_too_narrow, high, deviation)
    return np.where(has_both, mean, cautious_mean), np.where(has_both, deviation, cautious_deviation)
