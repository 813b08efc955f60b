"""The search's own parts: reversals, coarsened instances, halving and the bounds on its numbers."""

import subprocess
import sys
from dataclasses import replace
from random import Random

import numpy as np
import pytest
from pyvrp import CostEvaluator, Route, Solution

from app.core.routing.annealing import Annealer, with_a_trip_reversed
from app.core.routing.model import Model
from app.core.routing.rules import Crew, Problem
from app.core.routing.search import Budget, search
from app.core.shift import Shift
from app.core.units import UNREACHABLE
from tests.core.cases import line_city, problem_of


def ring(count, vehicles, end_s=10**5):
    """The depot and the visits lie evenly on a circle of 1 km radius, in the order of their numbers."""
    points, each = 1000 * np.exp(2j * np.pi * np.arange(count + 1) / (count + 1)), np.ones(count + 1, dtype=int)
    distance, is_visit = np.rint(abs(points[:, None] - points)).astype(int), np.arange(count + 1) > 0
    return Problem(
        num_visits=count,
        places=np.arange(count + 1),
        distance_m=distance,
        duration_s=distance // 10,
        prize_m=10**6 * is_visit,
        service_s=60 * each,
        earliest=0 * each,
        latest=end_s * each,
        load=np.ones((count + 1, 2), dtype=int),
        expected_load=np.ones((count + 1, 2)),
        fraction=is_visit - 1,
        accepts=~is_visit[:, None],
        can_empty=is_visit[None],
        crews=(Crew("", Shift(0, end_s)),) * vehicles,
    )


def orders(solution):
    return [[step.idx for step in route if step.is_client()] for route in solution.routes()]


def test_a_tangled_trip_is_untangled_and_a_straight_one_is_reversed():
    data = Model(ring(6, 1)).data
    straight = with_a_trip_reversed(data, Solution(data, [Route(data, [0, 4, 3, 2, 1, 5], 0)]), Random(1))
    assert orders(straight) == [[0, 1, 2, 3, 4, 5]]
    assert orders(with_a_trip_reversed(data, straight, Random(1))) == [[5, 4, 3, 2, 1, 0]]


def test_a_few_iterations_from_a_coarsened_instance_find_the_way_round():
    problem = ring(150, 3)
    assert problem.cost(search(problem, Budget(iterations=60))) < 1.05 * 2000 * np.pi


def test_a_day_with_twice_too_much_work_is_filled():
    problem = ring(150, 1, end_s=5000)
    [tour] = search(problem, Budget(iterations=60))
    assert problem.fits(problem.crews[0], tour)
    assert len(tour) >= 73  # 75 on half of the circle take 4,500 s, and the driving nearly 500.


def test_a_budget_for_many_starts_is_spent_in_full_and_finds_the_way_round(monkeypatch):
    runs = []
    run = Annealer.run
    monkeypatch.setattr(Annealer, "run", lambda own, *given: runs.append(given[1]) or run(own, *given))
    problem = ring(12, 2)
    assert problem.cost(search(problem, Budget(iterations=150))) == 13 * 479
    assert (len(runs), runs[-1]) == (7, pytest.approx(1))  # Five starts that agree, and a run in each of two rounds.


def cut_off(count, prize_m):
    """Every other visit has no road from the rest."""
    problem = ring(count, 2)
    is_apart = np.add.outer(range(count + 1), range(count + 1)) % 2 == 1
    tables = {name: np.where(is_apart, UNREACHABLE, getattr(problem, name)) for name in ("distance_m", "duration_s")}
    crews = (replace(problem.crews[0], capacity=(5, 5), most_litres=count // 3),) * 2
    return replace(problem, prize_m=prize_m * (problem.prize_m > 0), crews=crews, **tables)


@pytest.mark.parametrize("prize_m", [10**6, 2 * 10**11])
def test_the_highest_penalties_on_the_worst_route_stay_within_64_bits(prize_m):
    model = Model(cut_off(400, prize_m))
    worst = Solution(model.data, [list(range(400))])
    violations = [*worst.excess_load(), worst.time_warp(), worst.excess_distance()]
    *loads, lateness, daily_limit = model.most_penalties
    assert min(violations) > 0
    assert 0 < CostEvaluator(loads, lateness, daily_limit).penalised_cost(worst) < 2**62
    assert np.dot(violations, model.most_penalties) < 2**62


def test_a_search_with_vast_prizes_and_no_roads_returns_what_can_be_reached():
    problem = cut_off(20, 2 * 10**11)
    assert sorted(problem.left_out(search(problem, Budget(iterations=50)))) == list(range(1, 21, 2))


def test_a_prize_beyond_all_bounds_is_cut_to_one_that_any_detour_is_worth():
    problem = problem_of(*line_city(3), [np.inf, 1e30, 10], required=[2])
    assert problem.prize_m[1:].tolist() == [UNREACHABLE, UNREACHABLE, 20 * UNREACHABLE + 10]


def test_a_solver_process_loads_no_heavy_library():
    code = "import sys, app.plans.solver; print(*{'scipy', 'pydantic', 'numba', 'sqlalchemy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
