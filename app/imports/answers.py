"""The answers about a file: those that were given now, and those for the last file with the same headers.

They are kept with the import, so undoing that forgets them.
"""

import hashlib
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from sqlalchemy import Connection, select
from sqlalchemy.dialects.postgresql import distinct_on

from app.base.errors import BrimError
from app.imports.questions import Answer, Question
from app.imports.read.grid import Grid
from app.imports.schemas import ImportOptions, Kind, options_from
from app.imports.tables import imports
from app.imports.understand.headers import Layout, chosen_sheets, top_rows
from app.wording.message import Message

Choice = tuple[str, str]
"""An option as a query spells it, such as ("scale", "fill=0:10"). The page also has one for the kind of file."""

_BY_FIELD = {"column": "columns", "default": "defaults", "unit": "units", "scale": "scales"}
_STANDING = {"column", "unit", "scale", "timezone", "ignore_offsets", "group_within_m"}
"""These hold for the next file unasked. Another only answers a question that the next file raises too."""
_OF_ONE_FILE = {"anyway", "max_distance_km", "encoding"}


def topic_of(choice: Choice) -> Choice:
    """What it settles. Of two choices on one topic, the later counts."""
    name, value = choice
    subject = value.partition("=")[0] if name in (*_BY_FIELD, "where") else ""
    return "unit" if name == "scale" else name, subject


def changed(choices: Iterable[Choice], changes: list[Choice]) -> list[Choice]:
    """A column that is given another meaning loses the one that it had."""
    topics = {topic_of(change) for change in changes}
    headers = {_header_in(change) for change in changes} - {""}
    kept = [choice for choice in choices if topic_of(choice) not in topics and _header_in(choice) not in headers]
    return kept + changes


def _header_in(choice: Choice) -> str:
    return choice[1].partition("=")[2] if choice[0] == "column" else ""


def choices_of(options: ImportOptions) -> list[Choice]:
    given = options.model_dump(exclude_unset=True, exclude_none=True)
    choices = [("where", f"{header}={value}") for header, values in given.pop("where", {}).items() for value in values]
    for name, plural in _BY_FIELD.items():
        choices += [(name, f"{field}={value}") for field, value in given.pop(plural, {}).items()]
    return choices + [
        (name, str(value).lower() if isinstance(value, bool) else str(value)) for name, value in given.items()
    ]


def options_of(choices: Iterable[Choice]) -> ImportOptions:
    given: dict[str, Any] = {}
    for name, value in choices:
        if name in (*_BY_FIELD, "where"):
            given.setdefault(name, []).append(value)
        elif name != "kind":
            given[name] = value
    return options_from(**given)


def described(choice: Choice) -> Answer:
    name, value = choice
    subject, _, text = value.partition("=")
    empty, _, full = text.partition(":")
    match name:
        case "column" if not text:
            label = Message("chose_no_column", name=subject)
        case "column":
            label = Message("chose_column", header=text, name=subject)
        case "default":
            label = Message("chose_default", name=subject, value=text)
        case "unit":
            label = Message("chose_unit", name=subject, unit=text)
        case "scale":
            label = Message("empty_and_full", empty=empty, full=full)
        case "where":
            label = Message("only_rows_with", header=subject, value=text)
        case "fraction":
            label = Message("every_fraction") if value == "all" else Message("only_fraction", name=value)
        case _:
            label = Message("chose_option", name=name, value=value.title() if value in ("true", "false") else value)
    return Answer(label=label, options=[choice])


def _key(headers: Iterable[str]) -> str:
    names = sorted(header.casefold() for header in headers if header)
    return hashlib.sha256(ascii(names).encode()).hexdigest()


class Answers:
    def __init__(self, db: Connection, grids: list[Grid], given: list[Choice], *, forget: bool) -> None:
        self._db = db
        self.given = given
        self.recalled: list[Choice] = []
        """The remembered ones that this file is read by."""
        self._by_kind = {} if forget else self._load(chosen_sheets(grids, options_of(given).sheet))
        # Until the kind of file is known, only the answers of a lone kind can count.
        self._unused = next(iter(self._by_kind.values())) if len(self._by_kind) == 1 else []

    def _load(self, grids: list[Grid]) -> dict[str, list[Choice]]:
        """Of each kind of file, the answers of the last import whose headers are one of the first rows here."""
        lines: dict[str, dict[str | None, int]] = {}
        for grid in grids:
            with suppress(BrimError):  # Perhaps only because this is the wrong separator.
                for line, cells in top_rows(grid):
                    lines.setdefault(_key(cells), {}).setdefault(grid.name, line)
        query = (
            select(imports.c.kind, imports.c.headers_key, imports.c.answers)
            .where(imports.c.headers_key.in_(lines), imports.c.undone_at.is_(None))
            .ext(distinct_on(imports.c.kind))
            .order_by(imports.c.kind, imports.c.id.desc())
        )
        found = {}
        for kind, key, answers in self._db.execute(query):
            choices = [(name, value) for name, value in answers]
            if len(lines[key]) > 1:  # With a sheet for each month, the last one that was taken is no answer.
                choices = [choice for choice in choices if choice[0] != "sheet"]
            now_on = str(min(lines[key].values()))  # There may be more titles above the headers now.
            found[kind] = [(name, now_on if name == "header_row" else value) for name, value in choices]
        return found

    def recall(self, kind: Kind) -> None:
        taken = [*self.recalled, *self.given]
        earlier = [choice for choice in changed(self._by_kind.get(kind, []), taken) if choice not in taken]
        self.recalled += [choice for choice in earlier if choice[0] in _STANDING or choice == ("fraction", "all")]
        self._unused = [choice for choice in earlier if choice not in self.recalled]

    def options(self) -> ImportOptions:
        return options_of([*self.recalled, *self.given])

    def settle(self, question: Question) -> bool:
        """Whether one of its answers was given for the last file. That one is then taken."""
        for answer in question.answers:
            topics = {topic_of(choice) for choice in answer.options}
            earlier = [choice for choice in self._unused if topic_of(choice) in topics]
            if earlier and (answer.blanks or set(earlier) == set(answer.options)):
                self.recalled += earlier
                self._unused = [choice for choice in self._unused if choice not in earlier]
                return True
        return False

    def keep(self, import_id: int, layout: Layout) -> None:
        """A file without headers is like too many others."""
        if layout.has_headers:
            answers = [
                choice for choice in (*self._unused, *self.recalled, *self.given) if choice[0] not in _OF_ONE_FILE
            ]
            kept = {"headers_key": _key(layout.headers), "answers": answers}
            self._db.execute(imports.update().where(imports.c.id == import_id).values(kept))
