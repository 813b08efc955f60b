"""Adding a visit to a trip, removing one, and finding its cheapest place on each day."""

from typing import Any

import numpy as np

from app.core.multiday.compiling import compiled, entry
from app.core.multiday.costs import crew_cost, day_cost, segment_cost
from app.core.multiday.network import BACK, OUT
from app.core.multiday.params import PARAMS
from app.core.multiday.solution import ABSENT, NOWHERE, Solution
from app.core.units import Ints


@compiled
def draw(count: int) -> int:
    return int(np.random.random() * count)


@compiled
def _leg(solution: Solution, first: int, second: int) -> tuple[float, float]:
    """Metres and seconds between two nodes."""
    count = len(solution.visits)
    if first < count and second < count:
        return float(solution.legs[first, second, 0]), float(solution.legs[first, second, 1])
    if first == second:
        return 0.0, 0.0
    cluster = min(first, second)
    way = solution.trips[0, max(first, second) - count].way
    side = OUT if first >= count else BACK
    return float(solution.ends[cluster, way, side, 0]), float(solution.ends[cluster, way, side, 1])


@compiled
def _join(solution: Solution, day: int, first: int, second: int) -> None:
    stop = solution.stops[day, first]
    stop.next = second
    stop.leg_m, stop.leg_s = _leg(solution, first, second)
    solution.stops[day, second].previous = first


@compiled
def _detour(solution: Solution, day: int, cluster: int, after: int) -> tuple[float, float]:
    """Metres and seconds, the service included."""
    stop = solution.stops[day, after]
    there_m, there_s = _leg(solution, after, cluster)
    onward_m, onward_s = _leg(solution, cluster, stop.next)
    return there_m + onward_m - stop.leg_m, there_s + onward_s - stop.leg_s + solution.clusters[cluster].service_s


@compiled
def _overload(crew: Any, litres: float, kg: float, room: float) -> float:
    """The truckloads beyond ``room`` of them."""
    return float(max(litres / crew.litres - room, kg / crew.kg - room, 0.0))


@compiled
def _paid_s(solution: Solution, day: int, changed: int, size: int, work_s: float) -> float:
    """Of the crew of a segment that gets this size and work: from its first segment in use to the end of its last.

    Until the day is settled, all work bears its part of the breaks, so that no break is a step for the search to climb.
    """
    crew = solution.crews[day, solution.segments[day, changed].crew]
    all_work_s = returns_s = 0.0
    leaves_s = np.inf
    for number in range(crew.first_segment, crew.end_segment):
        segment = solution.segments[day, number]
        if size if number == changed else segment.size:
            own_s = work_s if number == changed else segment.work_s
            all_work_s += own_s
            leaves_s = min(leaves_s, PARAMS.unpaid_delay * segment.delay_s)
            returns_s = segment.delay_s + segment.pace * own_s
    return max(returns_s - leaves_s, 0.0) if solution.days[day].is_settled else float(crew.pace * all_work_s)


@compiled
def _change(solution: Solution, day: int, number: int, cluster: int, after: int, sign: int, is_made: bool) -> float:
    """What it costs to add a visit to a trip after a node (``sign`` 1), or to have taken it from there (−1).

    Until a day is settled, a trip may hold more than a truck: the rest costs its share of further trips to the tip.
    """
    prices = solution.days[day]
    trip = solution.trips[day, number]
    segment = solution.segments[day, trip.segment]
    crew = solution.crews[day, segment.crew]
    own = solution.clusters[cluster]

    metres, seconds = _detour(solution, day, cluster, after)
    if segment.size == 0 or segment.size + sign == 0:
        metres += segment.empty_m
        seconds += segment.empty_s
    metres *= sign
    seconds *= sign
    cost = sign * solution.wrong_hours[cluster, number] if day == 0 else 0.0

    size = trip.size + sign
    litres = trip.litres + sign * solution.loads[cluster, day, 0]
    kg = trip.kg + sign * solution.loads[cluster, day, 1]
    haul_m = trip.haul_m + sign * own.haul_m
    haul_s = trip.haul_s + sign * own.haul_s
    room = trip.room if prices.is_settled else 1.0
    if max(litres, trip.litres) > room * crew.litres or max(kg, trip.kg) > room * crew.kg:
        before = _overload(crew, trip.litres, trip.kg, room) / max(trip.size, 1)
        then = _overload(crew, litres, kg, room) / max(size, 1)
        metres += then * haul_m - before * trip.haul_m
        seconds += then * haul_s - before * trip.haul_s
        cost += sign * NOWHERE * prices.is_settled

    work_s = segment.work_s + seconds
    paid_s = _paid_s(solution, day, trip.segment, segment.size + sign, work_s)
    all_paid_s = prices.paid_s + paid_s - crew.paid_s
    cost += prices.per_m * metres
    cost += segment_cost(prices, segment, work_s) - segment_cost(prices, segment, segment.work_s)
    cost += crew_cost(prices, crew, paid_s) - crew_cost(prices, crew, crew.paid_s)
    cost += day_cost(prices, all_paid_s) - day_cost(prices, prices.paid_s)
    if is_made:
        trip.size = size
        trip.fraction = own.fraction
        trip.litres = litres
        trip.kg = kg
        trip.haul_m = haul_m
        trip.haul_s = haul_s
        segment.size += sign
        segment.work_s = work_s
        crew.paid_s = paid_s
        prices.paid_s = all_paid_s
    return float(prices.weight * cost)


