from sqlalchemy import (
    Boolean,
    Column,
    Date,
    Double,
    ForeignKey,
    Index,
    Integer,
    Table,
    Text,
    UniqueConstraint,
    Uuid,
    text,
)
from sqlalchemy.dialects.postgresql import JSON

from app.base.database.tables import CODE, TIME, MessageColumn, metadata

plans = Table(
    "plans",
    metadata,
    Column("id", Uuid, primary_key=True),
    Column("date", Date, nullable=False),
    Column("version", Integer, nullable=False),
    Column("origin", Text, nullable=False),
    Column("status", Text, nullable=False),
    Column("request", JSON, nullable=False),
    Column("based_on", ForeignKey("plans.id")),
    Column("created_by", Text, nullable=False),
    Column("created_at", TIME, nullable=False),
    Column("finished_at", TIME),
    Column("accepted_at", TIME, comment="When it came into force. Null for a draft."),
    Column("error", Text),
    Column("error_message", MessageColumn),
    Column("summary", JSON),
    Column("outcome", JSON),
    Column("inputs", JSON),
    UniqueConstraint("date", "version"),
    Index("one_scheduled_plan_a_day", "date", unique=True, postgresql_where=text("origin = 'scheduled'")),
    comment="A trigger keeps a finished plan from changing.",
)

planned_stops = Table(
    "planned_stops",
    metadata,
    Column("date", Date, primary_key=True),
    Column("cluster_id", CODE, primary_key=True),
    Column("at", TIME, nullable=False),
    Column("risk", Double, nullable=False, comment="Of finding it overflowing."),
    comment="The stops that crews were given: those of the plan in force while its shift lasted.",
)

_NUMBERS = ("at", "litres", "last_service", "read_until", "litres_per_deposit", "litres_per_day", "kg_per_litre")

kept_estimates = Table(
    "kept_estimates",
    metadata,
    Column("cluster_id", CODE, primary_key=True),
    Column("deposits_since_service", Integer, nullable=False),
    Column("is_counted", Boolean, nullable=False),
    *(Column(name, Double, nullable=False) for name in _NUMBERS),
    comment="What the upkeep last estimated of each cluster. Times are seconds since 1970.",
)
