"""A backup is a zip file with a manifest and each table in PostgreSQL's COPY text format.

Unlike pg_dump's, it restores into an older PostgreSQL too, needs no client programs, and opens in every later Brim:
the schema is built by the migrations up to the backup's revision, filled, and then migrated on.
"""

import io
import os
import tempfile
import zipfile
import zlib
from datetime import datetime
from importlib.metadata import version
from pathlib import Path
from typing import Literal

import psycopg
from psycopg.sql import SQL, Composed, Identifier
from pydantic import BaseModel, ValidationError
from sqlalchemy import Connection, MetaData, Table, exists, func, select, text

from app.base import audit, clock
from app.base.database.connect import Database, driver
from app.base.database.locks import lock
from app.base.database.migrate import check_known, current_revision, migrate
from app.base.errors import BrimError, ConflictError

_MANIFEST = "manifest.json"
_PASSING = (
    "queue_heartbeats",
    "untrusted_proxies",
    "alembic_version",
    "procrastinate_workers",
    "procrastinate_events",
    "procrastinate_periodic_defers",
)
_NOT_DATA = (*_PASSING, "installation", "procrastinate_jobs", "audit_trail")


class Contents(BaseModel):
    columns: list[str]
    rows: int


class Manifest(BaseModel):
    format: Literal["brim-backup-1"] = "brim-backup-1"
    brim_version: str
    revision: str
    made_at: datetime
    tables: dict[str, Contents]


def _tables(db: Connection) -> list[Table]:
    """As they are in this database, whatever its revision, each after those that it refers to."""
    found = MetaData()
    found.reflect(db)
    return found.sorted_tables


def _copy(direction: str, table: str, columns: list[str]) -> Composed:
    return SQL("COPY {} ({}) {}").format(Identifier(table), SQL(", ").join(map(Identifier, columns)), SQL(direction))


def back_up(database: Database, path: Path) -> Manifest:
    """One consistent moment, while the service runs. The file is its owner's alone, and appears only when complete."""
    if path.is_dir():
        raise BrimError("path_is_folder", path=path, example=path / "brim.zip")
    if not path.parent.is_dir():
        raise BrimError("no_such_folder", folder=path.parent)
    with tempfile.TemporaryDirectory(dir=path.parent) as folder:
        draft = Path(folder) / "backup"
        draft.touch(0o600)
        with (
            database.engine.connect().execution_options(isolation_level="REPEATABLE READ") as db,
            draft.open("wb") as file,
        ):
            with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
                manifest = _write(db, archive)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    return manifest


def _write(db: Connection, archive: zipfile.ZipFile) -> Manifest:
    if (revision := current_revision(db)) is None:
        raise BrimError("nothing_to_back_up")
    manifest = Manifest(brim_version=version("brim"), revision=revision, made_at=clock.now(), tables={})
    for table in _tables(db):
        if table.name not in _PASSING:
            # Without its worker, a job that was running counts as stalled, and is taken up again.
            columns = [name for name in table.c.keys() if (table.name, name) != ("procrastinate_jobs", "worker_id")]  # noqa: SIM118
            cursor = driver(db).cursor()
            with (
                archive.open(f"{table.name}.tsv", "w", force_zip64=True) as entry,
                io.BufferedWriter(entry, 2**20) as buffer,
                cursor.copy(_copy("TO STDOUT", table.name, columns)) as copy,
            ):
                buffer.writelines(copy)
            manifest.tables[table.name] = Contents(columns=columns, rows=cursor.rowcount)
    archive.writestr(_MANIFEST, manifest.model_dump_json(indent=1))
    return manifest


def restore(db: Connection, path: Path, actor: str, *, replace: bool = False) -> Manifest:
    """All or nothing, in the caller's transaction."""
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = Manifest.model_validate_json(archive.read(_MANIFEST))
            check_known(manifest.revision, str(path))
            lock(db, "migrations")
            _clear(db, replace)
            migrate(db, manifest.revision)
            _fill(db, archive, manifest)
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValidationError, psycopg.DataError) as error:
        raise BrimError("not_a_backup", path=path, cause=type(error).__name__) from None
    migrate(db)
    db.execute(text("ANALYZE"))
    audit.record(db, actor, "backup.restored", path.name, made_at=manifest.made_at)
    return manifest


def _clear(db: Connection, replace: bool) -> None:
    """Drops what the migrations made. Brim takes its schema to be its own."""
    tables = _tables(db)
    if tables and current_revision(db) is None:
        raise ConflictError("foreign_tables")
    check_known(current_revision(db))
    if not replace and any(db.scalar(select(exists().select_from(t))) for t in tables if t.name not in _NOT_DATA):
        raise ConflictError("database_not_empty")
    own = "current_schema()::regnamespace"
    not_extension = "NOT EXISTS (SELECT FROM pg_depend WHERE objid = oid AND deptype = 'e')"
    for kind, query in {
        "TABLE": f"oid::regclass FROM pg_class WHERE relnamespace = {own} AND relkind = 'r'",
        "FUNCTION": f"oid::regprocedure FROM pg_proc WHERE pronamespace = {own}",
        "TYPE": f"oid::regtype FROM pg_type WHERE typnamespace = {own} AND typname LIKE 'procrastinate%'",
    }.items():
        if names := [name for (name,) in driver(db).execute(f"SELECT {query} AND {not_extension}")]:
            driver(db).execute(f"DROP {kind} {', '.join(names)} CASCADE")


def _fill(db: Connection, archive: zipfile.ZipFile, manifest: Manifest) -> None:
    for table in _tables(db):
        if (contents := manifest.tables.get(table.name)) is None:
            continue
        db.execute(table.delete())  # What a migration put there.
        cursor = driver(db).cursor()
        with (
            archive.open(f"{table.name}.tsv") as entry,
            cursor.copy(_copy("FROM STDIN", table.name, contents.columns)) as copy,
        ):
            while data := entry.read(2**20):
                copy.write(data)
        if cursor.rowcount != contents.rows:
            raise BrimError("backup_damaged", table=table.name, count=cursor.rowcount, expected=contents.rows)
        if "id" in table.c and (sequence := db.scalar(select(func.pg_get_serial_sequence(table.name, "id")))):
            db.execute(select(func.setval(sequence, func.max(table.c.id))))
