"""The best places for tips and breaks in a given order of visits: a shortest path, with labels for time and load."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.routing.params import PARAMS
from app.core.routing.rules import BREAK_AT_HOME, BREAK_HERE, EMPTY, Crew, Problem, Progress, Tours

_Steps = tuple[int, "_Steps"] | None  # The last step, and those before it.
_Label = tuple[Progress, _Steps]


def lay_out(problem: Problem, crew: Crew, order: Sequence[int], sets_out_at: int | None = None) -> list[int]:
    """The cheapest tour that makes these visits in this order; of equal ones, that which is home first.

    Tips and breaks in ``order`` are ignored. If no tour fits, it gives one that breaks the rules as little as it can.
    A crew that ``sets_out_at`` some moment is not kept in until after a later break, just to save distance.
    """
    visits = problem.visits_of(order)
    if not visits and not crew.is_out:
        return []
    tour = _Layout(problem, crew, visits, is_strict=True).best(sets_out_at)
    return (_Layout(problem, crew, visits, is_strict=False).best(sets_out_at) or []) if tour is None else tour


def shorten(problem: Problem, crew: Crew, tour: list[int]) -> list[int]:
    """A tour that fits, laid out anew if that costs no more."""
    new = lay_out(problem, crew, tour)
    is_better = problem.fits(crew, new) and problem.tour_cost(crew, new) <= problem.tour_cost(crew, tour)
    return new if is_better or not problem.visits_of(tour) else tour


def idle_tours(problem: Problem) -> Tours:
    """No visits. A vehicle that is out still has its way home, by a tip and with a break if need be."""
    return [lay_out(problem, crew, []) for crew in problem.crews]


def make_fit(problem: Problem, crew: Crew, order: Sequence[int]) -> list[int]:
    """Lays out the visits, less those that must go for the tour to fit: the ones worth least for their time."""
    visits = [node for node in problem.visits_of(order) if problem.can_empty[crew.kit, node]]
    num_wanted = len(visits)
    while not problem.fits(crew, tour := lay_out(problem, crew, visits)):
        course = problem.follow(crew, tour)
        trouble = next((position for position, at in enumerate(course) if at.violation), len(course))
        suspects = problem.visits_of(tour[:trouble]) or visits
        before = [crew.node, *visits[:-1]]
        after = [*visits[1:], crew.home]
        saved_m, saved_s = (
            table[before, visits] + table[visits, after] - table[before, after]
            for table in (problem.leg_cost, problem.duration_s)
        )
        worth = (problem.prize_m[visits] - saved_m) / np.maximum(saved_s + problem.service_s[visits], 1)
        # Ever more at a time, so that a tour that is far too long takes few rounds.
        dropped = np.argsort(worth[: len(suspects)], kind="stable")[: 1 + (num_wanted - len(visits)) // 2]
        visits = np.delete(visits, dropped).tolist()
    return tour


@dataclass
class _Layout:
    problem: Problem
    crew: Crew
    visits: list[int]
    is_strict: bool
    """Whether a label that breaks a rule is given up."""

    @cached_property
    def can_fill_up(self) -> bool:
        return bool((self.problem.load[self.visits].sum(axis=0) + self.crew.load > self.crew.capacity).any())

    def best(self, sets_out_at: int | None) -> list[int] | None:
        crew = self.crew
        labels: list[_Label] = [(self.problem.set_out(crew), None)]
        legs_s = self.problem.duration_s[self.visits, [*self.visits, crew.home][1:]]
        to_go_s = (legs_s + self.problem.service_s[self.visits])[::-1].cumsum()[::-1]
        for node, latest in zip(self.visits, (crew.shift.end - to_go_s).tolist(), strict=True):
            ways = (way for way in self._ways(labels, node) if way[0].clock <= latest or not self.is_strict)
            labels = self._front([self._after(way, node) for way in ways])
            if not labels:
                return None
            if sets_out_at is not None and node == self.visits[0]:
                behind = sum(rest.earliest <= sets_out_at for rest in crew.shift.breaks)
                labels = [label for label in labels if label[0].breaks_taken <= behind] or labels
        ends = [(self.problem.come_home(crew, at), steps) for at, steps in self._ways(labels, crew.home)]
        end, steps = min(ends, key=lambda label: self._rank(label[0]))
        tour = []
        while steps is not None:
            step, steps = steps
            tour.append(step)
        return None if self.is_strict and end.violation else tour[::-1]

    def _rank(self, end: Progress) -> tuple[float, ...]:
        tariff = self.problem.tariff
        cost = tariff.per_m * end.distance_m + tariff.per_s * (end.clock - self.crew.shift.start)
        return end.violation, cost, end.clock, end.breaks_taken

    def _ways(self, labels: list[_Label], goal: int) -> list[_Label]:
        """The labels, and what becomes of them by unloading, by breaks, or by both, on the way to a goal."""
        fraction = labels[0][0].fraction
        if goal == self.crew.home:
            may_unload = not self.crew.unloads_at_home
        else:
            may_unload = self.can_fill_up or self.problem.fraction[goal] != fraction
        tips = self._tips(labels[0][0].node, goal, fraction) if may_unload and fraction != EMPTY else []
        ways: list[_Label] = []
        while labels:
            # What is on board makes no difference to a vehicle that unloads.
            loaded = self._front([label for label in labels if label[0].fraction != EMPTY], False) if tips else []
            labels = labels + [self._after(label, tip) for label in loaded for tip in tips]
            ways += labels
            labels = self._front([rested for label in labels for rested in self._rested(label, goal)])
        return ways

    def _rested(self, label: _Label, goal: int) -> Iterator[_Label]:
        at = label[0]
        crew = self.crew
        if at.breaks_taken == len(crew.shift.breaks) or (self.is_strict and at.violation):
            return
        rest = crew.shift.breaks[at.breaks_taken]
        is_home = at.node == crew.home
        if not rest.is_at_depot and not is_home:
            yield self._after(label, BREAK_HERE)
        if rest.is_at_depot or is_home or (crew.unloads_at_home and goal != crew.home):
            yield self._after(label, BREAK_AT_HOME)

    def _after(self, label: _Label, step: int) -> _Label:
        return self.problem.advance(self.crew, label[0], step), (step, label[1])

    def _tips(self, here: int, goal: int, fraction: int) -> list[int]:
        """Those worth trying: none that is both farther and slower than one that is open all day."""
        problem = self.problem
        crew = self.crew
        tips = [tip for tip in crew.tips if problem.accepts.item(tip, fraction)]
        if len(tips) < 2:
            return tips
        legs = {(here, goal)}
        if len(crew.shift.segments) > 1:
            legs |= {(here, crew.home), (crew.home, goal)}
        found = set()
        for origin, target in legs:
            metres, seconds = (
                table[origin, tips] + table[tips, target] for table in (problem.distance_m, problem.duration_s)
            )
            fastest = np.inf
            for _, time_s, tip in sorted(zip(metres, seconds + problem.service_s[tips], tips, strict=True)):
                if time_s < fastest:
                    found.add(tip)
                    if problem.earliest[tip] <= crew.shift.start and problem.latest[tip] >= crew.shift.end:
                        fastest = time_s
        return sorted(found)

    def _front(self, labels: list[_Label], minds_load: bool = True) -> list[_Label]:
        """Without those for which another is as good in every way. Labels at one visit have loaded the same last
        visits, so their litres order their kg as well."""
        minds_load = minds_load and self.can_fill_up
        fronts: dict[tuple[int, ...], list[_Label]] = {}
        for label in sorted(labels, key=lambda label: label[0][:4]):
            at = label[0]
            if self.is_strict and (at.violation or at.clock > self._last_moment(at)):
                continue
            front = fronts.setdefault((at.breaks_taken, at.node, at.fraction), [])
            for other, _ in reversed(front):
                if other.clock <= at.clock and (not minds_load or other.litres <= at.litres):
                    break
            else:
                front.append(label)
        return [label for front in fronts.values() for label in _thinned(front)]

    def _last_moment(self, at: Progress) -> int:
        breaks = self.crew.shift.breaks
        return breaks[at.breaks_taken].latest if at.breaks_taken < len(breaks) else self.crew.shift.end


def _thinned(front: list[_Label]) -> list[_Label]:
    """The shortest, the earliest and the emptiest, and others spread evenly between them."""
    if len(front) <= PARAMS.most_labels:
        return front
    positions = range(len(front))
    kept = {(len(front) - 1) * rank // (PARAMS.most_labels - 3) for rank in range(PARAMS.most_labels - 2)}
    kept |= {min(positions, key=lambda k: front[k][0].clock), min(positions, key=lambda k: front[k][0].litres)}
    return [front[position] for position in sorted(kept)]
