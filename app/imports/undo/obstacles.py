"""The later changes that stand in the way of undoing an import of the register, each as a sentence."""

from collections.abc import Iterator, Sequence
from datetime import datetime

from psycopg.sql import SQL, Identifier
from psycopg.types.json import Jsonb
from sqlalchemy import Connection, Table, select

from app.base.database.connect import driver
from app.base.errors import ConflictError
from app.events.tables import EVENTS
from app.imports.outcomes import ImportOut
from app.imports.store.register_rows import Key, Register, Row
from app.imports.tables import imports
from app.register import tables
from app.wording.message import Message

NAMED_BY = {"clusters": "cluster_id", "vehicles": "vehicle_id", "sites": "site_id"}
"""The column or field by which other tables, and plans, name an entry of the register."""
_DERIVED = ("cycles", "stale_cycles", "kept_estimates", "alerts", "driver_links")
"""What these tables say of an entry goes with it."""
_SHOWN = 10

Changes = dict[Table, dict[Key, tuple[Row | None, Row | None]]]
"""Each row that an import changed, as it was before and after."""


class ObstacleError(ConflictError):
    """Later changes stand in the way of an undo."""

    def __init__(self, import_id: str, obstacles: Sequence[str]) -> None:
        self.obstacles = [
            *obstacles[:_SHOWN],
            *[Message("and_more", count=len(obstacles) - _SHOWN)] * (len(obstacles) > _SHOWN),
        ]
        super().__init__("undo_blocked", id=import_id, obstacles=self.obstacles)


def find_dependants(db: Connection, made: ImportOut, changes: Changes, now: Register) -> list[str]:
    """What has built on the import without changing the rows that it wrote."""
    return [*_later_imports(db, made, changes), *_later_states(changes, now), *_placed(db, made, changes, now)]


def entry_of(table: Table, row: Row) -> str:
    """Such as "cluster K1"."""
    if table is tables.installation:
        return Message("the_settings")
    if "id" not in row:
        return Message("entry", noun="cluster", id=row["cluster_id"])
    return Message("entry", noun=table.name.removesuffix("s"), id=row["id"])


def changed_since(table: Table, row: Row, fields: Sequence[str]) -> str:
    names = list(filter(None, fields))
    return (
        Message("fields_changed_since", entry=entry_of(table, row), names=names)
        if names
        else Message("changed_since", entry=entry_of(table, row))
    )


def _later_imports(db: Connection, made: ImportOut, changes: Changes) -> Iterator[str]:
    """One that lists the same entry counts on it, even where it found nothing to change."""
    touched = {
        entry_of(table, row)
        for table, own in changes.items()
        for change in own.values()
        for row in change
        if row is not None
    }
    touched |= {
        Message("entry", noun="cluster", id=row["cluster_id"])
        for pair in changes.get(tables.containers, {}).values()
        for row in pair
        if row
    }
    later = select(imports).where(
        imports.c.id > int(made.id), imports.c.undone_at.is_(None), imports.c.kind.not_in(EVENTS)
    )
    for other in db.execute(later.order_by(imports.c.id.desc())):
        listed = (
            Message("entry", noun=name.removesuffix("s"), id=key) for name, ids in other.listed.items() for key in ids
        )
        if other.kind == made.kind == "scenario":
            yield Message("later_scenario", id=other.id)
        elif shared := next((entry for entry in listed if entry in touched), None):
            yield Message("later_import_lists", id=other.id, entry=shared)


def _later_states(changes: Changes, now: Register) -> Iterator[str]:
    """Where a table keeps a history, a later row has taken its values over from the import's."""
    for table, own in changes.items():
        if "since" in table.primary_key.columns:
            written = {key[0]: after for key, (_, after) in own.items() if after}
            for key, row in now[table].items():
                if key not in own and (ours := written.get(key[0])) and row["since"] > ours["since"]:
                    fields = [name for name in ours if name != "since" and row.get(name) != ours[name]]
                    yield changed_since(table, row, fields)


def _placed(db: Connection, made: ImportOut, changes: Changes, now: Register) -> Iterator[str]:
    """Events that name a container went to the cluster where the import had put it."""
    new_clusters = {key[0] for key, (before, _) in changes.get(tables.clusters, {}).items() if before is None}
    own = changes.get(tables.containers, {})
    earlier = [row for key, row in now[tables.containers].items() if key not in own]
    earlier += [old for old, _ in own.values() if old]
    stood_in = {row["id"]: row["cluster_id"] for row in sorted(earlier, key=lambda row: row["since"])}
    moves = [row for _, row in own.values() if row and row["cluster_id"] != stood_in.get(row["id"])]
    moves = [move for move in moves if move["cluster_id"] not in new_clusters]
    for kind in EVENTS if moves else ():
        query = f"""
            SELECT id, cluster_id FROM jsonb_populate_recordset(NULL::containers, %s) m WHERE EXISTS (
                SELECT FROM {kind} e WHERE e.cluster_id = m.cluster_id AND e.at >= m.since
                AND e.container_id = m.id AND e.received_at >= %s
            ) ORDER BY id
        """
        for container, cluster in driver(db).execute(query, (Jsonb(moves), made.made_at)):
            yield Message("container_has_events", container=container, cluster=cluster)


def release(db: Connection, table: Table, ids: Sequence[str], since: datetime) -> Iterator[str]:
    """Deletes what was derived from entries that are about to go, and gives what else still names them."""
    run, column, noun = driver(db).execute, NAMED_BY[table.name], table.name.removesuffix("s")
    naming = """
        SELECT table_name FROM information_schema.columns
        WHERE table_schema = current_schema() AND column_name = %s ORDER BY table_name
    """
    for (name,) in run(naming, (column,)).fetchall():
        rows = SQL("FROM {} WHERE {} = ANY(%s)").format(Identifier(name), Identifier(column))
        if name in _DERIVED:
            run(SQL("DELETE {}").format(rows), (ids,))
        elif name in EVENTS:
            if table is tables.clusters:  # A service may name a vehicle that the register does not have.
                yield from _events_at(db, name, ids)
        elif name not in ("corrections", "repeats", "planned_stops"):  # These follow from events and plans.
            for (key,) in run(SQL("SELECT DISTINCT {} {} ORDER BY 1").format(Identifier(column), rows), (ids,)):
                yield Message("still_named", noun=noun, id=key, table=name.replace("_", " "))
    if table is tables.sites:
        for vehicle, depot in run("SELECT id, depot FROM vehicles WHERE depot = ANY(%s) ORDER BY id", (ids,)):
            yield Message("depot_in_use", vehicle=vehicle, depot=depot)
    in_plans = f"""
        SELECT date, min(key #>> '{{}}')
        FROM plans, jsonb_path_query(outcome::jsonb, 'strict $.**.{column}', silent => true) key
        WHERE created_at >= %s AND key #>> '{{}}' = ANY(%s) GROUP BY date ORDER BY date
    """
    for day, key in run(in_plans, (since, ids)):
        yield Message("named_in_plan", day=day, noun=noun, id=key)


def _events_at(db: Connection, kind: str, cluster_ids: Sequence[str]) -> Iterator[str]:
    query = f"""
        SELECT min(cluster_id), i.id FROM {kind} e LEFT JOIN imports i ON i.id = e.source_id
        WHERE cluster_id = ANY(%s) GROUP BY i.id ORDER BY i.id DESC
    """
    for cluster, import_id in driver(db).execute(query, (cluster_ids,)):
        if import_id is None:
            yield Message("cluster_has_events", cluster=cluster)
        else:
            yield Message("later_import_has_events", id=import_id, cluster=cluster)
