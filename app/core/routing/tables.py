"""The solver's distances and durations, into which the rules on fractions, lifts and tips are folded."""

from collections.abc import Sequence

import numpy as np

from app.core.routing.rules import EMPTY, Problem
from app.core.routing.segments import SolverVehicle, WorkClock
from app.core.units import DAY_S, UNREACHABLE, Bools, Ints

_CLOSED_M_PER_S = 1
"""What speaks against counting on a tip, for each second of a segment that it is closed."""


class Tables:
    """The solver's locations are the problem's nodes, and after them:

    - where loads must go to a tip, an end for each depot and closing time, which is reached by way of a tip;
    - for each vehicle that is under way, its cargo and its start. The cargo is a visit that only it can make. So the
      solver counts the vehicle's way home even if it gets no other visit.
    """

    def __init__(self, problem: Problem, clock: WorkClock, segments: Sequence[SolverVehicle]) -> None:
        self._problem = problem
        self._homes = {segment.home for segment in segments}
        self._unloading: Ints = np.rint(problem.tariff.per_s * problem.service_s).astype(np.int64)
        self.opens, self.closes = clock.times(problem.earliest), clock.times(problem.latest)
        self._last_end = max((segment.end for segment in segments), default=0)
        nodes = list(range(len(problem.places)))
        fractions = problem.fraction.tolist()

        def locate(node: int, fraction: int = EMPTY) -> int:
            nodes.append(node)
            fractions.append(fraction)
            return len(nodes) - 1

        endings = sorted({(segment.home, segment.end) for segment in segments if segment.home not in segment.tips})
        self._ends = {(home, end): locate(home) for home, end in endings}
        out = {segment: segment.under_way for segment in segments if segment.under_way}
        self.cargo = {segment: locate(crew.node, crew.fraction) for segment, crew in out.items()}
        self._starts = {segment: locate(crew.node) for segment, crew in out.items()}
        self._fixed_m = {self.end(segment): self.fixed_m(segment) for segment in segments}
        self.nodes: Ints = np.array(nodes)
        self._fractions: Ints = np.array(fractions)

    def start(self, segment: SolverVehicle) -> int:
        return self._starts.get(segment, segment.home)

    def end(self, segment: SolverVehicle) -> int:
        return self._ends.get((segment.home, segment.end), segment.home)

    def fixed_m(self, segment: SolverVehicle) -> int:
        """The least that the way home from a tip can be. It is left out of the legs to the end and counted once for a
        route, so that a route cut into trips saves nothing by emptying the last."""
        return int(self._problem.leg_cost[list(segment.tips), segment.home].min())

    def profile(self, kit: int, tips: tuple[int, ...], forbidden_m: int) -> tuple[Ints, Ints]:
        """The tables for vehicles with this kit and these tips."""
        problem, cells = self._problem, np.ix_(self.nodes, self.nodes)
        distance, duration = problem.leg_cost[cells], problem.duration_s[cells]
        away = [tip for tip in tips if tip not in self._homes]  # Coming home for the day takes no unloading.
        distance[:, away] += self._unloading[away]
        is_visit = (self.nodes > 0) & (self.nodes <= problem.num_visits)
        is_barred = is_visit & ~problem.can_empty[kit, self.nodes]
        is_tip = np.isin(np.arange(len(self.nodes)), tips)
        is_loading = (self._fractions != EMPTY) & ~is_barred
        for fraction in np.unique(self._fractions[is_loading]).tolist():
            rows = np.flatnonzero(is_loading & (self._fractions == fraction))
            wrong_tips = is_tip & ~problem.accepts[self.nodes, fraction]
            needs_empty = wrong_tips | (is_loading & (self._fractions != fraction))
            own_tips = [tip for tip in tips if problem.accepts[tip, fraction]]
            self._lead_by_tip(distance, duration, rows, needs_empty, own_tips)
            self._lead_home(distance, duration, rows, own_tips)

        for location, fixed_m in self._fixed_m.items():
            distance[:, location] = np.maximum(distance[:, location] - fixed_m, 0)
        distance[:, is_barred] = forbidden_m
        for segment, cargo in self.cargo.items():
            distance[:, cargo] = forbidden_m
            distance[self.start(segment), [cargo, self.end(segment)]] = duration[
                self.start(segment), self.end(segment)
            ] = 0
        np.fill_diagonal(distance, 0)
        return distance, duration

    def _lead_by_tip(self, distance: Ints, duration: Ints, rows: Ints, is_goal: Bools, tips: list[int]) -> None:
        problem, cells = self._problem, np.ix_(rows, is_goal)
        if not is_goal.any():
            return
        origins, goals = self.nodes[rows, None], self.nodes[is_goal]
        distance[cells], duration[cells] = UNREACHABLE, DAY_S
        least = np.full(distance[cells].shape, np.inf)
        for tip in tips:
            metres = problem.leg_cost[origins, tip] + self._unloading[tip] + problem.leg_cost[tip, goals]
            seconds = problem.duration_s[origins, tip] + problem.service_s[tip] + problem.duration_s[tip, goals]
            closed_s = self.opens[tip] + max(self._last_end - self.closes[tip], 0)
            is_better = (cost := metres + _CLOSED_M_PER_S * closed_s) < least
            least = np.minimum(least, cost)
            distance[cells] = np.where(is_better, metres, distance[cells])
            duration[cells] = np.where(is_better, seconds, duration[cells])

    def _lead_home(self, distance: Ints, duration: Ints, rows: Ints, tips: list[int]) -> None:
        """By a tip that closes early, the way home is made to last until the segment ends: so it begins in time."""
        problem, origins = self._problem, self.nodes[rows]
        for (home, end), location in self._ends.items():
            least = np.full(len(rows), np.inf)
            distance[rows, location], duration[rows, location] = UNREACHABLE, DAY_S
            for tip in tips:
                from_tip_s = problem.service_s[tip] + problem.duration_s[tip, home]
                if self.opens[tip] + from_tip_s > end:
                    continue
                closed_s = max(end - self.closes[tip] - from_tip_s, 0)
                metres = problem.leg_cost[origins, tip] + self._unloading[tip] + problem.leg_cost[tip, home]
                is_better = (cost := metres + _CLOSED_M_PER_S * closed_s) < least
                least = np.minimum(least, cost)
                distance[rows[is_better], location] = metres[is_better]
                duration[rows[is_better], location] = (
                    problem.duration_s[origins[is_better], tip] + from_tip_s + closed_s
                )
