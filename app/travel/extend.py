"""Keeping the stored matrix in step with the register and the router."""

from collections.abc import Callable
from dataclasses import dataclass

import structlog
from sqlalchemy import Connection, func, select

from app.base import clock
from app.base.database.connect import Database
from app.base.database.locks import lock
from app.base.deadline import Deadline
from app.base.errors import ConflictError
from app.core.points import Point
from app.register.clusters import find_clusters
from app.register.schemas import ClusterIn, SiteIn
from app.register.settings import get_settings
from app.register.sites import find_sites
from app.travel.matrix import load_matrix, save_matrix
from app.travel.places import DEPOT, Coverage, change_state, get_state, load_coverage
from app.travel.programs import RouterError
from app.travel.router import Router, find_router
from app.travel.tables import road_lines, road_places
from app.wording.message import Message

_log = structlog.get_logger(__name__)


@dataclass(frozen=True)
class Update:
    num_fetched: int = 0
    error: str | None = None
    """Why some places are still to be fetched."""


def register_places(db: Connection) -> tuple[dict[str, Point], dict[str, Point]]:
    """The sites and clusters in service, the depot first, and the others. Nothing until there is a depot."""
    if get_settings(db).depot is None:
        return {}, {}
    main, *sites = find_sites(db)
    active, retired = {DEPOT: (main.latitude, main.longitude)}, dict[str, Point]()
    others: list[SiteIn | ClusterIn] = [*sites, *find_clusters(db)]
    for place in others:
        (active if place.is_active else retired)[place.id] = place.latitude, place.longitude
    return active, retired


def site_points(db: Connection) -> set[Point]:
    return {(site.latitude, site.longitude) for site in find_sites(db)}


def _find_work(db: Connection, edition: str, everything: bool) -> tuple[dict[str, Point], Coverage, set[str]]:
    """A cluster that is out of service is not added, but keeps its place: past mornings can be planned again."""
    places, retired = register_places(db)
    coverage = load_coverage(db, places | retired)
    places |= {place: point for place, point in retired.items() if coverage.knows(place)}
    outdated = {place for place, survey in coverage.surveys.items() if survey.edition != edition}
    due = {place for place in places if everything or place in outdated or not coverage.knows(place)}
    return places, coverage, due if len(places) > 1 else set()


def update_matrix(
    db: Connection,
    router: Router,
    deadline: Deadline,
    *,
    everything: bool = False,
    progress: Callable[[int, int], object] = lambda done, total: None,
) -> Update:
    """Fetches the places that are new, have moved, or were fetched from another network.

    What a scenario brought is kept, unless ``everything`` is asked for. If the router fails or time runs out, the
    places that are complete are stored, and the next update goes on from there. ``progress`` gets done and total.
    """
    lock(db, "travel")
    state = get_state(db)
    edition = router.edition(state.kerb_side)
    if everything:  # The map behind a server's address may have changed.
        db.execute(road_places.update().values(edition=""))
        db.execute(road_lines.delete())
    places, coverage, due = _find_work(db, edition, everything)
    if not due:
        if state.error:
            change_state(db, error=None, error_message=None)
        return Update()

    from app.travel.tiles import GrowingMatrix  # It brings the HTTP client, which is slow to load.

    growing, error = GrowingMatrix(places, coverage, load_matrix(db), due), None
    try:
        with router.open(deadline, state.kerb_side, site_points(db)) as osrm:
            while growing.num_due:
                growing.grow(osrm, edition)
                progress(len(due) - growing.num_due, len(due))
    except RouterError as failure:
        error = failure.message
    except TimeoutError:
        error = Message("roads_timed_out", count=growing.num_due)

    if num_fetched := len(due) - growing.num_due:
        surveys = growing.surveys()
        lost = sum(survey.is_off_map and survey.place_id in coverage.imported for survey in surveys)
        if 2 * lost > len(surveys):
            raise ConflictError("mostly_off_map", router=router.name)
        save_matrix(db, growing.matrix(), surveys)
        change_state(db, updated_at=clock.now())
    change_state(db, error=error, error_message=error)
    return Update(num_fetched, error)


def extend_matrix(database: Database, seconds: float = 300) -> None:
    """Updates the matrix as far as the time allows, if there is a router. Never raises: a plan can do without."""
    deadline = Deadline.after(seconds)
    try:
        if (router := find_router(database.config)) is None:
            return
        with database.transaction() as db:
            db.execute(select(func.set_config("lock_timeout", str(int(1000 * seconds) + 1), True)))
            update = update_matrix(db, router, deadline)
        if update.error:
            _log.warning("travel matrix incomplete", cause=update.error)
    except Exception as error:
        _log.warning("travel matrix not updated", cause=str(error).partition("\n")[0] or type(error).__name__)
