"""Links for whoever can read the server's terminal: to create the first admin, or to enter the demo."""

from datetime import timedelta
from uuid import UUID

from sqlalchemy import Connection, select

from app.access.schemas import UserIn
from app.access.sessions import open_session
from app.access.tables import welcome_links
from app.access.tokens import digest, new_secret
from app.access.users import create_user, find_user, has_users
from app.base import clock
from app.base.database.locks import lock
from app.base.errors import NotFoundError

_LIFETIME = timedelta(days=7)
_DEMO_USER = "demo"


def _new_path(db: Connection, user_id: UUID | None) -> str:
    secret = new_secret()
    db.execute(welcome_links.delete().where(welcome_links.c.expires_at < clock.now()))
    db.execute(
        welcome_links.insert().values(digest=digest(secret), user_id=user_id, expires_at=clock.now() + _LIFETIME)
    )
    return f"/welcome/{secret}"


def first_visit_path(db: Connection) -> str:
    return "/" if has_users(db) else _new_path(db, None)


def demo_sign_in_path(db: Connection) -> str:
    """It works more than once, so that the demo can be opened in a second browser."""
    lock(db, "users")
    user = find_user(db, _DEMO_USER) or create_user(
        db, UserIn(name=_DEMO_USER, role="admin", password=new_secret()), _DEMO_USER
    )
    return _new_path(db, user.id)


def welcomed_user(db: Connection, secret: str) -> UUID | None:
    """Whom a link signs in; None if it is to create the first admin."""
    query = select(welcome_links).where(welcome_links.c.digest == digest(secret))
    link = db.execute(query.where(welcome_links.c.expires_at > clock.now())).first()
    if link is None or (link.user_id is None and has_users(db)):
        raise NotFoundError("link_expired")
    user_id: UUID | None = link.user_id
    return user_id


def create_first_admin(db: Connection, secret: str, admin: UserIn) -> str:
    """Gives the new admin's session."""
    lock(db, "users")
    if welcomed_user(db, secret) is not None:
        raise NotFoundError("link_expired")
    return open_session(db, create_user(db, admin.model_copy(update={"role": "admin"}), admin.name).id)
