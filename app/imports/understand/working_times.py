"""A vehicle's hours and days, as planners write them in one cell."""

import re
from datetime import time

from app.imports.understand.times import clock_time, days_in
from app.imports.understand.values import RowError, items

_WEEK = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_SPELLINGS = (
    "ma mo mon maandag monday",
    "di tu tue tues dinsdag tuesday",
    "wo we wed woe woensdag wednesday",
    "do th thu thur thurs don donderdag thursday",
    "vr fr fri vrij vrijdag friday",
    "za sa sat zat zaterdag saturday",
    "zo su sun zon zondag sunday",
)
_DAY_OF = {word: day for day, words in enumerate(_SPELLINGS) for word in words.split()}
_UP_TO = r"\s*(?:[-–]|\bt/m\b|\btot\b|\bto\b)\s*"


def hours_in(text: str) -> tuple[time, time]:
    """07:00-15:30."""
    if len(parts := re.split(_UP_TO, text[:80].lower())) != 2:
        raise RowError("bad_hours", field="hours")
    return clock_time("hours", parts[0]), clock_time("hours", parts[1])


def weekdays_in(text: str) -> list[str]:
    """mon, wed or ma t/m vr."""
    days: set[int] = set()
    spans = re.sub(_UP_TO, "-", text[:200].lower().replace(".", ""))
    for span in items("working_days", spans, r"\b(?:en|and)\b|[,;|/+& ]") if spans else ():
        ends = [_DAY_OF.get(word, -1) for word in span.split("-")]
        if -1 in ends:
            raise RowError("bad_weekdays", field="working_days")
        first, last = ends[0], ends[-1]
        days.update(((first + step) % 7 for step in range((last - first) % 7 + 1)) if len(ends) == 2 else ends)
    return [_WEEK[day] for day in sorted(days)]


def listed_dates(text: str) -> list[list[str]]:
    """Each item is one date, or the first and the last of a period."""
    periods = [re.split(r"\s*(?:\.\.|–| - |\bt/m\b|\bto\b)\s*", item) for item in items("days_out_of_service", text)]
    if not all(len(ends) <= 2 and all(map(days_in, ends)) for ends in periods):
        raise RowError("bad_dates", field="days_out_of_service")
    return periods
