"""What became of an import: what it stored, its entry in the list of imports, and its undoing."""

from datetime import datetime

from pydantic import BaseModel, ConfigDict, Field

from app.base.documents import Document, Said
from app.events.schemas import Conflict


class RowConflict(Conflict):
    line: int


class FlaggedValue(BaseModel):
    line: int
    reason: Said


class Storing(BaseModel):
    """The part of an import's report that the storing step fills in."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    import_id: str | None = None
    """To undo it by. Null for a dry run."""
    conflicts: list[RowConflict] = Field([])
    """Events that Brim has with other values: the first 1,000. They are rejected, or with `replace` accepted."""
    conflict_count: int = 0
    replaced: int = 0
    flagged: list[FlaggedValue] = Field([])
    """Values that cannot be true: the first 1,000. Their events count, with that value unknown."""
    flagged_count: int = 0


class ImportCounts(Document):
    accepted: int = 0
    duplicates: int = 0
    merged: int = 0
    ignored: int = 0
    rejected_count: int = 0
    conflict_count: int = 0
    replaced: int = 0


_IMPORT = {
    "id": "12",
    "kind": "services",
    "name": "weighings.csv",
    "made_by": "planner",
    "made_at": "2025-03-03T09:12:00+01:00",
    "first_at": "2025-02-03T07:10:00+01:00",
    "last_at": "2025-02-28T14:02:00+01:00",
    "undone_by": None,
    "undone_at": None,
    **ImportCounts(accepted=310).model_dump(),
}


class ImportOut(ImportCounts):
    model_config = ConfigDict(json_schema_extra={"examples": [_IMPORT]})

    id: str
    kind: str
    """As in the command: a kind of file, or scenario."""
    name: str
    """Of the file, if it had one."""
    made_by: str
    made_at: datetime
    first_at: datetime | None
    """The period of its events."""
    last_at: datetime | None
    undone_by: str | None
    undone_at: datetime | None


class ImportList(Document):
    model_config = ConfigDict(json_schema_extra={"examples": [{"items": [_IMPORT], "next": None}]})

    items: list[ImportOut]
    next: str | None


class UndoReport(Document):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"import_id": "12", "kind": "services", "removed": 310, "restored": 0, "kept": 0, "warnings": []}
            ]
        }
    )

    import_id: str
    kind: str
    removed: int = 0
    """Events, or entries of the register, that the import had added."""
    restored: int = 0
    """Those that it had changed, and that are as before."""
    kept: int = 0
    """Events that are there again, since another source has told of them too."""
    warnings: list[str] = Field([])
