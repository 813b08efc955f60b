"""A plan as planners and drivers follow it through the day: its reports, and what has changed under it."""

from sqlalchemy import Connection

from app.base import clock
from app.dispatch.breakdowns import find_breakdowns
from app.dispatch.loads import describe_load, load_histories
from app.dispatch.outdated import find_outdated
from app.dispatch.paper import assume_driven
from app.dispatch.progress import progress_of
from app.dispatch.schemas import Progress
from app.plans.schemas import PlanOut
from app.plans.store import in_force_id
from app.register.clusters import find_clusters
from app.register.overview import cluster_fractions
from app.register.settings import get_settings
from app.register.sites import find_sites
from app.register.vehicles import find_vehicles


def follow_plan(db: Connection, plan: PlanOut, vehicle_id: str | None = None) -> Progress:
    """With ``vehicle_id``, only what its driver needs. The present has no bearing on an earlier day."""
    if vehicle_id is None:
        assume_driven(db)
    else:
        plan = plan.model_copy(update={"routes": [route for route in plan.routes if route.vehicle_id == vehicle_id]})
    calendar, progress = get_settings(db).calendar, progress_of(db, plan)
    now, out = clock.now().astimezone(calendar.zone), set(plan.wishes.without_vehicles)
    is_current = plan.date >= now.date()
    if is_current:
        out |= {v.id for v in find_vehicles(db) if not v.is_active or not v.to_core().works_on(plan.date)}
    progress.vehicles_out = sorted(out if vehicle_id is None else out & {vehicle_id})
    reports = find_breakdowns(db, calendar, plan.date)
    progress.breakdowns = [report for report in reports if vehicle_id in (None, report.vehicle_id)]
    progress.fractions = cluster_fractions(db)
    if is_current and vehicle_id is None and in_force_id(db, plan.date) == plan.id:
        progress.outdated = find_outdated(db, plan, progress)
    if is_current:
        _follow_register(db, progress)
    return progress


def _follow_register(db: Connection, progress: Progress) -> None:
    """Drivers need not wait for a new version to pass a retired cluster by, or to find a place that has moved."""
    calendar, sites = get_settings(db).calendar, find_sites(db)
    stops = [stop for route in progress.routes for stop in route.open_stops]
    clusters = {cluster.id: cluster for cluster in find_clusters(db, [stop.cluster_id or "" for stop in stops])}
    for stop in stops:
        cluster = clusters[stop.cluster_id or ""]
        stop.latitude, stop.longitude, stop.is_retired = cluster.latitude, cluster.longitude, not cluster.is_active

    fleet, by_id = {vehicle.id: vehicle for vehicle in find_vehicles(db)}, {site.id: site for site in sites}
    histories, now = load_histories(db, calendar, progress.date, progress.routes), clock.now().astimezone(calendar.zone)
    for route in progress.routes:
        route.load = describe_load(route, histories[route.vehicle_id], fleet[route.vehicle_id], sites, now)
        for stop in route.stops:
            if site := by_id.get(stop.site_id or ""):
                stop.latitude, stop.longitude = site.latitude, site.longitude
