"""What the maps draw, as the documents that their scripts read."""

from collections.abc import Mapping, Sequence
from math import dist
from typing import Any

from app.base.config import Config
from app.core.city import MAIN_DEPOT
from app.core.notices import estimated_fill
from app.exports.plans import route_line
from app.plans.schemas import PlanInputs, PlanOut, RouteOut
from app.register.schemas import CitySettings, ClusterIn, SiteIn
from app.web.speech import PageSpeaker


def tile_url(config: Config) -> str | None:
    return None if config.tile_url.lower() == "none" else config.tile_url


def base_map(
    config: Config, settings: CitySettings, clusters: Sequence[ClusterIn], sites: Sequence[SiteIn] = ()
) -> dict[str, Any]:
    depot, active = settings.depot, [item for item in clusters if item.is_active]
    has_fractions = any(item.fraction for item in active)
    return {
        "tiles": tile_url(config),
        "attribution": config.tile_attribution,
        "depot": depot and (depot.latitude, depot.longitude),
        "sites": [
            {"name": site.name or site.id, "kind": site.kind, "position": (site.latitude, site.longitude)}
            for site in sites
            if site.is_active and site.id != MAIN_DEPOT
        ],
        "clusters": [(item.id, item.name, item.latitude, item.longitude) for item in active],
        "fractions": {item.id: item.fraction or "" for item in active if has_fractions},
    }


def _line(plan: PlanOut, route: RouteOut) -> list[tuple[float, float]]:
    """That of a vehicle which was taken out ends at its last stop."""
    line = route_line(route)
    if route.vehicle_id not in plan.wishes.without_vehicles:
        return line
    last = route.stops[-2]
    end = min(reversed(range(len(line))), key=lambda k: dist(line[k], (last.latitude, last.longitude)))
    return line[: end + 1]


def plan_layers(plan: PlanOut, inputs: PlanInputs, colours: Mapping[str, int], speaker: PageSpeaker) -> dict[str, Any]:
    return {
        "date": str(plan.date),
        "fills": {cluster.id: speaker.say(estimated_fill(cluster.fill)) for cluster in inputs.clusters},
        "atRisk": [item.cluster_id for item in plan.unserved if item.cause != "can_wait"],
        "routes": [
            {
                "vehicle": route.vehicle_id,
                "colour": colours[route.vehicle_id],
                "line": [(round(latitude, 5), round(longitude, 5)) for latitude, longitude in _line(plan, route)],
                "stops": [(stop.cluster_id, stop.latitude, stop.longitude) for stop in route.stops if stop.cluster_id],
            }
            for route in plan.routes
        ],
    }
