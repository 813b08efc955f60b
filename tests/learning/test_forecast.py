from math import erfc, sqrt

import numpy as np
import pytest
from scipy.stats import norm

from app.core.forecast import KnownVolumes, make_forecast
from app.core.settings import PolicySettings
from app.core.snapshot import Snapshot
from app.core.units import DAY_S, HOUR_S
from tests.learning.histories import NOW, history, lived_cycles, make_city, make_cycles, make_readings, poisson, steady

TOMORROW = NOW + DAY_S
ESTIMATORS = ["pooled", "mle", "conservative"]


def forecast(snapshot, known=None, policy="isr", **settings):
    count = len(snapshot.last_service)
    volumes = known and KnownVolumes(np.full(count, known[0]), np.full(count, known[1]), *known[2:])
    return make_forecast(make_city(count), snapshot, PolicySettings(policy=policy, **settings), volumes)


def published(room, n, coming, mean, deviation):
    return erfc((room - (n + coming) * mean) / sqrt((n + coming) * deviation**2 + coming * mean**2) / sqrt(2)) / 2


def test_the_risk_matches_a_value_worked_out_by_hand():
    # n = 116, l = 24: z = (5000 − 140 × 33) / √(140 × 100 + 24 × 1089) = 380 / 200.34 = 1.8968.
    assert forecast(history(steady(50), 115), (33.0, 10.0)).risk(TOMORROW)[0] == pytest.approx(0.02893, rel=0.01)


@pytest.mark.parametrize("source", [{"known": (33.0, 10.0)}, {"estimator": "mle"}, {"estimator": "conservative"}])
def test_on_clean_data_the_risk_is_exactly_the_published_formula(source):
    cycles = lived_cycles(np.full(30, 33), 30, ["overflow"], fills=(0.8, 1.2))
    snapshot = history(poisson(30), np.arange(30) * 6, cycles=cycles)
    made = forecast(snapshot, **source)
    values = snapshot.deposits_since_service, made.expected_deposits(TOMORROW), made.mean_litres, made.deviation_litres
    assert made.risk(TOMORROW) == pytest.approx([published(5000, *row) for row in zip(*values, strict=True)], rel=1e-9)
    assert made.notices == ()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_the_stated_risk_is_the_one_that_plans_use_under_any_policy(estimator):
    snapshot = history(poisson(30), np.arange(30) * 6, cycles=lived_cycles(np.full(30, 33), 30, ["overflow"]))
    stated = forecast(snapshot, estimator=estimator).risk(TOMORROW)
    planned = forecast(snapshot, estimator=estimator, policy="lookahead")
    assert stated == pytest.approx(norm.sf(planned.score(planned.expected_deposits(TOMORROW))))


def test_a_fresh_reading_replaces_the_count_up_to_it():
    made = forecast(history(steady(50), readings=make_readings((0, 3, 0.76, 3))), (33.0, 10.0))
    coming = made.expected_deposits(TOMORROW)[0]
    assert (made.sensed_litres[0], made.deposits[0], made.deposits[1]) == (3800, 3, 49)
    assert made.risk(TOMORROW)[0] == pytest.approx(published(1200, 3, coming, 33, 10), rel=1e-9)


@pytest.mark.parametrize(("hours_ago", "hours_since_service"), [(30, 48), (10, 5)])
def test_a_reading_that_is_old_or_from_before_the_last_service_is_not_used(hours_ago, hours_since_service):
    made = forecast(history(steady(3), hours_since_service, readings=make_readings((0, hours_ago, 0.9, hours_ago))))
    assert (made.sensed_litres[0], made.deposits[0]) == (0, hours_since_service + 1)


@pytest.mark.parametrize("fill", [1.0, 1.3])
def test_a_sensor_that_reads_full_means_an_overflow_by_tomorrow(fill):
    assert forecast(history(steady(3), readings=make_readings((0, 1, fill, 1)))).risk(TOMORROW)[0] > 0.99


def test_brims_own_risk_matches_drawn_totals_far_into_the_tail():
    made = forecast(history(steady(50), 100), (33.0, 10.0, 0.05), policy="lookahead")
    rng = np.random.default_rng(0)
    count = 101 + rng.poisson(24, 1_000_000)
    litres = rng.normal(33 * count, 10 * np.sqrt(count)) * rng.lognormal(0, 0.05, len(count))
    assert made.risk(TOMORROW)[0] == pytest.approx((litres > 5000).mean(), rel=0.15)


