"""From drawn weeks to expectations with ranges.

A day is unsure mostly by the planner's own choice: many visits are about as good tomorrow as today. That is a few
percent of a day in one town, and a whole round in another. So it is measured, by how much the draws differ.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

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
    def around(cls, expected: float, margin: float) -> "Figure":
        return cls(expected, max(expected - margin, 0), expected + margin)

    def at_most(self, limit: float) -> "Figure":
        """The range ends there, unless more is expected."""
        return Figure(self.expected, self.low, max(min(self.high, limit), self.expected))


def figures(draws: Floats, is_open: Bools, forecast: Forecast) -> tuple[list[list[Figure]], list[Figure]]:
    """For each shift and for their sum: stops, distance and hours. ``draws`` is draws by shifts by these three.

    Only a shift that ``is_open`` is in doubt. With n draws whose variance is s², the real day is one more draw:

        margin² = t² s² (1 + 1/n) + z² (shared error × expected)²

    A few draws say little of one day, so s² and the expected figure are the means over the open days.
    """
    num_draws = len(draws)
    num_open = max(int(is_open.sum()), 1)
    open_days = draws[:, is_open]
    level = (1 + PARAMS.coverage) / 2
    guess_error = PARAMS.guess_error * np.mean(forecast.learned.meter == TIME)
    shared = ndtri(level) * np.hypot(PARAMS.shared_error, guess_error) * open_days.sum(axis=1).mean(axis=0)
    spreads = stdtrit((num_draws - 1) * num_open, level) * np.sqrt(1 + 1 / num_draws)

    day_variance = open_days.var(axis=0, ddof=1).sum(axis=0) / num_open
    week_variance = open_days.sum(axis=1).var(axis=0, ddof=1)
    by_day = np.outer(is_open, np.hypot(spreads * np.sqrt(day_variance), shared / num_open))
    by_week = np.hypot(spreads * np.sqrt(week_variance), shared)

    expected = draws.mean(axis=0)
    days = [list(map(Figure.around, *own)) for own in zip(expected.tolist(), by_day.tolist(), strict=True)]
    return days, list(map(Figure.around, expected.sum(axis=0).tolist(), by_week.tolist()))
