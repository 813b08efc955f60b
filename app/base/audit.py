"""Who changed what. An entry commits together with its change."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

from pydantic import BaseModel, Field
from pydantic_core import to_jsonable_python
from sqlalchemy import BigInteger, Column, Connection, Identity, Table, Text, select
from sqlalchemy.dialects.postgresql import JSONB

from app.base import clock
from app.base.database.tables import TIME, MessageColumn, metadata
from app.base.documents import Said

audit_trail = Table(
    "audit_trail",
    metadata,
    Column("id", BigInteger, Identity(), primary_key=True),
    Column("at", TIME, nullable=False),
    Column("actor", Text, nullable=False),
    Column("actor_message", MessageColumn),
    Column("action", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("details", JSONB, nullable=False),
)


class AuditEntry(BaseModel):
    id: int
    at: datetime
    actor: Said
    action: str = Field(examples=["cluster.changed"])
    subject: str
    details: dict[str, Any]


def record(db: Connection, actor: str, action: str, subject: object = "", **details: Any) -> None:
    entry = {"actor": actor, "action": action, "subject": str(subject), "details": to_jsonable_python(details)}
    db.execute(audit_trail.insert(), {"at": clock.now(), "actor_message": actor, **entry})


def differences(before: Mapping[str, Any], after: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    return {name: {"from": before.get(name), "to": value} for name, value in after.items() if before.get(name) != value}


def find_entries(db: Connection, limit: int = 100, before: int | None = None) -> list[AuditEntry]:
    """The newest first."""
    query = select(audit_trail).order_by(audit_trail.c.id.desc()).limit(limit)
    rows = db.execute(query if before is None else query.where(audit_trail.c.id < before))
    return [AuditEntry(**{**row, "actor": row["actor_message"] or row["actor"]}) for row in rows.mappings()]
