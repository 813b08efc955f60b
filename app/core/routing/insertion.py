"""Cheapest insertion: the fallback that needs no solver, and the way to add one urgent stop."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from app.core.records import joined
from app.core.routing.layout import idle_tours, make_fit, shorten
from app.core.routing.rules import BREAK_HERE, DEPOT, EMPTY, Crew, Problem, Tours
from app.core.units import Bools, Ints, Records

_LEG = np.dtype(
    [
        ("member", "i8"),  # The crew.
        ("position", "i8"),  # In its padded tour.
        ("kit", "i8"),
        ("here", "i8"),
        ("there", "i8"),
        ("leave", "i8"),
        ("arrive_by", "i8"),
        ("aboard", "i8"),  # The fraction on this leg.
        ("room", "i8", 2),  # Litres and kg, on this leg.
        ("last_aboard", "i8"),  # The same on arrival at the next unloading,
        ("last_room", "i8", 2),
        ("tip", "i8"),  # which is at this node; -1 if there is none.
        ("daily_room", "i8"),
        ("fixed_cost", "i8"),  # Of sending out a crew that has no work yet.
    ]
)
_MOST_TRIES = 8
"""The legs' times and loads rule out nearly every place that does not fit, so more tries seldom find one."""
_MOST_ROUNDS = 4
_PRECIOUS, _MOST_PUSHED = 5, 5
"""Room is made for so many visits at most, each with so many times the usual prize."""
_SHARERS = 20
"""About as many visits go into one load, and share its trip to the tip."""


def insert(problem: Problem, tours: Tours, nodes: Iterable[int], members: Collection[int] | None = None) -> Tours:
    """Puts each node in turn at its cheapest place that fits, with a tip if need be, if its prize pays for that.

    ``members`` limits it to the crews at those positions.
    """
    tours = [list(tour) for tour in tours]
    by_member = {k: _legs(problem, k, tours[k]) for k in (range(len(tours)) if members is None else members)}
    if not by_member:
        return tours
    has_tip = np.zeros((len(tours), len(problem.places)), dtype=bool)
    for k, crew in enumerate(problem.crews):
        has_tip[k, list(crew.tips)] = True

    legs = None
    for node in nodes:
        if legs is None:
            legs = joined(by_member.values())
        for leg, steps in islice(_places(problem, legs, node, has_tip), _MOST_TRIES):
            k, position = int(leg["member"]), int(leg["position"])
            crew = problem.crews[k]
            tour = crew.padded(tours[k])
            tour[position:position] = steps
            if problem.fits(crew, tour := crew.trimmed(tour)) and _pays(problem, crew, tours[k], tour, node):
                tours[k], by_member[k], legs = tour, _legs(problem, k, tour), None
                break
    return tours


def _pays(problem: Problem, crew: Crew, before: list[int], after: list[int], node: int) -> bool:
    """Also for any waiting, which the legs do not show."""
    if not problem.tariff.per_s:
        return True
    return problem.tour_cost(crew, after) - problem.tour_cost(crew, before) < problem.prize_m.item(node)


def fill_up(problem: Problem, tours: Tours | None = None) -> Tours:
    """Inserts what the tours leave out, the highest prize first. Moving tips and breaks may then make more room."""
    tours = tours or idle_tours(problem)
    for _ in range(_MOST_ROUNDS):
        fuller = insert(problem, tours, sorted(problem.left_out(tours), key=lambda node: -problem.prize_m[node]))
        changes = zip(problem.crews, tours, fuller, strict=True)
        tours = [new if new == old else shorten(problem, crew, new) for crew, old, new in changes]
        if tours == fuller:
            break
    return tours


def push_in(problem: Problem, tours: Tours) -> Tours:
    """Makes room for the most precious visits that are left out, at the cost of cheaper ones, where that pays."""
    taken = [node for tour in tours for node in problem.visits_of(tour)]
    least = _PRECIOUS * np.median(problem.prize_m[taken]) if taken else np.inf
    wanted = sorted(problem.left_out(tours), key=lambda node: -problem.prize_m[node])[:_MOST_PUSHED]
    for node in (node for node in wanted if problem.prize_m[node] > least):
        ways = [insert(problem, tours, [node])]
        for k, position in _nearest_legs(problem, tours, node):
            order = problem.visits_of(tours[k])
            order.insert(position, node)
            ways.append([*tours[:k], make_fit(problem, problem.crews[k], order), *tours[k + 1 :]])
        tours = min(ways, key=problem.cost)
    return tours


def _nearest_legs(problem: Problem, tours: Tours, node: int) -> list[tuple[int, int]]:
    """The two tours in use that pass nearest, each with the best position among its visits."""
    found = []
    for k, (crew, tour) in enumerate(zip(problem.crews, tours, strict=True)):
        if problem.visits_of(tour) and problem.can_empty[crew.kit, node]:
            path, cost = np.array([crew.node, *problem.visits_of(tour), crew.home]), problem.leg_cost
            detours = cost[path[:-1], node] + cost[node, path[1:]] - cost[path[:-1], path[1:]]
            found.append((detours.min(), k, int(detours.argmin())))
    return [(k, position) for _, k, position in sorted(found)[:2]]


