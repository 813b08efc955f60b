"""Reading events back, cluster by cluster, as the core's arrays.

Each query walks the (cluster_id, at) index over the period asked for, so older history costs nothing. Values travel
packed in bytes, which is many times faster than as rows.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import driver
from app.core.levels import cluster_levels
from app.core.units import Floats
from app.events.effective import DEPOSIT_IS_EFFECTIVE, READING_IS_EFFECTIVE
from app.events.emptyings import END_OF_TIME as END_OF_TIME
from app.events.emptyings import last_emptied

POSTGRES_EPOCH_US = 946_684_800_000_000

# Withdrawn deposits are subtracted rather than skipped, so that counting deposits needs only their index.
_OTHER_DEPOSITS = """(
    SELECT cluster_id, at, deposits FROM deposit_counts
    UNION ALL SELECT cluster_id, at, -1 FROM corrections WHERE kind = 'deposits' AND withdrawn_id IS NOT NULL
)"""
_RECENT_DEPOSITS = 20

DELAY = """CASE WHEN e.corrects IS NULL THEN e.received_at - e.at ELSE (
    SELECT first.received_at - first.at FROM deposits first WHERE first.id = e.corrects
) END"""
"""SQL: how long the deposit ``e`` took to reach Brim, in its first version."""


def _unpack(data: bytes | None, width: int) -> Floats:
    """Rows of a timestamp and floats, as PostgreSQL sends them."""
    raw = np.frombuffer(data or b"", ">i8").reshape(-1, width)
    rows = raw.view(">f8").astype(float)
    rows[:, 0] = (raw[:, 0] + POSTGRES_EPOCH_US) / 1e6
    return rows


def _packed(
    db: Connection, table: str, values: Sequence[str], since: Mapping[str, float], until: float, where: str = "true"
) -> dict[str, Floats]:
    """For each cluster, rows of time and the given values, by time, from its ``since`` to just before ``until``."""
    packed = " || ".join(["timestamptz_send(at)", *(f"float8send(coalesce(({v})::float8, 'NaN'))" for v in values)])
    query = f"""
        SELECT c.id, (
            SELECT string_agg({packed}, '') FROM {table} e
            WHERE e.cluster_id = c.id AND e.at >= to_timestamp(c.since) AND e.at < %s AND {where}
        ) FROM unnest(%s::text[], %s::float8[]) AS c (id, since)
    """
    parameters = (clock.from_moment(until), list(since), [float(moment) for moment in since.values()])
    found = {}
    for cluster, data in driver(db).execute(query, parameters, binary=True):
        rows = _unpack(data, 1 + len(values))
        found[cluster] = rows[np.lexsort(rows.T[::-1])]
    return found


def deposit_times(db: Connection, since: Mapping[str, float], until: float = END_OF_TIME) -> dict[str, Floats]:
    """Sorted moments of each cluster's deposits, the rolled-up ones included."""
    found = {cluster: rows[:, 0] for cluster, rows in _packed(db, "deposits", [], since, until).items()}
    for cluster, others in _packed(db, _OTHER_DEPOSITS, ["deposits"], since, until).items():
        if len(others):
            moments, position = np.unique(np.r_[found[cluster], others[:, 0]], return_inverse=True)
            counts = np.bincount(position, np.r_[np.ones(len(found[cluster])), others[:, 1]])
            found[cluster] = np.repeat(moments, np.maximum(counts, 0).astype(int))
    return found


def sensor_readings(
    db: Connection, since: Mapping[str, float], until: float = END_OF_TIME, litres: Mapping[str, float] | None = None
) -> dict[str, Floats]:
    """Each cluster's rows of time and fill. Containers count by their ``litres``, else alike."""
    return {
        cluster: cluster_levels(rows, np.array([(litres or {}).get(name, np.nan) for name in containers]))
        for cluster, (rows, containers) in container_readings(db, since, until).items()
    }


def container_readings(
    db: Connection, since: Mapping[str, float], until: float = END_OF_TIME
) -> dict[str, tuple[Floats, list[str]]]:
    """Each cluster's rows of time, fill and container, and the ids of those containers.

    The container is a position among the ids, or -1 for a reading of the whole cluster.
    """
    query = f"""
        SELECT c.id, found.* FROM unnest(%s::text[], %s::float8[]) AS c (id, since), LATERAL (
            SELECT string_agg(timestamptz_send(at) || float8send(fill), ''),
                   string_agg(coalesce(textsend(container_id), '') || '\\x00'::bytea, '')
            FROM readings e
            WHERE e.cluster_id = c.id AND e.at >= to_timestamp(c.since) AND e.at < %s AND {READING_IS_EFFECTIVE}
        ) found
    """
    parameters = (list(since), [float(moment) for moment in since.values()], clock.from_moment(until))
    found = {}
    for cluster, data, names in driver(db).execute(query, parameters, binary=True):
        containers = (names or b"").decode().split("\0")[:-1]
        ids = sorted(set(containers) - {""})
        position = {"": -1} | {name: k for k, name in enumerate(ids)}
        rows = np.column_stack([_unpack(data, 2), [position[name] for name in containers]])
        found[cluster] = rows[np.lexsort(rows.T[::-1])], ids
    return found


