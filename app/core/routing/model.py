"""A problem in PyVRP's terms, which know nothing of breaks, of fractions, or of coming home empty.

The model is close but not exact. It decides who makes which visits in what order; the layout then places tips and
breaks by the real rules.
"""

from typing import Any

import numpy as np
import pyvrp
from pyvrp import Activity, ActivityType

from app.core.routing.layout import make_fit
from app.core.routing.params import PARAMS
from app.core.routing.rules import NO_LIMIT, Paths, Problem, Tours
from app.core.routing.segments import SolverVehicle, WorkClock, solver_vehicles
from app.core.routing.tables import Tables
from app.core.units import DAY_S, UNREACHABLE, Floats

_DAILY_LIMIT_M = 2 * UNREACHABLE
"""PyVRP's only limit on a whole day is on distance. So a day's litres count as this much distance, beside which the
real one is small, and as much more prize."""


class Model:
    """Needs a problem with a crew and a visit. It has ``data`` only if it has ``nodes``."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        clock = WorkClock(problem)
        self._slots: dict[SolverVehicle, list[tuple[int, int]]] = {}
        """For each of PyVRP's vehicle types, the crews and segments that it stands for."""
        for member, crew in enumerate(problem.crews):
            for rank, vehicle in solver_vehicles(crew, clock, problem.tariff):
                self._slots.setdefault(vehicle, []).append((member, rank))
        self._tables = tables = Tables(problem, clock, list(self._slots))
        crews = [vehicle.crew for vehicle in self._slots]
        first_start = min(crew.shift.start for crew in problem.crews)
        tips = sorted({tip for crew in crews for tip in crew.tips if problem.latest[tip] >= first_start})
        is_possible = (problem.earliest <= problem.latest) & problem.accepts[tips][:, problem.fraction].any(axis=0)
        is_possible &= problem.can_empty[[crew.kit for crew in crews]].any(axis=0)
        self.nodes: list[int] = np.flatnonzero(is_possible).tolist()
        """The node of each client. After these clients come the cargoes of the vehicles that are under way."""
        if not self.nodes:
            return

        total_load = problem.load.sum(axis=0) + np.sum([crew.load for crew in crews], axis=0)
        self.dimensions = np.flatnonzero(total_load > np.min([crew.capacity for crew in crews], axis=0)).tolist()
        """Of litres and kg, those by which a vehicle can get full."""
        most_litres = min(crew.most_litres for crew in crews)
        self._m_per_litre = _DAILY_LIMIT_M / most_litres if most_litres < min(total_load[0], NO_LIMIT) else 0
        self._ballast_m = np.ceil(self._m_per_litre * problem.load[:, 0]).astype(np.int64)
        self._top_prize_m = int(problem.prize_m.max()) + (UNREACHABLE // 10 if tables.cargo else 0)

        # Depots at which a visit takes no time, and tips, which may be on the same spot.
        self._termini = sorted({*tables.start.values(), *tables.end.values()})
        self._reload = {tip: depot for depot, tip in enumerate(tips if self.dimensions else (), len(self._termini))}
        self._client = {location: client for client, location in enumerate([*self.nodes, *tables.cargo.values()])}
        depots = [*map(pyvrp.Depot, self._termini), *map(self._tip, self._reload)]
        clients = [*map(self._visit, self.nodes), *map(self._cargo, tables.cargo)]
        profiles = sorted({(crew.kit, crew.tips) for crew in crews})
        types = [self._vehicle_type(own, profiles.index((own.crew.kit, own.crew.tips))) for own in self._slots]
        forbidden_m = 2 * self._top_prize_m + UNREACHABLE
        distances: Any  # PyVRP's stubs mistype arrays.
        distances, durations = zip(*(tables.profile(*key, forbidden_m) for key in profiles), strict=True)
        for distance in distances if self._m_per_litre else ():
            distance[:, : len(self._ballast_m)] += self._ballast_m
            np.fill_diagonal(distance, 0)
        locations = [pyvrp.Location(0, 0)] * len(tables.nodes)
        self.data = pyvrp.ProblemData(locations, clients, depots, types, list(distances), list(durations))

        # A visit may come with a tip, and each can add a leg, a stay and a wait to the lateness.
        num_legs = 2 * (len(clients) + self.data.num_vehicles)
        most_late_s = num_legs * (2 * DAY_S + problem.service_s.max())
        most_over_m = num_legs * (forbidden_m + _DAILY_LIMIT_M + self._ballast_m.max())
        worst = np.array([*total_load[self.dimensions], most_late_s, most_over_m])
        self.most_penalties: Floats = np.minimum(forbidden_m, np.iinfo(np.int64).max / 2 / len(worst) / worst)
        """For each load, for lateness and for the daily limit. No prize is worth breaking a rule by one unit, unless
        the worst solution's cost would then overflow PyVRP's 64 bits: its local search would never return."""

    def first_penalties(self) -> Floats:
        """In the order of ``most_penalties``. A metre over the daily limit costs a metre."""
        problem = self.problem
        second_m = max(PARAMS.second_m, problem.worth_of_a_second_m())
        usual_load = problem.load[self.nodes][:, self.dimensions].mean(axis=0).clip(1)
        overload_m = PARAMS.overload_factor * second_m * problem.usual_visit_s
        return np.array([*(overload_m / usual_load), second_m, 1])

    def _vehicle_type(self, vehicle: SolverVehicle, profile: int) -> pyvrp.VehicleType:
        crew = vehicle.crew
        fractions = self.problem.fraction[self.problem.can_empty[crew.kit]].tolist()
        fractions += [crew.fraction] if crew.is_under_way else []
        tips = [tip for tip in crew.tips if tip in self._reload and self.problem.accepts[tip, fractions].any()]
        return pyvrp.VehicleType(
            len(self._slots[vehicle]),
            capacity=[crew.capacity[dimension] for dimension in self.dimensions],
            start_depot=self._termini.index(self._tables.start[vehicle]),
            end_depot=self._termini.index(self._tables.end[vehicle]),
            fixed_cost=vehicle.fixed_cost,
            tw_early=vehicle.start,
            tw_late=vehicle.end,
            max_distance=int(self._m_per_litre * crew.most_litres) or np.iinfo(np.int64).max,
            profile=profile,
            reload_depots=[self._reload[tip] for tip in tips],
        )

    def _tip(self, node: int) -> pyvrp.Depot:
        tables = self._tables
        return pyvrp.Depot(node, int(tables.opens[node]), int(tables.closes[node]), int(self.problem.service_s[node]))

    def _visit(self, node: int) -> pyvrp.Client:
        return pyvrp.Client(
            node,
            delivery=self.problem.load[node, self.dimensions].tolist(),
            service_duration=int(self.problem.service_s[node]),
            tw_early=int(self._tables.opens[node]),
            tw_late=int(self._tables.closes[node]),
            prize=int(self.problem.prize_m[node] + self._ballast_m[node]),
            required=False,
        )

    def _cargo(self, vehicle: SolverVehicle) -> pyvrp.Client:
        load = [vehicle.crew.load[dimension] for dimension in self.dimensions]
        return pyvrp.Client(self._tables.cargo[vehicle], delivery=load, prize=self._top_prize_m, required=False)

    def neighbours(self) -> dict[Activity, list[Activity]]:
        """The nearest clients of each client, there and back, among those that could share a load with it."""
        nodes = self._tables.nodes[list(self._client)]
        distance = self.problem.distance_m[nodes][:, nodes]
        distance = distance + distance.T
        fraction = self.problem.fraction[self.nodes]
        distance[: len(fraction), : len(fraction)][fraction[:, None] != fraction] += UNREACHABLE
        np.fill_diagonal(distance, np.iinfo(distance.dtype).max)
        count = min(PARAMS.num_neighbours, len(nodes) - 1)
        nearest = np.argpartition(distance, count, axis=1)[:, :count]
        nearest = np.take_along_axis(nearest, np.take_along_axis(distance, nearest, 1).argsort(1, kind="stable"), 1)
        clients = [Activity(ActivityType.CLIENT, client) for client in range(len(nodes))]
        return {own: [clients[other] for other in row] for own, row in zip(clients, nearest.tolist(), strict=True)}

    def paths(self, solution: pyvrp.Solution) -> Paths:
        paths: Paths = [[[] for _ in crew.shift.segments] for crew in self.problem.crews]
        free = [iter(slots) for slots in self._slots.values()]
        for route in solution.routes():
            member, rank = next(free[route.vehicle_type()])
            paths[member][rank] = [
                self.nodes[step.idx] if step.is_client() else self.data.depot(step.idx).location
                for step in route.schedule()[1:-1]
                if step.is_depot() or step.idx < len(self.nodes)
            ]
        return paths

    def tours(self, solution: pyvrp.Solution) -> Tours:
        """They always fit: a visit for which the real rules leave no room is left out."""
        orders = ([node for path in own for node in path] for own in self.paths(solution))
        return [make_fit(self.problem, crew, order) for crew, order in zip(self.problem.crews, orders, strict=True)]

    def solution(self, paths: Paths) -> pyvrp.Solution:
        """The model is in places stricter than the rules, so it may find fault with the paths of tours that fit."""
        routes = []
        for kind, (vehicle, slots) in enumerate(self._slots.items()):
            for member, rank in slots:
                if steps := self._activities(vehicle, paths[member][rank], self.data.vehicle_type(kind)):
                    routes.append(pyvrp.Route(self.data, steps, kind))
        return pyvrp.Solution(self.data, routes)

    def _activities(self, vehicle: SolverVehicle, path: list[int], kind: pyvrp.VehicleType) -> list[Activity]:
        locations = [self._tables.cargo[vehicle]] if vehicle.crew.is_under_way else []
        for node in path:
            is_loaded = bool(locations) and locations[-1] in self._client
            if node in self._client or (is_loaded and self._reload.get(node) in kind.reload_depots):
                locations.append(node)
        if locations and locations[-1] not in self._client:
            # The way home leads by a tip of itself, so the last one is a step only if it is another.
            *_, last, tip = locations
            distance = self.data.distance_matrix(kind.profile)
            end = self._tables.end[vehicle]
            if distance[last, end] == distance[last, tip] + distance[tip, end]:
                locations.pop()
        return [
            Activity(ActivityType.CLIENT, self._client[location])
            if location in self._client
            else Activity(ActivityType.DEPOT, self._reload[location])
            for location in locations
        ]
