"""A driver's link: a token for one route on one day. It ends with the account that made it."""

from datetime import time, timedelta

from sqlalchemy import Connection, select

from app.access.roles import Caller, RouteScope
from app.access.schemas import DriverLink
from app.access.tables import driver_links, tokens, users
from app.access.tokens import digest, new_secret
from app.base import audit, clock
from app.register.settings import get_settings, today
from app.register.vehicles import get_vehicle
from app.wording.message import Message

_LATE_REPORTS = timedelta(days=4)
"""A phone that lost its signal on Friday can still hand in Friday's reports on Monday."""


def create_link(db: Connection, route: RouteScope, site_url: str, caller: Caller) -> DriverLink:
    """A planner may make one for any day, and a driver with an account for today."""
    is_driver_today = caller.role == "driver" and caller.scope is None and route.day == today(db)
    if not is_driver_today:
        caller.require("plan")
    get_vehicle(db, route.vehicle_id)
    calendar, secret = get_settings(db).calendar, new_secret()
    expires_at = calendar.local(calendar.moment(route.day + _LATE_REPORTS, time()))
    fields = {"date": route.day, "vehicle_id": route.vehicle_id, "expires_at": expires_at}
    maker = {"user_id": caller.user_id, "token_id": caller.token_id}
    db.execute(driver_links.delete().where(driver_links.c.expires_at < clock.now()))
    db.execute(driver_links.insert().values(digest=digest(secret), **fields, **maker))
    audit.record(db, caller.name, "link.created", route.vehicle_id, date=route.day)
    # A browser does not send what follows the #, so the secret stays out of every proxy's log.
    return DriverLink.model_validate({**fields, "token": secret, "url": f"{site_url}/drive#{secret}"})


def revoke_links(db: Connection, route: RouteScope, actor: str) -> None:
    db.execute(
        driver_links.delete().where(driver_links.c.date == route.day, driver_links.c.vehicle_id == route.vehicle_id)
    )
    audit.record(db, actor, "links.revoked", route.vehicle_id, date=route.day)


def link_caller(db: Connection, secret: str) -> Caller | None:
    query = select(driver_links).where(driver_links.c.digest == digest(secret), driver_links.c.expires_at > clock.now())
    has_maker = users.c.is_active.is_not(False) & tokens.c.revoked_at.is_(None)
    row = db.execute(
        query.outerjoin(users).outerjoin(tokens, tokens.c.id == driver_links.c.token_id).where(has_maker)
    ).first()
    return (
        Caller(Message("driver_of_vehicle", vehicle=row.vehicle_id), "driver", RouteScope(row.date, row.vehicle_id))
        if row
        else None
    )
