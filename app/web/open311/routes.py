"""The specification's methods. They are an application of their own, since even their errors look different."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Annotated
from uuid import uuid4

from fastapi import APIRouter, Depends, FastAPI, Request, Response
from pydantic import BaseModel
from sqlalchemy import Connection

from app.access.browser import site_url
from app.access.tokens import token_caller
from app.base import clock
from app.base.errors import BrimError, ForbiddenError, NotFoundError
from app.base.fields import Code, Latitude, Longitude, Moment, Text, localise
from app.base.http.dependencies import Db
from app.base.http.problems import explain, handle_errors, problem
from app.observations.cases import cases_of, find_cases
from app.observations.schemas import Case
from app.register.settings import get_settings
from app.residents.intake import take_reports
from app.residents.matching import Matcher
from app.web.forms import check
from app.web.language import choose_language, translations
from app.web.open311 import documents
from app.web.open311.formats import Format, reply
from app.web.speech import PageSpeaker

router = APIRouter()

_LONGEST_SPAN = timedelta(days=90)
_MOST_REQUESTS = 1000
"""Both are the specification's."""


class _Posted(BaseModel):
    """Names, contact details, the description and the photo have no field here, and are never read."""

    service_code: Code
    lat: Latitude | None = None
    long: Longitude | None = None
    address_id: Code | None = None
    address_string: Text | None = None
    fraction: Code | None = None


class _Period(BaseModel):
    start_date: Moment | None = None
    end_date: Moment | None = None


def _translator(request: Request) -> documents.Translate:
    return translations(choose_language(request)).gettext


async def _arguments(request: Request) -> dict[str, str]:
    """From the query and the form. An empty one counts as absent."""
    form = await request.form(max_files=1) if request.method == "POST" else {}
    given = {**request.query_params, **form}
    return {name: value.strip() for name, value in given.items() if isinstance(value, str) and value.strip()}


Translator = Annotated[documents.Translate, Depends(_translator)]
Arguments = Annotated[dict[str, str], Depends(_arguments)]


def _require_service(code: str) -> None:
    if code not in documents.SERVICES:
        raise NotFoundError("no_such_service", field="service_code", services=documents.SERVICES)


def _require_key(db: Connection, key: str | None) -> None:
    if key is None:
        raise ForbiddenError("api_key_missing", field="api_key")
    caller = token_caller(db, key)
    if caller is None or not caller.may("relay"):
        raise ForbiddenError("api_key_unknown", field="api_key")


def _place(db: Connection, posted: _Posted) -> dict[str, object]:
    """A position goes first: an app's address may be of its own making, and name a cluster only by chance."""
    if posted.lat is not None and posted.long is not None:
        return {"latitude": posted.lat, "longitude": posted.long}
    if not posted.address_id and not posted.address_string:
        raise BrimError("address_missing")
    matcher = Matcher(db)
    if not (found := matcher.named(posted.address_id or "") or matcher.named(posted.address_string or "")):
        raise BrimError("address_ambiguous")
    if len(found) == 1:
        return {"cluster_id": found[0].id}
    return {"latitude": found[0].latitude, "longitude": found[0].longitude}


def _listed(request: Request, name: str) -> list[str]:
    return [item.strip() for value in request.query_params.getlist(name) for item in value.split(",") if item.strip()]


def _by_ids(db: Connection, ids: list[str]) -> dict[int, Case]:
    numbers = [int(text) for text in ids[:_MOST_REQUESTS] if text.isascii() and text.isdecimal() and len(text) < 18]
    return {number: case for number, case in cases_of(db, numbers).items() if case.resident_reports}


def _period(db: Connection, arguments: Mapping[str, str]) -> tuple[datetime, datetime]:
    # The + of an offset arrives as a space from a client that does not escape it.
    given = {name: text[:11] + text[11:].replace(" ", "+") for name, text in arguments.items()}
    period, zone = check(_Period, given), get_settings(db).calendar.zone
    start, end = (moment and localise(moment, zone) for moment in (period.start_date, period.end_date))
    if start is None:
        end = end or clock.now()
        return end - _LONGEST_SPAN, end
    if end is not None and not start <= end <= start + _LONGEST_SPAN:
        raise BrimError("span_too_long", field="end_date", days=_LONGEST_SPAN.days)
    return start, end or start + _LONGEST_SPAN


