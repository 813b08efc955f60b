import numpy as np
import pytest
from scipy.stats import norm

from app.core.learning.density import fit_density
from app.core.learning.likelihood import CYCLE_SPREADS, LOG_LITRES, STEP, Reports, log_likelihoods, report_kinds
from app.core.learning.pooled import pooled
from tests.learning.histories import NOW, lived_cycles, make_cycles

TRUTH = 33 * np.random.default_rng(1).lognormal(0, 0.15, 150)


def fit(cycles, count=150):
    return pooled(cycles, NOW, fit_density(cycles[cycles["weight_kg"] > 0], count, 0.1))


def error(volumes):
    return np.sqrt(np.mean(np.log(volumes.mean_litres / TRUTH) ** 2))


def test_the_likelihood_of_a_flag_is_the_chance_that_the_cycle_exceeded_its_capacity():
    kinds = report_kinds(np.array([1.0]), np.array([np.nan]))
    capacity = 128 / (2e-4 * np.exp(243 * STEP))  # About 5,000 L, and on the grid.
    seen = Reports(np.array([0]), kinds, np.array([128.0]), np.array([capacity]), np.array([1.0]))
    expected = norm.sf(np.log(capacity / 128), LOG_LITRES, np.hypot(CYCLE_SPREADS[3], 1 / 3 / np.sqrt(128)))
    assert np.exp(log_likelihoods(seen, 1, 0.001)[0, 3]) == pytest.approx(0.001 + 0.989 * expected, abs=0.002)


def test_without_history_a_full_drum_stays_possible():
    volumes = fit(make_cycles([], []), 2)
    assert volumes.low_litres[0] < 25 and volumes.high_litres[0] > 60
    assert volumes.centre_litres[0] * np.exp(3 * volumes.spread[0]) > 100


def test_safe_services_rule_out_large_deposits_only():
    volumes = fit(make_cycles(np.arange(150), 100, overflow=0))
    assert 40 < volumes.centre_litres[0] * np.exp(3 * volumes.spread[0]) < 65
    assert volumes.low_litres[0] < 25


def test_a_city_that_always_overflows_gets_large_finite_estimates():
    volumes = fit(make_cycles(np.arange(150).repeat(5), 80, overflow=1))
    assert (volumes.low_litres > 5000 / 80).all() and (volumes.high_litres < 150).all()


@pytest.mark.parametrize(
    ("reports", "limit"),
    [(["overflow"], 0.07), (["fill"], 0.045), (["reading_fill"], 0.03), (["fill", "weight_kg"], 0.03)],
)
def test_each_kind_of_report_teaches_how_clusters_differ(reports, limit):
    volumes = fit(lived_cycles(TRUTH, 20, reports, fills=(0.7, 1.15) if reports == ["overflow"] else (0.5, 0.9)))
    assert error(volumes) < limit
    assert 0.8 < np.mean((volumes.low_litres < TRUTH) & (volumes.high_litres > TRUTH)) < 0.99


def test_weights_add_to_flags_even_though_nobody_gives_the_density():
    flags, both = (fit(lived_cycles(TRUTH, 6, ["overflow", *more], fills=(0.5, 1))) for more in ([], ["weight_kg"]))
    assert error(both) < 0.85 * error(flags)


@pytest.mark.parametrize("kg_per_litre", [0.06, 0.2])
@pytest.mark.parametrize("witness", ["fill", "overflow"])
def test_the_density_is_learned_despite_wild_weights(kg_per_litre, witness):
    cycles = lived_cycles(TRUTH, 10, ["weight_kg", witness], kg_per_litre=kg_per_litre)
    cycles["weight_kg"][::100] *= 30
    density = fit_density(cycles, 150, 0.1)
    assert np.median(density.kg_per_litre) == pytest.approx(kg_per_litre, rel=0.06)


@pytest.mark.parametrize("spread", [0.04, 0.16])
def test_the_spread_between_cycles_is_learned(spread):
    volumes = fit(lived_cycles(TRUTH, 30, ["reading_fill"], spread=spread, fills=(0.4, 0.6)))
    assert np.median(volumes.spread) == pytest.approx(spread, abs=0.02)


def test_a_new_cluster_starts_from_its_city_with_a_wider_spread():
    volumes = fit(lived_cycles(0.6 * TRUTH, 20, ["fill"]), 151)
    assert volumes.mean_litres[150] == pytest.approx(20, rel=0.06)
    assert volumes.spread[150] > 1.5 * np.median(volumes.spread)


@pytest.mark.parametrize("wrong", [{"overflow": 1}, {"fill": 5}, {"reading_fill": 0.95, "reading_deposits": 20}])
def test_one_wrong_report_hardly_moves_an_estimate(wrong):
    cycles = lived_cycles(TRUTH, 10, ["overflow", "fill"])
    after = fit(np.r_[cycles, make_cycles(0, [20], **wrong)])
    assert after.mean_litres[0] == pytest.approx(fit(cycles).mean_litres[0], rel=0.02)


def test_bags_left_beside_containers_do_not_pass_for_full_ones():
    cycles = lived_cycles(np.full(150, 33), 30, ["overflow"], spread=0.03)
    cycles["overflow"][::40] = 1
    volumes = fit(cycles)
    assert np.median(volumes.mean_litres) == pytest.approx(33, rel=0.03)
    assert np.median(volumes.spread) < 0.07


def test_recent_cycles_count_for_more_than_old_ones():
    old, new = (
        lived_cycles(np.full(150, litres), 8, ["fill"], fills=(0.4, 0.7), days_ago=days, seed=days)
        for litres, days in ((30, 330), (36, 10))
    )
    assert 34 < np.median(fit(np.r_[old, new]).mean_litres) < 35.8


def test_a_citys_overflows_correct_drivers_who_all_report_too_little():
    cycles = lived_cycles(TRUTH, 30, ["overflow", "fill"], fills=(0.55, 0.9))
    cycles["fill"] = np.rint(4 * 0.82 * cycles["fill"] + np.random.default_rng(0).uniform(-0.5, 0.5, len(cycles))) / 4
    volumes = fit(cycles)
    cluster = cycles["cluster"]
    spread = np.hypot(volumes.spread[cluster], 0.03)
    predicted = norm.sf(np.log(5000 / cycles["deposits"] / volumes.centre_litres[cluster]) / spread).sum()
    assert predicted > 0.7 * cycles["overflow"].sum()
