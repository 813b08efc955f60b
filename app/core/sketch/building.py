"""From a morning to the arrays of a sketch without any visits."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from app.core.city import City, Vehicle
from app.core.morning import Ahead, Morning
from app.core.routing.loads import limits
from app.core.sketch.crews import CREW, DAY, SEGMENT
from app.core.sketch.parameters import PARAMS
from app.core.sketch.trips import ABSENT, BACK, CLUSTER, OUT, PLACE, STOP, TRIP, Trips
from app.core.travel import Travel
from app.core.units import UNREACHABLE, Floats, Ints, Records

_NEAREST = 150
"""Clusters around each, among which its neighbours of a day are looked for."""
_ROWS = 200
"""Of the town's travel, read at a time. All at once would take gigabytes in a large city."""
_USUAL_LEG_S = 60
_MOST_TRIPS = 16
"""In one segment."""

_LEGS: WeakKeyDictionary[Travel, tuple[bytes, NDArray[np.float32], Ints]] = WeakKeyDictionary()
"""The mornings of a backtest all need the same."""


@dataclass(frozen=True)
class Segment:
    """A vehicle's time from one break at its depot to the next, by today's clock."""

    crew: int
    rank: int
    start: int
    end: int
    free_s: int


def segments_of(city: City, day: date) -> Iterator[Segment]:
    for crew, vehicle in enumerate(city.vehicles):
        start, end = city.hours(vehicle, day)
        breaks = [rest for rest in city.calendar.break_windows(day) if rest.is_due(start, end)]
        cuts = [rest for rest in breaks if rest.is_at_depot]
        starts = [start, *(rest.latest + rest.duration_s for rest in cuts)]
        ends = [*(rest.latest for rest in cuts), end]
        for rank, (opens, closes) in enumerate(zip(starts, ends, strict=True)):
            on_road = (rest for rest in breaks if not rest.is_at_depot and opens <= rest.earliest < closes)
            if (free_s := closes - opens - sum(rest.duration_s for rest in on_road)) > 0:
                yield Segment(crew, rank, opens, closes, free_s)


