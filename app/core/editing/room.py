"""Making room on a full shift: by dropping the stops that are needed least, or by working on after hours."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import ceil

import numpy as np

from app.core.routing.insertion import insert
from app.core.routing.layout import lay_out, make_fit
from app.core.routing.rules import Crew, Problem, Tours
from app.core.travel import UNREACHABLE

_MOST_VEHICLES = 6
"""The nearest that are tried for a stop, each at ``_MOST_PLACES`` places and last. It bounds the time to answer."""
_MOST_PLACES = 3
_OVERTIME_STEP_S = 5 * 60
"""Overtime is asked in round amounts, which also leaves the next edit a little slack."""
_KEPT_FACTOR = 10
"""Makes a planner's stop outweigh one that only the policy requires."""

Wanted = Mapping[int, Sequence[int]]
"""Nodes that must get a place, each with the crews that may take it."""


@dataclass
class Room:
    """Tours after making room. ``homeless`` are the wanted nodes for which that did not help."""

    tours: Tours
    overtime_s: dict[int, int] = field(default_factory=dict)
    dropped: list[int] = field(default_factory=list)
    homeless: list[int] = field(default_factory=list)


def make_room(
    problem: Problem,
    tours: Tours,
    overfull: Collection[int],
    wanted: Wanted,
    kept: Collection[int],
    allowed_s: Sequence[int] | None = None,
) -> Room:
    """Makes the ``overfull`` crews fit and places the wanted nodes, without giving up a ``kept`` node for them.

    With ``allowed_s``, the overtime that each crew may still get, that comes before dropping anything.
    """
    prize_m = problem.prize_m.copy()
    prize_m[list(kept)] *= _KEPT_FACTOR
    problem, room = replace(problem, prize_m=prize_m), Room([list(tour) for tour in tours])
    before = {node for tour in tours for node in problem.visits_of(tour)}
    longest = [
        replace(crew, shift=replace(crew.shift, end=crew.shift.end + extra_s))
        for crew, extra_s in zip(problem.crews, allowed_s or [0] * len(tours), strict=True)
    ]
    for k in overfull:
        room.tours[k] = make_fit(problem, longest[k], tours[k])
    for node, members in wanted.items():
        options = [
            (_loss(problem, k, room.tours[k], tour), k, tour)
            for k, order in _orders_with(problem, longest, room.tours, node, members)
            for tour in [_refilled(problem, longest[k], make_fit(problem, longest[k], order), order)]
            if set(order).intersection(kept).union([node]) <= set(tour)
        ]
        if options:
            _, k, room.tours[k] = min(options)
        else:
            room.homeless.append(node)

    for k, (crew, tour) in enumerate(zip(problem.crews, room.tours, strict=True)):
        if (tour != tours[k] or k in overfull) and (late_s := _overtime_s(problem, crew, tour)):
            rounded_s = ceil(late_s / _OVERTIME_STEP_S) * _OVERTIME_STEP_S
            room.overtime_s[k] = min(rounded_s, longest[k].shift.end - crew.shift.end)
    # Another vehicle may have room for what one had to give up.
    room.tours = insert(problem, room.tours, _by_prize(problem, before.intersection(problem.left_out(room.tours))))
    room.dropped = _by_prize(problem, before.intersection(problem.left_out(room.tours)))
    return room


def detours_m(problem: Problem, crew: Crew, order: Sequence[int], node: int) -> list[int]:
    """Of visiting a node before each of the others in turn, and lastly after them all."""
    path, distance = np.array([crew.node, *order, crew.home]), problem.distance_m
    detours: list[int] = (distance[path[:-1], node] + distance[node, path[1:]] - distance[path[:-1], path[1:]]).tolist()
    return detours


def _by_prize(problem: Problem, nodes: Collection[int]) -> list[int]:
    return sorted(nodes, key=lambda node: (-problem.prize_m[node], node))


def _orders_with(
    problem: Problem, crews: Sequence[Crew], tours: Tours, node: int, members: Sequence[int]
) -> Iterator[tuple[int, list[int]]]:
    """The likeliest places for a node, on vehicles that could make that visit if they had nothing else to do."""
    orders = {k: problem.visits_of(tours[k]) for k in members}
    detours = {k: detours_m(problem, crews[k], order, node) for k, order in orders.items()}
    able = (
        k
        for k in sorted(members, key=lambda k: min(detours[k]))
        if min(detours[k]) < UNREACHABLE / 2 and problem.fits(crews[k], lay_out(problem, crews[k], [node]))
    )
    for k, _ in zip(able, range(_MOST_VEHICLES), strict=False):
        order = orders[k]
        course = zip(tours[k], problem.follow(crews[k], tours[k])[1:], strict=False)
        starts = [at.start for step, at in course if step in problem.visits]
        first, last = np.searchsorted(starts, [problem.earliest[node], problem.latest[node]]).tolist()
        nearest = sorted(range(first, last + 1), key=lambda position: detours[k][position])[:_MOST_PLACES]
        for position in sorted({*nearest, last}):
            yield k, [*order[:position], node, *order[position:]]


def _refilled(problem: Problem, crew: Crew, tour: list[int], order: list[int]) -> list[int]:
    """Dropping goes by rule of thumb, so some of what was dropped may fit after all."""
    [tour] = insert(replace(problem, crews=(crew,)), [tour], _by_prize(problem, set(order) - set(tour)))
    return tour


def _overtime_s(problem: Problem, crew: Crew, tour: list[int]) -> int:
    return max(problem.follow(crew, tour)[-1].clock - crew.shift.end, 0) if problem.visits_of(tour) else 0


def _loss(problem: Problem, member: int, old: list[int], new: list[int]) -> tuple[bool, int, int]:
    """Least is best: whether overtime still costs stops, the overtime added, and the prizes lost plus metres added."""
    crew = problem.crews[member]
    lost_m = int(problem.prize_m[list(set(problem.visits_of(old)) - set(new))].sum())
    later_s = _overtime_s(problem, crew, new) - _overtime_s(problem, crew, old)
    added_m = problem.length_m(crew, new) - problem.length_m(crew, old)
    return lost_m > 0 and later_s > 0, later_s, lost_m + added_m