@compiled
def add(solution: Solution, day: int, cluster: int, after: int) -> float:
    """Gives what that costs."""
    trip = solution.stops[day, after].trip
    cost = _change(solution, day, trip, cluster, after, 1, True)
    _join(solution, day, cluster, solution.stops[day, after].next)
    _join(solution, day, after, cluster)
    solution.stops[day, cluster].trip = trip
    solution.visits[cluster] |= 1 << day
    return cost


@compiled
def remove(solution: Solution, day: int, cluster: int) -> float:
    """Gives what that costs, which is less than nothing."""
    stop = solution.stops[day, cluster]
    _join(solution, day, stop.previous, stop.next)
    cost = _change(solution, day, stop.trip, cluster, stop.previous, -1, True)
    stop.trip = ABSENT
    solution.visits[cluster] &= ~(1 << day)
    return cost


@compiled
def may_take(solution: Solution, day: int, number: int, cluster: int) -> bool:
    """Whether a trip's crew is on duty and can empty the cluster, and the trip carries no other fraction."""
    trip = solution.trips[day, number]
    crew = solution.segments[day, trip.segment].crew
    is_same_waste = trip.size == 0 or trip.fraction == solution.clusters[cluster].fraction
    return bool(is_same_waste and solution.can_empty[cluster, crew] and solution.crews[day, crew].is_on_duty)


@compiled
def _try(solution: Solution, day: int, cluster: int, node: int) -> None:
    """On the better side of a node."""
    place = solution.places[day]
    stop = solution.stops[day, node]
    behind_m = _detour(solution, day, cluster, stop.previous)[0]
    ahead_m = _detour(solution, day, cluster, node)[0]
    after = stop.previous if behind_m < ahead_m else node
    detour_m = min(behind_m, ahead_m)
    most_m = place.cost / (solution.days[day].weight * solution.days[day].per_driven_m)
    could_be_better = detour_m < (place.detour_m if stop.trip == place.trip else most_m)
    if could_be_better and may_take(solution, day, stop.trip, cluster):
        cost = _change(solution, day, stop.trip, cluster, after, 1, False)
        if cost < min(place.cost, NOWHERE / 2):
            place.cost = cost
            place.after = after
            place.trip = stop.trip
            place.detour_m = detour_m


@compiled
def _try_ends(solution: Solution, day: int, cluster: int) -> None:
    """Of a few segments' trips in use, and of their first empty ones."""
    count = solution.segments.shape[1]
    first = draw(count)
    for step in range(count):
        if step >= PARAMS.places_tried and solution.places[day].trip != ABSENT:
            break
        segment = solution.segments[day, (first + step) % count]
        has_empty = False
        for number in range(segment.first_trip, segment.end_trip):
            is_empty = solution.trips[day, number].size == 0
            if not (is_empty and has_empty):
                _try(solution, day, cluster, len(solution.visits) + number)
            has_empty |= is_empty


@compiled
def find_places(solution: Solution, cluster: int) -> None:
    """The cheapest place for a visit on each day of the move, on none of which the cluster has one."""
    move = solution.move[0]
    for day in range(move.first, move.end):
        solution.places[day].cost = np.inf
        solution.places[day].trip = ABSENT
        solution.places[day].tried = 0
    wanted = (1 << move.end) - (1 << move.first)
    for rank in range(solution.nearest.shape[1]):
        other = solution.nearest[cluster, rank]
        shared = solution.visits[other] & wanted
        if shared:
            for day in range(move.first, move.end):
                if shared >> day & 1:
                    _try(solution, day, cluster, other)
                    solution.places[day].tried += 1
                    if solution.places[day].tried >= PARAMS.places_tried and solution.places[day].trip != ABSENT:
                        wanted &= ~(1 << day)
            if not wanted:
                break
    for day in range(move.first, move.end):
        if solution.places[day].trip == ABSENT or solution.places[day].detour_m > PARAMS.far_m:
            _try_ends(solution, day, cluster)


@entry
def refill(solution: Solution, day: int, number: int, clusters: Ints) -> None:
    """Gives a segment these visits in place of its own, as far as it may take them.

    It begins another trip for another fraction and, on a settled day, for a full truck.
    """
    segment = solution.segments[day, number]
    homes = len(solution.visits)
    for trip in range(segment.first_trip, segment.end_trip):
        while solution.trips[day, trip].size:
            remove(solution, day, solution.stops[day, homes + trip].next)
    current = segment.first_trip
    for position in range(len(clusters)):
        cluster = clusters[position]
        for trip in range(current, min(current + 2, segment.end_trip)):
            if solution.stops[day, cluster].trip == ABSENT and may_take(solution, day, trip, cluster):
                if add(solution, day, cluster, solution.stops[day, homes + trip].previous) < NOWHERE / 2:
                    current = trip
                else:
                    remove(solution, day, cluster)
