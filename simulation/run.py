"""The event loop: each morning the planning code sees the logbook, and then the day happens."""

import time
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np

from app.core.crews.familiar import Driven
from app.core.crews.params import PARAMS as CREW_PARAMS
from app.core.forecast import make_forecast
from app.core.morning import Ledger, Morning, Trip, recent
from app.core.notices import MISSES_TARGET
from app.core.planner import Overrides, Plan, plan_day
from app.core.routing.problem import Problem, Tours
from app.core.routing.routes import Route
from app.core.routing.search import Budget, Solver, search
from app.core.scenario import Scenario
from app.core.snapshot import Snapshot
from app.core.travel import Travel
from app.core.units import Floats, Ints, Records
from simulation.basis import Basis
from simulation.breaks import has_published_breaks, insert_breaks
from simulation.containers import Containers
from simulation.deposits import Deposits
from simulation.driving import drive
from simulation.logbook import Logbook
from simulation.practice import route_practice
from simulation.replay import ReplayedContainers, ReplayedReporting
from simulation.reporting import Reporting
from simulation.result import DAY, OUTCOME, Result
from simulation.setup import Setup, with_shift
from simulation.streams import Stream, stream


@dataclass(frozen=True)
class Played:
    """One day, for whoever watches a run. A day off has no morning and no plan."""

    index: int
    day: date
    morning: Morning | None
    plan: Plan | None
    """With the baseline's breaks inserted."""
    true_litres: Floats
    """At the planning time."""
    services: Records
    driven: tuple[Route, ...] = ()
    """The plan's routes, with the unloadings that it did not foresee."""


def simulate(
    basis: Basis | Scenario, setup: Setup, solver: Solver = search, watch: Callable[[Played], object] | None = None
) -> Result:
    """Plays the warm-up and the measured days. ``watch`` is called after each."""
    began = time.perf_counter()
    _keep_freed_memory()
    run = _Run(basis if isinstance(basis, Basis) else Basis.of(basis), setup, solver)
    services = []
    for index in range(setup.warmup + setup.days):
        played = run.play(index)
        services.append(played.services)
        if watch is not None:
            watch(played)
    return Result(
        run.basis.first_day,
        setup.warmup,
        run.city.capacity_litres,
        run.days,
        np.concatenate(services),
        run.overflow_hours,
        run.solver_s,
        time.perf_counter() - began,
    )


def _keep_freed_memory() -> None:
    """glibc hands large blocks back to the system at once, and fetching them again took a quarter of each morning.

    It keeps blocks up to the largest that it has seen freed, to at most 32 MB: see M_MMAP_THRESHOLD in mallopt(3).
    """
    np.empty(31 * 2**20, dtype=np.uint8)


def _visits(routes: Sequence[Route], end: int) -> tuple[Ints, Floats]:
    """The clusters on the routes, and when. Overtime that reaches the next planning time is not worked."""
    stops = [stop for route in routes for stop in route.stops if stop.cluster is not None and stop.start < end - 1]
    return np.array([stop.cluster for stop in stops], dtype=np.int64), np.array([stop.start for stop in stops], float)