def test_an_uncertain_volume_raises_the_risk():
    few, many = (
        forecast(history(steady(40), 90, cycles=lived_cycles(np.geomspace(25, 44, 40), each, ["fill"], spread=0.02)))
        for each in (1, 40)
    )
    assert few.risk(TOMORROW)[15:25].mean() > 3 * many.risk(TOMORROW)[15:25].mean()


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_cluster_with_no_known_service_is_not_assumed_empty(estimator):
    snapshot = history(steady(3), 10)
    snapshot.last_service[0] = np.nan
    made = forecast(snapshot, estimator=estimator)
    assert made.litres(NOW)[0] > made.litres(NOW)[1] + 1500
    assert made.risk(TOMORROW)[0] > 0.05 > made.risk(TOMORROW)[1]
    assert [(notice.kind, notice.values) for notice in made.notices] == [("no_history", {"count": 1})]


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_a_city_without_any_history_has_finite_risks_that_rise_with_time(estimator):
    made = forecast(Snapshot.blank(1, NOW), estimator=estimator)
    risks = [made.risk(NOW + HOUR_S * hours)[0] for hours in (0, 1, 24, 240, 2400)]
    assert risks == sorted(risks) and 0 < risks[0] < 0.5 and 0.9 < risks[-1] <= 1


def any_records(rng, count):
    """Few or many, with every kind of report present, missing or wild."""
    size = rng.choice([0, 1, 3, 200])

    def some(values):
        return np.where(rng.random(size) < rng.choice([0, 0.5, 1]), values, np.nan)

    cycles = make_cycles(
        rng.integers(count, size=size),
        rng.choice([0, 1, 100, 5000], size) * rng.integers(2),
        np.sort(rng.uniform(3, 360, size))[::-1],
        overflow=some(rng.integers(2, size=size)),
        fill=some(rng.choice([0, 0.5, 1, 2], size)),
        weight_kg=some(rng.choice([0, 5, 400, 30_000], size)),
        reading_fill=some(rng.choice([0, 0.5, 1], size)),
        reading_deposits=rng.integers(2, size=size),
    )
    hours_ago = np.sort(rng.uniform(0, 600, rng.choice([0, 1, 60])))[::-1]
    readings = make_readings(
        *((rng.integers(count), ago, rng.choice([0, 0.5, 1, rng.random()]), 0) for ago in hours_ago)
    )
    hourly = poisson(count, rng.choice([0, 0, 0.01, 3], (count, 1)) * rng.integers(2))
    snapshot = history(hourly, cycles=cycles, readings=readings, followed_since=rng.choice([0, NOW - 1e7, np.inf]))
    snapshot.last_service[rng.random(count) < 0.2] = np.nan
    return snapshot


@pytest.mark.filterwarnings("error")
def test_any_mix_of_records_gives_finite_loads_and_risks():
    for seed in range(60):
        rng = np.random.default_rng(seed)
        made = forecast(any_records(rng, rng.integers(1, 6)), estimator=rng.choice(ESTIMATORS))
        for until in (NOW, TOMORROW):
            values = np.array([made.risk(until), made.kg(until), made.kg_deviation(until), made.litres(until)])
            assert (np.isfinite(values) & (values >= 0)).all(), seed


def test_the_evidence_counts_what_each_cluster_reported():
    cycles = lived_cycles([30, 40], 12, ["overflow", "fill"])
    cycles["overflow"][:12], cycles["weight_kg"][:2] = [np.nan] * 3 + [1] + [0] * 8, [400, 0]
    evidence = forecast(history(steady(2), cycles=cycles)).evidence(0)
    assert (evidence.cycles, evidence.overflow_flags, evidence.overflows) == (12, 9, 1)
    assert (evidence.fill_reports, evidence.weights, evidence.readings, evidence.cycles_left_out) == (12, 1, 0, 0)
    assert evidence.litres_per_deposit_low < evidence.litres_per_deposit < evidence.litres_per_deposit_high
    assert evidence.deposits_per_day == pytest.approx(24, rel=0.02)
    assert {type(value) for value in vars(evidence).values()} == {int, float, str}
