"""Putting the register back as it was before an import, field by field, unless later changes build on it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from psycopg.sql import SQL, Identifier
from psycopg.types.json import Jsonb
from sqlalchemy import Connection, Table, select

from app.base.database.connect import driver
from app.base.database.locks import lock
from app.events.flags import resizing
from app.imports.outcomes import ImportOut, UndoReport
from app.imports.store.register_rows import TRAVEL, Key, Register, Row, key_of, read_register
from app.imports.tables import imported_rows
from app.imports.undo.obstacles import (
    NAMED_BY,
    Changes,
    ObstacleError,
    changed_since,
    entry_of,
    find_dependants,
    release,
)
from app.register import tables

_ABSENT = object()


def undo_register(db: Connection, made: ImportOut) -> UndoReport:
    """If it raises, the caller must roll back what it has written."""
    now = read_register(db, with_settings=True)
    changes = _changes(db, int(made.id), now)
    obstacles = find_dependants(db, made, changes, now)
    wanted: dict[Table, dict[Key, Row | None]] = {table: {} for table in now}
    for table, own in changes.items():
        for key, (before, after) in own.items():
            fields: list[str] = []
            wanted[table][key] = _revert(before, after, now[table].get(key), "", fields)
            if fields:
                obstacles.append(changed_since(table, after or before or {}, fields))

    with resizing(db, [cluster_id for (cluster_id,) in now[tables.clusters]]):
        for table, rows in wanted.items():
            _write(db, table, [row for key, row in rows.items() if row and row != now[table].get(key)])
        for table, rows in reversed(wanted.items()):
            gone = [now[table][key] for key, row in rows.items() if row is None and key in now[table]]
            if gone and table.name in NAMED_BY:
                obstacles += release(db, table, [row["id"] for row in gone], made.made_at)
            if table is not tables.clusters or not obstacles:  # Rows that are in the way may still refer to those.
                _delete(db, table, gone)
    if obstacles:
        raise ObstacleError(made.id, list(dict.fromkeys(obstacles)))
    _restore_travel(db, int(made.id))
    return _report(made, changes)


def _report(made: ImportOut, changes: Changes) -> UndoReport:
    touched = {
        entry_of(table, after or before or {}) for table, own in changes.items() for before, after in own.values()
    }
    removed = sum(
        before is None for table in changes if table.name in NAMED_BY for before, _ in changes[table].values()
    )
    restored = len({entry for entry in touched if not entry.startswith("container ")}) - removed
    return UndoReport(import_id=made.id, kind=made.kind, removed=removed, restored=restored)


def _changes(db: Connection, import_id: int, now: Register) -> Changes:
    found: Changes = defaultdict(dict)
    by_name = {table.name: table for table in now}
    query = select(imported_rows).where(imported_rows.c.import_id == import_id, imported_rows.c.table_name.in_(by_name))
    for row in db.execute(query):
        table = by_name[row.table_name]
        found[table][key_of(table, row.after or row.before)] = row.before, row.after
    return dict(found)


def _revert(before: Any, after: Any, now: Any, field: str, stuck: list[str]) -> Any:
    """``now`` without the change from ``before`` to ``after``. Fields that changed again go into ``stuck``."""
    if before == after or now == before:
        return now
    if isinstance(after, dict) and isinstance(now, dict):
        if isinstance(before, dict):
            reverted = {
                name: _revert(before.get(name, _ABSENT), after.get(name, _ABSENT), now.get(name, _ABSENT), name, stuck)
                for name in before | now
            }
            return {name: value for name, value in reverted.items() if value is not _ABSENT}
        # A column that a later release added is no change.
        stuck += [name for name in after if name in now and now[name] != after[name]]
    elif now != after:
        stuck.append(field)
    return before


def _write(db: Connection, table: Table, rows: Sequence[Row]) -> None:
    if table is tables.installation:
        for row in rows:
            db.execute(table.update().values(settings=row["settings"]))
        return
    key = SQL(", ").join(Identifier(column.name) for column in table.primary_key)
    # A row that was kept before a column was added leaves that column to its default.
    for names in {tuple(name for name in table.c.keys() if name in row) for row in rows}:  # noqa: SIM118
        columns = SQL(", ").join(map(Identifier, names))
        query = SQL("""
            INSERT INTO {table} ({columns}) SELECT {columns} FROM jsonb_populate_recordset(NULL::{table}, %s)
            ON CONFLICT ({key}) DO UPDATE SET ({columns}) = ROW({new})
        """).format(
            table=Identifier(table.name),
            columns=columns,
            key=key,
            new=SQL(", ").join(Identifier("excluded", name) for name in names),
        )
        driver(db).execute(query, (Jsonb([row for row in rows if set(names) == row.keys() & table.c.keys()]),))


def _delete(db: Connection, table: Table, rows: Sequence[Row]) -> None:
    key = SQL(", ").join(Identifier(column.name) for column in table.primary_key)
    query = SQL("DELETE FROM {0} WHERE ({1}) IN (SELECT {1} FROM jsonb_populate_recordset(NULL::{0}, %s))")
    if rows:
        driver(db).execute(query.format(Identifier(table.name), key), (Jsonb(rows),))


def _restore_travel(db: Connection, import_id: int) -> None:
    """What the router has added to the matrix since, it adds again by itself."""
    lock(db, "travel")
    for table in TRAVEL:
        kept = f"imported_rows WHERE import_id = {import_id} AND table_name = '{table.name}'"
        driver(db).execute(f"DELETE FROM {table.name} WHERE EXISTS (SELECT FROM {kept})")
        driver(db).execute(f"""
            INSERT INTO {table.name} SELECT old.* FROM (SELECT before FROM {kept} AND before IS NOT NULL) k,
            jsonb_populate_record(NULL::{table.name}, before) old
        """)
