"""The trips of several days as rings of stops, in arrays that compiled code can change quickly.

The nodes are the clusters, and after them one for each trip. A segment's first trip leaves from the depot and its
others from a tip. Numba compiles these functions, so they hold plain loops and allocate nothing.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.sketch.crews import compiled, crew_cost, lateness_cost, unevenness_cost
from app.core.units import Bools, Floats, Ints, Records

STOP = np.dtype([("next", "i8"), ("previous", "i8"), ("trip", "i8"), ("leg_m", "f4"), ("leg_s", "f4")])
TRIP = np.dtype(
    [
        ("segment", "i8"),
        ("way", "i8"),  # Its column of ``Trips.ends``.
        ("size", "i8"),
        ("fraction", "i8"),
        ("litres", "f8"),
        ("kg", "f8"),
        ("room", "f8"),  # On a settled day, times its truck's limits: early in the day the loads are lighter.
        ("haul_m", "f8"),  # These two are summed over its stops.
        ("haul_s", "f8"),
    ]
)
CLUSTER = np.dtype([("fraction", "i8"), ("service_s", "f8"), ("haul_m", "f8"), ("haul_s", "f8")])
PLACE = np.dtype([("cost", "f8"), ("after", "i8"), ("trip", "i8"), ("detour_m", "f8"), ("tried", "i8")])
ABSENT = -1
NOWHERE = 1e9
"""In euros: more than any visit is worth."""
OUT, BACK = 0, 1

_UNPAID_DELAY = 0.9
"""Of the time before a crew's first segment. The rest counts, so that no crew starts late without a reason."""
_NEIGHBOURS_TRIED = 4
"""A visit is tried on either side of this many of a day's nearest stops."""
_FAR_M = 900
"""If none of those is as cheap as this much driving, it is also tried at both ends of trips."""
_SEGMENTS_TRIED = 12
"""For that. A larger fleet has a random part of its segments tried."""


class Trips(NamedTuple):
    legs: NDArray[np.float32]
    """Clusters by clusters by metres and seconds."""
    ends: NDArray[np.float32]
    """Clusters by ways by ``OUT`` and ``BACK`` by metres and seconds: the first and the last leg of a trip."""
    nearest: Ints
    """For each cluster, others that could share its load, by distance."""
    clusters: Records
    loads: Floats
    """Clusters by days by litres and kg, in whole numbers."""
    can_empty: Bools
    """Clusters by crews."""
    wrong_hours: Floats
    """Clusters by trips: what it costs today that a trip is at the wrong time for a cluster."""
    wrong_segment: Floats
    """Clusters by segments, likewise."""
    days: Records
    crews: Records
    segments: Records
    trips: Records
    stops: Records
    """These four have a row for each day. A stop's leg leads to the next."""
    visits: Ints
    """For each cluster, a bit for each day with a visit."""
    places: Records
    """For each day, what ``find_places`` last found."""


@compiled
def _leg(trips: Trips, first: int, second: int) -> tuple[float, float]:
    """Metres and seconds."""
    count = len(trips.visits)
    if first < count and second < count:
        return float(trips.legs[first, second, 0]), float(trips.legs[first, second, 1])
    if first == second:
        return 0.0, 0.0
    cluster, side = min(first, second), OUT if first >= count else BACK
    way = trips.trips[0, max(first, second) - count].way
    return float(trips.ends[cluster, way, side, 0]), float(trips.ends[cluster, way, side, 1])


@compiled
def _join(trips: Trips, day: int, first: int, second: int) -> None:
    stop = trips.stops[day, first]
    stop.next = second
    stop.leg_m, stop.leg_s = _leg(trips, first, second)
    trips.stops[day, second].previous = first


@compiled
def _detour(trips: Trips, day: int, cluster: int, after: int) -> tuple[float, float]:
    """Metres and seconds, the service included."""
    stop = trips.stops[day, after]
    there_m, there_s = _leg(trips, after, cluster)
    onward_m, onward_s = _leg(trips, cluster, stop.next)
    return there_m + onward_m - stop.leg_m, there_s + onward_s - stop.leg_s + trips.clusters[cluster].service_s


