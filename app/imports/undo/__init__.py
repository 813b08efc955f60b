"""Undoing an import, so that all is as if it had never been made."""

from sqlalchemy import Connection

from app.base import audit, clock
from app.base.errors import ConflictError
from app.events.tables import EVENTS
from app.imports.outcomes import UndoReport
from app.imports.store.ledger import get_import
from app.imports.tables import imports
from app.imports.undo.events import undo_events
from app.imports.undo.register import undo_register


def undo_import(db: Connection, import_id: str, actor: str) -> UndoReport:
    """All or nothing. It raises ConflictError, naming them, if later changes to the register stand in its way."""
    made = get_import(db, import_id, for_update=True)
    if made.undone_at is not None:
        raise ConflictError("undone_already", id=made.id, actor=made.undone_by)
    with db.begin_nested():
        report = undo_events(db, made) if made.kind in EVENTS else undo_register(db, made)
    db.execute(imports.update().where(imports.c.id == int(made.id)).values(undone_by=actor, undone_at=clock.now()))
    counts = report.model_dump(include={"removed", "restored", "kept"})
    audit.record(db, actor, "import.undone", made.id, kind=made.kind, name=made.name, **counts)
    return report
