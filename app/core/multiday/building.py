"""From a morning to the arrays of a solution without any visits."""

from datetime import date

import numpy as np

from app.core.city import City
from app.core.morning import Morning, Selection, Waiting
from app.core.multiday.network import FIRST, LATER, Network, network_of
from app.core.multiday.params import PARAMS
from app.core.multiday.solution import ABSENT, CHANGE, CLUSTER, CREW, DAY, MOVE, PLACE, SEGMENT, STOP, TRIP, Solution
from app.core.routing.loads import limits
from app.core.units import Floats, Records

REQUIRED_M = 3e6
"""What a required visit is worth, as driving: more than any trip."""
_MOST_TAKEN = 400
"""Clusters in one move: the size of its lists."""


def _cycles(waiting: Waiting, selection: Selection, days: Records) -> Floats:
    """Of a visit on day d, its routes stand for the share weight(d). The rest is counted here, at the usual cost.

    The routes charge for the haul, which a later visit would need just as well. So that is paid back here.
    """
    weights = days["weight"]
    cycles = waiting.cycles.copy()
    cycles[:, :, :-1] += (np.outer(waiting.visit, 1 - weights) - weights * waiting.haul)[:, None]
    cycles[selection.is_required, 0, 1:] += REQUIRED_M * days["per_driven_m"][0]
    return cycles


def _days(morning: Morning, waiting: Waiting, shift_s: float) -> Records:
    tariff = morning.costs.tariff
    days = np.zeros(len(waiting.days), DAY)
    days["weight"] = PARAMS.discount ** np.arange(len(days))
    for name, price in tariff._asdict().items():
        days[name] = price
    days["per_driven_m"] = tariff.per_driven_m
    days["per_late_s"] = tariff.per_driven_m * PARAMS.late_m_per_s[0]
    days["per_uneven_s2"] = PARAMS.levelling * tariff.per_crew / waiting.crews / shift_s**2
    days["most_s"] = np.inf  # Until there are routes to take the mean of.
    return days


def _crews(city: City, days: tuple[date, ...], segments: Records) -> Records:
    shifts = [city.shift(vehicle, days[0]) for vehicle in city.vehicles]
    crews = np.zeros((len(days), len(shifts)), CREW)
    crews["first_segment"] = np.searchsorted(segments["crew"], np.arange(len(shifts)))
    crews["end_segment"] = np.searchsorted(segments["crew"], np.arange(len(shifts)), side="right")
    crews["litres"], crews["kg"] = np.transpose([limits(vehicle) for vehicle in city.vehicles])
    crews["shift_s"] = [max(shift.end - shift.start, 1) for shift in shifts]
    crews["pace"] = crews["shift_s"] / [max(shift.working_s, 1) for shift in shifts]
    crews["is_on_duty"] = [[vehicle.works_on(day) for vehicle in city.vehicles] for day in days]
    return crews


def _segments(city: City, day: date, network: Network) -> Records:
    """Of one day, by today's clock, and without their trips. No work fits after a vehicle's tips have closed."""
    found = []
    for crew, vehicle in enumerate(city.vehicles):
        shift = city.shift(vehicle, day)
        tips = [tip for tip in city.tips.values() if not tip.fractions or any(map(vehicle.takes, tip.fractions))]
        last_unloading = max((city.opening_hours(tip, day)[1] for tip in tips), default=shift.end)
        for rank, segment in enumerate(shift.segments):
            row = np.zeros((), SEGMENT)
            row["crew"] = crew
            row["rank"] = rank
            row["start"] = segment.start
            row["delay_s"] = segment.start - shift.start
            row["working_s"] = np.clip(last_unloading - segment.start, 0, segment.working_s)
            row["pace"] = max(segment.end - segment.start, 1) / max(segment.working_s, 1)
            row["empty_m"], row["empty_s"] = network.empty[network.depots.index(city.home(vehicle))]
            found.append(row)
    return np.array(found, SEGMENT)


def _leave_late(segments: Records, leave_at: int) -> None:
    end = segments["start"] + segments["pace"] * segments["working_s"]
    segments["working_s"] = np.clip(end - leave_at, 0, segments["working_s"])
    segments["delay_s"] = np.clip(segments["start"] - leave_at, 0, segments["delay_s"])
    segments["start"] = np.maximum(segments["start"], leave_at)


