"""What Brim says: a code for programs, one English wording, and the values that go into it.

    Message("unknown_cluster", "unknown cluster {cluster}", cluster=name)

The wording is a format string, and the key to its translations. A value is text, a number, another message or a list
of those; anything else, such as a date, becomes its text. Besides Python's own formats, a place can have these:

    {target:share}   0.975 as 97.5%
    {risk:chance}    likewise, in whole percents, and never impossible or certain
    {date:day}       a date, and {since:moment} a date and time, which a page writes as its language does
    {status:word}    one of Brim's own names, such as a status or a field, which a page translates
    {reason:label}   a weekday or a reason to skip a stop, which a page shows by its label
    {name:fraction}  a fraction, which a page translates unless the town named it
"""

from collections.abc import Iterable, Mapping
from string import Formatter
from typing import Any, Self


def N_(text: str) -> str:
    """Marks a text for the catalogue. It is translated where it is shown."""
    return text


class Message(str):
    """As a string it is the English, for the API, the commands and the logs.

    Joining or formatting it gives plain text, which no page can translate. Make it a value of another message instead.
    """

    code: str
    wording: str
    values: dict[str, Any]

    def __new__(cls, code: str, wording: str, /, **values: object) -> Self:
        plain = {name: _plain(value) for name, value in values.items()}
        message = super().__new__(cls, _ENGLISH.vformat(wording, (), plain))
        message.code = code
        message.wording = wording
        message.values = plain
        return message

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, Any]]:
        return (self.code, self.wording), self.values


def joined(separator: str, parts: Iterable[str]) -> str:
    """As ``separator.join(parts)``, but each part can still be translated."""
    parts = list(parts)
    if len(parts) == 1:
        return parts[0]
    return Message("several", separator.join(f"{{parts[{index}]}}" for index in range(len(parts))), parts=parts)


def places(wording: str) -> dict[str, str]:
    """The names of the values that a wording takes, each with its format."""
    return {name: form or "" for _, name, form, _ in Formatter().parse(wording) if name}


def to_json(value: Any) -> Any:
    """A message as it is stored, so that it can be said in any language later. Plain text stays as it is."""
    if isinstance(value, Message):
        values = {name: to_json(inner) for name, inner in value.values.items()}
        return {"code": value.code, "wording": value.wording, "values": values}
    return [to_json(item) for item in value] if isinstance(value, list) else value


def from_json(stored: Any) -> Any:
    if isinstance(stored, Mapping):
        values = {name: from_json(inner) for name, inner in stored["values"].items()}
        return Message(stored["code"], stored["wording"], **values)
    return [from_json(item) for item in stored] if isinstance(stored, list) else stored


def _plain(value: object) -> Any:
    """What JSON can hold."""
    if isinstance(value, BaseException) and len(value.args) == 1 and isinstance(value.args[0], Message):
        return value.args[0]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "item"):  # One of NumPy's numbers.
        return value.item()
    return value if value is None or isinstance(value, str | int | float) else str(value)


class Speaker(Formatter):
    """Puts values into a wording, in English. A page's language overrides ``text`` and ``number``."""

    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, list):
            return ", ".join(self.format_field(item, format_spec) for item in value)
        if isinstance(value, int | float) and not isinstance(value, bool):
            return self.number(value, format_spec)
        return self.text(value if isinstance(value, str) else str(value), format_spec)

    def text(self, text: str, form: str) -> str:
        return text

    def number(self, number: float, form: str) -> str:
        if form == "share":
            return f"{round(100 * number, 2 if number > 0.99 else 1):g}%"
        if form == "chance":
            return "<1%" if number < 0.01 else ">99%" if number > 0.99 else f"{number:.0%}"
        return format(number, "" if form == "word" else form)


_ENGLISH = Speaker()
