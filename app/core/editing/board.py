"""The open part of a plan, as tours that edits and repairs change as little as they can.

No stop changes its crew or its turn to save driving. One goes to another crew only if it cannot wait.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from app.core.editing.overtime import with_overtime
from app.core.editing.params import PARAMS
from app.core.editing.room import fitted, make_room, outweighing
from app.core.editing.state import Situation, VehicleDay
from app.core.morning import Selection
from app.core.notices import Notice
from app.core.routing.check import check_routes
from app.core.routing.insertion import insert, nearest_orders
from app.core.routing.layout import lay_out, shorten
from app.core.routing.params import PARAMS as ROUTING
from app.core.routing.problem import build_problem
from app.core.routing.routes import Route, to_route
from app.core.routing.rules import Crew, Problem, Tours
from app.core.travel import UNREACHABLE


@dataclass(frozen=True)
class Result:
    routes: list[Route]
    """Of the whole day."""
    faults: list[Notice]
    """The rules that their open part breaks."""
    dropped: list[int]
    """The clusters that had to make room."""
    postponed: list[int]
    """Those that are on no route any more, and can wait."""
    lost: list[int]
    """The clusters that were to be kept, but are no longer on a route."""
    overtime_minutes: dict[str, int]


class Board:
    """Holds the open stops in their planned order, and the ``extra`` clusters that edits are about to add.

    ``selection`` has the plan's prizes. ``allowed_minutes`` is the overtime that each vehicle may still get.
    ``newcomers`` are vehicles that the plan could not use. They take any stop that is without a vehicle.
    """

    def __init__(
        self,
        situation: Situation,
        days: Sequence[VehicleDay],
        selection: Selection,
        extra: Collection[int],
        allowed_minutes: Mapping[str, int],
        newcomers: Collection[str] = (),
    ) -> None:
        self._situation = situation
        self._days = days
        self._available = [day for day in days if day.is_available]
        self.problem, self._allowed_s = self._build(selection, extra, allowed_minutes)
        self._node = self.problem.node_of
        self._hold(selection)
        self._running = [k for k, day in enumerate(self._available) if day.vehicle_id not in situation.broken_at]
        self._newcomers = [k for k in self._running if self._available[k].vehicle_id in newcomers]
        risk = np.broadcast_to(situation.risk, situation.city.num_clusters) + selection.is_required
        self._urgency = {node: float(risk[cluster]) for cluster, node in self._node.items()}
        self._tours: Tours = [[] for _ in self._available]
        self._wanted: dict[int, Sequence[int]] = {}
        self._pinned: set[int] = set()
        self._stranded = [node for day in days if not day.is_available for node in self._nodes_of(day)]
        for k, day in enumerate(self._available):
            is_able = self.problem.can_empty[self.problem.crews[k].kit]
            self._lay_out(k, [node for node in self._nodes_of(day) if is_able[node]])
            self._stranded += [node for node in self._nodes_of(day) if not is_able[node]]

    def has(self, cluster: int) -> bool:
        return any(self._node.get(cluster) in tour for tour in self._tours)

    def remove(self, cluster: int) -> None:
        node = self._node.get(cluster)
        self._stranded = [other for other in self._stranded if other != node]
        self._wanted = {other: members for other, members in self._wanted.items() if other != node}
        for k, tour in enumerate(self._tours):
            if node in tour:
                self._lay_out(k, [other for other in tour if other != node])

    def loosen(self, cluster: int) -> None:
        """Lets a stop find its cheapest place anew, on any vehicle."""
        if self.has(cluster):
            self.remove(cluster)
            self.offer(cluster)
            self._urgency[self._node[cluster]] = np.inf

    def offer(self, cluster: int) -> None:
        """Treats a cluster that is on no route as one that has lost its vehicle."""
        if not self.has(cluster) and self._node[cluster] not in self._stranded:
            self._stranded.append(self._node[cluster])

    def place(self, cluster: int, vehicle_id: str | None = None, before: int | None = None) -> bool:
        """Puts a cluster just before another, or else at its cheapest place, on one vehicle or on any.

        False if there is no such place at all. One that breaks a rule is taken, so that the check can name the rule.
        """
        self.remove(cluster)
        node = self._node[cluster]
        named = [k for k, day in enumerate(self._available) if day.vehicle_id == vehicle_id]
        members = self._running if vehicle_id is None else named
        self.problem.earliest[node] = max(self.problem.earliest[node], self._situation.now)
        if before is not None:
            for k in members:
                if self._node.get(before) in (order := self.problem.visits_of(self._tours[k])):
                    order.insert(order.index(self._node[before]), node)
                    self._lay_out(k, order)
                    self._pinned.add(k)
            return self.has(cluster)
        self._tours = self._insert(self._tours, [node], members)
        if not self.has(cluster):
            self._wanted[node] = members
        return self.has(cluster) or self._nearest_place(self._tours, node, members) is not None

    def finish(self, kept: Collection[int], *, uses_overtime: bool = False) -> Result:
        """Shares out the stops without a vehicle. A ``kept`` cluster gets room at the cost of any other stop."""
        problem = self.problem
        nodes = {self._node[cluster] for cluster in kept if cluster in self._node}
        stranded = self._stranded
        tours = self._share_out(self._tours, stranded, nodes)
        left = set(problem.left_out(tours)).intersection(stranded, nodes)
        wanted = self._wanted | {node: self._running for node in stranded if node in left}
        overfull = [k for k, tour in enumerate(tours) if self._needs_room(k, tour)]
        room = make_room(problem, tours, overfull, wanted, nodes, self._allowed_s if uses_overtime else None)
        room.tours = self._share_out(room.tours, room.dropped, nodes)
        for pressing_risk, firm_risk in PARAMS.giving_way:
            room.tours = self._give_way(room.tours, nodes, pressing_risk, firm_risk)
        for node in set(room.homeless).intersection(self._wanted):
            if place := self._nearest_place(room.tours, node, wanted[node]):
                k, order = place
                room.tours[k] = lay_out(problem, problem.crews[k], order)

        overtime = {self._available[k].vehicle_id: -(-extra_s // 60) for k, extra_s in room.overtime_s.items()}
        rests = {}
        faults = []
        for k, tour in enumerate(room.tours):
            if problem.visits_of(tour):
                rests[self._available[k].vehicle_id], found = self._rest(k, tour, overtime)
                faults += found
        left_out = {node: problem.places.item(node) - 1 for node in problem.left_out(room.tours)}
        return Result(
            self._situation.whole_routes(self._days, rests),
            faults,
            dropped=[left_out[node] for node in room.dropped if node in left_out],
            postponed=[cluster for node, cluster in left_out.items() if node not in nodes and self._can_wait(node)],
            lost=[cluster for node, cluster in left_out.items() if node in nodes],
            overtime_minutes=overtime,
        )

    def _can_wait(self, node: int) -> bool:
        return self._urgency[node] < PARAMS.urgent_risk

    def _share_out(self, tours: Tours, nodes: Sequence[int], kept: Collection[int]) -> Tours:
        """The most urgent first, as far as they fit. Moving a tour's tips and breaks may then make more room."""
        problem = self.problem
        nodes = sorted(nodes, key=lambda node: (node not in kept, -self._urgency[node], -problem.prize_m[node]))
        urgent = [node for node in nodes if node in kept or not self._can_wait(node)]
        for members, offered in ((self._newcomers, nodes), (self._running, urgent)):
            while left := sorted(set(offered).intersection(problem.left_out(tours)), key=offered.index):
                fuller = self._insert(tours, left, members)
                if fuller == tours:
                    break
                changes = zip(problem.crews, tours, fuller, strict=True)
                tours = [new if new == old else shorten(problem, crew, new) for crew, old, new in changes]
        return list(tours)

    def _give_way(self, tours: Tours, kept: Collection[int], pressing_risk: float, firm_risk: float) -> Tours:
        """Stops below the ``firm_risk`` make room for pressing ones that are still without a vehicle."""
        problem = self.problem
        left = set(problem.left_out(tours)).intersection(self._stranded)
        pressing = [node for node in sorted(left) if self._urgency[node] >= pressing_risk]
        if not pressing:
            return tours
        firm = {node for node in problem.visits if node in kept or self._urgency[node] >= firm_risk}
        orders = list(map(problem.visits_of, tours))
        lean = [
            tour if firm.issuperset(order) else lay_out(problem, crew, [node for node in order if node in firm])
            for crew, tour, order in zip(problem.crews, tours, orders, strict=True)
        ]
        tours = list(tours)
        for k, fuller in enumerate(self._share_out(lean, pressing, kept)):
            if fuller != lean[k]:
                order = _merged(problem.visits_of(fuller), orders[k])
                tour = fitted(outweighing(problem, firm), problem.crews[k], order)
                tours[k] = tour if set(problem.visits_of(fuller)) <= set(tour) else fuller
        return tours

    def _change_m(self, k: int, tour: list[int]) -> int:
        """The price of one more stop for a crew. One that had no route is paid for by its day instead."""
        day = self._available[k]
        if not day.behind and not day.visits:
            return PARAMS.change_m
        new = set(self.problem.visits_of(tour)).difference(self._nodes_of(day))
        return PARAMS.change_m * (len(new) + 1)

    def _build(
        self, selection: Selection, extra: Collection[int], allowed_minutes: Mapping[str, int]
    ) -> tuple[Problem, list[int]]:
        """Clusters can be visited during any overtime, but no vehicle has that yet. The policy's hours do not bind."""
        now = self._situation
        is_open = np.zeros(now.city.num_clusters, dtype=bool)
        is_open[[*extra, *(stop.place - 1 for day in self._days for stop in day.visits)]] = True
        prize_m = np.maximum(selection.prize_m, ROUTING.min_prize_m)
        prizes = Selection(prize_m * is_open, selection.is_required & is_open)
        city = with_overtime(now.city, allowed_minutes)
        longer = {vehicle.id: vehicle for vehicle in city.vehicles}
        starts = [replace(day.start, vehicle=longer[day.vehicle_id]) for day in self._available]
        problem = build_problem(city, now.travel, now.day, prizes, now.loads, starts)
        ends = [now.city.hours(day.start.vehicle, now.day)[1] for day in self._available]
        crews = tuple(map(Crew.ending_at, problem.crews, ends))
        allowed_s = [crew.shift.end - end for crew, end in zip(problem.crews, ends, strict=True)]
        return replace(problem, crews=crews), allowed_s

    def _hold(self, selection: Selection) -> None:
        """A stop may come earlier than planned, but not in the past, nor before the hour that it was held back to."""
        now = self._situation.now
        earliest = self.problem.earliest
        held = selection.not_before
        for day in self._days:
            for stop, node in zip(day.visits, self._nodes_of(day), strict=True):
                floor = min(stop.start, now if held is None else max(now, held[stop.place - 1]))
                is_kept = day.is_available and day.as_planned is not None
                earliest[node] = max(earliest[node], floor if is_kept else max(floor, now))

    def _nodes_of(self, day: VehicleDay) -> list[int]:
        return [self._node[stop.place - 1] for stop in day.visits]

    def _lay_out(self, k: int, order: Sequence[int]) -> None:
        sets_out_at = min((stop.start for stop in self._available[k].visits), default=None)
        self._tours[k] = lay_out(self.problem, self.problem.crews[k], order, sets_out_at)

    def _insert(self, tours: Tours, nodes: list[int], members: Collection[int]) -> Tours:
        """Whatever the detour, and never into the past."""
        problem = self.problem
        problem.earliest[nodes] = np.maximum(problem.earliest[nodes], self._situation.now)
        sound = [k for k in members if problem.fits(problem.crews[k], tours[k])]
        priceless = replace(problem, prize_m=np.full_like(problem.prize_m, UNREACHABLE // 2))
        return insert(priceless, tours, nodes, sound, self._change_m)

    def _nearest_place(self, tours: Tours, node: int, members: Sequence[int]) -> tuple[int, list[int]] | None:
        """Whatever the rules, on a vehicle whose day is not over; on one that can empty the cluster if there is one."""
        on_duty = [k for k in members if self.problem.crews[k].shift.end + self._allowed_s[k] > self._situation.now]
        return next(iter(nearest_orders(self.problem, tours, node, on_duty)), None)

    def _needs_room(self, k: int, tour: list[int]) -> bool:
        """An order that the planner chose is left alone if it misses a cluster's hours: the check says which."""
        crew = self.problem.crews[k]
        if self.problem.fits(crew, tour) or self._as_planned(k, tour):
            return False
        return k not in self._pinned or not any(
            start > self.problem.latest[step] or not self.problem.can_empty[crew.kit, step]
            for step, start in self.problem.starts(crew, tour)
            if step in self.problem.visits
        )

    def _as_planned(self, k: int, tour: list[int]) -> Route | None:
        """The rest of a route exactly as its driver has it, if no edit has touched it and it can still be driven."""
        day = self._available[k]
        now = self._situation
        if day.as_planned is None or self.problem.visits_of(tour) != self._nodes_of(day):
            return None
        kinds = ["service" if day.start.is_loaded else "depot", *(s.kind for s in day.as_planned if s.kind != "break")]
        if any(kind == "tip" and before != "service" for before, kind in pairwise(kinds)):
            return None  # All the stops of that load are gone.
        places = [day.start.place_in(now.city), *(stop.place for stop in day.as_planned)]
        rest = Route(day.vehicle_id, day.as_planned, now.travel.length_m(places))
        return None if check_routes(now.city, now.travel, now.day, [rest], now.loads, [day.start]) else rest

    def _rest(self, k: int, tour: list[int], overtime: Mapping[str, int]) -> tuple[Route, list[Notice]]:
        if rest := self._as_planned(k, tour):
            return rest, []
        now = self._situation
        city = with_overtime(now.city, overtime)
        rest = to_route(self.problem, self.problem.crews[k], tour)
        return rest, check_routes(city, now.travel, now.day, [rest], now.loads, [self._available[k].start])


def _merged(new: list[int], old: list[int]) -> list[int]:
    """The new order, with each further visit of the old one just after the visit that it followed."""
    order = list(new)
    position = 0
    for node in old:
        if node not in order:
            order.insert(position, node)
        position = order.index(node) + 1
    return order
