"""A cluster's level, from the sensors in its containers, and the emptyings that show in it."""

import numpy as np

from app.core.learning.cleaning import is_emptying, is_glitch
from app.core.learning.params import PARAMS
from app.core.units import DAY_S, Floats


def cluster_levels(readings: Floats, container_litres: Floats) -> Floats:
    """Rows of time and fill, from rows of time, fill and container, by time.

    The container is a position in ``container_litres`` (NaN where unknown), or -1 for a reading of the whole cluster.
    The level is the mean of each container's latest reading, by volume: people use the next container when one is full.
    """
    at, fill, container = readings.T
    if len(container_litres) < 2:
        return readings[:, :2]
    is_own = container == np.arange(len(container_litres))[:, None]
    latest = np.maximum.accumulate(np.where(is_own, np.arange(len(at)), -1), axis=1)
    before = np.c_[np.full(len(latest), -1), latest[:, :-1]]
    has_dropped = (is_own & (before >= 0) & is_emptying(fill[before], fill)).any(axis=0)
    # The cluster's other containers were emptied with that one.
    # Sensors report minutes apart, so a reading from just before the drop is of the same round.
    emptied_at = np.maximum.accumulate(np.where(has_dropped, at - PARAMS.same_service_s, -np.inf))
    counts = (latest >= 0) & (at[latest] >= np.maximum(at - PARAMS.overdue_s, emptied_at))

    is_known = ~np.isnan(container_litres)
    litres = np.where(is_known, container_litres, container_litres[is_known].mean() if is_known.any() else 1)
    level = np.where(container < 0, fill, litres @ (counts * fill[latest]) / np.maximum(litres @ counts, 1e-9))
    return np.asarray(np.column_stack([at, level])[np.diff(at, append=np.inf) > 0])


def find_drops(levels: Floats, services_at: Floats) -> Floats:
    """The emptyings that only the levels tell of: rows of the time and fill before each, and the time and fill after.

    ``levels`` are one cluster's rows of time and fill. They are cleaned as for learning. A driver's clock and a
    sensor's differ, so a service shortly before or after a drop is that same emptying.
    """
    levels = levels[~is_glitch(np.zeros(len(levels), np.int64), levels[:, 1])]
    steps = np.hstack([levels[:-1], levels[1:]])
    drops = steps[is_emptying(steps[:, 1], steps[:, 3])]
    is_near = (services_at >= drops[:, [0]] - DAY_S / 2) & (services_at <= drops[:, [2]] + PARAMS.same_round_s)
    return np.asarray(drops[~is_near.any(axis=1)])
