from dataclasses import replace
from datetime import date

import pytest

from app.core.calendar import Calendar, Shift
from app.core.policies import POLICIES
from tests.learning.histories import make_city, make_readings
from tests.policies.mornings import make_morning


def test_the_isr_prize_is_rho_times_the_risk_and_nothing_is_required():
    # n = 116, l = 24: z = 380 / √(140 × 100 + 24 × 33²) = 1.8968, so P = 0.02893.
    selection = POLICIES["isr"](make_morning([116, 300] + [0] * 48, policy="isr"))
    assert selection.prize_m[:3] == pytest.approx([29_620, 1_024_000, 0], rel=0.01, abs=1e-6)
    assert not selection.is_required.any()


def test_epsilon_requires_the_clusters_that_are_nearly_sure_to_overflow():
    assert POLICIES["isr"](make_morning([125, 140], policy="isr", epsilon=0.1)).is_required.tolist() == [False, True]


def test_the_risk_before_a_holiday_covers_the_holiday():
    city = make_city(50, calendar=Calendar(shift=Shift(holidays=(date(2025, 2, 11),))))
    # n = 92, l = 48: z = 380 / √(140 × 100 + 48 × 33²) = 1.4761, so P = 0.06996.
    assert make_morning([92] * 50, city, policy="isr").risk[0] == pytest.approx(0.06996, rel=0.02)


def test_the_baseline_requires_those_that_are_full_soonest_and_no_other():
    # Hours until 83⅓ deposits: 23, 10.8, 33, 43 × 0.5, and by its sensor 8.3.
    city = make_city(5)
    city = replace(
        city, clusters=(*city.clusters[:3], replace(city.clusters[3], correction_factor=0.5), city.clusters[4])
    )
    fields = {"readings": make_readings((4, 0.01, 0.9, 0))}
    for count, chosen in ((1, [4]), (2, [1, 4]), (3, [1, 3, 4])):
        morning = make_morning([60, 40, 50, 40, 5], city, [1, 4, 1, 1, 1], fields, baseline_clusters=count)
        selection = POLICIES["baseline"](morning)
        assert selection.is_required.nonzero()[0].tolist() == chosen
        assert not selection.prize_m[~selection.is_required].any()


def test_the_threshold_rule_requires_above_80_and_offers_above_60_per_cent():
    selection = POLICIES["threshold"](make_morning([85, 95, 125]))
    assert (selection.prize_m.tolist(), selection.is_required.tolist()) == ([0, 500, 500], [False, False, True])


def test_the_threshold_rule_takes_its_two_levels_from_the_settings():
    morning = make_morning([55, 65, 85], threshold_required_fill=0.5, threshold_optional_fill=0.4)
    selection = POLICIES["threshold"](morning)
    assert (selection.prize_m.tolist(), selection.is_required.tolist()) == ([0, 500, 500], [False, False, True])
