"""A service may name the vehicle that made it. Those from before name none."""

import sqlalchemy as sa
from alembic import op

revision = "0016"
down_revision = "0015"


def upgrade() -> None:
    op.add_column("services", sa.Column("vehicle_id", sa.Text(collation="C")))
    op.create_index("services_with_vehicle", "services", ["at"], postgresql_where=sa.text("vehicle_id IS NOT NULL"))
