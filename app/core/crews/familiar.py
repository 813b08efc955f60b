"""Among like vehicles, each crew gets the route nearest to those that it drove lately."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import KDTree

from app.core.city import City, Vehicle
from app.core.routing.routes import Route
from app.core.travel import to_metres

Driven = Mapping[str, Sequence[Sequence[str]]]
"""By vehicle, the ids of the clusters on each of its recent routes."""


def _strangeness_m(city: City, routes: Sequence[Route], driven: Sequence[Sequence[str]]) -> list[float]:
    """For each route: Σ over its stops of the way to the nearest stop of a driven route, averaged over those routes.

    To a crew without any, all routes are alike.
    """
    points = to_metres(city.points[1:])
    known = ([city.index[name] for name in names if name in city.index] for names in driven)
    trees = [KDTree(points[clusters]) for clusters in known if clusters]
    if not trees:
        return [0] * len(routes)
    return [np.mean([tree.query(points[route.clusters])[0].sum() for tree in trees]) for route in routes]


def assign_crews(city: City, routes: Sequence[Route], driven: Driven) -> dict[str, str]:
    """By the vehicle that a route was made for, the one that should drive it.

    Only like vehicles that go out anyway trade routes, so every route stays as it is, and so does the set of crews.
    """
    vehicles = {vehicle.id: vehicle for vehicle in city.vehicles}
    by_kind: dict[Vehicle, list[Route]] = defaultdict(list)
    for route in routes:
        by_kind[vehicles[route.vehicle_id].kind].append(route)
    assigned = {}
    for alike in by_kind.values():
        crews = [route.vehicle_id for route in alike]
        strangeness_m = [_strangeness_m(city, alike, driven.get(crew, ())) for crew in crews]
        for crew, route in zip(*linear_sum_assignment(strangeness_m), strict=True):
            assigned[alike[route].vehicle_id] = crews[crew]
    return assigned
