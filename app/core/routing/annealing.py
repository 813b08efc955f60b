"""One run of the search: simulated annealing around PyVRP's perturbation and local search."""

from itertools import pairwise
from random import Random

import numpy as np
from pyvrp import Activity, CostEvaluator, ProblemData, RandomNumberGenerator, Route, Solution
from pyvrp.search import OPERATORS, LocalSearch, PerturbationManager, PerturbationParams

from app.core.routing.budget import Account
from app.core.routing.model import Model
from app.core.routing.params import PARAMS


class Annealer:
    """On the way, routes may be late or overloaded at a penalty, so that full routes can change shape."""

    def __init__(self, model: Model, account: Account) -> None:
        self.model = model
        self.account = account
        self._rng = RandomNumberGenerator(seed=account.random.getrandbits(32))
        perturbation = PerturbationManager(PerturbationParams(1, PARAMS.num_neighbours))
        self._local_search = LocalSearch(model.data, self._rng, model.neighbours(), perturbation)
        for operator in OPERATORS:
            if operator.supports(model.data):
                self._local_search.add_operator(operator(model.data))
        self._first_penalties = model.first_penalties()
        self._spacing_m = float(np.median(model.problem.nearest_m))
        self.cost = self._evaluator(np.inf).penalised_cost

    def run(self, start: Solution | None, until: float, temperature: float) -> Solution:
        """The best solution by the time that this share of the budget is spent. Without a start it takes a random one.

        At progress p from 0 to 1, T = temperature^(1 − p) × end_temperature^p, and penalties are the first ones times
        penalty_growth^p. A solution that costs Δ more is accepted with probability exp(−Δ / (T × spacing)).
        """
        account = self.account
        best = Solution.make_random(self.model.data, self._rng) if start is None else start
        current = self._local_search(best, self._evaluator(1), exhaustive=True)
        for progress in account.iterate(until):
            evaluator = self._evaluator(PARAMS.penalty_growth**progress)
            cost = evaluator.penalised_cost
            temperature_m = self._spacing_m * temperature ** (1 - progress) * PARAMS.end_temperature**progress
            tolerated_m = temperature_m * account.random.expovariate(1)
            if account.iterations % PARAMS.reverse_every == 0 and current.num_routes():
                other = with_a_trip_reversed(self.model.data, current, account.random)
                current = other if cost(other) <= cost(current) + tolerated_m else current
            found = self._local_search(current, evaluator)
            best = min(best, found, key=self.cost)
            current = found if cost(found) <= cost(current) + tolerated_m else current
        return min(best, self._repaired(current), key=self.cost)

    def _repaired(self, solution: Solution) -> Solution:
        """Under ever higher penalties, so that what gives way first is what costs least."""
        factor = PARAMS.penalty_growth
        while not solution.is_feasible() and (factor * self._first_penalties < self.model.most_penalties).any():
            factor *= PARAMS.penalty_growth**0.5
            solution = self._local_search(solution, self._evaluator(factor), exhaustive=True)
        return self._local_search(solution, self._evaluator(np.inf), exhaustive=True)

    def _evaluator(self, factor: float) -> CostEvaluator:
        *loads, lateness, daily_limit = np.minimum(factor * self._first_penalties, self.model.most_penalties).tolist()
        return CostEvaluator(loads, lateness, daily_limit)


def with_a_trip_reversed(data: ProblemData, solution: Solution, random: Random) -> Solution:
    """The best 2-opt move within a random trip or, if none gains, the whole trip the other way round.

    PyVRP never reverses a run of visits, and two routes can only trade tails that run the same way.
    """
    routes = solution.routes()
    route = routes.pop(random.randrange(len(routes)))
    steps = route.schedule()
    first, last = random.choice(list(pairwise(k for k, step in enumerate(steps) if step.is_depot())))
    stops = (data.depot(step.idx) if step.is_depot() else data.client(step.idx) for step in steps[first : last + 1])
    path = np.array([stop.location for stop in stops])
    distance = data.distance_matrix(data.vehicle_type(route.vehicle_type()).profile)[path[:, None], path]
    # Reversing what lies between legs i and j replaces those two, and drives the legs between them backwards.
    legs = distance.diagonal(1)
    backwards = (distance.diagonal(-1) - legs).cumsum()
    change = distance[:-1, :-1] + distance[1:, 1:] - legs[:, None] - legs
    change = np.triu(change + np.r_[0, backwards[:-1]] - backwards[:, None], 2)
    i, j = divmod(int(change.argmin()), len(legs)) if change.min() < 0 else (0, len(legs) - 1)
    between = slice(first + i + 1, first + j + 1)
    steps[between] = steps[between][::-1]
    activities = [Activity(step.type, step.idx) for step in steps[1:-1]]
    return Solution(data, [*routes, Route(data, activities, route.vehicle_type())])
