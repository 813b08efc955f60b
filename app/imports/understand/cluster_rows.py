"""The rows of a register, each a cluster or one of its containers, and what they come to together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from app.base.errors import BrimError
from app.core.points import Point
from app.imports.understand.cells import BY_FRACTION, Cells
from app.imports.understand.dataset import OTHER_FRACTION, Dataset
from app.imports.understand.fractions import fractions_in
from app.imports.understand.points import Written
from app.imports.understand.positions import Positions
from app.imports.understand.times import Dates
from app.imports.understand.values import MAX_CODE_CHARS, RowError, code
from app.wording.message import Message

MAX_REGISTER_ROWS = 50_000

_SIZES = ("containers", "capacity_litres", "litres_per_container", "cluster_litres")
_OF_EACH_FRACTION = ("capacity_litres", "cluster_litres", "containers")


@dataclass
class ClusterRow:
    line: int
    id: str
    """Of the cluster. Empty where the file has none."""
    container: str
    written: Written | None
    fields: dict[str, Any]
    """The other fields of a cluster that the row gives."""
    fraction: str
    """The key of its fraction, if it has one, and how the file spells that."""
    spelling: str
    ending: str
    """Why it stands no longer, if so."""
    point: Point | None = None


class ClusterRows:
    """Reads a dataset's rows. ``damaged`` has the codes of the clusters of which a row was refused."""

    def __init__(self, dataset: Dataset, today: date) -> None:
        self._dataset, self._today = dataset, today
        self._cells = Cells(dataset, end_date=Dates(dataset, "end_date"))
        self.positions = Positions(dataset)
        self.damaged: set[str] = set()

    def read(self) -> list[ClusterRow]:
        """They have no point until they are placed."""
        dataset = self._dataset
        rows: list[ClusterRow] = []
        for cells in self._cells:
            try:
                rows += [self._row(cells | own, key) for key, own in self._fractions(cells).items()]
            except RowError as error:
                dataset.report.reject(dataset.line, error.message)
                self.damaged.add(cells["id"][:MAX_CODE_CHARS])
            if len(rows) + dataset.report.rejected_count > MAX_REGISTER_ROWS:
                raise BrimError("register_too_long", limit=MAX_REGISTER_ROWS)
        mangled = [row for row in dataset.report.rejected if getattr(row.reason, "code", "") == "decimal_mark_lost"]
        if len(mangled) > len(rows):  # That is seldom one row's fault alone.
            raise BrimError("on_line", line=mangled[0].line, problem=mangled[0].reason)
        dataset.fractions.explain(dataset.spellings, dataset.report, is_register=True)
        return rows

    def place(self, rows: list[ClusterRow]) -> list[ClusterRow]:
        places = {row.line: self.positions.place(row.written) for row in rows if row.written}
        for row in rows:
            row.point = None if isinstance(place := places.get(row.line), str) else place
        return self.refuse(rows, {line: place for line, place in places.items() if isinstance(place, str)})

    def refuse(self, rows: list[ClusterRow], reasons: Mapping[int, str]) -> list[ClusterRow]:
        """Those that are left. The reasons are by line."""
        for line, reason in reasons.items():
            self._dataset.report.reject(line, reason)
        self.damaged.update(row.id for row in rows if row.line in reasons)
        return [row for row in rows if row.line not in reasons]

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
            dataset.fractions.count(name, dataset.spellings)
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

    def _row(self, cells: dict[str, str], fraction: str) -> ClusterRow:
        written = self.positions.read(cells)
        fields = self._cells.values(cells, needed=_SIZES)
        count = fields.get("containers", 1)
        if count % 1 or count < 1:
            raise RowError("bad_container_count", field="containers")
        if "containers" in fields:
            fields["containers"] = int(count)
        each = fields.pop("litres_per_container", None)
        if "capacity_litres" not in self._dataset.columns and (each or "cluster_litres" in fields):
            fields.pop("capacity_litres", None)  # It is only the default.
        if each:
            fields.setdefault("capacity_litres", each * count)
        ending: str = "" if fields.pop("is_removed", True) else Message("marked_removed")
        if fields.pop("end_date", date.max) <= self._today:
            ending = Message("past_end_date")
        codes = code("id", cells["id"]), code("container_id", cells["container_id"])
        return ClusterRow(self._dataset.line, *codes, written, fields, fraction, cells["fraction"], ending)


def mean_point(rows: Sequence[ClusterRow]) -> Point | None:
    if not (points := sorted(row.point for row in rows if row.point)):
        return None
    if points[0] == points[-1]:
        return points[0]
    latitude, longitude = np.mean(points, axis=0).round(8)
    return float(latitude), float(longitude)


def combine(rows: Sequence[ClusterRow], are_containers: bool) -> dict[str, Any]:
    """The fields of the cluster that these rows describe. What none of them gives is left out."""

    def given(field: str) -> list[Any]:
        return [row.fields[field] for row in rows if field in row.fields]

    fields: dict[str, Any] = {"id": rows[0].id}
    for row in sorted(rows, key=lambda row: (row.container, row.line), reverse=True):
        fields |= row.fields
    if point := mean_point(rows):
        fields["latitude"], fields["longitude"] = point
    whole = fields.pop("cluster_litres", None)
    if whole is not None:
        fields["capacity_litres"] = whole
    if not are_containers:
        if listed := fields.get("container_ids"):
            fields.setdefault("containers", len(set(listed)))
        return fields

    # A count on each container's row is the cluster's count again.
    fields["containers"] = len(rows) if len(rows) > 1 else fields.get("containers", 1)
    if codes := [row.container for row in rows if row.container]:
        fields["container_ids"] = codes
    if (litres := given("capacity_litres")) and whole is None:
        fields["capacity_litres"] = round(sum(litres), 6)
        if codes:
            fields["container_litres"] = {row.container: row.fields["capacity_litres"] for row in rows if row.container}
    if given("correction_factor"):
        factors = [row.fields.get("correction_factor", 1) for row in rows]
        fields["correction_factor"] = round(float(np.average(factors, weights=litres or None)), 6)
    for field, strictest in (("earliest_service", max), ("latest_service", min)):
        if times := given(field):
            fields[field] = strictest(times)
    return fields
