"""A message is stored with its code and values. Text from before stays text, as a JSON string."""

from alembic import op

revision = "0015"
down_revision = "0014"

_COLUMNS = {
    "plans": "error",
    "backtests": "error",
    "webhook_deliveries": "error",
    "road_state": "error",
    "audit_trail": "actor",
}


def upgrade() -> None:
    for table, column in _COLUMNS.items():
        op.execute(f"ALTER TABLE {table} ALTER COLUMN {column} TYPE jsonb USING to_jsonb({column})")
