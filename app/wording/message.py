"""What Brim says: a code with its values, as in ``Message("unknown_cluster", cluster=name)``. app/wording words it."""

import math
from collections.abc import Iterable
from functools import cache
from string import Formatter
from typing import Any, Self

from app.wording import WORDINGS

_SEPARATORS = {"clauses": "; ", "sentences": " "}


class Message(str):
    """As a string it is the English, for the API, the commands and the logs.

    A value is text, a number, another message or a list of those. Anything else, such as a date, becomes its text.
    Joining or formatting a message gives plain text, which no page can translate: make it a value of another instead.
    """

    code: str
    wording: str
    values: dict[str, Any]
    """Those that the wording uses."""

    def __new__(cls, code: str, /, **given: object) -> Self:
        """A KeyError if the code is unknown, or a value is missing."""
        wordings = WORDINGS[code]
        *fuller, plainest = [wordings] if isinstance(wordings, str) else wordings
        wording = next((wording for wording in fuller if all(name in given for name in places(wording))), plainest)
        values = {name: _plain(given[name]) for name in places(wording)}
        message = super().__new__(cls, _ENGLISH.vformat(wording, (), values))
        message.code = code
        message.wording = wording
        message.values = values
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.code,), self.values


class MessageError(Exception):
    """Raised with a code and its values, or to pass on a message or a text that was stored."""

    def __init__(self, said: str, /, **values: object) -> None:
        if not isinstance(said, Message):
            said = Message(said, **values) if said in WORDINGS else Message("text", text=said)
        super().__init__(said)
        self.message = said


def message_of(error: BaseException) -> Message:
    """The one that it was raised with, or else its text."""
    if error.args and isinstance(error.args[0], Message):
        return error.args[0]
    return Message("text", text=str(error))


@cache
def places(wording: str) -> tuple[str, ...]:
    """The names of the values that a wording takes."""
    return tuple(name for _, name, _, _ in Formatter().parse(wording) if name)


def to_json(value: Any) -> Any:
    """A message or a value of one, as it is stored and served."""
    if isinstance(value, Message):
        values = {name: to_json(inner) for name, inner in value.values.items()}
        return {"code": value.code, "values": values, "message": str(value)}
    if isinstance(value, list):
        return [to_json(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def from_json(stored: Any) -> Any:
    if isinstance(stored, list):
        return [from_json(item) for item in stored]
    if not isinstance(stored, dict):
        return stored
    try:
        return Message(stored["code"], **{name: from_json(inner) for name, inner in stored["values"].items()})
    except KeyError:  # Another release stored it, with a code or values that this one lacks.
        return stored["message"]


def _plain(value: object) -> Any:
    """What JSON can hold."""
    if isinstance(value, BaseException):
        return message_of(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return [_plain(item) for item in value]
    if hasattr(value, "item"):  # One of NumPy's numbers.
        return value.item()
    if value is None or isinstance(value, Message | int | float):
        return value
    # Text from outside can hold a NUL or half of a surrogate pair, which a table or a reply cannot.
    return str(value).replace("\0", "?").encode(errors="replace").decode()


class Speaker(Formatter):
    """Puts values into a wording, in English. A page's language overrides ``text`` and ``number``."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, list) and format_spec == "lines":
            return "".join(f"\n  {self.format_field(item, '')}" for item in value)
        if isinstance(value, list):
            return _SEPARATORS.get(format_spec, ", ").join(self.format_field(item, format_spec) for item in value)
        if isinstance(value, str):
            return self.text(value, format_spec)
        if value is None or isinstance(value, bool):
            return self.text(str(value), "word")
        return self.number(value, format_spec)

    def text(self, text: str, form: str) -> str:
        return text

    def number(self, number: float, form: str) -> str:
        if form == "share":
            return f"{round(100 * number, 2 if number > 0.99 else 1):g}%"
        if form == "chance":
            return "<1%" if number < 0.01 else ">99%" if number > 0.99 else f"{number:.0%}"
        is_whole = form in ("", ",") and float(number).is_integer()
        return format(int(number) if is_whole else number, form)


_ENGLISH = Speaker()
