"""Events whose id Brim has already: duplicates if they say the same, and otherwise conflicts.

``told`` is an SQL relation of events with the columns of their table and a number ``n``.
"""

import json
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from pydantic_core import to_json
from sqlalchemy import Column, Connection, Double, Table

from app.base import audit, clock
from app.base.database.connect import driver
from app.events.schemas import Conflict
from app.events.store import numbered
from app.events.tables import EVENTS, details_of, fields_of
from app.events.versions import Correction, append_corrections, latest_version
from app.wording.message import Message

_AT_ONCE = 5000
_AUDITED = 20
"""Of many replacements the audit trail spells out the first; each event's own history has the rest."""


@dataclass(frozen=True)
class Clash:
    n: int
    event_id: str
    stored: dict[str, Any]
    sent: dict[str, Any]
    """Every field, as JSON."""
    differing: list[str]


def explain_clash(clash: Clash, zone: ZoneInfo) -> tuple[str, Conflict]:
    """The reason for refusing it, and the values."""
    stored = _shown_fields(clash.stored, clash.differing, zone)
    sent = _shown_fields(clash.sent, clash.differing, zone)
    steps = [
        Message("value_differs", name=name, stored=_shown(stored[name]), sent=_shown(sent[name])) for name in stored
    ]
    reason = Message("event_differs", steps=steps)
    return reason, Conflict(id=clash.event_id, stored=stored, sent=sent)


def _shown_fields(fields: dict[str, Any], names: list[str], zone: ZoneInfo) -> dict[str, Any]:
    local_time = datetime.fromisoformat(fields["at"]).astimezone(zone).isoformat()
    return {name: local_time if name == "at" else fields[name] for name in names}


def _shown(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value)


def same_time(first: str, second: str) -> str:
    """SQL: two times can be one, although an export drops the fractions of a second, or all seconds."""
    return f"""({first} = {second} OR abs(date_part('epoch', {first} - {second})) < 1
        OR {first} = date_trunc('minute', {second}) OR {second} = date_trunc('minute', {first}))"""


def _agreements(table: Table, sent: str, stored: str) -> dict[str, str]:
    """SQL by field: what was sent neither contradicts what is stored nor adds to it."""
    return {name: _agreement(table.c[name], f"{sent}.{name}", f"{stored}.{name}") for name in fields_of(table)}


def _agreement(column: Column[Any], sent: str, stored: str) -> str:
    if column.name == "at":
        return same_time(sent, stored)
    if column.name in ("container_id", "vehicle_id"):  # To name one, where the stored event does not, is no news.
        return f"({sent} = {stored}) IS NOT FALSE"
    is_equal = f"abs({sent} - {stored}) < 1e-6" if isinstance(column.type, Double) else f"{sent} = {stored}"
    is_unknown = f"coalesce({sent}, 0) = 0" if column.name == "weight_kg" else f"{sent} IS NULL"
    return f"({is_unknown} OR ({is_equal}) IS TRUE)"


def agrees(table: Table, sent: str, stored: str) -> str:
    return f"({' AND '.join(_agreements(table, sent, stored).values())})"


def compared(table: Table, told: str) -> str:
    """SQL: each told event, with the source that it is ``held_by``, if any, and whether it ``is_conflict``.

    To repeat what a planner has corrected since is no conflict, or each new export would ask the question again.
    """

    def is_repeated(version: str) -> str:
        return f"""({agrees(table, "t", version)} AND NOT EXISTS (
            SELECT FROM corrections c
            WHERE c.kind = '{table.name}' AND c.withdrawn_id = {version}.id AND c.action = 'replaced'
        ))"""

    return f"""
        SELECT t.*, e.source_id AS held_by, CASE WHEN e.id IS NULL OR {is_repeated("e")} THEN false ELSE NOT EXISTS (
            SELECT FROM {table.name} v WHERE v.corrects = t.id AND {is_repeated("v")}
        ) END AS is_conflict
        FROM {told} t LEFT JOIN {table.name} e ON e.id = t.id
    """


