"""A problem in PyVRP's terms, which know nothing of breaks, of fractions, or of coming home empty.

The model is close but not exact. It decides who makes which visits in what order; the layout then places tips and
breaks by the real rules.
"""

from typing import Any

import numpy as np
import pyvrp
from pyvrp import Activity, ActivityType

from app.core.routing.layout import make_fit
from app.core.routing.rules import BREAK_AT_HOME, NO_LIMIT, Crew, Problem, Tours
from app.core.routing.segments import SolverVehicle, WorkClock, split_into_segments
from app.core.routing.tables import Tables
from app.core.units import UNREACHABLE, Ints

DAILY_LIMIT_M = 200_000_000
"""PyVRP's only limit on a whole day is on distance. So a day's litres count as this much distance, beside which the
real one is small, and as much more prize."""


class Model:
    """Needs a problem with a crew and a visit. It has ``data`` only if it has ``nodes``.

    A ``fixed_route_m`` on each route makes the search do with fewer.
    """

    def __init__(self, problem: Problem, fixed_route_m: int = 0) -> None:
        self.problem, self.fixed_route_m = problem, fixed_route_m
        clock = WorkClock(problem)
        self._slots: dict[SolverVehicle, list[tuple[int, int]]] = {}
        for member, crew in enumerate(problem.crews):
            for rank, segment in split_into_segments(crew, clock, problem.tariff):
                self._slots.setdefault(segment, []).append((member, rank))
        segments = self._segments = list(self._slots)
        self._tables = tables = Tables(problem, clock, segments)
        tips = sorted({tip for segment in segments for tip in segment.tips if problem.latest[tip] >= self._first_start})
        is_possible = (problem.earliest <= problem.latest) & problem.accepts[tips][:, problem.fraction].any(axis=0)
        is_possible &= problem.can_empty[[segment.kit for segment in segments]].any(axis=0)
        self.nodes: list[int] = np.flatnonzero(is_possible).tolist()
        """The node of each client. After these clients come the cargoes of the vehicles that are under way."""
        self._client = {location: client for client, location in enumerate([*self.nodes, *tables.cargo.values()])}
        if not self.nodes:
            return

        heaviest = problem.load.sum(axis=0) + np.max([crew.load for crew in problem.crews], axis=0)
        self.dimensions: list[int] = np.flatnonzero(heaviest > np.min([s.capacity for s in segments], axis=0)).tolist()
        """Of litres and kg, those by which a vehicle can get full."""
        most_litres = min(segment.most_litres for segment in segments)
        self._m_per_litre = DAILY_LIMIT_M / most_litres if most_litres < min(problem.load[:, 0].sum(), NO_LIMIT) else 0
        self._ballast_m = np.ceil(self._m_per_litre * problem.load[:, 0]).astype(np.int64)
        self.top_prize_m = int(problem.prize_m.max()) + (UNREACHABLE // 10 if tables.cargo else 0)

        # Depots at which a visit takes no time, and tips, which may be on the same spot.
        termini = sorted({*map(tables.start, segments), *map(tables.end, segments)})
        self._terminus = {location: depot for depot, location in enumerate(termini)}
        self._reload = {tip: depot for depot, tip in enumerate(tips if self.dimensions else (), len(termini))}
        depots = [pyvrp.Depot(location) for location in termini]
        depots += [
            pyvrp.Depot(tip, int(tables.opens[tip]), int(tables.closes[tip]), int(problem.service_s[tip]))
            for tip in self._reload
        ]
        profiles = sorted({(segment.kit, segment.tips) for segment in segments})
        types = [self._vehicle_type(segment, profiles.index((segment.kit, segment.tips))) for segment in segments]
        clients = [*map(self._visit, self.nodes), *map(self._cargo, tables.cargo)]
        by_profile: Any = zip(*(self._profile(*key) for key in profiles), strict=True)  # The stubs mistype arrays.
        locations = [pyvrp.Location(0, 0)] * len(tables.nodes)
        self.data = pyvrp.ProblemData(locations, clients, depots, types, *map(list, by_profile))

    @property
    def _first_start(self) -> int:
        return min(crew.shift.start for crew in self.problem.crews)

    def _profile(self, kit: int, tips: tuple[int, ...]) -> tuple[Ints, Ints]:
        distance, duration = self._tables.profile(kit, tips, 2 * self.top_prize_m + UNREACHABLE)
        if self._m_per_litre:
            distance[:, : len(self._ballast_m)] += self._ballast_m
            np.fill_diagonal(distance, 0)
        return distance, duration

    def _vehicle_type(self, segment: SolverVehicle, profile: int) -> pyvrp.VehicleType:
        problem = self.problem
        fractions = {*problem.fraction[problem.can_empty[segment.kit]].tolist()}
        fractions |= {segment.under_way.fraction} if segment.under_way else set()
        tips = [tip for tip in segment.tips if tip in self._reload and problem.accepts[tip, list(fractions)].any()]
        return pyvrp.VehicleType(
            len(self._slots[segment]),
            capacity=[segment.capacity[dimension] for dimension in self.dimensions],
            start_depot=self._terminus[self._tables.start(segment)],
            end_depot=self._terminus[self._tables.end(segment)],
            fixed_cost=self._tables.fixed_m(segment) + segment.fixed_cost + self.fixed_route_m,
            tw_early=segment.start,
            tw_late=segment.end,
            max_distance=int(self._m_per_litre * segment.most_litres) or np.iinfo(np.int64).max,
            profile=profile,
            reload_depots=[self._reload[tip] for tip in tips],
        )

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

    def _cargo(self, segment: SolverVehicle) -> pyvrp.Client:
        assert segment.under_way is not None
        load = [segment.under_way.load[dimension] for dimension in self.dimensions]
        return pyvrp.Client(self._tables.cargo[segment], delivery=load, prize=self.top_prize_m, required=False)

    def neighbours(self, count: int) -> dict[Activity, list[Activity]]:
        """The nearest clients of each client, there and back, among those that could share a load with it."""
        problem, locations = self.problem, list(self._client)
        nodes = self._tables.nodes[locations]
        distance = problem.distance_m[np.ix_(nodes, nodes)]
        distance = distance + distance.T
        fraction = problem.fraction[nodes]
        is_visit = np.arange(len(nodes)) < len(self.nodes)
        distance[(fraction[:, None] != fraction) & is_visit & is_visit[:, None]] += UNREACHABLE
        np.fill_diagonal(distance, np.iinfo(distance.dtype).max)
        nearest = np.argpartition(distance, count := min(count, len(nodes) - 1), axis=1)[:, :count]
        nearest = np.take_along_axis(nearest, np.take_along_axis(distance, nearest, 1).argsort(1, kind="stable"), 1)
        clients = [Activity(ActivityType.CLIENT, client) for client in range(len(nodes))]
        return {client: [clients[other] for other in row] for client, row in zip(clients, nearest, strict=True)}

    def length_m(self, solution: pyvrp.Solution) -> int:
        """Without the load that counts as distance."""
        if not self._m_per_litre:
            return solution.distance()
        left_out = [self.nodes[client.idx] for client in solution.unplanned() if client.idx < len(self.nodes)]
        return solution.distance() - int(self._ballast_m[self.nodes].sum() - self._ballast_m[left_out].sum())

    def tours(self, solution: pyvrp.Solution) -> Tours:
        """They always fit: a visit for which the real rules leave no room is left out."""
        orders: list[list[tuple[int, int, int]]] = [[] for _ in self.problem.crews]
        free, lengths_m = [iter(slots) for slots in self._slots.values()], [0] * len(orders)
        for route in solution.routes():
            member, rank = next(free[route.vehicle_type()])
            lengths_m[member] += route.distance() + route.fixed_vehicle_cost() - self.fixed_route_m
            clients = (step.idx for step in route if step.is_client() and step.idx < len(self.nodes))
            orders[member] += [(rank, position, self.nodes[client]) for position, client in enumerate(clients)]
        is_length = self.problem.leg_cost is self.problem.distance_m
        return [
            make_fit(self.problem, crew, [node for *_, node in sorted(order)], length_m if is_length else None)
            for crew, order, length_m in zip(self.problem.crews, orders, lengths_m, strict=True)
        ]

    def solution(self, tours: Tours) -> pyvrp.Solution:
        """The model is in places stricter than the rules, so it may find fault with tours that fit."""
        routes = []
        for kind, (segment, slots) in enumerate(self._slots.items()):
            for member, rank in slots:
                nodes = self._split(self.problem.crews[member], tours[member])[rank]
                if steps := self._activities(segment, nodes, self.data.vehicle_type(kind)):
                    routes.append(pyvrp.Route(self.data, steps, kind))
        return pyvrp.Solution(self.data, routes)

    def _split(self, crew: Crew, tour: list[int]) -> list[list[int]]:
        """The nodes of each segment."""
        segments: list[list[int]] = [[]]
        breaks = iter(crew.shift.breaks)
        for step in crew.padded(tour):
            if step < 0 and next(breaks).is_at_depot:
                segments.append([])
            elif step >= 0 or step == BREAK_AT_HOME:
                segments[-1].append(step if step >= 0 else crew.home)
        return segments

    def _activities(self, segment: SolverVehicle, nodes: list[int], vehicle: pyvrp.VehicleType) -> list[Activity]:
        locations = [self._tables.cargo[segment]] if segment.under_way else []
        for node in nodes:
            is_loaded = bool(locations) and locations[-1] in self._client
            if node in self._client or (is_loaded and self._reload.get(node) in vehicle.reload_depots):
                locations.append(node)
        if locations and locations[-1] not in self._client:
            # The way home leads by a tip of itself, so the last one is a step only if it is another.
            *_, last, tip = locations
            distance, end = self.data.distance_matrix(vehicle.profile), self._tables.end(segment)
            if distance[last, end] == distance[last, tip] + distance[tip, end]:
                locations.pop()
        return [
            Activity(ActivityType.CLIENT, self._client[location])
            if location in self._client
            else Activity(ActivityType.DEPOT, self._reload[location])
            for location in locations
        ]
