"""Taking in very many events at once, from an SQL query: those of a file, or those that an undone import held."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, Table

from app.base.database.connect import driver
from app.base.database.locks import lock
from app.events import duplicates
from app.events.conflicts import Clash, agrees, compared, find_clashes, note_repeats, same_time
from app.events.store import append_from
from app.events.tables import deposits, fields_of

_NEW = "told WHERE held_by IS NULL AND n = first_n"


def begin_bulk(db: Connection, table: Table, *, dry_run: bool = False) -> None:
    if not dry_run:
        lock(db, f"imports:{table.name}")  # Only another import, or an undo, waits for this.
    driver(db).execute("SET LOCAL work_mem = '256MB'")  # A quarter's deposits then sort in memory.


@dataclass(frozen=True)
class Delivery:
    """Events that have been compared with the stored ones, in the temporary table ``told``."""

    db: Connection
    table: Table
    source_id: int

    @classmethod
    def compare(
        cls, db: Connection, table: Table, query: str, source_id: int, *, are_unique: bool = False
    ) -> "Delivery":
        """The query gives the table's told columns and a number ``n``. Of rows with one id, the first counts."""
        first_n = "n" if are_unique else "min(n) OVER (PARTITION BY id)"
        firsts = f"(SELECT *, {first_n} AS first_n FROM ({query}) q)"
        driver(db).execute("DROP TABLE IF EXISTS pg_temp.told")
        driver(db).execute(f"CREATE TEMPORARY TABLE told ON COMMIT DROP AS {compared(table, firsts)}")
        driver(db).execute("ANALYZE told")
        return cls(db, table, source_id)

    def count_reused_ids(self) -> int:
        """The rows whose id came first with another place or time, in the table or among these."""
        is_elsewhere = f"(t.cluster_id <> e.cluster_id OR NOT {same_time('t.at', 'e.at')})"
        query = f"""
            SELECT (
                SELECT count(*) FROM told t JOIN {self.table.name} e USING (id) WHERE is_conflict AND {is_elsewhere}
            ) + (
                SELECT count(*) FROM told t JOIN told e ON e.id = t.id AND e.n = t.first_n
                WHERE t.n <> t.first_n AND t.held_by IS NULL AND {is_elsewhere}
            )
        """
        return int(self._run(query)[0][0])

    def contradictions(self) -> Iterator[tuple[int, str]]:
        """The number and id of each row that differs from an earlier one with its id."""
        query = f"""
            SELECT n, id FROM told WHERE is_conflict AND {self._is_own}
            UNION ALL SELECT t.n, t.id FROM told t JOIN told e ON e.id = t.id AND e.n = t.first_n
            WHERE t.n <> t.first_n AND t.held_by IS DISTINCT FROM {self.source_id:d}
            AND NOT {agrees(self.table, "t", "e")} ORDER BY n
        """
        with driver(self.db).cursor("contradictions") as cursor:
            cursor.itersize = 10_000
            yield from cursor.execute(query)

    def clashes(self) -> Iterator[list[Clash]]:
        return find_clashes(
            self.db, self.table, f"(SELECT * FROM told WHERE n = first_n AND ({self._is_own}) IS NOT TRUE)"
        )

    @property
    def _is_own(self) -> str:
        """SQL: an earlier row with this id has been stored already, from the same source."""
        return f"held_by = {self.source_id:d}"

    def store(self, *, dry_run: bool = False) -> int:
        """Appends those with a new id, and returns how many of them tell of something that Brim did not have."""
        new = f"SELECT * FROM {_NEW}"
        held = "SELECT * FROM told WHERE n = first_n"
        num_named = 0
        if self.table is deposits:
            if num_paired := self._pair_unnamed():
                are_all_paired = [(num_paired,)] == self._run(f"SELECT count(*) FROM {_NEW}")
                new += " AND false" if are_all_paired else " AND NOT EXISTS (SELECT FROM duplicates WHERE new_id = id)"
                columns = "new_id AS id, cluster_id, new_at AS at, new_container_id AS container_id, held_by"
                paired = f"SELECT {columns} FROM duplicates"
                if not dry_run:
                    note_repeats(self.db, self.table, f"({paired})", self.source_id)
                self._run(f"CREATE TEMPORARY TABLE distinct_rows ON COMMIT DROP AS {new}")
                new = "SELECT * FROM distinct_rows"
            num_named = self._pair_named()
        if dry_run:
            added = int(self._run(f"SELECT count(*) FROM ({new}) q")[0][0])
        else:
            note_repeats(self.db, self.table, f"({held})", self.source_id)
            names = ["id", *fields_of(self.table)]
            # In order of id, as the API's batches are, so that the two wait for each other rather than deadlock.
            query = f"SELECT {', '.join(names)} FROM ({new}) q ORDER BY id"
            added = append_from(self.db, self.table, query, expect_new=True, columns=names, source_id=self.source_id)
            if num_named:
                duplicates.set_duplicates_aside(self.db)
        self._run("DROP TABLE IF EXISTS pg_temp.distinct_rows")
        return added - num_named

    def _pair_unnamed(self) -> int:
        if not (span := self._span(duplicates.IS_UNNAMED)):
            return 0
        if not self._run(f"SELECT 1 FROM {duplicates.stored_between(*span)} e LIMIT 1"):
            return 0
        new = f"SELECT * FROM {_NEW} AND {duplicates.IS_UNNAMED}"
        known = "(SELECT id FROM told WHERE held_by IS NOT NULL)"
        return duplicates.pair_unnamed(self.db, new, known, self.source_id, *span)

    def _pair_named(self) -> int:
        if not (span := self._span(f"NOT {duplicates.IS_UNNAMED}")) or not duplicates.has_unnamed(self.db, *span):
            return 0
        return duplicates.pair_named(
            self.db, f"SELECT * FROM {_NEW} AND NOT {duplicates.IS_UNNAMED}", self.source_id, *span
        )

    def _span(self, condition: str) -> tuple[datetime, datetime] | None:
        [(first, last)] = self._run(f"SELECT min(at), max(at) FROM {_NEW} AND {condition}")
        return (first, last) if first else None

    def _run(self, query: str) -> list[tuple[Any, ...]]:
        cursor = driver(self.db).execute(query, prepare=False)
        return cursor.fetchall() if cursor.description else []
