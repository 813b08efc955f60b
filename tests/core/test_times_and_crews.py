"""Learning how long the work takes, and giving each crew the route that it knows."""

from dataclasses import replace
from datetime import time

import numpy as np
import pytest

from app.core.calendar import Calendar, Shift
from app.core.crews.familiar import assign_crews
from app.core.crews.times import Round, Times, learn_times
from app.core.planner import plan_day
from app.core.routing.routes import Route, Stop
from app.core.routing.search import Budget
from app.core.travel import UNREACHABLE, Matrix, Travel
from benchmarks.taps import MESSES, USUAL, Mess, Truth, make_rounds, make_town
from tests.learning.histories import make_city
from tests.policies.mornings import make_morning

TRUTH = Truth(minutes_per_cluster=2.6, minutes_per_container=1.4, driving_factor=1.3)


def learn(mess, count=40, **town):
    rng = np.random.default_rng(0)
    city = make_town(rng, **town)
    return learn_times(city, Travel(city), make_rounds(rng, city, TRUTH, mess, count))


def values(times):
    return times.minutes_per_cluster, times.minutes_per_container, times.driving_factor


@pytest.mark.parametrize(
    "mess", ["A third of taps late", "A third of taps together", "A fifth of stops missing", "Whole minutes"]
)
def test_the_times_are_learned_through_the_mess(mess):
    assert values(learn(MESSES[mess], count=120)) == pytest.approx(values(TRUTH), rel=0.1)


def test_exact_taps_give_the_exact_times():
    exact = Mess(noise=0, unloading=0, skipped=0, unreported=0, late=0, together=0)
    assert values(learn(exact, count=4)) == pytest.approx(values(TRUTH), rel=0.01)


def test_where_every_cluster_has_one_container_only_the_whole_stop_is_told():
    times = learn(USUAL, extra_containers=0)
    assert (times.minutes_per_cluster, times.minutes_per_container) == (None, None)
    assert (times.minutes_per_stop, times.driving_factor) == pytest.approx((4, 1.3), rel=0.1)


@pytest.mark.parametrize(
    ("gaps_s", "legs"),
    [([], 0), ([300] * 10, 10), ([4] * 400, 0), ([300] * 400, 400), (np.linspace(30, 900, 400), 400)],
    ids=["no legs", "too few", "all tapped at home", "spread evenly", "at random"],
)
def test_times_that_tell_nothing_give_nothing(gaps_s, legs):
    city = make_town(np.random.default_rng(0))
    finished = np.cumsum([0, *gaps_s])
    assert learn_times(city, Travel(city), [Round(np.arange(len(finished)), finished)]) == Times(legs)


def test_the_driving_factor_stretches_every_time_and_opens_no_road():
    city = make_city(2, calendar=Calendar(shift=Shift(driving_factor=0.5)))
    table = np.array([[0, 100], [UNREACHABLE, 0]], np.int32)
    matrix = Matrix(city.place_ids[:2], city.points[:2], table, table)
    metres, seconds = Travel(city, matrix).among(range(3))
    map_metres, map_seconds = Travel(city, matrix, driving_factor=1).among(range(3))
    assert (metres == map_metres).all()
    assert seconds[:2, :2].tolist() == [[0, 50], [UNREACHABLE, 0]]
    assert seconds[2] == pytest.approx(map_seconds[2] / 2, abs=0.5)


def test_only_like_vehicles_that_go_out_trade_routes():
    city = make_city(4, vehicles=4)
    one, two, three, four = city.vehicles
    city = replace(city, vehicles=(one, replace(two, working_days=("mon",)), replace(three, end=time(15)), four))
    routes = [Route(city.vehicles[k].id, (Stop("service", 0, 0, k),), 0) for k in range(3)]
    names = list(city.index)
    driven = {two.id: [[names[0], "retired"], ["retired"]], three.id: [[names[1]]], four.id: [[names[1]]]}
    assert assign_crews(city, routes, driven) == {one.id: two.id, two.id: one.id, three.id: three.id}
    assert assign_crews(city, routes, {}) == {route.vehicle_id: route.vehicle_id for route in routes}


def test_a_crew_gets_the_route_that_it_knows_with_its_trips_and_hours_and_nothing_else_changes():
    morning = make_morning([150] * 150, make_city(150, vehicles=3))
    plain = plan_day(morning, Budget(iterations=20))
    first, second, *rest = plain.routes
    names = list(morning.city.index)
    wanted = {first.vehicle_id: second, second.vehicle_id: first} | {route.vehicle_id: route for route in rest}
    driven = {crew: [[names[cluster] for cluster in route.clusters]] for crew, route in wanted.items()}
    plan = plan_day(replace(morning, driven=driven), Budget(iterations=20))

    def trips(plan, route):
        return [
            trip.cluster_ids for trip in plan.trips if (trip.day, trip.vehicle_id) == (morning.day, route.vehicle_id)
        ]

    assert plan.routes == tuple(replace(route, vehicle_id=crew) for crew, route in wanted.items())
    assert trips(plan, first) == trips(plain, second) != []
    assert plan.selection.home_by[first.vehicle_id] == plain.selection.home_by[second.vehicle_id]
    assert [trip for trip in plan.trips if trip.day > morning.day] == [t for t in plain.trips if t.day > morning.day]
