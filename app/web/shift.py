"""One day as the planner's page shows it."""

import datetime as dt
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from itertools import takewhile
from uuid import UUID

from app.alerts.cases import defect_notice
from app.alerts.store import find_alerts
from app.base.documents import NoticeOut
from app.base.errors import NotFoundError
from app.base.status import OPEN
from app.core.fractions import RESIDUAL
from app.core.notices import matter
from app.dispatch.overview import follow_plan
from app.dispatch.paper import last_unreported_day
from app.dispatch.progress import day_span
from app.dispatch.schemas import Outdated, Progress, RouteProgress, StopProgress
from app.observations.cases import find_cases
from app.plans.documents import describe_notices
from app.plans.schemas import PlanOut, PlanVersion, Totals
from app.plans.store import find_versions, get_plan
from app.register.drops import DROP_REACH_S, Drop, load_drops
from app.register.schemas import VehicleIn
from app.register.settings import is_demo
from app.register.vehicles import find_vehicles
from app.web.page import Page, link

_NUM_COLOURS = 8
_NUM_PRESSING = 5


def _matter_of(notice: NoticeOut) -> tuple[object, ...]:
    return matter(notice.kind, notice.cluster_id, notice.values)


def _no_later(stop: StopProgress, end: dt.datetime) -> StopProgress:
    lead = max(stop.end - end, dt.timedelta())
    return stop.model_copy(update={"start": stop.start - lead, "end": stop.end - lead})


@dataclass(frozen=True)
class Figures:
    """Those above the map, of the whole plan or of one fraction."""

    fraction: str | None
    totals: Totals
    num_reported: int
    num_driving: int
    num_vehicles: int
    expected_overflows: float | None