def last_read(db: Connection, cluster_ids: Sequence[str]) -> dict[str, float]:
    """The moment of the newest reading, for those that have any."""
    query = f"""
        SELECT c.id, date_part('epoch', newest.at) FROM unnest(%s::text[]) AS c (id), LATERAL (
            SELECT at FROM readings e WHERE cluster_id = c.id AND {READING_IS_EFFECTIVE} ORDER BY at DESC LIMIT 1
        ) newest
    """
    return dict(driver(db).execute(query, (list(cluster_ids),)).fetchall())


def since_service(
    db: Connection, cluster_ids: Sequence[str], until: float = END_OF_TIME
) -> list[tuple[datetime | None, int]]:
    """For each cluster in turn: its last service, and the deposits after it."""
    last = last_emptied(db, cluster_ids, until)
    after = "e.cluster_id = c.id AND e.at > coalesce(c.at, '-infinity') AND e.at < %(until)s"
    query = f"""
        SELECT c.at, (SELECT count(*) FROM deposits e WHERE {after})
                   + (SELECT coalesce(sum(deposits), 0) FROM {_OTHER_DEPOSITS} e WHERE {after})
        FROM unnest(%(ids)s::text[], %(last)b::timestamptz[]) WITH ORDINALITY AS c (id, at, position)
        ORDER BY c.position
    """
    parameters = {"ids": list(cluster_ids), "last": last, "until": clock.from_moment(until)}
    return driver(db).execute(query, parameters).fetchall()


def _deposit_is_effective(db: Connection) -> str:
    """SQL: the deposit ``e`` counts. Most towns never withdraw one, and need not pay for the check."""
    any_withdrawn = "SELECT FROM corrections WHERE kind = 'deposits' AND withdrawn_id IS NOT NULL LIMIT 1"
    return DEPOSIT_IS_EFFECTIVE if driver(db).execute(any_withdrawn).rowcount else "true"


def deposit_span(db: Connection, cluster_ids: Sequence[str]) -> list[tuple[datetime | None, datetime | None]]:
    """For each cluster in turn: its first and its latest deposit."""

    is_effective = _deposit_is_effective(db)

    def extreme(choose: str, order: str) -> str:
        single = f"SELECT at FROM deposits e WHERE cluster_id = c.id AND {is_effective} ORDER BY at {order} LIMIT 1"
        counted = f"SELECT at FROM deposit_counts WHERE cluster_id = c.id ORDER BY at {order} LIMIT 1"
        return f"{choose}(({single}), ({counted}))"

    query = f"""
        SELECT {extreme("least", "ASC")}, {extreme("greatest", "DESC")}
        FROM unnest(%s::text[]) WITH ORDINALITY AS c (id, position) ORDER BY c.position
    """
    return driver(db).execute(query, (list(cluster_ids),)).fetchall()


def arrival_delays(db: Connection, cluster_ids: Sequence[str], until: float = END_OF_TIME) -> Floats:
    """For each cluster in turn: the most seconds that one of its latest deposits took to reach Brim, or NaN."""
    latest = f"WHERE cluster_id = c.id AND at < %(until)s AND {{}} ORDER BY at DESC LIMIT {_RECENT_DEPOSITS}"
    query = f"""
        SELECT date_part('epoch', greatest(single.delay, (
            SELECT max(delay) FROM (
                SELECT delay, sum(deposits) OVER (ORDER BY at DESC) - deposits AS later
                FROM deposit_counts {latest.format(f"single.count < {_RECENT_DEPOSITS}")}
            ) counted WHERE single.count + later < {_RECENT_DEPOSITS}
        )))
        FROM unnest(%(ids)s::text[]) WITH ORDINALITY AS c (id, position), LATERAL (
            SELECT count(*), max({DELAY}) AS delay
            FROM (SELECT * FROM deposits e {latest.format(_deposit_is_effective(db))}) e
        ) single ORDER BY c.position
    """
    rows = driver(db).execute(query, {"until": clock.from_moment(until), "ids": list(cluster_ids)})
    return np.array([delay_s for (delay_s,) in rows], float)
