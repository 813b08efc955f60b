"""How long the work takes, as the reported services show it."""

from collections import defaultdict
from dataclasses import asdict
from datetime import date

import numpy as np
from sqlalchemy import Connection

from app.analysis.schemas import LearnedTimes, WorkingTimes
from app.base.database.connect import driver
from app.core.calendar import Shift
from app.core.city import City
from app.core.crews.times import Round, Times, learn_times
from app.core.travel import Travel
from app.core.units import DAY_S
from app.events.effective import SERVICE_IS_EFFECTIVE
from app.events.emptyings import load_emptyings
from app.register.city import load_city, missing_parts
from app.travel.matrix_part import load_matrix_part

_MOST_SERVICES = 8000
"""Enough to tell each time within a few percent. Older ones would only hide a change."""
_MOST_DAYS = 182
_NEWEST = f"""
    SELECT cluster_id, date_part('epoch', at) FROM services e
    WHERE vehicle_id IS NOT NULL AND {SERVICE_IS_EFFECTIVE} ORDER BY at DESC LIMIT {_MOST_SERVICES}
"""


def report_times(db: Connection) -> LearnedTimes:
    if missing_parts(db):
        return LearnedTimes(**asdict(Times(legs=0)), offer=None)
    city = load_city(db)
    rounds = _load_rounds(db, city)
    visited = {city.clusters[cluster].id for own in rounds for cluster in own.clusters}
    by_map = Travel(city, load_matrix_part(db, visited), driving_factor=1)
    times = learn_times(city, by_map, rounds)
    return LearnedTimes(**asdict(times), offer=_offer(times, city.calendar.shift))


def _load_rounds(db: Connection, city: City) -> list[Round]:
    """Of the newest emptyings that have a vehicle and a time of their own."""
    newest = driver(db).execute(_NEWEST).fetchall()
    if not newest:
        return []
    since = max(newest[-1][1], newest[0][1] - _MOST_DAYS * DAY_S)
    periods = {cluster: since for cluster, _ in newest if cluster in city.index}
    stops: dict[tuple[str, date], list[tuple[float, int]]] = defaultdict(list)
    for cluster, emptyings in load_emptyings(db, periods).items():
        for emptying in emptyings:
            if emptying.vehicle and emptying.is_timed:
                day = city.calendar.local(emptying.at).date()
                stops[emptying.vehicle, day].append((emptying.at, city.index[cluster]))
    rounds = []
    for key in sorted(stops):
        finished, clusters = zip(*sorted(stops[key]), strict=True)
        rounds.append(Round(np.array(clusters), np.array(finished)))
    return rounds


def _offer(times: Times, shift: Shift) -> WorkingTimes | None:
    """A part of a stop that is not known is the rest of the whole. If neither is, they keep the ratio that is set."""
    stop = times.minutes_per_stop
    containers = times.containers_per_stop
    if stop is None or containers is None or times.driving_factor is None:
        return None
    per_cluster = times.minutes_per_cluster
    per_container = times.minutes_per_container
    if per_cluster is None:
        if per_container is None:
            as_set = shift.minutes_per_cluster + shift.minutes_per_container * containers
            per_container = shift.minutes_per_container * stop / as_set if as_set else 0
        per_cluster = stop - per_container * containers
    elif per_container is None:
        per_container = (stop - per_cluster) / containers
    return WorkingTimes(
        minutes_per_cluster=round(max(per_cluster, 0), 2),
        minutes_per_container=round(max(per_container, 0), 2),
        driving_factor=times.driving_factor,
    )
