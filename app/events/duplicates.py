"""One deposit, told with its id by one source and without by another.

Two such deposits are duplicates if they have one cluster and one time, as far as both give it. Each has at most one
duplicate, so three bags in one minute stay three. A deposit without an id is not stored if its duplicate is there; if
it came first, it is set aside when its duplicate arrives. Either order thus leaves the one with the id.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import datetime, timedelta

from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import driver
from app.base.database.locks import lock, try_shared_lock
from app.events.conflicts import same_time
from app.events.effective import DEPOSIT_IS_EFFECTIVE
from app.events.store import UNKNOWN_SOURCE, mark_stale
from app.events.tables import deposits

UNNAMED = "file:"
"""Starts the id of a row that came without one: file:CLUSTER/CONTAINER/SECOND/N. Its form must never change, or a
file imported before would count again."""

IS_UNNAMED = f"starts_with(id, '{UNNAMED}')"
IMPORT_LOCK = "imports:deposits"

_HAS_UNNAMED = """EXISTS (
    SELECT FROM sources WHERE unnamed_until >= %s - interval '1 minute' AND unnamed_from <= %s + interval '1 minute'
)"""
_MINUTE = "date_bin(interval '1 minute', at, 'epoch')"
_SECOND = "date_bin(interval '1 second', at, 'epoch')"
_SLOTS = ((_MINUTE, "container_id"), (_MINUTE, "''"), (_SECOND, "container_id"), (_SECOND, "''"))
"""Where both sources have all of a minute's deposits, their order pairs them. The seconds sort out the rest."""


def stored_between(first: datetime, last: datetime) -> str:
    """SQL: the rows from a minute before to a minute after, found by way of each source's index."""
    start = (first - timedelta(minutes=1)).isoformat()
    end = (last + timedelta(minutes=1)).isoformat()
    return f"""(
        SELECT e.* FROM (SELECT id FROM sources UNION ALL SELECT {UNKNOWN_SOURCE}) s, LATERAL (
            SELECT * FROM deposits WHERE source_id = s.id AND at BETWEEN '{start}' AND '{end}' OFFSET 0
        ) e
    )"""


@contextmanager
def _by_hashing(db: Connection) -> Iterator[None]:
    """The planner takes these sets to be tiny, and would compare each of a million rows with each other."""
    driver(db).execute("SET LOCAL enable_nestloop = off")
    yield
    driver(db).execute("RESET enable_nestloop")


def _pair(db: Connection, new: str, old: str) -> int:
    """Fills the temporary table ``duplicates`` from two queries of deposits, and returns its size."""
    run = driver(db).execute
    run("DROP TABLE IF EXISTS pg_temp.duplicates")
    run("""CREATE TEMPORARY TABLE duplicates (
        new_id text COLLATE "C", old_id text COLLATE "C", held_by int, cluster_id text, at timestamptz,
        new_at timestamptz, new_container_id text
    ) ON COMMIT DROP""")
    sizes = {}
    for side, query, source in (("new", new, "0"), ("old", old, "source_id")):
        columns = f"id, cluster_id, at, container_id, {source} AS source_id"
        sizes[side] = run(f"CREATE TEMPORARY TABLE {side}_side AS SELECT {columns} FROM ({query}) q").rowcount
    run("ANALYZE new_side, old_side")
    name_containers = all(run(f"SELECT FROM {k}_side WHERE container_id IS NOT NULL LIMIT 1").rowcount for k in sizes)

    def ranked(side: str, other: str, time: str, container: str) -> str:
        slot = f"{time}, cluster_id, {container}"  # A time sorts faster than text.
        # Picking rows costs more than sorting them, so it pays only if most will go.
        picked = f"({slot}) IN (SELECT {slot} FROM {other}_side)" if sizes[side] > 3 * sizes[other] else "true"
        return f"""
            SELECT *, {time} AS slot, {container}::text AS place,
                row_number() OVER (PARTITION BY {slot} ORDER BY at, id) AS rank
            FROM {side}_side s WHERE {picked} AND NOT EXISTS (SELECT FROM duplicates WHERE {side}_id = s.id)
        """

    found = 0
    with _by_hashing(db):
        for time, container in _SLOTS:
            if found < min(sizes.values()) and (name_containers or container != "container_id"):
                found += run(f"""
                    INSERT INTO duplicates SELECT n.id, o.id, o.source_id, cluster_id, o.at, n.at, n.container_id
                    FROM ({ranked("new", "old", time, container)}) n
                    JOIN ({ranked("old", "new", time, container)}) o USING (slot, cluster_id, place, rank)
                    WHERE {same_time("n.at", "o.at")} AND (n.container_id = o.container_id) IS NOT FALSE
                """).rowcount
                run("ANALYZE duplicates")
    run("DROP TABLE new_side, old_side")
    return found


