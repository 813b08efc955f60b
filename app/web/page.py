"""What a page's route asks for: the visit, its checked form, and for most pages a user with a right."""

from dataclasses import dataclass, field
from datetime import datetime
from functools import cached_property
from typing import Annotated, Any
from urllib.parse import urlencode

from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from pydantic import BaseModel
from sqlalchemy import Connection
from starlette.datastructures import FormData

from app.access import browser
from app.access.roles import Caller, Right
from app.access.sessions import csrf_token, require_csrf, session_caller
from app.access.tokens import new_secret
from app.base import clock
from app.base.database.connect import Database
from app.base.errors import UnauthorizedError
from app.base.http.dependencies import Db
from app.register.schemas import CitySettings
from app.register.settings import get_settings
from app.web import form_changes, language
from app.web.fleet import cluster_labels
from app.web.forms import CSRF_FIELD, Model, check, document
from app.web.templating import environment

_YEAR_S = 365 * 86_400


def link(path: str, /, **query: object) -> str:
    given = {name: value for name, value in query.items() if value is not None}
    return f"{path}?{urlencode(given)}" if given else path


@dataclass
class Visit:
    """Anyone's request."""

    request: Request
    form: FormData = field(default_factory=FormData)

    @property
    def database(self) -> Database:
        database: Database = self.request.app.state.database
        return database

    @property
    def is_partial(self) -> bool:
        """Whether htmx sent it from a page that stays in view."""
        return "hx-request" in self.request.headers

    @property
    def language(self) -> str:
        return language.choose_language(self.request)

    def read(self, model: type[Model]) -> Model:
        return check(model, document(self.form))

    def changes(self, stored: BaseModel) -> dict[str, Any]:
        """Of a form that edits a record: only what this user changed."""
        return form_changes.changes(self.form, stored)

    def render(self, template: str, status: int = 200, /, **context: Any) -> Response:
        # A visitor gets a cookie before signing in, to which the sign-in form's CSRF token is tied.
        known = browser.read_cookie(self.request)
        secret = known or new_secret()
        chosen = self.language
        values = {"page": self, "csrf": csrf_token(secret), "link": link, **context}
        response = HTMLResponse(environment(chosen).get_template(template).render(values), status)
        if known is None and context.get("has_form"):
            browser.write_cookie(self.request, response, secret)
        if self.request.query_params.get("lang") == chosen:
            secure = browser.is_https(self.request)
            response.set_cookie(language.COOKIE, chosen, _YEAR_S, secure=secure, httponly=True, samesite="lax")
        return response

    def go(self, path: str, /, *, session: str | None = None, **query: object) -> Response:
        url = link(path, **query)
        response = Response(headers={"HX-Redirect": url}) if self.is_partial else RedirectResponse(url, 303)
        if session is not None:
            browser.write_cookie(self.request, response, session)
        return response

    def saved(self, path: str) -> Response:
        return self.go(path, saved=1)


@dataclass(kw_only=True)
class Page(Visit):
    """A signed-in user's request, with its one transaction."""

    db: Connection
    user: Caller
    settings: CitySettings

    @property
    def now(self) -> datetime:
        return self.local(clock.now())

    @cached_property
    def cluster_labels(self) -> dict[str, str]:
        return cluster_labels(self.db, self.language)

    def local(self, moment: datetime) -> datetime:
        return moment.astimezone(self.settings.calendar.zone)


async def _visit(request: Request) -> Visit:
    if not browser.changes_state(request):
        return Visit(request)
    form = await request.form(max_files=0)
    require_csrf(browser.read_cookie(request), str(form.get(CSRF_FIELD, "")))
    return Visit(request, form)


AnyVisit = Annotated[Visit, Depends(_visit)]


def admit(visit: Visit, db: Connection, right: Right) -> Page:
    secret = browser.read_cookie(visit.request)
    if secret is None or (user := session_caller(db, secret)) is None:
        raise UnauthorizedError("not_signed_in")
    user.require(right)
    return Page(visit.request, visit.form, db=db, user=user, settings=get_settings(db))


@dataclass(frozen=True)
class _Needs:
    right: Right

    def __call__(self, visit: AnyVisit, db: Db) -> Page:
        return admit(visit, db, self.right)


UserPage = Annotated[Page, Depends(_Needs("read_routes"))]
ReaderPage = Annotated[Page, Depends(_Needs("read"))]
PlannerPage = Annotated[Page, Depends(_Needs("plan"))]
RegistrarPage = Annotated[Page, Depends(_Needs("keep_register"))]
AnalystPage = Annotated[Page, Depends(_Needs("backtest"))]
AdminPage = Annotated[Page, Depends(_Needs("administer"))]
