"""The search's own parts: moves of whole routes, and starts from a coarse start."""

import subprocess
import sys
from random import Random

import numpy as np
from pyvrp import Route, Solution

from app.core.routing.model import Model
from app.core.routing.moves import crossed, turned
from app.core.routing.rules import Crew, Problem
from app.core.routing.search import Budget, search
from app.core.shift import Shift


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
    straight = turned(data, Solution(data, [Route(data, [0, 4, 3, 2, 1, 5], 0)]), Random(1))
    assert orders(straight) == [[0, 1, 2, 3, 4, 5]]
    assert orders(turned(data, straight, Random(1))) == [[5, 4, 3, 2, 1, 0]]


def test_a_cross_has_a_whole_route_of_one_parent_and_what_is_left_of_the_other():
    data = Model(ring(6, 2)).data
    one, other = Solution(data, [[0, 1, 2]]), Solution(data, [[1, 0], [5, 4, 3, 2]])
    assert orders(crossed(data, one, other, Random(1))) == [[0, 1, 2], [5, 4, 3]]


def test_a_few_iterations_from_an_coarse_start_find_the_way_round():
    problem = ring(150, 3)
    assert problem.cost(search(problem, Budget(iterations=60))) < 1.05 * 2000 * np.pi


def test_a_day_with_twice_too_much_work_is_filled():
    problem = ring(150, 1, end_s=5000)
    [tour] = search(problem, Budget(iterations=60))
    assert problem.fits(problem.crews[0], tour)
    assert len(tour) >= 73  # 75 on half of the circle take 4,500 s, and the driving nearly 500.


def test_a_solver_process_loads_no_heavy_library():
    code = "import sys, app.plans.solver; print(*{'scipy', 'pydantic', 'numba', 'sqlalchemy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "\n"
