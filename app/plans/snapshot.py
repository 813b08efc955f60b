"""The core's Snapshot, from the database."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import date, time, timedelta
from itertools import groupby, pairwise

import numpy as np
from sqlalchemy import Connection, func, select

from app.base import clock
from app.base.database.connect import driver
from app.core.city import City
from app.core.feeds import Feed
from app.core.snapshot import (
    CYCLE_DAYS,
    READING,
    READING_DAYS,
    UNREPORTED,
    UNREPORTED_DAYS,
    Snapshot,
    first_hour,
)
from app.core.units import DAY_S, HOUR_S, Floats, Records
from app.events.cycle_cache import load_cycles, refresh_cycles
from app.events.effective import IS_EFFECTIVE
from app.events.feeds import load_feeds
from app.events.history import (
    END_OF_TIME,
    arrival_delays,
    deposit_span,
    deposit_times,
    sensor_readings,
    since_service,
)
from app.observations.cases import full_reports
from app.plans.tables import planned_stops, plans
from app.register.clusters import container_litres
from app.register.settings import get_settings
from app.register.tables import cluster_states

_LIVE_S = 2 * HOUR_S
"""A reader whose last deposits all came in this soon reports as they are made."""
_NEAR_STOP = f"""
    e.cluster_id = p.cluster_id AND e.at > p.at - interval '12 hours' AND e.at < p.at + interval '12 hours'
    AND e.at < %(at)s AND {IS_EFFECTIVE}
"""
_AS_PLANNED = 0.9
"""Of a day's services. A town's own round and a plan for the same morning have far less in common."""
_STOPS_IN_FORCE = """
    SELECT date, jsonb_path_query_array(outcome::jsonb, '$.routes[*].stops[*].cluster_id') FROM (
        SELECT DISTINCT ON (date) date, outcome FROM plans
        WHERE date = ANY(%s::date[]) AND accepted_at IS NOT NULL ORDER BY date, version DESC
    ) in_force
"""
_UNREPORTED = f"""
    SELECT cluster_id, extract(epoch FROM at)::float8 FROM planned_stops p
    WHERE date >= %(since)s AND date < %(today)s
    AND NOT EXISTS (SELECT FROM services e WHERE {_NEAR_STOP} OFFSET 0)
    AND NOT EXISTS (SELECT FROM skips e WHERE {_NEAR_STOP} OFFSET 0)
    ORDER BY at, cluster_id
