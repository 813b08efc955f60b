"""Being signed in. The cookie holds a random secret, of which the database has only the hash."""

import hmac
from datetime import timedelta
from uuid import UUID

from sqlalchemy import Connection, select

from app.access.attempts import check_password
from app.access.roles import Caller
from app.access.schemas import PasswordChange, UserChange
from app.access.tables import sessions, users
from app.access.tokens import digest, new_secret
from app.access.users import change_user
from app.base import clock
from app.base.database.connect import Database
from app.base.errors import BrimError, ForbiddenError

LIFETIME = timedelta(days=14)


def open_session(db: Connection, user_id: UUID) -> str:
    secret = new_secret()
    db.execute(sessions.delete().where(sessions.c.expires_at < clock.now()))
    db.execute(sessions.insert().values(digest=digest(secret), user_id=user_id, expires_at=clock.now() + LIFETIME))
    return secret


def close_session(db: Connection, secret: str) -> None:
    db.execute(sessions.delete().where(sessions.c.digest == digest(secret)))


def session_caller(db: Connection, secret: str) -> Caller | None:
    query = select(*users.c["id", "name", "role"]).join(sessions).where(sessions.c.digest == digest(secret))
    row = db.execute(query.where(sessions.c.expires_at > clock.now(), users.c.is_active)).first()
    return Caller(row.name, row.role, user_id=row.id) if row else None


def sign_in(database: Database, name: str, password: str, address: str) -> str:
    if (user_id := check_password(database, name, password, address)) is None:
        raise BrimError("wrong_credentials")
    with database.transaction() as db:
        return open_session(db, user_id)


def change_own_password(database: Database, name: str, change: PasswordChange, address: str) -> str:
    """Ends all the user's sessions, and gives a new one."""
    if (user_id := check_password(database, name, change.current, address)) is None:
        raise BrimError("wrong_password", field="current")
    with database.transaction() as db:
        change_user(db, user_id, UserChange(password=change.password), name)
        return open_session(db, user_id)


def csrf_token(secret: str) -> str:
    """Only a page that Brim served to this cookie's holder can know it."""
    return hmac.new(secret.encode(errors="replace"), b"csrf", "sha256").hexdigest()


def require_csrf(secret: str | None, given: str) -> None:
    if not secret or not hmac.compare_digest(digest(csrf_token(secret)), digest(given)):
        raise ForbiddenError("page_out_of_date")
