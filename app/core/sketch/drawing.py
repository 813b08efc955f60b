"""From a policy's costs of waiting to a sketch of the coming days, and from that to today's crews and prizes."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date

import numpy as np

from app.core.city import City
from app.core.morning import Morning, Selection, Sketch, Trip
from app.core.routing.budget import Account, Budget
from app.core.sketch.annealing import Search, anneal, appraise
from app.core.sketch.building import Segment, empty_trips, segments_of
from app.core.sketch.parameters import PARAMS
from app.core.sketch.trips import ABSENT, Trips, add, may_take, remove
from app.core.units import HOUR_S, Floats

_COOLING_STEPS, _LONGEST_STEP = 40, 500
_MOST_OTHERS = 500
_REQUIRED, _BARRED = 1e4, 1e8
"""In euros: more than any trip, and more than any risk."""


def _stops_of(trips: Trips, day: int, segment: int) -> Iterator[list[int]]:
    """The clusters of each trip that a segment makes."""
    onward, own = trips.stops["next"][day], trips.segments[day, segment]
    for home in range(len(trips.visits) + own["first_trip"], len(trips.visits) + own["end_trip"]):
        clusters, node = [], int(onward[home])
        while node != home:
            clusters.append(node)
            node = int(onward[node])
        if clusters:
            yield clusters


def _enter(trips: Trips, day: int, segment: int, clusters: Iterable[int]) -> None:
    """Appends them to a segment. It begins a new trip for another fraction and, on a settled day, for a full truck."""
    own = trips.segments[day, segment]
    crew = trips.crews[day, own["crew"]]
    is_settled = trips.days[day]["is_settled"]
    for cluster in clusters:
        litres, kg = trips.loads[cluster, day]
        for number in range(own["first_trip"], own["end_trip"]):
            trip = trips.trips[day, number]
            is_last = number + 1 == own["end_trip"] or trips.trips[day, number + 1]["size"] == 0
            room = trip["room"] if is_settled else np.inf
            fits = trip["litres"] + litres <= room * crew["litres"] and trip["kg"] + kg <= room * crew["kg"]
            if is_last and fits and may_take(trips, day, number, cluster):
                add(trips, day, cluster, int(trips.stops[day, len(trips.visits) + number]["previous"]))
                break


def _warm_start(morning: Morning, trips: Trips, days: tuple[date, ...], segments: list[Segment]) -> bool:
    """Enters what still applies of the earlier sketch, and says whether that was anything."""
    city = morning.city
    segment_of = {(city.vehicles[segment.crew].id, segment.rank): position for position, segment in enumerate(segments)}
    for earlier in morning.sketch:
        if earlier.day in days and (segment := segment_of.get((earlier.vehicle_id, earlier.rank))) is not None:
            day = days.index(earlier.day)
            clusters = (city.index[name] for name in earlier.cluster_ids if name in city.index)
            _enter(trips, day, segment, (k for k in clusters if trips.stops[day, k]["trip"] == ABSENT))
    return bool(trips.visits.any())


def _choose_crews(trips: Trips) -> None:
    """Today's are those that have work by now."""
    trips.days["has_crews"][0] = True
    trips.days["per_crew"][0] *= PARAMS.chosen_crew_share
    trips.crews["is_on_duty"][0] = trips.crews["paid_s"][0] > 0


def _settle(trips: Trips) -> None:
    """Cuts today's trips into loads."""
    segments = [
        [k for trip in _stops_of(trips, 0, segment) for k in trip] for segment in range(trips.segments.shape[1])
    ]
    for cluster in (cluster for clusters in segments for cluster in clusters):
        remove(trips, 0, cluster)
    trips.days["is_settled"][0] = True
    for segment, clusters in enumerate(segments):
        _enter(trips, 0, segment, clusters)


def _take_stock(trips: Trips, level_s: float) -> None:
    """Sets the bounds of a level day, and each crew's fair share of today's work among those that can share it."""
    today, is_worked = trips.crews[0], trips.crews["is_on_duty"].any(axis=1)
    mean_s = trips.days["paid_s"].sum() / max(is_worked.sum(), 1)
    trips.days["least_s"], trips.days["most_s"] = mean_s - level_s, max(mean_s, level_s) + level_s
    able = trips.can_empty[trips.visits & 1 > 0] & (today["paid_s"] > 0)
    trades = able.T.astype(np.float32) @ able > 0
    today["fair_s"] = today["shift_s"] * (trades @ today["paid_s"]) / np.maximum(trades @ today["shift_s"], 1)


