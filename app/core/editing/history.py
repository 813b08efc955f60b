"""What a vehicle has behind it, pieced together from its plan and its crew's reports.

The trail is how the day probably went, which tells where the crew is and what it carries. It is a guess, so it is never
stored: a new version has the same stops with the times that they had.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from app.core.city import City
from app.core.editing.params import PARAMS
from app.core.routing.routes import Stop
from app.core.shift import BreakWindow
from app.core.travel import Travel


class Unloading(NamedTuple):
    """One that a driver reported, at the moment that it was over."""

    at: int
    place: int


class _Step(NamedTuple):
    stop: Stop
    position: int | None
    """Among the plan's stops; None for an unloading that was not planned."""
    seen_at: int | None
    """None for a tip that the crew must have called at."""


@dataclass(frozen=True)
class History:
    """Of one vehicle that has left its depot."""

    city: City
    travel: Travel
    breaks: Sequence[BreakWindow]
    home: int
    planned: Sequence[Stop]
    finished: Mapping[int, int] = field(default_factory=dict)
    unloadings: Sequence[Unloading] = ()

    def piece_together(self) -> tuple[list[Stop], Sequence[Stop], bool]:
        """The trail up to the last report, the planned stops after it, and whether the crew keeps the plan's clock."""
        if not self._steps:
            return [self.planned[0]], self.planned[1:], True
        positions = [step.position for step in self._steps if step.position is not None]
        has_gaps = any(stop.cluster not in (None, *self.finished) for stop in self.planned[: max(positions)])
        last = positions[-1] if has_gaps else max(positions)
        most_lead_s = PARAMS.on_time_s if has_gaps else PARAMS.kept_lead_s
        due = self.planned[last]
        is_on_time = due.start - most_lead_s <= self._heard_at <= due.end + PARAMS.on_time_s
        is_on_plan = is_on_time and last == max(positions) and len(positions) == len(self._steps)
        passed = self._passed(last + 1)
        if is_on_plan:
            trail = [stop for k, stop in enumerate(self.planned[: last + 1]) if k in passed or stop.kind == "break"]
        else:
            trail = self._as_reported([self.planned[k] for k in passed])
        return _with_breaks_in_place(trail, self.home), self.planned[last + 1 :], is_on_plan

    def as_stored(self, trail: Sequence[Stop], num_ahead: int, now: int) -> list[Stop]:
        """The stops of a trail in the plan's order and with its times. Only one that it did not have gets its own."""
        cut = len(self.planned) - num_ahead
        stops = {(k, 0): self.planned[k] for k in self._passed(cut)}
        for before, step in pairwise(self._steps):
            if step.position is None:
                stops[before.position or 0, 1] = step.stop
        begun = [k for k, stop in enumerate(self.planned) if stop.kind == "break" and (k < cut or stop.start <= now)]
        planned_breaks = {self._window(self.planned[k]): k for k in begun}
        made_breaks = {self._window(stop): stop for stop in trail if stop.kind == "break"}
        for window in range(self.breaks_taken(trail)):
            if window in planned_breaks:
                stops[planned_breaks[window], 0] = self.planned[planned_breaks[window]]
            elif made := made_breaks.get(window):
                done = {stop.cluster for stop in trail[: trail.index(made)]} - {None}
                earlier = (k for (k, _), stop in stops.items() if stop.start <= made.start or stop.cluster in done)
                stops[max(earlier, default=0), made.start] = made
        return _with_breaks_in_place([stops[key] for key in sorted(stops)], self.home)

    def breaks_taken(self, trail: Sequence[Stop]) -> int:
        """A break counts as taken if it was over before the crew left, or must have been by its last stop."""
        begun = max((stop.start for stop in trail if stop.kind == "break"), default=0)
        worked = max((stop.start for stop in trail if stop.kind != "break"), default=0)
        return sum(
            rest.earliest <= begun or rest.earliest_end <= trail[0].end or rest.latest_end <= worked
            for rest in self.breaks
        )

    @cached_property
    def _steps(self) -> list[_Step]:
        """The finished stops in the order of their reports, with the unloadings among them."""
        positions = {stop.cluster: k for k, stop in enumerate(self.planned)}
        visits = sorted((at, positions[cluster]) for cluster, at in self.finished.items())
        steps = []
        for (at, position), later in pairwise([*visits, None]):  # type: ignore[misc]
            steps.append(_Step(self.planned[position], position, at))
            told = [tip for tip in self.unloadings if at <= tip.at and (later is None or tip.at < later[0])]
            until = later[1] if later else self._next_visit(position)
            until = max(until, self._next_visit(position)) if told else until
            tip = next((k for k in range(position, until) if self.planned[k].kind in ("tip", "depot")), None)
            if told and tip is not None and self.planned[tip].place == told[-1].place:
                steps.append(_Step(self.planned[tip], tip, told[-1].at))
            elif told:
                end, place = told[-1]
                start = end - self.city.unloading_s(self.city.site_at[place])
                steps.append(_Step(Stop("tip", start, end, location=place), None, end))
            elif tip is not None and later:
                steps.append(_Step(self.planned[tip], tip, None))
        return steps

    @cached_property
    def _heard_at(self) -> int:
        return max((step.seen_at or 0 for step in self._steps), default=0)

    def _passed(self, cut: int) -> list[int]:
        """The positions of the planned stops that have been made, if the crew has come as far as ``cut``."""
        passed = {step.position for step in self._steps if step.position is not None}
        unloaded_elsewhere = {before.position for before, step in pairwise(self._steps) if step.position is None}
        is_loaded = False
        for k, stop in enumerate(self.planned[:cut]):
            if stop.cluster is not None:
                is_loaded = k in passed and k not in unloaded_elsewhere
            elif {"depot": True, "tip": is_loaded, "break": stop.start <= self._heard_at}[stop.kind]:
                passed.add(k)
        return sorted(passed)

    def _window(self, stop: Stop) -> int:
        """Which of the day's breaks this is."""
        return sum(rest.earliest <= stop.start for rest in self.breaks) - 1

    def _next_visit(self, position: int) -> int:
        later = range(position + 1, len(self.planned))
        return next((k for k in later if self.planned[k].cluster is not None), len(self.planned))

    def _as_reported(self, passed: list[Stop]) -> list[Stop]:
        """A report may come well after its stop, so each stop ends in time to drive to the next."""
        stops: list[Stop] = []
        for step in reversed(self._steps):
            ends = [] if step.seen_at is None else [step.seen_at]
            ends += [later.start - self.travel.drive_s(step.stop.place, later.place) for later in stops[:1]]
            stops.insert(0, replace(step.stop, start=min(ends) - (step.stop.end - step.stop.start), end=min(ends)))
        leave = stops[0].start - self.travel.drive_s(self.home, stops[0].place)
        stops.insert(0, Stop("depot", leave, leave, location=self.home))
        for window, rest in enumerate(self.breaks):
            planned = [k for k, stop in enumerate(passed) if stop.kind == "break" and self._window(stop) == window]
            is_due = rest.is_due(leave, stops[-1].end) or rest.earliest_end <= stops[-1].start
            if is_due and (pause := self._pause_for(stops, rest)):
                stops.insert(*pause)
            elif planned:
                stops.insert(min(planned[0], len(stops) - 1), passed[planned[0]])
        return stops

    def _pause_for(self, stops: list[Stop], rest: BreakWindow) -> tuple[int, Stop] | None:
        """The first between reports that is long enough for a break, with its position. Nobody reports a break."""
        for position, (before, after) in enumerate(pairwise(stops), 1):
            place = self.home if rest.is_at_depot else before.place
            start = max(rest.earliest, before.end + self.travel.drive_s(before.place, place))
            if start + rest.duration_s + self.travel.drive_s(place, after.place) <= after.start + PARAMS.on_time_s:
                return position, Stop("break", start, min(start + rest.duration_s, after.start), location=place)
        return None


def _with_breaks_in_place(stops: list[Stop], home: int) -> list[Stop]:
    """A break on the road is where the stop before it is, also if that is another stop than was planned."""
    for position in range(1, len(stops)):
        if stops[position].kind == "break" and stops[position].place != home:
            stops[position] = replace(stops[position], location=stops[position - 1].place)
    return stops
