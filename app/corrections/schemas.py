"""The log of events, and a planner's changes to it."""

from datetime import datetime
from typing import Any, Literal

from pydantic import ConfigDict, Field

from app.base.documents import Document, Said
from app.base.fields import Code, Day, Moment, Schema, Text
from app.events.schemas import Channel, EventKind, Fill, SkipReason
from app.events.versions import Action
from app.register.drops import Drop

Status = Literal["counts", "withdrawn", "corrected", "replaced", "retracted", "duplicate", "unmatched"]


class LogQuery(Schema):
    cluster_id: Code | None = None
    kind: EventKind | None = None
    source: Code | None = None
    """A channel, such as file, api or driver, or the id of one source or import."""
    since: Moment | Day | None = None
    """From this time on, or from the start of this day."""
    until: Moment | Day | None = None
    """Before this time, or up to and including this day."""
    has_conflict: bool = False
    """Only events that were sent again with other values."""
    limit: int = Field(50, ge=1, le=1000)
    cursor: str | None = Field(None, max_length=2000)
    """The ``next`` of the page before."""


class SourceOut(Document):
    id: str
    channel: Channel
    name: str
    """Of the token, person or file."""
    import_id: str | None


class SourceList(Document):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"items": [{"id": "3", "channel": "api", "name": "Cards", "import_id": None}]}]}
    )

    items: list[SourceOut]


class EmptyingOut(Document):
    """What all reports of one emptying say together."""

    id: str
    """The same for all its events, while no other report changes its time."""
    at: datetime
    overflow: bool | None = None
    fill: float | None = None
    weight_kg: float | None = None
    event_ids: list[str] = []
    """The services that tell of it."""
    drop: Drop | None = None
    """The fall of the level, if only that tells of it."""


class ConflictOut(Document):
    source: SourceOut
    received_at: datetime
    sent: dict[str, Any]


class CorrectionOut(Document):
    action: Action
    by: str
    at: datetime
    note: str
    changes: dict[str, Any]
    source: SourceOut | None
    """That sent the new values. Null if a planner gave them."""


class LoggedEvent(Document):
    """One version of an event. A field that its kind does not have is null."""

    kind: EventKind
    id: str
    cluster_id: str
    container_id: str | None
    at: datetime
    overflow: bool | None = None
    fill: float | None = None
    weight_kg: float | None = None
    vehicle_id: str | None = None
    reason: SkipReason | None = None
    note: str | None = None
    event_id: str | None = None
    source: SourceOut
    received_at: datetime | None
    status: Status
    """Whether it counts, and if not, why. A duplicate came without an id, and later with one."""
    flags: list[Said] = Field([])
    """Its values that cannot be true. They are read as unknown, until they or the container's size are corrected."""
    is_correction: bool
    """A later version of the event."""
    ended_by: CorrectionOut | None
    """The correction that set this version aside."""
    emptying: EmptyingOut | None
    """That a service tells of, or that followed a deposit or a reading."""
    conflicts: list[ConflictOut]
    """Other values that were sent under its id, and that nobody has taken or dismissed."""


class LogPage(Document):
    items: list[LoggedEvent]
    next: str | None


class EventHistory(LoggedEvent):
    """An event's latest version, and how it came about."""

    earlier: list[LoggedEvent]
    """Its earlier versions, the oldest first."""
    corrections: list[CorrectionOut]


class EventChange(Schema):
    """The fields to change; null makes a value unknown. A withdrawn event counts again, also if none is given."""

    model_config = ConfigDict(json_schema_extra={"examples": [{"weight_kg": 380, "comment": "A typing error"}]})

    cluster_id: Code | None = None
    container_id: Code | None = None
    at: Moment | None = None
    overflow: bool | None = None
    fill: Fill | None = None
    weight_kg: float | None = Field(None, strict=True)
    vehicle_id: Code | None = None
    reason: SkipReason | None = None
    note: Text | None = None
    """Of a skip."""
    comment: Text = ""
    """Why it is corrected."""


class Resolution(Schema):
    model_config = ConfigDict(json_schema_extra={"examples": [{"source_id": "3", "replace": True}]})

    source_id: Code
    """That sent the other values."""
    replace: bool
    """True takes them, and false keeps what is stored."""
