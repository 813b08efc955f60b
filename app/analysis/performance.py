"""What really happened, by week, and which clusters are too small."""

from collections import defaultdict
from datetime import date, time, timedelta
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import Connection, case, exists, func, select

from app.analysis.schemas import Shortage, Week
from app.analysis.tonnes import estimate_kg
from app.base.errors import NotFoundError
from app.core.calendar import Calendar
from app.core.emptyings import SERVICE, as_services
from app.core.fractions import RESIDUAL
from app.core.units import DAY_S, HOUR_S, Records
from app.events.emptyings import load_emptyings
from app.plans.present import load_present
from app.plans.schemas import StopOut, Summary, Totals
from app.plans.tables import planned_stops, plans
from app.register.city import working_hours
from app.register.clusters import find_clusters
from app.register.schemas import ClusterIn
from app.register.settings import get_settings, today

_RECENT_DAYS = 90
_MANY_OVERFLOWS = 3


class Driven(NamedTuple):
    """A day's plan, or one fraction's part in it."""

    distance_m: int
    work_hours: float
    paid_hours: float
    crews: float


def planned_totals(db: Connection, calendar: Calendar, since: date, fraction: str | None = None) -> dict[date, Driven]:
    """For each day, of the last version that came into force before its shift ended."""
    is_unsplit = plans.c.summary["by_fraction"].is_(None)
    crews = func.json_array_length(plans.c.outcome["routes"])
    accepted = select(plans.c.date, plans.c.accepted_at, plans.c.summary, crews, case((is_unsplit, plans.c.outcome)))
    was_driven = exists().where(planned_stops.c.date == plans.c.date)
    rows = db.execute(
        accepted.where(plans.c.accepted_at.is_not(None), plans.c.date >= since, was_driven).order_by(plans.c.version)
    )

    def was_in_time(day: date, accepted_at: float) -> bool:
        """Nearly all were before the shift's end, which spares looking up the vehicles' own hours."""
        return accepted_at < calendar.shift_end(day) or accepted_at < working_hours(db, day)[1]

    def totals(summary: Summary, crews: int, outcome: dict[str, Any] | None) -> Driven:
        if outcome is not None:
            summary.work_hours = summary.route_hours - _break_hours(outcome)
            summary.by_fraction = {RESIDUAL: summary}
        own = summary.by_fraction.get(fraction, Totals()) if fraction else summary
        all_hours = sum(part.route_hours for part in summary.by_fraction.values())
        share = own.route_hours / all_hours if fraction and all_hours else 1
        return Driven(own.distance_m, own.work_hours, own.route_hours, share * crews)

    return {
        day: totals(Summary(**summary), crews, outcome)
        for day, accepted_at, summary, crews, outcome in rows
        if was_in_time(day, accepted_at.timestamp())
    }


def _break_hours(outcome: dict[str, Any]) -> float:
    """A plan of 1.0.0 does not give its work hours. All of it but the breaks comes close."""
    breaks = (StopOut(**stop) for route in outcome["routes"] for stop in route["stops"] if stop["kind"] == "break")
    return sum((stop.end - stop.start).total_seconds() for stop in breaks) / HOUR_S


def _monday(day: date) -> date:
    return day - timedelta(days=day.weekday())


def _mean(values: np.ndarray) -> float | None:
    known = values[~np.isnan(values)]
    return round(float(known.mean()), 4) if len(known) else None


def _predictions(db: Connection, services: dict[str, Records], since: date) -> dict[date, list[tuple[float, float]]]:
    """By week, the risk and the outcome of each planned stop whose outcome is known."""
    found = defaultdict(list)
    for stop in db.execute(select(planned_stops).where(planned_stops.c.date >= since)):
        if (own := services.get(stop.cluster_id)) is None:
            continue
        for overflow in own["overflow"][(np.abs(own["at"] - stop.at.timestamp()) < DAY_S / 2) & (own["overflow"] >= 0)][
            :1
        ]:
            found[_monday(stop.date)].append((stop.risk, overflow))
    return found


