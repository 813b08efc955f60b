"""One cluster's sensor readings, cleared of glitches, standstills and noise, with the emptyings that show in them."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import median_filter
from scipy.optimize import isotonic_regression

from app.core.learning.cleaning import is_emptying, is_glitch, is_stuck
from app.core.learning.params import PARAMS as LEARNING
from app.core.levels import cluster_levels
from app.core.units import DAY_S, Bools, Floats
from simulation.hindsight.params import PARAMS


@dataclass(frozen=True)
class Levels:
    at: Floats
    fill: Floats
    """It does not fall between two emptyings."""
    is_drop: Bools
    """The cluster was emptied since the reading before."""
    error: float
    """The standard deviation of what the sensor showed from ``fill``."""


_NO_LEVELS = Levels(np.empty(0), np.empty(0), np.empty(0, dtype=bool), 0.0)


def clean_levels(readings: Floats, container_litres: Floats, services_at: Floats) -> Levels:
    """The first two are as for ``cluster_levels``. Each sensor is judged by itself: one that never moved is dropped."""
    sensors = (readings[readings[:, 2] == container] for container in set(readings[:, 2].tolist()))
    sound = [_sound(own) for own in sensors if len(own) >= 3 and np.ptp(own[:, 1]) >= LEARNING.least_change]
    if not any(map(len, sound)):
        return _NO_LEVELS
    readings = np.concatenate(sound)
    at, fill = cluster_levels(readings[np.argsort(readings[:, 0], kind="stable")], container_litres).T
    is_drop = np.append(False, is_emptying(fill[:-1], fill[1:]))
    cycle = np.cumsum(is_drop) + np.searchsorted(services_at, at)
    apart = cycle * (np.ptp(fill) + 1)  # Lifts each cycle above the last, so that one fit smooths each by itself.
    smooth = np.round(isotonic_regression(fill + apart).x - apart, 6)
    return Levels(at, smooth, is_drop, float(np.std(fill - smooth)))


def _sound(readings: Floats) -> Floats:
    """Of one sensor. As for the learner, each day's last reading shows whether it was stuck that day."""
    if np.median(np.diff(readings[:, 0])) <= PARAMS.frequent_s:
        readings[:, 1] = median_filter(readings[:, 1], 5, mode="nearest")
    readings = readings[~is_glitch(np.zeros(len(readings), np.int64), readings[:, 1])]
    days, day = np.unique((readings[:, 0] - readings[0, 0]) // DAY_S, return_inverse=True)
    at, fill, _ = readings[np.searchsorted(day, np.arange(len(days)), side="right") - 1].T
    is_dead = is_stuck(np.zeros(len(days), np.int64), at, fill, max_full_days=PARAMS.max_full_days)
    return np.asarray(readings[~is_dead[day]])
