"""A file as rows of fields: without its titles, totals and empty rows, and without what the options leave out."""

from collections import Counter
from collections.abc import Callable, Iterator
from copy import copy
from itertools import islice
from typing import Any, TypeVar

from app.imports.questions import Answer, answer
from app.imports.read.grid import Progress
from app.imports.schemas import MAX_LISTED_REJECTIONS, ColumnReading, ImportOptions, ImportReport, Kind, RejectedRow
from app.imports.understand.fractions import Fractions
from app.imports.understand.headers import Layout, position_of, shown
from app.imports.understand.values import RowError, is_unknown
from app.imports.understand.vocabulary import is_private, written
from app.wording.message import Message

_Value = TypeVar("_Value")
_TOTALS = {word + end for word in written("written", "total") for end in ("", ":")}
OTHER_FRACTION = Message("another_fraction")
_NOT_SELECTED = Message("not_selected_by_where")
_MAX_SAMPLED_CHARS = 2000


class Dataset:
    def __init__(self, layout: Layout, kind: Kind, options: ImportOptions, progress: Progress | None = None) -> None:
        self.layout = layout
        self.kind = kind
        self.options = options
        self._progress = progress
        self.columns = dict(layout.columns)
        self.evidence: dict[str, str] = {field: Message("as_chosen") for field in options.columns}
        """Why each field has its column."""
        self.recalled: set[tuple[str, str]] = set()
        """The options and fields that were answered for an earlier file, and not for this one."""
        self.found: list[Any] = []
        """The clusters, or the first events, for a preview."""
        self.line = 0
        """Of the row that is being read."""
        self.defaults = dict(options.defaults)
        self.report = ImportReport(format=layout.grid.format, headers=layout.evidence or "")
        for warning in layout.grid.warnings:
            self.report.warn(warning)
        self.fractions = Fractions(options.fraction)
        self.lists_containers = False
        """Its rows are known to be containers, whatever its columns are."""
        self._notes: dict[str, list[str]] = {}
        self.spellings: Counter[str] = Counter()
        """The rows of each spelling of a fraction."""
        self._has_respelt = False
        self._has_private = any(is_private(header, kind) for header in layout.headers)
        self._where = [
            (position, {value.casefold() for value in values})
            for header, values in options.where.items()
            if (position := position_of(header, layout.headers)) is not None
        ]
        self.selecting = {position for position, _ in self._where}

    def has(self, field: str) -> bool:
        return field in self.columns or field in self.options.defaults

    def header(self, field: str) -> str:
        return shown(self.layout.headers[self.columns[field]]) if field in self.columns else field

    def has_own_header(self, field: str) -> bool:
        """Whether its column has Brim's own name, and so Brim's own meaning."""
        return field in self.columns and self.header(field).casefold() == field

    def unit(self, field: str) -> str | None:
        """The one that its header states."""
        return self.layout.units[self.columns[field]] if field in self.columns else None

    def note(self, field: str, note: str) -> None:
        """Tells in the report how a field was understood."""
        if note and note not in (notes := self._notes.setdefault(field, [])):
            notes.append(note)

    def respelt(self, written: str, found: str | None) -> str | None:
        """Passes on the register's spelling of a code, and tells of the first that differs."""
        if found not in (None, written) and not self._has_respelt:
            self._has_respelt = True
            self.report.warn(Message("codes_spelt_otherwise", written=written, found=found))
        return found

    def optional(self, read: Callable[..., _Value], *given: object) -> _Value | None:
        """A value that a row can do without. If it cannot be read, that costs the value and not the row."""
        try:
            return read(*given)
        except RowError as error:
            if len(self.report.lost_values) < MAX_LISTED_REJECTIONS:
                self.report.lost_values.append(RejectedRow(self.line, error.message))
            return None

    def reading(self, field: str, position: int, label: str | None = None) -> Answer:
        """The answer that a column holds a field."""
        header = self.layout.headers[position]
        return answer(label or Message("read_as", header=shown(header), name=field), column=f"{field}={header}")

    def is_wanted(self, spelling: str) -> bool:
        """Whether a row's fraction is one to import. If not, the row counts as ignored."""
        if self.fractions.count(spelling, self.spellings):
            return True
        self.report.ignore(OTHER_FRACTION)
        return False

    def _twin(self, columns: dict[str, int]) -> "Dataset":
        twin = copy(self)
        twin.columns = columns
        twin.report = ImportReport()
        twin.spellings = Counter()
        twin._progress = None
        return twin

    def peek(self, *fields: str) -> Iterator[tuple[int, list[str]]]:
        """A pass of its own over the rows that will be taken, to learn how they are written. It counts nothing."""
        return self._twin(self.columns).rows(*fields)

    def column(self, position: int) -> Iterator[tuple[int, str]]:
        """Each line's cell, whatever its fraction."""
        return ((line, text) for line, (text,) in self._twin({"": position}).rows(""))

    def first_rows(self, count: int) -> list[list[str]]:
        """Of any fraction, with all their cells. Those of a card or a household are left empty."""
        headers = self.layout.headers
        readable = {str(k): k for k, header in enumerate(headers) if not is_private(header, self.kind)}
        rows = self._twin(readable).rows(*map(str, range(len(headers))))
        return [[cell[:_MAX_SAMPLED_CHARS] for cell in cells] for _, cells in islice(rows, count)]

    def rows(self, *fields: str) -> Iterator[tuple[int, list[str]]]:
        """Each row's line and the text of these fields."""
        headers, report, where, first = self.layout.headers, self.report, self._where, self.layout.line
        width = max((k + 1 for k, header in enumerate(headers) if header), default=0)
        template = [self.defaults.get(field, "") for field in fields]
        picks = [(k, self.columns[field]) for k, field in enumerate(fields) if field in self.columns]
        fraction = self.columns.get("fraction")
        odd_starts = {*_TOTALS, "", "-", headers[0].lower(), f"\ufeff{headers[0].lower()}"}
        full = len(headers) if len(headers) == width > 1 else -1
        for line, cells in self.layout.grid.rows(self._progress):
            if line <= first:
                continue
            if isinstance(cells, str):
                report.reject(line, cells)
                continue
            if (len(cells) != full or cells[0].strip().lower() in odd_starts) and not self._is_data(line, cells, width):
                continue
            if where and not all(cells[position].strip().casefold() in values for position, values in where):
                report.ignore(_NOT_SELECTED)
                continue
            if fraction is not None and not self._has_fraction(line, cells[fraction].strip()):
                continue
            values = template.copy()
            for k, position in picks:
                if text := cells[position].strip():
                    values[k] = text
            self.line = line
            yield line, values

    def _has_fraction(self, line: int, name: str) -> bool:
        name = name or self.defaults.get("fraction", "")
        if self.kind != "clusters":
            return is_unknown(name) or self.is_wanted(name)  # An event's place says enough.
        if not name:
            self.report.reject(line, Message("is_empty", field="fraction"))
        return bool(name) and self.is_wanted(name)

    def _is_data(self, line: int, cells: list[str], width: int) -> bool:
        """Also pads a row that leaves out its last cells."""
        headers = self.layout.headers
        filled = [text for cell in cells if (text := cell.strip().strip("\ufeff\x1a\x00"))]
        if not "".join(filled).strip("-") or (len(cells) == 1 and filled[0].startswith(("```", "# "))):
            return False
        if filled == [header for header in headers if header]:  # Exports that were pasted together.
            return False
        if filled[0].lower() in _TOTALS:
            self.report.ignore(Message("row_of_totals"))
            return False
        # A cell too many or too few may have moved a card's number into a column that is stored or reported.
        is_shifted = self._has_private and (len(cells) < width or any(cell.strip() for cell in cells[width:]))
        if is_shifted or any(cell.strip() for cell in cells[len(headers) :]):
            self.report.reject(line, Message("wrong_cell_count", cells=len(cells), headers=len(headers)))
            return False
        cells += [""] * (len(headers) - len(cells))
        return True

    def column_readings(self) -> list[tuple[int, ColumnReading]]:
        """With the position of each. A column that holds two fields is there twice."""
        readings = []
        for position, header in enumerate(self.layout.headers):
            fields = [field for field, column in self.columns.items() if column == position]
            note: str = Message("selects_rows") if position in self.selecting else ""
            note = Message("private_column") if is_private(header, self.kind) else note
            for field in fields or [""] * bool(header):
                note = Message("several", parts=self._notes.get(field, ())) if field else note
                evidence = self.evidence.get(field, "")
                reading = ColumnReading(header=shown(header), field=field or None, note=note, evidence=evidence)
                readings.append((position, reading))
        return readings

    def finish(self) -> ImportReport:
        report = self.report
        if not (report.accepted or report.duplicates or report.rejected_count):
            report.warn(Message("where_selects_nothing") if self._where else Message("no_rows"))
        refused = {row.line for row in report.rejected}
        report.lost_values = [row for row in report.lost_values if row.line not in refused]
        if lost := [Message("on_line", line=row.line, problem=row.reason) for row in report.lost_values[:3]]:
            report.warn(Message("values_lost", count=len(report.lost_values), first=lost))
        report.rejected.sort(key=lambda row: row.line)
        report.columns = [reading for _, reading in self.column_readings()]
        return report
