"""Every error as an RFC 9457 problem document."""

from collections.abc import Awaitable, Callable, Mapping
from http import HTTPStatus
from typing import Any

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from starlette.exceptions import HTTPException

from app.base.database.connect import OUTAGES
from app.base.errors import BrimError, describe
from app.wording.message import Message, to_json

MEDIA_TYPE = "application/problem+json"

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "5"}}
_log = structlog.get_logger(__name__)


class Problem(BaseModel):
    type: str = "about:blank"
    title: str
    status: int
    detail: str
    code: str = Field("", description="Which error it is, for a program. `detail` says the same in English.")
    values: dict[str, Any] = Field({}, description="Those in `detail`, by name.")


def problem(status: int, message: Message, headers: Mapping[str, str] | None = None, **extensions: Any) -> JSONResponse:
    said = to_json(message)
    title = HTTPStatus(status).phrase
    body = Problem(title=title, status=status, detail=said["message"], code=said["code"], values=said["values"])
    headers = {**_HEADERS.get(status, {}), **(headers or {})}
    return JSONResponse(body.model_dump() | extensions, status, headers, MEDIA_TYPE)


def explain(error: Exception) -> tuple[int, Message]:
    """The status, and what to say."""
    if isinstance(error, BrimError):
        return error.status, error.message
    if isinstance(error, RequestValidationError):
        return (415, Message("not_json")) if isinstance(error.body, bytes) else (422, describe(error.errors()))
    if isinstance(error, HTTPException):
        detail = error.detail
        return error.status_code, detail if isinstance(detail, Message) else Message("http_error", cause=detail)
    if isinstance(error, OUTAGES):
        _log.warning("database unavailable", cause=type(error).__name__)
        return 503, Message("database_unavailable")
    return 500, Message("internal_error")


async def to_problem(request: Request, error: Exception) -> JSONResponse:
    extensions = error.extensions() if isinstance(error, BrimError) else {}
    return problem(*explain(error), error.headers if isinstance(error, HTTPException) else None, **extensions)


def handle_errors(app: FastAPI, handler: Callable[[Request, Exception], Awaitable[Response]] = to_problem) -> None:
    for kind in (BrimError, RequestValidationError, HTTPException, *OUTAGES, Exception):
        app.add_exception_handler(kind, handler)
