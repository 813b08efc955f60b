"""Making room on a full shift: by dropping the stops that are needed least, or by working on after hours."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import islice
from math import ceil

import numpy as np

from app.core.editing.params import PARAMS
from app.core.routing.insertion import insert, nearest_orders
from app.core.routing.layout import make_fit
from app.core.routing.params import PARAMS as ROUTING
from app.core.routing.rules import Crew, Problem, Tours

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
    problem = outweighing(problem, kept)
    ends = np.add([crew.shift.end for crew in problem.crews], allowed_s or 0).tolist()
    longest = replace(problem, crews=tuple(map(Crew.ending_at, problem.crews, ends)))
    room = Room([fitted(problem, longest.crews[k], tour) if k in overfull else tour for k, tour in enumerate(tours)])
    for node, members in wanted.items():
        options = []
        for k, order in _orders_with(longest, room.tours, node, members):
            tour = fitted(problem, longest.crews[k], order)
            if set(order).intersection(kept).union([node]) <= set(tour):
                options.append((_loss(problem, k, room.tours[k], tour), k, tour))
        if options:
            _, k, room.tours[k] = min(options)
        else:
            room.homeless.append(node)

    for k, (crew, tour) in enumerate(zip(problem.crews, room.tours, strict=True)):
        if (tour != tours[k] or k in overfull) and (late_s := _overtime_s(problem, crew, tour)):
            rounded_s = ceil(late_s / PARAMS.overtime_step_s) * PARAMS.overtime_step_s
            room.overtime_s[k] = min(rounded_s, ends[k] - crew.shift.end)
    before = {step for tour in tours for step in tour}
    room.dropped = [node for node in problem.left_out(room.tours) if node in before]
    return room


def outweighing(problem: Problem, kept: Collection[int]) -> Problem:
    """Dropping any stop has the price of a change, and a ``kept`` one is worth more than all others."""
    prize_m = problem.prize_m + PARAMS.change_m
    prize_m[list(kept)] += prize_m.sum()
    return replace(problem, prize_m=prize_m)


def _orders_with(problem: Problem, tours: Tours, node: int, members: Sequence[int]) -> Iterator[tuple[int, list[int]]]:
    """The likeliest places for a node, on vehicles that could make that visit if they had nothing else to do."""
    nearest = (k for k, _ in nearest_orders(problem, tours, node, members))
    able = (k for k in nearest if node in make_fit(problem, problem.crews[k], [node]))
    for k in islice(able, ROUTING.most_tries):
        order = problem.visits_of(tours[k])
        starts = [start for step, start in problem.starts(problem.crews[k], tours[k]) if step in problem.visits]
        first, last = np.searchsorted(starts, [problem.earliest[node], problem.latest[node]]).tolist()
        by_detour = first + problem.detours(problem.crews[k], order, node)[first : last + 1].argsort(kind="stable")
        for position in sorted({*by_detour[: PARAMS.most_places].tolist(), last}):
            yield k, [*order[:position], node, *order[position:]]


def fitted(problem: Problem, crew: Crew, order: list[int]) -> list[int]:
    """Dropping goes by rule of thumb, so some of what was dropped may fit after all."""
    tours = [make_fit(problem, crew, order)]
    dropped = [node for node in problem.left_out(tours) if node in order]
    return insert(replace(problem, crews=(crew,)), tours, dropped)[0]


def _overtime_s(problem: Problem, crew: Crew, tour: list[int]) -> int:
    return max(problem.follow(crew, tour)[-1].clock - crew.shift.end, 0) if problem.visits_of(tour) else 0


def _loss(problem: Problem, member: int, old: list[int], new: list[int]) -> tuple[bool, int, bool, int]:
    """Least is best: overtime that still costs stops, overtime, any stop lost, and prizes lost plus metres added."""
    crew = problem.crews[member]
    lost_m = int(problem.prize_m[list(set(problem.visits_of(old)) - set(new))].sum())
    later_s = _overtime_s(problem, crew, new) - _overtime_s(problem, crew, old)
    added_m = problem.length_m(crew, new) - problem.length_m(crew, old)
    return lost_m > 0 and later_s > 0, later_s, lost_m > 0, lost_m + added_m