def weekly_performance(db: Connection, num_weeks: int = 12, fraction: str | None = None) -> list[Week]:
    """The oldest first, up to the week in progress."""
    settings = get_settings(db)
    clusters = _clusters_of(db, fraction)
    calendar = settings.calendar
    costs = settings.costs
    mondays = [_monday(today(db)) + timedelta(weeks=k) for k in range(1 - num_weeks, 2)]
    since = calendar.moment(mondays[0], time())
    emptyings = load_emptyings(db, {cluster.id: since for cluster in clusters})
    by_cluster = {cluster: as_services(found) for cluster, found in emptyings.items()}
    services = np.concatenate([np.empty(0, SERVICE), *by_cluster.values()])
    estimated_kg = np.concatenate([[], *estimate_kg(db, clusters, by_cluster, since).values()])
    planned = planned_totals(db, calendar, mondays[0], fraction)
    predictions = _predictions(db, by_cluster, mondays[0])

    weeks = []
    for monday, following in pairwise(mondays):
        start = calendar.moment(monday, time())
        end = calendar.moment(following, time())
        is_own = (services["at"] >= start) & (services["at"] < end)
        own = services[is_own]
        driven = [totals for day, totals in planned.items() if monday <= day < following]
        km = sum(day.distance_m for day in driven) / 1000
        paid_hours = sum(day.paid_hours for day in driven)
        crew_days = sum(day.crews for day in driven)
        weighed, estimated = (round(float(np.nansum(kg)) / 1000, 3) for kg in (own["weight_kg"], estimated_kg[is_own]))
        weeks.append(
            Week(
                monday=monday,
                planned_km=round(km, 1) if driven else None,
                services=len(own),
                judged_services=int(np.isfinite(own["overflow"]).sum()),
                overflows=int(np.nansum(own["overflow"])),
                service_level=_mean(1 - own["overflow"]),
                fill_level=_mean(own["fill"]),
                predicted_overflows=round(sum(risk for risk, _ in predictions[monday]), 2),
                reported_overflows=int(sum(outcome for _, outcome in predictions[monday])),
                work_hours=round(sum(day.work_hours for day in driven), 2) if driven else None,
                paid_hours=round(paid_hours, 2) if driven else None,
                crew_days=round(crew_days, 2) if driven else None,
                cost_euros=round(costs.euros(km, paid_hours, crew_days), 2) if driven else None,
                co2_kg=round(costs.co2_kg(km), 1) if driven else None,
                tonnes=round(weighed + estimated, 3),
                weighed_tonnes=weighed,
                estimated_tonnes=estimated,
            )
        )
    return weeks


def _clusters_of(db: Connection, fraction: str | None) -> list[ClusterIn]:
    """In or out of service. One that names no fraction holds residual waste."""
    found = [cluster for cluster in find_clusters(db) if fraction in (None, cluster.fraction or RESIDUAL)]
    if fraction and not found:
        raise NotFoundError("no_such_fraction", fraction=fraction)
    return found


def find_shortages(db: Connection, fraction: str | None = None) -> list[Shortage]:
    """Clusters that overflow often, or fill in little more than the longest time between shifts. The worst first."""
    present = load_present(db)
    city = present.city
    forecast = present.forecast
    cycles = present.snapshot.cycles
    names = {cluster.id: cluster.name for cluster in _clusters_of(db, fraction)}
    days = [today(db)]
    for _ in range(8):
        days.append(city.calendar.next_working_day(days[-1]))
    longest_gap = max((later - earlier).days for earlier, later in pairwise(days[1:]))

    days_to_fill = city.capacity_litres / np.maximum(forecast.rates.per_day * forecast.mean_litres, 1)
    overflowed = cycles[(cycles["overflow"] > 0) & (cycles["end"] > present.snapshot.at - _RECENT_DAYS * DAY_S)]
    overflows = np.bincount(overflowed["cluster"], minlength=city.num_clusters)
    is_short = (days_to_fill < longest_gap + 1) | (overflows >= _MANY_OVERFLOWS)
    found = [
        Shortage(
            cluster_id=cluster.id,
            name=names[cluster.id],
            containers=cluster.containers,
            capacity_litres=cluster.capacity_litres,
            days_to_fill=round(days_to_fill[position], 1),
            overflows=overflows[position],
        )
        for position, cluster in enumerate(city.clusters)
        if is_short[position] and cluster.id in names
    ]
    return sorted(found, key=lambda item: (-item.overflows, item.days_to_fill))