"""


def load_snapshot(db: Connection, city: City, at: float) -> Snapshot:
    """From the events dated before ``at``. It brings the cached cycles up to date, so commit soon after."""
    litres = container_litres(db)
    refresh_cycles(db, litres)
    ids = list(city.index)
    origin = first_hour(at)
    snapshot = Snapshot.blank(city.num_clusters, at)
    for cluster, (service, count) in enumerate(since_service(db, ids, at)):
        snapshot.last_service[cluster] = np.nan if service is None else service.timestamp()
        snapshot.deposits_since_service[cluster] = count

    deposits = deposit_times(db, dict.fromkeys(ids, origin), at)
    num_hours = snapshot.is_open.shape[1]
    for cluster, (name, (first, _)) in enumerate(zip(ids, deposit_span(db, ids), strict=True)):
        hours = ((deposits[name] - origin) // HOUR_S).astype(int)
        snapshot.hourly_deposits[cluster] = np.bincount(hours, minlength=num_hours)
        if first is not None and first.timestamp() < at:
            snapshot.is_open[cluster, max(int((first.timestamp() - origin) // HOUR_S), 0) :] = True

    overdue = tuple(feed for feed in load_feeds(db, ids, city.calendar, at) if feed.is_overdue)
    snapshot = replace(
        snapshot,
        overdue_feeds=overdue,
        cycles=load_cycles(db, ids, at - CYCLE_DAYS * DAY_S, at),
        readings=_daily_readings(db, city, deposits, litres, overdue, at),
        unreported=_unreported(db, city, at),
        full_reports=full_reports(db, city, at),
        is_complete=get_settings(db).record_is_complete,
        is_nightly=arrival_delays(db, ids, at) > _LIVE_S,
    )
    return _apply_states(db, city, replace(snapshot, followed_since=_followed_since(db, city, snapshot)))


def _daily_readings(
    db: Connection,
    city: City,
    deposits: dict[str, Floats],
    litres: dict[str, float],
    overdue: Sequence[Feed],
    at: float,
) -> Records:
    """Old levels tell how fast a cluster fills far better than a guess does, so they stay until new ones come."""
    read_until = next((feed.newest for feed in overdue if feed.name == "readings"), at)
    since = {name: (at if len(deposits[name]) else read_until) - READING_DAYS * DAY_S for name in city.index}
    found = [np.empty(0, READING)]
    for name, rows in sensor_readings(db, since, at, litres).items():
        if len(rows):
            rows = rows[np.diff((rows[:, 0] - at) // DAY_S, append=np.inf) > 0]
            own = np.empty(len(rows), READING)
            own["cluster"] = city.index[name]
            own["at"] = rows[:, 0]
            own["fill"] = rows[:, 1]
            own["deposits_after"] = len(deposits[name]) - np.searchsorted(deposits[name], rows[:, 0], side="right")
            found.append(own)
    readings = np.concatenate(found)
    return readings[np.lexsort((readings["cluster"], readings["at"]))]


def _driven_as_recorded(db: Connection, city: City, snapshot: Snapshot, days: Mapping[date, int]) -> dict[date, int]:
    """The services of those days, each given with its first moment, that kept to a plan which was stored too late.

    Crews were given no such plan through Brim, so only the services can show that it was driven.
    """
    found = {}
    ends = snapshot.cycles["end"]
    for day, stops in driver(db).execute(_STOPS_IN_FORCE, (list(days),)):
        served = snapshot.cycles["cluster"][(days[day] <= ends) & (ends < days[day] + DAY_S)]
        kept = int(np.isin(served, [city.index[name] for name in stops if name in city.index]).sum())
        if kept > _AS_PLANNED * len(served):
            found[day] = kept
    return found


def _followed_since(db: Connection, city: City, snapshot: Snapshot) -> float:
    """The first planned day after the last one on which most of a usual day's services were in no plan."""
    calendar = city.calendar
    given = planned_stops.c.date
    today, oldest = (calendar.local(snapshot.at - days * DAY_S).date() for days in (0, UNREPORTED_DAYS - 1))
    days = [oldest + timedelta(k) for k in range((today - oldest).days + 1)]
    edges = [calendar.moment(day, time.min) for day in days]
    counts = {row[0]: row[1] for row in db.execute(select(given, func.count()).where(given >= oldest).group_by(given))}
    others = {day: edge for day, edge in zip(days[:-1], edges[:-1], strict=True) if day not in counts}
    recorded = _driven_as_recorded(db, city, snapshot, others)
    dates = (
        select(func.min(plans.c.date)).where(plans.c.accepted_at.is_not(None)) if recorded else select(func.min(given))
    )
    if (first := db.scalar(dates)) is None or first >= today:
        return np.inf
    planned = np.array([(counts | recorded).get(day, 0) for day in days[:-1]])
    served, unreported = (np.histogram(at, edges)[0] for at in (snapshot.cycles["end"], snapshot.unreported["at"]))
    usual = np.median(served[served > 0]) if served.any() else 0
    own_days = np.flatnonzero(served - (planned - unreported) > np.maximum(served, usual) / 2)
    if len(own_days) == 0:
        return calendar.moment(first, time.min)
    later = np.flatnonzero(planned[own_days[-1] + 1 :])
    return edges[own_days[-1] + 1 + later[0]] if len(later) else np.inf


def _unreported(db: Connection, city: City, at: float) -> Records:
    today, since = (city.calendar.local(moment).date() for moment in (at, at - UNREPORTED_DAYS * DAY_S))
    rows = driver(db).execute(_UNREPORTED, {"at": clock.from_moment(at), "since": since, "today": today})
    return np.array([(city.index[name], moment) for name, moment in rows if name in city.index], UNREPORTED)


def _apply_states(db: Connection, city: City, snapshot: Snapshot) -> Snapshot:
    """Gives each cycle the capacity of its time, and keeps changes of size or state out of the evidence."""
    cycles = snapshot.cycles
    cycles["capacity_litres"] = city.capacity_litres[cycles["cluster"]]
    is_whole = np.ones(len(cycles), dtype=bool)
    hours = first_hour(snapshot.at) + HOUR_S * np.arange(snapshot.is_open.shape[1])
    rows = db.execute(select(cluster_states).order_by(cluster_states.c.cluster_id, cluster_states.c.since))
    for name, group in groupby(rows, lambda row: row.cluster_id):
        states = list(group)
        if name not in city.index or len(states) == 1:
            continue
        own = np.flatnonzero(cycles["cluster"] == city.index[name])
        starts = [state.since.timestamp() for state in states]
        for state, (start, end) in zip(states, pairwise([*starts, END_OF_TIME]), strict=True):
            cycles["capacity_litres"][own[cycles["end"][own] > start]] = state.capacity_litres
            is_whole[own] &= (cycles["start"][own] >= start) | (cycles["end"][own] <= start)
            if not state.is_active:
                snapshot.is_open[city.index[name], (hours + HOUR_S > start) & (hours < end)] = False
    return snapshot if is_whole.all() else replace(snapshot, cycles=cycles[is_whole])
