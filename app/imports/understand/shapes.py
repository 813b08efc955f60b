"""What the values of each field look like."""

import json
import re
from collections.abc import Callable
from functools import partial

from app.imports.schemas import Kind
from app.imports.understand.numbers import Measure, measure_of, possible_units
from app.imports.understand.points import angle, point_in
from app.imports.understand.times import clock_time, days_in, has_clock
from app.imports.understand.values import STATES, RowError, overflows, stands, yes_or_no
from app.imports.understand.working_times import hours_in, listed_dates, weekdays_in

Shape = Callable[[str], object]
"""Says whether a filled cell can be a value of the field. It may also refuse it, as a row's reader does."""

BY_FRACTION = re.compile(r"(?:^|[{\[,;|])\s*\"?([^\W\d_][\w /-]{0,40})\"?\s*[:=]\s*\"?(\d(?:[^,;|\"}\]]|,(?=\d))*)")
"""One part of a cell such as {"Rest:5 m3","Glas:3 m3"}."""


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


def _is_amount(measure: Measure, text: str) -> bool:
    return bool(possible_units(text, measure) or BY_FRACTION.search(text))


def _is_time_of_day(text: str) -> bool:
    return clock_time("", text) is not None and not re.fullmatch(r"(19|20)\d\d", text)  # That is a year.


def _is_word(text: str) -> bool:
    return yes_or_no(text) is None


_SHAPES: dict[str, Shape] = {
    **dict.fromkeys(STATES, lambda text: stands("", text) is not None),
    **dict.fromkeys(("earliest_service", "latest_service", "start", "end"), _is_time_of_day),
    **dict.fromkeys(("at", "end_date"), days_in),
    **dict.fromkeys(("lift", "lifts", "fractions"), _is_word),
    "container_litres": litres_by_container,
    "time": has_clock,
    "geometry": point_in,
    "overflow": lambda text: overflows(text) in (True, False, None),
    "count": lambda text: re.fullmatch(r"\d+([.,]0*)?", text) or yes_or_no(text) is not None,
    "hours": hours_in,
    "working_days": weekdays_in,
    "days_out_of_service": listed_dates,
}


def shape_of(field: str, kind: Kind) -> Shape | None:
    """None for a code or a name, which can look like anything."""
    if (measure := measure_of(field, kind)) is None:
        return _SHAPES.get(field)
    if field in ("latitude", "longitude"):
        return lambda text: possible_units(text, measure) or angle(text) is not None
    return partial(_is_amount, measure)
