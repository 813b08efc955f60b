from dataclasses import replace
from datetime import date, time

import numpy as np
import pytest

from app.core.calendar import Calendar
from app.core.learning.history import learn
from app.core.snapshot import Snapshot
from app.core.units import DAY_S, HOUR_S
from tests.learning.histories import HOURS, MONDAY, NOW, history, make_city, poisson, steady

CALENDAR = Calendar()
CLOCK = np.array([CALENDAR.local(hour).hour for hour in HOURS])
WEEKDAY = np.array([CALENDAR.local(hour).weekday() for hour in HOURS])


def fit(snapshot):
    return learn(make_city(len(snapshot.last_service)), snapshot, "mle").rates


def on_day(rates, day):
    start = CALENDAR.moment(MONDAY, time(0)) + day * DAY_S
    return rates.expected(start, start + DAY_S)


def test_a_steady_cluster_is_expected_to_go_on_for_minutes_or_for_months():
    rates = fit(history(steady(20, 2)))
    for hours in (0.25, 24, 24 * 200, -24 * 100):
        assert rates.expected(*sorted([NOW, NOW + hours * HOUR_S]))[0] == pytest.approx(2 * abs(hours), rel=0.01)


def test_each_cluster_may_have_its_own_end():
    rates = fit(history(poisson(3)))
    ends = NOW + HOUR_S * np.array([0, 5.5, 2000])
    assert rates.expected(NOW, ends) == pytest.approx([rates.expected(NOW, end)[k] for k, end in enumerate(ends)])


def test_the_daily_profile_follows_local_time_across_a_clock_change():
    rates = fit(history(steady(20, 0) + 12 * (CLOCK == 18)))
    for day in (date(2025, 2, 11), date(2025, 3, 22)):
        assert rates.expected(*(CALENDAR.moment(day, time(h)) for h in (18, 19)))[0] == pytest.approx(12, rel=0.02)
    at = CALENDAR.planning_time(date(2025, 4, 7))
    clock = np.array([CALENDAR.local(at - HOUR_S * k).hour for k in range(len(HOURS))][::-1])
    rates = fit(history(steady(20, 0) + 12 * (clock == 18), at=at))
    evening = [CALENDAR.moment(date(2025, 4, 8), time(h)) for h in (18, 19)]
    assert rates.expected(*evening)[0] == pytest.approx(12, rel=0.02)


@pytest.mark.parametrize("day", [date(2025, 3, 29), date(2025, 10, 25)])
def test_the_expected_inflow_keeps_rising_through_a_clock_change(day):
    moments = CALENDAR.planning_time(day) + 600 * np.arange(300.0)
    assert (np.diff(fit(history(steady(1))).weekdays(NOW, moments).sum(axis=1)) > 0).all()


def test_the_citys_weekday_pattern_is_learned():
    rates = fit(history(poisson(100, 1 + (WEEKDAY == 5))))
    assert [on_day(rates, day).mean() for day in (2, 5)] == pytest.approx([24, 48], rel=0.04)


@pytest.mark.parametrize("bags", [1, 3])
def test_bursts_widen_the_variance(bags):
    rates = fit(history(bags * poisson(100, 1 / bags)))
    assert rates.dispersion.mean() == pytest.approx(bags, rel=0.1)


def test_a_new_cluster_gets_the_citys_rate_for_its_size_and_soon_its_own():
    hourly, is_open = steady(30, 2), np.ones((30, len(HOURS)), dtype=bool)
    hourly[:2], is_open[:2] = 0, False
    hourly[1, -48:], is_open[1, -48:] = 6, True
    rates = fit(history(hourly, is_open=is_open))
    assert rates.per_day[:3] == pytest.approx([48, 144, 48], rel=0.03)
    assert rates.rate_variance[0] > rates.rate_variance[1] > rates.rate_variance[2]


def test_a_city_without_history_expects_a_container_to_fill_in_about_a_week():
    rates = fit(replace(Snapshot.blank(2, NOW)))
    assert 15 < rates.expected(NOW, NOW + DAY_S)[0] < 30
