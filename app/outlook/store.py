"""The one kept outlook, and the alert that follows from it."""

from datetime import timedelta

from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import insert

from app.alerts.store import set_alerts
from app.base import clock
from app.core.notices import Notice
from app.outlook.basis import Basis
from app.outlook.schemas import Outlook
from app.outlook.tables import outlook

RENEWED_AFTER = timedelta(hours=1)
_SERVED_FOR = 2 * RENEWED_AFTER
"""Longer, so that nobody waits while the worker renews it."""


def find_outlook(db: Connection, basis: Basis, max_age: timedelta = _SERVED_FOR) -> Outlook | None:
    """The kept one, if it is recent and nothing has changed under it."""
    now = clock.now()
    is_current = (outlook.c.stamp == basis.stamp) & outlook.c.made_at.between(now - max_age, now + max_age)
    document = db.scalar(select(outlook.c.document).where(is_current))
    return None if document is None else Outlook.model_validate(document)


def save_outlook(db: Connection, basis: Basis, made: Outlook) -> None:
    """Unless one that was begun later is there already."""
    fields = {"stamp": basis.stamp, "made_at": made.made_at, "document": made.model_dump(mode="json")}
    is_older = ~outlook.c.made_at.between(made.made_at + timedelta(microseconds=1), clock.now())
    upsert = (
        insert(outlook).values(id=1, **fields).on_conflict_do_update(index_elements=["id"], set_=fields, where=is_older)
    )
    if db.scalar(upsert.returning(outlook.c.id)):
        set_alerts(db, ["fleet_short"], _alerts(basis, made))


def _alerts(basis: Basis, made: Outlook) -> list[Notice]:
    """One for all days. Today's own plan says what it leaves out."""
    short = {day.date: day.shortfall.missing for day in made.days if day.shortfall and day.date > basis.today}
    if not short:
        return []
    days, missing = ",".join(map(str, short)), max(short.values())
    return [Notice("fleet_short", values={"dates": days, "missing": missing})]
