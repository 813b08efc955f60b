"""Drivers' reports that their truck is full, or has been unloaded."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, datetime

import numpy as np
from sqlalchemy import Connection, select

from app.base import clock
from app.core.calendar import Calendar
from app.core.travel import estimate
from app.dispatch.progress import day_span
from app.dispatch.schemas import Load, LoadReport, Place, RouteProgress
from app.dispatch.tables import load_reports
from app.ingestion.batches import Kind
from app.register.schemas import SiteIn, VehicleIn

LOADS = Kind(LoadReport, load_reports)


@dataclass
class LoadHistory:
    """Of one vehicle on one day."""

    unloadings: list[LoadReport] = field(default_factory=list)
    full: LoadReport | None = None
    """The report by which it is full now."""
    last_full_at: datetime | None = None
    """When it was last full before its time, whether or not it still is."""


def load_histories(
    db: Connection, calendar: Calendar, day: date, routes: Sequence[RouteProgress]
) -> dict[str, LoadHistory]:
    """By vehicle. A full truck that empties another cluster has been unloaded, also if its driver did not say so."""
    start, end = map(clock.from_moment, day_span(calendar, day))
    query = select(load_reports).where(load_reports.c.at >= start, load_reports.c.at < end)
    told: dict[str, list[tuple[datetime, LoadReport | None]]] = defaultdict(list)
    for row in db.execute(query.order_by(load_reports.c.at, load_reports.c.state)).mappings():
        report = LoadReport.model_construct(**{**row, "at": row["at"].astimezone(calendar.zone)})
        told[report.vehicle_id].append((report.at, report))

    histories = {}
    for route in routes:
        emptied = [stop.report for stop in route.stops if stop.status == "served"]
        services = [(report.at, None) for report in emptied if report and report.basis == "reported"]
        histories[route.vehicle_id] = history = LoadHistory()
        for _, news in sorted([*services, *told[route.vehicle_id]], key=lambda entry: entry[0]):
            state = None if news is None else news.state
            if unloading := (history.full if news is None else news if state == "unloaded" else None):
                history.unloadings.append(unloading)
                history.last_full_at = history.full.at if history.full else history.last_full_at
            history.full = news if state == "full" else None
        history.last_full_at = history.full.at if history.full else history.last_full_at
    return histories


def describe_load(
    route: RouteProgress, history: LoadHistory, vehicle: VehicleIn, sites: Sequence[SiteIn], now: datetime
) -> Load | None:
    """``now`` is a local time."""
    tips = [site for site in sites if site.is_active and site.kind == "tip"]
    if not tips and vehicle.capacity_litres is None and vehicle.payload_kg is None:
        return None
    served = [(stop.report.at, stop) for stop in route.stops if stop.report and stop.status == "served"]
    here = max(served, key=lambda pair: pair[0])[1] if served else route.services[0]
    choices = [tip for tip in tips if tip.to_core().takes(here.fraction)]
    choices = choices if tips else [site for site in sites if site.id == vehicle.depot]
    told = history.full.site_id if history.full else None

    def rank(site: SiteIn) -> tuple[bool, bool, int]:
        """The one that the driver is heading for already, else the nearest that is open."""
        is_open = (site.opens or now.time()) <= now.time() <= (site.closes or now.time())
        metres, _ = estimate(np.array([(here.latitude, here.longitude), (site.latitude, site.longitude)]))
        return site.id != told, not is_open, int(metres[0, 1])

    site = min(choices, key=rank, default=None)
    return Load(
        is_full=history.full is not None,
        unloaded_at=history.unloadings[-1].at if history.unloadings else None,
        tip=site and Place(site_id=site.id, name=site.name, latitude=site.latitude, longitude=site.longitude),
    )
