"""What the cells of each field look like, and how those of a register or a list of vehicles are read."""

import json
import re
from collections.abc import Callable, Collection, Iterator
from datetime import time
from functools import partial
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from app.base.errors import BrimError, describe
from app.base.spreadsheets import unguard
from app.imports.schemas import Kind
from app.imports.understand.dataset import Dataset
from app.imports.understand.numbers import COORDINATE, Numbers, measure_of, possible_units
from app.imports.understand.points import angle, point_in
from app.imports.understand.times import clock_time, days_in, has_clock
from app.imports.understand.values import STATES, RowError, code, is_unknown, items, label, overflows, stands, yes_or_no
from app.imports.understand.vocabulary import FIELDS, groups_by_word, written

_Entry = TypeVar("_Entry", bound=BaseModel)
Reader = Callable[[str], object]
"""Gives a filled cell's value, or says whether it fits. It refuses a cell with a RowError."""

BY_FRACTION = re.compile(r"(?:^|[{\[,;|])\s*\"?([^\W\d_][\w /-]{0,40})\"?\s*[:=]\s*\"?(\d(?:[^,;|\"}\]]|,(?=\d))*)")
"""One part of a cell such as {"Rest:5 m3","Glas:3 m3"}."""
_DAY_OF = groups_by_word("weekdays")
_WEEK = list(dict.fromkeys(_DAY_OF.values()))
_TO = "|".join(written("written", "up_to"))
_UP_TO = rf"\s*(?:[-–]|\b(?:{_TO})\b)\s*"
_AND = rf"\b(?:{'|'.join(written('written', 'and'))})\b|[,;|/+& ]"
_TIMES_OF_DAY = ("earliest_service", "latest_service", "start", "end")


def is_prose(text: str) -> bool:
    """Whether it reads as a name or an address rather than as a code."""
    return bool(re.search(r"[^\W\d_]{5}", text)) and (" " in text or not re.search(r"[\d_]", text))


def is_position(text: str) -> bool:
    """Strictly, for a column whose header does not say so: 4,5 is a pair of numbers too."""
    point = point_in(text)
    if point is None or not point.is_bare:
        return point is not None
    return len(re.findall(r"\d[.,]\d{4}" if abs(point.east) <= 180 else r"\d{5,7}(?:\.\d+)?", text)) == 2


def litres_by_container(text: str) -> dict[str, float]:
    """A JSON object, as Brim exports it."""
    try:
        return {name: float(litres) for name, litres in json.loads(text).items()}
    except (ValueError, TypeError, AttributeError, RecursionError, OverflowError):
        raise RowError("bad_container_litres", field="container_litres") from None


def hours_in(text: str) -> tuple[time, time]:
    """07:00-15:30."""
    if len(parts := re.split(_UP_TO, text[:80].lower())) != 2:
        raise RowError("bad_hours", field="hours")
    return clock_time("hours", parts[0]), clock_time("hours", parts[1])


def weekdays_in(text: str) -> list[str]:
    """mon, wed or ma t/m vr."""
    days: set[int] = set()
    spans = re.sub(_UP_TO, "-", text[:200].lower().replace(".", ""))
    for span in items("working_days", spans, _AND) if spans else ():
        if not _DAY_OF.keys() >= set(span.split("-")):
            raise RowError("bad_weekdays", field="working_days")
        ends = [_WEEK.index(_DAY_OF[word]) for word in span.split("-")]
        first, last = ends[0], ends[-1]
        days.update(((first + step) % 7 for step in range((last - first) % 7 + 1)) if len(ends) == 2 else ends)
    return [_WEEK[day] for day in sorted(days)]


def listed_dates(text: str) -> list[list[str]]:
    """Each item is one date, or the first and the last of a period."""
    periods = [
        re.split(rf"(?i)\s*(?:\.\.|–| - |\b(?:{_TO})\b)\s*", item) for item in items("days_out_of_service", text)
    ]
    if not all(len(ends) <= 2 and all(map(days_in, ends)) for ends in periods):
        raise RowError("bad_dates", field="days_out_of_service")
    return periods


def _is_time_of_day(text: str) -> bool:
    return clock_time("", text) is not None and not re.fullmatch(r"(19|20)\d\d", text)  # That is a year.


_READERS: dict[str, Reader] = {
    **{field: partial(stands, field) for field in STATES},
    **{field: partial(clock_time, field) for field in _TIMES_OF_DAY},
    "name": label,
    "lift": lambda text: code("lift", text) or None,
    "container_ids": lambda text: list(filter(None, (code("container_ids", k) for k in items("container_ids", text)))),
    "container_litres": litres_by_container,
    "hours": hours_in,
    "working_days": weekdays_in,
}
_SHAPES: dict[str, Reader] = {
    **dict.fromkeys(STATES, lambda text: stands("", text) is not None),
    **dict.fromkeys(_TIMES_OF_DAY, _is_time_of_day),
    **dict.fromkeys(("at", "end_date"), days_in),
    **dict.fromkeys(("lift", "lifts", "fractions"), lambda text: yes_or_no(text) is None),
    "container_litres": litres_by_container,
    "time": has_clock,
    "geometry": point_in,
    "overflow": lambda text: overflows(text) in (True, False, None),
    "count": lambda text: re.fullmatch(r"\d+([.,]0*)?", text) or yes_or_no(text) is not None,
    "hours": hours_in,
    "working_days": weekdays_in,
    "days_out_of_service": listed_dates,
}


def shape_of(field: str, kind: Kind) -> Reader | None:
    """None for a code or a name, which can look like anything."""
    if (measure := measure_of(field, kind)) is None:
        return _SHAPES.get(field)
    if field in ("latitude", "longitude"):
        return lambda text: possible_units(text, measure) or angle(text) is not None
    return lambda text: possible_units(text, measure) or BY_FRACTION.search(text)


class Cells:
    """``readers`` are for the fields that depend on the register or on the rest of the file."""

    def __init__(self, dataset: Dataset, **readers: Reader) -> None:
        self._dataset = dataset
        self._fields = list(FIELDS[dataset.kind])
        amounts = [field for field in self._fields if measure_of(field, dataset.kind) not in (None, COORDINATE)]
        self._readers = _READERS | {field: Numbers(dataset, field) for field in amounts} | readers

    def __iter__(self) -> Iterator[dict[str, str]]:
        for _, texts in self._dataset.rows(*self._fields):
            yield dict(zip(self._fields, map(unguard, texts), strict=True))

    def values(self, cells: dict[str, str], needed: Collection[str] = ()) -> dict[str, Any]:
        """Those that a row gives. One that cannot be read refuses the row only if it is needed."""
        values = {}
        for field, text in cells.items():
            if (read := self._readers.get(field)) and not is_unknown(text):
                values[field] = read(text) if field in needed else self._dataset.optional(read, text)
        return {field: value for field, value in values.items() if value is not None}


def validated(
    schema: type[_Entry], stored: _Entry | None, fields: dict[str, Any], check: Callable[[_Entry], object] = bool
) -> _Entry:
    """Only what the file gives is set, so that a change made meanwhile to another field stands."""
    try:
        whole = schema.model_validate((stored.model_dump() if stored else {}) | fields)
        check(whole)
    except ValidationError as error:
        raise RowError(describe(error.errors())) from None
    except BrimError as error:
        raise RowError(error.message) from None
    return schema.model_construct(set(fields), **dict(whole))
