"""How to read a file, and what came of it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from app.base.documents import Said
from app.base.errors import BrimError, describe
from app.base.fields import Schema, Text
from app.core.calendar import Timezone
from app.imports.outcomes import Storing
from app.imports.questions import Answer, Remark, with_flags
from app.wording.message import Message

Kind = Literal["clusters", "vehicles", "deposits", "services", "readings"]
DateOrder = Literal["dmy", "mdy"]
DecimalMark = Literal["point", "comma"]

MAX_LISTED_REJECTIONS = 100_000


class FileOptions(Schema):
    """The options that take one value."""

    fraction: Text | None = None
    """The waste fraction to take from a file that names fractions, or all.

    By default a register's residual waste, and the events of the fractions that the register has.
    """
    crs: Text | None = None
    """The coordinate system, such as EPSG:25832. Degrees and the Dutch grid are recognised without it."""
    swap_axes: bool = False
    """The file has its two coordinates the wrong way round."""
    group_within_m: float = Field(25, ge=0, le=200)
    """Containers without a cluster code that stand this close form one cluster."""
    max_distance_km: float | None = Field(None, gt=0)
    """How far from the middle of the city a cluster may lie."""
    date_order: DateOrder | None = None
    """Whether the day or the month comes first."""
    timezone: Timezone | None = None
    """The zone of times without an offset. By default, the municipality's."""
    ignore_offsets: bool = False
    """The times are local although they end in Z or an offset."""
    decimal: DecimalMark | None = None
    """The decimal mark, for numbers such as 1.250."""
    encoding: Text | None = None
    """The text's encoding, such as cp1250."""
    sheet: Text | None = None
    """The sheet of a workbook, the layer of a GIS file, or the list in a JSON document."""
    header_row: int | None = Field(None, ge=0)
    """The line that has the headers. With 0 there is none, and the columns are called #1, #2 and so on."""
    anyway: bool = False
    """Import the file although it looks like one of another kind."""


class ImportOptions(FileOptions):
    """What a file does not say about itself. Saved under a name, it is a mapping."""

    columns: dict[Text, Text] = Field({})
    """The header of each field. An empty header leaves the field unread."""
    where: dict[Text, list[Text]] = Field({})
    """Only rows that have one of these values under each of these headers."""
    defaults: dict[Text, Text] = Field({})
    """The value of a field whose cell is empty or absent."""
    units: dict[Text, Text] = Field({})
    """The unit of a field."""
    scales: dict[Text, Text] = Field({})
    """The values of a field that mean empty and full, as in 0:10 or 140:15."""

    def over(self, saved: "ImportOptions") -> "ImportOptions":
        """The saved options, as far as these do not replace them."""
        given = self.model_dump(exclude_unset=True)
        return saved.model_copy(
            update={name: getattr(saved, name) | v if isinstance(v, dict) else v for name, v in given.items()}
        )


def _pairs(option: str, texts: Iterable[str] | None) -> list[tuple[str, str]]:
    parts = [text.partition("=") for text in texts or ()]
    if not all(name.strip() and sign for name, sign, _ in parts):
        raise BrimError("not_name_and_value", option=option)
    return [(name, value) for name, _, value in parts]


def options_from(
    column: Iterable[str] | None = None,
    where: Iterable[str] | None = None,
    default: Iterable[str] | None = None,
    unit: Iterable[str] | None = None,
    scale: Iterable[str] | None = None,
    **others: Any,
) -> ImportOptions:
    """Options as the command line and a query spell them. None means not given."""
    wanted: dict[str, list[str]] = {}
    for header, value in _pairs("where", where):
        wanted.setdefault(header, []).append(value)
    try:
        return ImportOptions(
            columns=dict(_pairs("column", column)),
            where=wanted,
            defaults=dict(_pairs("default", default)),
            units=dict(_pairs("unit", unit)),
            scales=dict(_pairs("scale", scale)),
            **{name: value for name, value in others.items() if value is not None},
        )
    except ValidationError as error:
        raise BrimError(describe(error.errors())) from None


class SavedMapping(BaseModel):
    kind: Kind
    name: str
    options: ImportOptions


class MappingList(BaseModel):
    model_config = ConfigDict(
        json_schema_extra={
            "examples": [{"items": [{"kind": "deposits", "name": "cards", "options": {"date_order": "dmy"}}]}]
        }
    )

    items: list[SavedMapping]


@dataclass(frozen=True, slots=True)
class RejectedRow:
    """In a JSON document, the line is the record's number, from 1."""

    line: int
    reason: str


class ColumnReading(BaseModel):
    header: str
    field: str | None = Field(description="Null for a column that is not read.")
    note: Said = ""
    evidence: Said = Field("", description="Why it was taken for that field.")


class FractionReading(BaseModel):
    spelling: str
    rows: int
    fraction: str | None = Field(description="What it was taken for. Null if Brim does not know the name.")
    is_taken: bool


class ImportReport(Storing):
    """Each row of the file counts once: as accepted, a duplicate, merged, ignored or rejected."""

    model_config = ConfigDict(
        use_attribute_docstrings=True,
        json_schema_extra={
            "examples": [
                {
                    "import_id": "12",
                    "accepted": 5,
                    "duplicates": 0,
                    "ignored": 1,
                    "rejected": [{"line": 7, "reason": "unknown container 9999"}],
                    "rejected_count": 1,
                    "merged": 0,
                    "ignored_by_reason": {"failed attempt": 1},
                    "dry_run": False,
                    "format": "text in utf-8, separated by semicolons",
                    "columns": [{"header": "Moment", "field": "at", "note": "day first"}],
                    "changes": ["5 deposits added"],
                    "warnings": [],
                }
            ]
        },
    )

    accepted: int = 0
    """Clusters, vehicles or events that are new or changed."""
    duplicates: int = 0
    """Those that Brim had already."""
    ignored: int = 0
    """Rows left out on purpose."""
    rejected: list[RejectedRow] = []
    """The first 100,000."""
    rejected_count: int = 0
    lost_values: list[RejectedRow] = []
    """Optional values that could not be read, whose rows were taken without them. The first 100,000."""
    merged: int = 0
    """Rows that joined another: further containers of a cluster, further lifts of a service."""
    ignored_by_reason: dict[str, int] = {}
    dry_run: bool = False
    """If true, nothing was stored, and the counts say what would happen."""
    format: Said = ""
    headers: Said = ""
    """Where the headers are, and what shows that."""
    columns: list[ColumnReading] = []
    fractions: list[FractionReading] = []
    """Each spelling of a fraction in the file."""
    changes: list[Said] = []
    warnings: list[Said] = []
    remarks: list[Remark] = []
    """The warnings without their flags, each with the other readings that it offers."""
    remembered: list[Answer] = []
    """The answers that were taken from the last import of a file with these headers."""

    def reject(self, line: int, reason: str) -> None:
        self.rejected_count += 1
        if self.rejected_count <= MAX_LISTED_REJECTIONS:
            self.rejected.append(RejectedRow(line, reason))

    def ignore(self, reason: str, rows: int = 1) -> None:
        self.ignored += rows
        self.ignored_by_reason[reason] = self.ignored_by_reason.get(reason, 0) + rows

    def warn(self, warning: str, *answers: Answer) -> None:
        """The answers are other ways to read the file, for a user who knows better."""
        if all(remark.text != warning for remark in self.remarks):
            self.remarks.append(Remark(text=warning, answers=list(answers)))
            self.warnings.append(Message("remark", text=warning, choices=with_flags(answers)) if answers else warning)
