"""The search: each separate fleet by itself, and all but a small problem first as a coarsened instance."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from random import Random

import numpy as np
from pyvrp import Solution

from app.core.routing.budget import Account, Budget
from app.core.routing.coarse import Coarse
from app.core.routing.layout import idle_tours
from app.core.routing.model import Model
from app.core.routing.population import Population
from app.core.routing.rules import Problem, Tours

__all__ = ["Budget", "Solver", "SolverError", "search"]

_LEAST_COARSENED = 100
"""From this many visits, a problem is first solved with neighbours taken together."""
_GROUP_SIZES = (3, 4)
_SECOND_M = (2, 6)
"""What a second is taken to be worth, in choosing the visits for a coarse start. The more, the fewer trips it has."""


class SolverError(Exception):
    """The solver crashed or did not answer in time."""


Solver = Callable[[Problem, Budget], Tours]


def search(problem: Problem, budget: Budget) -> Tours:
    """The best tours found on one core. They always fit, and are no worse than the problem's ``first_tours``."""
    account, tours = Account(budget, problem.num_visits), idle_tours(problem)
    # The smallest first, since it may not need all of its share.
    fleets = sorted(_separate_fleets(problem), key=lambda fleet: len(fleet[1]))
    ends = np.cumsum([len(visits) for _, visits in fleets])
    for (members, visits), end in zip(fleets, ends, strict=True):
        part, nodes = _part(problem, members, visits)
        for member, tour in zip(members, _solve(part, account, end / ends[-1]), strict=True):
            tours[member] = [step if step < 0 else nodes[step] for step in tour]
    return min(problem.first_tours, tours, key=problem.cost) if problem.first_tours else tours


def _separate_fleets(problem: Problem) -> Iterator[tuple[list[int], list[int]]]:
    """The crews and the visits of each group of vehicles that has no work in common with the others."""
    able = problem.can_empty
    fleet = np.arange(len(able))
    for one, other in np.argwhere(able @ able.T):  # Two kits with a visit in common.
        fleet[fleet == fleet[other]] = fleet[one]
    for own in sorted(set(fleet.tolist())):
        members = [k for k, crew in enumerate(problem.crews) if fleet[crew.kit] == own]
        if members and (visits := np.flatnonzero(able[fleet == own].any(axis=0)).tolist()):
            yield members, visits


def _part(problem: Problem, members: list[int], visits: list[int]) -> tuple[Problem, list[int]]:
    if len(members) == len(problem.crews) and len(visits) == problem.num_visits:
        return problem, list(range(len(problem.places)))
    part, nodes = problem.part(members, visits)
    if problem.first_tours:
        new = {node: position for position, node in enumerate(nodes)}
        part = replace(part, first_tours=[[new.get(step, step) for step in problem.first_tours[k]] for k in members])
    return part, nodes


def _solve(problem: Problem, account: Account, until: float) -> Tours:
    is_anyone_free = any(crew.shift.start < crew.shift.end for crew in problem.crews)
    if not problem.num_visits or not is_anyone_free or not (model := Model(problem)).nodes:
        return idle_tours(problem)
    coarse_start = partial(_coarse_start, model, account) if problem.num_visits >= _LEAST_COARSENED else None
    return model.tours(Population(model, account, until, coarse_start).evolve())


def _coarse_start(model: Model, account: Account, until: float) -> Solution | None:
    """A start from a smaller problem, which differs each time; None if too few visits can be taken together."""
    problem, random = model.problem, Random(account.next_seed())
    size = round(problem.num_visits / random.uniform(*_GROUP_SIZES))
    coarse = Coarse(problem, size, max(random.uniform(*_SECOND_M), problem.worth_of_a_second_m()))
    if not 0 < coarse.problem.num_visits < problem.num_visits / 1.5:
        return None
    return model.solution(coarse.expand(_solve(coarse.problem, account, until)))
