"""One row of a register, which may be a cluster or one of its containers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from functools import partial
from typing import Any

from app.base.errors import BrimError
from app.base.spreadsheets import unguard
from app.core.points import Point
from app.imports.understand.dataset import OTHER_FRACTION, Dataset
from app.imports.understand.fractions import fractions_in
from app.imports.understand.numbers import Numbers
from app.imports.understand.positions import LostDecimals, Positions
from app.imports.understand.shapes import BY_FRACTION, litres_by_container
from app.imports.understand.times import Dates, clock_time
from app.imports.understand.values import MAX_CODE_CHARS, RowError, code, is_unknown, items, label
from app.imports.understand.vocabulary import FIELDS
from app.wording.message import Message

MAX_REGISTER_ROWS = 50_000

_SIZES = ("containers", "capacity_litres", "litres_per_container", "cluster_litres")
_OPTIONAL: dict[str, Callable[[str], object]] = {
    "name": label,
    "lift": lambda text: code("lift", text) or None,
    "earliest_service": partial(clock_time, "earliest_service"),
    "latest_service": partial(clock_time, "latest_service"),
    "container_ids": lambda text: [
        name for item in items("container_ids", text) if (name := code("container_ids", item))
    ],
    "container_litres": litres_by_container,
}
_OF_EACH_FRACTION = ("capacity_litres", "cluster_litres", "containers")


@dataclass
class ClusterRow:
    line: int
    id: str
    """Of the cluster. Empty where the file has none."""
    container: str
    point: Point | None
    fields: dict[str, Any]
    """The other fields of a cluster that the row gives."""
    fraction: str = ""
    """The key of its fraction, if it has one, and how the file spells that."""
    spelling: str = ""
    ending: str = ""
    """Why it stands no longer, if so."""

    @property
    def has_ended(self) -> bool:
        return bool(self.ending)


class ClusterRows:
    """Reads a dataset's rows. ``damaged`` has the codes of the clusters of which a row was refused."""

    def __init__(self, dataset: Dataset, today: date) -> None:
        self._dataset, self._today = dataset, today
        self._numbers = {field: Numbers(dataset, field) for field in (*_SIZES, "correction_factor", "deposits_per_day")}
        self._end_dates = Dates(dataset, "end_date")
        self.positions = Positions(dataset)
        self.damaged: set[str] = set()

    def read(self) -> list[ClusterRow]:
        dataset, fields = self._dataset, list(FIELDS["clusters"])
        rows: list[ClusterRow] = []
        mangled: list[str] = []
        for line, texts in dataset.rows(*fields):
            cells = dict(zip(fields, map(unguard, texts), strict=True))
            try:
                rows += [
                    replace(self._row(line, cells | own), fraction=key, spelling=own.get("fraction", cells["fraction"]))
                    for key, own in self._fractions(cells).items()
                ]
            except RowError as error:
                dataset.report.reject(line, error.message)
                self.damaged.add(cells["id"][:MAX_CODE_CHARS])
                mangled += [Message("on_line", line=line, problem=error)] * isinstance(error, LostDecimals)
            if len(rows) + dataset.report.rejected_count > MAX_REGISTER_ROWS:
                raise BrimError("register_too_long", limit=MAX_REGISTER_ROWS)
        if len(mangled) > len(rows):
            raise BrimError(mangled[0])
        dataset.fractions.explain(dataset.report, is_register=True)
        return rows

    def _fractions(self, cells: dict[str, str]) -> dict[str, dict[str, str]]:
        """The row's fractions that are taken, each with its part of cells such as {"Rest:5 m3","Glas:3 m3"}."""
        dataset = self._dataset
        listed = {field: parts for field in _OF_EACH_FRACTION if (parts := BY_FRACTION.findall(cells[field][:1000]))}
        if not listed:
            has_one_volume = cells["capacity_litres"] not in ("", dataset.defaults.get("capacity_litres"))
            if has_one_volume and len(fractions_in(cells["fraction"])) > 1:
                raise RowError("one_capacity_for_fractions", field="fraction")
            return {key: {} for key in (dataset.fractions.taken(cells["fraction"]) if cells["fraction"] else ("",))}
        for name in dict.fromkeys(name for parts in listed.values() for name, _ in parts):
            dataset.fractions.count(name)
        found: dict[str, dict[str, str]] = {}
        for field, parts in listed.items():
            dataset.note(field, Message("value_for_each_fraction"))
            for name, value in parts:
                for key in dataset.fractions.taken(name)[:1]:
                    if found.setdefault(key, dict.fromkeys(listed, "") | {"fraction": name})[field]:
                        raise RowError("fraction_twice", field=field)
                    found[key][field] = value.strip()
        found = {key: own for key, own in found.items() if all(own.values())}
        if not found:
            dataset.report.ignore(OTHER_FRACTION)
        return found

    def _row(self, line: int, cells: dict[str, str]) -> ClusterRow:
        dataset = self._dataset
        point = self.positions(line, cells)
        fields: dict[str, Any] = {field: self._numbers[field](line, cells[field]) for field in _SIZES}
        count = fields["containers"]
        each = fields.pop("litres_per_container")
        if count is not None and (count % 1 or count < 1):
            raise RowError("bad_container_count", field="containers")
        if "capacity_litres" not in dataset.columns and (each or fields["cluster_litres"]):
            fields["capacity_litres"] = None  # It is only the default.
        if each is not None and fields["capacity_litres"] is None:
            fields["capacity_litres"] = each * (count or 1)
        fields["containers"] = count and int(count)
        fields["is_active"] = dataset.stands(line, "is_active", cells["is_active"])
        for field in ("correction_factor", "deposits_per_day"):
            fields[field] = dataset.optional(line, self._numbers[field], line, cells[field])
        for field, read in _OPTIONAL.items():
            if not is_unknown(cells[field]):
                fields[field] = dataset.optional(line, read, cells[field])
        given = {field: value for field, value in fields.items() if value is not None}
        container = code("container_id", cells["container_id"])
        return ClusterRow(line, code("id", cells["id"]), container, point, given, ending=self._ending(line, cells))

    def _ending(self, line: int, cells: dict[str, str]) -> str:
        dataset = self._dataset
        end = (
            None if is_unknown(cells["end_date"]) else dataset.optional(line, self._end_dates, line, cells["end_date"])
        )
        if end and end <= self._today:
            return Message("past_end_date")
        return Message("marked_removed") if dataset.stands(line, "is_removed", cells["is_removed"]) is False else ""
