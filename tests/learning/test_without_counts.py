"""Towns that weigh, or have sensors, and count nothing."""

from dataclasses import replace

import numpy as np
import pytest

from app.core.forecast import make_forecast
from app.core.levels import cluster_levels
from app.core.settings import PolicySettings
from app.core.snapshot import READING, Snapshot
from app.core.units import DAY_S, HOUR_S
from tests.learning.histories import NOW, history, make_city, make_cycles, steady


def forecast(snapshot, city=None):
    return make_forecast(city or make_city(len(snapshot.last_service)), snapshot, PolicySettings())


def weighed(kg_a_day, holds_kg=500, unweighed=0.0, waited=3, spread=0.15, missing_days=(0, 0), seed=0, **fields):
    """Half a year of services, five to seven days apart. Some leave no record."""
    rng, parts = np.random.default_rng(seed), []
    for cluster, (rate, holds) in enumerate(np.broadcast(kg_a_day, holds_kg)):
        gaps = rng.integers(5, 8, 30)
        days_ago = waited + gaps[::-1].cumsum()[::-1] - gaps
        weights = np.minimum(rate * gaps * rng.lognormal(0, spread, 30), holds).round()
        is_kept = (rng.random(30) >= unweighed) & ~((missing_days[0] < days_ago) & (days_ago < missing_days[1]))
        is_kept[-1] = True
        cycles = make_cycles(
            cluster, np.zeros(is_kept.sum() - 1), days_ago[is_kept][1:], weight_kg=weights[is_kept][1:]
        )
        cycles["start"] = NOW - DAY_S * days_ago[is_kept][:-1]
        parts.append(cycles)
    cycles, blank = np.sort(np.concatenate(parts), order="end"), Snapshot.blank(len(parts), NOW)
    return replace(blank, cycles=cycles, last_service=np.full(len(parts), NOW - waited * float(DAY_S)), **fields)


def sensed(levels):
    """A reading each morning; the last is of an hour ago."""
    cluster, day = np.nonzero(~np.isnan(levels))
    readings = np.zeros(len(cluster), READING)
    readings["cluster"], readings["fill"] = cluster, levels[cluster, day].round(2)
    readings["at"] = NOW - HOUR_S - DAY_S * (levels.shape[1] - 1 - day)
    return replace(Snapshot.blank(len(levels), NOW), readings=np.sort(readings, order="at"))


def sawtooth(rises, at_level=0.8):
    levels = np.zeros_like(rises)
    for day in range(1, rises.shape[1]):
        levels[:, day] = np.where(
            levels[:, day - 1] > at_level, 0.85 * rises[:, day], levels[:, day - 1] + rises[:, day]
        )
    return levels


def kg_a_day(made):
    return made.rates.per_day * made.mean_litres * made.learned.kg_per_litre


def test_weights_give_each_cluster_its_rate_and_its_load():
    truth = np.linspace(20, 55, 40)
    made = forecast(weighed(truth))
    assert kg_a_day(made) == pytest.approx(truth, rel=0.12)
    assert made.kg(NOW + DAY_S) == pytest.approx(4 * truth, rel=0.15)
    assert (made.evidence(0).meter, made.evidence(0).holds_kg, made.notices) == ("services", 500, ())


def test_a_press_container_holds_several_times_its_volume():
    made = forecast(weighed([40] * 30 + [200], [500] * 30 + [1500]))
    assert made.evidence(30).holds_kg == pytest.approx(1500, rel=0.05)
    assert made.litres(NOW)[30] / 5000 == pytest.approx(0.4, abs=0.06)
    assert made.risk(NOW)[30] < 0.01


@pytest.mark.parametrize("report", ["fill", "overflow"])
def test_reports_at_a_few_presses_do_not_make_every_cluster_a_press(report):
    snapshot = weighed([230] * 4 + [60] * 36, holds_kg=[1500] * 4 + [500] * 36)
    alone, cycles = forecast(snapshot), snapshot.cycles
    is_press = cycles["cluster"] < 4
    fill = cycles["weight_kg"][is_press] / 1500
    cycles[report][is_press] = fill if report == "fill" else fill >= 1
    mixed = forecast(snapshot)
    assert mixed.learned.kg_per_litre[:4] == pytest.approx(0.3, rel=0.2)
    assert mixed.learned.kg_per_litre[4:] == pytest.approx(alone.learned.kg_per_litre[4:], rel=0.03)


def test_one_wild_weight_neither_makes_a_press_nor_doubles_the_rate():
    snapshot = weighed([40] * 20)
    snapshot.cycles["weight_kg"][np.flatnonzero(snapshot.cycles["cluster"] == 0)[-5]] = 3800
    made = forecast(snapshot)
    assert made.evidence(0).holds_kg == 500
    assert kg_a_day(made)[0] == pytest.approx(40, rel=0.15)


