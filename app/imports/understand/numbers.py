"""Numbers with either decimal mark, and their units. Where two readings are possible, the import asks."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import islice

from app.base.errors import BrimError
from app.events.schemas import MAX_MEASURED
from app.imports.questions import DoubtError, answer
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
    kept_up_to: float = 0
    """A value between ``high`` and this cannot be true, and is stored to be flagged."""


_VOLUME = (("litres", 1), ("m3", 1000))
CLUSTER_VOLUME = Measure(50, 1_000_000, _VOLUME)
VEHICLE_VOLUME = Measure(1000, 10_000_000, _VOLUME)
FILL = Measure(0, 3, (("share", 1), ("percent", 0.01)), MAX_MEASURED)
_MASS = (("kg", 1), ("tonnes", 1000), ("grams", 0.001), ("pounds", 0.45359237))
WEIGHT = Measure(0, 100_000, _MASS, MAX_MEASURED)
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
        self._dataset = dataset
        self._field = field
        self._measure = measure
        self._factors = dict(measure.units)
        self._cached = lru_cache(_SAMPLE_ROWS)(self._read)
        # A default is in the field's own unit, whatever the column's is, unless it is impossible there.
        default = dataset.defaults.get(field, "")
        if self._factors and not is_unknown(default) and not unit_in(default):
            units = possible_units(default, measure) or list(self._factors)
            given = self._given_unit if field not in dataset.columns else None
            dataset.defaults[field] = f"{default} {given or units[0]}"

    def __call__(self, text: str) -> float | None:
        return self._cached(text[:100])

    def _read(self, text: str) -> float | None:
        if is_unknown(text):
            return None
        measure = self._measure
        readings, unit = _split(text)
        if not readings:
            raise RowError("not_a_number", field=self._field)
        if (stated := self._dataset.options.decimal) in readings:
            readings = {stated: readings[stated]}
        converted = {mark: round(self._convert(value, unit), 9) for mark, value in readings.items()}
        possible = {mark: value for mark, value in converted.items() if measure.low <= value <= measure.high}
        possible = possible or {mark: value for mark, value in converted.items() if 0 < value <= measure.kept_up_to}
        if not possible:
            own = next(iter(self._factors), None)
            if own is None:
                raise RowError("out_of_range", field=self._field, low=measure.low, high=measure.high)
            raise RowError("out_of_range_in_unit", field=self._field, low=measure.low, high=measure.high, unit=own)
        if len(set(possible.values())) == 1:
            return next(iter(possible.values()))
        if mark := self._mark or ("point" if self._dataset.layout.grid.has_decimal_point and "." in text else None):
            return possible[mark]
        answers = [answer(Message("is_number", value=value), decimal=mark) for mark, value in readings.items()]
        asked = Message("which_number", text=text, header=self._dataset.header(self._field), line=self._dataset.line)
        raise DoubtError(asked, Message("decimal_mark_unknown"), answers)

    def _convert(self, value: float, unit: str | None) -> float:
        if unit and unit not in self._factors:
            raise RowError("wrong_unit", field=self._field)
        return value * self._factors[unit or self._unit] if self._factors else value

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
        """Of the values that state none. One from an earlier file must not contradict the size of these."""
        dataset = self._dataset
        given = self._given_unit
        stated = dataset.unit(self._field)
        evident = self._only_possible_unit()
        if ("unit", self._field) in dataset.recalled and not stated and evident not in (None, given):
            raise self._doubt(Message("unlike_last_file", before=Message("in_unit", unit=given)))
        if (unit := given or stated or evident) not in self._factors:
            raise self._doubt(Message("unit_not_read" if stated else "unit_not_stated"))
        source = "unit_as_given" if given else "unit_from_header" if stated else "unit_from_values"
        dataset.note(self._field, Message(source, unit=unit))
        return unit

    def _doubt(self, reason: str) -> DoubtError:
        values = [readings[0] for readings in self._bare_values()] or [0]
        answers = [answer(Message("in_unit", unit=unit), unit=f"{self._field}={unit}") for unit in self._factors]
        evidence = Message("values_run", low=min(values), high=max(values), reason=reason)
        return DoubtError(Message("which_unit", header=self._dataset.header(self._field)), evidence, answers)

    def _bare_values(self) -> list[list[float]]:
        """Those above 0 that state no unit, each with its readings from low to high."""
        found = [readings for readings, unit in self._sample if readings and unit is None]
        mark = self._dataset.options.decimal or self._mark or ("point" * self._dataset.layout.grid.has_decimal_point)
        values = [[readings[mark]] if mark in readings else sorted(readings.values()) for readings in found]
        return [readings for readings in values if readings[0] > 0]

    def _only_possible_unit(self) -> str | None:
        measure = self._measure
        if not (readings := self._bare_values()):
            return self._given_unit or measure.units[0][0]
        values = [either[-1] for either in readings]
        if measure is WEIGHT:
            return "kg" if max(values) > 25 else None
        if measure is PAYLOAD:  # No truck carries 40 kg or 9,000 tonnes.
            return "tonnes" if all(either[0] < measure.low for either in readings) else "kg"
        # No container holds 5 litres or 5,000 m³. Whether 4.500 is 4.5 m³ or 4,500 litres makes no difference.
        if all(either[0] < min(measure.low, 200) for either in readings):
            return "m3"
        return "litres" if min(values) >= measure.low and max(values) >= 1000 else None
