"""The solver's distances and durations, into which the rules on fractions, lifts and tips are folded."""

from collections.abc import Sequence

import numpy as np

from app.core.routing.rules import EMPTY, Problem
from app.core.routing.segments import SolverVehicle, WorkClock
from app.core.units import DAY_S, UNREACHABLE, Ints


class Tables:
    """The solver's locations are the problem's nodes, and after them:

    - where loads must go to a tip, an end for each depot and closing time, which is reached by way of a tip;
    - for each vehicle that is under way, its cargo and its start. The cargo is a visit that only it can make. So the
      solver counts the vehicle's way home even if it gets no other visit.
    """

    def __init__(self, problem: Problem, clock: WorkClock, vehicles: Sequence[SolverVehicle]) -> None:
        self._problem = problem
        self.opens = clock.times(problem.earliest)
        self.closes = clock.times(problem.latest)
        self._last_end = max((own.end for own in vehicles), default=0)
        self._unloading: Ints = np.rint(problem.tariff.per_s * problem.service_s).astype(np.int64)
        self._unloading[[crew.home for crew in problem.crews]] = 0  # Coming home for the day takes no unloading.
        rows = [(node, fraction, 0) for node, fraction in enumerate(problem.fraction.tolist())]

        def add(node: int, fraction: int = EMPTY, due: int = 0) -> int:
            rows.append((node, fraction, due))
            return len(rows) - 1

        endings = sorted({(own.crew.home, own.end) for own in vehicles if not own.crew.unloads_at_home})
        ends = {(home, end): add(home, due=end) for home, end in endings}
        self.end = {own: ends.get((own.crew.home, own.end), own.crew.home) for own in vehicles}
        self.cargo = {own: add(own.crew.node, own.crew.fraction) for own in vehicles if own.crew.is_under_way}
        self.start = {own: add(own.crew.node) if own.crew.is_under_way else own.crew.home for own in vehicles}
        self.nodes, self._fractions, self._due = np.array(rows).T
        """For each location its node, the fraction that is loaded there and, if it is an end, its closing time."""

    def profile(self, kit: int, tips: tuple[int, ...], forbidden_m: int) -> tuple[Ints, Ints]:
        """The tables for vehicles with this kit and these tips."""
        problem = self._problem
        distance = problem.leg_cost[self.nodes][:, self.nodes]
        duration = problem.duration_s[self.nodes][:, self.nodes]
        distance[:, tips] += self._unloading[list(tips)]
        is_barred = np.isin(self.nodes, problem.visits) & ~problem.can_empty[kit, self.nodes]
        is_loading = (self._fractions != EMPTY) & ~is_barred
        is_tip = np.isin(np.arange(len(self.nodes)), tips)
        for fraction in np.unique(self._fractions[is_loading]).tolist():
            is_own = is_loading & (self._fractions == fraction)
            is_wrong_tip = is_tip & ~problem.accepts[self.nodes, fraction]
            goals = np.flatnonzero(is_wrong_tip | (is_loading & ~is_own) | (self._due > 0))
            own_tips = [tip for tip in tips if problem.accepts[tip, fraction]]
            cells = np.ix_(is_own, goals)
            distance[cells], duration[cells] = self._by_tip(self.nodes[is_own], goals, own_tips)

        distance[:, is_barred] = forbidden_m
        for vehicle, cargo in self.cargo.items():
            distance[:, cargo] = forbidden_m
            distance[self.start[vehicle], [cargo, self.end[vehicle]]] = 0
            duration[self.start[vehicle], self.end[vehicle]] = 0
        np.fill_diagonal(distance, 0)
        return distance, np.minimum(duration, DAY_S, out=duration)

    def _by_tip(self, origins: Ints, locations: Ints, tips: list[int]) -> tuple[Ints, Ints]:
        """The legs from these nodes to these locations, by the best tip. A second that it is closed costs a metre.

        By a tip that closes early, the leg to an end is made to last until the segment is over: so it begins in time.
        """
        problem = self._problem
        goals = self.nodes[locations]
        is_end = self._due[locations] > 0
        due = np.where(is_end, self._due[locations], self._last_end)
        distance = np.full((len(origins), len(goals)), UNREACHABLE)
        duration = np.full_like(distance, DAY_S)
        least = np.full(distance.shape, np.inf)
        for tip in tips:
            onward_s = problem.service_s[tip] + problem.duration_s[tip, goals]
            closed_s = np.maximum(due - onward_s - self.closes[tip], 0) + self.opens[tip] * ~is_end
            metres = problem.leg_cost[origins, tip, None] + self._unloading[tip] + problem.leg_cost[tip, goals]
            seconds = problem.duration_s[origins, tip, None] + onward_s + closed_s * is_end
            is_better = (metres + closed_s < least) & (self.opens[tip] + onward_s <= due)
            least = np.where(is_better, metres + closed_s, least)
            distance = np.where(is_better, metres, distance)
            duration = np.where(is_better, seconds, duration)
        return distance, duration
