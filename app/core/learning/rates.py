"""What is expected to flow into each cluster between two moments, and how far it may be off.

Inflow is in *portions*. Where a cluster's deposits are counted, a portion is a deposit. Elsewhere it is just a unit of
``portion_litres``, so that one set of formulas serves every cluster.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from app.core.calendar import Calendar
from app.core.learning.params import PARAMS
from app.core.units import DAY_S, HOUR_S, Floats, Ints

WEEK_HOURS = 7 * 24


@lru_cache(maxsize=8)
def _utc_offsets(calendar: Calendar, year: int) -> tuple[Floats, Floats]:
    """A moment on each day from two years before a year (counted from 1970) to one after, and the offset then."""
    moments = DAY_S * np.arange(365.0 * (year - 2), 365 * (year + 2))
    offsets = [calendar.local(moment).utcoffset() for moment in moments.tolist()]
    return moments, np.array(offsets, "timedelta64[s]").astype(float)


@dataclass(frozen=True)
class Week:
    """How the town's inflow is spread over the local week."""

    utc_offsets: tuple[Floats, Floats]
    hour_shares: Floats
    """Weekdays by hours; each row adds up to 1."""
    weekday_factors: Floats
    """From Monday; 1 on average."""

    @classmethod
    def usual(cls, calendar: Calendar, at: float) -> "Week":
        """All days alike, and little at night."""
        pace = np.full(24, PARAMS.night_pace)
        pace[7:22] = 1
        return cls(_utc_offsets(calendar, int(at // (365 * DAY_S))), np.tile(pace / pace.sum(), (7, 1)), np.ones(7))

    @property
    def hourly(self) -> Floats:
        """The inflow in each hour of the week, in average days."""
        return np.ravel(self.hour_shares * self.weekday_factors[:, None])

    def hour(self, moment: float | Floats) -> Floats:
        """Local hours since a Monday's midnight. A clock change is spread over its day, so time never runs back."""
        monday = 4 * DAY_S  # 5 January 1970.
        return np.asarray((moment + np.interp(moment, *self.utc_offsets) - monday) / HOUR_S)

    def _elapsed(self, moment: float | Floats, hourly: Floats) -> tuple[Floats, Floats]:
        """The whole weeks up to a moment, and the sum of ``hourly`` over the rest."""
        hour = self.hour(moment)
        weeks = np.floor(hour / WEEK_HOURS)
        rest = hour - WEEK_HOURS * weeks
        whole = rest.astype(int)
        return weeks, hourly.cumsum().take(whole) - (whole + 1 - rest) * hourly.take(whole)

    def days(self, start: float | Floats, end: float | Floats) -> Floats:
        """The time between two moments in average days of inflow: a busy Saturday is more than one."""
        weeks_before, days_before = self._elapsed(start, self.hourly)
        weeks, days = self._elapsed(end, self.hourly)
        return np.maximum(7 * (weeks - weeks_before) + days - days_before, 0)

    def weekdays_until(self, moment: float | Floats) -> Floats:
        """How many of each weekday have passed, by their inflow. The weekdays are the last axis."""
        weeks, days = self._elapsed(moment, self.hour_shares.ravel())
        return np.asarray(weeks[..., None] + (days[..., None] - np.arange(7)).clip(0, 1))


@dataclass(frozen=True)
class Rates:
    """A cluster's rate in an hour = its rate for that weekday × the hour's share."""

    week: Week
    by_weekday: Floats
    """Portions a day: clusters by weekdays."""
    dispersion: Floats
    """The variance of an inflow over its mean: 1 for Poisson deposits, more with bursts."""
    rate_variance: Floats
    """The relative variance of the rate over a cycle: its standard error, and how cycles differ."""
    tail_weight: Floats
    """How much heavier than expected the upper tail has turned out: see ``calibration``."""

    @cached_property
    def per_day(self) -> Floats:
        return np.asarray(self.by_weekday.mean(axis=1))

    def weekdays(self, start: float | Floats, end: float | Floats) -> Floats:
        """How many of each weekday lie between two moments, by their inflow."""
        return self.week.weekdays_until(end) - self.week.weekdays_until(start)

    def expected(self, start: float | Floats, end: float | Floats, clusters: Ints | None = None) -> Floats:
        """The portions between two moments, each given once or for each cluster (of ``clusters``, else of all)."""
        rates = self.by_weekday if clusters is None else self.by_weekday[clusters]
        return np.asarray(np.einsum("...w,...w->...", rates, self.weekdays(start, end)).clip(min=0))

    def variance(self, expected: Floats) -> Floats:
        """Of an inflow with mean m: dispersion × m + rate_variance × m²."""
        return expected * self.dispersion + expected**2 * self.rate_variance
