"""Failures that a user can act on. The command line prints their message, and the API makes it a problem document."""

from collections.abc import Iterable, Mapping
from typing import Any

from app.wording.message import Message, MessageError, message_of


class BrimError(MessageError):
    """The input or the situation does not allow what was asked."""

    status = 422

    def extensions(self) -> dict[str, Any]:
        """Further members of its problem document."""
        return {}


class UnauthorizedError(BrimError):
    status = 401


class ForbiddenError(BrimError):
    status = 403


class NotFoundError(BrimError):
    status = 404


class ConflictError(BrimError):
    status = 409


class TooLargeError(BrimError):
    status = 413


class UnavailableError(BrimError):
    """Worth trying again shortly."""

    status = 503


def describe(errors: Iterable[Mapping[str, Any]]) -> Message:
    """Pydantic's errors in one line. It names fields and never repeats their values, which may be private."""
    problems = []
    for error in list(errors)[:10]:
        field = ".".join(str(part)[:60] for part in error["loc"])
        problems.append(Message("in_field", field=field, problem=_problem(error)) if field else _problem(error))
    return Message("invalid_input", problems=problems)


def _problem(error: Mapping[str, Any]) -> Message:
    values = dict(error.get("ctx", {}))
    if error["type"] == "value_error":
        return message_of(values["error"])
    for name, value in values.items():
        if isinstance(value, float) and value.is_integer():
            values[name] = int(value)
    values["expected_plural"] = "" if values.get("min_length", values.get("max_length")) == 1 else "s"
    try:
        return Message(f"input_{error['type']}", **values)
    except KeyError:  # One of the rarer types, which have no wording here.
        return Message("text", text=error["msg"])
