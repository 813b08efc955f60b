"""Ruin and recreate over several days: some neighbours lose their visits, and each then chooses its days anew.

The cost is Σ weight × (driving + crews + lateness) over the days, plus each cluster's ``cycles`` from one visit to
the next. A worse outcome is kept with the probability exp(−loss / temperature). The strings follow Christiaens and
Vanden Berghe (2020), and the choice of days is a shortest path, as is usual in inventory routing.
"""

from typing import NamedTuple

import numpy as np

from app.core.sketch.crews import compiled
from app.core.sketch.trips import ABSENT, Trips, add, find_places, may_take, remove
from app.core.units import Floats, Ints

_STRING = 7
"""The most stops in a usual string. One in ten may be three times as long, and one in a hundred a whole trip."""
_MOST_TAKEN = 400
_MOST_NEIGHBOURS = 40
"""Now and then up to so many all choose anew, so that a village can change its day."""
_MOST_REACH = 3
"""Days on either side of the ruined one, within which visits may move."""
_LEAST_WORTH_M = 50
_SEGMENTS_TRIED = 6
_SWAP_EVERY = 25


class Search(NamedTuple):
    cycles: Floats
    weights: Floats
    taken: Ints
    """The clusters that are to choose, from position 1 on. Position 0 is their number."""
    changes: Ints
    """Rows of day, cluster and the node that it came after, or ``ABSENT`` if it was added. Row 0 holds their number."""
    to_go: Floats
    next_day: Ints
    """These two are by the first day that a visit could be on, as ``_best_days`` left them."""

    @classmethod
    def of(cls, cycles: Floats, weights: Floats) -> "Search":
        count = len(weights)
        taken, changes = np.zeros(_MOST_TAKEN + 1, np.int64), np.zeros((2 * count * _MOST_TAKEN + 1, 3), np.int64)
        return cls(cycles, weights, taken, changes, np.zeros(count + 1), np.zeros(count + 1, np.int64))


@compiled
def _draw(count: int) -> int:
    return int(np.random.random() * count)


@compiled
def _around(days: int, first: int, end: int, count: int) -> tuple[int, int]:
    """The row of the cycle that is running on the first of these days, and the day of the next visit after them."""
    row, ends = 0, count
    for day in range(count):
        if days >> day & 1:
            row, ends = day + 1 if day < first else row, min(ends, day) if day >= end else ends
    return row, ends


@compiled
def _own_cost(trips: Trips, search: Search, cluster: int) -> float:
    row, total, count = 0, 0.0, len(search.weights)
    for day in range(count):
        if trips.visits[cluster] >> day & 1:
            row, total = day + 1, total + search.cycles[cluster, row, day]
    return float(total + search.cycles[cluster, row, count])


@compiled
def _best_days(trips: Trips, search: Search, cluster: int, first: int, end: int) -> None:
    """to go(s) = min over d ≥ s of cycle(s, d) + weight × place(d) + to go(d + 1), or no more visits in these days."""
    running, ends = _around(trips.visits[cluster], first, end, len(search.weights))
    for start in range(end, first - 1, -1):
        row = start if start > first else running
        search.to_go[start], search.next_day[start] = search.cycles[cluster, row, ends], end
        for day in range(start, end):
            visit = search.weights[day] * trips.places[day].cost + search.to_go[day + 1]
            cost = search.cycles[cluster, row, day] + visit
            if cost < search.to_go[start]:
                search.to_go[start], search.next_day[start] = cost, day


@compiled
def _take(search: Search, cluster: int) -> None:
    for position in range(1, search.taken[0] + 1):
        if search.taken[position] == cluster:
            return
    if search.taken[0] < _MOST_TAKEN:
        search.taken[0] += 1
        search.taken[search.taken[0]] = cluster


@compiled
def _take_string(trips: Trips, search: Search, day: int, node: int) -> None:
    """Stops that follow each other, with this one among them."""
    count, chance = len(trips.visits), np.random.random()
    length = 1 + _draw(_STRING if chance < 0.9 else 3 * _STRING) if chance < 0.99 else _MOST_TAKEN // 6
    for _ in range(_draw(length)):
        if trips.stops[day, node].previous < count:
            node = trips.stops[day, node].previous
    for _ in range(length):
        if node < count:
            _take(search, node)
            node = trips.stops[day, node].next


