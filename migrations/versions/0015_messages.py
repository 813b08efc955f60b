"""Beside its English, a message is stored with its code and values. Text from before has none."""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0015"
down_revision = "0014"


def upgrade() -> None:
    for table in ("plans", "backtests", "webhook_deliveries", "road_state"):
        op.add_column(table, sa.Column("error_message", JSONB))
    op.add_column("audit_trail", sa.Column("actor_message", JSONB))
