"""The one way in for a batch of any kind: each event is checked by itself, and the good ones are stored once."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter
from typing import Any

from pydantic import ValidationError
from sqlalchemy import Connection, Table

from app.base.errors import describe
from app.base.fields import localise
from app.events.conflicts import Clash, compare_batch, explain_clash, settle_clashes
from app.events.flags import can_be_flagged, find_flags
from app.events.schemas import BatchConflict, Event, Receipt, Rejection
from app.events.store import UNKNOWN_SOURCE, append, numbered
from app.events.tables import EVENTS, fields_of
from app.ingestion.checks import REFERENCES, Period, RefusedError, cluster_of_container
from app.register.clusters import Placements
from app.wording.message import Message

Rule = Callable[[Any], None]
"""Given an event, it raises RefusedError or lets it pass. It may fill in what the event leaves out."""


@dataclass(frozen=True)
class Sender:
    guard: Rule | None = None
    """What a driver's link may report."""
    source_id: int = UNKNOWN_SOURCE
    replacing_as: str | None = None
    """Who asks that an event replace the one that the log has under its id with other values."""


class Batch:
    """``events`` holds, by their index, those that have not been refused. ``known`` has the indices of duplicates."""

    def __init__(self, db: Connection, kind: "Kind", sent: Sequence[Any], sender: Sender) -> None:
        self.db = db
        self.table = kind.table
        self.unchecked = kind.unchecked
        self.sender = sender
        self.period = Period.load(db)
        self.receipt = Receipt(accepted=0, duplicates=0, rejected=[])
        self.events: dict[int, Any] = {}
        self.known: set[int] = set()
        validate = kind.document.__pydantic_validator__.validate_python  # As model_validate, but cheaper to call.
        for index, raw in enumerate(sent):
            try:
                self.events[index] = validate(raw)
            except ValidationError as error:
                self._reject(index, describe(error.errors()))

    def apply(self, rule: Rule) -> None:
        for index in list(self.events):
            try:
                rule(self.events[index])
            except RefusedError as error:
                self._reject(index, error.message)

    def check(self) -> None:
        """The rules for every kind: a possible time, a place and a vehicle that the register has, and the guard."""
        self.apply(self._check_time)
        if "cluster_id" in self.table.c:
            self._place_containers()
        for field in fields_of(self.table):
            if field in REFERENCES and field not in self.unchecked:
                self._check_references(field)
        if self.sender.guard:
            self.apply(self.sender.guard)

    def store(self, on_new: Callable[[list[str]], int] | None = None) -> Receipt:
        """An id counts once. ``on_new`` gets the new ones, and says how many were duplicates all the same."""
        row_of = attrgetter("id", *fields_of(self.table))
        rows = {index: row_of(event) for index, event in self.events.items()}
        new_ids = append(self.db, self.table, rows.values(), self.sender.source_id)
        num_paired = on_new(new_ids) if on_new and new_ids else 0
        if len(new_ids) < len(rows):
            first_index = {row[0]: index for index, row in reversed(rows.items())}
            for event_id in new_ids:
                del rows[first_index[event_id]]
            self.known = set(rows)
            self._settle(compare_batch(self.db, self.table, rows, self.sender.source_id))
        if self.events and can_be_flagged(self.table):
            told = numbered(self.table, {index: row_of(event) for index, event in self.events.items()})
            self.receipt.flagged = [Rejection(index=n, reason=why) for n, why in find_flags(self.db, self.table, *told)]
        self.receipt.duplicates = len(self.known) + num_paired
        self.receipt.accepted = len(self.events) - self.receipt.duplicates
        self.receipt.rejected.sort(key=attrgetter("index"))
        return self.receipt

    def _check_time(self, event: Event) -> None:
        # Written past pydantic's setter, which would cost as much as the rest of the check.
        at = event.__dict__["at"] = localise(event.at, self.period.zone)
        self.period.check(at)

    def _place_containers(self) -> None:
        """An event that names only a container is at the cluster where that stood at its time."""

        def place(event: Any) -> None:
            event.cluster_id = event.cluster_id or cluster_of_container(placements, event.container_id, event.at)

        if container_ids := {event.container_id for event in self.events.values() if not event.cluster_id}:
            placements = Placements(self.db, container_ids)
            self.apply(place)

    def _check_references(self, field: str) -> None:
        find_registered, noun = REFERENCES[field]
        named = set(map(attrgetter(field), self.events.values())) - {None}
        if unknown := named - find_registered(self.db, named):
            for index, event in list(self.events.items()):
                if (code := getattr(event, field)) in unknown:
                    self._reject(index, Message(f"unknown_{noun}", **{noun: code}))

    def _settle(self, clashes: list[Clash]) -> None:
        for clash in clashes:
            self.known.remove(clash.n)
            if self.sender.guard:  # A driver's link learns nothing of other routes, and changes nothing there.
                self._reject(clash.n, Message("event_conflict"))
                continue
            reason, conflict = explain_clash(clash, self.period.zone)
            self.receipt.conflicts.append(BatchConflict(index=clash.n, **vars(conflict)))
            if self.sender.replacing_as is None:
                self._reject(clash.n, reason)
        if self.receipt.conflicts and self.table.name in EVENTS:
            settle_clashes(self.db, self.table, clashes, self.sender.source_id, self.sender.replacing_as)

    def _reject(self, index: int, reason: str) -> None:
        self.events.pop(index, None)
        self.receipt.rejected.append(Rejection(index=index, reason=reason))


@dataclass(frozen=True)
class Kind:
    document: type[Event]
    table: Table
    store: Callable[[Batch], Receipt] = Batch.store
    """Of a checked batch. A kind with rules or counts of its own wraps the default."""
    unchecked: tuple[str, ...] = ()
    """The fields of ``REFERENCES`` that may name what the register does not have."""


def ingest(db: Connection, kind: Kind, sent: Sequence[Any], sender: Sender | None = None) -> Receipt:
    batch = Batch(db, kind, sent, sender or Sender())
    batch.check()
    return kind.store(batch)
