"""When the crews work: the shift, its breaks, working days and holidays."""

from datetime import date, datetime, time, timedelta
from functools import cache, lru_cache
from typing import Annotated, Literal, Self, get_args
from zoneinfo import ZoneInfo, available_timezones

import holidays
from pydantic import AfterValidator, BaseModel, ConfigDict, Field, model_validator

from app.core.shift import BreakWindow
from app.wording.message import Message

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
WEEKDAYS: tuple[Weekday, ...] = get_args(Weekday)
DEFAULT_TIMEZONE = "Europe/Amsterdam"

_zone_names = cache(available_timezones)


def _check_clock(clock: time) -> time:
    if clock.tzinfo is not None:
        raise ValueError(Message("clock_time_with_offset"))
    return clock.replace(microsecond=0)


def _check_timezone(name: str) -> str:
    if name not in _zone_names():
        raise ValueError(Message("unknown_time_zone", name=name, example=DEFAULT_TIMEZONE))
    return name


def _check_country(code: str) -> str:
    if code not in holidays.list_supported_countries():
        raise ValueError(Message("unknown_country", country=code))
    return code


ClockTime = Annotated[time, AfterValidator(_check_clock), Field(json_schema_extra={"format": "local-time"})]
Timezone = Annotated[str, AfterValidator(_check_timezone)]


class Parameters(BaseModel):
    """Immutable values that check themselves and refuse a misspelt name."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)


class Break(Parameters):
    """A rest for every crew that is out at the time. In a city without tips, one at the depot also unloads."""

    start: ClockTime
    minutes: int = Field(ge=1, le=240)
    latest_start: ClockTime | None = None
    """The break may start at any time from ``start`` until this. Left out, it starts at ``start``."""
    place: Literal["depot", "anywhere"] = "depot"
    """At the vehicle's own depot, or wherever it stands."""

    @model_validator(mode="after")
    def _check_window(self) -> Self:
        if self.latest_start is not None and self.latest_start < self.start:
            raise ValueError(Message("latest_start_too_early", start=f"{self.start:%H:%M}"))
        return self


class Shift(Parameters):
    """The working day, in local time. It lies within one calendar day."""

    plan_at: ClockTime = time(6, 50)
    start: ClockTime = time(7)
    end: ClockTime = time(14)
    breaks: tuple[Break, ...] = Field(
        (Break(start=time(10), minutes=30), Break(start=time(12), minutes=30)), max_length=6
    )
    working_days: tuple[Weekday, ...] = Field(WEEKDAYS, min_length=1, max_length=7)
    holidays: tuple[date, ...] = Field((), max_length=300)
    """Dates without a shift."""
    public_holidays: Annotated[str, AfterValidator(_check_country)] | None = None
    """A country code, such as NL: that country's public holidays have no shift either."""
    minutes_per_cluster: float = Field(2, ge=0, le=120)
    minutes_per_container: float = Field(1, ge=0, le=120)
    driving_factor: float = Field(1, ge=0.2, le=5)
    """Multiplies every driving time, whether it comes from the roads, a scenario or an estimate."""
    minutes_per_tip: float = Field(15, ge=0, le=240)
    """How long an extra unloading takes at the depot, or one at a tip that gives no time of its own."""

    @property
    def working_times(self) -> dict[str, float]:
        """The settings that can be learned from the crews' stops."""
        return self.model_dump(include={"minutes_per_cluster", "minutes_per_container", "driving_factor"})

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.start >= self.end:
            raise ValueError(Message("shift_ends_first", start=f"{self.start:%H:%M}", end=f"{self.end:%H:%M}"))
        free_from = datetime.combine(date.min, self.start)
        for rest in sorted(self.breaks, key=lambda rest: rest.start):
            start = datetime.combine(date.min, rest.start)
            end = start + timedelta(minutes=rest.minutes)
            if start < free_from or end > datetime.combine(date.min, self.end):
                raise ValueError(Message("break_misplaced", start=f"{rest.start:%H:%M}"))
            free_from = end
        return self


@cache
def _public_holidays(country: str, year: int) -> frozenset[date]:
    return frozenset(holidays.country_holidays(country, years=year))


@lru_cache(maxsize=1024)
def _moment(day: date, clock: time, timezone: str) -> int:
    """Kept, since a plan asks for the same few hours at every cluster."""
    return int(datetime.combine(day, clock, ZoneInfo(timezone)).timestamp())


class Calendar(Parameters):
    """Turns the shift's clock times into moments."""

    timezone: Timezone = DEFAULT_TIMEZONE
    shift: Shift = Shift()

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def moment(self, day: date, clock: time) -> int:
        """A time that a clock change repeats means its first occurrence; one that it skips falls an hour later."""
        return _moment(day, clock, self.timezone)

    def local(self, moment: float) -> datetime:
        return datetime.fromtimestamp(moment, self.zone)

    def planning_time(self, day: date) -> int:
        return self.moment(day, self.shift.plan_at)

    def shift_start(self, day: date) -> int:
        return self.moment(day, self.shift.start)

    def shift_end(self, day: date) -> int:
        return self.moment(day, self.shift.end)

    def breaks(self, day: date) -> list[tuple[int, int]]:
        """The start and end of each break if it is taken as early as it may be, in order."""
        return [(rest.earliest, rest.earliest + rest.duration_s) for rest in self.break_windows(day)]

    def break_windows(self, day: date) -> list[BreakWindow]:
        """In order. A window closes in time for the next break to start within its own."""
        windows = sorted(
            BreakWindow(
                self.moment(day, rest.start),
                self.moment(day, rest.latest_start or rest.start),
                60 * rest.minutes,
                rest.place == "depot",
            )
            for rest in self.shift.breaks
        )
        for k in range(len(windows) - 2, -1, -1):
            own = windows[k]
            in_time = windows[k + 1].latest - windows[k].duration_s
            windows[k] = own._replace(latest=max(min(own.latest, in_time), own.earliest))
        return windows

    def is_working_day(self, day: date) -> bool:
        country = self.shift.public_holidays
        is_holiday = day in self.shift.holidays or (country is not None and day in _public_holidays(country, day.year))
        return WEEKDAYS[day.weekday()] in self.shift.working_days and not is_holiday

    def next_working_day(self, day: date) -> date:
        day += timedelta(days=1)
        while not self.is_working_day(day):
            day += timedelta(days=1)
        return day
