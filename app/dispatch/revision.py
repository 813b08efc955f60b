"""Between a stored plan and the core's situation: the plan, the day's reports and the register as it is now."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from sqlalchemy import Connection

from app.base import clock
from app.base.errors import ConflictError
from app.core.city import MAIN_DEPOT, City, Cluster
from app.core.editing.board import Board, Result
from app.core.editing.history import Unloading
from app.core.editing.overtime import with_overtime
from app.core.editing.state import Situation
from app.core.morning import Selection
from app.core.notices import Notice
from app.core.obstacles import find_obstacles
from app.core.planner import Overrides, overload_notices
from app.core.routing.loads import Loads
from app.core.routing.problem import Problem
from app.core.routing.routes import Route, Stop
from app.core.travel import Travel
from app.core.units import Floats
from app.core.unserved import Cause, Unserved, find_unserved
from app.dispatch.breakdowns import find_breakdowns
from app.dispatch.loads import load_histories
from app.dispatch.progress import find_reports, progress_of
from app.dispatch.schemas import RouteProgress, StopProgress
from app.plans.documents import describe_plan
from app.plans.morning import overrides_of, place_names
from app.plans.schemas import MAX_OVERTIME_MINUTES, ClusterInput, PlanInputs, PlanOut, PlanRequest, Wishes
from app.plans.store import Made, day_of
from app.register.city import working_hours
from app.register.clusters import find_clusters
from app.register.settings import get_settings
from app.register.sites import find_sites
from app.register.vehicles import find_vehicles
from app.travel.matrix_part import load_matrix_part


@dataclass(frozen=True)
class Revision:
    base: PlanOut | None
    wishes: Wishes
    inputs: PlanInputs
    """With the clusters of the situation's city, in their order."""
    names: dict[str, str]
    situation: Situation
    retired: frozenset[int]
    """The plan's clusters that have gone out of service."""
    settled: frozenset[int]
    """Those that a crew has reported on since the morning, planned or not."""

    @cached_property
    def selection(self) -> Selection:
        def column(name: str) -> list[Any]:
            return [getattr(cluster, name) for cluster in self.inputs.clusters]

        def moments(name: str, absent: float) -> Floats:
            return np.array([absent if at is None else at.timestamp() for at in column(name)])

        hours = moments("deadline", np.inf), moments("not_before", -np.inf)
        stored = Selection(np.array(column("prize_m"), dtype=float), np.array(column("is_required")), *hours)
        stored = replace(stored, tariff=self.inputs.settings.costs.tariff.in_metres())
        wished = overrides_of(self.wishes, self.situation.city)
        return Overrides(wished.require, wished.exclude | self.retired | self.settled).apply(stored)

    def unserved(self, problem: Problem, routes: Sequence[Route]) -> tuple[Unserved, ...]:
        city = self.situation.city
        risk = np.asarray(self.situation.risk)
        excluded = overrides_of(self.wishes, city).exclude
        return find_unserved(problem, routes, risk, self.selection, excluded, find_obstacles(city))

    def left_out(self, board: Board, result: Result) -> list[Unserved]:
        """A board weighs only the stops that it has in hand. Others that were left out before keep their cause.

        One that was put off is listed however low its risk, so that no stop goes missing unsaid.
        """
        index = self.situation.city.index
        earlier = [item for item in self.base.unserved if item.cluster_id in index] if self.base else []
        causes: dict[int, Cause] = {index[item.cluster_id]: item.cause for item in earlier if item.cause != "excluded"}
        causes = {cluster: cause for cluster, cause in causes.items() if cluster not in board.problem.node_of}
        causes |= dict.fromkeys(result.postponed, "can_wait")
        found = []
        for item in self.unserved(board.problem, result.routes):
            # A board takes any detour for a stop in hand, and has no view on the worth of another.
            if item.cause == "excluded":
                found.append(item)
            elif item.cluster in causes:
                found.append(replace(item, cause=causes[item.cluster]))
            elif item.cluster in result.dropped or item.cause == "not_worth_it":
                found.append(replace(item, cause="no_room"))
            elif item.cause == "no_room" and item.cluster not in board.problem.node_of:
                found.append(replace(item, cause="not_selected"))
            else:
                found.append(item)
        accounted = {cluster for route in result.routes for cluster in route.clusters} | self.settled | self.retired
        accounted |= {item.cluster for item in found} | overrides_of(self.wishes, self.situation.city).exclude
        waiting = (cluster for cluster, cause in causes.items() if cause == "can_wait" and cluster not in accounted)
        return [*found, *(Unserved(cluster, "can_wait", False) for cluster in waiting)]

    def describe(
        self,
        routes: Sequence[Route],
        unserved: Sequence[Unserved],
        notices: Sequence[Notice],
        replaced: PlanOut | None,
    ) -> Made:
        """The change is counted from ``replaced``."""
        now, city = self.situation, self.situation.city
        notices = [*overload_notices(unserved), *now.loads_brought_home(routes), *notices]
        made = describe_plan(city, now.travel, self.names, self.inputs, routes, unserved, notices, replaced)
        before = {stop.cluster_id: stop for route in (self.base.routes if self.base else ()) for stop in route.stops}
        kept = {city.clusters[cluster].id for route in now.routes for cluster in route.clusters}
        for stop in (stop for route in made.outcome.routes for stop in route.stops if stop.cluster_id):
            if stop.cluster_id in kept:
                stop.added_at = before[stop.cluster_id].added_at
            elif stop.cluster_id in self.wishes.require:
                stop.added_at = city.calendar.local(now.now)
        return made


