"""What is expected to flow into each cluster between two moments, and how far it may be off.

Inflow is in *portions*. Where a cluster's deposits are counted, a portion is a deposit. Elsewhere it is just a unit of
PORTION_LITRES, so that one set of formulas serves every cluster.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.learning.days import AFTER_HOLIDAY, HOLIDAY, WEEK_HOURS, Hours
from app.core.units import Floats, Ints

PORTION_LITRES = 38.0
"""About a deposit, which is also where a city's belief about its deposits starts."""


def _between_rows(table: Floats, position: Floats) -> Floats:
    """Interpolates linearly."""
    whole = position.astype(int)
    rows = table.take(whole, axis=0)
    if (part := position - whole).any():
        rows += part[..., None] * (table.take(whole + 1, axis=0) - rows)
    return np.asarray(rows)


@dataclass(frozen=True)
class Rates:
    """A cluster's rate in an hour = its rate for that weekday × the hour's share × the factor for that kind of day."""

    hours: Hours
    by_weekday: Floats
    """Portions a day: clusters by weekdays."""
    hour_shares: Floats
    """Weekdays by hours; each row adds up to 1."""
    day_factors: Floats
    """For an ordinary day, a holiday and a day after one."""
    dispersion: Floats
    """The variance of an inflow over its mean: 1 for Poisson deposits, more with bursts."""
    support: Floats
    """One over the relative variance of the rate itself."""
    tail_weight: Floats
    """How much heavier than expected the upper tail has turned out: see ``calibration``."""

    @cached_property
    def per_day(self) -> Floats:
        return np.asarray(self.by_weekday.mean(axis=1))

    @cached_property
    def weekday_factors(self) -> Floats:
        """The city's: 1 on average."""
        return self.by_weekday.mean(axis=0) / self.per_day.mean() if len(self.by_weekday) else np.ones(7)

    @cached_property
    def hourly(self) -> Floats:
        """The share of an ordinary day's inflow in each of ``hours``."""
        return np.asarray(self.hour_shares.ravel()[self.hours.of_week] * self.day_factors[self.hours.kind])

    @cached_property
    def _elapsed(self) -> Floats:
        """For each whole hour: how many of each weekday have passed, by their inflow."""
        shares = np.zeros((7, len(self.hourly) + 1))
        shares[self.hours.of_week // 24, np.arange(1, shares.shape[1])] = self.hourly
        return np.ascontiguousarray(shares.cumsum(axis=1).T)

    def _weekdays_until(self, moment: float | Floats) -> Floats:
        hour = self.hours.position(moment)
        last_week = len(self._elapsed) - 2 - WEEK_HOURS
        if np.all((hour >= 0) & (hour <= last_week)):
            return _between_rows(self._elapsed, hour)
        # Outside the table the nearest week repeats, and a whole week holds each weekday once.
        weeks = np.minimum(hour // WEEK_HOURS, 0) + np.maximum((hour - last_week) // WEEK_HOURS, 0)
        return np.asarray(_between_rows(self._elapsed, hour - WEEK_HOURS * weeks) + weeks[..., None])

    def weekdays(self, start: float | Floats, end: float | Floats) -> Floats:
        """How many of each weekday lie between two moments, by their inflow."""
        return self._weekdays_until(end) - self._weekdays_until(start)

    def special_days(self, start: Floats, end: Floats) -> Floats:
        """How many holidays, and how many days after one, lie in each period: periods by these two."""
        hours = self.hours.position(np.array([start, end])).clip(0, len(self.hourly))
        whole, columns = np.minimum(hours.astype(int), len(self.hourly) - 1), []
        for kind in (HOLIDAY, AFTER_HOLIDAY):
            shares = self.hourly * (self.hours.kind == kind)
            until = np.r_[0, shares.cumsum()].take(whole) + (hours - whole) * shares.take(whole)
            columns.append(until[1] - until[0])
        return np.column_stack(columns)

    def expected(self, start: float | Floats, end: float | Floats, clusters: Ints | None = None) -> Floats:
        """The portions between two moments, each given once or for each cluster (of ``clusters``, else of all)."""
        rates = self.by_weekday if clusters is None else self.by_weekday.take(clusters, axis=0)
        weekdays = self.weekdays(start, end)
        return np.maximum(rates @ weekdays if weekdays.ndim == 1 else np.einsum("cw,cw->c", rates, weekdays), 0)

    def variance(self, expected: Floats) -> Floats:
        """Of an inflow with mean m: dispersion × m + m² / support."""
        return expected * self.dispersion + expected**2 / self.support
