from sqlalchemy import Column, ForeignKey, Table, Text
from sqlalchemy.dialects.postgresql import JSONB

from app.base.database.tables import CODE, TIME, metadata
from app.events.tables import sources

import_mappings = Table(
    "import_mappings",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("name", CODE, primary_key=True),
    Column("options", JSONB, nullable=False),
)

imports = Table(
    "imports",
    metadata,
    Column("id", ForeignKey(sources.c.id), primary_key=True, autoincrement=False),
    Column("kind", Text, nullable=False),
    Column("made_by", Text, nullable=False),
    Column("made_at", TIME, nullable=False),
    Column("counts", JSONB, nullable=False),
    Column("first_at", TIME, comment="The period of its events."),
    Column("last_at", TIME),
    Column("listed", JSONB, nullable=False, comment="By table, the ids that it lists for the register."),
    Column("headers_key", Text, comment="A hash of the file's headers."),
    Column("answers", JSONB, comment="What the next file with these headers is read by, as names and values."),
    Column("undone_by", Text),
    Column("undone_at", TIME),
)

imported_rows = Table(
    "imported_rows",
    metadata,
    Column("import_id", ForeignKey(imports.c.id), nullable=False, index=True),
    Column("table_name", Text, nullable=False),
    Column("before", JSONB(none_as_null=True), comment="Null if the import added the row."),
    Column("after", JSONB(none_as_null=True), comment="Null if the import removed it."),
    comment="What an import changed in the register, row by row.",
)
