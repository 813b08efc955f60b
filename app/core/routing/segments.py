"""Breaks for a solver that has none.

To the solver, each segment of a shift is a vehicle of its own. A break on the road is cut out of the clock instead.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from app.core.routing.rules import EMPTY, Crew, Problem
from app.core.shift import Shift
from app.core.tariff import Tariff
from app.core.units import Ints


class WorkClock:
    """Counts the seconds from the first vehicle's start, and stands still during each break on the road."""

    def __init__(self, problem: Problem) -> None:
        self._origin = min(crew.shift.start for crew in problem.crews)
        self._pauses: dict[int, int] = {}
        for rest in {rest for crew in problem.crews for rest in crew.shift.breaks if not rest.is_at_depot}:
            # In a narrow window no stop may happen to end, and then the crew waits.
            waiting_s = max(problem.usual_visit_s - (rest.latest - rest.earliest), 0)
            self._pauses[rest.earliest] = max(rest.duration_s + waiting_s, self._pauses.get(rest.earliest, 0))

    def times(self, moments: Ints) -> Ints:
        elapsed = moments - self._origin
        free_from = self._origin
        for start, length in sorted(self._pauses.items()):
            begins = max(start, free_from)
            free_from = max(start + length, begins)
            elapsed = elapsed - np.clip(moments - begins, 0, free_from - begins)
        return np.maximum(elapsed, 0)


class SolverVehicle(NamedTuple):
    """One segment of a crew's shift, by the work clock. Equal ones are interchangeable."""

    start: int
    end: int
    fixed_cost: int
    """The paid break before it, and its part of the crew's day."""
    crew: Crew
    """Unless it is under way, without what tells it from a crew of the same make."""


def solver_vehicles(crew: Crew, clock: WorkClock, tariff: Tariff) -> Iterator[tuple[int, SolverVehicle]]:
    """Those that have any time for work, each with the position of its segment in the shift."""
    shift = crew.shift
    at_home = replace(crew, vehicle_id="", shift=Shift(0, 0), node=crew.home, is_out=False, load=(0, 0), fraction=EMPTY)
    for rank, segment in enumerate(shift.segments):
        opens = segment.start
        closes = segment.end
        for rest in segment.breaks:
            if crew.is_out and rest.earliest < opens:
                opens += rest.duration_s
            elif opens < rest.earliest and closes == shift.end:
                closes = max(closes, rest.latest_end)  # To be home before the break leaves more time than to take it.
        start, end = clock.times(np.array([opens, closes])).tolist()
        if start < end and segment.start < segment.end:
            break_s = segment.start - shift.segments[rank - 1].end if rank else 0
            share = 0 if crew.is_out else (segment.end - segment.start) / (shift.end - shift.start)
            fixed_cost = 0 if crew.is_called else round(tariff.per_s * break_s + tariff.per_crew * share)
            yield rank, SolverVehicle(start, end, fixed_cost, crew if rank == 0 and crew.is_under_way else at_home)
