"""Options saved under a name, for the next export of the same system."""

import re

from sqlalchemy import ColumnElement, Connection, select
from sqlalchemy.dialects.postgresql import insert

from app.base import audit
from app.base.errors import BrimError, NotFoundError
from app.imports.schemas import ImportOptions, Kind, SavedMapping
from app.imports.tables import import_mappings


def check_name(name: str) -> None:
    if not re.fullmatch(r"\w[\w .-]{0,59}", name):
        raise BrimError("bad_mapping_name")


def _is(kind: Kind, name: str) -> ColumnElement[bool]:
    check_name(name)
    return (import_mappings.c.kind == kind) & (import_mappings.c.name == name)


def find_mappings(db: Connection) -> list[SavedMapping]:
    query = select(import_mappings).order_by(import_mappings.c.kind, import_mappings.c.name)
    return [SavedMapping(**row) for row in db.execute(query).mappings()]


def get_mapping(db: Connection, kind: Kind, name: str) -> ImportOptions:
    if (options := db.scalar(select(import_mappings.c.options).where(_is(kind, name)))) is None:
        raise NotFoundError("no_such_mapping", name=name, kind=kind)
    return ImportOptions.model_validate(options)


def store_mapping(db: Connection, kind: Kind, name: str, options: ImportOptions, actor: str) -> None:
    check_name(name)
    row = {"kind": kind, "name": name, "options": options.model_dump(mode="json", exclude_defaults=True)}
    db.execute(insert(import_mappings).values(row).on_conflict_do_update(index_elements=["kind", "name"], set_=row))
    audit.record(db, actor, "mapping.saved", name, kind=kind, options=row["options"])


def delete_mapping(db: Connection, kind: Kind, name: str, actor: str) -> None:
    get_mapping(db, kind, name)
    db.execute(import_mappings.delete().where(_is(kind, name)))
    audit.record(db, actor, "mapping.deleted", name, kind=kind)
