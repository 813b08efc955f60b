"""No table here has a place for a card or a household.

The events' cluster_id and source_id have no foreign key, which would halve the speed of ingestion: they are checked on
the way in, and a cluster with events is never deleted.
"""

from typing import Any

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Boolean,
    Column,
    Double,
    Identity,
    Index,
    Integer,
    Interval,
    LargeBinary,
    Table,
    Text,
    text,
)
from sqlalchemy.dialects.postgresql import JSONB

from app.base.database.tables import CODE, TIME, metadata

sources = Table(
    "sources",
    metadata,
    Column("id", Integer, Identity(), primary_key=True),
    Column("channel", Text, nullable=False),
    Column("name", Text, nullable=False),
    Column("day_zone", Text, comment="Set if its events are known only to the day: the time zone of those days."),
    Column("unnamed_from", TIME, comment="The period in which it has deposits that came without an id."),
    Column("unnamed_until", TIME, index=True),
    Index("sources_by_name", "channel", "name"),
    comment="Where events come from: a token, a driver, a planner or one import.",
)


def _events(name: str, *details: Column[Any]) -> Table:
    return Table(
        name,
        metadata,
        Column("id", CODE, primary_key=True),
        Column("cluster_id", CODE, nullable=False),
        Column("at", TIME, nullable=False),
        *details,
        Column("container_id", CODE),
        Column("source_id", Integer, nullable=False, server_default="0"),
        Column("received_at", TIME),
        Column("corrects", CODE, comment="In a later version of an event, that event's id."),
        Index(f"{name}_by_cluster", "cluster_id", "at"),
        Index(f"{name}_by_source", "source_id", "at"),
        Index(f"{name}_versions", "corrects", postgresql_where=text("corrects IS NOT NULL")),
        info={"fields": ["cluster_id", "at", *(column.name for column in details), "container_id"]},
    )


def details_of(table: Table) -> list[str]:
    """The fields that only this kind of event has."""
    return [name for name in fields_of(table) if name not in ("cluster_id", "at", "container_id")]


def fields_of(table: Table) -> list[str]:
    """What a sender tells of an event, besides its id."""
    return list(table.info["fields"])


deposits = _events("deposits")
services = _events(
    "services",
    Column("overflow", Boolean),
    Column("fill", Double),
    Column("weight_kg", Double),
    Column("vehicle_id", CODE),
)
Index("services_with_vehicle", services.c.at, postgresql_where=text("vehicle_id IS NOT NULL"))
readings = _events("readings", Column("fill", Double, nullable=False))
skips = _events("skips", Column("reason", Text, nullable=False), Column("note", Text, nullable=False))
retractions = _events("retractions", Column("event_id", CODE, nullable=False, index=True))

EVENTS = {table.name: table for table in (deposits, services, readings, skips, retractions)}

corrections = Table(
    "corrections",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("kind", Text, nullable=False),
    Column("event_id", CODE, nullable=False),
    Column("action", Text, nullable=False),
    Column("withdrawn_id", CODE, comment="The version that stops counting. Null if none counted."),
    Column("cluster_id", CODE, nullable=False, comment="With at, where that version was."),
    Column("at", TIME, nullable=False),
    Column("changes", JSONB, nullable=False),
    Column("source_id", Integer, comment="Null if it was made by hand."),
    Column("actor", Text, nullable=False),
    Column("note", Text, nullable=False),
    Column("made_at", TIME, nullable=False),
    Index("corrections_by_event", "kind", "event_id"),
    Index("withdrawn_versions", "kind", "withdrawn_id", unique=True),
    Index(
        "withdrawn_deposits",
        "cluster_id",
        "at",
        postgresql_where=text("kind = 'deposits' AND withdrawn_id IS NOT NULL"),
    ),
    comment="An event's row never changes: a correction sets it aside, and may append a new version.",
)

conflicts = Table(
    "conflicts",
    metadata,
    Column("kind", Text, primary_key=True),
    Column("event_id", CODE, primary_key=True),
    Column("source_id", Integer, primary_key=True),
    Column("sent", JSONB, nullable=False),
    Column("received_at", TIME, nullable=False),
    comment="Other values that were sent under a known id, until a planner chooses.",
)

repeats = Table(
    "repeats",
    metadata,
    Column("held_by", Integer, nullable=False, index=True, comment="The import that had these events first."),
    Column("source_id", Integer, nullable=False, index=True),
    Column("cluster_id", CODE, nullable=False),
    Column("first_at", TIME, nullable=False),
    Column("ids", ARRAY(Text), nullable=False),
    Column("times", ARRAY(TIME), nullable=False),
    Column("container_ids", ARRAY(Text), nullable=False),
    Column("details", ARRAY(JSONB)),
    Column("received_at", TIME, nullable=False),
    comment="Events that were not stored since an import had them already. They are, if that import is undone.",
)

unpaired_deposits = Table(
    "unpaired_deposits",
    metadata,
    Column("id", CODE, nullable=False),
    comment="Deposits that arrived during an import, which may hold the same ones without their ids.",
)

deposit_counts = Table(
    "deposit_counts",
    metadata,
    Column("cluster_id", CODE, primary_key=True),
    Column("at", TIME, primary_key=True),
    Column("deposits", Integer, nullable=False),
    Column("delay", Interval, comment="The longest that one of them took to reach Brim."),
    comment="Deposits past their retention, which count as if they were made at this time.",
)

cycles = Table(
    "cycles",
    metadata,
    Column("cluster_id", CODE, primary_key=True),
    Column("ended_at", TIME, primary_key=True),
    Column("record", LargeBinary, nullable=False),
    comment="A cache of the core's CYCLE records, rebuilt from the events.",
)

stale_cycles = Table(
    "stale_cycles",
    metadata,
    Column("cluster_id", CODE, nullable=False),
    Column("since", TIME, nullable=False),
    comment="Committed with the events that outdate the cached cycles from this time on.",
)
