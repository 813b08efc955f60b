"""Depots and tips. A site is never deleted, since plans name it: it is taken out of service."""

from collections.abc import Sequence

from sqlalchemy import Connection, exists, select

from app.base.database.locks import lock
from app.base.errors import BrimError, ConflictError, NotFoundError
from app.core.city import MAIN_DEPOT
from app.register.clusters import Saved
from app.register.entries import save_entries, with_id, write_entry
from app.register.schemas import SiteChange, SiteIn, revised
from app.register.settings import change_settings, get_settings
from app.register.swapped import refuse_swapped
from app.register.tables import clusters, sites, vehicles


def find_sites(db: Connection) -> list[SiteIn]:
    """In or out of service: the main depot once it is set, the other depots, and then the tips."""
    others = [SiteIn(**row) for row in db.execute(select(sites).order_by(sites.c.kind, sites.c.id)).mappings()]
    depot = get_settings(db).depot
    return others if depot is None else [SiteIn(id=MAIN_DEPOT, kind="depot", **depot.model_dump()), *others]


def get_site(db: Connection, site_id: str) -> SiteIn:
    if site := with_id(find_sites(db), site_id):
        return site
    raise NotFoundError("no_such_site", site=site_id)


def add_site(db: Connection, site: SiteIn, actor: str) -> None:
    lock(db, "register")
    if with_id(find_sites(db), site.id):
        raise ConflictError("site_exists", site=site.id)
    refuse_swapped(db, site, get_settings(db))
    save_sites(db, [site], actor)


def change_site(db: Connection, site_id: str, change: SiteChange, actor: str) -> None:
    lock(db, "register")
    site = revised(get_site(db, site_id), change)
    if change.model_fields_set & {"latitude", "longitude"}:
        refuse_swapped(db, site, get_settings(db))
    save_sites(db, [site], actor)


def save_sites(db: Connection, given: Sequence[SiteIn], actor: str) -> Saved:
    """Adds the new sites and updates the known ones, which keep every field that was not set."""
    lock(db, "register")
    return save_entries(find_sites(db), given, lambda site, before: _write(db, site, before, actor))


def _write(db: Connection, site: SiteIn, before: SiteIn | None, actor: str) -> None:
    if site.id == MAIN_DEPOT:
        change_settings(db, {"depot": site.model_dump(include={"latitude", "longitude"})}, actor)
        return
    if db.scalar(select(exists().where(clusters.c.id == site.id))):
        raise BrimError("code_of_a_cluster", code=site.id)
    stationed = db.scalar(select(vehicles.c.id).where(vehicles.c.depot == site.id, vehicles.c.is_active).limit(1))
    if stationed and not (site.is_active and site.kind == "depot"):
        raise ConflictError("depot_has_vehicle", vehicle=stationed, site=site.id)
    write_entry(db, sites, site, before, "site.changed" if before else "site.added", actor)
