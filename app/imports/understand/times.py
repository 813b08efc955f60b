"""Dates and times. A file has few different days and clock times, so each is worked out once."""

import re
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

from app.base.fields import FIRST_YEAR, LAST_YEAR
from app.core.units import DAY_S, HOUR_S
from app.imports.questions import DoubtError, answer
from app.imports.understand.dataset import Dataset
from app.imports.understand.values import RowError, clean
from app.imports.understand.vocabulary import fold, groups_by_word
from app.wording.message import Message

_EPOCH = date(1970, 1, 1)
_EXCEL_EPOCH = datetime(1899, 12, 30, tzinfo=UTC)
_MONTHS = groups_by_word("months")
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": HOUR_S, "cest": 2 * HOUR_S}
_WEEKDAY = re.compile(rf"^({'|'.join(groups_by_word('weekdays'))})\b[.,]* *(?!\d\d?,? \d{{4}})")
_CLOCK = re.compile(
    r"(\d\d?)[:.hu]?(\d\d)(?:[:.]?(\d\d)(?:[.,](\d+))?)? ?(?:([ap])\.?m\.?|uur|uhr)? ?"
    r"(z|utc|gmt|ces?t)? ?(?:([-+])(\d\d?):?(\d\d)?)?(?:\[[\w/]+\])?",
    re.ASCII,
)
_DAY_AND_CLOCK = re.compile(r"(.*?\d)(?:t|,? (?:om |at |um |à |- )?|_)(\d\d?[:.hu]\d\d.*|\d{6}.*|\d{4}(?:z|\+.*))")
_DATE_TWICE = re.compile(r"^(\S{8,10})[ t]\1[ t]")
_MIDNIGHT = re.compile(r"[0:.]*(z|[-+][\d:]+)?|12:00(:00)? ?am")
_ISO_DECIMALS = re.compile(r"(\d\d:\d\d:\d\d)(\.\d{1,9})(\D.*|)", re.ASCII).fullmatch
_MAX_CLOCKS = 300_000

_Clock = tuple[float, int | None]
"""Seconds since midnight, and the offset if there is one."""
_Day = tuple[float, float | None]
"""Local midnight as if it were UTC, and the day's offset unless the clocks change."""


def _clock(text: str) -> _Clock | None:
    if text[1:2] in ".," and re.fullmatch(r"0[.,](\d|\d{3,})", text):  # A spreadsheet's own share of a day.
        return round(float(text.replace(",", ".")) * DAY_S), None
    if not (match := _CLOCK.fullmatch(text.lower())):
        return None
    hours, minutes, seconds, decimals, half, zone, sign, offset_hours, offset_minutes = match.groups()
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    since = hour * HOUR_S + int(minutes) * 60 + float(f"{seconds or 0}.{decimals or 0}")
    if since > DAY_S or int(minutes) > 59 or int(seconds or 0) > 60 or (half and int(hours) > 12):
        return None
    if not sign:
        return since, _ZONES.get(zone)
    offset = int(offset_hours) * HOUR_S + int(offset_minutes or 0) * 60
    return (since, offset if sign == "+" else -offset) if offset <= 18 * HOUR_S else None


def clock_time(field: str, text: str) -> time:
    found = _clock(clean(text[:40]).removeprefix("1899-12-31 ").removeprefix("1899-12-30 "))
    if found is None or found[1] is not None:
        raise RowError("not_time_of_day", field=field)
    return (datetime(2000, 1, 1, tzinfo=UTC) + timedelta(seconds=min(round(found[0]), DAY_S - 1))).time()


def _month(name: str) -> str:
    return _MONTHS.get(fold(name)[:4]) or _MONTHS.get(fold(name)[:3], "0")


