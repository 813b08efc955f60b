"""The model of a cluster's year, the choice of trials, and the ranking."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from app.core.city import Cluster, Vehicle
from app.core.costs import UnitCosts
from app.core.prices import Prices
from app.core.settings import PolicySettings
from simulation.advice.effects import MEASURES, OVERFLOWS, Effect
from simulation.advice.findings import Finding, Runs, changes_of, findings_of
from simulation.advice.ranking import Scales, rank
from simulation.advice.renewal import YEAR_DAYS, Town, usual_year
from simulation.advice.trials import choose_trials
from simulation.changes import Changes
from simulation.statistics import interval
from tests.simulation import towns

FIVE_DAYS = ("mon", "tue", "wed", "thu", "fri")
SCALES = Scales(UnitCosts(), Prices())


def town_of(*days_to_fill, is_counted=True, **shift):
    ones = np.ones(len(days_to_fill))
    litres = np.outer(4000 / np.array(days_to_fill), np.ones(7))
    spreads = (0.03 * ones, 3 * ones, 33 * ones, 0.05 * ones, 0.02 * ones)
    return Town(
        towns.town(len(ones), **shift).city, PolicySettings(), litres, *spreads, ones == is_counted, np.nan * ones
    )


def test_a_cluster_that_cannot_last_the_weekend_overflows_once_a_week():
    town = town_of(2, 9, 200, working_days=FIVE_DAYS)
    year = usual_year(town)
    assert year.overflows == pytest.approx([52, 0, 0], abs=0.5)
    assert year.overflow_days[0] == pytest.approx(52, abs=1)
    assert year.stops[[0, 2]] == pytest.approx([5 * 52.2, 365.25 / 28], abs=1)
    assert usual_year(town.after(Changes(containers={"C0": 1}))).overflows[0] < 1
    assert usual_year(town.after(Changes(saturday=True))).overflows[0] == pytest.approx(26, abs=1)


def test_the_more_a_planner_sees_the_fewer_stops_it_takes():
    town = town_of(9, is_counted=False)
    blind, counted, sensed = (
        usual_year(town.after(changes)).stops[0]
        for changes in (Changes(), Changes(readers=["C0"]), Changes(sensors=["C0"]))
    )
    assert blind > sensed > 365 / 9 and counted > sensed


def test_the_only_vehicle_for_a_fraction_is_never_given_up_and_the_busiest_is_doubled():
    town = town_of(2, 2, 2, 20, 20)
    clusters = [replace(own, fraction="glass" if k < 3 else "paper") for k, own in enumerate(town.city.clusters)]
    fleet = (
        Vehicle("P1", fractions=("paper",)),
        Vehicle("P2", fractions=("paper",)),
        Vehicle("G", fractions=("glass",)),
    )
    trials = choose_trials(
        replace(town, city=replace(town.city, clusters=tuple(clusters), vehicles=fleet)), SCALES, 50_000
    )
    assert (trials["vehicle_more"].vehicle_like, trials["vehicle_fewer"].without_vehicle) == ("G", "P2")
    assert set(choose_trials(town_of(5, vehicles=1, breaks=()), SCALES, 50_000)) == {
        "container",
        "sensor",
        "vehicle_more",
    }


def test_a_cluster_that_no_vehicle_can_empty_does_not_make_every_vehicle_needed():
    town = town_of(5, 5, 5)
    clusters = (replace(town.city.clusters[0], fraction="textile"), *town.city.clusters[1:])
    fleet = tuple(Vehicle(name, fractions=("residual",)) for name in "12")
    trials = choose_trials(replace(town, city=replace(town.city, clusters=clusters, vehicles=fleet)), SCALES, 50_000)
    assert trials["vehicle_fewer"].without_vehicle == "2"


def test_a_vehicle_that_rests_before_the_weekend_does_not_work_on_saturday():
    city = towns.town(working_days=FIVE_DAYS).city
    fleet = (Vehicle("1"), Vehicle("2", working_days=("mon",)), Vehicle("3", working_days=("fri",)))
    after = Changes(saturday=True).city_after(replace(city, vehicles=fleet))
    assert [own.working_days for own in after.vehicles] == [(), ("mon",), ("fri", "sat")]
    assert after.calendar.shift.working_days == (*FIVE_DAYS, "sat")


def test_an_effect_has_students_interval_at_any_prices():
    samples, weights = np.random.default_rng(1).normal(size=(9, len(MEASURES))).cumsum(axis=1), np.arange(len(MEASURES))
    assert Effect.of_samples(samples).weighed(weights) == pytest.approx(interval(samples @ weights))


def found(kind, name, overflows, containers=1, litres=5000, **more):
    cluster = Cluster(name, 53, 6, containers, containers * litres, **more)
    return Finding(kind, Effect(overflows * np.eye(len(MEASURES))[OVERFLOWS]), cluster)


def test_a_container_moves_only_where_it_fits_and_only_once():
    receivers = [found("container", "A", -50, lift="hook"), found("container", "B", -40, lift="hook")]
    donors = [
        found("removal", "glass", 0, containers=2, lift="hook", fraction="glass"),
        found("removal", "ring", 0, containers=2, lift="ring"),
        found("removal", "small", 0, containers=2, litres=3000, lift="hook"),
        found("removal", "fits", 0.4, containers=2, lift="hook"),
    ]
    [move] = [own for own in rank(receivers + donors, SCALES) if own.kind == "move"]
    assert (move.findings[0].cluster.id, move.findings[0].source.id) == ("A", "fits")
    assert move.benefit.mean == pytest.approx(50 * 49.6 - 6000 / 15)


@pytest.mark.parametrize(("budget_euros", "enlarged"), [(50_000, ["C1", "C2"]), (10_000, ["C1"]), (0, ["C1"])])
def test_containers_are_tried_where_they_look_to_pay_as_far_as_the_budget_reaches(budget_euros, enlarged):
    trials = choose_trials(town_of(20, 2, 2.6, 9, working_days=FIVE_DAYS), SCALES, budget_euros)
    assert list(trials["container"].containers) == enlarged


@pytest.mark.parametrize(
    "trial",
    [Changes(containers={"C2": 2, "C0": 1}), Changes(containers={"C2": 1, "C0": -1}), Changes(sensors=["C1", "C0"])],
)
def test_an_offer_has_exactly_the_changes_and_the_effect_that_were_played(trial):
    played = Effect.of_samples(np.random.default_rng(1).normal(size=(9, len(MEASURES))))

    [offer] = rank(findings_of(towns.town(3).city, trial, played), SCALES)

    assert changes_of(offer.findings) == trial
    assert offer.effect.weighed(np.ones(len(MEASURES))) == pytest.approx(played.weighed(np.ones(len(MEASURES))))


def fortnight(routes, route_hours):
    """From a Monday, with these figures for each weekday."""
    same = dict.fromkeys(("distance_km", "work_hours", "clusters", "overflows", "overflow_hours"), [1.0] * 14)
    return Runs(date(2025, 1, 6), [same | {"routes": 2 * routes, "route_hours": 2 * route_hours}])


def test_a_vehicle_fewer_saves_its_price_once_and_only_the_crews_that_the_runs_saved():
    today = fortnight([2, 1, 1, 1, 1, 0, 0], [4, 6, 6, 6, 6, 0, 0])
    fewer = fortnight([1, 1, 1, 1, 1, 0, 0], [7, 6, 6, 6, 6, 0, 0])
    [option] = rank([Finding("vehicle_fewer", fewer.against(today))], SCALES)
    assert option.benefit.mean == pytest.approx(40_000 + YEAR_DAYS / 7 * (100 + 35))


def test_a_saturday_shift_costs_its_crews_and_its_paid_hours_with_their_surcharge():
    today, more = fortnight([1] * 5 + [0, 0], [6] * 5 + [0, 0]), fortnight([1] * 5 + [2, 0], [6] * 5 + [3, 0])
    [option] = rank([Finding("saturday", more.against(today))], SCALES)
    assert option.benefit.mean == pytest.approx(-YEAR_DAYS / 7 * (2 * 100 + 6 * 35 * 1.5))