def _cool(trips: Trips, search: Search, level_s: float, budget: Budget, account: Account, is_warm_start: bool) -> None:
    """The temperature falls by equal ratios, with the moves made or with the time, whichever is further on."""
    count = len(trips.visits)
    effort = 1 if is_warm_start else PARAMS.cold_start_factor
    first = effort * PARAMS.first_temperature_m * float(trips.days["per_driven_m"][0])
    cooling = PARAMS.last_temperature_m / (effort * PARAMS.first_temperature_m)
    least = PARAMS.least_moves * count
    moves = PARAMS.most_moves * count
    if budget.iterations:
        each = PARAMS.moves_per_iteration * min(budget.iterations / PARAMS.full_iterations, 1)
        moves = max(min(round(effort * each * budget.iterations * count), moves), effort * least)
    step = int(min(least // _COOLING_STEPS + 1, _LONGEST_STEP))
    per_late_s = float(trips.days["per_late_s"][0])
    _take_stock(trips, level_s)
    anneal(trips, search, count, 0.0, 1.0, 0)
    made = 0
    while (done := max(made / moves, 0 if budget.iterations else min(account.spent, made / least))) < 1:
        if done >= PARAMS.choosing and not trips.days["has_crews"][0]:
            _choose_crews(trips)
        if done >= PARAMS.settling and not trips.days["is_settled"][0]:
            _settle(trips)
        settled = max(done - PARAMS.settling, 0) / (1 - PARAMS.settling)
        trips.days["per_late_s"][0] = per_late_s * PARAMS.strictness**settled
        _take_stock(trips, level_s)
        haste = PARAMS.haste[done >= PARAMS.settling]
        anneal(trips, search, step, first * cooling**done, haste, (budget.seed + made) % 2**32)
        made += step
    anneal(trips, search, count, 0.0, 1.0, 0)


def _first_twins(trips: Trips, day: int) -> list[int]:
    """For each crew, the one that takes its trips: among twins, the first in the register go out."""
    crews, takers = trips.crews[day], list(range(trips.crews.shape[1]))
    families: dict[int, list[int]] = {}
    for crew, twin in enumerate(crews["twin"].tolist()):
        families[crew] = families.get(twin, [])
        families[crew].append(crew)
    for family in families.values():
        for taker, crew in zip(family, sorted(family, key=lambda crew: crews["paid_s"][crew] == 0), strict=True):
            takers[crew] = taker
    return takers


def _read(city: City, trips: Trips, days: tuple[date, ...], segments: list[Segment]) -> Iterator[Trip]:
    for day, when in enumerate(days):
        takers = _first_twins(trips, day)
        for position, segment in enumerate(segments):
            for clusters in _stops_of(trips, day, position):
                names = tuple(city.clusters[cluster].id for cluster in clusters)
                yield Trip(when, city.vehicles[takers[segment.crew]].id, segment.rank, names)


def _prizes_m(trips: Trips, search: Search, least: Floats) -> Floats:
    """What a visit today saves on the sketched days and after them, less the time at the cluster."""
    today, is_today = trips.days[0], trips.visits & 1 > 0
    appraise(trips, search, worth := np.empty(len(trips.visits)))
    excess = 2 * today["per_uneven_s2"] * max(today["paid_s"] - today["most_s"], 0)
    per_crew_s = today["per_crew"] / trips.crews["shift_s"].mean()
    worth -= (today["per_s"] + (per_crew_s + excess) * ~is_today) * trips.clusters["service_s"]
    worth += PARAMS.keep_m * today["per_driven_m"] * np.where(is_today, 1, -1)
    # The router gets only the best of the other clusters to choose from: it seldom takes one, and each slows it.
    margins = np.sort((worth - least)[~is_today])[::-1]
    cut = margins[_MOST_OTHERS:].max(initial=0)
    return np.where(is_today | (worth - least > cut), worth.clip(0, _REQUIRED), 0) / float(today["per_driven_m"])


def draw(morning: Morning, selection: Selection, budget: Budget, leave_at: int | None) -> tuple[Selection, Sketch]:
    """The selection with the sketch's prizes, and with the crews that go out and when each should leave and be home."""
    city, ahead, segments = morning.city, selection.ahead, list(segments_of(morning.city, morning.day))
    assert ahead is not None
    if not segments:
        return selection, ()
    account, cycles = Account(Budget(budget.seconds), 0), ahead.cycles.copy()
    cycles[ahead.is_barred & ~selection.is_required, 0, 0] += _BARRED
    cycles[selection.is_required, 0, 1:] += _REQUIRED
    trips, search = empty_trips(morning, ahead, segments, leave_at), Search.of(cycles, ahead.weights)
    _cool(trips, search, ahead.level_s, budget, account, _warm_start(morning, trips, ahead.days, segments))

    today, takers = trips.segments[0], _first_twins(trips, 0)
    starts = np.array([max(segment.start, leave_at or 0) for segment in segments])
    ends = starts + today["pace"] * today["work_s"]
    leaves_at: dict[str, int] = {}
    home_by: dict[str, int] = {}
    for segment in np.flatnonzero(today["size"]).tolist():
        name = city.vehicles[takers[segments[segment].crew]].id
        leaves_at.setdefault(name, int(starts[segment]))
        home_by[name] = int(ends[segment] + PARAMS.slack_s)
    not_before, trip = selection.not_before, trips.stops["trip"][0, : city.num_clusters]
    if not_before is not None:  # No crew waits for a cluster's best hour: it only goes there late in its segment.
        last_end = ends[today["size"] > 0].max(initial=-np.inf)
        not_before = np.minimum(
            not_before, np.where(trip == ABSENT, last_end, ends[trips.trips["segment"][0, trip]]) - HOUR_S
        )
    prize_m = np.where(selection.is_required, selection.prize_m, _prizes_m(trips, search, ahead.least))
    load_share = np.where(trip == ABSENT, 1, (1 - ahead.growth / 2) / trips.trips["room"][0, trip])
    drawn = replace(
        selection, prize_m=prize_m, not_before=not_before, leaves_at=leaves_at, home_by=home_by, load_share=load_share
    )
    return drawn, tuple(_read(city, trips, ahead.days, segments))
