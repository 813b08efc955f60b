"""Ruin and recreate over several days: some neighbours lose their visits, and each then chooses its days anew.

A worse outcome is kept with the probability exp(−loss / temperature). The strings of stops follow Christiaens and
Vanden Berghe (2020), and the choice of days is a shortest path, as is usual in inventory routing.
"""

import numpy as np

from app.core.multiday.compiling import compiled, entry
from app.core.multiday.params import PARAMS
from app.core.multiday.solution import ABSENT, Solution
from app.core.multiday.trips import add, draw, find_places, may_take, remove
from app.core.units import Floats


@compiled
def _begin(solution: Solution, first: int, end: int) -> None:
    """A move on these days."""
    move = solution.move[0]
    move.first = max(first, 0)
    move.end = min(end, len(solution.days))
    move.num_taken = move.num_changes = 0


@compiled
def _change(solution: Solution, day: int, cluster: int, after: int) -> float:
    """Adds a visit after a node, or removes it if that is ``ABSENT``, so that it can be undone. Gives the cost."""
    change = solution.changes[solution.move[0].num_changes]
    solution.move[0].num_changes += 1
    change.day = day
    change.cluster = cluster
    change.after = solution.stops[day, cluster].previous if after == ABSENT else ABSENT
    return remove(solution, day, cluster) if after == ABSENT else add(solution, day, cluster, after)


@compiled
def _undo(solution: Solution) -> None:
    for row in range(solution.move[0].num_changes - 1, -1, -1):
        change = solution.changes[row]
        if change.after == ABSENT:
            remove(solution, change.day, change.cluster)
        else:
            add(solution, change.day, change.cluster, change.after)


@compiled
def _take(solution: Solution, cluster: int) -> None:
    move = solution.move[0]
    for position in range(move.num_taken):
        if solution.taken[position] == cluster:
            return
    if move.num_taken < len(solution.taken):
        solution.taken[move.num_taken] = cluster
        move.num_taken += 1


@compiled
def _length() -> int:
    """Mostly a few, and now and then a whole trip or village."""
    return 1 + int(PARAMS.string_length * (1 / np.sqrt(1 - np.random.random()) - 1))


@compiled
def _take_near(solution: Solution, day: int) -> None:
    """Around a random cluster: a string from the day's nearest trip, and half of the time the nearest clusters."""
    count = len(solution.visits)
    centre = node = draw(count)
    if draw(2):
        _take(solution, centre)
        for rank in range(min(_length() - 1, solution.nearest.shape[1])):
            _take(solution, solution.nearest[centre, rank])
    for rank in range(solution.nearest.shape[1]):
        if solution.stops[day, node].trip != ABSENT:
            break
        node = solution.nearest[centre, rank]
    if solution.stops[day, node].trip == ABSENT:
        return
    size = solution.trips[day, solution.stops[day, node].trip].size
    is_whole = not solution.days[day].has_crews and np.random.random() < PARAMS.whole_trip_share
    length = size + 1 if is_whole else min(_length(), size)
    for _ in range(draw(length)):
        node = solution.stops[day, node].previous
    for _ in range(length):
        if node < count:
            _take(solution, node)
        node = solution.stops[day, node].next


@compiled
def _around(solution: Solution, cluster: int, first: int, end: int) -> tuple[int, int]:
    """The row of a cluster's cycle that is running on the first of these days, and its next visit after them."""
    row = 0
    ends = len(solution.days)
    for day in range(len(solution.days)):
        if solution.visits[cluster] >> day & 1:
            row = day + 1 if day < first else row
            ends = min(ends, day) if day >= end else ends
    return row, ends


@compiled
def _waiting(solution: Solution, cluster: int) -> float:
    """The cost of all a cluster's cycles."""
    row = 0
    total = 0.0
    for day in range(len(solution.days)):
        if solution.visits[cluster] >> day & 1:
            total += solution.cycles[cluster, row, day]
            row = day + 1
    return float(total + solution.cycles[cluster, row, len(solution.days)])


@compiled
def _best_days(solution: Solution, cluster: int) -> None:
    """to go(s) = min over d ≥ s of cycle(s, d) + place(d) + to go(d + 1), or no more visits in the move's days."""
    move = solution.move[0]
    running, ends = _around(solution, cluster, move.first, move.end)
    for start in range(move.end, move.first - 1, -1):
        row = start if start > move.first else running
        best = solution.places[start]
        best.to_go = solution.cycles[cluster, row, ends]
        best.next_day = move.end
        for day in range(start, move.end):
            cost = solution.cycles[cluster, row, day] + solution.places[day].cost + solution.places[day + 1].to_go
            if cost < best.to_go:
                best.to_go = cost
                best.next_day = day


