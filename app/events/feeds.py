"""Which feeds a town has, and when their events happened and came in."""

from collections.abc import Sequence
from typing import get_args

import numpy as np
from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import driver
from app.core.calendar import Calendar
from app.core.feeds import Feed, FeedName, judge_feed
from app.core.learning.params import PARAMS
from app.core.snapshot import RATE_DAYS
from app.core.units import DAY_S, Floats
from app.events.effective import DEPOSIT_IS_EFFECTIVE, READING_IS_EFFECTIVE, SERVICE_IS_EFFECTIVE
from app.events.store import UNKNOWN_SOURCE

_ROWS: dict[FeedName, str] = {
    "deposits": "deposits e WHERE true",
    "readings": "readings e WHERE true",
    "weighings": "services e WHERE weight_kg > 0",
}


def _newest(rows: str) -> str:
    return f"(SELECT at FROM {rows} AND cluster_id = c.id AND at < %(until)s ORDER BY at DESC LIMIT 1)"


# The bound on weighings spares a town without any from reading all its services.
_NEWEST = f"""
    SELECT date_part('epoch', greatest(
            {_newest(f"deposits e WHERE {DEPOSIT_IS_EFFECTIVE}")}, {_newest("deposit_counts WHERE true")}
        )),
        date_part('epoch', {_newest(f"readings e WHERE {READING_IS_EFFECTIVE}")}),
        date_part('epoch', {_newest(f"{_ROWS['weighings']} AND {SERVICE_IS_EFFECTIVE} AND at > served.since")})
    FROM unnest(%(ids)s::text[]) AS c (id), LATERAL (
        SELECT {_newest("services WHERE true")} - interval '{RATE_DAYS} days' AS since OFFSET 0
    ) served
"""


def _each_hour(db: Connection, name: FeedName, newest: float) -> Floats:
    """Rows of when an event happened and came in: each source's first of each hour, which the index finds at once."""
    own = f"FROM {_ROWS[name]} AND source_id = s.id AND at <= %(newest)s"
    query = f"""
        SELECT DISTINCT date_part('epoch', found.at), date_part('epoch', coalesce(found.received_at, found.at))
        FROM (SELECT id FROM sources UNION SELECT {UNKNOWN_SOURCE}) s,
        LATERAL (SELECT min(at) AS first, max(at) AS last {own} AND at > %(since)s) span,
        LATERAL (SELECT generate_series(span.first, span.last, '1 hour') UNION SELECT span.last) AS hours (start),
        LATERAL (SELECT at, received_at {own} AND at >= hours.start ORDER BY at LIMIT 1) found
    """
    period = {"since": clock.from_moment(newest - RATE_DAYS * DAY_S), "newest": clock.from_moment(newest)}
    return np.array(driver(db).execute(query, period).fetchall() or [(newest, newest)])  # Or all are rolled up.


def load_feeds(db: Connection, cluster_ids: Sequence[str], calendar: Calendar, at: float) -> tuple[Feed, ...]:
    """Those of these clusters, by the events dated before ``at``.

    A feed was given up where another went on for four more weeks, as after a trial. A stray event or two make none.
    """
    rows = driver(db).execute(_NEWEST, {"ids": list(cluster_ids), "until": clock.from_moment(at)}).fetchall()
    newest = np.array(rows, float).reshape(-1, len(_ROWS))
    is_in_use = newest > np.fmax.reduce(newest, axis=1, keepdims=True) - RATE_DAYS * DAY_S
    feeds = []
    for column, name in enumerate(get_args(FeedName)):
        own = newest[is_in_use[:, column], column]
        if len(own) == 0:
            continue
        happened, arrived = _each_hour(db, name, own.max()).T
        if max(len(own), len(happened)) >= PARAMS.min_group:
            feeds.append(judge_feed(name, happened, arrived, at, calendar))
    return tuple(feeds)
