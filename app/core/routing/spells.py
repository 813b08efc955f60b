"""Breaks for a solver that has none.

A break at the depot cuts a vehicle's day into spells, which the solver takes for vehicles of their own. A break on the
road is cut out of the clock instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.core.routing.rules import EMPTY, Problem, Stretch
from app.core.tariff import Tariff
from app.core.units import Ints

_USUAL_LEG_S = 180


class WorkClock:
    """Counts the seconds from the first vehicle's start, and stands still during each break on the road."""

    def __init__(self, problem: Problem) -> None:
        self._origin = min(stretch.start for stretch in problem.stretches)
        step_s = int(np.median(problem.service_s[problem.visits])) + _USUAL_LEG_S
        self._pauses: dict[int, int] = {}
        for rest in {rest for stretch in problem.stretches for rest in stretch.breaks if not rest.is_at_depot}:
            # In a narrow window no stop may happen to end, and then the crew waits.
            waiting_s = max(step_s - (rest.latest - rest.earliest), 0)
            self._pauses[rest.earliest] = max(rest.duration_s + waiting_s, self._pauses.get(rest.earliest, 0))

    def times(self, moments: Ints) -> Ints:
        elapsed, free_from = moments - self._origin, self._origin
        for start, length in sorted(self._pauses.items()):
            begins = max(start, free_from)
            free_from = max(start + length, begins)
            elapsed = elapsed - np.clip(moments - begins, 0, free_from - begins)
        return np.maximum(elapsed, 0)

    def time(self, moment: int) -> int:
        return int(self.times(np.array([moment]))[0])


@dataclass(frozen=True)
class Spell:
    """A vehicle's work from one break at its depot to the next, by the work clock. Equal spells are interchangeable."""

    start: int
    end: int
    capacity: tuple[int, int]
    most_litres: int
    home: int
    tips: tuple[int, ...]
    kit: int
    fixed_cost: int
    """The paid break before it, and its part of the crew's day."""
    under_way: Stretch | None
    """The vehicle, if the spell begins away from its depot or with a load."""


def split_into_spells(stretch: Stretch, clock: WorkClock, tariff: Tariff) -> Iterator[tuple[int, Spell]]:
    """Those that leave any time for work, each with the number of breaks at the depot before it."""
    starts, ends = [stretch.start], []
    for rest in stretch.breaks:
        if rest.is_at_depot:
            # As late as may be, since many days then end before it. The layout moves it forward again.
            ends.append(rest.latest)
            has_begun = stretch.is_out or stretch.start < rest.latest
            starts.append((rest.latest if has_begun else rest.earliest) + rest.duration_s)
        elif stretch.is_out and rest.earliest < starts[-1]:
            starts[-1] += rest.duration_s
    end = stretch.end
    for rest in stretch.breaks:
        if not rest.is_at_depot and starts[-1] < rest.earliest and end < rest.latest + rest.duration_s:
            end = rest.latest + rest.duration_s  # To be home before the break leaves more time than to take it.
    for rank, (opens, closes) in enumerate(zip(starts, [*ends, end], strict=True)):
        is_under_way = rank == 0 and (stretch.node != stretch.home or stretch.fraction != EMPTY)
        first, last = clock.time(max(opens, stretch.start)), clock.time(min(closes, end))
        if first < last:
            like = (stretch.capacity, stretch.most_litres, stretch.home, stretch.tips, stretch.kit)
            break_s = opens - ends[rank - 1] if rank else 0
            share = 0 if stretch.is_out else (closes - opens) / (end - stretch.start)
            fixed_cost = 0 if stretch.is_called else round(tariff.per_s * max(break_s, 0) + tariff.per_crew * share)
            yield rank, Spell(first, last, *like, fixed_cost, stretch if is_under_way else None)
