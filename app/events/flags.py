"""Values that cannot be true for their container. They stay in the log, flagged, and are read as unknown.

A value is judged whenever it is read, so a corrected value or size needs no flag to be taken off.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from sqlalchemy import Connection, Table

from app.base.database.connect import driver
from app.events.store import mark_stale
from app.events.tables import services
from app.wording.message import Message

MAX_KG_PER_LITRE = 1.5
"""As much as rubble. Loose waste weighs 0.1, glass 0.3, and a press holds several times the usual."""
MAX_FILL = 2
"""A driver counts the bags beside a container too."""
MAX_LEVEL = 1.5
"""A sensor sees only the inside, and the chute above it."""

# A named container counts for at least an equal share, since a planner may have corrected only the cluster's size.
_LITRES = """(
    SELECT least(size.capacity_litres, (
        SELECT greatest(capacity_litres, size.capacity_litres / size.containers) FROM containers
        WHERE id = e.container_id AND capacity_litres IS NOT NULL LIMIT 1
    ))
    FROM cluster_states size WHERE size.cluster_id = e.cluster_id AND size.since <= e.at ORDER BY since DESC LIMIT 1
)"""
"""SQL: the size of the container that the event ``e`` names, or else of its cluster, at that time."""

_RULES = {
    "services": {
        "weight_kg": f"(e.weight_kg > 0 AND e.weight_kg > {MAX_KG_PER_LITRE} * {_LITRES})",
        "fill": f"(e.fill > {MAX_FILL})",
    },
    "readings": {"fill": f"(e.fill > {MAX_LEVEL})"},
}


def believed(kind: str, field: str) -> str:
    """SQL: this value of the event ``e``, or null if it cannot be true."""
    return f"CASE WHEN {_RULES[kind][field]} THEN NULL ELSE e.{field} END"


def can_be_flagged(table: Table) -> bool:
    return table.name in _RULES


def find_flags(
    db: Connection, table: Table, told: str, parameters: Sequence[Any] | None = None
) -> Iterator[tuple[Any, Message]]:
    """Each value that cannot be true, with why. ``told`` is an SQL relation of events, which are known by ``n``."""
    if not can_be_flagged(table):
        return
    rules = ", ".join(f"('{field}', e.{field}, {rule})" for field, rule in _RULES[table.name].items())
    query = f"""
        SELECT n, field, value, {_LITRES} FROM {told} e, LATERAL (VALUES {rules}) AS rules (field, value, is_broken)
        WHERE is_broken ORDER BY n, field
    """
    for n, field, value, litres in driver(db).execute(query, parameters):
        if field == "fill":
            yield n, Message("impossible_fill", fill=value)
        else:
            yield n, Message("impossible_weight", kg=value, litres=litres)


@contextmanager
def resizing(db: Connection, cluster_ids: Collection[str]) -> Iterator[None]:
    """Around a change to these clusters' sizes: outdates the cached cycles with a weight that it flags or clears."""
    heavy = f"(SELECT * FROM services e WHERE cluster_id = ANY(%s) AND {_RULES['services']['weight_kg']}) heavy"
    driver(db).execute(mark_stale(services, heavy), (list(cluster_ids),))
    yield
    driver(db).execute(mark_stale(services, heavy), (list(cluster_ids),))
