"""Cycles, kept so that a morning need not count years of deposits again.

The rows hold the core's CYCLE records as they lie in memory. A change to that layout needs a migration that empties
the table and marks every cluster stale.
"""

from collections.abc import Mapping
from itertools import islice

import numpy as np
from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import driver
from app.base.database.locks import lock
from app.core.cycles import CYCLE, SAME_SERVICE_S, cycles_between
from app.core.emptyings import as_services
from app.core.units import Records
from app.events.duplicates import pair_waiting
from app.events.emptyings import load_emptyings
from app.events.history import deposit_times, sensor_readings

_CLUSTERS_AT_ONCE = 100
_STORED = CYCLE.newbyteorder("<")

# A report can join the one before it, so the last cycle that is sure to stand ended well before the change.
_TAKE_STALE = f"""
    WITH taken AS (DELETE FROM stale_cycles RETURNING *)
    SELECT s.cluster_id, coalesce((
        SELECT extract(epoch FROM max(ended_at)) FROM cycles c
        WHERE c.cluster_id = s.cluster_id AND c.ended_at < s.since - interval '{SAME_SERVICE_S} seconds'
    ), 0)::float8
    FROM (SELECT cluster_id, min(since) AS since FROM taken GROUP BY cluster_id) s
"""
_DROP_AFTER = """
    DELETE FROM cycles USING unnest(%s::text[], %s::float8[]) AS c (id, since)
    WHERE cluster_id = c.id AND ended_at > to_timestamp(c.since)
"""


def refresh_cycles(db: Connection, container_litres: Mapping[str, float] | None = None) -> None:
    """Rebuilds what new events have outdated. Events that commit meanwhile leave their mark for the next time."""
    lock(db, "cycles")
    pair_waiting(db)
    connection = driver(db)
    stale = iter(connection.execute(_TAKE_STALE).fetchall())
    while since := dict(islice(stale, _CLUSTERS_AT_ONCE)):
        connection.execute(_DROP_AFTER, (list(since), list(since.values())))
        services = {cluster: as_services(found) for cluster, found in load_emptyings(db, since).items()}
        since = {cluster: found["at"][0] for cluster, found in services.items() if len(found) > 1}
        deposits = deposit_times(db, since)
        readings = sensor_readings(db, since, litres=container_litres)
        with connection.cursor().copy("COPY cycles (cluster_id, ended_at, record) FROM STDIN") as copy:
            for cluster in since:
                for cycle in cycles_between(services[cluster], deposits[cluster], readings[cluster]).astype(_STORED):
                    copy.write_row((cluster, clock.from_moment(cycle["end"]), cycle.tobytes()))


def load_cycles(db: Connection, cluster_ids: list[str], since: float, until: float) -> Records:
    """The cycles that ended in a period, by their end. ``cluster`` is a position in the list; capacity is not set."""
    query = """
        SELECT (SELECT string_agg(record, '') FROM cycles WHERE cluster_id = c.id AND ended_at >= %s AND ended_at < %s)
        FROM unnest(%s::text[]) WITH ORDINALITY AS c (id, position) ORDER BY c.position
    """
    parameters = (clock.from_moment(since), clock.from_moment(until), cluster_ids)
    packed = [data or b"" for (data,) in driver(db).execute(query, parameters, binary=True)]
    cycles = np.frombuffer(bytearray().join(packed), _STORED)
    cycles["cluster"] = np.repeat(np.arange(len(packed)), [len(data) // CYCLE.itemsize for data in packed])
    return cycles.take(np.argsort(cycles["end"], kind="stable"))
