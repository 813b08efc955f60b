"""Whether routes can be driven. It works from the city and the stops alone, and trusts nothing of the solver's."""

from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import date
from itertools import islice, pairwise

import numpy as np

from app.core.city import City, Vehicle
from app.core.notices import Notice
from app.core.routing.loads import Loads, limits
from app.core.routing.problem import Start
from app.core.routing.routes import Route, Stop
from app.core.travel import UNREACHABLE, Travel
from app.core.units import Floats

_Fault = tuple[str, int, int | None]  # Kind, moment, cluster.


def check_routes(
    city: City,
    travel: Travel,
    day: date,
    routes: Sequence[Route],
    load_litres: Loads | Floats | None = None,
    starts: Sequence[Start] = (),
) -> list[Notice]:
    """Every rule that the routes break.

    Volume and payload are checked if the clusters' loads are given. The route of a vehicle that ``starts`` has out
    already is the rest of its day, from there.
    """
    fleet = {vehicle.id: vehicle for vehicle in city.vehicles_on(day)}
    under_way = {start.vehicle.id: start for start in starts if start.is_out}
    loads = None if load_litres is None else Loads.of(load_litres).expected
    faults = []
    for name, count in Counter(route.vehicle_id for route in routes).items():
        if count > 1 or name not in fleet:
            faults.append(Notice("vehicle_unavailable", values={"vehicle": name}))
    for cluster, count in Counter(cluster for route in routes for cluster in route.clusters).items():
        if count > 1:
            faults.append(Notice("visited_twice", cluster_id=city.clusters[cluster].id))

    for route in routes:
        start = under_way.get(route.vehicle_id)
        stops = route.stops
        vehicle = fleet.get(route.vehicle_id, Vehicle(route.vehicle_id))
        if start is not None:
            stops = (Stop("depot", start.at, start.at, start.cluster, start.place_in(city)), *stops)
        found = [
            *_travel_faults(travel, stops, route.distance_m),
            *_shift_faults(city, day, vehicle, stops, start is not None),
            *_break_faults(city, travel, day, vehicle, stops, start),
            *_service_faults(city, day, vehicle, route),
            *_tip_faults(city, day, vehicle, route),
            *islice(_load_faults(city, vehicle, route, loads, start), 1),
        ]
        for kind, moment, place in found:
            at = None if place is None else city.clusters[place].id
            time = f"{city.calendar.local(moment):%H:%M}"
            faults.append(Notice(kind, cluster_id=at, values={"vehicle": route.vehicle_id, "time": time}))
    return faults


def _travel_faults(travel: Travel, stops: Sequence[Stop], distance_m: int) -> Iterator[_Fault]:
    distance, duration = travel.along([stop.place for stop in stops])
    if distance.sum() != distance_m:
        yield "wrong_distance", stops[0].start, None
    for (here, there), drive in zip(pairwise(stops), duration, strict=True):
        if drive >= UNREACHABLE:
            yield "no_road", here.end, here.cluster if there.cluster is None else there.cluster
            return
        if here.end + drive > there.start:
            yield "missed_break" if there.kind == "break" else "too_far", there.start, there.cluster


def _shift_faults(city: City, day: date, vehicle: Vehicle, stops: Sequence[Stop], is_out: bool) -> Iterator[_Fault]:
    first = stops[0]
    last = stops[-1]
    opens, closes = city.hours(vehicle, day)
    if any(stop.kind != "depot" or stop.place != city.home(vehicle) for stop in ([last] if is_out else [first, last])):
        yield "away_from_depot", first.start, None
    if first.end < opens and not is_out:
        yield "before_shift", first.end, None
    if last.start > closes:
        yield "after_shift", last.start, None


def _break_faults(
    city: City, travel: Travel, day: date, vehicle: Vehicle, stops: Sequence[Stop], start: Start | None
) -> Iterator[_Fault]:
    """A crew that is out may start a break late, if it could not have started it sooner."""
    home = city.home(vehicle)
    opens, closes = city.hours(vehicle, day)
    place = stops[0].place
    left_at = free_at = max(stops[0].end, opens)
    windows = city.calendar.break_windows(day)
    if start is not None and start.breaks_taken is not None:
        left_at = opens
        windows = windows[start.breaks_taken :]
    for earliest, latest, duration_s, is_at_depot in windows:
        if earliest + duration_s <= left_at or (start is not None and closes <= latest):
            continue
        if start is not None:
            goal = home if is_at_depot else place
            soonest = max(free_at + travel.drive_s(place, goal), earliest)
            latest = max(latest, soonest)
            free_at = soonest + duration_s
            place = goal
        is_taken = any(
            max(stop.start, earliest) <= min(stop.end - duration_s, latest)
            for stop in stops
            if stop.kind == "break" and (stop.place == home or not is_at_depot)
        )
        if stops[-1].start > latest and not is_taken:
            yield "missed_break", latest, None


def _service_faults(city: City, day: date, vehicle: Vehicle, route: Route) -> Iterator[_Fault]:
    for stop in route.stops:
        if stop.cluster is None:
            continue
        earliest, latest = city.window(stop.cluster, day)
        if not earliest <= stop.start <= latest:
            yield "outside_window", stop.start, stop.cluster
        if stop.end - stop.start < city.service_s[stop.cluster]:
            yield "too_short", stop.start, stop.cluster
        if not vehicle.takes(city.clusters[stop.cluster].fraction):
            yield "wrong_fraction", stop.start, stop.cluster
        if not vehicle.can_lift(city.clusters[stop.cluster].lift):
            yield "wrong_lift", stop.start, stop.cluster


def _tip_faults(city: City, day: date, vehicle: Vehicle, route: Route) -> Iterator[_Fault]:
    for stop in (stop for stop in route.stops if stop.kind == "tip"):
        if stop.place not in (city.tips or [city.home(vehicle)]):
            yield "wrong_tip", stop.start, None
            continue
        opens, closes = city.opening_hours(site := city.site_at[stop.place], day)
        if not opens <= stop.start <= closes:
            yield "tip_not_open", stop.start, None
        if stop.end - stop.start < city.unloading_s(site):
            yield "too_short", stop.start, None


def _load_faults(
    city: City, vehicle: Vehicle, route: Route, loads: Floats | None, start: Start | None
) -> Iterator[_Fault]:
    room = limits(vehicle)
    load = np.zeros(2)
    aboard = set()  # The fractions. That of a load which the crew had already may be unknown to the city.
    if start is not None and start.is_loaded:
        load = np.minimum([start.load_litres, start.load_kg], room)
        aboard.add(start.fraction_in(city))
    for stop in route.stops:
        if stop.cluster is not None:
            load += 0 if loads is None else np.rint(loads[stop.cluster])
            aboard.add(city.clusters[stop.cluster].fraction)
            if len(aboard.intersection(city.fractions)) > 1:
                yield "mixed_load", stop.start, stop.cluster
            if (np.floor(load) > np.ceil(room)).any():
                yield "overloaded", stop.start, stop.cluster
        elif (stop.kind == "tip" and stop.place in city.tips) if city.tips else stop.place == city.home(vehicle):
            if not all(map(city.site_at[stop.place].takes, aboard.intersection(city.fractions))):
                yield "wrong_tip", stop.start, None
            load = np.zeros(2)
            aboard = set()
    if aboard and city.tips:
        yield "home_loaded", route.stops[-1].start, None
