from typing import Annotated

from fastapi import APIRouter, Query

from app.access.guards import Planner, Reader
from app.alerts.watch import watch_stops
from app.base.fields import Code, Text
from app.base.http.dependencies import Db
from app.corrections import edits, log
from app.corrections.schemas import EventChange, EventHistory, LogPage, LogQuery, Resolution, SourceList
from app.events.schemas import EventKind

router = APIRouter(tags=["events"])


@router.get("/events")
def list_events(db: Db, caller: Reader, query: Annotated[LogQuery, Query()]) -> LogPage:
    """The log, the newest first. A corrected event is there in each of its versions."""
    return log.read_log(db, query)


@router.get("/sources")
def list_sources(db: Db, caller: Reader) -> SourceList:
    """The tokens, people and imports that events have come from."""
    return SourceList(items=list(log.find_sources(db).values()))


@router.get("/events/{kind}/{event_id:path}")
def get_event(db: Db, caller: Reader, kind: EventKind, event_id: Code) -> EventHistory:
    """An event as it now stands, with its earlier versions and its corrections."""
    return log.get_event(db, kind, event_id)


@router.patch("/events/{kind}/{event_id:path}")
def correct_event(db: Db, caller: Planner, kind: EventKind, event_id: Code, change: EventChange) -> EventHistory:
    """Appends a corrected version. The earlier one stays in the log."""
    changes = change.model_dump(exclude_unset=True, exclude={"comment"})
    edits.correct(db, kind, event_id, changes, caller.name, change.comment)
    watch_stops(db)
    return log.get_event(db, kind, event_id)


@router.delete("/events/{kind}/{event_id:path}")
def withdraw_event(db: Db, caller: Planner, kind: EventKind, event_id: Code, comment: Text = "") -> EventHistory:
    """The event no longer counts, also if it is sent again. It stays in the log, and a correction brings it back."""
    edits.withdraw(db, kind, event_id, caller.name, comment)
    watch_stops(db)
    return log.get_event(db, kind, event_id)


@router.post("/conflicts/{kind}/{event_id:path}")
def resolve_conflict(db: Db, caller: Planner, kind: EventKind, event_id: Code, resolution: Resolution) -> EventHistory:
    """Takes or dismisses other values that were sent under this event's id."""
    edits.resolve_conflict(db, kind, event_id, resolution.source_id, caller.name, replace=resolution.replace)
    watch_stops(db)
    return log.get_event(db, kind, event_id)
