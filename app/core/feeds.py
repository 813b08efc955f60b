"""Whether a town's deposits, sensor readings and weighings still come in, each by its own rhythm."""

from datetime import time, timedelta
from typing import Literal, NamedTuple

import numpy as np

from app.core.calendar import Calendar
from app.core.learning.params import PARAMS
from app.core.notices import Notice
from app.core.units import DAY_S, HOUR_S, Floats

FeedName = Literal["deposits", "readings", "weighings"]


class Feed(NamedTuple):
    """One that the town has, as it stands at some moment."""

    name: FeedName
    newest: float
    """The moment of its newest event."""
    age_s: float
    is_overdue: bool

    def notice(self, calendar: Calendar) -> Notice:
        age = {"days": int(self.age_s // DAY_S)} if self.age_s >= 2 * DAY_S else {"hours": int(self.age_s // HOUR_S)}
        since = f"{calendar.local(self.newest):%Y-%m-%d %H:%M}"
        return Notice("feed_down", values={"feed": self.name, "since": since, **age})


def _without_days_off(calendar: Calendar, moments: Floats) -> Floats:
    """The moments on a clock that stands still on days off."""
    first = calendar.local(moments.min()).date()
    num_days = (calendar.local(moments.max()).date() - first).days + 1
    days = [first + timedelta(k) for k in range(num_days + 1)]
    midnights = [calendar.moment(day, time.min) for day in days]
    worked_s = DAY_S * np.cumsum([0, *map(calendar.is_working_day, days[:-1])])
    return np.asarray(np.interp(moments, midnights, worked_s))


def _longest_twice(pauses_s: Floats) -> float:
    """The longest pause may have been an outage. One that came twice is the feed's habit."""
    return float(np.sort(pauses_s)[-2]) if len(pauses_s) > 1 else 0


def _waits_s(at: Floats, arrived: Floats) -> Floats:
    """The age that the newest event had reached when each later delivery came. One hour's arrivals are one delivery."""
    order = np.argsort(arrived)
    newest = np.maximum.accumulate(at[order])
    is_next = np.diff(arrived[order] // HOUR_S) > 0
    waits_s = (arrived[order][1:] - newest[:-1])[is_next]
    return np.asarray(waits_s[waits_s < PARAMS.longest_pause_s])


def judge_feed(name: FeedName, at: Floats, arrived: Floats, now: float, calendar: Calendar) -> Feed:
    """``at`` and ``arrived`` are when some of its last weeks' events happened and came in, the newest among them.

    It is overdue when age > max(long_gap × usual pause, least pause). The usual pause is that between its events, or
    for a feed that delivers in batches the wait for the next. Nobody weighs on a day off, so those do not count there.
    """
    newest = float(at.max())
    is_new = np.ptp(arrived) < PARAMS.min_group * DAY_S
    least_s = PARAMS.overdue_s if is_new else PARAMS.least_pause_s
    moments = np.r_[at, arrived, now]
    if name == "weighings":
        moments = _without_days_off(calendar, moments)
    at, arrived = np.split(moments[:-1], 2)
    usual_s = max(_longest_twice(np.diff(np.sort(at))), _longest_twice(_waits_s(at, arrived)))
    silent_s = moments[-1] - at.max()
    return Feed(name, newest, now - newest, bool(silent_s > max(PARAMS.long_gap * usual_s, least_s)))
