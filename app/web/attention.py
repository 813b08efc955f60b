"""What a planner must act on: each cluster and vehicle once, the most urgent first."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property

from app.base.documents import NoticeOut
from app.core.obstacles import OBSTACLE_KINDS
from app.dispatch.schemas import Outdated
from app.plans.first_day import last_day_with_data
from app.plans.reasons import reason_for
from app.plans.schemas import UnservedOut
from app.plans.store import get_inputs
from app.web.shift import Shift
from app.wording.message import Message

_LIKELY = 0.25
"""From this chance of overflowing, a cluster that is left out is worth a planner's second look."""
_MOST_OF_A_KIND = 5
"""More are one matter, such as a fleet that is too small, and show as one item that opens."""

_ROUTE_FAULT = "route_fault"
"""Stands for every kind that has a repair and no place of its own below."""
_URGENT = (
    "no_plan",
    "breakdown",
    "vehicle_out",
    "became_day_off",
    _ROUTE_FAULT,
    "feed_down",
    *OBSTACLE_KINDS,
    "fallback",
    "no_tip_left",
    "required_left_out",
    "filling_fast",
    "reported_full",
    "could_not_empty",
    "left_out",
    "too_few_hours",
)
_CAN_WAIT = (
    "vehicle_repaired",
    "vehicle_free",
    "probably_jammed",
    "defect",
    "emptied_already",
    "target_changed",
    "prices_changed",
    "times_changed",
    "planning_changed",
)
_ORDER = (*_URGENT, *_CAN_WAIT)
"""Any other kind comes last."""
_BACKGROUND = (
    "travel_estimated",
    "travel_partly_estimated",
    "roads_pending",
    "no_history",
    "no_deposits",
    "day_off",
    "late_start",
    "too_late",
    "too_much_work",
    "one_day_only",
    "doubtful_report",
    "breakdown",  # The alert. While the plan still counts on the vehicle, it has an item with a repair.
)
"""Worth knowing, but there is nothing to do."""
_SUMMARIES = ("open_defects", "required_unserved")
"""What they count is listed itself."""


@dataclass(frozen=True)
class Point:
    kind: str
    text: NoticeOut | Message
    cluster_id: str | None = None
    vehicle_id: str | None = None

    @property
    def repair(self) -> Outdated | None:
        return self.text if isinstance(self.text, Outdated) else None

    @property
    def rank(self) -> int:
        if self.kind in _ORDER:
            return _ORDER.index(self.kind)
        return _ORDER.index(_ROUTE_FAULT) if self.repair else len(_ORDER)

    @property
    def is_urgent(self) -> bool:
        return self.rank < len(_URGENT)


@dataclass
class Item:
    points: list[Point]
    """All that there is to say of one cluster or vehicle, the most urgent first."""
    alike: list["Item"] = field(default_factory=list)


@dataclass
class Attention:
    shift: Shift

    @cached_property
    def items(self) -> list[Item]:
        by_subject: dict[object, Item] = {}
        for position, point in enumerate(sorted(self._points(), key=lambda point: point.rank)):
            subject = (point.cluster_id, point.vehicle_id) if point.cluster_id or point.vehicle_id else position
            by_subject.setdefault(subject, Item([])).points.append(point)

        counts = Counter(item.points[0].kind for item in by_subject.values())
        items = []
        first_of_kind: dict[str, Item] = {}
        for item in by_subject.values():
            kind = item.points[0].kind
            first = first_of_kind.setdefault(kind, item)
            if item is not first and counts[kind] > _MOST_OF_A_KIND and len(item.points) == 1:
                first.alike.append(item)
            else:
                items.append(item)
        return items

    @cached_property
    def background(self) -> list[NoticeOut]:
        listed = {(item.kind, item.vehicle_id) for item in self.shift.outdated}
        quiet = filter(self._is_background, self.shift.notices)
        return [notice for notice in quiet if (notice.kind, notice.values.get("vehicle")) not in listed]

    @cached_property
    def lesser_risks(self) -> list[UnservedOut]:
        return [item for item in self._unserved if not self._is_pressing(item)]

    @cached_property
    def reasons(self) -> dict[str, Message]:
        """Of the clusters at risk that are left out."""
        assert self.shift.plan is not None
        inputs = get_inputs(self.shift.page.db, self.shift.plan.id)
        known = {cluster.id: cluster for cluster in inputs.clusters}
        return {item.cluster_id: reason_for(item.cause, known[item.cluster_id], inputs) for item in self._unserved}

    @cached_property
    def last_day_with_data(self) -> date | None:
        """To offer in place of today or a later day, until it has a plan."""
        page = self.shift.page
        if not page.user.may("plan") or self.shift.date < page.now.date():
            return None
        day = last_day_with_data(page.db)
        return None if day is None or Shift(page, day).in_force else day

    @property
    def _unserved(self) -> list[UnservedOut]:
        return self.shift.plan.unserved if self.shift.plan else []

    @cached_property
    def _still_to_come(self) -> set[str | None]:
        halted = {*self.shift.vehicles_out, *self.shift.broken_down}
        return {
            stop.cluster_id
            for route in self.shift.routes
            if route.vehicle_id not in halted
            for stop in route.open_stops
        }

    def _is_background(self, notice: NoticeOut) -> bool:
        return notice.kind in _BACKGROUND or (
            notice.kind == "reported_full" and notice.cluster_id in self._still_to_come
        )

    def _is_pressing(self, item: UnservedOut) -> bool:
        """Not if a planner has decided on it, or if a fault of the register is listed that names it."""
        is_named = item.cause in OBSTACLE_KINDS and any(notice.kind == item.cause for notice in self.shift.notices)
        if item.cause == "excluded" or is_named:
            return False
        return item.is_required or item.overflow_probability >= _LIKELY

    def _points(self) -> Iterator[Point]:
        shift = self.shift
        for change in shift.outdated:
            yield Point(change.kind, change, change.cluster_id, change.vehicle_id)

        said = (*_SUMMARIES, "unreported_stop") if shift.day_to_tick_off else _SUMMARIES
        for notice in (*shift.notices, *shift.defects):
            if notice.kind not in said and not self._is_background(notice):
                yield Point(notice.kind, notice, notice.cluster_id)

        with_repair = {change.cluster_id for change in shift.outdated}
        for item in self._unserved:
            if self._is_pressing(item) and item.cluster_id not in with_repair:
                kind = "required_left_out" if item.is_required else "left_out"
                text = Message(kind, risk=item.overflow_probability, reason=self.reasons[item.cluster_id])
                yield Point(kind, text, item.cluster_id)

        for route in shift.unreported if shift.may_tick_off else []:
            text = Message("unreported_route", count=len(shift.unaccounted(route)))
            yield Point(text.code, text, vehicle_id=route.vehicle_id)
        if shift.day_to_tick_off:
            yield Point("unreported_day", Message("unreported_day", day=shift.day_to_tick_off))
