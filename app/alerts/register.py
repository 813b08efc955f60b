"""Alerts for what the register makes impossible."""

from zlib import crc32

from sqlalchemy import Connection

from app.alerts.schemas import Alert
from app.alerts.store import find_alerts, set_alerts
from app.base import clock
from app.base.database.locks import lock
from app.core.notices import matter
from app.core.obstacles import OBSTACLE_KINDS
from app.register.feeds import feed_notices
from app.register.overview import obstacle_notices
from app.register.settings import get_settings


def watch_register(db: Connection) -> None:
    lock(db, "alerts")  # Before reading, or an older reading could reopen what a newer one closed.
    set_alerts(db, OBSTACLE_KINDS, obstacle_notices(db))


def current_alerts(db: Connection, *, include_closed: bool, limit: int) -> list[Alert]:
    """The stored ones, with those of the register and the feeds as they are now. The newest first."""
    now = clock.now().astimezone(get_settings(db).calendar.zone)
    notices = [*obstacle_notices(db), *feed_notices(db)]
    wanted = {matter(notice.kind, notice.cluster_id, notice.values): notice for notice in notices}
    stored = find_alerts(db, include_closed=include_closed, limit=None)
    for alert in (
        alert for alert in stored if alert.kind in (*OBSTACLE_KINDS, "feed_down") and alert.closed_at is None
    ):
        if notice := wanted.pop(matter(alert.kind, alert.cluster_id, alert.values), None):
            alert.message, alert.values = notice.message, notice.values
        else:
            alert.closed_at = now
    new = [
        Alert(**vars(notice), id=-1 - crc32(repr(key).encode()) // 2, opened_at=now, closed_at=None)
        for key, notice in wanted.items()
    ]
    return [alert for alert in (*new, *stored) if include_closed or alert.closed_at is None][:limit]
