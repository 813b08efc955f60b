"""One run: PyVRP perturbs and improves a solution again and again, and the result is accepted as in annealing.

On the way, routes may be late or overloaded at a price. That of a load follows how often it is too large. That
of lateness starts low, so that full routes can change shape, and rises until most solutions are in time.
"""

from random import Random

import numpy as np
from pyvrp import CostEvaluator, ProblemData, RandomNumberGenerator, Solution
from pyvrp.search import OPERATORS, LocalSearch, PerturbationManager, PerturbationParams

from app.core.routing.budget import Account
from app.core.routing.insertion import fill_up
from app.core.routing.model import Model
from app.core.routing.moves import turned
from app.core.routing.trips import Trips
from app.core.units import Bools, Floats

_NEIGHBOURS = (12, 24)
_PERTURBED = (12, 25)
"""The most visits that an iteration moves at random. Of both pairs, the first is for a small problem."""
_SMALL = 100
_FIRST_PENALTY_M_PER_S = (4.0, 8.0)
"""The second is under a fixed route cost, where routes are fuller and time is worth more."""
_LEAST_PENALTY = 0.1
_LATE = -2
"""The position of lateness among the penalties: after the loads, and before the daily limit."""
_LOAD_STEP = 0.015
"""The share by which a load's penalty rises after an iteration that overloads, and falls after any other."""
_PRESSURE = 6
"""If no solution is in time, the price of lateness grows over a run by e to the half of this: twentyfold."""
_EASING = 1.5
"""By this factor a raised price of lateness goes back after a run that could be in time."""
_RATHER_LATE, _MOST_HASTE = 0.03, 2
"""Each such share of its duration that a solution is late adds as much pressure again, at most so many times."""
_FAR_TOO_LATE = 0.15
"""A start that is late by this share of its duration is first searched under higher penalties."""
_RAISE = 4
"""The factor for a penalty that has proved far too low."""
_TYPICAL_VISIT_S = 300
_TURN_EVERY = 5
_LAST_TEMPERATURE = 0.1
"""As a share of the usual way to a visit's nearest neighbour. The first is a share of the average leg."""
_LONGEST_LEG = 4
"""Times that way. A longer average is mostly trips to a tip, and would be too hot for the visits between them."""
_WHOLE_ROUTES_SHARE = 0.3
"""Of a run, if there are routes of several trips. The rest goes to those routes cut into trips."""


