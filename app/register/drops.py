"""Emptyings that nobody reported, but that a sensor saw as a drop of the level. They are worked out when shown."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import numpy as np
from sqlalchemy import Connection

from app.base.documents import Document
from app.core.levels import find_drops
from app.core.units import DAY_S
from app.events.emptyings import END_OF_TIME, last_emptied, load_emptyings
from app.events.history import last_read, sensor_readings
from app.register.clusters import container_litres
from app.register.settings import get_settings

DROP_REACH_S = 60 * DAY_S
"""How far from a moment the nearest drop is looked for."""


class Drop(Document):
    at: datetime
    """Halfway between its two readings."""
    last_seen_at: datetime
    fill_before: float
    seen_at: datetime
    fill_after: float


def load_drops(db: Connection, since: Mapping[str, float], until: float = END_OF_TIME) -> dict[str, list[Drop]]:
    """Each cluster's from its ``since`` on, by time."""
    local = get_settings(db).calendar.local
    levels = {name: rows for name, rows in sensor_readings(db, since, until, container_litres(db)).items() if len(rows)}
    services = load_emptyings(db, {name: since[name] - DAY_S for name in levels}, until + DAY_S)
    found: dict[str, list[Drop]] = {name: [] for name in since}
    for name, rows in levels.items():
        for start, before, end, after in find_drops(rows, np.array([each.at for each in services[name]])).tolist():
            times = {"at": local((start + end) / 2), "last_seen_at": local(start), "seen_at": local(end)}
            found[name].append(Drop(**times, fill_before=round(before, 3), fill_after=round(after, 3)))
    return found


def last_drops(db: Connection, cluster_ids: Sequence[str]) -> dict[str, Drop]:
    """Of the clusters whose last emptying was one."""
    read_at = last_read(db, cluster_ids)
    drops = load_drops(db, {name: at - DROP_REACH_S for name, at in read_at.items()})
    services = dict(zip(drops, last_emptied(db, list(drops)), strict=True))
    return {name: own[-1] for name, own in drops.items() if own and own[-1].at >= (services[name] or own[-1].at)}