@compiled
def _overload(crew: Any, litres: float, kg: float) -> float:
    """In truckloads."""
    return float(max(litres / crew.litres, kg / crew.kg, 1.0) - 1)


@compiled
def _paid_s(trips: Trips, day: int, changed: int, size: int, work_s: float) -> float:
    """Of the crew of a segment that gets this size and work: from its first segment in use to the end of its last.

    Until the day is settled, all work bears its part of the breaks, so that no break is a step for the search to climb.
    """
    crew = trips.crews[day, trips.segments[day, changed].crew]
    all_work_s, leaves_s, returns_s = 0.0, np.inf, 0.0
    for rank in range(crew.first_segment, crew.end_segment):
        segment = trips.segments[day, rank]
        if size if rank == changed else segment.size:
            own_s = work_s if rank == changed else segment.work_s
            all_work_s += own_s
            leaves_s = min(leaves_s, _UNPAID_DELAY * segment.begins_s)
            returns_s = segment.begins_s + segment.pace * own_s
    return max(returns_s - leaves_s, 0.0) if trips.days[day].is_settled else float(crew.pace * all_work_s)


@compiled
def _change(trips: Trips, day: int, number: int, cluster: int, after: int, sign: int, is_made: bool) -> float:
    """What it costs to add a visit after a node (``sign`` 1), or to have taken it from there (−1).

    Until a day is settled, a trip may hold more than a truck: the rest costs its share of further trips to the tip.
    """
    prices, trip, own = trips.days[day], trips.trips[day, number], trips.clusters[cluster]
    segment = trips.segments[day, trip.segment]
    crew = trips.crews[day, segment.crew]
    metres, seconds = _detour(trips, day, cluster, after)
    if segment.size == 0 or segment.size + sign == 0:
        metres += segment.empty_m
        seconds += segment.empty_s
    metres *= sign
    seconds *= sign
    # Until the day is settled, a trip stands for all the loads of its segment.
    hours = trips.wrong_hours[cluster, number] if prices.is_settled else trips.wrong_segment[cluster, trip.segment]
    cost = sign * hours if day == 0 else 0.0

    size = trip.size + sign
    litres = trip.litres + sign * trips.loads[cluster, day, 0]
    kg = trip.kg + sign * trips.loads[cluster, day, 1]
    haul_m = trip.haul_m + sign * own.haul_m
    haul_s = trip.haul_s + sign * own.haul_s
    room = trip.room if prices.is_settled else 1.0
    if max(litres, trip.litres) > room * crew.litres or max(kg, trip.kg) > room * crew.kg:
        if prices.is_settled:
            cost += sign * NOWHERE
        else:
            before, then = _overload(crew, trip.litres, trip.kg), _overload(crew, litres, kg)
            metres += then * haul_m / max(size, 1) - before * trip.haul_m / max(trip.size, 1)
            seconds += then * haul_s / max(size, 1) - before * trip.haul_s / max(trip.size, 1)

    work_s = segment.work_s + seconds
    paid_s = _paid_s(trips, day, trip.segment, segment.size + sign, work_s)
    all_paid_s = prices.paid_s + paid_s - crew.paid_s
    cost += prices.per_m * metres
    cost += lateness_cost(prices, segment, work_s) - lateness_cost(prices, segment, segment.work_s)
    cost += crew_cost(prices, crew, paid_s) - crew_cost(prices, crew, crew.paid_s)
    cost += unevenness_cost(prices, all_paid_s) - unevenness_cost(prices, prices.paid_s)
    if is_made:
        trip.size, trip.fraction = size, own.fraction
        trip.litres, trip.kg = litres, kg
        trip.haul_m, trip.haul_s = haul_m, haul_s
        segment.size, segment.work_s = segment.size + sign, work_s
        crew.paid_s, prices.paid_s = paid_s, all_paid_s
    return float(cost)