def test_overflows_show_that_a_towns_waste_is_lighter_than_usual():
    snapshot = weighed([45] * 60, holds_kg=330)
    snapshot.cycles["overflow"] = snapshot.cycles["weight_kg"] >= 330
    assert np.median(forecast(snapshot).learned.kg_per_litre) == pytest.approx(0.066, rel=0.1)


@pytest.mark.parametrize("holes", [{"unweighed": 0.15}, {"missing_days": (20, 30)}])
def test_lifts_that_were_not_weighed_teach_no_lower_rate(holes):
    snapshot = weighed([45] * 60, **holes)
    cycles = snapshot.cycles
    assert cycles["weight_kg"].sum() / (cycles["end"] - cycles["start"]).sum() * DAY_S < 44
    assert kg_a_day(forecast(snapshot)).mean() == pytest.approx(45.5, rel=0.025)


def test_a_long_wait_means_an_unweighed_lift_in_the_towns_own_rounds_and_an_overflow_under_brims_plans():
    def fill(**fields):
        snapshot = weighed([45] * 60, unweighed=0.15, **fields)
        snapshot.last_service[0] = NOW - 13 * DAY_S
        return forecast(snapshot).litres(NOW)[0] / 5000

    assert fill() < 0.7 < 1.05 < fill(followed_since=NOW - 14.0 * DAY_S)


def test_a_town_whose_record_is_complete_has_no_hidden_lifts():
    snapshot = weighed([45] * 60, unweighed=0.15, is_complete=True)
    snapshot.last_service[0] = NOW - 13 * DAY_S
    made = forecast(snapshot)
    assert made.litres(NOW)[0] / 5000 == pytest.approx(13 * kg_a_day(made)[0] / made.evidence(0).holds_kg, rel=0.01)
    assert made.evidence(0).cycles_left_out == 0
    assert forecast(replace(snapshot, is_complete=False)).evidence(0).cycles_left_out > 0


def test_loads_that_meet_the_limit_under_brims_plans_do_not_raise_it():
    snapshot = weighed([75] * 40, followed_since=0)
    snapshot.cycles["weight_kg"] *= np.random.default_rng(0).lognormal(0, 0.05, len(snapshot.cycles))
    assert np.median(forecast(snapshot).learned.kg_per_litre) == pytest.approx(0.1, rel=0.03)


def test_loads_that_stop_growing_under_brims_plans_show_a_cluster_that_holds_less():
    snapshot = weighed([60] * 5 + [50] * 35, holds_kg=[350] * 5 + [500] * 35, spread=0.08, followed_since=0)
    holds = 5000 * forecast(snapshot).learned.kg_per_litre
    assert holds[:5] == pytest.approx(350, rel=0.1)
    assert np.median(holds[5:]) == pytest.approx(500, rel=0.05)


def test_a_press_is_found_under_brims_plans_too():
    made = forecast(weighed([40] * 30 + [230], [500] * 30 + [1500], followed_since=0))
    assert made.evidence(30).holds_kg == pytest.approx(1500, rel=0.1)


def test_each_fraction_has_its_own_usual_density():
    city = make_city(20)
    city = replace(
        city, clusters=tuple(replace(c, fraction="glass" if k % 2 else None) for k, c in enumerate(city.clusters))
    )
    made = forecast(weighed([45] * 20), city)
    assert [made.evidence(k).holds_kg for k in (0, 1)] == [500, 1500]