def _trips(city: City, waiting: Waiting, network: Network, segment: np.void) -> Records:
    """As many as a segment may need: one for each load, and one more for each fraction. Each has about its hours."""
    vehicle = city.vehicles[segment["crew"]]
    is_able = city.can_empty(vehicle)
    truckloads = (waiting.loads[is_able, -1] / limits(vehicle)).max(axis=1)
    work_s = waiting.work_s[is_able].sum() + truckloads @ network.haul[is_able, 1]
    loads = segment["working_s"] * truckloads.sum() / (work_s + 1)
    trips = np.zeros(max(round(loads) + len(set(city.fraction_index[is_able])), 1), TRIP)
    trips["way"] = 2 * network.depots.index(city.home(vehicle)) + np.where(np.arange(len(trips)), LATER, FIRST)
    trip_s = segment["pace"] * segment["working_s"] / max(loads, 1)
    trips["start"] = segment["start"] + trip_s * np.minimum(np.arange(len(trips)), max(loads - 1, 0))
    trips["end"] = trips["start"] + trip_s
    return trips


def wrong_hours(morning: Morning, waiting: Waiting, starts: Floats, ends: Floats) -> Floats:
    """Clusters by periods: the least that a visit within the period costs for its hour."""
    city = morning.city
    earliest, latest = np.transpose([city.window(cluster, morning.day) for cluster in range(city.num_clusters)])
    periods, period_of = np.unique(np.column_stack([starts, ends]), axis=0, return_inverse=True)
    costs = []
    for start, end in periods:
        first, last = np.searchsorted(waiting.moments[:-1], (start, end))
        is_closed = (latest <= start) | (earliest >= end)
        closed = is_closed * PARAMS.closed_m * morning.costs.tariff.per_driven_m
        costs.append(waiting.by_hour[first : last + 1].min(axis=0) + closed)
    return np.ascontiguousarray(np.transpose(costs)[:, period_of.ravel()])


def empty_solution(morning: Morning, selection: Selection, waiting: Waiting, leave_at: int) -> Solution:
    city = morning.city
    count = city.num_clusters
    num_days = len(waiting.days)
    network = network_of(city, morning.travel)

    usual_day = _segments(city, morning.day, network)
    by_segment = [_trips(city, waiting, network, segment) for segment in usual_day]
    sizes = np.array([len(own) for own in by_segment])
    usual_day["first_trip"] = sizes.cumsum() - sizes
    usual_day["end_trip"] = sizes.cumsum()
    segments = np.tile(usual_day, (num_days, 1))
    _leave_late(segments[0], leave_at)

    trips = np.concatenate(by_segment)
    trips["segment"] = np.repeat(np.arange(len(sizes)), sizes)
    opens, closes = city.working_hours(morning.day)
    after_midday = (trips["start"] + trips["end"] - opens - closes) / 2 / (closes - opens)
    trips["room"] = 1 / (1 + waiting.growth * after_midday)
    stops = np.zeros((num_days, count + len(trips)), STOP)
    stops["next"] = stops["previous"] = np.arange(stops.shape[1])
    stops["trip"] = np.r_[np.full(count, ABSENT), np.arange(len(trips))]

    clusters = np.zeros(count, CLUSTER)
    clusters["fraction"] = city.fraction_index
    clusters["service_s"] = city.service_s
    clusters["haul_m"], clusters["haul_s"] = network.haul.T
    heaviest = waiting.loads[:, 0] * (1 + waiting.growth / 2) - 1
    is_able = [city.can_empty(own) & (heaviest <= limits(own)).all(axis=1) for own in city.vehicles]

    crews = _crews(city, waiting.days, usual_day)
    days = _days(morning, waiting, crews["shift_s"].mean())
    own_segments = usual_day[trips["segment"]]
    segment_ends = own_segments["start"] + own_segments["pace"] * own_segments["working_s"]
    return Solution(
        legs=network.legs,
        nearest=network.nearest,
        ends=network.ends.reshape(count, -1, 2, 2),
        clusters=clusters,
        cycles=_cycles(waiting, selection, days),
        loads=np.ceil(waiting.loads, order="C"),  # Numba would compile again for another layout.
        can_empty=np.ascontiguousarray(np.transpose(is_able)),
        wrong_hours=wrong_hours(morning, waiting, own_segments["start"], segment_ends),
        days=days,
        crews=crews,
        segments=segments,
        trips=np.tile(trips, (num_days, 1)),
        stops=stops,
        visits=np.zeros(count, np.int64),
        places=np.zeros(num_days + 1, PLACE),
        move=np.zeros(1, MOVE),
        taken=np.zeros(_MOST_TAKEN, np.int64),
        changes=np.zeros(2 * num_days * _MOST_TAKEN, CHANGE),
    )
