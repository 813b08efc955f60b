"""Codes, names, and yes or no, as people and spreadsheets write them."""

import json
import re
import unicodedata
from decimal import Decimal
from fnmatch import translate

from app.imports.understand.vocabulary import fold, folded, written
from app.wording.message import MessageError

MAX_CODE_CHARS = 200
MAX_NAME_CHARS = 500
MAX_ITEMS = 100

STATES = {"is_active": True, "is_removed": False, "successful": True, "failed": False}
"""The fields that say whether a row stands, and what a yes in them means."""

_NOTHING = set(written("written", "nothing"))
_UNKNOWN = _NOTHING | {"na"}
_PLACEHOLDER = re.compile("|".join([r"-\d+|0+|9{3,}", *map(translate, written("written", "no_code"))]), re.IGNORECASE)
_ANSWERS = dict.fromkeys(folded("values", "yes"), True) | dict.fromkeys(folded("values", "no"), False)
_OVERFLOWING = folded("values", "overflowing")
_STATE_OF = {no + word: False for no in folded("values", "negation") for word in folded("values", "stands")}
_STATE_OF |= dict.fromkeys(folded("values", "has_ended"), False)
_STATE_OF |= dict.fromkeys(folded("values", "stands") + _OVERFLOWING, True)
_PLAIN_CODE = re.compile(rf"[A-Za-z0-9][-\w:]{{0,{MAX_CODE_CHARS - 1}}}", re.ASCII).fullmatch
_FULL_WIDTH = {wide: wide - 0xFEE0 for wide in range(0xFF01, 0xFF5F)}
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00-\x08\x0e-\x1f\x7f\u200b\ufeff\ud800-\udfff]")


class RowError(MessageError):
    """Refuses one row. It never repeats a cell, which may hold a card's number, but for the code of a place."""


def is_unknown(text: str) -> bool:
    return text.casefold() in _UNKNOWN


def is_placeholder(name: str) -> bool:
    """Whether this is what people enter for want of a code."""
    return bool(_PLACEHOLDER.fullmatch(name))


def clean(text: str) -> str:
    """On one line, with plain spaces and nothing invisible."""
    return unicodedata.normalize("NFC", " ".join(_INVISIBLE.sub("", text).split()))


def label(text: str) -> str | None:
    if len(text) > MAX_NAME_CHARS:
        raise RowError("too_long", field="name", limit=MAX_NAME_CHARS)
    return clean(text) or None


def code(field: str, text: str) -> str:
    """An identifier, with its leading zeros and without what a spreadsheet made of it. Empty if there is none."""
    if not text or (_PLAIN_CODE(text) and text.lower() not in _NOTHING):
        return text
    if len(text) > MAX_CODE_CHARS:
        raise RowError("too_long", field=field, limit=MAX_CODE_CHARS)
    text = clean(text).translate(_FULL_WIDTH)
    if text.casefold() in _NOTHING:
        return ""
    if re.fullmatch(r"#[A-Z/0]+[!?]|#{3,}", text):
        raise RowError("spreadsheet_error", field=field)
    if kept := re.fullmatch(r"""="(.*)"|'(\d+)|(\d+)[.,]0""", text):
        return kept[1] or kept[2] or kept[3] or ""
    if re.fullmatch(r"\d([.,]\d+[eE]\+?|[eE]\+)\d\d?", text):
        number = Decimal(text.replace(",", "."))
        if number >= 10**11 or number % 1:  # From twelve digits on, Excel drops the last ones.
            raise RowError("code_rounded", field=field)
        return str(int(number))
    return text


def loose(name: str) -> str:
    """What stays of a code when its case, its leading zeros or its punctuation change on the way."""
    if re.fullmatch(r"\d{1,3}([., ]\d{3})+", name):
        name = re.sub(r"\D", "", name)
    return re.sub(r"[\W_]+", "_", name.casefold()).lstrip("0") or "0"


def yes_or_no(text: str) -> bool | None:
    text = clean(text[:100]).translate(_FULL_WIDTH)
    number = re.fullmatch(r"([01])([.,]0*)?([eE][-+]?0+)?", text)
    return _ANSWERS.get(number[1] if number else fold(text) if not re.search(r"\d", text) else "")


def state_word(text: str) -> bool | None:
    """Whether a word such as "emptied" or "removed" says that a row stands. A reason may follow it."""
    return _STATE_OF.get(fold(re.split(r"[:(,;]| - ", clean(text[:100]))[0]))


def stands(field: str, text: str) -> bool | None:
    """For one of the ``STATES``, whether the row stands, and else yes or no. None is unknown, which is not no."""
    found = _ANSWERS.get(text)
    if found is None and not is_unknown(text) and (found := yes_or_no(text)) is None:
        if (found := state_word(text)) is None:
            raise RowError("not_yes_or_no", field=field)
        return found
    return None if found is None else found == STATES.get(field, True)


def says_overflow(text: str) -> bool:
    return fold(text) in _OVERFLOWING


def overflows(text: str) -> bool | None:
    """A word such as "emptied" leaves it unknown."""
    if not text or state_word(text) is not None:
        return says_overflow(text) or None
    return stands("overflow", text)


def items(field: str, text: str, separators: str = r"[,;|]") -> list[str]:
    """The items of a cell that is a JSON list, or has separators."""
    try:
        listed = json.loads(text, parse_int=str) if text[0] == "[" else re.split(separators, text)
    except (ValueError, RecursionError):
        listed = [None]
    if len(listed) > MAX_ITEMS or not all(isinstance(name, str) for name in listed):
        raise RowError("not_a_list", field=field, limit=MAX_ITEMS)
    return [name.strip() for name in listed if name.strip()]
