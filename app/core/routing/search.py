"""The search: many short runs from coarsened instances, of which the better half goes on until one is left."""

from collections.abc import Callable, Iterator

import numpy as np
from pyvrp import Solution

from app.core.routing.annealing import Annealer
from app.core.routing.budget import Account, Budget
from app.core.routing.coarse import Coarse
from app.core.routing.layout import idle_tours
from app.core.routing.model import Model
from app.core.routing.params import PARAMS
from app.core.routing.rules import Crew, Problem, Tours

__all__ = ["Budget", "Solver", "SolverError", "search"]


class SolverError(Exception):
    """The solver crashed or did not answer in time."""


Solver = Callable[[Problem, Budget], Tours]


def search(problem: Problem, budget: Budget) -> Tours:
    """The best tours found on one core. They always fit, and are no worse than the problem's ``first_tours``."""
    account = Account(budget, problem.num_visits)
    tours = idle_tours(problem)
    # The smallest first, since it may not need all of its share.
    fleets = sorted(_separate_fleets(problem), key=lambda fleet: len(fleet[1]))
    ends = np.cumsum([len(visits) for _, visits in fleets])
    for (members, visits), end in zip(fleets, ends, strict=True):
        part, nodes = problem.part(members, visits)
        if (model := Model(part)).nodes:
            for member, tour in zip(members, model.tours(_halve(model, account, end / ends[-1])), strict=True):
                tours[member] = [step if step < 0 else nodes[step] for step in tour]
    return min(problem.first_tours, tours, key=problem.cost) if problem.first_tours else tours


def _separate_fleets(problem: Problem) -> Iterator[tuple[list[int], list[int]]]:
    """The crews and the visits of each group of vehicles that has no work in common with the others.

    PyVRP needs tables of all its visits for each kit, so a city's fractions take far less memory apart.
    """
    able = problem.can_empty
    fleet = np.arange(len(able))
    for one, other in np.argwhere(able @ able.T):  # Two kits with a visit in common.
        fleet[fleet == fleet[other]] = fleet[one]
    for own in sorted(set(fleet.tolist())):
        members = [k for k, crew in enumerate(problem.crews) if fleet[crew.kit] == own]
        if members and (visits := np.flatnonzero(able[fleet == own].any(axis=0)).tolist()):
            yield members, visits


def _halve(model: Model, account: Account, until: float) -> Solution:
    """Successive halving, until that share of the budget is spent. A small budget goes to a single start.

    One long run stays stuck on the wrong number of trips, or on the wrong district for each.
    """
    annealer = Annealer(model, account)
    given = model.problem.first_tours
    start_iterations = len(model.nodes) * max(len(model.nodes) / PARAMS.pairs_per_iteration, 1)
    start_share = start_iterations / account.expected_iterations
    starts_until = account.spent + PARAMS.starts_share * (until - account.spent)
    if account.spent + 2 * start_share > starts_until:
        return _first_run(annealer, until, given)

    solutions = [_first_run(annealer, account.spent + start_share, given)]
    while account.spent < starts_until:
        solutions.append(_first_run(annealer, account.spent + start_share))
        costs = list(map(annealer.cost, solutions))
        if costs.count(min(costs)) >= PARAMS.agreeing_starts:
            return min(solutions, key=annealer.cost)
    for rounds_left in range(len(solutions).bit_length() - 1, 0, -1):
        by_cost = {annealer.cost(solution): solution for solution in solutions}
        kept = sorted(by_cost)[: 2 ** (rounds_left - 1)]
        run_share = (until - account.spent) / rounds_left / len(kept)
        solutions = [annealer.run(by_cost[cost], account.spent + run_share, PARAMS.warm_temperature) for cost in kept]
    return solutions[0]


def _first_run(annealer: Annealer, until: float, given: Tours | None = None) -> Solution:
    """From the given tours, or else from a coarsened instance, which is solved in the same way in half of the time."""
    model = annealer.model
    problem = model.problem
    if given:
        return annealer.run(model.solution(list(map(Crew.paths, problem.crews, given))), until, PARAMS.warm_temperature)
    start = None
    if problem.num_visits >= PARAMS.least_coarsened:
        coarse = Coarse(problem, annealer.account.random)
        if 0 < coarse.problem.num_visits <= problem.num_visits / 2 and (small := Model(coarse.problem)).nodes:
            found = _halve(small, annealer.account, (annealer.account.spent + until) / 2)
            start = model.solution(coarse.expand(small.paths(found)))
    return annealer.run(start, until, PARAMS.start_temperature)