class _Run:
    def __init__(self, basis: Basis, setup: Setup, solver: Solver) -> None:
        self.basis = basis
        self.setup = setup
        self._solver = solver
        self.city = city = setup.applied_to(basis.city)
        self.travel = Travel(city, basis.matrix)
        if basis.past is None:
            self.containers = Containers(basis, setup)
            self.reporting = Reporting(city, setup)
        else:
            self.containers = ReplayedContainers(basis, setup, basis.past)
            self.reporting = ReplayedReporting(city, setup, basis.past, basis.first_day.toordinal())
        opening, inside = basis.first_morning(setup.seed, self.containers.volumes.mean_litres)
        self.containers.preload(inside)
        self.logbook = Logbook(city, Snapshot.blank(city.num_clusters, opening.at) if setup.cold_start else opening)
        self.days = np.zeros(setup.warmup + setup.days, DAY)
        self.overflow_hours = np.zeros((len(self.days), city.num_clusters), dtype=np.float32)
        self.solver_s = 0.0
        self._trips: tuple[Trip, ...] = ()
        self._ledger: Ledger = ()
        self._recent_routes: deque[Sequence[Route]] = deque(maxlen=CREW_PARAMS.lately_days)

    def play(self, index: int) -> Played:
        calendar = self.city.calendar
        day = self.basis.first_day + timedelta(index)
        start = calendar.planning_time(day)
        end = calendar.planning_time(day + timedelta(1))
        key = day.toordinal()
        true_litres = self.containers.litres.copy()
        deposits = self.basis.deposits.between(start, end, stream(self.setup.seed, Stream.DEPOSITS, key))
        times_full = 0
        if self.setup.follows_practice:
            planned, planned_at = self._own_emptyings(index)
            morning, plan = self._plan(day, planned) if len(planned) else (None, None)
            routes = plan.routes if plan else ()
            is_skipped = is_lost = np.zeros(len(planned), dtype=bool)
        else:
            morning, plan = self._plan(day) if calendar.is_working_day(day) else (None, None)
            routes, times_full = self._drive(morning, plan, deposits, start, end) if morning and plan else ((), 0)
            planned, planned_at = _visits(routes, end)
            is_skipped, is_lost = self.reporting.mishaps(key, planned)

        self._recent_routes.append(routes)
        served = planned[~is_skipped]
        served_at = planned_at[~is_skipped]
        emptied = self.containers.live(key, start, end, deposits, served, served_at)

        arrives = ~is_lost[~is_skipped]
        reports = {field: values[arrives] for field, values in self.reporting.services(key, served, emptied).items()}
        self.logbook.add_deposits(self.reporting.deposits(key, start, end, deposits), end)
        self.logbook.add_services(served[arrives], served_at[arrives], **reports)
        self.logbook.add_unreported(planned[is_skipped | is_lost], planned_at[is_skipped | is_lost])
        if self.setup.sensors or self.basis.past is not None:
            self.logbook.add_readings(self.reporting.readings(key, end - 1, self.containers.litres), end - 1)

        overflowing = int((self.containers.litres > self.city.capacity_litres).sum())
        is_fallback = bool(plan and (plan.is_fallback or plan.multiday_error))
        is_working = calendar.is_working_day(day) or bool(routes)
        is_warned = bool(plan and any(notice.kind in MISSES_TARGET for notice in plan.notices))
        effort = self._effort(day, routes)
        self.days[index] = (*effort, len(deposits), overflowing, is_fallback, times_full, is_working, is_warned)
        self.overflow_hours[index] = emptied.overflow_hours
        services = np.zeros(len(served), OUTCOME)
        services["day"] = index
        services["cluster"] = served
        services["at"] = served_at
        services["litres"] = emptied.litres
        services["fill"] = emptied.litres / self.city.capacity_litres[served]
        services["weight_kg"] = emptied.weight_kg
        if morning is not None:
            moments = np.full(self.city.num_clusters, float(start))
            moments[served] = served_at
            services["risk"] = morning.forecast.risk(moments)[served]
        return Played(index, day, morning, plan, true_litres, services, routes)

    def _drive(
        self, morning: Morning, plan: Plan, deposits: Deposits, start: int, end: int
    ) -> tuple[tuple[Route, ...], int]:
        """The routes as driven, and how often a truck was full too soon. Loads are those at the planned times."""
        if not any(vehicle.capacity_litres or vehicle.payload_kg for vehicle in self.city.vehicles):
            return plan.routes, 0
        key = morning.day.toordinal()
        planned, planned_at = _visits(plan.routes, end)
        is_made = ~self.reporting.mishaps(key, planned)[0]
        found = self.containers.loads(key, start, end, deposits, planned[is_made], planned_at[is_made])
        driven = [drive(replace(morning, city=self.city), route, found) for route in plan.routes]
        return tuple(route for route, _ in driven), sum(count for _, count in driven)

    def _own_emptyings(self, index: int) -> tuple[Ints, Floats]:
        """The clusters that the town emptied that day, and when it really did."""
        if self.basis.past is None:
            raise ValueError("only a replay knows the town's own emptyings")
        emptied_at = self.basis.past.emptied_at[:, index]
        clusters = np.flatnonzero(~np.isnan(emptied_at))
        return clusters, emptied_at[clusters]

    def _plan(self, day: date, own: Ints | None = None) -> tuple[Morning, Plan]:
        """By the policy, or for the town's ``own`` choice of clusters."""
        city = self.city
        setup = self.setup
        snapshot = self.logbook.snapshot()
        known = self.containers.volumes if setup.known_volumes else None
        forecast = make_forecast(city, snapshot, setup.planning, known)
        inserts_breaks = setup.ignores_breaks and has_published_breaks(city)
        planned_city = with_shift(city, breaks=()) if inserts_breaks else city
        morning = Morning(
            planned_city,
            self.travel,
            day,
            snapshot,
            forecast,
            setup.planning,
            self._trips,
            recent(self._ledger, day),
            setup.costs,
            self._driven(),
        )
        seed = int(stream(setup.seed, Stream.ROUTING, day.toordinal()).integers(2**31))
        budget = Budget(setup.seconds, seed=seed) if setup.seconds else Budget(iterations=setup.iterations, seed=seed)
        leave_at = int(snapshot.at) if snapshot.at > city.working_hours(day)[0] else None

        def make_plan(morning: Morning, overrides: Overrides | None = None) -> Plan:
            return plan_day(morning, budget, self._timed_solver, overrides, leave_at)

        if own is not None:
            return route_practice(morning, own, make_plan)
        plan = make_plan(morning)
        self._trips = plan.trips
        self._ledger = plan.ledger
        self.solver_s += plan.multiday_s
        if inserts_breaks:
            plan = replace(plan, routes=tuple(insert_breaks(city, self.travel, day, route) for route in plan.routes))
        return morning, plan

    def _driven(self) -> Driven:
        driven = defaultdict(list)
        for routes in self._recent_routes:
            for route in routes:
                driven[route.vehicle_id].append([self.city.clusters[cluster].id for cluster in route.clusters])
        return driven

    def _timed_solver(self, problem: Problem, budget: Budget) -> Tours:
        began = time.perf_counter()
        try:
            return self._solver(problem, budget)
        finally:
            self.solver_s += time.perf_counter() - began

    def _effort(self, day: date, routes: Sequence[Route]) -> tuple[int, ...]:
        """The first five fields of DAY."""
        route_s = work_s = overtime_s = 0
        ends = {vehicle.id: self.city.hours(vehicle, day)[1] for vehicle in self.city.vehicles}
        for route in routes:
            route_s += route.stops[-1].start - route.stops[0].end
            work_s += int(self.travel.along([stop.place for stop in route.stops])[1].sum())
            work_s += sum(stop.end - stop.start for stop in route.stops if stop.kind in ("service", "tip"))
            overtime_s += max(route.stops[-1].start - ends.get(route.vehicle_id, max(ends.values())), 0)
        return sum(route.distance_m for route in routes), len(routes), route_s, work_s, overtime_s
