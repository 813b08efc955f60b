"""Emptyings, from the stored reports. Whatever counts or shows them reads them here."""

from collections.abc import Mapping, Sequence
from datetime import datetime

from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import driver
from app.core.emptyings import REACH_S, Emptying, Report, find_emptyings
from app.events.effective import SERVICE_IS_EFFECTIVE
from app.events.flags import believed

END_OF_TIME = 2.0**33


def _midnight(days_later: int) -> str:
    local = f"date_trunc('day', e.at AT TIME ZONE s.day_zone) + interval '{days_later} days'"
    return f"date_part('epoch', ({local}) AT TIME ZONE s.day_zone)"


# OFFSET 0 keeps the planner from reading the whole table in place of each cluster's period.
_REPORTS = f"""
    SELECT c.id, date_part('epoch', e.at), e.overflow, {believed("services", "fill")},
        {believed("services", "weight_kg")}, coalesce(e.corrects, e.id), e.container_id,
        e.source_id, CASE WHEN s.channel = 'api' THEN 'api ' || s.name ELSE coalesce(s.channel, '') END,
        CASE WHEN s.day_zone IS NOT NULL THEN ARRAY[{_midnight(0)}, {_midnight(1)}] END, e.vehicle_id
    FROM unnest(%s::text[], %s::float8[], %s::float8[]) AS c (id, since, until) CROSS JOIN LATERAL (
        SELECT * FROM services
        WHERE cluster_id = c.id AND at >= to_timestamp(c.since) AND at < to_timestamp(c.until) OFFSET 0
    ) e LEFT JOIN sources s ON s.id = e.source_id
    WHERE {SERVICE_IS_EFFECTIVE}
"""
_LAST_REPORT = f"""
    SELECT c.id, last.at, EXISTS (
        SELECT FROM services e
        WHERE e.cluster_id = c.id AND e.at < last.at AND e.at > last.at - interval '{REACH_S} seconds'
    )
    FROM unnest(%s::text[]) AS c (id), LATERAL (
        SELECT at FROM services e WHERE e.cluster_id = c.id AND e.at < %s AND {SERVICE_IS_EFFECTIVE}
        ORDER BY at DESC LIMIT 1
    ) last
"""


def load_emptyings(db: Connection, since: Mapping[str, float], until: float = END_OF_TIME) -> dict[str, list[Emptying]]:
    """Each cluster's emptyings from its ``since`` on, by time, as the reports dated before ``until`` tell of them."""
    return _load(db, since, [until] * len(since))


def emptyings_around(db: Connection, periods: Mapping[str, tuple[float, float]]) -> dict[str, list[Emptying]]:
    """Each cluster's emptyings that a report in its period can tell of, and the first one after that period."""
    query = f"""
        SELECT coalesce((
            SELECT date_part('epoch', at) FROM services e
            WHERE cluster_id = c.id AND at >= to_timestamp(c.after) AND {SERVICE_IS_EFFECTIVE} ORDER BY at LIMIT 1
        ), c.after) FROM unnest(%s::text[], %s::float8[]) WITH ORDINALITY AS c (id, after, position) ORDER BY position
    """
    following = driver(db).execute(query, (list(periods), [last + REACH_S for _, last in periods.values()]))
    since = {cluster: first - REACH_S for cluster, (first, _) in periods.items()}
    return _load(db, since, [at + REACH_S for (at,) in following])


def _load(db: Connection, since: Mapping[str, float], until: Sequence[float]) -> dict[str, list[Emptying]]:
    reports: dict[str, list[Report]] = {cluster: [] for cluster in since}
    parameters = (list(since), [float(moment) - REACH_S for moment in since.values()], list(map(float, until)))
    for row in driver(db).execute(_REPORTS, parameters, binary=True).fetchall():
        reports[row[0]].append(Report._make(row[1:]))
    return {
        cluster: [emptying for emptying in find_emptyings(own) if emptying.at >= since[cluster]]
        for cluster, own in reports.items()
    }


def last_emptied(db: Connection, cluster_ids: Sequence[str], until: float = END_OF_TIME) -> list[datetime | None]:
    """For each cluster in turn, the time of its last emptying."""
    rows = driver(db).execute(_LAST_REPORT, (list(cluster_ids), clock.from_moment(until))).fetchall()
    last = {cluster: at for cluster, at, _ in rows}
    # The last report may be a late word on an earlier emptying.
    if since := {cluster: at.timestamp() - REACH_S for cluster, at, follows_another in rows if follows_another}:
        emptyings = load_emptyings(db, since, until)
        last |= {cluster: clock.from_moment(found[-1].at) for cluster, found in emptyings.items() if found}
    return [last.get(cluster) for cluster in cluster_ids]
