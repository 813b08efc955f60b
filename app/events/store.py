"""Appending events. Every way in ends here, so that the cached cycles always learn what the log has outdated."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from operator import itemgetter
from typing import Any

from psycopg.errors import UniqueViolation
from pydantic_core import to_json
from sqlalchemy import Column, Connection, Table
from sqlalchemy.dialects import postgresql

from app.base import clock
from app.base.database.connect import driver
from app.core.emptyings import REACH_S
from app.events.schemas import UNDO_HOURS
from app.events.tables import EVENTS, details_of, fields_of, retractions, services

UNKNOWN_SOURCE = 0
"""Of generated events, and of those from before Brim kept sources."""


def mark_stale(table: Table, rows: str) -> str:
    """SQL that marks what a change outdates, given a relation with the cluster_id and time of the events."""
    reach_s = {services: REACH_S, retractions: REACH_S + 3600 * UNDO_HOURS}.get(table, 0)
    return f"""
        INSERT INTO stale_cycles (cluster_id, since)
        SELECT cluster_id, min(at) - interval '{reach_s} seconds' FROM {rows} GROUP BY cluster_id
    """


def append_from(
    db: Connection,
    table: Table,
    source: str,
    parameters: Sequence[Any] | None = None,
    *,
    expect_new: bool = False,
    columns: Sequence[str] = (),
    source_id: int = UNKNOWN_SOURCE,
) -> int:
    """Appends the rows of an SQL query, skips known ids, and returns how many were new.

    Unless ``columns`` names others, the query gives id, cluster_id, at and the kind's own fields.
    ``expect_new`` first tries without looking each id up, which saves a third if none is known.
    """
    names = list(columns or ["id", "cluster_id", "at", *details_of(table)])
    if expect_new:
        with suppress(UniqueViolation), db.begin_nested():
            return int(_insert(db, table, names, source, parameters, source_id, on_conflict=""))
    return int(_insert(db, table, names, source, parameters, source_id))


def _insert(
    db: Connection,
    table: Table,
    names: Sequence[str],
    rows: str,
    parameters: Sequence[Any] | None,
    source_id: int,
    *,
    on_conflict: str = "ON CONFLICT (id) DO NOTHING",
    give_ids: bool = False,
) -> Any:
    """Appends the rows of a query with the named columns. Returns how many were new, or else their ids."""
    if source_id != UNKNOWN_SOURCE:
        names = [*names, "source_id", "received_at"]
        rows = f"SELECT *, {source_id:d}, %b FROM ({rows}) given"
        parameters = [clock.now(), *(parameters or ())]
    query = f"""
        WITH new AS (
            INSERT INTO {table.name} ({", ".join(names)}) {rows} {on_conflict}
            RETURNING cluster_id, at{", id" * give_ids}
        ), stale AS ({mark_stale(table, "new")})
        SELECT {"coalesce(json_agg(id), '[]')" if give_ids else "count(*)"} FROM new
    """
    return driver(db).execute(query, parameters, binary=True).fetchall()[0][0]


def unnest(table: Table, rows: Sequence[Sequence[Any]]) -> tuple[list[str], str, list[Any]]:
    """The fields of these rows, a query that gives them after the id, and its parameters.

    A row holds an id and the table's fields, of which the last may be left out. The rows travel as JSON, which is
    written several times faster than the driver's arrays.
    """
    fields = fields_of(table)[: len(rows[0]) - 1]
    columns = ", ".join(f"(value ->> {k})::{_type_of(table.c[name])} AS {name}" for k, name in enumerate(fields, 1))
    return fields, f"SELECT value ->> 0 AS id, {columns} FROM jsonb_array_elements(%s::jsonb)", [to_json(rows).decode()]


def numbered(table: Table, rows: Mapping[int, Sequence[Any]]) -> tuple[str, list[Any]]:
    """An SQL relation of these rows, each with its key as ``n``, and its parameters."""
    _, given, parameters = unnest(table, list(rows.values()))
    return f"(SELECT *, (%b::int[])[row_number() OVER ()] AS n FROM ({given}) given)", [list(rows), *parameters]


@cache
def _type_of(column: Column[Any]) -> str:
    return column.type.compile(postgresql.dialect()).partition(" COLLATE")[0]  # type: ignore[no-untyped-call]


def append(db: Connection, table: Table, rows: Iterable[Sequence[Any]], source_id: int = UNKNOWN_SOURCE) -> list[str]:
    """Appends checked rows, and returns the ids that were new. Of two with one id, the first is kept."""
    # In order of id, so that overlapping batches wait for each other rather than deadlock.
    if not (rows := sorted(rows, key=itemgetter(0))):
        return []
    fields, given, parameters = unnest(table, rows)
    if table.name in EVENTS:
        return list(_insert(db, table, ["id", *fields], given, parameters, source_id, give_ids=True))
    # Outside the log there are no sources, and no cycles to outdate.
    key = table.info.get("id_column", "id")
    query = f"INSERT INTO {table.name} ({key}, {', '.join(fields)}) {given} ON CONFLICT DO NOTHING RETURNING {key}"
    return [event_id for (event_id,) in driver(db).execute(query, parameters)]
