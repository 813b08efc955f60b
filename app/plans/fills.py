"""How full each cluster is, for lists and reports that cannot wait for a fit of the whole city.

The upkeep keeps what its fit says of each cluster. A reader brings that forward with what has happened since.
"""

from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection, func, select

from app.base import clock
from app.base.database.connect import driver
from app.base.database.locks import lock
from app.core.learning.evidence import COUNTS
from app.core.units import DAY_S
from app.events.history import sensor_readings
from app.plans.present import Present, present_for
from app.plans.tables import kept_estimates
from app.register.city import missing_parts
from app.register.clusters import container_litres
from app.register.listing import cluster_page
from app.register.schemas import ClusterOut, ClusterPage
from app.register.tables import clusters as register

_FRESH_S = 30 * 60
"""The upkeep runs every ten minutes, so older estimates mean that no worker does."""
_MOST_FITTED_AT_ONCE = 2000
"""Clusters. A fit of more takes seconds, which a list should not wait for."""
_NEWLY_READ = """
    SELECT c.id FROM unnest(%s::text[], %s::float8[]) AS c (id, since)
    WHERE EXISTS (SELECT FROM readings e WHERE e.cluster_id = c.id AND e.at > to_timestamp(c.since) OFFSET 0)
"""


class KeptEstimate(NamedTuple):
    """Times are the core's moments, with 0 for never."""

    cluster_id: str
    at: float
    litres: float
    last_service: float
    deposits_since_service: int
    read_until: float
    """Sensor readings up to this time are in the estimate, or were not believed."""
    is_counted: bool
    litres_per_deposit: float
    litres_per_day: float
    kg_per_litre: float


class ListedCluster(ClusterOut):
    fill: float | None
    """Estimated now: 1.0 is full. Null if it is out of service, or has had no service, deposit or reading."""


class ClusterList(ClusterPage):
    items: list[ListedCluster]  # type: ignore[assignment]


def _estimates_of(present: Present) -> list[KeptEstimate]:
    snapshot = present.snapshot
    forecast = present.forecast
    learned = present.forecast.learned
    read_until = np.where(np.isnan(learned.sensing.stuck_fill), 0, snapshot.at + DAY_S)
    np.maximum.at(read_until, snapshot.readings["cluster"], snapshot.readings["at"])
    columns = (
        forecast.litres(snapshot.at),
        np.nan_to_num(snapshot.last_service),
        snapshot.deposits_since_service,
        read_until,
        learned.meter == COUNTS,
        forecast.mean_litres,
        forecast.rates.per_day * forecast.mean_litres,
        learned.kg_per_litre,
    )
    rows = zip(present.city.index, *(column.tolist() for column in columns), strict=True)
    return [KeptEstimate(name, snapshot.at, *values) for name, *values in rows]


def keep_estimates(db: Connection, present: Present) -> None:
    """A cluster that has gone out of service keeps its last one, for the reports on its past."""
    lock(db, kept_estimates.name)
    driver(db).execute("DELETE FROM kept_estimates WHERE cluster_id = ANY(%s)", (list(present.city.index),))
    with driver(db).cursor().copy(f"COPY kept_estimates ({', '.join(KeptEstimate._fields)}) FROM STDIN") as copy:
        for estimate in _estimates_of(present):
            copy.write_row(estimate)


def find_estimates(db: Connection, needed: Collection[str]) -> dict[str, KeptEstimate]:
    """By cluster. Where those that are ``needed`` are missing or old, a small city is fitted at once."""
    query = select(*(kept_estimates.c[name] for name in KeptEstimate._fields))
    kept = {row[0]: KeptEstimate(*row) for row in db.execute(query)}
    now = clock.now().timestamp()
    if all(name in kept and 0 <= now - kept[name].at < _FRESH_S for name in needed):
        return kept
    if missing_parts(db) or db.execute(select(func.count()).select_from(register)).scalar_one() > _MOST_FITTED_AT_ONCE:
        return kept
    present = present_for(db, knowing=needed)
    return kept | {estimate.cluster_id: estimate for estimate in _estimates_of(present)}


def _moment(time: datetime | None) -> float:
    return time.timestamp() if time else 0


def _new_readings(db: Connection, since: Mapping[str, float], now: float) -> dict[str, tuple[float, float]]:
    """The time and fill of the latest reading of each cluster that has had one since."""
    read = [name for (name,) in driver(db).execute(_NEWLY_READ, (list(since), list(map(float, since.values()))))]
    # A day's readings, since a cluster's level is made up of the latest of each of its containers.
    levels = sensor_readings(db, dict.fromkeys(read, now - DAY_S), now + 1, container_litres(db)) if read else {}
    return {name: tuple(rows[-1]) for name, rows in levels.items() if len(rows) and rows[-1, 0] > since[name]}


def _fill(cluster: ClusterOut, kept: KeptEstimate, reading: tuple[float, float] | None, now: float) -> float | None:
    """From the latest level that is known: a new reading, a new emptying, or else the estimate."""
    emptied = _moment(cluster.last_service)
    deposits = cluster.deposits_since_service
    is_counted = kept.is_counted or deposits > kept.deposits_since_service
    if reading:
        litres = reading[1] * cluster.capacity_litres
        since = reading[0]
        is_counted = False
    elif not (emptied or deposits or kept.read_until):
        return None
    elif emptied and emptied != kept.last_service:
        litres = 0
        since = emptied
    else:
        litres = kept.litres
        since = kept.at
        deposits = deposits - kept.deposits_since_service
    litres += deposits * kept.litres_per_deposit if is_counted else kept.litres_per_day * max(now - since, 0) / DAY_S
    return round(max(litres, 0) / cluster.capacity_litres, 2)


def with_fills(db: Connection, clusters: Sequence[ClusterOut]) -> list[ListedCluster]:
    kept = find_estimates(db, [each.id for each in clusters if each.is_active])
    now = clock.now().timestamp()
    known = [each for each in clusters if each.is_active and each.id in kept]
    since = {each.id: max(kept[each.id].read_until, _moment(each.last_service), now - DAY_S) for each in known}
    readings = _new_readings(db, since, now)
    fills = {each.id: _fill(each, kept[each.id], readings.get(each.id), now) for each in known}
    return [ListedCluster(**vars(each), fill=fills.get(each.id)) for each in clusters]


def list_clusters(db: Connection, limit: int | None = None, cursor: str | None = None) -> ClusterList:
    """In order of id; all of them if there is no limit."""
    page = cluster_page(db, limit, cursor)
    return ClusterList(items=with_fills(db, page.items), next=page.next)
