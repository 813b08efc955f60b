"""A plan's distance, hours and stops, split by fraction."""

from collections import defaultdict
from collections.abc import Sequence

from app.core.city import City
from app.core.fractions import RESIDUAL
from app.core.routing.routes import Route
from app.core.travel import Travel
from app.core.units import HOUR_S
from app.plans.schemas import ClusterInput, Totals


def totals_by_fraction(
    city: City, travel: Travel, routes: Sequence[Route], known: Sequence[ClusterInput]
) -> dict[str, Totals]:
    """A stop and the drive to it count for its cluster's fraction, or else for that of the cluster before.

    So the way to the tip and home is for the waste that was carried, and the parts add up to the whole plan.
    """
    fractions = [cluster.fraction or RESIDUAL for cluster in city.clusters]
    found: dict[str, Totals] = defaultdict(Totals)
    for route in routes:
        fraction = fractions[route.clusters[0]] if route.clusters else RESIDUAL
        legs = zip(route.stops, route.stops[1:], *travel.along([stop.place for stop in route.stops]), strict=False)
        for before, stop, metres, drive_s in legs:
            fraction = fraction if stop.cluster is None else fractions[stop.cluster]
            own = found[fraction]
            work_s = stop.end - stop.start if stop.kind in ("service", "tip") else 0
            own.distance_m += int(metres)
            own.num_stops += stop.cluster is not None
            own.route_hours += (stop.end - before.end) / HOUR_S
            own.work_hours += (int(drive_s) + work_s) / HOUR_S
    visited = {cluster for route in routes for cluster in route.clusters}
    for cluster, fraction in enumerate(fractions):
        found[fraction].expected_overflows += 0 if cluster in visited else known[cluster].overflow_probability
    return {name: Totals(**{key: round(value, 3) for key, value in found[name]}) for name in sorted(found)}
