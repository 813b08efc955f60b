"""What a vehicle has behind it, pieced together from its plan and its crew's reports."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    """Of one vehicle with at least one finished stop."""

    city: City
    travel: Travel
    breaks: Sequence[BreakWindow]
    home: int
    planned: Sequence[Stop]

    def piece_together(
        self, finished: dict[int, int], unloadings: Sequence[Unloading]
    ) -> tuple[list[Stop], Sequence[Stop], bool]:
        """The stops up to the last report, the planned ones after it, and whether the crew keeps to the plan."""
        steps = self._steps(finished, unloadings)
        positions = [step.position for step in steps if step.position is not None]
        last = steps[-1]
        assert last.seen_at is not None
        is_in_order = len(positions) == len(steps) and positions == sorted(positions)
        is_on_plan = (
            is_in_order and max(last.stop.start - last.seen_at, last.seen_at - last.stop.end) <= PARAMS.on_time_s
        )
        behind = self._as_planned(positions) if is_on_plan else self._as_reported(steps)
        return _with_breaks_in_place(behind, self.home), self.planned[positions[-1] + 1 :], is_on_plan

    def _steps(self, finished: dict[int, int], unloadings: Sequence[Unloading]) -> list[_Step]:
        """The finished stops in the order of their reports, with the unloadings among them."""
        visits = sorted((finished[stop.cluster], k) for k, stop in enumerate(self.planned) if stop.cluster in finished)
        steps = []
        for (at, position), later in pairwise([*visits, None]):  # type: ignore[misc]
            steps.append(_Step(self.planned[position], position, at))
            told = [tip for tip in unloadings if at <= tip.at and (later is None or tip.at < later[0])]
            until = later[1] if later else self._next_visit(position)
            tip = next((k for k in range(position, until) if self.planned[k].kind in ("tip", "depot")), None)
            if told and tip is not None and self.planned[tip].place == told[-1].place:
                steps.append(_Step(self.planned[tip], tip, told[-1].at))
            elif told:
                duration_s = self.city.unloading_s(self.city.site_at[told[-1].place])
                steps.append(_Step(Stop("tip", 0, duration_s, location=told[-1].place), None, told[-1].at))
            elif tip is not None and later:
                steps.append(_Step(self.planned[tip], tip, None))
        return steps

    def _next_visit(self, position: int) -> int:
        later = range(position + 1, len(self.planned))
        return next((k for k in later if self.planned[k].cluster is not None), len(self.planned))

    def _as_planned(self, positions: list[int]) -> list[Stop]:
        """Without the stops that the crew passed by."""
        done = enumerate(self.planned[: positions[-1] + 1])
        return [stop for k, stop in done if k in positions or stop.kind in ("depot", "break")]

    def _as_reported(self, steps: list[_Step]) -> list[Stop]:
        """A report may come well after its stop, so each stop ends in time to drive to the next."""
        stops: list[Stop] = []
        for step in reversed(steps):
            ends = [] if step.seen_at is None else [step.seen_at]
            ends += [later.start - self.travel.drive_s(step.stop.place, later.place) for later in stops[:1]]
            stops.insert(0, replace(step.stop, start=min(ends) - (step.stop.end - step.stop.start), end=min(ends)))
        leave = stops[0].start - self.travel.drive_s(self.home, stops[0].place)
        stops.insert(0, Stop("depot", leave, leave, location=self.home))
        for rest in self.breaks:
            if rest.is_due(leave, stops[-1].end) or rest.earliest + rest.duration_s <= stops[-1].start:
                self._add_break(stops, rest)
        return stops

    def _add_break(self, stops: list[Stop], rest: BreakWindow) -> None:
        """In the first pause between reports that is long enough for it. Nobody reports a break."""
        for position, (before, after) in enumerate(pairwise(stops), 1):
            place = self.home if rest.is_at_depot else before.place
            start = max(rest.earliest, before.end + self.travel.drive_s(before.place, place))
            if start + rest.duration_s + self.travel.drive_s(place, after.place) <= after.start + PARAMS.on_time_s:
                stops.insert(position, Stop("break", start, min(start + rest.duration_s, after.start), location=place))
                return


def _with_breaks_in_place(stops: list[Stop], home: int) -> list[Stop]:
    """A break on the road is where the stop before it is, also if that is another stop than was planned."""
    for position in range(1, len(stops)):
        if stops[position].kind == "break" and stops[position].place != home:
            stops[position] = replace(stops[position], location=stops[position - 1].place)
    return stops
