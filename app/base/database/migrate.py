"""Bringing a database to this program's version. Alembic is slow to load, so only an upgrade loads it."""

from functools import cache
from pathlib import Path

from sqlalchemy import Connection, text

from app.base.database.locks import lock
from app.base.errors import BrimError

_PACKAGE = Path(__file__).resolve().parents[2]
_SCRIPTS = next(folder for folder in (_PACKAGE / "migrations", _PACKAGE.parent / "migrations") if folder.is_dir())


@cache
def revisions() -> list[str]:
    """Every revision that this program knows, the oldest first. A migration's file name starts with its revision."""
    return sorted(path.name.partition("_")[0] for path in _SCRIPTS.glob("versions/[0-9]*.py"))


def current_revision(db: Connection) -> str | None:
    # Not to_regclass, whose cache may miss a table that another process made while this one waited for the lock.
    is_there = "SELECT count(*) FROM pg_class WHERE relname = 'alembic_version' AND pg_table_is_visible(oid)"
    revision: str | None = None
    if db.scalar(text(is_there)):
        revision = db.scalar(text("SELECT version_num FROM alembic_version"))
    return revision


def check_known(revision: str | None, subject: str = "the database") -> None:
    if revision is not None and revision not in revisions():
        raise BrimError("written_by_newer_brim", subject=subject, revision=revision, known=revisions()[-1])


def migrate(db: Connection, target: str | None = None) -> None:
    """Upgrades within the caller's transaction, one process at a time."""
    target = target or revisions()[-1]
    if current_revision(db) == target:
        return
    from alembic import command
    from alembic.config import Config

    lock(db, "migrations")
    check_known(current_revision(db))
    config = Config(attributes={"connection": db})
    config.set_main_option("script_location", str(_SCRIPTS).replace("%", "%%"))
    command.upgrade(config, target)
