"""Many short runs, since one long run stays stuck on the wrong number of trips, or on the wrong district for each."""

from collections.abc import Callable

from pyvrp import Solution

from app.core.routing.budget import Account
from app.core.routing.model import Model
from app.core.routing.moves import carried_over, crossed, without_a_route
from app.core.routing.runs import Runs

CoarseStart = Callable[[float], Solution | None]
"""Makes a start by the time that this share of the budget is spent, if it can."""

_PAIRS_PER_ITERATION = 400
_PAIRS_PER_ITERATION_WITH_LOADS = 200
_SHORTEST_RUN = 20
"""A short run takes an iteration for so many pairs of visits, by when it shows where it will end up."""
_COARSE_RUNS = 1.5
"""A coarse start takes as long as this many short runs."""
_COARSE_SHARE = 0.45
"""Of the budget, where that allows only one start."""
_LEAST_STARTS = 5
"""A budget that has no room for so many goes to one."""
_LONGER_FROM = 15
"""A budget of more runs than this goes as much to longer runs as to more of them, unless there are loads."""
_STARTS_UNTIL, _OFFSPRING_UNTIL = 0.25, 0.9
"""Shares of the budget. The rest goes to the best solution alone."""
_STARTS_UNTIL_WITH_LOADS = 0.45
"""Which load goes where is settled early and seldom undone, so more starts pay."""
_AGREEING_STARTS = 10
"""When so many starts end at the least cost, more time will not help."""
_MOST_KEPT, _RUNS_PER_KEPT = 12, 12
"""The size of a family: small enough for its members to have several offspring each."""
_FIRST_SLACK = 0.07
"""The share of the distance by which a family may at first be behind, and still have offspring."""
_DROP_CHANCE = 0.2
"""That offspring is one parent less a route, and not a cross of two."""
_START_TEMPERATURE, _OFFSPRING_TEMPERATURE, _FINAL_TEMPERATURE = 0.4, 0.25, 0.12
"""The better a start is, the less of it a run should undo."""
_FEW_VISITS = 2
"""A route with no more is an errand beside the depot, which does not make another family."""
_LONG_FROM = 60
"""A budget of this many short runs has time for fixed route costs and for long runs."""
_FIXED_COST, _CHARGED_EVERY = 0.7, 3
"""The fixed route cost is this share of the average route. Every so many starts are made under it."""
_LONG_RUNS_FROM, _LONG_RUN = 0.6, 0.04
"""Shares of the budget. By then a parent gains more from a long run than from another's routes."""
_LONG_RUN_TEMPERATURES = (0.25, 0.8)


