"""Taking an import's events out.

Its rows go, with every later version of them. What others have told or corrected meanwhile is then taken in again, as
it would have been without the import.
"""

from sqlalchemy import Connection, Table

from app.base.database.connect import driver
from app.events import tables
from app.events.bulk import Delivery, begin_bulk
from app.events.conflicts import keep_for_planner
from app.events.duplicates import pair_waiting
from app.events.store import mark_stale
from app.events.versions import Correction, append_corrections, lock_versions
from app.imports.outcomes import ImportOut, UndoReport
from app.ingestion.checks import Period
from app.wording.message import Message


def undo_events(db: Connection, made: ImportOut) -> UndoReport:
    table, source_id, run = tables.EVENTS[made.kind], int(made.id), driver(db).execute
    report = UndoReport(import_id=made.id, kind=made.kind)
    begin_bulk(db, table)
    lock_versions(db, table)

    run("DELETE FROM repeats WHERE source_id = %s", (source_id,))
    run(f"DELETE FROM conflicts c WHERE {_concerns(table, source_id)}")
    report.restored, corrections = _lift_corrections(db, table, source_id)
    report.removed = _remove(db, table, f"e.source_id = {source_id}")
    run("UPDATE sources SET unnamed_from = NULL, unnamed_until = NULL WHERE id = %s", (source_id,))

    for heir, kept in _take_repeats(db, table, source_id):
        report.kept += kept
        report.warnings.append(heir)
    append_corrections(db, table, corrections)
    pair_waiting(db)

    period = Period.load(db)
    if table is tables.deposits and period.earliest and made.first_at and made.first_at < period.earliest:
        day = period.earliest.astimezone(period.zone).date()
        report.warnings.append(Message("deposits_rolled_up", day=day))
    return report


def _concerns(table: Table, source_id: int) -> str:
    """SQL: the correction or conflict ``c`` came from this source, or is about one of its events."""
    is_its_event = f"EXISTS (SELECT FROM {table.name} WHERE id = c.event_id AND source_id = {source_id})"
    return f"c.kind = '{table.name}' AND (c.source_id = {source_id} OR {is_its_event})"


def _remove(db: Connection, table: Table, condition: str) -> int:
    query = f"""
        WITH gone AS (DELETE FROM {table.name} e WHERE {condition} RETURNING cluster_id, at),
        stale AS ({mark_stale(table, "gone")})
        SELECT count(*) FROM gone
    """
    return int(driver(db).execute(query, prepare=False).fetchall()[0][0])


def _lift_corrections(db: Connection, table: Table, source_id: int) -> tuple[int, list[Correction]]:
    """Takes each event that the import brought or replaced back to its first version.

    Returns how many events the import had replaced, and the corrections by others, to be made again.
    """
    run = driver(db).execute
    touched = f"SELECT DISTINCT event_id FROM corrections c WHERE {_concerns(table, source_id)}"
    run(f"CREATE TEMPORARY TABLE touched AS {touched}")
    run("ANALYZE touched")
    _remove(db, table, "e.corrects IN (SELECT event_id FROM touched)")
    of_touched = f"kind = '{table.name}' AND event_id IN (SELECT event_id FROM touched)"
    [(restored,)] = run(
        f"SELECT count(DISTINCT event_id) FROM corrections WHERE {of_touched} AND source_id = {source_id}"
    ).fetchall()
    others = run(f"""
        SELECT event_id, action, changes, actor, source_id, note, made_at FROM corrections
        WHERE {of_touched} AND source_id IS DISTINCT FROM {source_id} AND action <> 'named' ORDER BY id
    """).fetchall()
    gone = f"DELETE FROM corrections WHERE {of_touched} RETURNING cluster_id, at"
    run(f"WITH gone AS ({gone}) {mark_stale(table, 'gone')}")
    run("DROP TABLE touched")
    return restored, [Correction(*row) for row in others]


def _take_repeats(db: Connection, table: Table, source_id: int) -> list[tuple[str, int]]:
    """Stores what others told while the import held it. For each that now holds some: a warning, and how many."""
    run = driver(db).execute
    found: list[tuple[str, int]] = []
    details = "".join(
        f", (jsonb_populate_record(NULL::{table.name}, detail)).{name}" for name in tables.details_of(table)
    )
    heirs = """
        SELECT s.id, s.channel, s.name FROM repeats r JOIN sources s ON s.id = r.source_id WHERE held_by = %s
        GROUP BY s.id ORDER BY min(received_at), s.id
    """
    for heir, channel, name in run(heirs, (source_id,)).fetchall():
        query = f"""
            SELECT row_number() OVER () AS n, id COLLATE "C", cluster_id, at, container_id COLLATE "C" {details}
            FROM (SELECT * FROM repeats WHERE held_by = {source_id} AND source_id = {heir} ORDER BY received_at) r,
            unnest(ids, times, container_ids, details) AS one (id, at, container_id, detail)
            WHERE cluster_id IN (SELECT id FROM clusters)
        """
        delivery = Delivery.compare(db, table, query, heir)
        for clashes in delivery.clashes():
            keep_for_planner(db, table, clashes, heir)
        if kept := delivery.store():
            by_import = Message("kept_for_import", id=heir, count=kept)
            by_other = Message("kept_for_source", source=name, count=kept)
            found.append((by_import if channel == "file" else by_other, kept))
    run("DELETE FROM repeats WHERE held_by = %s", (source_id,))
    return found
