"""A route names the right that it needs by the type of its ``caller`` parameter."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer

from app.access.browser import CSRF_HEADER, changes_state, read_cookie
from app.access.links import link_caller
from app.access.roles import Caller, Right
from app.access.sessions import require_csrf, session_caller
from app.access.tokens import token_caller
from app.base.errors import UnauthorizedError
from app.base.http.dependencies import Db, TheDatabase

_bearer = HTTPBearer(auto_error=False, description="A token from `brim token create`.")
_Credentials = Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]


def authenticate(request: Request, db: Db, credentials: _Credentials) -> Caller:
    """By a token or a driver's link, or else by the session of the page that makes the request."""
    if credentials is None:
        if (secret := read_cookie(request)) and (user := session_caller(db, secret)):
            if changes_state(request):
                require_csrf(secret, request.headers.get(CSRF_HEADER, ""))
            return user
        raise UnauthorizedError("token_missing")
    if caller := token_caller(db, credentials.credentials) or link_caller(db, credentials.credentials):
        return caller
    raise UnauthorizedError("token_unknown")


@dataclass(frozen=True)
class Needs:
    right: Right

    async def __call__(self, caller: Annotated[Caller, Depends(authenticate)]) -> Caller:
        caller.require(self.right)
        return caller


def _waiting_reader(request: Request, database: TheDatabase, credentials: _Credentials) -> Caller:
    """For a route that may wait long, and so must not keep the request's connection."""
    with database.transaction() as db:
        caller = authenticate(request, db, credentials)
    caller.require("read")
    return caller


Anyone = Annotated[Caller, Depends(authenticate)]
Feeder = Annotated[Caller, Depends(Needs("feed"))]
Relayer = Annotated[Caller, Depends(Needs("relay"))]
Reporter = Annotated[Caller, Depends(Needs("report"))]
RouteReader = Annotated[Caller, Depends(Needs("read_routes"))]
Reader = Annotated[Caller, Depends(Needs("read"))]
WaitingReader = Annotated[Caller, Depends(_waiting_reader)]
Planner = Annotated[Caller, Depends(Needs("plan"))]
Registrar = Annotated[Caller, Depends(Needs("keep_register"))]
Analyst = Annotated[Caller, Depends(Needs("backtest"))]
Admin = Annotated[Caller, Depends(Needs("administer"))]
