"""When a truck is due at a cluster that was reported full."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Connection, func, select

from app.base import clock
from app.base.database.tables import is_any
from app.observations.schemas import Case
from app.plans.tables import planned_stops as stops
from app.register.settings import get_settings


def planned_visits(db: Connection, cases: Sequence[Case]) -> dict[int, datetime]:
    """By the id of an open case, its cluster's next stop in a plan that is in force."""
    waiting = {case.cluster_id: case.id for case in cases if case.kind == "full" and case.status == "open"}
    zone = get_settings(db).calendar.zone
    now = clock.now()
    coming = (stops.c.date >= now.astimezone(zone).date(), stops.c.at >= now, is_any(stops.c.cluster_id, waiting))
    query = select(stops.c.cluster_id, func.min(stops.c.at)).where(*coming).group_by(stops.c.cluster_id)
    return {waiting[cluster]: at.astimezone(zone) for cluster, at in db.execute(query)}
