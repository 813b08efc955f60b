"""The words that exports use, from the files in app/imports/words. en.toml there explains the groups."""

import re
import tomllib
import unicodedata
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, get_args

from app.imports.schemas import Kind

_FOLDER = Path(__file__).parents[1] / "words"
_FILES = {path.stem: tomllib.loads(path.read_text("utf-8")) for path in sorted(_FOLDER.glob("*.toml"))}
_PATTERNS = _FILES.pop("fields")
_LANGUAGES: list[dict[str, Any]] = [_FILES.pop("en"), *_FILES.values()]
_UMLAUTS = str.maketrans({"ä": "ae", "ö": "oe", "ü": "ue"})


def fold(text: str) -> str:
    """Only the letters and digits, in lower case and without accents."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", text).casefold()))


def words_of(text: str) -> list[str]:
    """The folded words, also of camelCase."""
    text = unicodedata.normalize("NFKC", text).replace("%", " pct ").replace("^", "")
    return [fold(word) for word in re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))]


def written(section: str, group: str) -> list[str]:
    """A group's words in every language."""
    entries = (language.get(section, {}).get(group, "") for language in _LANGUAGES)
    words = [word for entry in entries for word in (entry.split() if isinstance(entry, str) else entry)]
    return list(dict.fromkeys([*words, *(word.translate(_UMLAUTS) for word in words)]))


@cache
def folded(section: str, group: str) -> list[str]:
    return [fold(word) for word in written(section, group)]


def groups_by_word(section: str) -> dict[str, str]:
    return {word: group for group in _LANGUAGES[0][section] for word in folded(section, group)}


@cache
def _hint(group: str) -> re.Pattern[str]:
    patterns = (r"\w*".join(map(fold, word.split("*"))) for word in written("hints", group))
    return re.compile("|".join(patterns) or "(?!)")


def speaks_of(group: str, header: str) -> bool:
    """Whether one of its words is among these hints."""
    return any(map(_hint(group).fullmatch, words_of(header)))


def headers_for(*patterns: str) -> list[str]:
    """As fields.toml writes them."""
    headers = []
    for pattern in patterns:
        for parts in product(*(folded("headers", group) for group in pattern.split("+"))):
            headers += ["".join(parts), "".join(reversed(parts))]
    return headers


def _fields(kind: Kind) -> dict[str, dict[str, int]]:
    shared = {} if kind in ("clusters", "vehicles") else _PATTERNS["events"]
    fields = {}
    for field in shared | _PATTERNS[kind]:
        headers = headers_for(*shared.get(field, "").split(), *_PATTERNS[kind].get(field, "").split())
        fields[field] = {header: rank for rank, header in enumerate(dict.fromkeys(headers))}
    return fields


FIELDS = {kind: _fields(kind) for kind in get_args(Kind)}
"""For each kind of file, the headers of each field, with their ranks."""
PLAIN_CODES = headers_for("code")
"""Headers that do not say what they are the code of."""
UNIT_OF = groups_by_word("units")


def is_private(header: str, kind: Kind) -> bool:
    """Whether a column names a card or a household. Outside deposits, a chip or a tag is the container's."""
    header = f"{header} {fold(header)}"
    return speaks_of("card", header) or (kind == "deposits" and speaks_of("card_in_deposits", header))
