"""An alert is a notice that stays open for as long as its cause lasts, and is announced once."""

from collections.abc import Collection, Sequence
from datetime import datetime

from sqlalchemy import Connection, select

from app.alerts.schemas import Alert
from app.alerts.tables import alerts
from app.base import clock
from app.base.database.locks import lock
from app.core.notices import Notice, matter
from app.register.settings import get_settings
from app.webhooks.announce import announce


def find_alerts(
    db: Connection, *, include_closed: bool = False, closed_since: datetime | None = None, limit: int | None = 1000
) -> list[Alert]:
    """The open ones, with all closed ones or those since a time. The newest first."""
    zone = get_settings(db).calendar.zone
    query = select(alerts).order_by(alerts.c.id.desc()).limit(limit)
    if not include_closed:
        is_open = alerts.c.closed_at.is_(None)
        query = query.where(is_open | (alerts.c.closed_at > closed_since) if closed_since else is_open)
    found = []
    for row in db.execute(query).mappings():
        times = {name: row[name] and row[name].astimezone(zone) for name in ("opened_at", "closed_at")}
        found.append(Alert(**{**row, **times}, values=row["details"]))
    return found


def set_alerts(db: Connection, kinds: Collection[str], notices: Sequence[Notice]) -> None:
    """Makes the open alerts of these kinds match the notices of these kinds."""
    lock(db, "alerts")
    wanted = {
        matter(notice.kind, notice.cluster_id, notice.values): notice for notice in notices if notice.kind in kinds
    }
    for row in db.execute(select(alerts).where(alerts.c.closed_at.is_(None), alerts.c.kind.in_(kinds))).all():
        notice = wanted.pop(matter(row.kind, row.cluster_id, row.details), None)
        update = alerts.update().where(alerts.c.id == row.id)
        if notice is None:
            db.execute(update.values(closed_at=clock.now()))
        elif notice.message != row.message:
            db.execute(update.values(message=notice.message, details=notice.values))
    for notice in wanted.values():
        fields = {"kind": notice.kind, "cluster_id": notice.cluster_id, "message": notice.message}
        db.execute(alerts.insert().values(**fields, details=notice.values, opened_at=clock.now()))
        announce(db, "alert", {**fields, "values": notice.values})
