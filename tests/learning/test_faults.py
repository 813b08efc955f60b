from dataclasses import replace

import numpy as np
import pytest

from app.core.feeds import Feed
from app.core.forecast import make_forecast
from app.core.settings import PolicySettings
from app.core.snapshot import UNREPORTED, Snapshot
from app.core.units import DAY_S, HOUR_S
from tests.learning.histories import NOW, history, make_city, make_cycles, make_readings, poisson, steady


def forecast(snapshot):
    return make_forecast(make_city(len(snapshot.last_service)), snapshot, PolicySettings())


def alerts(made):
    return [(notice.kind, notice.cluster_id) for notice in made.notices]


@pytest.mark.parametrize("hourly", [poisson(300), poisson(300, 0.05), 3 * poisson(300, 0.3)])
def test_chance_gaps_raise_no_alarm_in_busy_quiet_or_bursty_cities(hourly):
    snapshot = history(hourly)
    made = forecast(snapshot)
    assert alerts(made) == []
    assert (made.deposits == snapshot.deposits_since_service).all()


@pytest.mark.parametrize("hours", [30, 24 * 25])
def test_a_silent_reader_raises_an_alert_and_its_cluster_keeps_filling(hours):
    hourly = steady(20)
    hourly[3, -hours:] = 0
    made = forecast(history(hourly, 72))
    assert alerts(made) == [("silent_reader", "C3")]
    assert made.deposits[3] == pytest.approx(73, rel=0.05)
    assert made.rates.per_day[3] == pytest.approx(24, rel=0.05)
    assert made.litres_deviation(NOW)[3] > made.litres_deviation(NOW)[0]


def test_a_reader_that_is_back_needs_no_alert_but_its_gap_still_counts():
    hourly = steady(20)
    hourly[3, -60:-20] = 0
    made = forecast(history(hourly, 40))
    assert alerts(made) == []
    assert made.deposits[3] == pytest.approx(41, rel=0.05)


def test_many_silent_readers_become_one_alert():
    hourly = steady(40)
    for cluster in range(15):
        hourly[cluster, -30 - 20 * cluster :] = 0
    (notice,) = forecast(history(hourly)).notices
    assert (notice.kind, notice.cluster_id, notice.values["count"]) == ("silent_reader", None, 15)


def down_for(hours):
    return (Feed("deposits", NOW - 3600 * hours, 3600 * hours, is_overdue=True),)


@pytest.mark.parametrize("hours", [3, 60])
def test_a_feed_that_is_down_raises_one_alert_and_every_cluster_keeps_filling(hours):
    hourly = steady(30)
    hourly[:, -hours:] = 0
    made = forecast(history(hourly, 72, overdue_feeds=down_for(hours)))
    assert alerts(made) == [("feed_down", None)]
    assert made.deposits == pytest.approx(np.full(30, 73), rel=0.02)


def test_months_after_the_last_event_every_cluster_is_taken_to_be_full():
    cycles = make_cycles(np.arange(10).repeat(3), 120, days_ago=90, overflow=0)
    stale = history(steady(10, 0), cycles=cycles, last_service=np.full(10, NOW - 90.0 * DAY_S))
    made = forecast(replace(stale, deposits_since_service=np.full(10, 5), overdue_feeds=down_for(90 * 24)))
    assert alerts(made) == [("feed_down", None)]
    assert made.deposits == pytest.approx(np.full(10, 90 * 24), rel=0.02)
    assert made.risk(NOW).min() > 0.99


def test_a_cluster_with_weighings_but_no_deposits_fills_with_time():
    cycles = make_cycles(np.arange(2).repeat(20), 0, weight_kg=np.repeat([100, 400], 20))
    made = forecast(replace(Snapshot.blank(2, NOW), cycles=cycles, last_service=np.full(2, NOW - 5.0 * DAY_S)))
    assert made.litres(NOW) == pytest.approx([1000, 4000], rel=0.1)
    assert alerts(made) == []


def test_cycles_with_a_silence_or_an_unreported_stop_teach_nothing():
    cycles = make_cycles([0, 1, 2, 3], 60, fill=1.0)
    cycles["quiet_end"][:2] += [2 * DAY_S, 5 * HOUR_S]
    stops = np.array([(2, NOW - 5 * DAY_S), (3, NOW - 9 * DAY_S)], UNREPORTED)
    made = forecast(history(steady(4), cycles=cycles, unreported=stops))
    assert [made.evidence(k).cycles_left_out for k in range(4)] == [1, 0, 1, 0]
    assert made.mean_litres == pytest.approx(forecast(history(steady(4), cycles=cycles[[1, 3]])).mean_litres)


def test_an_unreported_stop_raises_an_alert_until_the_next_service():
    stops = np.array([(0, NOW - 3 * DAY_S), (1, NOW - DAY_S)], UNREPORTED)
    made = forecast(history(steady(3), 48, unreported=stops))
    assert alerts(made) == [("unreported_stop", "C1")]
    assert made.deposits[1] == 49


@pytest.mark.parametrize(
    ("fills", "hours_since_service", "is_stuck"),
    [
        ((0.1, 0.3, 0.3, 0.3), 100, True),
        ((0.31, 0.3, 0.305, 0.31), 100, True),
        ((0.5, 0.6, 0.8, 0.8), 10, True),
        ((0.1, 0.25, 0.45, 0.6), 100, False),
        ((0.9, 1, 1, 1), 200, False),
        ((0.6, 0.75, 0.9, 0.1), 10, False),
    ],
)
def test_a_sensor_is_stuck_when_it_ignores_deposits_or_a_service(fills, hours_since_service, is_stuck):
    readings = make_readings(*((0, ago, fill, ago) for ago, fill in zip((73, 49, 25, 1), fills, strict=True)))
    made = forecast(history(steady(3), hours_since_service, readings=readings))
    assert alerts(made) == [("stuck_sensor", "C0")] * is_stuck
    assert made.sensed_litres[0] == (0 if is_stuck else 5000 * fills[-1])


@pytest.mark.parametrize("share", [0.3, 0.9, 1])
def test_readers_that_report_late_together_are_late_and_not_quiet(share):
    hourly = poisson(200, np.linspace(0.1, 1, 200)[np.random.default_rng(1).permutation(200), None])
    whole, is_late = history(hourly, 60), np.arange(200) < 200 * share
    hourly[is_late, -17:] = 0
    nightly, live = (forecast(history(hourly, 60, is_nightly=flags)) for flags in (is_late, False))
    assert nightly.litres(NOW).mean() == pytest.approx(forecast(whole).litres(NOW).mean(), rel=0.02)
    assert alerts(nightly) == []
    assert alerts(live) == [("late_readers", None)]


def test_nightly_readers_that_miss_their_night_raise_an_alert():
    hourly = steady(30)
    hourly[:, -40:] = 0
    assert alerts(forecast(history(hourly, 60, is_nightly=True))) == [("late_readers", None)]
