"""The effective events, which are neither withdrawn nor undone: SQL conditions on a row named ``e``."""

from app.events.flags import believed
from app.events.schemas import UNDO_HOURS


def not_withdrawn(kind: str, alias: str = "e") -> str:
    """SQL: no correction has set this row aside. ``kind`` is an SQL expression."""
    return f"NOT EXISTS (SELECT FROM corrections w WHERE w.kind = {kind} AND w.withdrawn_id = {alias}.id)"


RETRACTED = f"""EXISTS (
    SELECT FROM retractions r WHERE r.event_id = coalesce(e.corrects, e.id) AND r.cluster_id = e.cluster_id
    AND r.at BETWEEN e.at - interval '{UNDO_HOURS} hours' AND e.at + interval '{UNDO_HOURS} hours'
    AND {not_withdrawn("'retractions'", "r")}
)"""
"""SQL: the service or skip ``e`` has been undone. The bound on time keeps a route's link to its own day."""

IS_EFFECTIVE = f"NOT {RETRACTED} AND {not_withdrawn('e.tableoid::regclass::text')}"
"""SQL: the row ``e`` of services or skips counts."""

SERVICE_IS_EFFECTIVE = f"NOT {RETRACTED} AND " + not_withdrawn("'services'")
"""The same, faster, for services."""

DEPOSIT_IS_EFFECTIVE = not_withdrawn("'deposits'")
READING_IS_EFFECTIVE = f"{believed('readings', 'fill')} IS NOT NULL AND " + not_withdrawn("'readings'")