class Runs:
    """Each gives a solution that keeps the model's rules, if it can find one."""

    def __init__(self, model: Model, account: Account) -> None:
        self.model, self._account = model, account
        self.random = Random(account.next_seed())
        self._rng = RandomNumberGenerator(seed=self.random.getrandbits(32))
        is_large = len(model.nodes) > _SMALL
        self._neighbours = model.neighbours(_NEIGHBOURS[is_large])
        apart_m = model.problem.distance_m[np.ix_(model.nodes[:: 1 + len(model.nodes) // _SMALL], model.nodes)]
        self._nearest_m = max(float(np.median(np.sort(apart_m, axis=1)[:, :2].max(axis=1))), 1)
        self._perturbation = PerturbationParams(1, _PERTURBED[is_large])
        self._local = self._local_search(model.data)
        self._highest = 2.0 * model.top_prize_m + 1e5  # No prize may be worth being one second late.
        self._strict = _evaluator(np.full(len(model.dimensions) + 2, self._highest))
        self.cost = self._strict.cost

        # Of each load, of lateness and of the daily limit. A visit's load weighs about as much as its time.
        usual_load = np.maximum(model.problem.load[model.nodes][:, model.dimensions].mean(axis=0), 1)
        m_per_s = max(_FIRST_PENALTY_M_PER_S[model.fixed_route_m > 0], model.problem.worth_of_a_second_m())
        first = np.r_[m_per_s * _TYPICAL_VISIT_S / usual_load, m_per_s, _LEAST_PENALTY]
        self._first_penalties = np.minimum(first, self._highest)
        self._penalties = self._first_penalties
        """Where a run starts."""

    def fresh(self) -> Solution:
        """A vehicle gets a second load only by way of too large a first one, so loads are at first penalised mildly."""
        solution = Solution.make_random(self.model.data, self._rng)
        for factor in (0.5, 15) if self.model.dimensions else ():
            solution = self._local(solution, _evaluator(factor * self._first_penalties), exhaustive=True)
        return solution

    def improve(self, start: Solution, until: float, temperature_share: float) -> Solution:
        """Searches until that share of the budget is spent. ``start`` may be incomplete, late or overloaded."""
        model, began = self.model, self._account.spent
        solution = self._local(start, _evaluator(self._penalties), exhaustive=True)
        while _lateness(solution) > _FAR_TOO_LATE and self._penalties[_LATE] < self._highest:
            self._penalties = np.minimum(_RAISE * self._penalties, self._highest)
            solution = self._local(solution, _evaluator(self._penalties), exhaustive=True)
        if model.dimensions:
            solution = self._anneal(
                model.data, self._local, solution, began + _WHOLE_ROUTES_SHARE * (until - began), temperature_share
            )
        if solution.is_feasible() and solution.num_trips() > solution.num_routes():
            trips = Trips(model.data, solution)
            found = trips.join(
                self._anneal(trips.data, self._local_search(trips.data), trips.solution, until, temperature_share)
            )
        else:
            found = self._anneal(model.data, self._local, solution, until, temperature_share)
        best = min(found, solution, start, key=self.cost)
        return best if best.is_feasible() else model.solution(fill_up(model.problem))

    def _anneal(
        self, data: ProblemData, local: LocalSearch, start: Solution, until: float, temperature_share: float
    ) -> Solution:
        account, random, best, current = self._account, self.random, start, start
        leg_m = np.clip(self.model.length_m(start) / max(start.num_clients(), 1), 1, _LONGEST_LEG * self._nearest_m)
        began, first_m = account.spent, temperature_share * float(leg_m)
        cooling = min(_LAST_TEMPERATURE * self._nearest_m / first_m, 1)
        penalties, was_kept, progress = self._penalties, _kept_rules(start), 0.0
        while (spent := account.spent) < until:
            account.iterations += 1
            step = (spent - began) / (until - began) - progress
            progress += step
            evaluator, temperature = _evaluator(penalties), first_m * cooling**progress
            penalised, tolerated = evaluator.penalised_cost, temperature * random.expovariate(1)
            if account.iterations % _TURN_EVERY == 0:
                other = turned(data, current, random)
                current = other if penalised(other) <= penalised(current) + tolerated else current
            found = local(current, evaluator)
            best = min(best, found, key=self.cost)
            current = found if penalised(found) <= penalised(current) + tolerated else current
            was_kept |= (is_kept := _kept_rules(found))
            push = _LOAD_STEP * (1 - 2.0 * is_kept)
            # The price of lateness rests when the share of solutions that are in time equals the run's progress.
            haste = min(_lateness(current) / _RATHER_LATE, _MOST_HASTE)
            push[_LATE] = _PRESSURE * step * (progress * (1 + haste) - is_kept[_LATE])
            penalties = (penalties * np.exp(push)).clip(self._first_penalties / 10, self._highest)
        following = np.sqrt(penalties * self._first_penalties)
        following[_LATE] = max(self._penalties[_LATE] / _EASING, self._first_penalties[_LATE])
        self._penalties = np.where(was_kept, following, np.minimum(_RAISE * self._penalties, self._highest))
        return min(best, self._repaired(local, current, penalties), key=self.cost)

    def _repaired(self, local: LocalSearch, solution: Solution, penalties: Floats) -> Solution:
        """Under ever higher penalties, so that what gives way first is what costs least."""
        while not solution.is_feasible() and penalties.min() < self._highest:
            penalties = np.minimum(_RAISE * penalties, self._highest)
            solution = local(solution, _evaluator(penalties), exhaustive=True)
        return local(solution, self._strict, exhaustive=True)

    def _local_search(self, data: ProblemData) -> LocalSearch:
        local = LocalSearch(data, self._rng, self._neighbours, PerturbationManager(self._perturbation))
        for operator in OPERATORS:
            if operator.supports(data):
                local.add_operator(operator(data))
        return local


def _lateness(solution: Solution) -> float:
    return solution.time_warp() / max(solution.duration(), 1)


def _kept_rules(solution: Solution) -> Bools:
    return np.equal([*solution.excess_load(), solution.time_warp(), solution.excess_distance()], 0)


def _evaluator(penalties: Floats) -> CostEvaluator:
    *loads, lateness, daily = penalties.tolist()
    return CostEvaluator(loads, lateness, daily)