def test_levels_give_the_rate_and_a_drop_is_an_emptying():
    truth = np.linspace(0.04, 0.2, 30)
    levels = sawtooth(truth[:, None] * np.random.default_rng(0).gamma(10, 0.1, (30, 28)))
    made = forecast(sensed(levels))
    assert made.rates.per_day * made.mean_litres / 5000 == pytest.approx(truth, rel=0.25)
    assert made.litres(NOW) / 5000 == pytest.approx(levels[:, -1], abs=0.02)
    last_drop = 26 - (np.diff(levels) < 0)[:, ::-1].argmax(axis=1)
    assert ((NOW - made.learned.last_emptied) // DAY_S == 26 - last_drop).all()
    assert (made.evidence(0).meter, made.notices) == ("levels", ())


def test_a_dead_sensor_is_named_and_its_cluster_keeps_filling():
    levels = sawtooth(np.full((10, 28), 0.1))
    levels[0, 19:], levels[1] = levels[0, 19], 0.35
    made = forecast(sensed(levels))
    assert [(notice.kind, notice.cluster_id) for notice in made.notices[:2]] == [
        ("stuck_sensor", f"C{k}") for k in (0, 1)
    ]
    assert made.litres(NOW)[0] / 5000 == pytest.approx(levels[0, 19] + 0.8, abs=0.05)


def test_a_single_false_zero_is_no_emptying():
    levels = sawtooth(np.full((5, 28), 0.025))
    levels[0, -3] = 0
    assert len(forecast(sensed(levels)).learned.sensing.drops) == 0


def test_a_cluster_whose_level_has_not_dropped_for_four_weeks_has_waited_that_long():
    assert forecast(sensed(sawtooth(np.full((5, 28), 0.01)))).learned.last_emptied.max() < NOW - 27 * DAY_S


@pytest.mark.parametrize("step", [0.1, 0.25])
def test_a_sensor_that_reads_in_coarse_steps_is_not_stuck(step):
    made = forecast(sensed(np.floor(sawtooth(np.full((5, 28), 0.025)) / step) * step))
    assert made.notices == ()
    assert made.evidence(0).litres_per_day == pytest.approx(125, rel=0.4)


def test_a_sensor_that_tops_out_below_full_still_shows_its_emptying():
    levels = np.tile(np.minimum(0.1 * ((np.arange(28) + 11) % 18), 0.95), (5, 1))
    made = forecast(sensed(levels))
    assert NOW - made.learned.last_emptied[0] == pytest.approx(2.5 * DAY_S, rel=0.1)
    assert made.evidence(0).litres_per_day == pytest.approx(500, rel=0.1)


def test_a_test_card_does_not_displace_a_clusters_weighings():
    snapshot = weighed([45] * 10)
    snapshot.hourly_deposits[0, -48], snapshot.is_open[0, -48:], snapshot.deposits_since_service[0] = 1, True, 1
    assert kg_a_day(forecast(snapshot))[0] == pytest.approx(45, rel=0.12)


def test_a_sensor_shows_the_emptyings_of_a_counted_cluster_and_the_size_of_its_deposits():
    snapshot = sensed(sawtooth(np.full((30, 28), 24 * 25 / 5000)))
    snapshot.readings["deposits_after"] = (NOW - snapshot.readings["at"]) // HOUR_S
    counted = history(steady(30), 28 * 24, readings=snapshot.readings, last_service=snapshot.last_service)
    made = forecast(counted)
    assert made.mean_litres == pytest.approx(np.full(30, 25), rel=0.04)
    assert made.risk(NOW).max() < 0.01


def test_the_stated_risk_holds_where_days_are_mostly_calm_and_sometimes_wild():
    rng = np.random.default_rng(0)

    def rises(*shape):
        return 0.06 * rng.gamma(12, 1 / 12, shape) + rng.exponential(0.12, shape) * (rng.random(shape) < 0.06)

    levels, tomorrow = sawtooth(rises(1500, 28)).round(2), np.sort(rises(10**5))
    stated = forecast(sensed(levels)).risk(NOW + 23 * HOUR_S)
    true = 1 - np.searchsorted(tomorrow, 1 - levels[:, -1]) / len(tomorrow)
    for low, high in ((0.002, 0.01), (0.01, 0.05)):
        is_in = (low < stated) & (stated < high)
        assert 0.5 < stated[is_in].mean() / true[is_in].mean() < 2


def test_a_rate_that_has_tripled_is_followed_within_days_and_the_steady_ones_stay_calm():
    per_hour = np.ones((100, 28 * 24 + 1))
    per_hour[0, -5 * 24 :] = 3
    per_day = forecast(history(np.random.default_rng(0).poisson(per_hour))).rates.per_day
    assert per_day[0] > 55
    assert per_day[1:].std() < 1.2


@pytest.mark.parametrize(
    ("rows", "litres", "level"),
    [
        ([(0, 0.9, 0), (0, 0.1, 1)], [5000, 3000], 0.6),
        ([(0, 0.9, 0), (2, 0.1, 1)], [np.nan, np.nan], 0.5),
        ([(0, 0.1, 1), (50, 0.9, 0)], [5000, 3000], 0.9),
        ([(0, 0.9, 0), (0, 0.8, 1), (5, 0.0, 0)], [5000, 3000], 0),
        ([(0, 0.9, 0), (0, 0.8, 1), (5, 0.3, -1)], [5000, 3000], 0.3),
    ],
    ids=["by volume", "volumes unknown", "one is dead", "emptied together", "of the whole cluster"],
)
def test_a_reading_belongs_to_its_container(rows, litres, level):
    levels = cluster_levels(np.array(rows) * [HOUR_S, 1, 1], np.array(litres, dtype=float))
    assert levels[-1, 1] == pytest.approx(level)
