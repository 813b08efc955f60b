"""Checking a password, with a limit on failures that all processes share through the database."""

from datetime import timedelta
from uuid import UUID

from sqlalchemy import Connection, func, select

from app.access.passwords import is_password
from app.access.tables import password_attempts as attempts
from app.access.tables import users
from app.access.tokens import digest
from app.access.users import find_user, fold
from app.base import clock
from app.base.database.connect import Database
from app.base.database.locks import lock
from app.base.errors import BrimError

WINDOW_MINUTES = 15
# The tight limit is for one name from one address, so that a stranger's five guesses do not lock a planner out.
MAX_FOR_BOTH, MAX_FOR_NAME, MAX_FOR_ADDRESS = 5, 25, 100


class TooManyAttemptsError(BrimError):
    status = 429


def _count_attempt(db: Connection, name_digest: bytes, address: str) -> None:
    lock(db, "password_attempts")
    db.execute(attempts.delete().where(attempts.c.at < clock.now() - timedelta(minutes=WINDOW_MINUTES)))
    same_name, same_address = attempts.c.name_digest == name_digest, attempts.c.address == address
    count = func.count().filter
    counts = select(count(same_name & same_address), count(same_name), count(same_address)).select_from(attempts)
    for_both, for_name, for_address = db.execute(counts).one()
    if for_both >= MAX_FOR_BOTH or for_name >= MAX_FOR_NAME or for_address >= MAX_FOR_ADDRESS:
        raise TooManyAttemptsError("too_many_attempts", minutes=WINDOW_MINUTES)
    db.execute(attempts.insert().values(name_digest=name_digest, address=address, at=clock.now()))


def check_password(database: Database, name: str, password: str, address: str) -> UUID | None:
    """The active user with this name and password.

    An attempt is committed as failed before it is checked, so neither a rollback nor a race gives a free guess.
    """
    name_digest = digest(fold(name))  # People type their password into the wrong field.
    with database.transaction() as db:
        _count_attempt(db, name_digest, address)
        user = find_user(db, name)
        password_hash = db.scalar(select(users.c.password_hash).where(users.c.id == user.id)) if user else None
    if not is_password(password, password_hash) or user is None or not user.is_active:
        return None
    with database.transaction() as db:
        db.execute(attempts.delete().where(attempts.c.name_digest == name_digest, attempts.c.address == address))
    return user.id
