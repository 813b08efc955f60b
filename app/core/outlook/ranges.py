"""From drawn weeks to expectations with ranges.

A day is unsure mostly by the planner's own choice: many visits are about as good tomorrow as today. How much two draws
differ tells little of that, so the error is a share of a usual day, as backtests found it.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from app.core.forecast import Forecast
from app.core.learning.evidence import TIME
from app.core.outlook.params import PARAMS
from app.core.units import Bools, Floats


@dataclass(frozen=True)
class Figure:
    expected: float
    low: float
    high: float

    @classmethod
    def around(cls, expected: float, deviation: float) -> "Figure":
        margin = float(ndtri((1 + PARAMS.coverage) / 2)) * deviation
        return cls(expected, max(expected - margin, 0), expected + margin)


def figures(expected: Floats, is_open: Bools, forecast: Forecast) -> tuple[list[list[Figure]], list[Figure]]:
    """For each shift and for their sum: stops, distance and hours. ``expected`` is shifts by these three.

    Only a shift that ``is_open`` is in doubt. Its errors are taken as independent.
    """
    total = expected[is_open].sum(axis=0)
    usual = total / max(is_open.sum(), 1)
    of_guess = (PARAMS.guess_error * np.mean(forecast.learned.meter == TIME)) ** 2
    of_unwatched = (PARAMS.unwatched_error * np.mean(~forecast.is_watched)) ** 2
    day_variance = PARAMS.day_error**2 + of_unwatched + of_guess + PARAMS.stop_variance / max(usual[0], 1)
    week_variance = PARAMS.week_error**2 + of_guess + PARAMS.stop_variance / max(total[0], 1)
    by_day = np.outer(is_open, usual * np.sqrt(day_variance))
    by_week = total * np.sqrt(week_variance)
    days = [list(map(Figure.around, *own)) for own in zip(expected.tolist(), by_day.tolist(), strict=True)]
    return days, list(map(Figure.around, expected.sum(axis=0).tolist(), by_week.tolist()))
