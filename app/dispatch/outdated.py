"""What has changed under the plan in force, each with the request that drafts its repair.

The day's page asks every ten seconds, so nothing here loads the matrix or, as a rule, fits a forecast.
"""

from collections.abc import Hashable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np
from sqlalchemy import Connection

from app.base import clock
from app.core.city import City
from app.core.editing.state import Situation
from app.core.emptyings import SAME_ROUND_S
from app.core.notices import Notice
from app.core.routing.loads import Loads
from app.core.routing.routes import Route
from app.core.travel import Travel, to_metres
from app.core.units import DAY_S, Floats, Ints
from app.dispatch.breakdowns import breakdown_notice
from app.dispatch.loads import load_histories
from app.dispatch.progress import find_reports
from app.dispatch.revision import core_stops, is_over, load_whole_city, loads_of
from app.dispatch.schemas import Edits, Outdated, Progress, Refit, Replan, RouteProgress
from app.dispatch.surprises import find_surprises, present_risks
from app.events.emptyings import last_emptied
from app.plans.schemas import PlanInputs, PlanOut
from app.plans.store import get_inputs
from app.register.city import working_hours
from app.register.clusters import find_clusters
from app.register.settings import get_settings
from app.register.settings_schema import CitySettings
from app.register.vehicles import find_vehicles

_MOVED_M = 25
"""Less is a correction of the position: the truck stops at the same kerb."""
_LATE_MINUTES = 30
_LATE_AT_THE_END_MINUTES = 10
"""Enough to matter on a route that was planned up to the end of its vehicle's hours."""
_SILENT_MINUTES = 60
"""Longer than a trip to the tip and back, or a street without a signal."""
_MOST_OF_A_KIND = 3
"""More clusters than this become one item."""

_NO_PRICE = {"co2_kg_per_km"}
_REFIT = Edits(edits=[Refit(action="refit")])


class _Placed(Protocol):
    @property
    def latitude(self) -> float: ...
    @property
    def longitude(self) -> float: ...


def has_moved(was: _Placed, now: _Placed) -> bool:
    if (was.latitude, was.longitude) == (now.latitude, now.longitude):
        return False
    old, new = to_metres(np.array([(was.latitude, was.longitude), (now.latitude, now.longitude)]))
    return bool(np.linalg.norm(new - old) > _MOVED_M)


def changed_settings(inputs: PlanInputs, settings: CitySettings) -> Notice | None:
    """Whether a plan's stops were chosen by other times, planning settings or prices than those of now."""
    if inputs.settings.shift.working_times != settings.shift.working_times:
        return Notice("times_changed")
    then, now = inputs.settings.planning, settings.planning
    ignored = {"time_limit", *inputs.overridden}
    if then.policy != "lookahead":
        ignored.add("target_service_level")
    elif then.target_service_level != now.target_service_level:
        earlier, target = then.target_service_level, now.target_service_level
        return Notice("target_changed", values={"earlier_target": earlier, "target": target})
    elif inputs.settings.costs.model_dump(exclude=_NO_PRICE) != settings.costs.model_dump(exclude=_NO_PRICE):
        return Notice("prices_changed")
    if then.model_dump(exclude=ignored) != now.model_dump(exclude=ignored):
        return Notice("planning_changed")
    return None


def find_outdated(db: Connection, plan: PlanOut, progress: Progress) -> list[Outdated]:
    """The gravest first. ``progress`` has the plan's own positions, and its ``vehicles_out``."""
    day = _Comparison(db, plan, progress, get_inputs(db, plan.id))
    of_routes = [*day.calendar(), *day.breakdowns(), *day.fleet(), *day.register(), *day.broken_rules(), *day.delays()]
    return [*of_routes, *day.requirements(), *day.emptied_already(), *day.fills(), *day.settings()]


def _item(notice: Notice, repair: Edits | Replan) -> Outdated:
    vehicle = notice.values.get("vehicle")
    return Outdated(
        **asdict(notice),
        vehicle_id=None if vehicle is None else str(vehicle),
        edits=repair if isinstance(repair, Edits) else None,
        replan=repair if isinstance(repair, Replan) else None,
    )


def _folded(notices: Sequence[Notice]) -> list[tuple[Notice, list[str]]]:
    """Each notice with its cluster, or one for them all."""
    ids = [notice.cluster_id or "" for notice in notices]
    if len(notices) <= _MOST_OF_A_KIND:
        return [(notice, [name]) for notice, name in zip(notices, ids, strict=True)]
    named = ", ".join(ids[:_MOST_OF_A_KIND]) + ", …"
    values: dict[str, float | str] = {"count": len(ids), "clusters": named}
    return [(Notice(notices[0].kind, values=values), ids)]


class _NoTravel(Travel):
    """Leaves the check to every rule but driving times, which change only when a place moves."""

    def along(self, places: Sequence[int]) -> tuple[Ints, Ints]:
        legs = np.zeros(len(places) - 1, dtype=np.int64)
        return legs, legs


