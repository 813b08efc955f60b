"""Every import that was made. Its id is also that of the source which its events name."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from zoneinfo import ZoneInfo

from sqlalchemy import Connection, RowMapping, select

from app.base import audit, clock
from app.base.errors import NotFoundError
from app.events.tables import EVENTS, sources
from app.imports.outcomes import ImportCounts, ImportList, ImportOut
from app.imports.schemas import ImportReport
from app.imports.store import register_rows
from app.imports.tables import imports
from app.ingestion.sources import new_source
from app.register.settings import get_settings

_MAX_NAME = 200
_MAX_ID_DIGITS = 9
_WITH_NAME = select(imports, sources.c.name).join(sources)


@dataclass
class Entry:
    """An import in progress."""

    id: int
    actor: str
    report: ImportReport = field(default_factory=ImportReport)
    first_at: datetime | None = None
    last_at: datetime | None = None
    listed: dict[str, Sequence[str]] = field(default_factory=dict)
    """By table, the ids of the register that it lists, changed or not."""


@contextmanager
def recording(db: Connection, kind: str, name: str, actor: str, *, dry_run: bool = False) -> Iterator[Entry]:
    """Gives what is imported inside it an id, and keeps what undoing it needs. On an error, nothing has changed."""
    with db.begin_nested() as savepoint:
        readable = "".join(letter if letter.isprintable() else "?" for letter in name[:_MAX_NAME])
        entry = Entry(new_source(db, "file", readable), actor)
        if dry_run:
            yield entry
            savepoint.rollback()
            return
        before = None if kind in EVENTS else register_rows.read_register(db, with_settings=kind == "scenario")
        db.execute(
            imports.insert().values(id=entry.id, kind=kind, made_by=actor, made_at=clock.now(), counts={}, listed={})
        )
        yield entry
        if before is not None:
            register_rows.keep_changes(db, entry.id, before)
        counts = entry.report.model_dump(include=set(ImportCounts.model_fields))
        known = {"first_at": entry.first_at, "last_at": entry.last_at, "listed": entry.listed}
        db.execute(imports.update().where(imports.c.id == entry.id).values(counts=counts, **known))
        entry.report.import_id = str(entry.id)
        audit.record(db, actor, "file.imported", kind, import_id=entry.report.import_id, name=readable, **counts)


def _out(row: RowMapping, zone: ZoneInfo) -> ImportOut:
    local = {name: value.astimezone(zone) for name, value in row.items() if isinstance(value, datetime)}
    return ImportOut.model_validate({**row, **local, **row["counts"], "id": str(row["id"])})


def list_page(db: Connection, limit: int, before: int | None = None) -> ImportList:
    """The newest first."""
    query = _WITH_NAME.order_by(imports.c.id.desc()).limit(limit + 1)
    rows = db.execute(query if before is None else query.where(imports.c.id < before)).mappings().all()
    zone = get_settings(db).calendar.zone
    items = [_out(row, zone) for row in rows[:limit]]
    return ImportList(items=items, next=items[-1].id if len(rows) > limit else None)


def get_import(db: Connection, import_id: str, *, for_update: bool = False) -> ImportOut:
    if import_id.isascii() and import_id.isdecimal() and len(import_id) <= _MAX_ID_DIGITS:
        query = _WITH_NAME.where(imports.c.id == int(import_id))
        if row := db.execute(query.with_for_update(of=imports) if for_update else query).mappings().first():
            return _out(row, get_settings(db).calendar.zone)
    raise NotFoundError("no_such_import", id=import_id)
