"""Drivers' reports that their truck has broken down."""

import sqlalchemy as sa
from alembic import op

revision = "0017"
down_revision = "0016"


def upgrade() -> None:
    op.create_table(
        "breakdowns",
        sa.Column("id", sa.Text(collation="C"), nullable=False),
        sa.Column("vehicle_id", sa.Text(collation="C"), nullable=False),
        sa.Column("at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("state", sa.Text(), nullable=False),
        sa.Column("note", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("id"),
        comment="What drivers said of their truck: that it has broken down, or drives again.",
    )
    op.create_index("ix_breakdowns_at", "breakdowns", ["at"])
