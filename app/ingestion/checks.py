"""The times and places that an event may have, whether it comes in a batch, a file or a correction."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import driver
from app.base.errors import BrimError
from app.core.calendar import DEFAULT_TIMEZONE
from app.register.clusters import Placements
from app.register.sites import find_sites
from app.register.vehicles import find_vehicles

CLOCK_TOLERANCE = timedelta(minutes=5)
"""How far a sender's clock may run ahead."""

_LIMITS = "SELECT settings ->> 'timezone', rolled_up_before FROM installation"


class RefusedError(BrimError):
    """One event cannot be taken. The rest of its batch still are."""


@dataclass(frozen=True)
class Period:
    """The times that an event may have."""

    zone: ZoneInfo
    earliest: datetime | None
    latest: datetime

    @classmethod
    def load(cls, db: Connection) -> "Period":
        [(timezone, earliest)] = driver(db).execute(_LIMITS).fetchall()
        return cls(ZoneInfo(timezone or DEFAULT_TIMEZONE), earliest, clock.now() + CLOCK_TOLERANCE)

    def check(self, at: datetime) -> None:
        if at > self.latest:
            raise RefusedError("in_the_future", field="at")
        if self.earliest is not None and at < self.earliest:
            raise RefusedError("past_retention", field="at", date=f"{self.earliest.astimezone(self.zone):%Y-%m-%d}")


def _cluster_ids(db: Connection, named: set[str]) -> set[str]:
    rows = driver(db).execute("SELECT id FROM clusters WHERE id = ANY(%b::text[])", (list(named),))
    return {cluster_id for (cluster_id,) in rows}


REFERENCES: dict[str, tuple[Callable[[Connection, set[str]], set[str]], str]] = {
    "cluster_id": (_cluster_ids, "cluster"),
    "vehicle_id": (lambda db, _: {vehicle.id for vehicle in find_vehicles(db)}, "vehicle"),
    "site_id": (lambda db, _: {site.id for site in find_sites(db)}, "site"),
}
"""By a field of any kind: which of the named codes the register has, in service or not, and what they are codes of."""


def cluster_of_container(placements: Placements, container_id: str, at: datetime) -> str:
    if cluster_id := placements.cluster_of(container_id, at):
        return cluster_id
    if container_id in placements:
        raise RefusedError("container_in_no_cluster", container=container_id)
    raise RefusedError("unknown_container", container=container_id)
