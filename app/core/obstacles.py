"""What no plan can serve, whatever the day, and what the town can do about it."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from typing import Literal, get_args

from app.core.city import City, Cluster, Vehicle
from app.core.notices import Notice

ObstacleKind = Literal["no_vehicle_for_fraction", "no_vehicle_for_lift", "no_tip", "tip_closed", "outside_hours"]

OBSTACLE_KINDS = (*get_args(ObstacleKind), "no_fraction")

_CLUSTERS_NAMED = 5
_ANY_DAY = date(2001, 1, 1)  # Hours are the same on every day.


@dataclass(frozen=True)
class Obstacle:
    """One reason, with the positions of all clusters that it keeps from being emptied."""

    kind: ObstacleKind
    fraction: str | None
    lift: str | None
    clusters: tuple[int, ...]

    def notice(self, city: City) -> Notice:
        names = [city.clusters[cluster].id for cluster in self.clusters]
        more = f" (+{len(names) - _CLUSTERS_NAMED})" if len(names) > _CLUSTERS_NAMED else ""
        values = {
            "fraction": self.fraction or "–",
            "lift": self.lift or "–",
            "clusters": ", ".join(names[:_CLUSTERS_NAMED]) + more,
        }
        kind: ObstacleKind | Literal["no_fraction"] = self.kind
        if kind == "no_tip" and self.fraction is None:  # A tip cannot list that, so it has a remedy of its own.
            kind = "no_fraction"
        return Notice(kind, values={**values, "count": len(names)})


def find_obstacles(city: City) -> list[Obstacle]:
    """Needs neither travel nor history, so it can be asked as soon as the register changes."""
    if not city.vehicles:
        return []
    weekdays = set(city.calendar.shift.working_days)
    fleet = [vehicle for vehicle in city.vehicles if weekdays & set(vehicle.working_days or weekdays)]
    alike = defaultdict(list)
    for position, cluster in enumerate(city.clusters):
        alike[cluster.fraction, cluster.lift, cluster.earliest_service, cluster.latest_service].append(position)
    found: dict[tuple[ObstacleKind, str | None, str | None], list[int]] = defaultdict(list)
    for positions in alike.values():
        cluster = city.clusters[positions[0]]
        if kind := _obstacle(city, fleet, cluster, city.window(positions[0], _ANY_DAY)):
            found[kind, cluster.fraction, cluster.lift if kind == "no_vehicle_for_lift" else None] += positions
    return [Obstacle(*key, tuple(sorted(positions))) for key, positions in found.items()]


def _obstacle(city: City, fleet: list[Vehicle], cluster: Cluster, window: tuple[int, int]) -> ObstacleKind | None:
    tips = [city.opening_hours(tip, _ANY_DAY) for tip in city.tips.values() if tip.takes(cluster.fraction)]
    hours = [city.hours(vehicle, _ANY_DAY) for vehicle in fleet if vehicle.can_empty(cluster)]
    if not any(vehicle.takes(cluster.fraction) for vehicle in fleet):
        return "no_vehicle_for_fraction"
    if not hours:
        return "no_vehicle_for_lift"
    if city.tips and not tips:
        return "no_tip"
    at_work = [(max(start, window[0]), end) for start, end in hours if start <= window[1] and window[0] < end]
    if not at_work:
        return "outside_hours"
    if tips and not any(start < closes and opens < end for start, end in at_work for opens, closes in tips):
        return "tip_closed"
    return None
