"""The kinds of event that the log shows, with what is their own."""

from datetime import datetime, timedelta

from sqlalchemy import Connection, select

from app.base.database.tables import is_any
from app.events import tables
from app.events.duplicates import pair_arrivals
from app.events.schemas import UNDO_HOURS, Deposit, Reading, Receipt, Rejection, Retraction, Service, Skip
from app.ingestion.batches import Batch, Kind
from app.ingestion.checks import RefusedError
from app.wording.message import Message


def _store_deposits(batch: Batch) -> Receipt:
    """One that a file has given without its id is stored in place of that, and counts as a duplicate."""

    def pair(new_ids: list[str]) -> int:
        times = [event.at for event in batch.events.values()]
        return min(pair_arrivals(batch.db, new_ids, min(times), max(times)), len(new_ids))

    return batch.store(on_new=pair)


def _store_retractions(batch: Batch) -> Receipt:
    """One whose event has not arrived is stored, but listed as unmatched rather than counted."""
    undone = _times_of(batch.db, {event.event_id for event in batch.events.values()})

    def check_gap(event: Retraction) -> None:
        at = undone.get((event.event_id, event.cluster_id), event.at)
        if abs(event.at - at) > timedelta(hours=UNDO_HOURS):
            raise RefusedError("retraction_too_far", field="at", hours=UNDO_HOURS, at=at.isoformat())

    batch.apply(check_gap)
    receipt = batch.store()
    for index, event in batch.events.items():
        if (event.event_id, event.cluster_id) not in undone:
            reason = Message("nothing_to_retract", cluster=event.cluster_id, event=event.event_id)
            receipt.unmatched.append(Rejection(index=index, reason=reason))
            receipt.accepted -= index not in batch.known
            receipt.duplicates -= index in batch.known
    return receipt


def _times_of(db: Connection, ids: set[str]) -> dict[tuple[str, str | None], datetime]:
    """By its id and cluster, the time of each of these services or skips that has arrived."""
    found = {}
    for table in (tables.services, tables.skips):
        versions = select(table).where(is_any(table.c.id, ids) | is_any(table.c.corrects, ids))
        for row in db.execute(versions.order_by(table.c.corrects.is_not(None), table.c.id)):
            found[row.corrects or row.id, row.cluster_id] = row.at
    return found


KINDS = {
    "deposits": Kind(Deposit, tables.deposits, _store_deposits),
    "services": Kind(Service, tables.services, unchecked=("vehicle_id",)),  # A hired truck empties clusters too.
    "readings": Kind(Reading, tables.readings),
    "skips": Kind(Skip, tables.skips),
    "retractions": Kind(Retraction, tables.retractions, _store_retractions),
}
