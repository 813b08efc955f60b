"""Filing residents' reports and drivers' defects under their cases."""

from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection, Row, select

from app.alerts.cases import watch_cases
from app.base import clock
from app.base.database.locks import lock
from app.base.database.tables import is_any
from app.ingestion.batches import Batch, Kind, Sender
from app.observations.cases import cases_of, lock_cases
from app.observations.schemas import CaseReceipt, Defect, Filed, Observer, ResidentReport
from app.observations.tables import observations
from app.plans.present import present_for
from app.register.city import missing_parts
from app.register.clusters import find_clusters
from app.residents.matching import Matcher


def take_defects(db: Connection, sent: Sequence[Any], sender: Sender | None = None) -> CaseReceipt:
    return _file(Batch(db, Kind(Defect, observations), sent, sender or Sender()), Defect.observer)


def take_reports(db: Connection, sent: Sequence[Any]) -> CaseReceipt:
    """Brim fills in a time or a cluster that is left out. A retry gets those of its first try, or it would conflict."""
    batch = Batch(db, Kind(ResidentReport, observations), sent, Sender())
    lock(db, "residents' reports")  # A retry waits for a first try that is still being weighed.
    first_tries = _find_stored(batch, ResidentReport.observer)
    matcher = Matcher(db)
    now = clock.now()

    def complete(report: ResidentReport) -> None:
        first_try = first_tries.get(report.id)
        report.at = report.at or (first_try.at if first_try else now)
        if not report.cluster_id and not report.container_id:
            report.cluster_id = matcher.match(report, first_try.cluster_id if first_try else None)

    batch.apply(complete)
    return _file(batch, ResidentReport.observer)


def _file(batch: Batch, observer: Observer) -> CaseReceipt:
    db = batch.db
    batch.check()
    said_full = {event.cluster_id for event in batch.events.values() if event.kind == "full"}
    # The forecast is made before the lock is taken: it may take seconds, and has a lock of its own.
    present = present_for(db, *find_clusters(db, said_full)) if said_full and not missing_parts(db) else None
    lock_cases(db)
    receipt = batch.store()
    watch_cases(db, present, said_full)

    stored = _find_stored(batch, observer)
    cases = cases_of(db, {row.id for row in stored.values()})
    # A case has the id of its first stored observation, so it is new if that is one of this batch's.
    unannounced = {stored[event.id].id for index, event in batch.events.items() if index not in batch.known}
    filed = []
    for index, event in batch.events.items():
        case = cases[stored[event.id].id]
        filed.append(
            Filed(index=index, case_id=case.id, cluster_id=case.cluster_id, is_repeat=case.id not in unannounced)
        )
        unannounced.discard(case.id)
    return CaseReceipt(**vars(receipt), cases=filed)


def _find_stored(batch: Batch, observer: Observer) -> dict[str, Row[Any]]:
    is_sent = is_any(observations.c.event_id, [event.id for event in batch.events.values()])
    return {
        row.event_id: row for row in batch.db.execute(select(observations).filter_by(observer=observer).where(is_sent))
    }
