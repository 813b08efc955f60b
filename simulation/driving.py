"""Routes as they are driven: a truck that meets more than the plan expected must unload, and loses that time."""

from dataclasses import replace

import numpy as np

from app.core.morning import Morning, Selection
from app.core.routing.layout import lay_out
from app.core.routing.loads import forecast_loads, limits
from app.core.routing.problem import Start, build_problem
from app.core.routing.routes import Route, to_route
from app.core.units import Floats


def drive(morning: Morning, route: Route, found: Floats) -> tuple[Route, int]:
    """The route as driven, and how often the truck was full too soon. ``found`` is clusters by litres and kg.

    The crew unloads before the cluster that would not fit. It keeps the order of its stops and takes its breaks, and
    works on past its hours, and those of a cluster or a tip, if it must.
    """
    times_full = 0
    while (position := _first_without_room(morning, route, found)) is not None:
        route = _unloading_before(morning, route, position)
        times_full += 1
    return route, times_full


def _first_without_room(morning: Morning, route: Route, found: Floats) -> int | None:
    """An empty truck takes whatever it finds."""
    city = morning.city
    vehicle = next(vehicle for vehicle in city.vehicles if vehicle.id == route.vehicle_id)
    room = limits(vehicle)
    load = np.zeros(2)
    for position, stop in enumerate(route.stops):
        if stop.cluster is not None:
            if load.any() and found[stop.cluster].any() and (load + found[stop.cluster] > room).any():
                return position
            load += found[stop.cluster]
        elif stop.kind == "tip" or (not city.tips and stop.place == city.home(vehicle)):
            load[:] = 0
    return None


def _unloading_before(morning: Morning, route: Route, position: int) -> Route:
    city = morning.city
    day = morning.day
    vehicle = next(vehicle for vehicle in city.vehicles if vehicle.id == route.vehicle_id)
    last = max(k for k in range(position) if route.stops[k].cluster is not None)
    behind = route.stops[: last + 1]
    here = route.stops[last]
    breaks_taken = sum(end <= behind[0].end for _, end in city.calendar.breaks(day))
    breaks_taken += sum(stop.kind == "break" for stop in behind)
    start = Start(vehicle, here.end, here.cluster, np.inf, np.inf, breaks_taken=breaks_taken)

    ahead = {stop.cluster: stop.start for stop in route.stops[position:] if stop.cluster is not None}
    is_ahead = np.zeros(city.num_clusters, dtype=bool)
    planned_at = np.zeros(city.num_clusters)
    is_ahead[list(ahead)] = True
    planned_at[list(ahead)] = list(ahead.values())
    selection = Selection(np.zeros(city.num_clusters), is_ahead, not_before=planned_at)
    problem = build_problem(city, morning.travel, day, selection, forecast_loads(morning), [start])
    [crew] = problem.crews
    rest = to_route(problem, crew, lay_out(problem, crew, [problem.node_of[cluster] for cluster in ahead]))
    stops = (*behind, *rest.stops)
    return replace(route, stops=stops, distance_m=morning.travel.length_m([stop.place for stop in stops]))
