"""Confidence intervals over seeds, or over the days of one run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from app.core.units import Floats

CONFIDENCE = 0.95
_WEEK = 7
_LEAST_WEEKS = 4
"""Fewer give so wide an interval that it holds any difference."""


class Interval(NamedTuple):
    """One seed gives a mean and no bounds."""

    mean: float
    low: float | None
    high: float | None


def interval(values: Sequence[float]) -> Interval:
    """Student's interval for the mean. To compare two policies, give it their difference on each seed."""
    mean = float(np.mean(values))
    if len(values) < 2:
        return Interval(mean, None, None)
    half = float(stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2) * np.std(values, ddof=1) / np.sqrt(len(values)))
    return Interval(mean, mean - half, mean + half)


def difference_of_means(values: Sequence[float], reference: Sequence[float]) -> Interval:
    """Welch's interval, for runs that shared no luck: their spreads and their numbers may differ."""
    mean = float(np.mean(values) - np.mean(reference))
    if min(len(values), len(reference)) < 2:
        return Interval(mean, None, None)
    counts = np.array([len(values), len(reference)])
    variances = np.array([np.var(values, ddof=1), np.var(reference, ddof=1)]) / counts
    if not variances.any():
        return Interval(mean, mean, mean)
    freedom = 1 / ((variances / variances.sum()) ** 2 / (counts - 1)).sum()
    half = float(stdtrit(freedom, (1 + CONFIDENCE) / 2) * np.sqrt(variances.sum()))
    return Interval(mean, mean - half, mean + half)


def margin_over_days(values: Floats) -> Floats:
    """Half of Student's interval for the mean of each column. The rows are two or more days on end.

    Work moves between days, so whole weeks are compared where there are enough. With fewer, each day is set against
    the same weekday, since the rhythm of the week is no chance. Under two weeks only the days themselves remain.
    """
    num_weeks = len(values) // _WEEK
    weeks = values[: num_weeks * _WEEK].reshape(num_weeks, _WEEK, values.shape[1])
    if num_weeks >= _LEAST_WEEKS:
        samples = weeks.mean(axis=1, keepdims=True)
    elif num_weeks >= 2:
        samples = weeks
    else:
        samples = values[:, None]
    count, num_groups, _ = samples.shape
    variance = samples.var(axis=0, ddof=1).mean(axis=0) / (count * num_groups)
    return np.asarray(stdtrit((count - 1) * num_groups, (1 + CONFIDENCE) / 2) * np.sqrt(variance))