def require_done(plan: PlanOut) -> None:
    if plan.status != "done":
        raise ConflictError("plan_unchangeable", status=plan.status)


def is_over(hours: tuple[int, int], has_reports: bool) -> bool:
    """Whether a day with these working hours has no present left. Crews that were heard from may be working late."""
    return clock.now().timestamp() >= hours[1] + has_reports * 60 * MAX_OVERTIME_MINUTES


def load_whole_city(db: Connection, routes: Sequence[RouteProgress], wishes: Wishes) -> City:
    """The register with the wished overtime. It keeps what is out of service but on a route.

    A site that is out of service stays as a depot, so that nothing more is unloaded there.
    """
    settings, planned = get_settings(db), {stop.cluster_id for route in routes for stop in route.stops}
    assert settings.depot is not None
    clusters = [cluster for cluster in find_clusters(db) if cluster.is_active or cluster.id in planned]
    driving = {route.vehicle_id for route in routes}
    city = City(
        (settings.depot.latitude, settings.depot.longitude),
        tuple(cluster.to_core() for cluster in clusters),
        tuple(vehicle.to_core() for vehicle in find_vehicles(db) if vehicle.is_active or vehicle.id in driving),
        settings.calendar,
        tuple(
            site.to_core() if site.is_active else replace(site.to_core(), kind="depot")
            for site in find_sites(db)
            if site.id != MAIN_DEPOT
        ),
    )
    return with_overtime(city, wishes.overtime)


def core_stops(city: City, stops: Sequence[StopProgress]) -> tuple[Stop, ...]:
    """A plan from before there were sites names none: all its other stops are at the main depot."""
    found: list[Stop] = []
    names_sites = any(stop.site_id for stop in stops)
    for stop in stops:
        start, end = int(stop.start.timestamp()), int(stop.end.timestamp())
        if stop.cluster_id is not None:
            loads = {"expected_litres": stop.expected_litres or 0, "expected_kg": stop.expected_kg or 0}
            found.append(Stop(stop.kind, start, end, city.index[stop.cluster_id], 0, **loads))
        elif stop.site_id is None and names_sites:
            found.append(Stop(stop.kind, start, end, location=found[-1].place))
        else:
            found.append(Stop(stop.kind, start, end, location=city.site_place[stop.site_id or MAIN_DEPOT]))
    return tuple(found)