def _legs(travel: Travel, pools: list[Ints]) -> tuple[NDArray[np.float32], Ints]:
    """``Trips.legs`` and ``Trips.nearest``. A cluster with too few neighbours has itself for the rest."""
    key = b",".join(pool.tobytes() for pool in pools)
    if travel not in _LEGS or _LEGS[travel][0] != key:
        count = sum(map(len, pools))
        legs = np.empty((count, count, 2), np.float32)
        nearest = np.repeat(np.arange(count)[:, None], min(_NEAREST, count), axis=1)
        for pool in pools:
            near = min(_NEAREST, len(pool) - 1)
            for rows in np.array_split(pool, len(pool) // _ROWS + 1):
                metres, seconds = travel.between(rows + 1, np.arange(count) + 1)
                legs[rows, :, 0], legs[rows, :, 1] = metres, seconds
                apart_m = np.where(rows[:, None] == pool, np.inf, metres[:, pool])
                found = np.argpartition(apart_m, near, axis=1)[:, :near]
                order = np.take_along_axis(apart_m, found, 1).argsort(1, kind="stable")
                nearest[rows, :near] = pool[np.take_along_axis(found, order, 1)]
        _LEGS[travel] = key, legs, nearest
    return _LEGS[travel][1:]


def _ends(city: City, travel: Travel, home: int) -> tuple[Floats, Floats]:
    """From this depot: ``Trips.ends`` of a segment's first trip and of its others, and a segment without visits."""

    def table(origins: Ints | list[int], goals: Ints | list[int]) -> Floats:
        return np.stack(travel.between(origins, goals), axis=2).astype(float)

    clusters, tips = np.arange(city.num_clusters), list(city.tips) or [home]
    unloading = np.array([[0, city.unloading_s(city.site_at[tip])] for tip in tips])
    takes = np.array([[city.site_at[tip].takes(name) for tip in tips] for name in city.fractions])
    to_tip = table(clusters + 1, tips) + unloading + UNREACHABLE * ~takes[city.fraction_index, :, None]
    from_tip = table(tips, clusters + 1).swapaxes(0, 1)
    homeward = table(tips, [home])[:, 0] - (0 if city.tips else unloading)  # Unloading at home is free at a break.
    empty = min(table([home], tips)[0] + unloading + homeward, key=lambda way: float(way[0]))

    last, best = (to_tip + homeward)[..., 0].argmin(axis=1), (to_tip + from_tip)[..., 0].argmin(axis=1)
    ends = np.empty((city.num_clusters, 2, 2, 2))
    ends[:, 0, OUT] = table([home], clusters + 1)[0]
    ends[:, 0, BACK] = to_tip[clusters, last] + homeward[last] - empty
    ends[:, 1, OUT] = from_tip[clusters, best]
    ends[:, 1, BACK] = to_tip[clusters, best]
    return ends, empty


def _days(ahead: Ahead) -> Records:
    days, tariff = np.zeros(len(ahead.days), DAY), ahead.tariff
    days["per_m"], days["per_s"], days["per_crew"] = tariff
    days["per_driven_m"] = tariff.per_driven_m
    days["per_late_s"] = tariff.per_driven_m * PARAMS.late_m_per_s
    days["steepness"] = PARAMS.steepness
    days["per_unfair_s2"] = PARAMS.unfairness * tariff.per_s / 3600
    days["per_uneven_s2"] = ahead.per_uneven_s2
    return days


def _crews(city: City, days: tuple[date, ...], segments: list[Segment]) -> Records:
    crews, owners = np.zeros((len(days), len(city.vehicles)), CREW), [segment.crew for segment in segments]
    crews["first_segment"] = np.searchsorted(owners, np.arange(len(city.vehicles)))
    crews["end_segment"] = np.searchsorted(owners, np.arange(len(city.vehicles)), side="right")
    crews["litres"], crews["kg"] = np.transpose([limits(vehicle) for vehicle in city.vehicles])
    crews["shift_s"] = [np.ptp(city.hours(vehicle, days[0])) for vehicle in city.vehicles]
    free_s = np.bincount(owners, [segment.free_s for segment in segments], len(city.vehicles))
    crews["pace"] = crews["shift_s"] / np.maximum(free_s, 1)
    for row, day in zip(crews, days, strict=True):
        last_alike: dict[Vehicle, int] = {}
        for crew, vehicle in enumerate(city.vehicles):
            kind = replace(vehicle, id="", working_days=(), days_out_of_service=())
            row["twin"][crew] = crew
            if vehicle.works_on(day):
                row["is_on_duty"][crew] = True
                row["twin"][crew] = last_alike.get(kind, crew)
                last_alike[kind] = crew
    return crews


def _segments(morning: Morning, segments: list[Segment], num_days: int, leave_at: int | None) -> Records:
    """All but the fields that depend on the trips."""
    city, table = morning.city, np.zeros((num_days, len(segments)), SEGMENT)
    for column, segment in zip(table.T, segments, strict=True):
        opens = city.hours(city.vehicles[segment.crew], morning.day)[0]
        column["crew"], column["free_s"] = segment.crew, segment.free_s
        column["begins_s"], column["pace"] = segment.start - opens, (segment.end - segment.start) / segment.free_s
        if leave_at is not None and leave_at > opens:
            column["begins_s"][0] = max(segment.start - leave_at, 0)
            column["free_s"][0] = np.clip(segment.end - leave_at, 0, segment.free_s)
    return table


def _trip_hours(city: City, ahead: Ahead, segment: Segment) -> Floats:
    """Rows of a start and an end, for each trip that the segment may need: one a load, and one for each fraction."""
    vehicle = city.vehicles[segment.crew]
    is_able = city.can_empty(vehicle)
    truckloads = (ahead.loads[is_able, -1] / limits(vehicle)).max(axis=1)
    work_s = (city.service_s[is_able] + _USUAL_LEG_S + truckloads * ahead.haul_s[is_able]).sum()
    loads = segment.free_s * truckloads.sum() / (work_s + 1)
    count = np.clip(int(1.2 * loads) + len(np.unique(city.fraction_index[is_able])), 1, _MOST_TRIPS)
    shares = np.minimum(np.arange(count + 1) / max(loads, 1), 1)
    edges = segment.start + (segment.end - segment.start) * shares
    last_start = segment.end - (segment.end - segment.start) / max(loads, 1)
    return np.column_stack([np.minimum(edges[:-1], last_start), edges[1:]])


def _wrong_hours(morning: Morning, ahead: Ahead, hours: Floats) -> Floats:
    """Clusters by rows of ``hours``: the least that a visit within them costs for its hour."""
    city = morning.city
    earliest, latest = np.array([city.window(cluster, morning.day) for cluster in range(city.num_clusters)], float).T
    kinds, kind_of = np.unique(hours, axis=0, return_inverse=True)
    costs = []
    for start, end in kinds:
        first = min(int(np.searchsorted(ahead.moments, start, side="right")), len(ahead.moments) - 1)
        stop = max(int(np.searchsorted(ahead.moments, end, side="right")), first + 1)
        is_closed = (latest <= start) | (earliest >= end)
        costs.append(ahead.by_hour[first:stop].min(axis=0) + is_closed * PARAMS.closed_m * ahead.tariff.per_driven_m)
    return np.ascontiguousarray(np.transpose(costs)[:, kind_of.ravel()])


def empty_trips(morning: Morning, ahead: Ahead, segments: list[Segment], leave_at: int | None) -> Trips:
    city = morning.city
    count, num_days = city.num_clusters, len(ahead.days)
    homes = sorted({city.home(vehicle) for vehicle in city.vehicles})
    ends, empties = zip(*(_ends(city, morning.travel, home) for home in homes), strict=True)
    depot = np.array([homes.index(city.home(city.vehicles[segment.crew])) for segment in segments])

    by_segment = [_trip_hours(city, ahead, segment) for segment in segments]
    sizes, hours = np.array([len(own) for own in by_segment]), np.vstack(by_segment)
    segment_table = _segments(morning, segments, num_days, leave_at)
    segment_table["first_trip"], segment_table["end_trip"] = sizes.cumsum() - sizes, sizes.cumsum()
    segment_table["empty_m"], segment_table["empty_s"] = np.array(empties)[depot].T
    trips = np.zeros((num_days, sizes.sum()), TRIP)
    trips["segment"] = segment_of = np.repeat(np.arange(len(segments)), sizes)
    trips["way"] = 2 * depot[segment_of] + (np.diff(segment_of, prepend=-1) == 0)
    start, end = city.working_hours(morning.day)
    share = 1 - ahead.growth * (end - hours.mean(axis=1)) / (end - start)
    trips["room"] = (1 - ahead.growth / 2) / share

    clusters = np.zeros(count, CLUSTER)
    clusters["fraction"], clusters["service_s"] = city.fraction_index, city.service_s
    clusters["haul_m"], clusters["haul_s"] = ahead.haul_m, ahead.haul_s
    stops = np.zeros((num_days, count + sizes.sum()), STOP)
    stops["next"] = stops["previous"] = np.arange(stops.shape[1])
    stops["trip"] = np.r_[np.full(count, ABSENT), np.arange(sizes.sum())]
    loads = np.ceil(ahead.loads)
    heaviest = ahead.loads[:, 0] / (1 - ahead.growth / 2) - 1
    is_able = [city.can_empty(own) & (heaviest <= limits(own)).all(axis=1) for own in city.vehicles]
    legs, nearest = _legs(morning.travel, ahead.pools)
    return Trips(
        legs=legs,
        ends=np.concatenate(ends, axis=1).astype(np.float32),
        nearest=nearest,
        clusters=clusters,
        loads=np.ascontiguousarray(loads),  # Numba would compile again for another layout.
        can_empty=np.ascontiguousarray(np.transpose(is_able)),
        wrong_hours=_wrong_hours(morning, ahead, hours),
        wrong_segment=_wrong_hours(morning, ahead, np.array([(own.start, own.end) for own in segments])),
        days=_days(ahead),
        crews=_crews(city, ahead.days, segments),
        segments=segment_table,
        trips=trips,
        stops=stops,
        visits=np.zeros(count, np.int64),
        places=np.zeros(num_days, PLACE),
    )