@compiled
def add(trips: Trips, day: int, cluster: int, after: int) -> float:
    """Gives what that costs."""
    trip = trips.stops[day, after].trip
    cost = _change(trips, day, trip, cluster, after, 1, True)
    _join(trips, day, cluster, trips.stops[day, after].next)
    _join(trips, day, after, cluster)
    trips.stops[day, cluster].trip = trip
    trips.visits[cluster] |= 1 << day
    return cost


@compiled
def remove(trips: Trips, day: int, cluster: int) -> float:
    """Gives what that saves. The stop keeps its ``previous``, after which it can be put back."""
    stop = trips.stops[day, cluster]
    _join(trips, day, stop.previous, stop.next)
    cost = _change(trips, day, stop.trip, cluster, stop.previous, -1, True)
    stop.trip = ABSENT
    trips.visits[cluster] &= ~(1 << day)
    return -cost


@compiled
def may_take(trips: Trips, day: int, number: int, cluster: int) -> bool:
    """Whether a trip's crew is on duty and can empty the cluster, and the trip carries no other fraction."""
    trip = trips.trips[day, number]
    crew = trips.segments[day, trip.segment].crew
    is_same_waste = trip.size == 0 or trip.fraction == trips.clusters[cluster].fraction
    return bool(is_same_waste and trips.can_empty[cluster, crew] and trips.crews[day, crew].is_on_duty)


@compiled
def _try(trips: Trips, day: int, cluster: int, node: int) -> None:
    """On the better side of a node."""
    place, stop = trips.places[day], trips.stops[day, node]
    behind_m, ahead_m = _detour(trips, day, cluster, stop.previous)[0], _detour(trips, day, cluster, node)[0]
    after, detour_m = (stop.previous, behind_m) if behind_m < ahead_m else (node, ahead_m)
    most_m = place.detour_m if stop.trip == place.trip else place.cost / trips.days[day].per_driven_m
    if detour_m < most_m and may_take(trips, day, stop.trip, cluster):
        cost = _change(trips, day, stop.trip, cluster, after, 1, False)
        if cost < place.cost:
            place.cost, place.after = cost, after
            place.trip, place.detour_m = stop.trip, detour_m


@compiled
def _try_ends(trips: Trips, day: int, cluster: int) -> None:
    """Of empty trips only a segment's first is tried, and of idle twins only the first crew."""
    count = trips.segments.shape[1]
    first = int(np.random.random() * count) if count > _SEGMENTS_TRIED else 0
    for step in range(count):
        if step >= _SEGMENTS_TRIED and trips.places[day].trip != ABSENT:
            break
        rank = (first + step) % count
        segment = trips.segments[day, rank]
        crew = trips.crews[day, segment.crew]
        if crew.paid_s == 0 and crew.twin != segment.crew and trips.crews[day, crew.twin].paid_s == 0:
            continue
        has_empty = False
        for number in range(segment.first_trip, segment.end_trip):
            is_empty = trips.trips[day, number].size == 0
            if not (is_empty and has_empty):
                _try(trips, day, cluster, len(trips.visits) + number)
            has_empty |= is_empty


@compiled
def find_places(trips: Trips, cluster: int, first: int, end: int) -> None:
    """The cheapest place for a visit on each of these days, on none of which the cluster has one."""
    for day in range(first, end):
        place = trips.places[day]
        place.cost, place.trip, place.tried = NOWHERE / 2, ABSENT, 0
    wanted = (1 << end) - (1 << first)
    for rank in range(trips.nearest.shape[1]):
        other = trips.nearest[cluster, rank]
        shared = trips.visits[other] & wanted
        if shared:
            for day in range(first, end):
                if shared >> day & 1:
                    _try(trips, day, cluster, other)
                    trips.places[day].tried += 1
                    if trips.places[day].tried >= _NEIGHBOURS_TRIED and trips.places[day].trip != ABSENT:
                        wanted &= ~(1 << day)
            if not wanted:
                break
    for day in range(first, end):
        prices = trips.days[day]
        if trips.places[day].cost > _FAR_M * prices.per_driven_m + trips.clusters[cluster].service_s * prices.per_s:
            _try_ends(trips, day, cluster)
        if trips.places[day].trip == ABSENT:
            trips.places[day].cost = np.inf
