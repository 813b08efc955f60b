"""Cheapest insertion: the fallback that needs no solver, and the way to add one urgent stop."""

from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from app.core.records import joined
from app.core.routing.layout import idle_tours, make_fit, shorten
from app.core.routing.params import PARAMS
from app.core.routing.rules import BREAK_HERE, DEPOT, EMPTY, Crew, Problem, Progress, Tours
from app.core.units import UNREACHABLE, Bools, Ints, Records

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


def insert(
    problem: Problem,
    tours: Tours,
    nodes: Iterable[int],
    members: Collection[int] | None = None,
    surcharge_m: Callable[[int, list[int]], int] = lambda _member, _tour: 0,
) -> Tours:
    """Puts each node in turn at its cheapest place that fits, with a tip if need be, if its prize pays for that.

    ``members`` limits it to the crews at those positions. ``surcharge_m`` is for giving a crew's tour another visit.
    """
    tours = [list(tour) for tour in tours]
    members = range(len(tours)) if members is None else members
    by_member = {k: _legs(problem, k, tours[k], surcharge_m(k, tours[k])) for k in members}
    if not by_member:
        return tours
    has_tip = np.array([np.isin(range(len(problem.places)), crew.tips) for crew in problem.crews])
    legs = joined(by_member.values())
    for node in nodes:
        for leg, steps in islice(_places(problem, legs, node, has_tip), PARAMS.most_tries):
            k = int(leg["member"])
            crew = problem.crews[k]
            padded = crew.padded(tours[k])
            tour = crew.trimmed([*padded[: leg["position"]], *steps, *padded[leg["position"] :]])
            # The legs do not show what waiting costs.
            extra = problem.tour_cost(crew, tour) - problem.tour_cost(crew, tours[k]) if problem.tariff.per_s else 0
            if extra < problem.prize_m[node] and problem.fits(crew, tour):
                tours[k] = tour
                by_member[k] = _legs(problem, k, tour, surcharge_m(k, tour))
                legs = joined(by_member.values())
                break
    return tours


def fill_up(problem: Problem, tours: Tours | None = None) -> Tours:
    """Inserts what the tours leave out, the highest prize first. Moving tips and breaks may then make more room."""
    tours = tours or idle_tours(problem)
    while True:
        fuller = insert(problem, tours, problem.left_out(tours))
        changes = zip(problem.crews, tours, fuller, strict=True)
        tours = [new if new == old else shorten(problem, crew, new) for crew, old, new in changes]
        if tours == fuller:
            return tours


def push_in(problem: Problem, tours: Tours) -> Tours:
    """Makes room for the most precious visits that are left out, at the cost of cheaper ones, and then fills up."""
    taken = [node for tour in tours for node in problem.visits_of(tour)]
    least = PARAMS.precious_factor * np.median(problem.prize_m[taken]) if taken else np.inf
    for node in (node for node in problem.left_out(tours)[: PARAMS.most_tries] if problem.prize_m[node] > least):
        ways = [insert(problem, tours, [node])]
        in_use = [k for k, tour in enumerate(tours) if problem.visits_of(tour)]
        for k, order in islice(nearest_orders(problem, tours, node, in_use), 2):
            ways.append([*tours[:k], make_fit(problem, problem.crews[k], order), *tours[k + 1 :]])
        tours = min(ways, key=problem.cost)
    return fill_up(problem, tours)


def nearest_orders(problem: Problem, tours: Tours, node: int, members: Iterable[int]) -> list[tuple[int, list[int]]]:
    """Each of these crews with its visits, and the node at its least detour whatever the rules.

    Those that can empty the cluster come first, the nearest first. Those without a road to it are left out.
    """
    found = []
    for k in members:
        crew = problem.crews[k]
        order = problem.visits_of(tours[k])
        detours = problem.detours(crew, order, node)
        order.insert(int(detours.argmin()), node)
        found.append((not problem.can_empty[crew.kit, node], detours.min(), k, order))
    return [(k, order) for _, detour, k, order in sorted(found) if detour < UNREACHABLE / 2]


def fall_back(problem: Problem) -> Tours:
    """A plan without the solver. No single prize may pay for a crew or a trip to a tip, so it also shares those."""
    shared = replace(problem, prize_m=PARAMS.visits_per_load * problem.prize_m)
    return min(fill_up(problem, problem.first_tours), fill_up(shared, problem.first_tours), key=problem.cost)


def _legs(problem: Problem, member: int, tour: list[int], surcharge_m: int) -> Records:
    """The legs of one tour, each with the time and the room that it has for another visit. It works from the end."""
    crew = problem.crews[member]
    steps = crew.padded(tour)
    course = problem.follow(crew, steps)
    visits = problem.visits_of(tour)
    daily_room = (crew.most_litres - problem.load[visits, 0].sum()) * (len(visits) < crew.most_visits)
    fixed_cost = surcharge_m + (0 if visits or crew.is_out else problem.tariff.per_crew)
    arrive_by = crew.shift.end
    unloading = (*_aboard(crew, course[-2]), crew.home if crew.unloads_at_home else -1)
    rows = []
    for position, step in reversed(list(enumerate([*steps, None]))):
        at, then = course[position : position + 2]
        if step is not None:
            rest = crew.shift.breaks[at.breaks_taken] if step < 0 else None
            latest = rest.latest if rest else problem.latest.item(step)
            busy_s = rest.duration_s if rest else problem.service_s.item(step)
            leave_by = arrive_by - problem.duration_s.item(then.node, course[position + 2].node)
            is_home_for_the_day = position >= len(tour)
            arrive_by = min(latest, crew.shift.end if is_home_for_the_day else leave_by - busy_s)
        if step == BREAK_HERE:
            continue  # The leg after such a break is the same road.
        if step is not None and then.node in crew.tips:
            unloading = (*_aboard(crew, at), then.node)
        leg = (member, position, crew.kit, at.node, then.node, at.clock, arrive_by)
        rows.append((*leg, *_aboard(crew, at), *unloading, daily_room, fixed_cost))
    return np.array(rows[::-1], dtype=_LEG)


def _aboard(crew: Crew, at: Progress) -> tuple[int, tuple[int, int]]:
    """The fraction, and the room that is left."""
    return at.fraction, (crew.capacity[0] - at.litres, crew.capacity[1] - at.kg)


def _places(problem: Problem, legs: Records, node: int, has_tip: Bools) -> Iterator[tuple[np.void, list[int]]]:
    """The legs that seem to have time and room for a visit, and the steps to put there; the cheapest first."""
    distance = problem.leg_cost
    duration = problem.duration_s
    fraction = problem.fraction[node]
    here = legs["here"]
    there = legs["there"]
    start = np.maximum(legs["leave"] + duration[here, node], problem.earliest[node])
    done = start + problem.service_s[node]
    detour = distance[here, node] + distance[node, there] - distance[here, there] + legs["fixed_cost"]
    is_open = (start <= problem.latest[node]) & (done + duration[node, there] <= legs["arrive_by"])
    is_open &= (detour < problem.prize_m[node]) & problem.can_empty[legs["kit"], node]
    is_open &= problem.load[node, 0] <= legs["daily_room"]
    if not is_open.any():
        return
    legs, done, detour = (column[is_open] for column in (legs, done, detour))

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
