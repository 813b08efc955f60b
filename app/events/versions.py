"""Changing what an event says without changing its row.

A correction sets the event's latest version aside, and unless it withdraws the event it appends a new one. That row
has an id of Brim's own, and the event's id under ``corrects``.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Literal

from psycopg.rows import dict_row
from pydantic_core import to_json
from sqlalchemy import Connection, Table

from app.base import clock
from app.base.database.connect import driver
from app.base.database.locks import lock
from app.events.effective import not_withdrawn
from app.events.store import mark_stale

Action = Literal["withdrawn", "corrected", "replaced", "named"]
"""A planner withdraws or corrects, and a source replaces. A deposit without an id is named when it comes with one."""


@dataclass(frozen=True)
class Correction:
    event_id: str
    action: Action
    changes: dict[str, Any]
    actor: str
    source_id: int | None = None
    note: str = ""
    made_at: datetime = field(default_factory=lambda: clock.now())


def version_id(correction_id: str) -> str:
    """SQL: the id of the row that a correction appended. These sort in the order in which they were made."""
    return f"'brim:version:' || lpad({correction_id}::text, 12, '0')"


def latest_version(table: Table, event_id: str) -> str:
    """SQL: the newest row of an event, whether it counts or not."""
    return f"""
        SELECT * FROM {table.name} WHERE id = {event_id} OR corrects = {event_id}
        ORDER BY corrects IS NULL, id DESC LIMIT 1
    """


def lock_versions(db: Connection, table: Table) -> None:
    lock(db, f"versions:{table.name}")


def find_latest(db: Connection, table: Table, event_id: str) -> dict[str, Any] | None:
    """The event's newest row, with the ``action`` that set it aside, if any, and that action's ``changes``."""
    query = f"""
        SELECT e.*, c.action, c.changes FROM ({latest_version(table, "%(id)s")}) e
        LEFT JOIN corrections c ON c.kind = '{table.name}' AND c.withdrawn_id = e.id
    """
    return driver(db).cursor(row_factory=dict_row).execute(query, {"id": event_id}).fetchone()


def append_corrections(db: Connection, table: Table, corrections: Sequence[Correction]) -> None:
    """Applies them in turn. One that names no stored event does nothing."""
    lock_versions(db, table)
    while corrections:
        firsts = {correction.event_id: correction for correction in reversed(corrections)}
        _append_one_each(db, table, list(firsts.values()))
        corrections = [correction for correction in corrections if correction is not firsts[correction.event_id]]


def _append_one_each(db: Connection, table: Table, corrections: Sequence[Correction]) -> None:
    kind = f"'{table.name}'"
    own = f"jsonb_build_object('id', {version_id('made.id')}, 'corrects', event_id, 'received_at', made_at)"
    query = f"""
        WITH given AS (
            SELECT g.*, e::{table.name} AS old, {not_withdrawn(kind)} AS counts
            FROM jsonb_populate_recordset(NULL::corrections, %s::jsonb) g,
            LATERAL ({latest_version(table, "g.event_id")}) e
        ), made AS (
            INSERT INTO corrections
                (kind, event_id, action, withdrawn_id, cluster_id, at, changes, source_id, actor, note, made_at)
            SELECT {kind}, event_id, action, CASE WHEN counts THEN (old).id END, (old).cluster_id, (old).at,
                changes, source_id, actor, note, made_at
            FROM given RETURNING id, event_id, cluster_id, at
        ), new AS (
            INSERT INTO {table.name} SELECT version.* FROM given JOIN made USING (event_id),
            jsonb_populate_record(old, changes || {own}) version
            WHERE action <> 'withdrawn' RETURNING cluster_id, at
        ), settled AS (
            DELETE FROM conflicts c USING given g
            WHERE c.kind = {kind} AND c.event_id = g.event_id AND (c.source_id = g.source_id OR (
                g.action = 'corrected' AND to_jsonb(jsonb_populate_record(old, g.changes))
                    @> jsonb_strip_nulls(c.sent)
            ))
        )
        {mark_stale(table, "(SELECT cluster_id, at FROM made UNION ALL SELECT * FROM new) touched")}
    """
    driver(db).execute(query, (to_json(corrections).decode(),))
