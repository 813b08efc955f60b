from sqlalchemy import ARRAY, Column, ForeignKey, Index, Integer, Table, Text, Uuid

from app.base.database.tables import TIME, MessageColumn, metadata

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Uuid, primary_key=True),
    Column("name", Text, nullable=False),
    Column("url", Text, nullable=False),
    Column("events", ARRAY(Text), nullable=False),
    Column("secret", Text, nullable=False, comment="Signing needs the secret itself, so it cannot be a hash."),
    Column("created_at", TIME, nullable=False),
    Column("gone_at", TIME, comment="When the receiver answered 410. Nothing is sent until an admin resumes it."),
    Column("paused_until", TIME, comment="From the receiver's Retry-After, which holds for all its messages."),
)

webhook_deliveries = Table(
    "webhook_deliveries",
    metadata,
    Column("id", Uuid, primary_key=True),
    Column("webhook_id", ForeignKey(webhooks.c.id, ondelete="CASCADE"), nullable=False),
    Column("event", Text, nullable=False),
    Column("body", Text, nullable=False, comment="The same bytes at every attempt."),
    Column("status", Text, nullable=False),
    Column("attempts", Integer, nullable=False, server_default="0"),
    Column("created_at", TIME, nullable=False),
    Column("last_attempt_at", TIME),
    Column("next_attempt_at", TIME),
    Column("response_status", Integer),
    Column("error", Text),
    Column("error_message", MessageColumn),
    Index("webhook_deliveries_latest", "webhook_id", "created_at"),
)