@lru_cache(20_000)
def _dates(text: str) -> dict[str, date]:
    """The date by each order that it can be read in. An order of "" means that the text leaves no doubt."""
    text = _WEEKDAY.sub("", text.lower())
    parts: dict[str, tuple[str | int, ...]] = {}
    if match := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text) or re.fullmatch(r"(20\d\d)(\d\d)(\d\d)", text):
        parts[""] = match.groups()
    elif match := re.fullmatch(r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)", text):
        parts = {"dmy": (match[3], match[2], match[1]), "mdy": (match[3], match[1], match[2])}
    elif match := re.fullmatch(r"(\d\d?)[-/. ]*([^\W\d]{3,})[-/., ]*(\d{4}|\d\d)", text):
        parts[""] = match[3], _month(match[2]), match[1]
    elif match := re.fullmatch(r"([a-z]{3,})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})", text):
        parts[""] = match[3], _month(match[1]), match[2]
    found = {}
    for order, (year, month, day) in parts.items():
        try:
            found[order] = date(int(year) + 2000 * (len(str(year)) == 2), int(month), int(day))
        except ValueError:
            continue
    return found


def _split(text: str) -> tuple[str, str]:
    """The day and the clock time."""
    text = _DATE_TWICE.sub(r"\1 ", clean(text[:80]).lower().lstrip("'"))
    if dotnet := re.fullmatch(r"/date\((\d{13})([-+]\d{4})?\)/", text):
        text = dotnet[1]
    if match := _DAY_AND_CLOCK.fullmatch(text) or re.fullmatch(r"(20\d{6}) ?(\d{4}|\d{6})", text):
        return match[1], match[2]
    if re.fullmatch(r"\d{5}[.,]\d+", text):  # A spreadsheet's own count of days.
        moment = _EXCEL_EPOCH + timedelta(seconds=round(float(text.replace(",", ".")) * DAY_S))
        return f"{moment:%Y-%m-%d}", f"{moment:%H:%M:%S}"
    if re.fullmatch(r"[3-7]\d{4}", text):
        return f"{_EXCEL_EPOCH + timedelta(int(text)):%Y-%m-%d}", ""
    if unix := re.fullmatch(r"(1\d{9})(?:\.(\d+)|(\d{3}))?", text):
        moment = datetime.fromtimestamp(int(unix[1]), UTC)
        return f"{moment:%Y-%m-%d}", f"{moment:%H:%M:%S}.{unix[2] or unix[3] or 0}z"
    return text, ""


def days_in(text: str) -> set[date]:
    """The days that a cell can mean. A spreadsheet puts a bare time of day in 1899 or 1970, which is none."""
    return {day for day in _dates(_split(text)[0]).values() if day.year > _EPOCH.year}


def is_moment(text: str) -> bool:
    """Whether a cell has a day, and a time of day that is more than a date's midnight."""
    clock = _split(text)[1]
    return bool(days_in(text)) and _clock(clock) is not None and not _MIDNIGHT.fullmatch(clock)


def has_clock(text: str) -> bool:
    return _clock(_split(text)[1] or clean(text[:40])) is not None or bool(re.fullmatch(r"0[.,]\d+", text))


class Dates:
    """Reads the dates of one field, all in the same order."""

    def __init__(self, dataset: Dataset, field: str) -> None:
        self._dataset, self._field = dataset, field
        self._order: str | None = dataset.options.date_order
        self._proof = 0

    def _proofs(self) -> Iterator[tuple[int, str]]:
        seen = ""
        for line, (text,) in self._dataset.peek(self._field):
            if text[:10] != seen:
                seen = text[:10]
                if len(found := _dates(_split(text)[0])) == 1 and "" not in found:
                    yield line, next(iter(found))

    def day(self, text: str) -> date:
        dataset, found = self._dataset, _dates(text)
        if not found:
            raise RowError("not_date_and_time", field=self._field)
        if "" in found or (len(found) == 2 and found["dmy"] == found["mdy"]):
            return next(iter(found.values()))
        if self._order is None:
            self._proof, self._order = next(self._proofs(), (0, None))
        first = Message("day_first") if self._order == "dmy" else Message("month_first")
        if self._order is None or (self._order not in found and self._proof):
            days = {order: Message("day_and_month", day=day.day, month=f"{day:%B}") for order, day in found.items()}
            answers = [answer(days.get("dmy", Message("day_first")), date_order="dmy")]
            answers.append(answer(days.get("mdy", Message("month_first")), date_order="mdy"))
            evidence = Message("order_as_shown", order=first, line=self._proof)
            evidence = Message("orders_mixed", other=evidence) if self._proof else Message("order_unknown")
            asked = Message("which_day", text=text, header=dataset.header(self._field), line=dataset.line)
            raise DoubtError(asked, evidence, answers)
        if self._order not in found:
            raise RowError("not_date_in_order", field=self._field, order=first)
        if not re.search(r"\d{4}", text):
            dataset.report.warn(Message("two_digit_years", header=dataset.header(self._field)))
        dataset.note(self._field, Message("order_as_shown", order=first, line=self._proof) if self._proof else first)
        return found[self._order]

    def __call__(self, text: str) -> date:
        return self.day(_split(text)[0])