@router.get("/discovery.{format}")
@router.get("/v2/discovery.{format}")
def discover(request: Request, db: Db, format: Format, _: Translator) -> Response:
    return reply(format, "discovery", documents.discovery(db, site_url(request), _))


@router.get("/v2/services.{format}")
def list_services(db: Db, format: Format, _: Translator) -> Response:
    return reply(format, "services", documents.services(db, _))


@router.get("/v2/services/{code}.{format}")
def define_service(db: Db, code: str, format: Format, _: Translator) -> Response:
    _require_service(code)
    return reply(format, "service_definition", {"service_code": code, "attributes": documents.attributes(db, _)})


@router.post("/v2/requests.{format}")
def post_request(arguments: Arguments, db: Db, format: Format, _: Translator) -> Response:
    """A repeat gets the id of the request that it joins."""
    _require_key(db, arguments.get("api_key"))
    posted = check(_Posted, {**arguments, "fraction": arguments.get("attribute[fraction]")})
    _require_service(posted.service_code)
    report = {"id": f"open311-{uuid4()}", "kind": posted.service_code, "fraction": posted.fraction}
    receipt = take_reports(db, [report | _place(db, posted)])
    if receipt.rejected:
        raise BrimError(receipt.rejected[0].reason)
    [filed] = receipt.cases
    notice = (
        _("Thank you. This was known already, and your report has been added.")
        if filed.is_repeat
        else _("Thank you. The waste department has your report.")
    )
    answer = {"service_request_id": str(filed.case_id), "service_notice": notice, "account_id": None}
    return reply(format, "service_requests", [answer])


@router.get("/v2/requests.{format}")
def list_requests(request: Request, arguments: Arguments, db: Db, format: Format, _: Translator) -> Response:
    if ids := _listed(request, "service_request_id"):
        return reply(format, "service_requests", documents.service_requests(db, _by_ids(db, ids), _))
    codes = _listed(request, "service_code") or list(documents.SERVICES)
    statuses = _listed(request, "status") or ["open", "closed"]
    for code in codes:
        _require_service(code)
    if not set(statuses) <= {"open", "closed"}:
        raise BrimError("bad_status", field="status")
    start, end = _period(db, arguments)
    found = [
        case
        for case in find_cases(db, start)
        if case.resident_reports and start <= case.opened_at <= end and case.kind in codes and case.status in statuses
    ]
    newest = {case.id: case for case in found[:_MOST_REQUESTS]}
    return reply(format, "service_requests", documents.service_requests(db, newest, _))


@router.get("/v2/requests/{request_id}.{format}")
def get_request(db: Db, request_id: str, format: Format, _: Translator) -> Response:
    if not (found := _by_ids(db, [request_id])):
        raise NotFoundError("no_such_request")
    return reply(format, "service_requests", documents.service_requests(db, found, _))


async def _to_errors(request: Request, error: Exception) -> Response:
    """As specified: 403 for the key, 404 for what is not there, and 400 for whatever else a client got wrong."""
    http_status, message = explain(error)
    refusal = problem(http_status, message)
    status = http_status if http_status in (403, 404) or http_status >= 500 else 400
    description = PageSpeaker(choose_language(request)).say(message)
    format: Format = "json" if request.url.path.endswith(".json") else "xml"
    answer = reply(format, "errors", [{"code": status, "description": description}], status)
    if "retry-after" in refusal.headers:
        answer.headers["Retry-After"] = refusal.headers["retry-after"]
    return answer


def add_open311(app: FastAPI) -> None:
    open311 = FastAPI(openapi_url=None)
    open311.state = app.state
    open311.include_router(router)
    handle_errors(open311, _to_errors)
    app.mount("/open311", open311)
