"""Values that cannot be true are now read as unknown, so the cached cycles that may have one are made again."""

from alembic import op

revision = "0019"
down_revision = "0018"


def upgrade() -> None:
    op.execute("""
        INSERT INTO stale_cycles (cluster_id, since)
        SELECT cluster_id, min(at) - interval '2 days' FROM (
            SELECT cluster_id, at FROM services JOIN (
                SELECT cluster_id, min(capacity_litres / containers) AS litres FROM cluster_states GROUP BY cluster_id
            ) smallest USING (cluster_id) WHERE fill > 2 OR weight_kg > 1.5 * litres
            UNION ALL SELECT cluster_id, at FROM readings WHERE fill > 1.5
        ) suspect GROUP BY cluster_id
    """)
