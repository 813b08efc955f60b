"""Questions about the moments and values of many clusters at once."""

import numpy as np

from app.core.units import Bools, Floats, Ints

_APART = 1e10
"""More than any moment, so that one sorted key holds both cluster and time."""


class Timeline:
    """Moments, each at a cluster."""

    def __init__(self, cluster: Ints, at: Floats) -> None:
        self._keys = np.r_[-_APART, np.sort((cluster * _APART + at)[~np.isnan(at)])]

    def latest(self, cluster: Ints, until: Floats | float) -> Floats:
        """The last moment at each cluster up to and including ``until``; minus infinity for none."""
        found = self._keys[np.searchsorted(self._keys, cluster * _APART + until, side="right") - 1] - cluster * _APART
        return np.where(found >= 0, found, -np.inf)

    def has_any(self, cluster: Ints, after: Floats, until: Floats) -> Bools:
        if len(self._keys) == 1:  # Usual, and asked of a year of cycles.
            return np.zeros(len(cluster), dtype=bool)
        return np.asarray(self.latest(cluster, until) > after)


def by_cluster_and_time(cluster: Ints, at: Floats) -> Ints:
    """The order that sorts them so."""
    return np.argsort(cluster * _APART + at)


def last_of_each(cluster: Ints, at: Floats, num_clusters: int) -> Floats:
    """Each cluster's last moment; NaN for none."""
    last = np.full(num_clusters, np.nan)
    np.fmax.at(last, cluster, at)
    return last


def quantiles(cluster: Ints, values: Floats, num_clusters: int, share: Floats | float) -> Floats:
    """That quantile of each cluster's values; NaN for a cluster without any."""
    counts = np.bincount(cluster, minlength=num_clusters)
    # Lifting each cluster's values above those of the last lets one sort order them all.
    lift = (2 * np.abs(values).max(initial=0) + 1) * np.arange(num_clusters)
    ordered = np.append(np.sort(values + lift[cluster]), np.nan)
    position = np.where(counts > 0, counts.cumsum() - counts + share * (counts - 1), len(values))
    below = np.floor(position).astype(int)
    above = np.ceil(position).astype(int)
    return np.asarray(ordered[below] + (position - below) * (ordered[above] - ordered[below]) - lift)