@compiled
def _take_strings(trips: Trips, search: Search, centre: int, day: int) -> None:
    """From the day's trip that passes nearest, and half of the time from the next nearest too."""
    done = ABSENT
    for rank in range(-1, trips.nearest.shape[1]):
        node = trips.nearest[centre, rank] if rank >= 0 else centre
        trip = trips.stops[day, node].trip
        if trip != ABSENT and trip != done:
            _take_string(trips, search, day, node)
            if done != ABSENT or np.random.random() < 0.5:
                return
            done = trip


@compiled
def _take_bystanders(trips: Trips, search: Search, centre: int, day: int, first: int, end: int) -> None:
    """Neighbours without a visit on that day, but with one that could move there, or with a use for one more."""
    left, least = 1 + _draw(2 * _STRING), _LEAST_WORTH_M * trips.days[day].per_driven_m
    for rank in range(-1, min(trips.nearest.shape[1], _MOST_NEIGHBOURS)):
        cluster = trips.nearest[centre, rank] if rank >= 0 else centre
        if left and not trips.visits[cluster] >> day & 1:
            row, ends = _around(trips.visits[cluster], day, day + 1, len(search.weights))
            split = search.cycles[cluster, row, day] + search.cycles[cluster, day + 1, ends]
            if ends < end or row > first or search.cycles[cluster, row, ends] - split > least:
                _take(search, cluster)
                left -= 1


@compiled
def _note(search: Search, day: int, cluster: int, after: int) -> None:
    row = search.changes[0, 0] = search.changes[0, 0] + 1
    search.changes[row, 0], search.changes[row, 1], search.changes[row, 2] = day, cluster, after


@compiled
def _ruin(trips: Trips, search: Search, first: int, end: int) -> float:
    saved = 0.0
    for position in range(1, search.taken[0] + 1):
        cluster = search.taken[position]
        saved += _own_cost(trips, search, cluster)
        for day in range(first, end):
            if trips.visits[cluster] >> day & 1:
                _note(search, day, cluster, trips.stops[day, cluster].previous)
                saved += search.weights[day] * remove(trips, day, cluster)
    return saved


@compiled
def _any_trip(trips: Trips, day: int, is_empty: bool) -> int:
    """One of a random segment: its first empty one, or one in use. ``ABSENT`` if a few segments have none."""
    for _ in range(_SEGMENTS_TRIED):
        segment = trips.segments[day, _draw(trips.segments.shape[1])]
        count = segment.end_trip - segment.first_trip
        shift = 0 if is_empty else _draw(count)
        for rank in range(count):
            trip = segment.first_trip + (rank + shift) % count
            if (trips.trips[day, trip].size == 0) == is_empty and trips.crews[day, segment.crew].is_on_duty:
                return int(trip)
    return ABSENT


