"""One vehicle's day: its hours, its breaks, and the segments into which the breaks at its depot cut it.

``City.shift`` makes it from the calendar's clock times. This module is apart from the calendar, which a solver's
process need not load.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple


class BreakWindow(NamedTuple):
    """A break on one day: it starts from the moment ``earliest`` to the moment ``latest``."""

    earliest: int
    latest: int
    duration_s: int
    is_at_depot: bool

    @property
    def earliest_end(self) -> int:
        return self.earliest + self.duration_s

    @property
    def latest_end(self) -> int:
        return self.latest + self.duration_s

    def is_due(self, leaves: int, returns: int) -> bool:
        """A crew needs no break that it could have had before leaving, or can still start once it is home."""
        return leaves < self.earliest_end and returns > self.latest


class Segment(NamedTuple):
    """The time from leaving the depot until having to be back, for a break or for the day."""

    start: int
    end: int
    breaks: tuple[BreakWindow, ...]
    """Those on the road."""

    @property
    def working_s(self) -> int:
        return max(self.end - self.start - sum(rest.duration_s for rest in self.breaks), 0)


@dataclass(frozen=True)
class Shift:
    """From the moment that a crew is free until it must be home, with the breaks that are due by then, in order."""

    start: int
    end: int
    breaks: tuple[BreakWindow, ...] = ()

    @classmethod
    def of(cls, start: int, end: int, windows: Iterable[BreakWindow]) -> "Shift":
        """For a crew at its depot. If it is too late to set out before a break, the shift starts after that."""
        breaks = []
        for rest in windows:
            if rest.latest <= start:
                start = max(start, rest.earliest_end)
            elif rest.is_due(start, end):
                breaks.append(rest)
        return cls(start, end, tuple(breaks))

    @cached_property
    def segments(self) -> tuple[Segment, ...]:
        """One more than there are breaks at the depot, so some may have no working time.

        Each such break is as late as it may be, since many days then end before it.
        """
        segments = []
        start = self.start
        on_road: list[BreakWindow] = []
        for rest in self.breaks:
            if rest.is_at_depot:
                segments.append(Segment(start, min(rest.latest, self.end), tuple(on_road)))
                start = rest.latest_end
                on_road = []
            else:
                on_road.append(rest)
        return (*segments, Segment(start, self.end, tuple(on_road)))

    @property
    def working_s(self) -> int:
        """The time outside breaks."""
        return sum(segment.working_s for segment in self.segments)

    def remaining(self, moment: int) -> "Shift":
        """What is left for a crew that is still at its depot."""
        return Shift.of(max(self.start, moment), self.end, self.breaks)

    def remaining_under_way(self, moment: int, to_depot_s: int, taken: Iterable[BreakWindow]) -> "Shift":
        """What is left for a crew that is out. A break that it cannot start in time is due as soon as can be."""
        start = free_at = max(self.start, moment)
        breaks = []
        for rest in sorted(set(self.breaks).difference(taken)):
            if rest.is_at_depot:
                free_at += to_depot_s
                to_depot_s = 0
            breaks.append(rest._replace(latest=max(rest.latest, free_at)))
            free_at = max(free_at, rest.earliest) + rest.duration_s
        return Shift(start, self.end, tuple(breaks))

    def until(self, moment: int) -> "Shift":
        """Cut short, perhaps to nothing."""
        end = min(self.end, max(moment, self.start))
        return Shift(self.start, end, tuple(rest for rest in self.breaks if rest.latest < end))