def pair_unnamed(db: Connection, new: str, told: str, source_id: int, first: datetime, last: datetime) -> int:
    """Finds the stored duplicates of ``new`` deposits without ids. ``told`` has the known ids that came with them."""
    old = f"""
        SELECT * FROM {stored_between(first, last)} e
        WHERE source_id <> {source_id:d} AND corrects IS NULL AND NOT (source_id = {UNKNOWN_SOURCE} AND {IS_UNNAMED})
        AND NOT EXISTS (SELECT FROM {told} t WHERE t.id = e.id)
        AND NOT EXISTS (SELECT FROM unpaired_deposits u WHERE u.id = e.id)
        AND NOT EXISTS (SELECT FROM corrections c WHERE kind = 'deposits' AND action = 'named' AND withdrawn_id = e.id)
        AND NOT EXISTS (
            SELECT FROM corrections c JOIN {told} t ON t.id = c.event_id
            WHERE c.action = 'named' AND c.changes ->> 'same_as' = e.id
        )
    """
    with _by_hashing(db):
        return _pair(db, new, old)


def pair_named(db: Connection, new: str, source_id: int, first: datetime, last: datetime) -> int:
    """Finds the stored duplicates of ``new`` deposits with ids."""
    old = f"""
        SELECT * FROM {stored_between(first, last)} e
        WHERE source_id <> {source_id:d} AND {IS_UNNAMED} AND {DEPOSIT_IS_EFFECTIVE}
    """
    with _by_hashing(db):
        return _pair(db, new, old)


def set_duplicates_aside(db: Connection) -> None:
    """After ``pair_named``, once the new deposits are stored."""
    query = f"""
        WITH made AS (
            INSERT INTO corrections
                (kind, event_id, action, withdrawn_id, cluster_id, at, changes, source_id, actor, note, made_at)
            SELECT 'deposits', old_id, 'named', old_id, t.cluster_id, t.at, jsonb_build_object('same_as', new_id),
                e.source_id, '', '', %s
            FROM duplicates t JOIN deposits e ON e.id = t.new_id ON CONFLICT DO NOTHING RETURNING cluster_id, at
        ) {mark_stale(deposits, "made")}
    """
    driver(db).execute(query, (clock.now(),))


def has_unnamed(db: Connection, first: datetime, last: datetime) -> bool:
    """Whether deposits without ids were imported for this period. A live feed is always past them."""
    return driver(db).execute(f"SELECT WHERE {_HAS_UNNAMED}", (first, last)).rowcount > 0


def pair_arrivals(db: Connection, ids: Sequence[str], first: datetime, last: datetime) -> int:
    """Sets aside the duplicates of deposits that a feed has just added, and returns how many there were.

    A feed never waits for an import. While one runs, its deposits are left for ``pair_waiting``.
    """
    run = driver(db).execute
    is_free = try_shared_lock(db, IMPORT_LOCK)
    if is_free:
        query = f"SELECT {_HAS_UNNAMED}, EXISTS (SELECT FROM unpaired_deposits)"
        [(may_have_duplicates, are_waiting)] = run(query, (first, last)).fetchall()
        if are_waiting:
            pair_waiting(db)
        if not may_have_duplicates:
            return 0
    run("INSERT INTO unpaired_deposits SELECT unnest(%b::text[])", (list(ids),))
    return pair_waiting(db) if is_free else 0


def pair_waiting(db: Connection) -> int:
    run = driver(db).execute
    if not run("SELECT FROM unpaired_deposits LIMIT 1").rowcount or not try_shared_lock(db, IMPORT_LOCK):
        return 0
    lock(db, "duplicates")
    run("CREATE TEMPORARY TABLE arrived (LIKE deposits)")
    run("""
        WITH taken AS (DELETE FROM unpaired_deposits RETURNING id)
        INSERT INTO arrived SELECT * FROM deposits WHERE id = ANY(ARRAY(SELECT id FROM taken))
    """)
    [(first, last)] = run("SELECT min(at), max(at) FROM arrived").fetchall()
    found = 0
    if first is not None and has_unnamed(db, first, last):
        # A batch is small and may span years, so each of its deposits is looked up by itself.
        near = f"""
            SELECT DISTINCT e.* FROM arrived a, LATERAL (
                SELECT * FROM deposits e WHERE cluster_id = a.cluster_id
                AND at BETWEEN a.at - interval '1 minute' AND a.at + interval '1 minute'
                AND {IS_UNNAMED} AND {DEPOSIT_IS_EFFECTIVE} OFFSET 0
            ) e
        """
        if found := _pair(db, f"SELECT * FROM arrived WHERE NOT {IS_UNNAMED}", near):
            set_duplicates_aside(db)
    run("DROP TABLE arrived")
    return found