@compiled
def _take_trip(trips: Trips, search: Search, day: int, trip: int) -> float:
    """Removes its stops, which it lists in ``taken``, and gives what that saves."""
    home, saved = len(trips.visits) + trip, 0.0
    for _ in range(min(trips.trips[day, trip].size, _MOST_TAKEN // 2)):
        cluster = trips.stops[day, home].next
        search.taken[0] += 1
        search.taken[search.taken[0]] = cluster
        _note(search, day, cluster, home)
        saved += remove(trips, day, cluster)
    return saved


@compiled
def _fill_trip(trips: Trips, search: Search, day: int, trip: int, first: int, end: int) -> float:
    """With those positions of ``taken``, forwards or backwards. Gives what that costs."""
    after, cost, is_reversed = len(trips.visits) + trip, 0.0, np.random.random() < 0.5
    for position in range(first, end):
        cluster = search.taken[position]
        if not may_take(trips, day, trip, cluster):
            return np.inf
        _note(search, day, cluster, ABSENT)
        cost += add(trips, day, cluster, after)
        after = after if is_reversed else cluster
    return cost


@compiled
def _swap_trips(trips: Trips, search: Search, day: int) -> float:
    """Two trips change places, of which one may be empty. So crews can trade whole loads. Gives the loss."""
    one, other = _any_trip(trips, day, False), _any_trip(trips, day, np.random.random() < 0.5)
    if one == ABSENT or other == ABSENT:
        return 0.0
    saved = _take_trip(trips, search, day, one)
    middle = search.taken[0] + 1
    saved += _take_trip(trips, search, day, other)
    cost = _fill_trip(trips, search, day, other, 1, middle)
    cost += _fill_trip(trips, search, day, one, middle, search.taken[0] + 1)
    return float(search.weights[day] * (cost - saved))


@compiled
def _recreate(trips: Trips, search: Search, first: int, end: int, chance: float) -> float:
    """In a random order. No cluster would go first to a day without a trip nearby. So by ``chance`` the first visit on
    some day is let off part of a round trip, or begins a trip for nothing."""
    cost, lured = 0.0, first + _draw(end - first)
    lure = -1.0 if chance < 0.4 else 0.0
    begins_trip = chance > 0.85 and search.taken[0] > _STRING
    for left in range(search.taken[0], 0, -1):
        position = 1 + _draw(left)
        cluster, search.taken[position] = search.taken[position], search.taken[left]
        find_places(trips, cluster, first, end)
        place = trips.places[lured]
        if lure < 0:
            lure = min(place.cost, 1e4) * 2 * np.random.random()
        place.cost = max(place.cost - lure, 0.0)
        trip = _any_trip(trips, lured, True) if begins_trip else ABSENT
        if trip != ABSENT and may_take(trips, lured, trip, cluster):
            place.cost, place.after = 0.0, len(trips.visits) + trip
        begins_trip = False
        _best_days(trips, search, cluster, first, end)
        day = search.next_day[first]
        while day < end:
            _note(search, day, cluster, ABSENT)
            cost += search.weights[day] * add(trips, day, cluster, trips.places[day].after)
            lure, day = lure * (day != lured), search.next_day[day + 1]
        cost += _own_cost(trips, search, cluster)
    return cost


@compiled
def _undo(trips: Trips, search: Search) -> None:
    for row in range(search.changes[0, 0], 0, -1):
        day, cluster, after = search.changes[row, 0], search.changes[row, 1], search.changes[row, 2]
        if after == ABSENT:
            remove(trips, day, cluster)
        else:
            add(trips, day, cluster, after)


@compiled
def _take_around(trips: Trips, search: Search, day: int, first: int, end: int) -> None:
    """Strings near a random cluster, and at times its neighbours."""
    count = len(trips.visits)
    centre = _draw(count)
    for _ in range(3):  # Rather near the day's trips, but anywhere at times.
        centre = centre if trips.visits[centre] >> day & 1 else _draw(count)
    _take_strings(trips, search, centre, day)
    if np.random.random() < 0.3:
        _take_strings(trips, search, centre, first + _draw(end - first))
    if np.random.random() < 0.03:
        for rank in range(min(_draw(_MOST_NEIGHBOURS), trips.nearest.shape[1])):
            _take(search, trips.nearest[centre, rank])
    if np.random.random() < 0.5:
        _take_bystanders(trips, search, centre, day, first, end)


@compiled
def anneal(trips: Trips, search: Search, moves: int, temperature: float, haste: float, seed: int) -> float:
    """Makes so many moves, and gives the change in cost. At a temperature of 0, each cluster in turn chooses alone.

    The more ``haste`` exceeds 1, the more of the moves go to the first days.
    """
    np.random.seed(seed)
    count, num_days, change = len(trips.visits), len(search.weights), 0.0
    for move in range(moves):
        search.taken[0] = search.changes[0, 0] = 0
        day = int(num_days * np.random.random() ** haste)
        if temperature and move % _SWAP_EVERY == 1:
            loss = _swap_trips(trips, search, day)
        else:
            first, end, chance = 0, num_days, 0.5
            if temperature == 0 or move % 20 == 0:
                _take(search, _draw(count) if temperature else move % count)
            else:
                reach, chance = _draw(_MOST_REACH + 1), np.random.random()
                first, end = max(day - reach, 0), min(day + reach + 1, num_days)
                _take_around(trips, search, day, first, end)
            saved = _ruin(trips, search, first, end)
            loss = _recreate(trips, search, first, end, chance) - saved
        if loss <= -temperature * np.log(1 - np.random.random()):
            change += loss
        else:
            _undo(trips, search)
    return change


@compiled
def appraise(trips: Trips, search: Search, worth: Floats) -> None:
    """Gives each cluster the later cost that a visit today saves, while all other clusters keep their days."""
    first, end = len(search.weights) * 0, len(search.weights)  # For a plain 0, Numba would compile all again.
    for cluster in range(len(trips.visits)):
        search.taken[0], search.taken[1], search.changes[0, 0] = 1, cluster, 0
        _ruin(trips, search, first, end)
        find_places(trips, cluster, first, end)
        trips.places[0].cost = np.inf
        _best_days(trips, search, cluster, first, end)
        worth[cluster] = search.to_go[0] - search.cycles[cluster, 0, 0] - search.to_go[1]
        _undo(trips, search)
