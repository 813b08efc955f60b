"""Which rows make a page of the log: the newest first, by time, kind and id.

No index orders a whole table by time. Each source has one and so has each cluster, so a page takes a few rows from
each and keeps the newest, whatever the size of the history.
"""

import base64
import json
from dataclasses import dataclass
from datetime import datetime
from typing import Annotated, Any, NamedTuple

from psycopg.rows import dict_row
from pydantic import Field, TypeAdapter
from sqlalchemy import Connection

from app.base.database.connect import driver
from app.base.errors import BrimError
from app.events.tables import EVENTS

_ID = TypeAdapter(Annotated[str, Field(pattern="^[^\x00]*$")])


class Position(NamedTuple):
    """Of a row in the log."""

    at: datetime
    kind: str
    id: str

    @classmethod
    def of(cls, row: dict[str, Any]) -> "Position":
        return cls(row["at"], row["kind"], row["id"])

    def as_cursor(self) -> str:
        return base64.urlsafe_b64encode(json.dumps([self.at.isoformat(), self.kind, self.id]).encode()).decode()

    @classmethod
    def from_cursor(cls, cursor: str) -> "Position":
        try:
            at, kind, row_id = json.loads(base64.urlsafe_b64decode(cursor))
            if kind in EVENTS and (moment := datetime.fromisoformat(at)).tzinfo:
                return cls(moment, kind, _ID.validate_python(row_id))
        except (ValueError, TypeError):
            pass
        raise BrimError("bad_cursor", field="cursor")


@dataclass(frozen=True)
class Filters:
    kinds: list[str]
    source_ids: list[int]
    cluster_id: str | None
    since: datetime | None
    until: datetime | None
    has_conflict: bool


def find_rows(db: Connection, filters: Filters, after: Position | None, limit: int) -> list[dict[str, Any]]:
    """Each has the columns of its table, and ``kind``."""
    rows = [row for kind in filters.kinds for row in _newest(db, kind, filters, after, limit)]
    # Python orders text by code point, as the tables' collation does.
    return sorted(rows, key=Position.of, reverse=True)[:limit]


def _newest(db: Connection, kind: str, filters: Filters, after: Position | None, limit: int) -> list[dict[str, Any]]:
    conditions = ["true"]
    if filters.since:
        conditions.append("e.at >= %(since)s")
    if filters.until:
        conditions.append("e.at < %(until)s")
    if after:
        at_that_time = "e.id < %(id)s" if kind == after.kind else str(kind < after.kind)
        conditions.append(f"e.at <= %(at)s AND (e.at < %(at)s OR {at_that_time})")
    if filters.cluster_id is not None:
        conditions.append("e.cluster_id = %(cluster_id)s")
    where = " AND ".join(conditions)
    order = "ORDER BY at DESC, id DESC LIMIT %(limit)s"
    # The sum keeps the planner from the sources' index where another is the shorter way.
    of_sources = "e.source_id + 0 = ANY(%(source_ids)s)"

    if filters.has_conflict:
        rows = f"""
            SELECT e.* FROM {kind} e WHERE {where} AND {of_sources}
            AND e.id IN (SELECT event_id FROM conflicts WHERE kind = '{kind}')
        """
    elif filters.cluster_id is not None:
        rows = f"SELECT * FROM {kind} e WHERE {where} AND {of_sources}"
    else:
        # Only the sources with the newest last rows can have one on the page.
        rows = f"""
            SELECT e.* FROM (
                SELECT s.id FROM unnest(%(source_ids)s::int[]) s (id), LATERAL (
                    SELECT at FROM {kind} e WHERE e.source_id = s.id AND {where} ORDER BY at DESC LIMIT 1
                ) last ORDER BY last.at DESC FETCH FIRST (%(limit)s) ROWS WITH TIES
            ) s, LATERAL (SELECT * FROM {kind} e WHERE e.source_id = s.id AND {where} {order}) e
        """
    parameters = vars(filters) | (after._asdict() if after else {}) | {"limit": limit}
    cursor = driver(db).cursor(row_factory=dict_row)
    return cursor.execute(f"SELECT *, '{kind}' AS kind FROM ({rows}) e {order}", parameters, prepare=False).fetchall()