@dataclass
class Shift:
    """``asked_id`` names a draft or an older version. Without it, or until that is done, the plan in force shows."""

    page: Page
    date: dt.date
    asked_id: UUID | None = None

    @cached_property
    def versions(self) -> list[PlanVersion]:
        return find_versions(self.page.db, self.date)

    @cached_property
    def in_force(self) -> PlanVersion | None:
        return next((version for version in self.versions if version.accepted_at), None)

    @cached_property
    def asked(self) -> PlanVersion | None:
        found = next((version for version in self.versions if version.id == self.asked_id), None)
        if self.asked_id and found is None:
            raise NotFoundError("no_such_plan", plan=self.asked_id)
        return found

    @cached_property
    def plan(self) -> PlanOut | None:
        shown = self.asked if self.asked and self.asked.status == "done" else self.in_force
        return get_plan(self.page.db, shown.id) if shown else None

    @cached_property
    def unfinished(self) -> PlanVersion | None:
        """The plan that this page waits for, or that has failed."""
        awaited = self.asked or (None if self.in_force else next(iter(self.versions), None))
        return awaited if awaited and awaited.status != "done" else None

    @property
    def is_waiting(self) -> bool:
        return self.unfinished is not None and self.unfinished.status in OPEN

    @property
    def is_draft(self) -> bool:
        return self.plan is not None and self.plan.accepted_at is None

    @property
    def is_superseded(self) -> bool:
        """Another version has come into force since this one, or since the one that this draft changes."""
        if self.plan is None or self.in_force is None:
            return False
        return self.in_force.id != (self.plan.based_on if self.is_draft else self.plan.id)

    @property
    def may_edit(self) -> bool:
        return self.page.user.may("plan") and not self.is_superseded and not self.is_waiting

    @property
    def is_today(self) -> bool:
        return self.date == self.page.now.date()

    @property
    def has_begun(self) -> bool:
        return self.is_today and (self.page.now >= self.hours[0] or self.num_reported > 0)

    @cached_property
    def progress(self) -> Progress | None:
        return follow_plan(self.page.db, self.plan) if self.plan else None

    @property
    def routes(self) -> list[RouteProgress]:
        return self.progress.routes if self.progress else []

    @property
    def vehicles_out(self) -> list[str]:
        return self.progress.vehicles_out if self.progress else []

    @property
    def broken_down(self) -> list[str]:
        return self.progress.broken_down if self.progress else []

    @property
    def outdated(self) -> list[Outdated]:
        """What has changed under the plan in force, while that is the one shown."""
        return self.progress.outdated if self.progress else []

    @cached_property
    def figures(self) -> list[Figures]:
        """The whole plan's first, and then each fraction's if it has several."""
        assert self.plan is not None
        parts = self.plan.by_fraction if len(self.plan.by_fraction) > 1 else {}
        return [self._figures(None, self.plan), *(self._figures(*part) for part in parts.items())]

    def _figures(self, fraction: str | None, totals: Totals) -> Figures:
        stops = [(route.vehicle_id, stop) for route in self.routes for stop in route.services]
        stops = [(vehicle, stop) for vehicle, stop in stops if fraction in (None, stop.fraction or RESIDUAL)]
        fleet = [vehicle.to_core() for vehicle in self.vehicles.values() if vehicle.is_active]
        # The plan's own figure holds only until the shift that it took to be the next, and if its stops are made.
        revised = [float(item.values["overflows"]) for item in self.outdated if "overflows" in item.values]
        stranded = {item.vehicle_id for item in self.outdated if item.kind in ("vehicle_out", "breakdown")}
        missed = (stop for vehicle, stop in stops if vehicle in stranded and stop.status == "open")
        overflows = (revised or [totals.expected_overflows])[0] + sum(stop.overflow_probability or 0 for stop in missed)
        return Figures(
            fraction,
            totals,
            num_reported=sum(stop.status != "open" for _, stop in stops),
            num_driving=len({vehicle for vehicle, _ in stops}.difference(self.vehicles_out)),
            num_vehicles=sum(fraction is None or vehicle.takes(fraction) for vehicle in fleet),
            expected_overflows=None if revised and fraction else overflows,  # Only the whole is revised.
        )

    @property
    def may_tick_off(self) -> bool:
        return self.may_edit and not self.is_draft and (self.has_begun or self.date < self.page.now.date())

    @property
    def unreported(self) -> list[RouteProgress]:
        """The routes that should be back, but have stops that nobody reported on."""
        is_due = not self.is_draft and not self.is_superseded
        if self.is_today and is_demo(self.page.db):  # It has no crews: today's stops are left for its visitor to try.
            return []
        # No crew drove a plan that was made for the record, after its day.
        given = [
            version for version in self.versions if version.accepted_at and version.accepted_at.date() <= self.date
        ]
        if not is_due or not given:
            return []
        return [route for route in self.routes if route.stops[-1].end < self.page.now and self.unaccounted(route)]

    def shown_stops(self, route: RouteProgress) -> list[StopProgress]:
        """A stop keeps its planned time in every version. If it was made sooner, the page shows when."""
        stops = [_no_later(stop, stop.report.at) if stop.report else stop for stop in route.stops]
        if route.vehicle_id in self.vehicles_out and not route.open_stops:
            stops.pop()  # It is not counted on to come home.
        behind = list(takewhile(lambda stop: stop.status != "open", stops[:-1]))
        for k in reversed(range(1, len(behind))):
            if not stops[k].report:  # A tip or a break lies between its neighbours.
                rest = _no_later(stops[k], stops[k + 1].start)
                start = min(max(rest.start, stops[k - 1].start), rest.end)
                stops[k] = rest.model_copy(update={"start": start})
        return stops

    def unaccounted(self, route: RouteProgress) -> list[StopProgress]:
        return [stop for stop in route.open_stops if stop.cluster_id not in self.drops]

    @cached_property
    def drops(self) -> dict[str, Drop]:
        """Of the stops without a report, those whose level fell on this day."""
        ids = [stop.cluster_id or "" for route in self.routes for stop in route.open_stops]
        start, end = day_span(self.page.settings.calendar, self.date)
        found = load_drops(self.page.db, dict.fromkeys(ids, start - DROP_REACH_S), end + DROP_REACH_S)
        return {
            name: drop
            for name, drops in found.items()
            for drop in drops
            if drop.last_seen_at.timestamp() < end and drop.seen_at > self.hours[0]
        }

    @cached_property
    def day_to_tick_off(self) -> dt.date | None:
        day = last_unreported_day(self.page.db, self.date) if self.is_today and self.page.user.may("plan") else None
        return day if day and Shift(self.page, day).unreported else None

    @property
    def num_reported(self) -> int:
        return sum(route.num_served + route.num_skipped for route in self.routes)

    @cached_property
    def most_pressing(self) -> list[tuple[str, StopProgress]]:
        """The open stops with the highest risk, each with its vehicle."""
        stops = [(route.vehicle_id, stop) for route in self.routes for stop in route.stops if stop.status == "open"]
        return sorted(stops, key=lambda pair: -(pair[1].overflow_probability or 0))[:_NUM_PRESSING]

    @cached_property
    def notices(self) -> list[NoticeOut]:
        """The plan's and today's alerts, each matter once. An alert is the later word, also if it has closed since."""
        found = {_matter_of(notice): notice for notice in (self.plan.notices if self.plan else [])}
        if self.is_today:
            made_at = self.plan.created_at if self.plan else None
            for alert in reversed(find_alerts(self.page.db, closed_since=made_at)):
                if alert.closed_at is None:
                    found[_matter_of(alert)] = alert
                else:
                    found.pop(_matter_of(alert), None)
        return [notice for notice in found.values() if notice.kind != "no_plan" or not self.in_force]

    @cached_property
    def defects(self) -> list[NoticeOut]:
        """The newest first."""
        cases = find_cases(self.page.db) if self.is_today else []
        return describe_notices([defect_notice(case) for case in cases if case.kind != "full"])

    @cached_property
    def vehicles(self) -> dict[str, VehicleIn]:
        return {vehicle.id: vehicle for vehicle in find_vehicles(self.page.db)}

    @cached_property
    def colours(self) -> dict[str, int]:
        """By place in the fleet, so that a vehicle keeps its colour from day to day."""
        fleet = sorted(self.vehicles.values(), key=lambda vehicle: not vehicle.is_active)
        return {vehicle.id: k % _NUM_COLOURS for k, vehicle in enumerate(fleet)}

    @property
    def names(self) -> dict[str, str]:
        return self.page.cluster_labels

    @cached_property
    def hours(self) -> list[dt.datetime]:
        """The timeline's start, its whole hours, and its end."""
        calendar = self.page.settings.calendar
        edges = [calendar.local(edge(self.date)) for edge in (calendar.shift_start, calendar.shift_end)]
        stops = [stop for route in self.routes for stop in self.shown_stops(route)]
        moments = [*edges, *(stop.start for stop in stops), *(stop.end for stop in stops)]
        start, end = min(moments), max(moments)
        whole = (start.replace(minute=0, second=0) + dt.timedelta(hours=k) for k in range(1, 25))
        return [start, *(hour for hour in whole if hour < end), end]

    @property
    def stamp(self) -> str:
        """Differs when the live parts of the page would."""
        reports = [stop.report.id for route in self.routes for stop in route.stops if stop.report]
        now = min(max(self.page.now, self.hours[0]), self.hours[-1]).timestamp() // 120
        news = [notice.message for notice in (*self.notices, *self.outdated, *self.defects)]
        state = (self.in_force and self.in_force.id, reports, news, self.vehicles_out, now)
        return sha256(repr(state).encode()).hexdigest()[:16]

    def neighbour(self, days: int) -> dt.date:
        return self.date + dt.timedelta(days)

    def url(self, part: str, **query: object) -> str:
        """Of a part of this page, about the version that is shown."""
        return link(f"/day/{self.date}/{part}", plan=self.plan and self.plan.id, **query)
