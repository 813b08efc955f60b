"""Numbers with either decimal mark, and their units. Where two readings are possible, the import stops."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from app.base.errors import BrimError
from app.imports.schemas import Kind
from app.imports.understand.dataset import Dataset
from app.imports.understand.values import RowError, is_unknown
from app.imports.understand.vocabulary import UNIT_OF, fold
from app.wording.message import Message

_SAMPLE_ROWS = 50_000
_QUANTITY = re.compile(r"([-+]?[\d.,]{1,40}(?:e[-+]?\d{1,3})?)(%|°|[a-z]{1,12}3?)?\.?", re.ASCII)
_WRITTEN = {
    "point": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(,\d{3})+)(\.\d*)?(e[-+]?\d+)?"),
    "comma": re.compile(r"[-+]?(\d*|[1-9]\d{0,2}(\.\d{3})+)(,\d*)?(e[-+]?\d+)?"),
}


@dataclass(frozen=True)
class Measure:
    """The values that a field can have, in the first of its units."""

    low: float
    high: float
    units: tuple[tuple[str, float], ...] = ()


_VOLUME = (("litres", 1), ("m3", 1000))
CLUSTER_VOLUME = Measure(50, 1_000_000, _VOLUME)
VEHICLE_VOLUME = Measure(1000, 10_000_000, _VOLUME)
FILL = Measure(0, 3, (("share", 1), ("percent", 0.01)))
_MASS = (("kg", 1), ("tonnes", 1000), ("grams", 0.001), ("pounds", 0.45359237))
WEIGHT = Measure(0, 100_000, _MASS)
PAYLOAD = Measure(100, 1_000_000, _MASS)
COORDINATE = Measure(-1e20, 1e20)
_MEASURES = {
    **dict.fromkeys(("capacity_litres", "cluster_litres", "litres_per_container"), CLUSTER_VOLUME),
    **dict.fromkeys(("weight_kg", "gross_kg", "tare_kg"), WEIGHT),
    **dict.fromkeys(("latitude", "longitude", "x", "y"), COORDINATE),
    "containers": Measure(0, 100),
    "correction_factor": Measure(0.1, 10),
    "deposits_per_day": Measure(0, 10_000),
    "fill": FILL,
    "payload_kg": PAYLOAD,
}
_VOLUME_IN_WORDS = re.compile(r"[^\d×]*[a-z][ (-]+(\d[\d.,]*) ?(m3|l|ltr|liter|litres?)\b\D*|(\d[\d.,]*) ?(m3) \D+")


def measure_of(field: str, kind: Kind) -> Measure | None:
    return VEHICLE_VOLUME if (kind, field) == ("vehicles", "capacity_litres") else _MEASURES.get(field)


def _split(text: str) -> tuple[dict[str, float], str | None]:
    """The value by each decimal mark that it can have been written with, and the unit behind it."""
    text = unicodedata.normalize("NFKC", text[:100]).lower().replace("−", "-").replace("^", "")
    if told := _VOLUME_IN_WORDS.fullmatch(text):  # A container's type, such as "underground 5 m3".
        text = "".join(filter(None, told.groups()))
    match = _QUANTITY.fullmatch(re.sub(r"(?<=\d)[ '’](?=\d{3}(?!\d))|\s+(?=\D)|\x00", "", text).strip())
    if not match or not re.match(r"[-+.,]*\d", match[1]):
        return {}, None
    digits, readings = match[1], {}
    if _WRITTEN["point"].fullmatch(digits):
        readings["point"] = float(digits.replace(",", ""))
    if _WRITTEN["comma"].fullmatch(digits):
        readings["comma"] = float(digits.replace(".", "").replace(",", "."))
    unit = {None: None, "°": None, "%": "percent"}.get(match[2], UNIT_OF.get(match[2], "other"))
    return {mark: value for mark, value in readings.items() if math.isfinite(value)}, unit


def possible_units(text: str, measure: Measure) -> list[str]:
    """The units in which this is a value of the measure. A measure without units has the unit ""."""
    readings, stated = _split(text)
    return [
        unit
        for unit, factor in measure.units or (("", 1),)
        if stated in (None, unit) and any(measure.low <= value * factor <= measure.high for value in readings.values())
    ]


def rough_value(text: str) -> float | None:
    """For comparing a column's values: without its unit, and the smaller one where there are two readings."""
    return min(_split(text)[0].values(), default=None)


def unit_in(text: str) -> str | None:
    return _split(text)[1]


