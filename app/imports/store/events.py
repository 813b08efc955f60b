"""Deposits, services and readings: storing those of a file."""

from datetime import timedelta

from sqlalchemy import Connection

from app.base.database.connect import driver
from app.core.emptyings import REACH_S
from app.events import duplicates, tables
from app.events.bulk import Delivery, begin_bulk
from app.events.conflicts import Clash, explain_clash, settle_clashes
from app.events.emptyings import load_emptyings
from app.events.flags import find_flags
from app.imports.outcomes import FlaggedValue, RowConflict
from app.imports.questions import DoubtError, answer
from app.imports.schemas import ImportReport
from app.imports.store.ledger import Entry
from app.imports.store.staging import Staged, discard, stage
from app.imports.store.streaming import Stream
from app.imports.understand.codes import ClusterMatcher
from app.imports.understand.dataset import Dataset
from app.imports.understand.event_rows import read_events
from app.ingestion.checks import Period
from app.ingestion.sources import know_only_days
from app.wording.message import Message

_MANY_REUSED = 10
_LISTED = 1000
_WARNED_OF = 5
_CLUSTERS_AT_ONCE = 20


def import_events(
    db: Connection, dataset: Dataset, entry: Entry, *, dry_run: bool, replace: bool, may_stream: bool
) -> None:
    """A dry run writes part of what it would, so the caller must roll it back. So too after KnownIdError."""
    table, report, period = tables.EVENTS[dataset.kind], dataset.report, Period.load(db)
    events, stream = read_events(dataset, ClusterMatcher(db, dataset), period), Stream(db, entry.id)
    begin_bulk(db, table, dry_run=dry_run)
    if table is tables.deposits and may_stream and not dry_run:
        events = stream.store(events)
    staged = stage(db, table, events)
    if "time" in dataset.options.defaults and "time" not in dataset.columns:
        know_only_days(db, entry.id)
    if staged.rows:
        refused_before = report.rejected_count
        queries = staged.queries(entry.id if stream.with_id < stream.rows else None)
        are_unique = table is tables.deposits and not staged.with_id  # Their ids were made by numbering them.
        delivery = Delivery.compare(db, table, " UNION ALL ".join(queries), entry.id, are_unique=are_unique)
        _check_ids(dataset, delivery.count_reused_ids(), staged.with_id + stream.with_id)
        _settle_conflicts(delivery, report, entry.actor, period, dry_run=dry_run, replace=replace)
        _report_flags(delivery, report, replace=replace)
        if table is tables.services:
            _count_services(db, staged, entry.id, delivery.store(), report)
        else:
            report.accepted = delivery.store(dry_run=dry_run)
        refused = report.rejected_count - refused_before
        report.duplicates = staged.rows - report.accepted - report.replaced - report.merged - refused
    discard(db)

    if added := report.accepted + stream.rows:
        report.changes.insert(0, Message("events_added", kind=dataset.kind, count=added))
    if report.replaced:
        report.changes.append(Message("events_replaced", count=report.replaced))
    report.accepted = added + report.replaced
    if not dry_run:
        _note_period(db, entry, staged, has_unnamed=staged.with_id + stream.with_id < staged.rows + stream.rows)


def _note_period(db: Connection, entry: Entry, staged: Staged, *, has_unnamed: bool) -> None:
    run = driver(db).execute
    query = f"SELECT least(min(at), %s), greatest(max(at), %s) FROM {staged.table.name} WHERE source_id = %s"
    [(entry.first_at, entry.last_at)] = run(query, (staged.first, staged.last, entry.id)).fetchall()
    if staged.table is tables.deposits:
        if has_unnamed:
            query = "UPDATE sources SET unnamed_from = %s, unnamed_until = %s WHERE id = %s"
            run(query, (entry.first_at, entry.last_at, entry.id))
        duplicates.pair_waiting(db)


def _settle_conflicts(
    delivery: Delivery, report: ImportReport, actor: str, period: Period, *, dry_run: bool, replace: bool
) -> None:
    for line, event_id in delivery.contradictions():
        report.reject(line, Message("id_repeated", id=event_id))
    for clashes in delivery.clashes():
        _report_conflicts(report, clashes, period, replace)
        if not dry_run:
            settle_clashes(delivery.db, delivery.table, clashes, delivery.source_id, actor if replace else None)
    if report.conflict_count and not replace:
        report.warn(Message("rows_conflict", count=report.conflict_count))


def _report_flags(delivery: Delivery, report: ImportReport, *, replace: bool) -> None:
    taken = f"(SELECT * FROM told WHERE n = first_n AND ({replace} OR NOT is_conflict))"
    for line, reason in find_flags(delivery.db, delivery.table, taken):
        report.flagged_count += 1
        if report.flagged_count <= _LISTED:
            report.flagged.append(FlaggedValue(line=line, reason=reason))
        if report.flagged_count <= _WARNED_OF:
            report.warn(Message("value_flagged", line=line, reason=reason))
    if report.flagged_count:
        report.warn(Message("values_flagged", count=report.flagged_count))


def _check_ids(dataset: Dataset, reused: int, rows: int) -> None:
    """A column of row numbers, or of cards, would make different events look like one."""
    if not reused or not rows:
        return
    header = dataset.header("id")
    evidence = Message("ids_reused", count=reused)
    unread = answer(Message("is_no_id", header=header), column="id=")
    if reused >= max(_MANY_REUSED, rows / 4) and "id" not in dataset.options.columns:
        insisting = dataset.reading("id", dataset.columns["id"], Message("it_is_the_code"))
        raise DoubtError(Message("is_event_id", header=header), evidence, [unread, insisting])
    dataset.report.warn(evidence, unread)


def _report_conflicts(report: ImportReport, clashes: list[Clash], period: Period, replace: bool) -> None:
    for clash in clashes:
        reason, conflict = explain_clash(clash, period.zone)
        report.conflict_count += 1
        if len(report.conflicts) < _LISTED:
            report.conflicts.append(RowConflict(line=clash.n, **vars(conflict)))
        if replace:
            report.replaced += 1
        else:
            report.reject(clash.n, reason)


def _count_services(db: Connection, staged: Staged, source_id: int, added: int, report: ImportReport) -> None:
    """Every lift is stored, and counted by the emptying that it belongs to: new if nobody else has told of it."""
    assert staged.first and staged.last
    since, until = staged.first.timestamp() - REACH_S, (staged.last + timedelta(seconds=REACH_S)).timestamp()
    query = "SELECT cluster_id, array_agg(id) FROM told WHERE NOT is_conflict GROUP BY cluster_id"
    with driver(db).cursor("lifts") as cursor:
        cursor.execute(query)
        while ids := {cluster: set(own) for cluster, own in cursor.fetchmany(_CLUSTERS_AT_ONCE)}:
            for cluster, emptyings in load_emptyings(db, dict.fromkeys(ids, since), until).items():
                for emptying in emptyings:
                    report.accepted += all(lift.source == source_id for lift in emptying.reports)
                    report.merged += max(sum(lift.id in ids[cluster] for lift in emptying.reports) - 1, 0)
    if added > report.accepted:
        report.changes.append(Message("lifts_added", count=added - report.accepted))
