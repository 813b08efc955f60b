"""A planner corrects or withdraws an event, or settles a conflict. Each is in the audit trail."""

from typing import Any

from pydantic import ValidationError
from pydantic_core import to_jsonable_python
from sqlalchemy import Connection, Table, Text, cast

from app.base import audit
from app.base.database.connect import driver
from app.base.errors import BrimError, ConflictError, NotFoundError, describe
from app.base.fields import localise
from app.events.conflicts import changes_for
from app.events.effective import RETRACTED
from app.events.schemas import EventKind
from app.events.tables import EVENTS, conflicts, fields_of, retractions, services, skips
from app.events.versions import Correction, append_corrections, find_latest, lock_versions
from app.ingestion.checks import Period, cluster_of_container
from app.ingestion.kinds import KINDS
from app.register.clusters import Placements, get_cluster


def _latest(db: Connection, table: Table, event_id: str) -> dict[str, Any]:
    lock_versions(db, table)
    if (event := find_latest(db, table, event_id)) is None:
        raise NotFoundError("no_such_event", event=event_id, kind=table.name)
    if event["action"] == "named":
        raise ConflictError("same_deposit", event=event["changes"]["same_as"])
    return event


def _values(table: Table, event: dict[str, Any]) -> dict[str, Any]:
    return {name: event[name] for name in fields_of(table)}


def withdraw(db: Connection, kind: EventKind, event_id: str, actor: str, comment: str = "") -> None:
    """The event stays in the log, and no longer counts, also if it is sent again. Withdrawing twice is harmless."""
    table = EVENTS[kind]
    if (event := _latest(db, table, event_id))["action"] is None:
        append_corrections(db, table, [Correction(event_id, "withdrawn", {}, actor, note=comment)])
        audit.record(
            db, actor, "event.withdrawn", event_id, kind=kind, **_values(table, event), comment=comment or None
        )


def correct(
    db: Connection, kind: EventKind, event_id: str, changes: dict[str, Any], actor: str, comment: str = ""
) -> None:
    """Appends a version with these fields changed. An event that was withdrawn counts again."""
    table = EVENTS[kind]
    event = _latest(db, table, event_id)
    before = _values(table, event)
    if _is_retracted(db, table, event["id"]):
        raise ConflictError("event_retracted")
    differences = audit.differences(before, _checked(db, table, before, changes))
    if differences or event["action"] == "withdrawn":
        after = to_jsonable_python({name: step["to"] for name, step in differences.items()})
        append_corrections(db, table, [Correction(event_id, "corrected", after, actor, note=comment)])
        action = "event.corrected" if differences else "event.restored"
        audit.record(db, actor, action, event_id, kind=kind, **differences, comment=comment or None)


def _is_retracted(db: Connection, table: Table, row_id: str) -> bool:
    query = f"SELECT FROM {table.name} e WHERE id = %s AND {RETRACTED}"
    return table in (services, skips) and driver(db).execute(query, (row_id,)).rowcount > 0


def _checked(db: Connection, table: Table, before: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """The event with its changes, held to the rules for a new one."""
    if foreign := [name for name in changes if name not in before]:
        raise BrimError("field_of_another_kind", field=foreign[0], kind=table.name)
    try:
        event = KINDS[table.name].document.model_validate({"id": "any", **before, **changes})
    except ValidationError as error:
        raise BrimError(describe(error.errors())) from None
    period = Period.load(db)
    after = {name: getattr(event, name) for name in before} | {"at": localise(event.at, period.zone)}
    changed = {name for name in before if after[name] != before[name]}
    if changed and table is retractions:
        raise BrimError("retraction_unchangeable")
    if after["container_id"] and ("container_id" in changed or after["cluster_id"] is None):
        _place_container(db, after, is_cluster_given="cluster_id" in changed and after["cluster_id"] is not None)
    elif "cluster_id" in changed:
        after["container_id"] = None  # That one stood in the other cluster.
    get_cluster(db, after["cluster_id"])
    if changed & {"at", "cluster_id", "container_id"}:
        period.check(after["at"])
    return after


def _place_container(db: Connection, event: dict[str, Any], *, is_cluster_given: bool) -> None:
    container = event["container_id"]
    cluster = cluster_of_container(Placements(db, [container]), container, event["at"])
    if is_cluster_given and cluster != event["cluster_id"]:
        raise BrimError("container_stood_elsewhere", field="container_id", container=container, cluster=cluster)
    event["cluster_id"] = cluster


def resolve_conflict(
    db: Connection, kind: EventKind, event_id: str, source_id: str, actor: str, *, replace: bool
) -> None:
    """Takes the values that this source sent under the event's id, or dismisses them."""
    table = EVENTS[kind]
    event = _latest(db, table, event_id)
    own = (
        (conflicts.c.kind == kind)
        & (conflicts.c.event_id == event_id)
        & (cast(conflicts.c.source_id, Text) == source_id)
    )
    if (sent := db.scalar(conflicts.delete().where(own).returning(conflicts.c.sent))) is None:
        raise NotFoundError("no_open_conflict", event=event_id, source=source_id)
    if replace:
        changes = changes_for(sent, event["cluster_id"])
        get_cluster(db, changes["cluster_id"])  # It may have gone with an import since.
        append_corrections(db, table, [Correction(event_id, "replaced", changes, actor, int(source_id))])
        after = _values(table, _latest(db, table, event_id))
        audit.record(
            db, actor, "event.replaced", event_id, kind=kind, **audit.differences(_values(table, event), after)
        )
    else:
        audit.record(db, actor, "conflict.dismissed", event_id, kind=kind, sent=sent)