@compiled
def _any_trip(solution: Solution, day: int, is_empty: bool) -> int:
    """Of a random segment on duty: its first empty trip, or one in use. ``ABSENT`` if a few segments have none."""
    for _ in range(PARAMS.places_tried):
        segment = solution.segments[day, draw(solution.segments.shape[1])]
        count = segment.end_trip - segment.first_trip
        first = 0 if is_empty else draw(count)
        for rank in range(count):
            trip = segment.first_trip + (first + rank) % count
            if (solution.trips[day, trip].size == 0) == is_empty and solution.crews[day, segment.crew].is_on_duty:
                return int(trip)
    return ABSENT


@compiled
def _ruin(solution: Solution) -> float:
    move = solution.move[0]
    cost = 0.0
    for position in range(move.num_taken):
        cluster = solution.taken[position]
        cost -= _waiting(solution, cluster)
        for day in range(move.first, move.end):
            if solution.visits[cluster] >> day & 1:
                cost += _change(solution, day, cluster, ABSENT)
    return cost


@compiled
def _recreate(solution: Solution, worth: Floats) -> float:
    """The taken clusters choose their days, in a random order. At times the first may begin a trip for nothing."""
    move = solution.move[0]
    cost = 0.0
    for left in range(move.num_taken, 0, -1):
        position = draw(left)
        cluster = solution.taken[position]
        solution.taken[position] = solution.taken[left - 1]
        find_places(solution, cluster)
        if left == move.num_taken > 1 and np.random.random() < PARAMS.new_trip_share:
            _offer_a_trip(solution, cluster, move.first + draw(move.end - move.first))
        _best_days(solution, cluster)
        if len(worth):
            worth[cluster] = _worth(solution, cluster)
        day = solution.places[move.first].next_day
        while day < move.end:
            cost += _change(solution, day, cluster, solution.places[day].after)
            day = solution.places[day + 1].next_day
        cost += _waiting(solution, cluster)
    return cost


@compiled
def _offer_a_trip(solution: Solution, cluster: int, day: int) -> None:
    trip = _any_trip(solution, day, True)
    if trip != ABSENT and may_take(solution, day, trip, cluster):
        solution.places[day].cost = 0.0
        solution.places[day].after = len(solution.visits) + trip


@compiled
def _worth(solution: Solution, cluster: int) -> float:
    """After ``_best_days`` on all days: the cost of the best days without today, less that of those after today."""
    skipped = solution.cycles[cluster, 0, len(solution.days)]
    for day in range(1, len(solution.days)):
        later = solution.places[day].cost + solution.places[day + 1].to_go
        skipped = min(skipped, solution.cycles[cluster, 0, day] + later)
    return float(skipped - solution.cycles[cluster, 0, 0] - solution.places[1].to_go)


@compiled
def _swap_trips(solution: Solution, day: int) -> float:
    """Two trips change places, of which one may be empty. Either may be reversed. So crews can trade whole loads."""
    trips = _any_trip(solution, day, False), _any_trip(solution, day, draw(2) == 0)
    sizes = solution.trips[day, trips[0]].size, solution.trips[day, trips[1]].size
    if ABSENT in trips or trips[0] == trips[1] or 2 * sum(sizes) > len(solution.changes):
        return 0.0
    cost = 0.0
    for trip in trips:
        while solution.trips[day, trip].size:
            cost += _change(solution, day, solution.stops[day, len(solution.visits) + trip].next, ABSENT)
    for side in range(2):
        trip = trips[1 - side]
        after = len(solution.visits) + trip
        is_reversed = draw(2) == 0
        for rank in range(sizes[side]):
            cluster = solution.changes[side * sizes[0] + rank].cluster
            if not may_take(solution, day, trip, cluster):
                return np.inf
            cost += _change(solution, day, cluster, after)
            after = after if is_reversed else cluster
    return cost


@entry
def anneal(solution: Solution, moves: int, temperature: float, seed: int, worth: Floats) -> None:
    """Makes so many moves.

    Given room for each cluster's ``worth``, the clusters choose alone and in turn instead. Each notes the later cost
    that a visit today saves, while all others keep their days.
    """
    np.random.seed(seed)
    is_alone = len(worth) > 0
    for move in range(moves):
        day = int(len(solution.days) * np.random.random() ** PARAMS.haste)
        reach = len(solution.days) if is_alone else draw(PARAMS.reach + 1)
        _begin(solution, day - reach, day + reach + 1)
        loss = 0.0
        if is_alone:
            _take(solution, move)
        elif np.random.random() < PARAMS.swap_share:
            loss = _swap_trips(solution, day)
        else:
            _take_near(solution, day)
        loss += _ruin(solution) + _recreate(solution, worth)
        if loss > -temperature * np.log(1 - np.random.random()):
            _undo(solution)