def compare_batch(db: Connection, table: Table, rows: dict[int, tuple[Any, ...]], source_id: int) -> list[Clash]:
    """The conflicts among rows with known ids, by their numbers."""
    told, parameters = numbered(table, rows)
    if table.name in EVENTS:
        told = f"({compared(table, told)})"
        query = f"SELECT bool_or(is_conflict), bool_or(held_by <> {source_id:d}) FROM {told} t"
        [(has_conflicts, has_other_sources)] = driver(db).execute(query, parameters).fetchall()
        if has_other_sources:
            note_repeats(db, table, told, source_id, parameters)
        if not has_conflicts:
            return []
    return [clash for some in find_clashes(db, table, told, parameters) for clash in some]


def find_clashes(
    db: Connection, table: Table, told: str, parameters: Sequence[Any] | None = None
) -> Iterator[list[Clash]]:
    """The conflicts, some thousands at a time. Events for the log must have been ``compared``."""

    def fields(alias: str) -> str:
        return f"""jsonb_build_object({", ".join(f"'{name}', {alias}.{name}" for name in fields_of(table))})"""

    differing = (f"CASE WHEN NOT {test} THEN '{name}' END" for name, test in _agreements(table, "t", "e").items())
    if table.name in EVENTS:
        stored = f"LATERAL ({latest_version(table, 't.id')}) e WHERE t.is_conflict"
    else:
        stored = f"{table.name} e WHERE {table.info.get('same_event', 'e.id = t.id')} AND NOT {agrees(table, 't', 'e')}"
    query = f"""
        SELECT t.n, t.id, {fields("e")}, {fields("t")}, array_remove(ARRAY[{", ".join(differing)}], NULL)
        FROM {told} t, {stored} ORDER BY t.n
    """
    with driver(db).cursor("clashes") as cursor:
        cursor.execute(query, parameters)
        while rows := cursor.fetchmany(_AT_ONCE):
            yield [Clash(*row) for row in rows]


def keep_for_planner(db: Connection, table: Table, clashes: Sequence[Clash], source_id: int) -> None:
    query = """
        INSERT INTO conflicts (kind, event_id, source_id, sent, received_at)
        SELECT %s, key, %s, value, %s FROM jsonb_each(%s::jsonb) ORDER BY key
        ON CONFLICT (kind, event_id, source_id) DO UPDATE SET sent = excluded.sent, received_at = excluded.received_at
    """
    sent = to_json({clash.event_id: clash.sent for clash in clashes}).decode()
    driver(db).execute(query, (table.name, source_id, clock.now(), sent))


def changes_for(sent: dict[str, Any], cluster_id: str) -> dict[str, Any]:
    """What replaces an event at this cluster. A field that was sent as unknown keeps its value."""
    moved = {"container_id": None} if sent["cluster_id"] != cluster_id else {}
    return moved | {name: value for name, value in sent.items() if value is not None}


def settle_clashes(db: Connection, table: Table, clashes: Sequence[Clash], source_id: int, actor: str | None) -> None:
    """Replaces the stored events in the name of an actor. Without one, the clashes are kept for a planner."""
    if actor is None:
        keep_for_planner(db, table, clashes, source_id)
        return
    corrections = [
        Correction(clash.event_id, "replaced", changes_for(clash.sent, clash.stored["cluster_id"]), actor, source_id)
        for clash in clashes
    ]
    append_corrections(db, table, corrections)
    first = {
        clash.event_id: audit.differences(clash.stored, {name: clash.sent[name] for name in clash.differing})
        for clash in clashes[:_AUDITED]
    }
    audit.record(db, actor, "events.replaced", table.name, count=len(clashes), events=first)


def note_repeats(
    db: Connection, table: Table, told: str, source_id: int, parameters: Sequence[Any] | None = None
) -> None:
    """Of ``compared`` events, keeps those that an import holds, packed by week: its undoing must not lose them."""
    pairs = ", ".join(f"'{name}', {name}" for name in details_of(table))
    query = f"""
        INSERT INTO repeats (received_at, held_by, source_id, cluster_id, first_at, ids, times, container_ids, details)
        SELECT %b, held_by, {source_id:d}, cluster_id, min(at), array_agg(id), array_agg(at), array_agg(container_id),
            {f"array_agg(jsonb_build_object({pairs}))" if pairs else "NULL"}
        FROM {told} t WHERE held_by IN (SELECT id FROM sources WHERE channel = 'file' AND id <> {source_id:d})
        GROUP BY held_by, cluster_id, date_bin('7 days', at, 'epoch')
    """
    driver(db).execute(query, [clock.now(), *(parameters or ())])