def load_revision(
    db: Connection,
    request: PlanRequest,
    base: PlanOut | None,
    inputs: PlanInputs,
    extra: Collection[str],
    again: Collection[str] = (),
    moved: Collection[str] = (),
) -> Revision:
    """Travel is loaded only among the sites, the planned stops and the ``extra`` clusters.

    ``again`` names clusters to visit once more if the driver could not empty them. ``moved`` ones get another place.
    """
    day, progress = day_of(request), progress_of(db, base).routes if base else []
    city = load_whole_city(db, progress, request)
    calendar, stops = city.calendar, [stop for route in progress for stop in route.services]
    planned = {stop.cluster_id or "" for stop in stops}
    retired = {cluster.id for cluster in find_clusters(db, planned) if not cluster.is_active}

    morning = min(inputs.as_of.timestamp(), calendar.planning_time(day))
    reports = find_reports(db, calendar, day, dict.fromkeys(city.index.keys() - planned, morning))
    reports |= {stop.cluster_id or "": stop.report for stop in stops if stop.report}
    again = {*again, *(set(request.require) - planned)}  # One that found no room at its second try is still wanted.
    reports = {name: report for name, report in reports.items() if not (report.reason and name in again)}
    reopened = {stop.cluster_id for stop in stops if stop.report} - reports.keys()
    gone = reopened | (retired - reports.keys())

    emptied = {name for name, report in reports.items() if not report.reason}
    working = {vehicle.id for vehicle in find_vehicles(db) if vehicle.is_active and vehicle.to_core().works_on(day)}
    available = working - set(request.without_vehicles)
    staying = {s.cluster_id for r in progress for s in r.services if r.vehicle_id in available or s.report}
    inputs = _inputs_for(city, inputs, retired | (emptied - planned), staying.difference(moved, reopened))
    inputs.vehicles = {name: litres for name, litres in inputs.vehicles.items() if name in available}

    histories = load_histories(db, calendar, day, progress)
    homes = {vehicle.id: vehicle.depot for vehicle in city.vehicles}
    restored = set(base.wishes.without_vehicles if base else ()) & available
    hours = working_hours(db, day)
    situation = Situation(
        city,
        Travel(city, load_matrix_part(db, {*planned, *extra, *city.site_place})),
        day,
        # A day that is over has no past to protect: it is edited as it would have been that morning.
        now=hours[0] if is_over(hours, bool(planned & reports.keys())) else int(clock.now().timestamp()),
        routes=[
            Route(route.vehicle_id, core_stops(city, [s for s in route.stops if s.cluster_id not in gone]), 0)
            for route in progress
        ],
        loads=loads_of(inputs.clusters),
        finished={city.index[name]: int(reports[name].at.timestamp()) for name in planned & reports.keys()},
        skipped={city.index[name] for name in reports.keys() - emptied},
        unloadings={
            name: [
                Unloading(int(told.at.timestamp()), city.site_place[told.site_id or homes[name]])
                for told in history.unloadings
            ]
            for name, history in histories.items()
        },
        full_vehicles={name for name, history in histories.items() if history.full},
        vehicles_out=homes.keys() - available,
        broken_at={
            report.vehicle_id: int(report.at.timestamp())
            for report in find_breakdowns(db, calendar, day)
            if report.state == "broken_down" and report.vehicle_id not in restored
        },
        risk=np.array([cluster.overflow_probability for cluster in inputs.clusters]),
    )
    positions = (frozenset(city.index[name] for name in ids) for ids in (retired, reports))
    return Revision(base, request, inputs, place_names(db), situation, *positions)


def loads_of(clusters: Sequence[ClusterInput]) -> Loads:
    """A plan from before loads had a margin reserves what it expected."""
    expected = np.array([(known.load_litres, known.load_kg) for known in clusters]).reshape(-1, 2)
    reserved = np.array([(known.reserved_litres or 0, known.reserved_kg or 0) for known in clusters]).reshape(-1, 2)
    return Loads(expected, np.maximum(expected, reserved))


def _inputs_for(city: City, inputs: PlanInputs, safe: Collection[str], staying: Collection[str | None]) -> PlanInputs:
    """For the clusters of this city. The ``safe`` ones cannot overflow any more; the ``staying`` keep their trip."""
    known = {cluster.id: cluster for cluster in inputs.clusters}
    kg_per_litre = sum(c.load_kg for c in inputs.clusters) / max(sum(c.load_litres for c in inputs.clusters), 1)
    clusters = [known.get(cluster.id) or _unknown(cluster, kg_per_litre) for cluster in city.clusters]
    clusters = [c.model_copy(update={"overflow_probability": 0.0}) if c.id in safe else c for c in clusters]
    clusters = [c if c.id in staying or c.load_share in (0, 1) else _at_any_hour(c) for c in clusters]
    return inputs.model_copy(update={"clusters": clusters})


def _at_any_hour(known: ClusterInput) -> ClusterInput:
    """Without the lighter load of an early trip."""
    loads = known.model_dump(include={"load_litres", "load_kg", "reserved_litres", "reserved_kg"}, exclude_none=True)
    whole = {name: float(round(amount / known.load_share)) for name, amount in loads.items()}
    return known.model_copy(update=whole | {"load_share": 1.0})


def _unknown(cluster: Cluster, kg_per_litre: float) -> ClusterInput:
    """A cluster that joined after the plan was made: no estimate, and room for all that it can hold."""
    litres = cluster.capacity_litres
    sizes = {"capacity_litres": litres, "load_litres": litres, "load_kg": round(litres * kg_per_litre)}
    zeros = {name: 0 for name, field in ClusterInput.model_fields.items() if field.is_required()}
    return ClusterInput.model_validate(zeros | sizes | {"id": cluster.id, "last_service": None})