class Moments:
    """Reads ``at``, alone or with ``time``, as seconds since 1970."""

    def __init__(self, dataset: Dataset, zone: ZoneInfo) -> None:
        stated = dataset.options.timezone or ("UTC" if "utc" in map(dataset.unit, ("at", "time")) else None)
        self.zone = ZoneInfo(stated) if stated else zone
        self.offsets: set[int | None] = set()
        """Those that were met, with None for a local time."""
        self._dates = Dates(dataset, "at")
        self._ignore_offsets = dataset.options.ignore_offsets
        self._days: dict[str, _Day] = {}
        self._clocks: dict[str, _Clock] = {}

    def _offset(self, local: float) -> float:
        """As for the API, a time that the autumn change repeats is the first of the two."""
        offset = datetime.fromtimestamp(local, UTC).replace(tzinfo=self.zone).utcoffset()
        return offset.total_seconds() if offset else 0

    def _learn(self, text: str) -> _Day:
        day = self._dates.day(text)
        if not FIRST_YEAR <= day.year <= LAST_YEAR:
            raise RowError("date_out_of_range", field="at", first=FIRST_YEAR, last=LAST_YEAR)
        midnight = (day - _EPOCH).days * DAY_S
        offset = self._offset(midnight)
        self._days[text] = midnight, offset if offset == self._offset(midnight + DAY_S) else None
        return self._days[text]

    def _parse(self, at: str, clock_text: str) -> tuple[_Day, _Clock]:
        if not at:
            raise RowError("is_empty", field="at")
        day_text, own = _split(at)
        if clock_text and _MIDNIGHT.fullmatch(own):  # A date may carry a midnight that means nothing.
            own = _split(clock_text)[1] or clean(clock_text[:40])
            if re.fullmatch(r"\d{5}", at) and re.fullmatch(r"0[.,]\d\d", own):  # Then 0.25 is six o'clock.
                own += "0"
        day = self._days.get(day_text) or self._learn(day_text)
        if not own:
            raise RowError("no_time_of_day", field="at")
        if (clock := _clock(own)) is None:
            raise RowError("not_date_and_time", field="at")
        return day, clock

    def _known_clock(self, text: str) -> _Clock | None:
        if len(text) < 40 and (clock := _clock(text)):
            if len(self._clocks) < _MAX_CLOCKS:
                self._clocks[text] = clock
            self.offsets.add(clock[1])
            return clock
        return None

    def __call__(self, at: str, clock_text: str) -> float:
        """Runs for each of millions of rows, so the usual forms take a short cut past ``_parse``."""
        if clock_text:
            day, rest = self._days.get(at), clock_text
        elif at[10:11] == "T":
            day, rest = self._days.get(at[:10]), at[11:]
        else:
            day_text, _, rest = at.partition(" ")
            day = self._days.get(day_text)
        clock = self._clocks.get(rest)
        if day and not clock and (iso := _ISO_DECIMALS(rest)):  # Too many different ones to remember.
            day, rest = (day[0] + float(iso[2]), day[1]), iso[1] + iso[3]
            clock = self._clocks.get(rest)
        if not day or not (clock := clock or self._known_clock(rest)):
            day, clock = self._parse(at, clock_text)
            self.offsets.add(clock[1])
        local, offset = day[0] + clock[0], clock[1]
        if offset is not None and not self._ignore_offsets:
            return local - offset
        return local - (self._offset(local) if day[1] is None else day[1])
