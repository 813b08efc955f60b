"""A form's fields as the document that the API would have been sent."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from starlette.datastructures import FormData

from app.base.errors import BrimError, describe

CSRF_FIELD = "csrf"
DRAWN_FIELD = "drawn"

Model = TypeVar("Model", bound=BaseModel)


def document(form: FormData, *, keep_empty: bool = False) -> dict[str, Any]:
    """``shift.end`` is a field of a section, and ``days[]`` a list with an item for each value or line.

    ``target%`` is typed in per cent, and gives a share.
    Of several values for one field the last counts, so a hidden ``false`` can stand before a checkbox.
    An empty field is left out, or with ``keep_empty`` clears its value.
    """
    found: dict[str, Any] = {}
    for key in form:
        texts = [value for value in form.getlist(key) if isinstance(value, str)]
        if key in (CSRF_FIELD, DRAWN_FIELD) or not texts:
            continue
        *sections, name = key.removesuffix("[]").removesuffix("%").split(".", 3)
        value: object = texts[-1] or ("" if name == "name" else None)
        if key.endswith("[]"):
            value = [line.strip() for text in texts for line in text.splitlines() if line.strip()]
        elif key.endswith("%") and value is not None:
            value = _as_share(texts[-1])
        if value is not None or keep_empty:
            section = found
            for step in sections:
                if not isinstance(section := section.setdefault(step, {}), dict):
                    raise BrimError("field_and_section", field=step)
            section[name] = value
    return found


def _as_share(percent: str) -> float | str:
    """What is no number stays as it is, for its field's own check to refuse."""
    try:
        return round(float(percent) / 100, 10)
    except ValueError:
        return percent


def check(model: type[Model], fields: Mapping[str, Any]) -> Model:
    try:
        return model.model_validate(fields)
    except ValidationError as error:
        raise BrimError(describe(error.errors())) from None
