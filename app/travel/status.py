"""Where travel comes from, and what is wrong with it."""

from sqlalchemy import Connection

from app.base.config import Config
from app.base.database.connect import Database
from app.base.deadline import Deadline
from app.base.documents import NoticeOut
from app.register.settings import get_settings
from app.register.sites import find_sites
from app.travel.extend import register_places
from app.travel.notices import place_notices
from app.travel.places import DEPOT, get_state, load_coverage
from app.travel.programs import RouterError
from app.travel.router import find_router
from app.travel.schemas import RoadsStatus
from app.wording.message import Message

_PROBE_S = 5


def describe_roads(db: Connection, config: Config) -> RoadsStatus:
    """From what is stored. The router is not contacted."""
    router, state, places = find_router(config), get_state(db), register_places(db)[0]
    coverage, zone = load_coverage(db, places), get_settings(db).calendar.zone
    has_imported, has_roads = bool(coverage.imported), len(coverage.rows) > len(coverage.imported)
    source = router.name if router else "a router that is no longer set"
    if coverage.rows:
        sources = " and ".join(["a scenario"] * has_imported + [source] * has_roads)
        summary = f"Travel: {len(coverage.rows)} of {len(places)} places are in the matrix, from {sources}."
    elif router and len(places) < 2:
        summary = f"Travel will come from {source}, once there are a depot and clusters."
    elif router:
        summary = f"Travel is estimated from straight lines: no place has come from {source} yet."
    else:
        summary = "Travel is estimated from straight lines. For roads, run brim roads build or set BRIM_OSRM_URL."
    site_ids = {site.id for site in find_sites(db)[1:]}
    network = router.network if router else None
    return RoadsStatus(
        summary=summary,
        problem=state.error if router else None,
        router="none" if router is None else "own" if network else "url",
        network=network.model_copy(update={"built_at": network.built_at.astimezone(zone)}) if network else None,
        kerb_side=state.kerb_side,
        matrix=("mixed" if has_roads else "imported") if has_imported else "roads" if has_roads else "none",
        num_places=len(places),
        num_estimated=len(places) - len(coverage.rows),
        updated_at=state.updated_at.astimezone(zone) if state.updated_at else None,
        notices=[NoticeOut(**vars(notice)) for notice in place_notices(coverage, site_ids)],
    )


def roads_status(database: Database) -> RoadsStatus:
    """Also puts a question to the router, so that ``problem`` is about the present."""
    with database.transaction() as db:
        status, depot = describe_roads(db, database.config), register_places(db)[0].get(DEPOT, (0.0, 0.0))
    if router := find_router(database.config):
        try:
            with router.open(Deadline.after(_PROBE_S)) as osrm:
                osrm.table([depot], [depot], depot)
            status.problem = None
        except RouterError as error:
            status.problem = error.message
        except TimeoutError:
            status.problem = Message("router_silent", router=router.name, seconds=_PROBE_S)
    return status