@dataclass
class _Comparison:
    db: Connection
    plan: PlanOut
    progress: Progress
    inputs: PlanInputs

    @cached_property
    def city(self) -> City:
        return load_whole_city(self.db, self.progress.routes, self.plan.wishes)

    @cached_property
    def driving(self) -> list[RouteProgress]:
        """The routes that have open stops and a vehicle to make them."""
        out = {*self.progress.vehicles_out, *self.progress.broken_down}
        return [route for route in self.progress.routes if route.open_stops and route.vehicle_id not in out]

    @cached_property
    def retired(self) -> list[str]:
        ids = [stop.cluster_id or "" for route in self.progress.routes for stop in route.open_stops]
        return [cluster.id for cluster in find_clusters(self.db, ids) if not cluster.is_active]

    @cached_property
    def next_plans(self) -> Floats:
        """For each cluster, until when it must last if it is left out. A replan would count on the same vehicles."""
        out = set(self.plan.wishes.without_vehicles) - {vehicle.id for vehicle in self.inputs.fleet or ()}
        fleet = tuple(v.to_core() for v in find_vehicles(self.db) if v.is_active and v.id not in out)
        return replace(self.city, vehicles=fleet).next_plans(self.plan.date)

    def risks(self, reason: Hashable = None) -> dict[str, float]:
        return present_risks(self.db, self.plan.date, (self.next_plans.tobytes(), reason))

    def calendar(self) -> Iterator[Outdated]:
        day, calendar = self.plan.date, self.city.calendar
        if self.driving and self.inputs.settings.calendar.is_working_day(day) and not calendar.is_working_day(day):
            notice = Notice("became_day_off")
            yield _item(notice, Replan(without_vehicles=[vehicle.id for vehicle in self.city.vehicles]))

        fleet = tuple(vehicle.to_core() for vehicle in self.inputs.fleet or ())
        then = replace(self.city, vehicles=fleet, calendar=self.inputs.settings.calendar).next_plans(day)
        planned = {stop.cluster_id for route in self.plan.routes for stop in route.stops}
        is_left_out = np.array([name not in planned for name in self.city.index], dtype=bool)
        if len(moved := self.next_plans[is_left_out & (np.abs(self.next_plans - then) > DAY_S / 2)]):
            next_day = str(calendar.local(moved.max()).date())
            expected = round(sum(risk for name, risk in self.risks().items() if name not in planned), 2)
            yield _item(Notice("next_shift_moved", values={"day": next_day, "overflows": expected}), Replan())

    def settings(self) -> Iterator[Outdated]:
        """Until the day's work is done."""
        notice = changed_settings(self.inputs, get_settings(self.db))
        if notice and (self.driving or not self.progress.has_reports):
            yield _item(notice, Replan(fresh=True))

    def breakdowns(self) -> Iterator[Outdated]:
        """One repair answers all that the drivers have said since the plan was made."""
        without = set(self.plan.wishes.without_vehicles)
        broken = set(self.progress.broken_down).difference(self.progress.vehicles_out)
        repaired = {
            report.vehicle_id
            for report in self.progress.breakdowns
            if report.state == "repaired" and report.vehicle_id in without and report.at > self.plan.created_at
        }
        repair = Replan(without_vehicles=sorted((without | broken) - repaired))
        for report in self.progress.breakdowns:
            if report.vehicle_id in broken | repaired:
                yield _item(breakdown_notice(report), repair)

    def fleet(self) -> Iterator[Outdated]:
        out = self.progress.vehicles_out
        for route in self.progress.routes:
            if route.vehicle_id in out and (count := len(route.open_stops)):
                yield _item(Notice("vehicle_out", values={"vehicle": route.vehicle_id, "count": count}), Replan())

        histories = load_histories(self.db, self.city.calendar, self.plan.date, self.driving)
        for name, history in histories.items():
            if history.last_full_at and history.last_full_at > self.plan.created_at:
                time = f"{history.last_full_at:%H:%M}"
                yield _item(Notice("vehicle_full", values={"vehicle": name, "time": time}), _REFIT)

        waiting = [item.cluster_id for item in self.plan.unserved if item.cause not in ("excluded", "not_selected")]
        clusters = [self.city.clusters[self.city.index[name]] for name in waiting if name in self.city.index]
        known = {*self.inputs.vehicles, *out, *(route.vehicle_id for route in self.plan.routes)}
        for vehicle in self.city.vehicles:
            if vehicle.id not in known and (count := sum(map(vehicle.can_empty, clusters))):
                yield _item(Notice("vehicle_free", values={"vehicle": vehicle.id, "count": count}), Replan())

    def register(self) -> Iterator[Outdated]:
        city = self.city
        retired = [Notice("cluster_retired", cluster_id=name) for name in self.retired]
        moved = [
            Notice("cluster_moved", cluster_id=name)
            for route in self.progress.routes
            for stop in route.open_stops
            if (name := stop.cluster_id or "") not in self.retired and has_moved(stop, city.clusters[city.index[name]])
        ]
        for notice, _ in (*_folded(retired), *_folded(moved)):
            yield _item(notice, _REFIT)

        visited = (
            (stop, city.site_at[city.site_place[stop.site_id or "depot"]])
            for route in self.driving
            for stop in route.stops
            if stop.site_id or stop.kind == "depot"
        )
        for name in sorted({site.id for stop, site in visited if has_moved(stop, site)}):
            yield _item(Notice("site_moved", values={"site": name}), _REFIT)

    def broken_rules(self) -> Iterator[Outdated]:
        """Changed hours, breaks, limits or lifts: for each route, the first rule that its open part no longer keeps."""
        if self.inputs.settings.shift.working_times != self.city.calendar.shift.working_times:
            return  # Every stop may be too short now, and ``settings`` says so once.
        city, known = self.city, {cluster.id: cluster for cluster in self.inputs.clusters}
        stops = {city.index[stop.cluster_id or ""]: stop for route in self.driving for stop in route.services}
        loads = np.zeros((city.num_clusters, 2))
        loads[list(stops)] = loads_of([known[city.clusters[cluster].id] for cluster in stops]).expected
        finished = {cluster: int(stop.end.timestamp()) for cluster, stop in stops.items() if stop.report}
        skipped = {cluster for cluster, stop in stops.items() if stop.status == "skipped"}
        situation = Situation(city, _NoTravel(city), self.plan.date, 0, (), Loads(loads, loads), finished, skipped)
        for route in self.driving:
            kept = [stop for stop in route.stops if stop.cluster_id not in self.retired]
            for fault in situation.faults_ahead(Route(route.vehicle_id, core_stops(city, kept), 0))[:1]:
                yield _item(fault, Replan())

    def delays(self) -> Iterator[Outdated]:
        """By the number of stops made, so that a crew that takes them in another order is not late for that."""
        now, fleet = clock.now(), {vehicle.id: vehicle for vehicle in self.city.vehicles}
        is_live = not is_over(working_hours(self.db, self.plan.date), has_reports=True)
        for route in self.driving:
            heard = [stop.report.at for stop in route.stops if stop.report and stop.report.basis == "reported"]
            stops = [stop for stop in route.services if stop.report or stop.cluster_id not in self.retired]
            name, done = route.vehicle_id, route.num_served + route.num_skipped
            if route.delay_minutes is None or done == len(stops):
                continue  # It may be driving from paper.
            late = min(route.delay_minutes, round((max(heard) - stops[done - 1].end).total_seconds() / 60))
            spare = (self.city.hours(fleet[name], self.plan.date)[1] - route.stops[-1].start.timestamp()) / 60
            overdue = (now - stops[done].end).total_seconds() / 60
            if late >= _LATE_MINUTES or late > max(spare, _LATE_AT_THE_END_MINUTES):
                values: dict[str, float | str] = {"vehicle": name, "minutes": late, "count": len(stops) - done}
                yield _item(Notice("running_late", values=values), Replan())
            elif is_live and overdue >= _SILENT_MINUTES:
                time = f"{max(heard):%H:%M}"
                values = {"vehicle": name, "time": time, "count": len(stops) - done}
                yield _item(Notice("gone_quiet", values=values), Replan())

    def emptied_already(self) -> Iterator[Outdated]:
        """Emptyings that the plan did not know of, as when yesterday's sheets are ticked off this morning."""
        known = {cluster.id: cluster.last_service for cluster in self.inputs.clusters}
        ids = [stop.cluster_id or "" for route in self.driving for stop in route.open_stops]
        notices = [
            Notice("emptied_already", cluster_id=name)
            for name, last in zip(ids, last_emptied(self.db, ids), strict=True)
            if last and name not in self.plan.wishes.require
            if (then := known[name]) is None or (last - then).total_seconds() > SAME_ROUND_S
        ]
        for notice, _ in _folded(notices):
            yield _item(notice, Replan())

    def requirements(self) -> Iterator[Outdated]:
        """A required cluster that was dropped while it was out of service is wanted again once it is back."""
        accounted = {item.cluster_id for item in self.plan.unserved}
        accounted |= {stop.cluster_id or "" for route in self.plan.routes for stop in route.stops}
        ids = [name for name in self.plan.wishes.require if name in self.city.index and name not in accounted]
        morning = min(self.inputs.as_of.timestamp(), self.city.calendar.planning_time(self.plan.date))
        reports = find_reports(self.db, self.city.calendar, self.plan.date, dict.fromkeys(ids, morning)) if ids else {}
        for name in (name for name in ids if name not in reports):
            notice = Notice("required_missing", cluster_id=name)
            yield _item(notice, Replan())

    def fills(self) -> Iterator[Outdated]:
        decided = {*self.plan.wishes.exclude, *self.plan.wishes.require}
        decided |= {stop.cluster_id or "" for route in self.plan.routes for stop in route.stops}
        left_out = [cluster for cluster in self.city.clusters if cluster.id not in decided]
        notices = [
            Notice("filling_fast", cluster_id=name, values={"risk": round(risk, 2)})
            for name, risk in find_surprises(self.db, self.inputs, left_out, self.risks)
        ]
        for notice, ids in _folded(notices):
            yield _item(notice, Replan(require=ids if notice.cluster_id else []))
