"""A city's first plan: which day to offer, and holding the scheduler back while the city is being set up.

A city that is complete only after today's planning time would get its plan within seconds, before anyone could upload
its history. So that day's plan waits for it. The next planning time waits for nothing: a town may have no history.
"""

from datetime import date, datetime, timedelta

from sqlalchemy import Connection, Table, exists, func, select

from app.base import clock
from app.base.audit import audit_trail
from app.events.tables import deposit_counts, deposits, readings, services
from app.register.feeds import present_feeds
from app.register.settings import get_settings, today
from app.register.tables import clusters

NEXT_UPLOAD = timedelta(minutes=5)
"""How long deposits are awaited after the other history. Many towns have none."""


def _set_up_at(db: Connection) -> datetime | None:
    """When the city had its first cluster, its first vehicle and its depot."""
    first = select(func.min(audit_trail.c.at))
    action = audit_trail.c.action
    steps = (
        select(func.min(clusters.c.created_at)),
        first.where(action == "vehicle.added"),
        first.where(action == "settings.changed", audit_trail.c.details.has_key("depot")),
    )
    found: datetime | None = db.scalar(select(func.greatest(*(step.scalar_subquery() for step in steps))))
    return found


def _has_any(db: Connection, *tables: Table) -> bool:
    return any(db.scalar(select(exists().select_from(table))) for table in tables)


def has_history(db: Connection) -> bool:
    """Deposits alone do not say how full anything is."""
    return _has_any(db, services, readings)


def awaits_history(db: Connection) -> bool:
    """Whether the scheduler leaves today unplanned for now."""
    now = clock.now()
    set_up_at = _set_up_at(db)
    due = clock.from_moment(get_settings(db).calendar.planning_time(today(db)))
    if set_up_at is None or not due < set_up_at <= now:
        return False
    if not has_history(db):
        return True
    is_recent_upload = (audit_trail.c.action == "file.imported") & (audit_trail.c.at > now - NEXT_UPLOAD)
    return not _has_any(db, deposits, deposit_counts) and bool(db.scalar(select(exists().where(is_recent_upload))))


def last_day_with_data(db: Connection) -> date | None:
    """Where every feed has stopped, as with old files: the last working day that can be planned from what they told."""
    feeds = present_feeds(db)
    if not feeds or not all(feed.is_overdue for feed in feeds):
        return None
    calendar = get_settings(db).calendar
    day = calendar.local(max(feed.newest for feed in feeds)).date()
    while not calendar.is_working_day(day):
        day -= timedelta(days=1)
    return day if day < today(db) else None
