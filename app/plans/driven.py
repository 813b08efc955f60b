"""Where each vehicle went lately."""

from collections import defaultdict
from datetime import date, time, timedelta

from sqlalchemy import Connection

from app.base.database.connect import driver
from app.core.calendar import Calendar
from app.core.crews.familiar import Driven
from app.core.crews.params import PARAMS
from app.events.effective import SERVICE_IS_EFFECTIVE

_PLANNED = """
    SELECT date, route ->> 'vehicle_id', jsonb_path_query_array(route, '$.stops[*].cluster_id ? (@ != null)') FROM (
        SELECT DISTINCT ON (date) date, outcome FROM plans
        WHERE date >= %s AND date < %s AND accepted_at IS NOT NULL ORDER BY date, version DESC
    ) in_force, jsonb_array_elements((outcome -> 'routes')::jsonb) route
"""
_REPORTED = f"""
    SELECT at, vehicle_id, cluster_id FROM services e
    WHERE vehicle_id IS NOT NULL AND at >= to_timestamp(%s) AND at < to_timestamp(%s) AND {SERVICE_IS_EFFECTIVE}
    ORDER BY at, id
"""


def load_driven(db: Connection, calendar: Calendar, before: date) -> Driven:
    """A stop was made by the vehicle that its service names, or else by the one that the plan in force gave it to."""
    days = (before - timedelta(PARAMS.lately_days), before)
    made_by: dict[tuple[date, str], str] = {}
    for day, vehicle, clusters in driver(db).execute(_PLANNED, days):
        made_by |= {(day, cluster): vehicle for cluster in clusters}
    for at, vehicle, cluster in driver(db).execute(_REPORTED, [calendar.moment(day, time.min) for day in days]):
        made_by[at.astimezone(calendar.zone).date(), cluster] = vehicle
    routes: dict[str, dict[date, list[str]]] = defaultdict(lambda: defaultdict(list))
    for (day, cluster), vehicle in made_by.items():
        routes[vehicle][day].append(cluster)
    return {vehicle: list(by_day.values()) for vehicle, by_day in routes.items()}
