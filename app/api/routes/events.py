from fastapi import APIRouter

from app.access.guards import Feeder, Reporter
from app.access.roles import Caller
from app.alerts.watch import watch_stops
from app.base.http.dependencies import Db
from app.events import schemas
from app.events.schemas import Receipt
from app.ingestion.batches import Sender, ingest
from app.ingestion.kinds import KINDS
from app.ingestion.sources import source_of
from app.plans.scope import report_guard

router = APIRouter(tags=["events"])


def _sender(db: Db, caller: Caller, replace: bool = False) -> Sender:
    if replace and not caller.may("feed"):
        caller.require("plan")
    return Sender(report_guard(db, caller), source_of(db, caller), caller.name if replace else None)


@router.post("/deposits")
def post_deposits(db: Db, caller: Feeder, body: schemas.Deposits) -> Receipt:
    """Openings of a drum, in any order. A bad event is refused by its index while the rest are taken."""
    return ingest(db, KINDS["deposits"], body.events, _sender(db, caller, body.replace))


@router.post("/readings")
def post_readings(db: Db, caller: Feeder, body: schemas.Readings) -> Receipt:
    """Fill levels from sensors."""
    return ingest(db, KINDS["readings"], body.events, _sender(db, caller, body.replace))


@router.post("/services")
def post_services(db: Db, caller: Reporter, body: schemas.Services) -> Receipt:
    """Clusters that were emptied. A planned stop is not a service until it is reported here."""
    receipt = ingest(db, KINDS["services"], body.events, _sender(db, caller, body.replace))
    watch_stops(db)
    return receipt


@router.post("/skips")
def post_skips(db: Db, caller: Reporter, body: schemas.Skips) -> Receipt:
    """Clusters that a driver could not empty. Their counts stand, and the planner gets an alert."""
    receipt = ingest(db, KINDS["skips"], body.events, _sender(db, caller, body.replace))
    watch_stops(db)
    return receipt


@router.post("/retractions")
def post_retractions(db: Db, caller: Reporter, body: schemas.Retractions) -> Receipt:
    """Undoes services or skips that were reported by mistake."""
    receipt = ingest(db, KINDS["retractions"], body.events, _sender(db, caller))
    watch_stops(db)
    return receipt
