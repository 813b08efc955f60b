"""The day as a prize-collecting routing problem, and the rules by which a tour is driven."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from app.core.routing.params import PARAMS
from app.core.shift import Shift
from app.core.tariff import Tariff
from app.core.units import HOUR_S, UNREACHABLE, Bools, Floats, Ints

DEPOT = 0
"""The node, and the place, of the main depot."""
BREAK_HERE = -1
BREAK_AT_HOME = -2
"""Steps of a tour: the crew takes its next break where it stands, or at its depot."""
EMPTY = -1
"""The fraction of a vehicle that carries nothing."""
NO_LIMIT = 10**9
_NO_LOAD = (0, 0, EMPTY)
"""Litres, kg and fraction."""

# Where no tour keeps every rule, these weigh the others against a second's lateness: a stop or the end of the day
# gives way before a break does, and a load goes over the limit only if no unloading can help.
_LATE_BREAK_FACTOR = 1000
_WRONG_LOAD_S = 100_000 * HOUR_S

Tours = list[list[int]]
"""For each crew of a problem its steps in order: visits, tips and breaks. The way home is left out."""
Paths = list[list[list[int]]]
"""For each crew and each segment of its shift, the visits and tips in order."""


@dataclass(frozen=True)
class Crew:
    """A vehicle with the remaining shift of its crew. Loads and limits are litres and kg; places are nodes."""

    vehicle_id: str
    shift: Shift
    capacity: tuple[int, int] = (NO_LIMIT, NO_LIMIT)
    home: int = DEPOT
    tips: tuple[int, ...] = (DEPOT,)
    """Where it may unload. If that is at home, it does so whenever it is there."""
    kit: int = 0
    """Its row of ``Problem.can_empty``."""
    node: int = DEPOT
    is_out: bool = False
    """Whether its day has begun. Until then it needs no break."""
    load: tuple[int, int] = (0, 0)
    fraction: int = EMPTY
    is_called: bool = False
    """Whether its crew and its hours have been decided on, so that the search need not weigh them."""
    most_litres: int = NO_LIMIT
    most_visits: int = NO_LIMIT
    """Limits on the whole day, which unloading does not lift."""

    @cached_property
    def unloads_at_home(self) -> bool:
        return self.home in self.tips

    @property
    def is_under_way(self) -> bool:
        return self.node != self.home or self.fraction != EMPTY

    def paths(self, tour: Sequence[int]) -> list[list[int]]:
        """The nodes of a tour in each segment of the shift."""
        paths: list[list[int]] = [[]]
        breaks = iter(self.shift.breaks)
        for step in self.padded(tour):
            if step < 0 and next(breaks).is_at_depot:
                paths.append([])
            elif step != BREAK_HERE:
                paths[-1].append(self.home if step == BREAK_AT_HOME else step)
        return paths

    def ending_at(self, end: int) -> "Crew":
        return replace(self, shift=replace(self.shift, end=end))

    def padded(self, tour: Sequence[int]) -> list[int]:
        """With the breaks that a crew does not take, since it is home by then."""
        return [*tour, *[BREAK_AT_HOME] * (len(self.shift.breaks) - sum(step < 0 for step in tour))]

    @staticmethod
    def trimmed(tour: Sequence[int]) -> list[int]:
        """The reverse of ``padded``."""
        steps = list(tour)
        while steps and steps[-1] == BREAK_AT_HOME:
            steps.pop()
        return steps


class Progress(NamedTuple):
    """A vehicle that has just finished a step, which began at ``start``."""

    violation: int
    """0 while every rule has been kept."""
    distance_m: int
    clock: int
    litres: int
    kg: int
    fraction: int
    breaks_taken: int
    node: int
    is_out: bool
    start: int


@dataclass(frozen=True)
class Problem:
    """Complete in itself, so that another process can solve it.

    Node 0 is the main depot. Then come ``num_visits`` clusters, the other sites, and the clusters at which vehicles
    stand now. Every visit is optional: a required one has a prize that outweighs the others. So a solution exists.
    """

    num_visits: int
    places: Ints
    distance_m: Ints
    duration_s: Ints
    prize_m: Ints
    service_s: Ints
    """At a site: how long unloading takes."""
    earliest: Ints
    latest: Ints
    load: Ints
    """Nodes by litres and kg: the room that a visit needs, margin included."""
    expected_load: Floats
    fraction: Ints
    accepts: Bools
    """Nodes by fractions: what may be unloaded where."""
    can_empty: Bools
    """Kits by nodes. Vehicles that take the same fractions and lifts have the same kit."""
    crews: tuple[Crew, ...]
    first_tours: Tours | None = None
    """Where the search starts, if not from nothing."""
    tariff: Tariff = field(default_factory=Tariff)
    """In the unit of the prizes, off which the time at a cluster has come already."""

    @cached_property
    def leg_cost(self) -> Ints:
        """Of driving from node to node."""
        if self.tariff[:2] == (1, 0):
            return self.distance_m
        cost = self.tariff.per_m * self.distance_m + self.tariff.per_s * self.duration_s
        return np.where(self.distance_m < UNREACHABLE, np.rint(cost), UNREACHABLE).astype(np.int64)

    @cached_property
    def nearest_m(self) -> Ints:
        """From each visit to the nearest node on another spot."""
        onward_m = self.distance_m[1 : self.num_visits + 1]
        return np.asarray(onward_m.min(axis=1, where=onward_m > 0, initial=UNREACHABLE))

    @cached_property
    def usual_visit_s(self) -> int:
        return int(np.median(self.service_s[self.visits])) + PARAMS.hop_s

    @property
    def visits(self) -> range:
        return range(1, self.num_visits + 1)

    @cached_property
    def node_of(self) -> dict[int, int]:
        """The node of each cluster that can be visited, by its position in the city."""
        return {self.places.item(node) - 1: node for node in self.visits}

    def visits_of(self, tour: Iterable[int]) -> list[int]:
        return [step for step in tour if 0 < step <= self.num_visits]

    def set_out(self, crew: Crew) -> Progress:
        at = crew.shift.start
        return Progress(0, 0, at, *crew.load, crew.fraction, 0, crew.node, crew.is_out, at)

    def advance(self, crew: Crew, before: Progress, step: int) -> Progress:
        """Drives to a step and does it as early as it may be done."""
        violation, distance, clock, litres, kg, fraction, breaks_taken, here, is_out, _ = before
        there = step if step >= 0 else here if step == BREAK_HERE else crew.home
        distance += self.distance_m.item(here, there)
        clock += self.duration_s.item(here, there)
        if step < 0:
            rest = crew.shift.breaks[breaks_taken]
            start = max(clock, rest.earliest) if is_out else rest.earliest
            violation += _LATE_BREAK_FACTOR * max(start - rest.latest, 0)
            violation += _WRONG_LOAD_S * (rest.is_at_depot and there != crew.home)
            load = _NO_LOAD if there == crew.home and crew.unloads_at_home else (litres, kg, fraction)
            clock = max(clock, start + rest.duration_s)
            return Progress(violation, distance, clock, *load, breaks_taken + 1, there, is_out, start)

        if 0 < step <= self.num_visits:
            load = (litres + self.load.item(step, 0), kg + self.load.item(step, 1), self.fraction.item(step))
            has_room = load[0] <= crew.capacity[0] and load[1] <= crew.capacity[1]
            is_right = has_room and fraction in (EMPTY, load[2]) and self.can_empty.item(crew.kit, step)
        else:
            load = _NO_LOAD
            is_right = step in crew.tips and (fraction == EMPTY or self.accepts.item(step, fraction))
        start = max(clock, self.earliest.item(step))
        violation += max(start - self.latest.item(step), 0) + _WRONG_LOAD_S * (not is_right)
        return Progress(violation, distance, start + self.service_s.item(step), *load, breaks_taken, there, True, start)

    def come_home(self, crew: Crew, before: Progress) -> Progress:
        """A crew that is home by the latest start of its next break does not take it."""
        back = before.clock + self.duration_s.item(before.node, crew.home)
        violation = before.violation + max(back - crew.shift.end, 0)
        if before.breaks_taken < len(crew.shift.breaks):
            violation += _LATE_BREAK_FACTOR * max(back - crew.shift.breaks[before.breaks_taken].latest, 0)
        violation += _WRONG_LOAD_S * (before.fraction != EMPTY and not crew.unloads_at_home)
        distance = before.distance_m + self.distance_m.item(before.node, crew.home)
        return Progress(violation, distance, back, *_NO_LOAD, before.breaks_taken, crew.home, before.is_out, back)

    def follow(self, crew: Crew, tour: Sequence[int]) -> list[Progress]:
        """The vehicle as it sets out, after each step, and at home."""
        course = list(accumulate(tour, lambda at, step: self.advance(crew, at, step), initial=self.set_out(crew)))
        return [*course, self.come_home(crew, course[-1])]

    def starts(self, crew: Crew, tour: Sequence[int]) -> list[tuple[int, int]]:
        """Each step with the moment at which it begins."""
        return [(step, at.start) for step, at in zip(tour, self.follow(crew, tour)[1:-1], strict=True)]

    def fits(self, crew: Crew, tour: Sequence[int]) -> bool:
        """Whether a tour keeps every rule. One without visits always does: nothing better can be done."""
        visits = self.visits_of(tour)
        if sum(step < 0 for step in tour) > len(crew.shift.breaks):
            return False
        if len(visits) > crew.most_visits or self.load[visits, 0].sum() > crew.most_litres:
            return False
        return not visits or not self.follow(crew, tour)[-1].violation

    def length_m(self, crew: Crew, tour: Sequence[int]) -> int:
        nodes = (crew.home if step == BREAK_AT_HOME else step for step in tour if step != BREAK_HERE)
        path = [crew.node, *nodes, crew.home]
        return int(self.distance_m[path[:-1], path[1:]].sum())

    def tour_cost(self, crew: Crew, tour: Sequence[int]) -> int:
        """Its metres, its paid time but for that at clusters, and its crew's day unless that has begun."""
        per_m, per_s, per_crew = self.tariff
        if not (per_s or per_crew) or not (tour or crew.is_out):
            return round(per_m * self.length_m(crew, tour))
        *course, back = self.follow(crew, tour)
        first = next((at for at in course if at.is_out), back)
        leaves = first.start - self.duration_s.item(crew.node, first.node)
        paid_s = back.clock - leaves - int(self.service_s[self.visits_of(tour)].sum())
        is_called_out = back.is_out and not crew.is_out
        return int(per_m * back.distance_m + per_s * paid_s + per_crew * is_called_out)

    def cost(self, tours: Tours) -> int:
        """That of the tours, plus the prizes left uncollected."""
        collected = self.prize_m[[node for tour in tours for node in self.visits_of(tour)]]
        driven = sum(self.tour_cost(crew, tour) for crew, tour in zip(self.crews, tours, strict=True))
        return driven + int(self.prize_m.sum() - collected.sum())

    def left_out(self, tours: Tours) -> list[int]:
        """The highest prize first."""
        taken = {step for tour in tours for step in tour}
        return sorted((node for node in self.visits if node not in taken), key=lambda node: -self.prize_m.item(node))

    def detours(self, crew: Crew, order: Sequence[int], node: int) -> Ints:
        """The cost of visiting a node before each of the others in turn, and lastly after them all."""
        before = [crew.node, *order]
        after = [*order, crew.home]
        return np.asarray(self.leg_cost[before, node] + self.leg_cost[node, after] - self.leg_cost[before, after])

    def worth_of_a_second_m(self) -> float:
        """Roughly what more time would bring: the prize for each second of the best visit for which there is none."""
        visits = slice(1, self.num_visits + 1)
        seconds = self.service_s[visits] + PARAMS.hop_s
        worth = self.prize_m[visits] / seconds
        order = np.argsort(-worth, kind="stable")
        way_out_s = {crew.home: np.median(self.duration_s[crew.home, visits]) for crew in self.crews}
        working_s = sum(
            max(segment.working_s - way_out_s[crew.home], 0) for crew in self.crews for segment in crew.shift.segments
        )
        return float(worth[order][seconds[order].cumsum() > working_s].max(initial=0))

    def part(self, members: Sequence[int], visits: Sequence[int]) -> tuple["Problem", list[int]]:
        """The problem of some crews and visits, and for each of its nodes the node here."""
        nodes = [DEPOT, *visits, *range(self.num_visits + 1, len(self.places))]
        new = {node: position for position, node in enumerate(nodes)}
        crews = tuple(
            replace(old, home=new[old.home], node=new[old.node], tips=tuple(new[tip] for tip in old.tips))
            for old in (self.crews[member] for member in members)
        )
        by_node = ("places", "prize_m", "service_s", "earliest", "latest", "load", "expected_load", "fraction")
        cells = np.ix_(nodes, nodes) if nodes != list(range(len(self.places))) else ...  # The whole needs no copy.
        return Problem(
            num_visits=len(visits),
            distance_m=self.distance_m[cells],
            duration_s=self.duration_s[cells],
            accepts=self.accepts[nodes],
            can_empty=self.can_empty[:, nodes],
            crews=crews,
            first_tours=self.first_tours and [[new.get(step, step) for step in self.first_tours[k]] for k in members],
            tariff=self.tariff,
            **{name: getattr(self, name)[nodes] for name in by_node},
        ), nodes
