"""A list of vehicles: from a file's rows to checked vehicles."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any

from app.base.errors import BrimError
from app.core.calendar import Shift
from app.core.city import MAIN_DEPOT
from app.imports.understand.cells import Cells, listed_dates, validated
from app.imports.understand.columns import Columns
from app.imports.understand.dataset import Dataset
from app.imports.understand.fractions import ALL, Spellings, fraction_key, fractions_in, plain_fraction
from app.imports.understand.kinds import check_register
from app.imports.understand.meaning import ask_for, settle
from app.imports.understand.overlooked import check_unread
from app.imports.understand.times import Dates
from app.imports.understand.values import RowError, code, items
from app.imports.understand.vocabulary import fold, written
from app.register.schemas import ClusterIn, SiteIn, VehicleIn
from app.register.vehicles import check_vehicle
from app.wording.message import Message

MAX_VEHICLES = 1000
_MAX_DAYS_OUT = 366
_AND = rf"(?i)[,;|/+&]| (?:{'|'.join(written('written', 'and'))}) "


def read_vehicles(
    dataset: Dataset, known: dict[str, VehicleIn], clusters: Sequence[ClusterIn], sites: Sequence[SiteIn], shift: Shift
) -> list[VehicleIn]:
    """Each has only those fields set that the file gives."""
    names = Spellings(clusters, list(known.values()), sites)
    depots = {fold(name): site.id for site in sites if site.kind == "depot" for name in (site.name, site.id) if name}
    depots[MAIN_DEPOT] = MAIN_DEPOT
    columns = settle(dataset, {"depot": lambda text: fold(text) in depots})
    _check_columns(columns, has_unnamed_fraction=bool(clusters) and not names.fractions)
    rows = Cells(
        dataset,
        depot=lambda text: depots.get(fold(text)) or code("depot", text),
        fractions=partial(_fractions, names),
        lifts=lambda text: [names.lift(code("lifts", part)) for part in items("lifts", text, _AND)],
        days_out_of_service=partial(_days, Dates(dataset, "days_out_of_service")),
    )
    vehicles: dict[str, tuple[int, VehicleIn]] = {}
    for cells in rows:
        try:
            fields = _fields(rows, cells)
            vehicle = validated(VehicleIn, known.get(fields["id"]), fields, lambda v: check_vehicle(v, shift, sites))
        except RowError as error:
            dataset.report.reject(dataset.line, error.message)
            continue
        line, first = vehicles.setdefault(vehicle.id, (dataset.line, vehicle))
        if first != vehicle:
            dataset.report.reject(dataset.line, Message("entry_repeated", noun="vehicle", id=vehicle.id, line=line))
        elif first is not vehicle:
            dataset.report.duplicates += 1
        if len(vehicles) > MAX_VEHICLES:
            raise BrimError("too_many_vehicles", limit=MAX_VEHICLES)
    check_unread(columns)
    return [vehicle for _, vehicle in vehicles.values()]


def _check_columns(columns: Columns, has_unnamed_fraction: bool) -> None:
    dataset = columns.dataset
    check_register(columns)
    if not dataset.has("id"):
        raise ask_for(columns, "id")
    for position in [k for k, field in columns.misfits.items() if field == "depot" and not dataset.has("depot")]:
        del columns.misfits[position]
        dataset.report.warn(Message("depots_unknown", header=columns.header(position), words=columns.words(position)))
    # A vehicle for residual waste alone would empty none of these clusters.
    if has_unnamed_fraction and columns.is_open("fractions") and dataset.header("fractions").casefold() != "fractions":
        dataset.report.warn(Message("fractions_unused", header=dataset.header("fractions")))
        del dataset.columns["fractions"]


def _fields(rows: Cells, cells: dict[str, str]) -> dict[str, Any]:
    if not (key := code("id", cells["id"])):
        raise RowError("is_empty", field="id")
    unlimited = [field for field in ("fractions", "lifts", "working_days") if fold(cells[field]) in ALL]
    fields = rows.values(cells | dict.fromkeys(unlimited, "")) | {field: [] for field in unlimited}
    if "is_removed" in fields:  # Like every state, its value is whether the row stands.
        fields["is_active"] = fields.pop("is_removed") and fields.get("is_active", True)
    hours = dict(zip(("start", "end"), fields.pop("hours", ()), strict=False))
    return {"id": key} | hours | fields


def _fractions(names: Spellings, text: str) -> list[str]:
    found = []
    for part in [text] if plain_fraction(text) else items("fractions", text, _AND):
        keys = () if fraction_key(part) in names.fractions else fractions_in(part)
        found += [names.fraction(key, part) for key in keys or (fraction_key(part),)]
    return found


def _days(dates: Dates, text: str) -> list[date]:
    days = []
    for period in listed_dates(re.sub(r"\s+", " ", text)):
        first, last = dates(period[0]), dates(period[-1])
        if not 0 <= (last - first).days < _MAX_DAYS_OUT:
            raise RowError("bad_period", field="days_out_of_service")
        days += [first + timedelta(step) for step in range((last - first).days + 1)]
    return days
