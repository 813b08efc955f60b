"""Events as they are sent. A field that Brim does not know, such as a card number, is dropped unread."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, SkipValidation, model_validator

from app.base.documents import Said
from app.base.fields import Code, Moment, Text
from app.wording.message import Message

MAX_BATCH = 20_000
UNDO_HOURS = 12
MAX_MEASURED = 10**9
"""In a file. It is far beyond what can be true, since such a value is only flagged, and must not cost its event."""

Fill = Annotated[float, Field(ge=0, le=3, strict=True, description="A share of capacity: 1.0 is full.")]
"""A program that sends more has the wrong unit. It is refused, so that it can send the same event again."""
SkipReason = Literal["blocked", "jammed", "other"]
EventKind = Literal["deposits", "services", "readings", "skips", "retractions"]
Channel = Literal["file", "api", "driver", "planner", "planned", "assumed", "unknown"]
"""How an event reached Brim. A planner ticks a route off as ``planned``; ``assumed`` stops were never reported."""


class Event(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, use_attribute_docstrings=True)

    id: Code
    """Unique within its kind. An id that Brim has already counts once."""
    at: Moment
    """Without an offset, the municipality's local time."""


class ClusterEvent(Event):
    cluster_id: Code | None = None
    container_id: Code | None = None
    """In place of cluster_id, or beside it."""

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if self.cluster_id is None and self.container_id is None:
            raise ValueError(Message("place_missing"))
        return self


class Deposit(ClusterEvent):
    """One opening of a container's drum."""


def _blank_as_unknown(value: Any) -> Any:
    return None if isinstance(value, str) and not value.strip() else value


class Service(ClusterEvent):
    """A cluster was emptied."""

    overflow: bool | None = None
    """Null or absent means unknown, which is not the same as false."""
    fill: Fill | None = None
    weight_kg: float | None = Field(None, ge=0, le=100_000, strict=True)
    vehicle_id: Annotated[Code | None, BeforeValidator(_blank_as_unknown)] = None
    """Kept as it is told, also if the register has no such vehicle. A driver's link fills in its own."""


class Reading(ClusterEvent):
    """What a sensor measured."""

    fill: Fill


class Skip(ClusterEvent):
    """A driver could not empty a cluster. Its count stands."""

    reason: SkipReason
    note: Text = ""


class Retraction(ClusterEvent):
    """Undoes a service or a skip at this cluster, whichever arrives first. Date it within 12 hours of that event."""

    event_id: Code


def batch_example(**event: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [{"events": [event]}]})


def _batch(**details: Any) -> ConfigDict:
    return batch_example(id="a81f3", cluster_id="G017", at="2025-03-03T08:15:00+01:00", **details)


# Each event is validated by itself later, so that a bad one does not refuse the rest.
_Limit = Field(max_length=MAX_BATCH)


class _Batch(BaseModel):
    replace: bool = Field(
        False, description="An event whose id Brim has with other values replaces it, rather than be refused."
    )


class Deposits(_Batch):
    model_config = _batch()
    events: Annotated[list[SkipValidation[Deposit]], _Limit]


class Services(_Batch):
    model_config = _batch(overflow=False, fill=0.75, vehicle_id="1")
    events: Annotated[list[SkipValidation[Service]], _Limit]


class Readings(_Batch):
    model_config = _batch(fill=0.62)
    events: Annotated[list[SkipValidation[Reading]], _Limit]


class Skips(_Batch):
    model_config = _batch(reason="blocked")
    events: Annotated[list[SkipValidation[Skip]], _Limit]


class Retractions(BaseModel):
    model_config = _batch(event_id="c27b0")
    events: Annotated[list[SkipValidation[Retraction]], _Limit]


class Rejection(BaseModel):
    index: int
    reason: Said


class Conflict(BaseModel):
    """An event that Brim has with other values. Only the fields that differ are given."""

    id: str
    stored: dict[str, Any]
    sent: dict[str, Any]


class BatchConflict(Conflict):
    index: int


def _if_any(description: str) -> Any:
    """Left out when empty, so that an ordinary receipt stays as it always was."""
    return Field([], description=description, exclude_if=lambda items: not items)


class Receipt(BaseModel):
    """What is counted as accepted has been committed."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"accepted": 98, "duplicates": 1, "rejected": [{"index": 7, "reason": "unknown cluster G999"}]}
            ]
        }
    )

    accepted: int
    duplicates: int
    rejected: list[Rejection]
    conflicts: list[BatchConflict] = _if_any("Each is also rejected, or with `replace` accepted.")
    unmatched: list[Rejection] = _if_any("Retractions that undo nothing. They will if their event still arrives.")
    flagged: list[Rejection] = _if_any("Values that cannot be true. Their events count, with that value unknown.")
