import multiprocessing

import pytest

from app.core.planner import solve
from app.core.routing.search import Budget
from app.plans.solver import SolverPool
from tests.core.cases import line_city, problem_of
from tests.plans import solvers

PROBLEM = problem_of(*line_city(), [1e6] * 4)


@pytest.mark.parametrize(("solver", "grace_s", "cause"), [(solvers.hang, 1, "in time"), (solvers.crash, 60, "crashed")])
def test_a_solver_that_hangs_or_crashes_is_ended_and_a_fallback_is_made(solver, grace_s, cause):
    with SolverPool(1, grace_s) as pool:
        tours, notice = solve(PROBLEM, Budget(0.1), lambda *given: pool.run(solver, *given)[0])
        assert not multiprocessing.active_children()
    assert cause in notice.message
    assert PROBLEM.cost(tours) == 8000


def test_one_surviving_process_is_enough_and_the_other_is_replaced():
    with SolverPool(2, 60) as pool:
        [tours] = pool.run(solvers.crash_on_first_seed, PROBLEM, Budget(iterations=50))
        assert PROBLEM.cost(tours) == PROBLEM.cost(pool(PROBLEM, Budget(iterations=50))) == 8000
        assert pool.run(solvers.tell_seed, "any", Budget(seed=1)) == [("any", 1), ("any", 7920)]
