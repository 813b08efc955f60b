from uuid import UUID

from fastapi import APIRouter, Depends, Request

from app.access import links, tokens, users
from app.access.browser import site_url
from app.access.guards import Admin, Anyone, Needs, Planner, RouteReader
from app.access.roles import RouteScope
from app.access.schemas import (
    DriverLink,
    DriverLinkIn,
    Me,
    NewToken,
    TokenIn,
    TokenList,
    UserChange,
    UserIn,
    UserList,
    UserOut,
)
from app.base import clock
from app.base.fields import Code
from app.base.http.dependencies import Db
from app.register.dependencies import PathDay
from app.register.settings import get_settings

router = APIRouter(tags=["access"])


@router.get("/tokens")
def list_tokens(db: Db, caller: Admin) -> TokenList:
    """Every token, without its secret."""
    return TokenList(items=tokens.find_tokens(db))


@router.post("/tokens", status_code=201)
def create_token(db: Db, caller: Admin, body: TokenIn) -> NewToken:
    """Makes a token with a role."""
    return tokens.create_token(db, body, caller.name)


@router.delete("/tokens/{token_id}", status_code=204)
def revoke_token(db: Db, caller: Admin, token_id: UUID) -> None:
    """The token stops working at once."""
    tokens.revoke_token(db, token_id, caller.name)


@router.get("/users")
def list_users(db: Db, caller: Admin) -> UserList:
    """Everyone who can, or could, sign in to the pages."""
    return UserList(items=users.find_users(db))


@router.post("/users", status_code=201)
def create_user(db: Db, caller: Admin, body: UserIn) -> UserOut:
    """Makes a user with a role and a password."""
    return users.create_user(db, body, caller.name)


@router.patch("/users/{user_id}")
def change_user(db: Db, caller: Admin, user_id: UUID, body: UserChange) -> UserOut:
    """Sets a role or a password, or switches a user off. 409 if that would leave no admin."""
    return users.change_user(db, user_id, body, caller.name)


@router.get("/me")
def get_me(db: Db, caller: Anyone) -> Me:
    """Whom this token, link or session stands for."""
    settings = get_settings(db)
    now = clock.now().astimezone(settings.calendar.zone)
    return Me(**vars(caller), timezone=settings.timezone, planner_phone=settings.planner_phone, now=now)


@router.post("/shifts/{date}/links", status_code=201, dependencies=[Depends(Needs("report"))])
def create_driver_link(request: Request, db: Db, caller: RouteReader, day: PathDay, body: DriverLinkIn) -> DriverLink:
    """A link to the driver's page, limited to one route and day. For planners; a driver may ask for today's."""
    return links.create_link(db, RouteScope(day, body.vehicle_id), site_url(request), caller)


@router.delete("/shifts/{date}/links/{vehicle_id:path}", status_code=204)
def revoke_driver_links(db: Db, caller: Planner, day: PathDay, vehicle_id: Code) -> None:
    """Every link to this route stops working at once, as after a lost sheet."""
    links.revoke_links(db, RouteScope(day, vehicle_id), caller.name)
