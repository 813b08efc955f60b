"""The register as the core's City."""

from collections.abc import Iterable
from datetime import date, datetime

from sqlalchemy import Connection, exists, func, select

from app.base.errors import ConflictError
from app.core.city import MAIN_DEPOT, City
from app.events.tables import deposit_counts, deposits, services
from app.register.clusters import find_clusters
from app.register.schemas import CitySettings, ClusterIn, SiteIn, VehicleIn
from app.register.settings import get_settings
from app.register.sites import find_sites
from app.register.tables import cluster_states, clusters, vehicles
from app.register.vehicles import find_vehicles
from app.wording.message import Message


def missing_parts(db: Connection) -> list[str]:
    """Which of depot, vehicles and clusters the set-up still lacks. A fleet in the workshop is not lacking."""
    later = cluster_states.alias()
    is_superseded = exists().where(
        later.c.cluster_id == cluster_states.c.cluster_id, later.c.since > cluster_states.c.since
    )
    has = {
        "depot": get_settings(db).depot is not None,
        "vehicles": db.scalar(select(exists().select_from(vehicles))),
        "clusters": db.scalar(select(exists().where(cluster_states.c.is_active, ~is_superseded))),
    }
    return [part for part, is_there in has.items() if not is_there]


def has_fleet(db: Connection) -> bool:
    return bool(db.scalar(select(exists().where(vehicles.c.is_active))))


def require_city(db: Connection, *, needs_fleet: bool = True) -> None:
    remedies = {
        "depot": Message("no_depot"),
        "vehicles": Message("no_vehicles"),
        "clusters": Message("no_clusters"),
    }
    if missing := missing_parts(db):
        raise ConflictError("not_set_up", missing=[remedies[part] for part in missing])
    if needs_fleet and not has_fleet(db):
        raise ConflictError("no_vehicle_in_service")


def _added_after(db: Connection, at: datetime) -> set[str]:
    """Clusters that joined a register already in use at that time, and have no earlier history either."""
    first = db.scalar(select(func.min(clusters.c.created_at)))
    if first is None or first > at:
        return set()
    unseen = [
        ~exists().where(table.c.cluster_id == clusters.c.id, table.c.at < at)
        for table in (deposits, deposit_counts, services)
    ]
    return set(db.scalars(select(clusters.c.id).where(clusters.c.created_at > at, *unseen)))


def load_city(db: Connection, at: datetime | None = None) -> City:
    """The clusters in service at ``at`` (by default, now), with today's settings and fleet, which may be empty."""
    require_city(db, needs_fleet=False)
    later = _added_after(db, at) if at else set()
    active = [cluster for cluster in find_clusters(db, at=at) if cluster.is_active and cluster.id not in later]
    if not active:
        raise ConflictError("no_cluster_in_service")
    return make_city(get_settings(db), active, find_vehicles(db), find_sites(db))


def make_city(
    settings: CitySettings, clusters: Iterable[ClusterIn], vehicles: Iterable[VehicleIn], sites: Iterable[SiteIn] = ()
) -> City:
    """Of those that are in service."""
    assert settings.depot is not None
    return City(
        (settings.depot.latitude, settings.depot.longitude),
        tuple(cluster.to_core() for cluster in clusters if cluster.is_active),
        tuple(vehicle.to_core() for vehicle in vehicles if vehicle.is_active),
        settings.calendar,
        tuple(site.to_core() for site in sites if site.is_active and site.id != MAIN_DEPOT),
    )


def working_hours(db: Connection, day: date) -> tuple[int, int]:
    """The shift, widened to the hours of any vehicle that starts before it or ends after it."""
    fleet = tuple(vehicle.to_core() for vehicle in find_vehicles(db) if vehicle.is_active)
    return City((0, 0), (), fleet, get_settings(db).calendar).working_hours(day)
