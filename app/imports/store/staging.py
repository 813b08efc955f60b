"""A file's events gather in a temporary table, so that nothing is locked while the file is read."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Table

from app.base.database.connect import driver
from app.events.duplicates import UNNAMED
from app.events.tables import details_of, fields_of

_TYPES = {"n": "int4", "id": "text", "cluster_id": "text", "key": "text", "container_id": "text", "moment": "float8"}
_DETAIL_TYPES = {"overflow": "bool", "fill": "float8", "weight_kg": "float8", "vehicle_id": "text"}
_SLOT = "floor(moment)::int8, cluster_id, key"
"""The time comes first, since it sorts faster than text and settles nearly every comparison."""
_PREFIX = f"concat('{UNNAMED}', staged.cluster_id, '/', key, '/', floor(moment)::int8, '/')"


@dataclass(frozen=True)
class Staged:
    table: Table
    rows: int
    with_id: int
    first: datetime | None
    last: datetime | None

    def queries(self, streamed_by: int | None = None) -> list[str]:
        """For the events with ids and for those without: the line ``n``, an id, and the told columns of the table.

        ``streamed_by`` is the import, if it has stored rows without ids already.
        """
        fields = ", ".join("to_timestamp(moment) AS at" if name == "at" else name for name in fields_of(self.table))
        named = f"SELECT n, id, {fields} FROM staged WHERE id IS NOT NULL"
        unnamed = (
            self._unnamed_values(fields) if details_of(self.table) else self._unnamed_deposits(fields, streamed_by)
        )
        return [named] * (self.with_id > 0) + [unnamed] * (self.with_id < self.rows)

    def _unnamed_deposits(self, fields: str, streamed_by: int | None) -> str:
        """Two identical rows are two deposits. The first may have been stored while the file was read."""
        number = f"row_number() OVER (PARTITION BY {_SLOT})"
        if streamed_by is not None:
            holder = f'(SELECT source_id FROM deposits WHERE id = ({_PREFIX} || 1) COLLATE "C")'
            number = f"({number} + ({holder} IS NOT DISTINCT FROM {streamed_by:d})::int)"
        return f'SELECT n, ({_PREFIX} || {number}) COLLATE "C" AS id, {fields} FROM staged WHERE id IS NULL'

    def _unnamed_values(self, fields: str) -> str:
        """Two identical weighings or readings are one.

        Of several in one second, one that is stored keeps its number, whichever of them an export has. The vehicle
        does not tell them apart, since one export may name it and another not.
        """
        details = [name for name in details_of(self.table) if name != "vehicle_id"]
        own, stored = (", ".join(f"{alias}.{name}" for name in details) for alias in "se")
        return f"""
            SELECT n, coalesce(known, prefix || CASE WHEN taken IS NULL THEN rank ELSE (
                SELECT k FROM generate_series(1, rank + cardinality(taken)) k WHERE prefix || k <> ALL(taken)
                OFFSET rank - 1 LIMIT 1
            ) END) COLLATE "C" AS id, {fields}
            FROM (
                SELECT *, array_agg(known) FILTER (WHERE known IS NOT NULL) OVER (PARTITION BY prefix) AS taken,
                    dense_rank() OVER (PARTITION BY prefix ORDER BY known IS NOT NULL, {", ".join(details)}) AS rank
                FROM (
                    SELECT s.*, (
                        SELECT min(coalesce(e.corrects, e.id)) FROM {self.table.name} e
                        WHERE e.cluster_id = s.cluster_id AND e.at = to_timestamp(s.moment)
                        AND starts_with(coalesce(e.corrects, e.id), prefix) AND ({own}) IS NOT DISTINCT FROM ({stored})
                    ) AS known
                    FROM (SELECT *, {_PREFIX} AS prefix FROM staged WHERE id IS NULL) s OFFSET 0
                ) matched
            ) ranked
        """


def stage(db: Connection, table: Table, events: Iterable[tuple[Any, ...]]) -> Staged:
    """Takes rows of line, id or None, cluster, the container's key and id, moment, and the kind's own fields."""
    types = _TYPES | {name: _DETAIL_TYPES[name] for name in details_of(table)}
    columns = ", ".join(f"{name} {type_}" + ' COLLATE "C"' * (type_ == "text") for name, type_ in types.items())
    connection = driver(db)
    connection.execute(f"CREATE TEMPORARY TABLE staged ({columns}) ON COMMIT DROP")
    with connection.cursor().copy("COPY staged FROM STDIN (FORMAT BINARY)") as copy:
        copy.set_types(list(types.values()))
        write = copy.write_row
        for event in events:
            write(event)
    connection.execute("ANALYZE staged")
    query = "SELECT count(*), count(id), to_timestamp(min(moment)), to_timestamp(max(moment)) FROM staged"
    return Staged(table, *connection.execute(query).fetchall()[0])


def discard(db: Connection) -> None:
    driver(db).execute("DROP TABLE IF EXISTS pg_temp.staged, pg_temp.told")
