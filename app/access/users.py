"""Named users. One is never deleted, since plans and the audit trail name them: it is switched off."""

import unicodedata
from uuid import UUID, uuid4

from sqlalchemy import Connection, exists, select

from app.access.passwords import hash_password
from app.access.roles import RIGHTS
from app.access.schemas import UserChange, UserIn, UserOut
from app.access.tables import driver_links, sessions, users, welcome_links
from app.base import audit, clock
from app.base.database.locks import lock
from app.base.errors import ConflictError, NotFoundError


def fold(name: str) -> str:
    """Names that read the same are the same."""
    return unicodedata.normalize("NFKC", name).strip().casefold()


def has_users(db: Connection) -> bool:
    return bool(db.scalar(select(exists().select_from(users))))


def find_users(db: Connection) -> list[UserOut]:
    return [UserOut(**row) for row in db.execute(select(users).order_by(users.c.folded_name)).mappings()]


def find_user(db: Connection, name: str) -> UserOut | None:
    return next((user for user in find_users(db) if fold(user.name) == fold(name)), None)


def get_user(db: Connection, user_id: UUID) -> UserOut:
    if (row := db.execute(select(users).where(users.c.id == user_id)).mappings().first()) is None:
        raise NotFoundError("no_such_user", user=user_id)
    return UserOut(**row)


def create_user(db: Connection, request: UserIn, actor: str) -> UserOut:
    password_hash = hash_password(request.password)
    lock(db, "users")
    if find_user(db, request.name):
        raise ConflictError("user_exists", name=request.name)
    user = UserOut(id=uuid4(), name=request.name, role=request.role, is_active=True, created_at=clock.now())
    db.execute(users.insert().values(**user.model_dump(), folded_name=fold(user.name), password_hash=password_hash))
    audit.record(db, actor, "user.created", user.name, role=user.role)
    return user


def change_user(db: Connection, user_id: UUID, change: UserChange, actor: str) -> UserOut:
    secret = {"password_hash": hash_password(change.password)} if change.password else {}
    lock(db, "users")
    before, everyone = get_user(db, user_id), {user.id: user for user in find_users(db)}
    after = everyone[user_id] = before.model_copy(update=change.model_dump(exclude_none=True, exclude={"password"}))
    if _administers(before) and not any(map(_administers, everyone.values())):
        raise ConflictError("last_admin")
    db.execute(users.update().where(users.c.id == user_id).values(role=after.role, is_active=after.is_active, **secret))
    if secret or not after.is_active:
        for table in (sessions, welcome_links):
            db.execute(table.delete().where(table.c.user_id == user_id))
    if _loses_links(before, after, has_new_password=bool(secret)):
        db.execute(driver_links.delete().where(driver_links.c.user_id == user_id))
    changes = audit.differences(before.model_dump(), after.model_dump())
    audit.record(db, actor, "user.changed", after.name, **changes, has_new_password=bool(secret))
    return after


def _loses_links(before: UserOut, after: UserOut, *, has_new_password: bool) -> bool:
    """A driver's link is that driver's own open page. A planner's are on printed sheets, and outlast a password."""
    rights = RIGHTS[after.role]
    if not after.is_active or "report" not in rights:
        return True
    return "plan" not in rights and (has_new_password or after.role != before.role)


def _administers(user: UserOut) -> bool:
    return user.role == "admin" and user.is_active
