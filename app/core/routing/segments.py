"""Breaks for a solver that has none.

A break at the depot cuts a vehicle's day into segments, each a vehicle of its own to the solver. A break on the
road is cut out of the clock instead.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from app.core.routing.rules import EMPTY, Crew, Problem
from app.core.tariff import Tariff
from app.core.units import Ints

_USUAL_LEG_S = 180


class WorkClock:
    """Counts the seconds from the first vehicle's start, and stands still during each break on the road."""

    def __init__(self, problem: Problem) -> None:
        self._origin = min(crew.shift.start for crew in problem.crews)
        step_s = int(np.median(problem.service_s[problem.visits])) + _USUAL_LEG_S
        self._pauses: dict[int, int] = {}
        for rest in {rest for crew in problem.crews for rest in crew.shift.breaks if not rest.is_at_depot}:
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
class SolverVehicle:
    """A vehicle's work from one break at its depot to the next, by the work clock. Equal ones are interchangeable."""

    start: int
    end: int
    capacity: tuple[int, int]
    most_litres: int
    home: int
    tips: tuple[int, ...]
    kit: int
    fixed_cost: int
    """The paid break before it, and its part of the crew's day."""
    under_way: Crew | None
    """The vehicle, if the segment begins away from its depot or with a load."""


def split_into_segments(crew: Crew, clock: WorkClock, tariff: Tariff) -> Iterator[tuple[int, SolverVehicle]]:
    """Those that leave any time for work, each with the number of breaks at the depot before it."""
    shift = crew.shift
    for rank, segment in enumerate(shift.segments):
        opens = segment.start
        closes = segment.end
        for rest in segment.breaks:
            if crew.is_out and rest.earliest < opens:
                opens += rest.duration_s
            elif opens < rest.earliest and closes == shift.end:
                closes = max(closes, rest.latest_end)  # To be home before the break leaves more time than to take it.
        is_under_way = rank == 0 and (crew.node != crew.home or crew.fraction != EMPTY)
        first, last = clock.time(opens), clock.time(closes)
        if first < last:
            like = (crew.capacity, crew.most_litres, crew.home, crew.tips, crew.kit)
            break_s = segment.start - shift.segments[rank - 1].end if rank else 0
            share = 0 if crew.is_out else (segment.end - segment.start) / (shift.end - shift.start)
            fixed_cost = 0 if crew.is_called else round(tariff.per_s * break_s + tariff.per_crew * share)
            yield rank, SolverVehicle(first, last, *like, fixed_cost, crew if is_under_way else None)
