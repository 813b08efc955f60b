"""How full clusters are, have been and will be."""

from collections.abc import Callable, Iterable
from datetime import date, datetime, timedelta

import numpy as np
from sqlalchemy import Connection

from app.analysis.schemas import ClusterStory, Estimate, FillPoint, ReadingPoint, ServicePoint
from app.base.errors import ConflictError
from app.core.emptyings import as_services
from app.core.learning.evidence import COUNTS
from app.core.units import DAY_S, HOUR_S, Floats
from app.core.unserved import AT_RISK
from app.events.emptyings import load_emptyings
from app.events.history import deposit_times, last_read, sensor_readings
from app.plans.present import Present, present_for
from app.register.clusters import container_litres, get_cluster
from app.register.drops import DROP_REACH_S, load_drops

_Z_90 = 1.645
_HORIZON = timedelta(days=60)
_STEP_S = 3 * HOUR_S
_FUTURE_DAYS = 7
_REPORTED = ("overflow", "fill", "weight_kg")


def _point(present: Present, cluster: int, at: float, litres: float, deviation: float) -> FillPoint:
    spread = np.array([0, -_Z_90, _Z_90]) * deviation
    fill, low, high = (np.maximum(litres + spread, 0) / present.city.capacity_litres[cluster]).round(3)
    return FillPoint(at=present.city.calendar.local(at), fill=fill, low=low, high=high)


def _due_dates(present: Present) -> tuple[Floats, list[date | None]]:
    """The risk until the next planning time, and the first shift that each cluster should not be skipped on."""
    calendar = present.city.calendar
    now = present.snapshot.at
    today = calendar.local(now).date()
    days = [calendar.next_working_day(today - timedelta(days=now < calendar.shift_end(today)))]
    while days[-1] < today + _HORIZON or len(days) < 2:
        days.append(calendar.next_working_day(days[-1]))
    moments = [calendar.planning_time(day) for day in days]
    is_due = np.array([present.forecast.risk(moment) >= AT_RISK for moment in moments[1:]])
    due = [days[column.argmax()] if column.any() else None for column in is_due.T]
    return present.forecast.risk(next(moment for moment in moments if moment > now)), due


def estimate_clusters(present: Present, clusters: Iterable[int]) -> list[Estimate]:
    forecast = present.forecast
    now = present.snapshot.at
    litres = forecast.litres(now)
    deviation = forecast.litres_deviation(now)
    (risk, due) = _due_dates(present)
    return [
        Estimate(
            cluster_id=present.city.clusters[cluster].id,
            now=_point(present, cluster, now, litres[cluster], deviation[cluster]),
            overflow_probability=round(risk[cluster], 6),
            due_on=due[cluster],
            evidence=forecast.evidence(cluster),
        )
        for cluster in clusters
    ]


def _past(
    present: Present, cluster: int, start: float, services: Floats, deposits: Floats, readings: Floats
) -> list[FillPoint]:
    """From each service by the deposits. Without counts, from each service or reading by the expected inflow."""
    forecast = present.forecast
    now = present.snapshot.at
    volumes = forecast.volumes
    rates = forecast.rates
    is_counted = forecast.learned.meter[cluster] == COUNTS
    known = np.r_[np.c_[services, 0 * services], readings[:0] if is_counted else readings]
    if len(known) == 0:
        return []
    known_at, known_fill = known[np.argsort(known[:, 0])].T
    moments = np.unique(np.r_[np.arange(start, now, _STEP_S), services, services + 1])
    moments = moments[(moments > known_at[0]) & (moments >= start) & (moments <= now)]
    last = np.searchsorted(known_at, moments) - 1
    if is_counted:
        counts = np.diff(np.searchsorted(deposits, [known_at[last], moments], side="right"), axis=0)[0]
        variance = counts * (volumes.deviation_litres[cluster] / volumes.mean_litres[cluster]) ** 2
    else:
        counts = rates.expected(known_at[last], moments, np.full(len(moments), cluster))
        variance = rates.variance(counts[:, None])[:, cluster]
    litres = known_fill[last] * forecast.capacity_litres[cluster] + counts * volumes.mean_litres[cluster]
    deviation = volumes.mean_litres[cluster] * np.sqrt(variance + (counts * volumes.spread[cluster]) ** 2)
    return [_point(present, cluster, *values) for values in zip(moments, litres, deviation, strict=True)]


def _last_reading(db: Connection, cluster_id: str, local: Callable[[float], datetime]) -> ReadingPoint | None:
    if (read_at := last_read(db, [cluster_id]).get(cluster_id)) is None:
        return None
    at, fill = sensor_readings(db, {cluster_id: read_at - 2 * DAY_S}, litres=container_litres(db))[cluster_id][-1]
    return ReadingPoint(at=local(at), fill=fill)


def tell_story(db: Connection, cluster_id: str, days: int = 28) -> ClusterStory:
    registered = get_cluster(db, cluster_id)
    if not registered.is_active:
        raise ConflictError("no_estimate", cluster=cluster_id)
    present = present_for(db, registered)
    cluster = present.city.index[cluster_id]
    forecast = present.forecast
    local = present.city.calendar.local
    now = present.snapshot.at
    start = now - days * DAY_S
    since = {cluster_id: start - _HORIZON.total_seconds()}
    services = as_services(load_emptyings(db, since, now)[cluster_id])
    readings = sensor_readings(db, {cluster_id: start}, now, container_litres(db))[cluster_id]
    last_reading = _last_reading(db, cluster_id, local)
    drops = load_drops(db, {cluster_id: last_reading.at.timestamp() - DROP_REACH_S})[cluster_id] if last_reading else []
    future = np.arange(now, now + _FUTURE_DAYS * DAY_S, _STEP_S)
    return ClusterStory(
        **vars(estimate_clusters(present, [cluster])[0]),
        past=_past(present, cluster, start, services["at"], deposit_times(db, since, now)[cluster_id], readings),
        future=[
            _point(present, cluster, at, forecast.litres(at)[cluster], forecast.litres_deviation(at)[cluster])
            for at in future
        ],
        services=[
            ServicePoint(
                at=local(at),
                **{name: None if np.isnan(value) else value for name, value in zip(_REPORTED, facts, strict=True)},
            )
            for at, *facts in services[services["at"] >= start].tolist()
        ],
        readings=[ReadingPoint(at=local(at), fill=fill) for at, fill in readings[:: -(1 + len(readings) // 500)][::-1]],
        drops=drops,
        last_reading=last_reading,
    )
