"""A list of vehicles: from a file's rows to checked vehicles."""

import re
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from functools import partial
from typing import Any

from pydantic import ValidationError

from app.base.errors import BrimError, describe
from app.base.spreadsheets import unguard
from app.core.calendar import Shift
from app.core.city import MAIN_DEPOT
from app.imports.understand.dataset import Dataset
from app.imports.understand.fractions import ALL, Spellings, fraction_key, fractions_in, plain_fraction
from app.imports.understand.kinds import check_register
from app.imports.understand.meaning import ask_for, settle
from app.imports.understand.numbers import Numbers
from app.imports.understand.overlooked import check_unread
from app.imports.understand.times import Dates, clock_time
from app.imports.understand.values import RowError, code, is_unknown, items, label
from app.imports.understand.vocabulary import FIELDS, fold, written
from app.imports.understand.working_times import hours_in, listed_dates, weekdays_in
from app.register.schemas import ClusterIn, SiteIn, VehicleIn
from app.register.vehicles import check_vehicle
from app.wording.message import Message

MAX_VEHICLES = 1000
_MAX_DAYS_OUT = 366
_AND = rf"(?i)[,;|/+&]| (?:{'|'.join(written('written', 'and'))}) "


class VehicleRows:
    def __init__(
        self,
        dataset: Dataset,
        known: dict[str, VehicleIn],
        clusters: Sequence[ClusterIn],
        sites: Sequence[SiteIn],
        shift: Shift,
    ) -> None:
        self._dataset, self._known, self._sites, self._shift = dataset, known, sites, shift
        self._names = Spellings(clusters, list(known.values()), sites)
        depots = (site for site in sites if site.kind == "depot")
        self._depots = {fold(name): site.id for site in depots for name in (site.name, site.id) if name}
        self._depots[MAIN_DEPOT] = MAIN_DEPOT
        self._columns = settle(dataset, {"depot": lambda text: fold(text) in self._depots})
        check_register(self._columns)
        self._check_columns(has_unnamed_fraction=bool(clusters) and not self._names.fractions)
        self._numbers = {field: Numbers(dataset, field) for field in ("capacity_litres", "payload_kg")}
        self._dates = Dates(dataset, "days_out_of_service")

    def _check_columns(self, has_unnamed_fraction: bool) -> None:
        dataset, columns = self._dataset, self._columns
        if not dataset.has("id"):
            raise ask_for(columns, "id")
        for position in [k for k, field in columns.misfits.items() if field == "depot" and not dataset.has("depot")]:
            del columns.misfits[position]
            dataset.report.warn(
                Message("depots_unknown", header=columns.header(position), words=columns.words(position))
            )
        # A vehicle for residual waste alone would empty none of these clusters.
        if (
            has_unnamed_fraction
            and columns.is_open("fractions")
            and dataset.header("fractions").casefold() != "fractions"
        ):
            dataset.report.warn(Message("fractions_unused", header=dataset.header("fractions")))
            del dataset.columns["fractions"]

    def read(self) -> list[VehicleIn]:
        """Each has only those fields set that the file gives."""
        report, fields = self._dataset.report, list(FIELDS["vehicles"])
        vehicles: dict[str, tuple[int, VehicleIn]] = {}
        for line, texts in self._dataset.rows(*fields):
            try:
                vehicle = self._vehicle(line, dict(zip(fields, map(unguard, texts), strict=True)))
            except RowError as error:
                report.reject(line, error.message)
                continue
            first_line, first = vehicles.setdefault(vehicle.id, (line, vehicle))
            if first != vehicle:
                report.reject(line, Message("vehicle_repeated", vehicle=vehicle.id, line=first_line))
            elif first is not vehicle:
                report.duplicates += 1
            if len(vehicles) > MAX_VEHICLES:
                raise BrimError("too_many_vehicles", limit=MAX_VEHICLES)
        check_unread(self._columns)
        return [vehicle for _, vehicle in vehicles.values()]

    def _vehicle(self, line: int, cells: dict[str, str]) -> VehicleIn:
        if not (key := code("id", cells["id"])):
            raise RowError("is_empty", field="id")
        fields = {name: value for name, value in self._fields(line, cells).items() if value is not None} | {"id": key}
        try:
            whole = VehicleIn.model_validate((self._known[key].model_dump() if key in self._known else {}) | fields)
            check_vehicle(whole, self._shift, self._sites)
        except ValidationError as error:
            raise RowError(describe(error.errors())) from None
        except BrimError as error:
            raise RowError(error.message) from None
        return VehicleIn.model_construct(set(fields), **dict(whole))

    def _fields(self, line: int, cells: dict[str, str]) -> dict[str, Any]:
        dataset = self._dataset
        readers: dict[str, Callable[[str], object]] = {
            **{field: partial(number, line) for field, number in self._numbers.items()},
            "name": label,
            "hours": hours_in,
            "start": partial(clock_time, "start"),
            "end": partial(clock_time, "end"),
            "depot": lambda text: self._depots.get(fold(text)) or code("depot", text),
            "fractions": self._fractions,
            "lifts": self._lifts,
            "working_days": weekdays_in,
            "days_out_of_service": partial(self._days, line),
        }
        fields: dict[str, Any] = {}
        for field, read in readers.items():
            if field in ("fractions", "lifts", "working_days") and fold(cells[field]) in ALL:
                fields[field] = []
            elif not is_unknown(cells[field]):
                fields[field] = dataset.optional(line, read, cells[field])
        states = {dataset.stands(line, field, cells[field]) for field in ("is_active", "is_removed")}
        fields["is_active"] = min((state for state in states if state is not None), default=None)
        return dict(zip(("start", "end"), fields.pop("hours", None) or (), strict=False)) | fields

    def _fractions(self, text: str) -> list[str]:
        names = []
        for part in [text] if plain_fraction(text) else items("fractions", text, _AND):
            is_the_citys = fraction_key(part) in self._names.fractions
            keys = fractions_in(part) if not is_the_citys else ()
            names += [self._names.fraction(key, part) for key in keys or (fraction_key(part),)]
        return names

    def _lifts(self, text: str) -> list[str]:
        return [self._names.lift(code("lifts", part)) for part in items("lifts", text, _AND)]

    def _days(self, line: int, text: str) -> list[date]:
        days = []
        for period in listed_dates(re.sub(r"\s+", " ", text)):
            first, last = self._dates(line, period[0]), self._dates(line, period[-1])
            if not 0 <= (last - first).days < _MAX_DAYS_OUT:
                raise RowError("bad_period", field="days_out_of_service")
            days += [first + timedelta(step) for step in range((last - first).days + 1)]
        return days
