from dataclasses import replace
from datetime import time
from itertools import permutations, product

import numpy as np
import pytest

from app.core.planner import solve
from app.core.routing.check import check_routes
from app.core.routing.insertion import fill_up
from app.core.routing.routes import Route, Stop, to_routes
from app.core.routing.search import Budget, search
from tests.core.cases import DAY, line_city, problem_of, with_matrix

BUDGET = Budget(iterations=300)


def brute_force(distance, duration, prizes, latest, crews):
    """The least cost over every choice and order of visits, written without the product's code."""

    def length(order, opens, closes):
        clock, here = opens, 0
        for there in order:
            clock += duration[here, there]
            if clock > latest.get(there, np.inf):
                return np.inf
            clock, here = clock + 180, there
        path = [0, *order, 0]
        return distance[path[:-1], path[1:]].sum() if clock + duration[here, 0] <= closes else np.inf

    costs = []
    for choice in product(range(-1, len(crews)), repeat=len(prizes)):
        cost = sum(prize for prize, chosen in zip(prizes, choice, strict=True) if chosen < 0)
        for k, crew in enumerate(crews):
            own = [node + 1 for node, chosen in enumerate(choice) if chosen == k]
            cost += min(length(order, *crew) for order in permutations(own))
        costs.append(cost)
    return min(costs)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_optimum_of_tiny_asymmetric_cases(seed):
    rng = np.random.default_rng(seed)
    shift = {"end": "08:30", "breaks": [{"start": "07:30", "minutes": 30}]}
    city, _ = line_city(5, shift=shift, c1=(None, time(7, 12)))
    distance = (rng.integers(1500, 3000, (6, 6)) * (1 - np.eye(6))).astype(np.int32)
    prizes = rng.integers(500, 9000, 5).tolist()
    problem = problem_of(city, with_matrix(city, distance, distance // 6), prizes)
    best = brute_force(distance, distance // 6, prizes, {2: 720}, [(0, 1800), (3600, 5400)])
    assert problem.cost(search(problem, Budget(iterations=2000, seed=seed))) == best


def test_a_cluster_is_visited_only_if_its_prize_pays_for_the_detour():
    city, travel = line_city()
    for prize, metres in ((3900, 4000), (4100, 8000)):
        problem = problem_of(city, travel, [0, 9000, 0, prize])
        assert to_routes(problem, search(problem, BUDGET))[0].distance_m == metres


def test_a_required_visit_goes_before_any_prize():
    city, travel = line_city(shift={"end": "07:19", "breaks": []})
    problem = problem_of(city, travel, [1e6, 1e6, 1e6, 0], required=[3])
    assert to_routes(problem, solve(problem, BUDGET)[0])[0].clusters == [3]


def test_a_break_is_taken_at_the_depot_and_a_finished_route_needs_none():
    city, travel = line_city(2, c0=(None, time(8)), c1=(time(11), None))
    problem = problem_of(city, travel, [1e6, 1e6])
    [route] = to_routes(problem, solve(problem, BUDGET)[0])
    times = [(stop.kind, f"{city.calendar.local(stop.start):%H:%M}") for stop in route.stops]
    assert times == [
        ("depot", "07:00"),
        ("service", "07:02"),
        ("break", "10:00"),
        ("service", "11:00"),
        ("depot", "11:07"),
    ]
    assert route.distance_m == 6000


@pytest.mark.parametrize("solver", [lambda problem: search(problem, BUDGET), fill_up])
def test_a_full_vehicle_unloads_and_goes_out_again(solver):
    city, travel = line_city(capacity=6000, shift={"breaks": []})
    problem = problem_of(city, travel, [1e6] * 4)
    [route] = to_routes(problem, solver(problem))
    assert [stop.kind for stop in route.stops] == ["depot", "service", "service", "tip", "service", "service", "depot"]
    assert route.stops[3].end - route.stops[3].start == 900
    assert check_routes(city, travel, DAY, [route], np.full(4, 3000)) == []


def test_the_same_seed_and_iterations_give_the_same_tours():
    city, _ = line_city(40, vehicles=2)
    distance = (np.random.default_rng(0).integers(500, 5000, (41, 41)) * (1 - np.eye(41))).astype(np.int32)
    problem = problem_of(city, with_matrix(city, distance, distance // 6), [3000] * 40)
    first, again, other = (search(problem, Budget(iterations=100, seed=seed)) for seed in (1, 1, 2))
    assert first == again != other


def _route(city, *stops, vehicle="1", distance_m=2000):
    def moment(text):
        return city.calendar.moment(DAY, time.fromisoformat(text))

    return Route(vehicle, tuple(Stop(kind, moment(a), moment(b), *rest) for kind, a, b, *rest in stops), distance_m)


def _out_and_back(leave, start, end, back):
    return ("depot", leave, leave), ("service", start, end, 0), ("depot", back, back)


@pytest.mark.parametrize(
    ("times", "kinds"),
    [
        (("07:00", "07:02", "07:05", "07:07"), []),
        (("06:59", "07:02", "07:05", "07:07"), ["before_shift"]),
        (("07:00", "07:01", "07:05", "07:07"), ["too_far"]),
        (("07:00", "07:02", "07:04", "07:07"), ["too_short"]),
        (("09:53", "09:55", "09:58", "10:00"), []),
        (("09:54", "09:56", "09:59", "10:01"), ["missed_break"]),
        (("13:54", "13:56", "13:59", "14:01"), ["after_shift", "outside_window"]),
    ],
)
def test_the_check_names_the_rule_that_a_route_breaks(times, kinds):
    city, travel = line_city(c0=(None, time(12)))
    assert [fault.kind for fault in check_routes(city, travel, DAY, [_route(city, *_out_and_back(*times))])] == kinds


def test_the_check_knows_the_fleet_the_distance_and_the_load():
    city, travel = line_city(capacity=2000)
    route = _route(city, *_out_and_back("07:00", "07:02", "07:05", "07:07"))
    faults = check_routes(city, travel, DAY, [route, replace(route, vehicle_id="9", distance_m=1)], np.full(4, 3000))
    assert [fault.kind for fault in faults] == ["vehicle_unavailable", "visited_twice", "overloaded", "wrong_distance"]
