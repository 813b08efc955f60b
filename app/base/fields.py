"""Field types that the API's and the files' schemas share."""

import re
from datetime import UTC, date, datetime
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, StringConstraints

from app.wording.message import Message

FIRST_YEAR, LAST_YEAR = 2000, 2099
_UNSTORABLE = re.compile("[\x00\ud800-\udfff]")
_PHONE = re.compile(r"\(?\+?(?:[ ().-]{0,3}[0-9]){3,16}")
_ISO_TIME = re.compile(r"\d{4}-?\d\d-?\d\d[Tt ]\d\d")


def _check_text(text: str) -> str:
    if _UNSTORABLE.search(text):
        raise ValueError(Message("not_text"))
    return text


def _check_phone(number: str) -> str:
    if not _PHONE.fullmatch(number):
        raise ValueError(Message("not_a_phone_number"))
    return number


def _number_as_text(value: Any) -> Any:
    return str(value) if type(value) is int else value


def _check_year(when: date) -> date:
    if not FIRST_YEAR <= when.year <= LAST_YEAR:
        raise ValueError(Message("year_out_of_range", first=FIRST_YEAR, last=LAST_YEAR))
    return when


def _parse_time(value: Any) -> Any:
    """Pydantic would also take a bare date, or a number as seconds since 1970."""
    if isinstance(value, datetime):
        return value
    try:
        if isinstance(value, str) and _ISO_TIME.match(value):
            return datetime.fromisoformat(value.upper())
    except ValueError:
        pass
    raise ValueError(Message("not_iso_time"))


Code = Annotated[
    str,
    StringConstraints(strip_whitespace=True, min_length=1, max_length=200),
    BeforeValidator(_number_as_text),
    AfterValidator(_check_text),
]
Text = Annotated[str, StringConstraints(strip_whitespace=True, max_length=500), AfterValidator(_check_text)]
Phone = Annotated[Text, BeforeValidator(_number_as_text), AfterValidator(_check_phone)]
Latitude = Annotated[float, Field(ge=-90, le=90)]
Longitude = Annotated[float, Field(ge=-180, le=180)]
Day = Annotated[date, AfterValidator(_check_year)]
Moment = Annotated[datetime, BeforeValidator(_parse_time), AfterValidator(_check_year)]
"""May lack an offset: see ``localise``."""


def localise(moment: datetime, zone: ZoneInfo) -> datetime:
    """In UTC. A time without an offset is local, and the first of the two if the autumn clock change repeats it."""
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


class Schema(BaseModel):
    """A body that refuses a misspelt field rather than ignore it."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True)
