"""What a user changed in a form, so that saving it leaves a colleague's changes alone.

Every form carries the values that it was drawn with. They are read from its own markup, so no template has to list
them. A change is what differs from those. A form that also carries its record has a change refused where that very
field has been changed meanwhile.
"""

from collections.abc import Mapping
from html.parser import HTMLParser
from typing import Any

from pydantic import BaseModel, ValidationError
from starlette.datastructures import FormData

from app.base.errors import BrimError, ConflictError
from app.web.forms import DRAWN_FIELD, document

_Section = Mapping[str, Any]


class _Drawn(BaseModel):
    values: list[tuple[str, str]] = []
    record: dict[str, Any] = {}


class _Fields(HTMLParser):
    """What a browser would send for the fields that a user can change, and the hidden defaults that go with them."""

    def __init__(self) -> None:
        super().__init__()
        self.values: list[list[str]] = []
        self.visible: set[str] = set()
        self._select: list[str] = []
        self._is_list = self._is_in_textarea = False

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        given = {name: value or "" for name, value in attrs}
        if tag == "option":
            self._add_option(given)
        elif tag in ("input", "textarea", "select") and (name := given.get("name")):
            if given.get("type") != "hidden":
                self.visible.add(name)
            if tag == "select":
                self._select, self._is_list = [name], "multiple" in given
            elif given.get("type") not in ("checkbox", "radio") or "checked" in given:
                self.values.append([name, given.get("value", "")])
            self._is_in_textarea = tag == "textarea"

    def _add_option(self, option: Mapping[str, str]) -> None:
        is_default = len(self._select) == 1 and not self._is_list  # The first, until a later one is selected.
        if self._select and (is_default or "selected" in option):
            self.values.append([self._select[0], option.get("value", "")])
            self._select.append(self.values[-1][1])

    def handle_data(self, data: str) -> None:
        if self._is_in_textarea:
            self.values[-1][1] += data

    def handle_endtag(self, tag: str) -> None:
        self._is_in_textarea = False
        if tag == "select":
            self._select = []


def as_drawn(markup: str, record: BaseModel | None) -> str:
    """For the form's hidden field: the values in its markup, and the record that they came from. Empty if needless."""
    fields = _Fields()
    fields.feed(markup)
    values = [(name, value) for name, value in fields.values if name in fields.visible]
    drawn = _Drawn(values=values, record=record.model_dump(mode="json") if record else {})
    return drawn.model_dump_json() if values else ""


def changes(form: FormData, stored: BaseModel) -> dict[str, Any]:
    """The document of what the user changed: an emptied field is None. ``stored`` is the record as it is now."""
    try:
        drawn = _Drawn.model_validate_json(str(form.get(DRAWN_FIELD, "{}")))
    except ValidationError:
        raise BrimError("page_out_of_date") from None
    sent, shown = (document(fields, keep_empty=True) for fields in (form, FormData([*drawn.values])))
    return _changes(sent, shown, drawn.record, stored.model_dump(mode="json"))


def _changes(sent: _Section, shown: _Section, then: _Section, now: _Section, path: str = "") -> dict[str, Any]:
    """Sections and lists are merged item by item. Numbered rows, such as the breaks, count as one field."""
    found: dict[str, Any] = {}
    for name, value in sent.items():
        before, was, stands = shown.get(name), then.get(name, now.get(name)), now.get(name)
        if name in shown and value == before:
            continue
        if all(isinstance(part, dict) for part in (value, before, was, stands)):
            found[name] = _changes(value, shown[name], was, now[name], f"{path}{name}.")
        elif all(isinstance(part, list) for part in (value, before, stands)):
            found[name] = _merged(value, shown[name], [str(item) for item in now[name]])
        elif was == stands:
            found[name] = value
        else:
            raise ConflictError("changed_meanwhile", field=path + name)
    return found


def _merged(sent: list[str], shown: list[str], stored: list[str]) -> list[str]:
    """The stored items, without those that the user removed and with those that the user added."""
    kept = [item for item in stored if item in sent or item not in shown]
    return kept + [item for item in sent if item not in shown and item not in stored]
