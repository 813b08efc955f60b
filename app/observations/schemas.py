from datetime import datetime
from typing import Annotated, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, SkipValidation, model_validator

from app.base.documents import Document
from app.base.fields import Code, Latitude, Longitude, Moment, Text
from app.events.schemas import ClusterEvent, Receipt, batch_example
from app.wording.message import Message

DefectKind = Literal["damaged", "dumped_waste", "jammed"]
CaseKind = Literal["full", DefectKind]
Observer = Literal["resident", "driver"]

MAX_OBSERVATIONS = 1000


class ResidentReport(ClusterEvent):
    """Any other field, such as a name or a description, is dropped unread."""

    observer: ClassVar[Observer] = "resident"
    note: ClassVar[str] = ""  # Not a field: a resident's words are never kept.

    id: Code
    """An id that Brim has already counts once. Do not build it from anything that names the resident."""
    at: Moment | None = None  # type: ignore[assignment]  # Filled in before it is checked.
    """By default now."""
    kind: CaseKind = "full"
    latitude: Latitude | None = None
    longitude: Longitude | None = None
    """With latitude, in place of a code. The position is matched to a cluster, and not kept."""
    fraction: Code | None = None
    """Says which is meant, where clusters of several fractions stand together."""

    @model_validator(mode="after")
    def _check_place(self) -> Self:
        if self.cluster_id is None and self.container_id is None and None in (self.latitude, self.longitude):
            raise ValueError(Message("place_or_position_missing"))
        return self


class Defect(ClusterEvent):
    """Something that a crew found wrong at a cluster, whether or not they emptied it."""

    observer: ClassVar[Observer] = "driver"

    kind: DefectKind
    note: Text = ""


class ResidentReports(BaseModel):
    model_config = batch_example(id="m-2041", latitude=53.227, longitude=6.5786)
    events: Annotated[list[SkipValidation[ResidentReport]], Field(max_length=MAX_OBSERVATIONS)]


class Defects(BaseModel):
    model_config = batch_example(id="d7", cluster_id="G017", at="2025-03-03T08:15", kind="damaged")
    events: Annotated[list[SkipValidation[Defect]], Field(max_length=MAX_OBSERVATIONS)]


class Case(Document):
    """The observations of one kind at one cluster, until they are answered. Repeats join it."""

    id: int
    cluster_id: str
    kind: CaseKind
    status: Literal["open", "closed"]
    opened_at: datetime
    last_reported_at: datetime
    resident_reports: int
    driver_reports: int
    notes: list[str]
    chance_full: float | None
    """Of a report of full, weighed against the counts. What the two chances leave is that it is mistaken."""
    chance_jammed: float | None
    closed_at: datetime | None
    outcome: Literal["emptied", "closed_by_planner", "lapsed"] | None
    closed_by: str | None

    @property
    def verdict(self) -> Literal["full", "jammed", "mistaken"]:
        """The likeliest explanation of a report of full. One that could not be weighed is taken at its word."""
        if self.chance_full is None or self.chance_jammed is None:
            return "full"
        mistaken = 1 - self.chance_full - self.chance_jammed
        if self.chance_full >= max(self.chance_jammed, mistaken):
            return "full"
        return "jammed" if self.chance_jammed >= mistaken else "mistaken"

    @property
    def is_defect(self) -> bool:
        """Whether it takes more than an emptying to put it right."""
        return self.kind != "full" or self.verdict == "jammed"


class CaseList(Document):
    items: list[Case]


class Filed(Document):
    index: int
    case_id: int
    cluster_id: str
    is_repeat: bool
    """The case was known before this report."""


class CaseReceipt(Receipt):
    model_config = ConfigDict(json_schema_extra=None)

    cases: list[Filed]
    """For each event that was not rejected."""
