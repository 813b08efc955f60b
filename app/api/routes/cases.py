from datetime import timedelta
from typing import Annotated

from fastapi import APIRouter, Path, Query

from app.access.guards import Planner, Reader, Relayer, Reporter
from app.alerts.cases import watch_cases
from app.base import clock
from app.base.http.dependencies import Db
from app.ingestion.batches import Sender
from app.observations import cases
from app.observations.schemas import Case, CaseList, CaseReceipt, Defects, ResidentReports
from app.plans.scope import report_guard
from app.residents.intake import take_defects, take_reports

router = APIRouter(tags=["residents and defects"])

CaseId = Annotated[int, Path(ge=0, lt=2**63)]


@router.post("/resident-reports")
def post_resident_reports(db: Db, caller: Relayer, body: ResidentReports) -> CaseReceipt:
    """Residents' reports of a full or faulty container. Open311 GeoReport v2, at /open311/v2, takes the same."""
    return take_reports(db, body.events)


@router.post("/defects")
def post_defects(db: Db, caller: Reporter, body: Defects) -> CaseReceipt:
    """Damage, dumped waste or a jammed drum that a crew found. It says nothing of whether the cluster was emptied."""
    return take_defects(db, body.events, Sender(report_guard(db, caller)))


@router.get("/cases")
def list_cases(
    db: Db,
    caller: Reader,
    closed_days: Annotated[int, Query(ge=0, le=3650, description="Also those closed in so many days.")] = 0,
) -> CaseList:
    """The open defects and residents' reports, with repeats merged. The newest first."""
    return CaseList(items=cases.find_cases(db, clock.now() - timedelta(closed_days) if closed_days else None))


@router.get("/cases/{case_id}")
def get_case(db: Db, caller: Reader, case_id: CaseId) -> Case:
    """One case, open or closed."""
    return cases.get_case(db, case_id)


@router.post("/cases/{case_id}/close")
def close_case(db: Db, caller: Planner, case_id: CaseId) -> Case:
    """A defect was dealt with, or a report of full is wrong and must no longer count."""
    closed = cases.close_case(db, case_id, caller.name)
    watch_cases(db)
    return closed