def call_out(problem: Problem, tours: Tours | None = None) -> Tours:
    """Fills up. No single prize may pay for another crew, so it also tries that as if the crews cost nothing."""
    tours = fill_up(problem, tours)
    if not 0 < problem.tariff.per_crew < problem.prize_m[problem.left_out(tours)].sum():
        return tours
    free = replace(problem, tariff=problem.tariff._replace(per_crew=0))
    return min(tours, fill_up(free, tours), key=problem.cost)


def fall_back(problem: Problem) -> Tours:
    """A plan without the solver. No single prize may pay for a trip to a tip, so it also tries them as if shared."""
    found = [call_out(problem, problem.first_tours)]
    if problem.tariff.per_crew or any(not crew.unloads_at_home for crew in problem.crews):
        found.append(fill_up(replace(problem, prize_m=_SHARERS * problem.prize_m), problem.first_tours))
    return min(found, key=problem.cost)


def _legs(problem: Problem, member: int, tour: list[int]) -> Records:
    """The legs of one tour, each with the time and the room that it has for another visit."""
    crew = problem.crews[member]
    steps = crew.padded(tour)
    course = problem.follow(crew, steps)
    rows = []
    arrive_by, last, tip = crew.shift.end, course[-2], crew.home if crew.unloads_at_home else -1
    for position in range(len(steps), -1, -1):
        at, then = course[position], course[position + 1]
        step = steps[position] if position < len(steps) else None
        if len(tour) <= position < len(steps):
            arrive_by = min(
                crew.shift.end, crew.shift.breaks[at.breaks_taken].latest
            )  # Home for the day, before a break.
        elif step is not None:
            is_break = step < 0
            latest = crew.shift.breaks[at.breaks_taken].latest if is_break else problem.latest.item(step)
            onward_s = problem.duration_s.item(then.node, course[position + 2].node)
            busy_s = crew.shift.breaks[at.breaks_taken].duration_s if is_break else problem.service_s.item(step)
            arrive_by = min(latest, arrive_by - onward_s - busy_s)
        if step is not None and then.node in crew.tips and step != BREAK_HERE:
            last, tip = at, then.node
        if step != BREAK_HERE:  # The leg after such a break is the same road.
            room, last_room = (_room(crew, load.litres, load.kg) for load in (at, last))
            times = (at.node, then.node, at.clock, arrive_by)
            rows.append((member, position, crew.kit, *times, at.fraction, room, last.fraction, last_room, tip, 0, 0))
    legs = np.array(rows[::-1], dtype=_LEG)
    visits = problem.visits_of(tour)
    legs["daily_room"] = (crew.most_litres - problem.load[visits, 0].sum()) * (len(visits) < crew.most_visits)
    legs["fixed_cost"] = 0 if visits or crew.is_out else problem.tariff.per_crew
    return legs


def _room(crew: Crew, litres: int, kg: int) -> tuple[int, int]:
    return crew.capacity[0] - litres, crew.capacity[1] - kg


def _places(problem: Problem, legs: Records, node: int, has_tip: Bools) -> Iterator[tuple[np.void, list[int]]]:
    """The legs that seem to have time and room for a visit, and the steps to put there; the cheapest first."""
    distance, duration, fraction = problem.leg_cost, problem.duration_s, problem.fraction[node]
    here, there = legs["here"], legs["there"]
    start = np.maximum(legs["leave"] + duration[here, node], problem.earliest[node])
    done = start + problem.service_s[node]
    detour = distance[here, node] + distance[node, there] - distance[here, there] + legs["fixed_cost"]
    is_open = (start <= problem.latest[node]) & (done + duration[node, there] <= legs["arrive_by"])
    is_open &= (detour < problem.prize_m[node]) & problem.can_empty[legs["kit"], node]
    is_open &= problem.load[node, 0] <= legs["daily_room"]
    if not is_open.any():
        return
    legs, done, detour = legs[is_open], done[is_open], detour[is_open]

    def has_room(aboard: Ints, room: Ints) -> Bools:
        return np.asarray(((aboard == EMPTY) | (aboard == fraction)) & (problem.load[node] <= room).all(axis=1))

    joins = has_room(legs["last_aboard"], legs["last_room"]) & (legs["tip"] >= DEPOT)
    joins &= problem.accepts[legs["tip"], fraction]
    # Where the load on its way cannot take it along, it may end a load of its own.
    tips = np.flatnonzero(problem.accepts[:, fraction])
    there = legs["there"][:, None]
    unloads = np.maximum(done[:, None] + duration[node, tips], problem.earliest[tips])
    can_unload = (~joins & has_room(legs["aboard"], legs["room"]))[:, None] & has_tip[legs["member"][:, None], tips]
    can_unload &= unloads <= problem.latest[tips]
    can_unload &= unloads + problem.service_s[tips] + duration[tips, there] <= legs["arrive_by"][:, None]
    by_tip = detour[:, None] + distance[node, tips] + distance[tips, there] - distance[node, there]

    costs = np.column_stack([np.where(joins, detour, np.inf), np.where(can_unload, by_tip, np.inf)])
    rows, ways = np.nonzero(costs < problem.prize_m[node])
    # Of equal places the earliest: less time to overflow, and a shorter day.
    for k in np.lexsort((done[rows], costs[rows, ways])):
        yield legs[rows[k]], [node, int(tips[ways[k] - 1])] if ways[k] else [node]