class Numbers:
    """Reads one field of a dataset."""

    def __init__(self, dataset: Dataset, field: str) -> None:
        measure = measure_of(field, dataset.kind)
        assert measure is not None
        self._dataset, self._field, self._measure = dataset, field, measure
        self._factors = dict(measure.units)
        self._choices = list(self._factors)[:2]
        """The units that a message offers. The others are read where the file states them."""
        self._seen: dict[str, float | None] = {}
        self._give_default_a_unit()

    def _give_default_a_unit(self) -> None:
        """A default is in the field's own unit, whatever the column's is, unless it is impossible there."""
        defaults, field = self._dataset.defaults, self._field
        if self._factors and field in defaults and not is_unknown(text := defaults[field]) and not unit_in(text):
            units = possible_units(text, self._measure) or self._choices
            is_given = self._given_unit and (field not in self._dataset.columns or units[0] != self._choices[0])
            defaults[field] = f"{text} {self._given_unit if is_given else units[0]}"

    def __call__(self, line: int, text: str) -> float | None:
        if text not in self._seen:
            if len(self._seen) > _SAMPLE_ROWS or len(text) > 100:
                return self._read(line, text)
            self._seen[text] = self._read(line, text)
        return self._seen[text]

    def _read(self, line: int, text: str) -> float | None:
        if is_unknown(text):
            return None
        field, measure = self._field, self._measure
        readings, unit = _split(text)
        if not readings:
            raise RowError("not_a_number", field=field)
        if unit and unit not in self._factors:
            if not self._choices:
                raise RowError("number_with_unit", field=field)
            raise RowError("wrong_unit", field=field, one=self._choices[0], other=self._choices[1])
        if unit is None and self._factors:
            unit = self._unit
        if stated := self._dataset.options.decimal:
            readings = {stated: readings[stated]} if stated in readings else readings
        scaled = {mark: round(value * self._factors.get(unit or "", 1), 9) for mark, value in readings.items()}
        possible = {mark: value for mark, value in scaled.items() if measure.low <= value <= measure.high}
        if not possible:
            low = measure.low
            high = measure.high
            if unit is None:
                raise RowError("out_of_range", field=field, low=low, high=high)
            own = self._choices[0]
            if set(self._choices) & {*possible_units(text, measure)} - {unit}:
                raise RowError("out_of_range_as_read", field=field, low=low, high=high, unit=own, read_as=unit)
            raise RowError("out_of_range_in_unit", field=field, low=low, high=high, unit=own)
        if len(set(possible.values())) == 1:
            return next(iter(possible.values()))
        if (
            mark := self._mark or ("point" if self._dataset.layout.grid.has_decimal_point and "." in text else "")
        ) == "":
            raise BrimError(
                "decimal_mark_ambiguous",
                line=line,
                header=self._dataset.header(field),
                text=text,
                with_point=readings["point"],
                with_comma=readings["comma"],
            )
        return possible[mark]

    @cached_property
    def _sample(self) -> list[tuple[dict[str, float], str | None]]:
        return [_split(text) for _, (text,) in islice(self._dataset.peek(self._field), _SAMPLE_ROWS)]

    @cached_property
    def _mark(self) -> str | None:
        marks = {mark for readings, _ in self._sample if len(readings) == 1 for mark in readings}
        if not marks:  # The other columns were written by the same program.
            rows = islice(self._dataset.peek("latitude", "x", "fill", "correction_factor"), _SAMPLE_ROWS)
            others = (_split(text)[0] for _, texts in rows for text in texts if text)
            marks = {mark for readings in others if len(readings) == 1 for mark in readings}
        return marks.pop() if len(marks) == 1 else None

    @cached_property
    def _given_unit(self) -> str | None:
        if (given := self._dataset.options.units.get(self._field)) is None:
            return None
        if (unit := "percent" if given == "%" else UNIT_OF.get(fold(given))) not in self._factors:
            raise BrimError("unknown_unit", name=self._field, units=self._factors)
        return unit

    @cached_property
    def _unit(self) -> str:
        """Of the values that state none."""
        dataset, field = self._dataset, self._field
        unit = self._given_unit
        note = Message("unit_as_given", unit=unit)
        if unit is None:
            unit = dataset.unit(field)
            note = Message("unit_from_header", unit=unit)
            if unit is None:
                unit = self._only_possible_unit()
                note = Message("unit_from_values", unit=unit)
            elif unit == "percent" and self._look_like_shares():
                unit = None
        header, (one, other) = dataset.header(field), (f"--unit {field}={name}" for name in self._choices)
        if unit is None:
            raise BrimError("unit_ambiguous", header=header, one=one, other=other)
        if unit not in self._factors:
            raise BrimError("unit_unreadable", header=header, one=one, other=other)
        dataset.note(field, note)
        return unit

    def _bare_values(self) -> list[list[float]]:
        found = [readings for readings, unit in self._sample if readings and unit is None]
        mark = self._dataset.options.decimal or self._mark or ("point" * self._dataset.layout.grid.has_decimal_point)
        values = [[readings[mark]] if mark in readings else sorted(readings.values()) for readings in found]
        return [readings for readings in values if readings[0] > 0]

    def _look_like_shares(self) -> bool:
        values = [readings[0] for readings in self._bare_values()]
        return any(value % 1 for value in values) and max(values) <= 1.5

    def _only_possible_unit(self) -> str | None:
        measure, readings = self._measure, self._bare_values()
        values = [either[-1] for either in readings]
        if not values:
            return measure.units[0][0]
        if measure is WEIGHT:
            return "kg" if max(values) > 25 else None
        if measure is PAYLOAD:  # No truck carries 40 kg or 9,000 tonnes.
            return "tonnes" if all(either[0] < measure.low for either in readings) else "kg"
        if measure is FILL:
            low = [either[0] for either in readings if either[0] <= FILL.high]
            has_parts = any(value % 1 for value in low)
            if self._dataset.header(self._field).lower() == "fill" or (has_parts and len(low) == len(values)):
                return "share"  # Brim's own name for the field means Brim's own unit.
            return "percent" if len(low) < len(values) / (10 if has_parts else 1) else None
        # No container holds 5 litres or 5,000 m³. Whether 4.500 is 4.5 m³ or 4,500 litres makes no difference.
        if all(either[0] < min(measure.low, 200) for either in readings):
            return "m3"
        return "litres" if min(values) >= measure.low and max(values) >= 1000 else None
