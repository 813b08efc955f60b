"""A vehicle's hours and days, as planners write them in one cell."""

import re
from datetime import time

from app.imports.understand.times import clock_time, days_in
from app.imports.understand.values import RowError, items
from app.imports.understand.vocabulary import groups_by_word, written

_DAY_OF = groups_by_word("weekdays")
_WEEK = list(dict.fromkeys(_DAY_OF.values()))
_TO = "|".join(written("written", "up_to"))
_UP_TO = rf"\s*(?:[-–]|\b(?:{_TO})\b)\s*"
_AND = rf"\b(?:{'|'.join(written('written', 'and'))})\b|[,;|/+& ]"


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
