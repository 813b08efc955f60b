"""The days that hindsight looks over, and how much of the inflow falls in any part of them."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from app.core.calendar import Calendar
from app.core.learning.params import PARAMS as LEARNING
from app.core.units import Bools, Floats, Ints
from simulation.past import usual_flow


@dataclass(frozen=True)
class Timeline:
    """Day k runs from ``mornings[k]`` to ``mornings[k + 1]``."""

    mornings: Floats
    midnights: Floats
    """The start of each morning's date."""
    midshifts: Floats
    """When an emptying is taken to have happened, if only its day is known."""
    weekdays: Ints
    is_working: Bools
    is_counted: Bools
    """Whether deposits tell how much came in that day."""
    moments: Floats
    flow: Floats
    """The inflow up to each of ``moments``, in usual days."""

    @classmethod
    def of(cls, calendar: Calendar, first_day: date, num_days: int) -> "Timeline":
        days = [first_day + timedelta(k) for k in range(num_days + 1)]
        mornings = np.array([calendar.planning_time(day) for day in days], dtype=float)
        midshifts = np.array([(calendar.shift_start(day) + calendar.shift_end(day)) / 2 for day in days[:-1]])
        return cls(
            mornings,
            np.array([calendar.moment(day, calendar.shift.plan_at.min) for day in days], dtype=float),
            np.maximum(midshifts, mornings[:-1] + 1),
            np.array([day.weekday() for day in days[:-1]]),
            np.array([calendar.is_working_day(day) for day in days[:-1]]),
            np.zeros(num_days, dtype=bool),
            *usual_flow(calendar, mornings[0], mornings[-1]),
        )

    @property
    def num_days(self) -> int:
        return len(self.weekdays)

    def flow_at(self, moments: Floats) -> Floats:
        return np.asarray(np.interp(moments, self.moments, self.flow))

    def day_of(self, moments: Floats) -> Ints:
        return self.mornings[1:-1].searchsorted(moments, side="right")

    def date_of(self, moments: Floats) -> Ints:
        """As ``day_of``, but a crew that sets out before the planning time works on the day that follows it."""
        return self.midnights[1:-1].searchsorted(moments, side="right")

    def counted(self, deposits_at: Floats) -> tuple["Timeline", float]:
        """With each day weighted by one cluster's deposits; and their number on a usual day."""
        counts = np.bincount(self.day_of(deposits_at), minlength=self.num_days).astype(float)
        heard = np.flatnonzero(counts)
        usual = counts.sum() / (heard[-1] - heard[0] + 1)
        quiet_run = np.cumsum(counts > 0)
        quiet_days = np.bincount(quiet_run, counts == 0)[quiet_run]
        # A silent reader, and not a quiet street: for Poisson deposits the surprise is their expected number.
        is_silent = (counts == 0) & (quiet_days * usual >= LEARNING.fault_surprise)
        usual = float(counts[~is_silent].mean())
        # Never quite nothing, so that what was measured on a day without deposits still has a time to come in.
        weights = np.where(is_silent, 1, np.maximum(counts / usual, 0.01))
        flows = np.diff(self.flow) * weights[self.day_of(self.moments[:-1])]
        return replace(self, is_counted=~is_silent, flow=np.r_[0, flows.cumsum()]), usual