class Population:
    """The best solutions so far, in families by their number of trips.

    With a trip fewer, a solution is worse at first and takes longer to come right. So it competes only with its like,
    and is searched under a fixed route cost, without which the search would soon open that trip again.
    """

    def __init__(self, model: Model, account: Account, until: float, coarse_start: CoarseStart | None) -> None:
        self._model, self._account, self._until, self._coarse_start = model, account, until, coarse_start
        self._runs = Runs(model, account)
        self._families: dict[int, list[Solution]] = {}
        pairs = _PAIRS_PER_ITERATION_WITH_LOADS if model.dimensions else _PAIRS_PER_ITERATION
        self._share = until - account.spent
        self._short_share = max(len(model.nodes) ** 2 / pairs, _SHORTEST_RUN) / account.expected_iterations
        self._coarse_share = _COARSE_RUNS * self._short_share if coarse_start else 0
        self._is_long = self._share > _LONG_FROM * self._short_share
        longer = 1 if model.dimensions else max(self._share / self._short_share / _LONGER_FROM, 1) ** 0.5
        self._run_share = longer * self._short_share
        self._family_size = min(2 + int(self._share / self._run_share / _RUNS_PER_KEPT), _MOST_KEPT)

    def evolve(self) -> Solution:
        """The best solution by the time that the share ``until`` of the budget is spent."""
        runs, first_tours = self._runs, self._model.problem.first_tours
        is_single = self._share < _LEAST_STARTS * (self._coarse_share + self._short_share)
        if first_tours:
            first, temperature_share = self._model.solution(first_tours), _OFFSPRING_TEMPERATURE
        else:
            first, temperature_share = (
                self._start(_COARSE_SHARE * self._share if is_single else self._coarse_share),
                _START_TEMPERATURE,
            )
        if is_single:
            return runs.improve(first, self._until, temperature_share)

        costs = [self._add(runs, first, temperature_share, self._run_share)]
        usual_family, charged = _family(self._best()), self._with_fixed_cost() if self._is_long else runs
        while self._progress < (_STARTS_UNTIL_WITH_LOADS if self._model.dimensions else _STARTS_UNTIL):
            if self._is_long and len(costs) % _CHARGED_EVERY == 0:
                costs.append(self._add(charged, charged.fresh(), _START_TEMPERATURE, self._run_share))
            elif self._model.dimensions and len(costs) % _CHARGED_EVERY == 1:  # Coarse starts tend to the same loads.
                costs.append(self._add(runs, runs.fresh(), _START_TEMPERATURE, self._run_share))
            else:
                costs.append(self._add(runs, self._start(self._coarse_share), _START_TEMPERATURE, self._run_share))
            if costs.count(min(costs)) >= _AGREEING_STARTS:
                return self._best()  # A small problem.
        while self._progress < _OFFSPRING_UNTIL:
            child, temperature_share, share = self._next_run()
            self._add(charged if _family(child) < usual_family else runs, child, temperature_share, share)
        return runs.improve(self._best(), self._until, _FINAL_TEMPERATURE)

    @property
    def _progress(self) -> float:
        return 1 - (self._until - self._account.spent) / self._share

    def _with_fixed_cost(self) -> Runs:
        best = self._best()
        fixed_route_m = round(_FIXED_COST * self._model.length_m(best) / max(best.num_routes(), 1))
        return Runs(Model(self._model.problem, fixed_route_m), self._account)

    def _start(self, share: float) -> Solution:
        start = self._coarse_start(self._account.spent + share) if self._coarse_start else None
        return self._runs.fresh() if start is None else start

    def _next_run(self) -> tuple[Solution, float, float]:
        """Its start, its temperature_share and its share of the budget."""
        random, cost, data, best = self._runs.random, self._runs.cost, self._model.data, self._best()
        slack_m = _FIRST_SLACK * max(1 - self._progress / _OFFSPRING_UNTIL, 0) * max(self._model.length_m(best), 0)
        parents = random.choice([own for own in self._families.values() if cost(own[0]) <= cost(best) + slack_m])
        if self._is_long and self._progress > _LONG_RUNS_FROM:
            return random.choice(parents[:2]), random.uniform(*_LONG_RUN_TEMPERATURES), _LONG_RUN * self._share
        if random.random() < _DROP_CHANCE:
            child = without_a_route(data, random.choice(parents), random)
        else:
            one, other = random.sample(parents, 2) if len(parents) > 1 else (best, parents[0])
            child = crossed(data, one, other, random)
        return child, _OFFSPRING_TEMPERATURE, self._run_share

    def _add(self, runs: Runs, start: Solution, temperature_share: float, share: float) -> int:
        """Gives the cost that a run from there ends at."""
        cost, until = self._runs.cost, min(self._account.spent + share, self._until)
        found = carried_over(
            self._model.data, runs.improve(carried_over(runs.model.data, start), until, temperature_share)
        )
        family = self._families.setdefault(_family(found), [])
        if cost(found) not in map(cost, family):
            family[:] = sorted([*family, found], key=cost)[: self._family_size]
        return cost(found)

    def _best(self) -> Solution:
        return min((family[0] for family in self._families.values()), key=self._runs.cost)


def _family(solution: Solution) -> int:
    return sum(route.num_trips() for route in solution.routes() if route.num_clients() > _FEW_VISITS)
