"""Bearer tokens. They are long and random, so a fast hash protects them as well as a slow one."""

import hashlib
import secrets
from uuid import UUID, uuid4

from sqlalchemy import Connection, bindparam, func, select

from app.access.roles import Caller
from app.access.schemas import NewToken, TokenIn, TokenOut
from app.access.tables import tokens
from app.base import audit, clock
from app.base.errors import NotFoundError

_LOOK_UP = select(*tokens.c["id", "name", "role"]).where(
    tokens.c.digest == bindparam("digest"), tokens.c.revoked_at.is_(None)
)


def new_secret() -> str:
    return f"brim_{secrets.token_urlsafe(32)}"


def digest(secret: str) -> bytes:
    return hashlib.sha256(secret.encode(errors="replace")).digest()


def create_token(db: Connection, request: TokenIn, actor: str) -> NewToken:
    token_id, secret = uuid4(), new_secret()
    name = request.name or f"{request.role} token {token_id.hex[:6]}"
    token = TokenOut(id=token_id, name=name, role=request.role, created_at=clock.now(), revoked_at=None)
    db.execute(tokens.insert().values(**token.model_dump(), digest=digest(secret)))
    audit.record(db, actor, "token.created", token_id, name=name, role=request.role)
    return NewToken(**token.model_dump(), token=secret)


def find_tokens(db: Connection) -> list[TokenOut]:
    return [TokenOut(**row) for row in db.execute(select(tokens).order_by(tokens.c.created_at)).mappings()]


def revoke_token(db: Connection, token_id: UUID, actor: str) -> None:
    revoke = tokens.update().where(tokens.c.id == token_id)
    if not db.execute(revoke.values(revoked_at=func.coalesce(tokens.c.revoked_at, clock.now()))).rowcount:
        raise NotFoundError("no_such_token", token=token_id)
    audit.record(db, actor, "token.revoked", token_id)


def token_caller(db: Connection, secret: str) -> Caller | None:
    row = db.execute(_LOOK_UP, {"digest": digest(secret)}).first()
    return Caller(row.name, row.role, token_id=row.id) if row else None
