"""When a feed is overdue, and which falls of a level are emptyings."""

from datetime import date, time

import numpy as np
import pytest

from app.core.calendar import Calendar, Shift
from app.core.feeds import judge_feed
from app.core.levels import find_drops
from app.core.units import DAY_S, HOUR_S

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri")
CALENDAR = Calendar(shift=Shift(working_days=WEEKDAYS))
MONDAY = CALENDAR.moment(date(2025, 2, 3), time.min)
HOURS = np.arange(26 * 24)
"""Up to the end of Friday 28 February."""
IS_SHIFT = (HOURS // 24 % 7 < 5) & (HOURS % 24 >= 7) & (HOURS % 24 <= 14)


def hours_until_overdue(name, hours, arrived=None, calendar=CALENDAR):
    at = MONDAY + HOUR_S * hours
    arrived = at if arrived is None else MONDAY + HOUR_S * np.broadcast_to(arrived, at.shape)
    return next(k for k in range(999) if judge_feed(name, at, arrived, at.max() + k * HOUR_S, calendar).is_overdue)


@pytest.mark.parametrize(
    ("hours", "arrived", "patience"),
    [
        pytest.param(HOURS, None, 3, id="day and night"),
        pytest.param(HOURS[HOURS % 24 >= 7], None, 12, id="quiet at night"),
        pytest.param(HOURS[::24], None, 36, id="once a day"),
        pytest.param(HOURS, HOURS // 24 * 24 + 27, 42, id="delivered each night"),
        pytest.param(HOURS, HOURS // 168 * 168 + 169, 255, id="uploaded each week"),
        pytest.param(HOURS[(HOURS < 100) | (HOURS > 200)], None, 3, id="after an outage"),
        pytest.param(HOURS, 624, 30, id="one upload"),
        pytest.param(HOURS, 9000 + HOURS // 168 * 48, 3, id="old files, uploaded over a week"),
    ],
)
def test_a_feed_is_overdue_by_its_own_rhythm(hours, arrived, patience):
    assert hours_until_overdue("readings", hours, arrived) == patience + 1


def test_weighings_are_not_missed_on_a_weekend_or_a_holiday():
    assert hours_until_overdue("weighings", HOURS[IS_SHIFT]) == 48 + 26
    closed = Calendar(shift=Shift(working_days=WEEKDAYS, holidays=(date(2025, 3, 3),)))
    assert hours_until_overdue("weighings", HOURS[IS_SHIFT], calendar=closed) == 72 + 26
    assert hours_until_overdue("weighings", HOURS[IS_SHIFT], calendar=Calendar()) > 72  # Its pauses show the weekends.


@pytest.mark.parametrize(
    ("fills", "service_days", "falls"),
    [
        ([0.5, 0.67, 0, 0.1], [], [[0.67, 0]]),
        ([0.5, 0.67, 0, 0.1], [1.5], []),
        ([0.5, 0.67, 0, 0.1], [0.2], [[0.67, 0]]),
        ([0.5, 0.55, 0.6, 0.53, 0.6], [], []),
        ([0.3, 0.33, 0.36, 0.39, 0.42, 0.45, 0.48, 0.51, 0.54, 0.57, 0, 0.62], [], []),
        ([0.5], [], []),
    ],
)
def test_a_drop_is_an_emptying_unless_it_is_reported_settling_or_a_glitch(fills, service_days, falls):
    levels = np.column_stack([DAY_S * np.arange(len(fills)), fills])
    assert find_drops(levels, DAY_S * np.array(service_days))[:, [1, 3]].tolist() == falls
