"""The one list of open defects and residents' reports."""

from datetime import timedelta
from typing import Annotated
from uuid import uuid4

from fastapi import APIRouter, Path, Response

from app.alerts.cases import watch_cases
from app.alerts.watch import jammed_stops
from app.base.errors import BrimError
from app.base.fields import Text
from app.observations import cases
from app.register.clusters import find_clusters
from app.residents.intake import take_reports
from app.residents.visits import planned_visits
from app.web.forms import document
from app.web.page import PlannerPage, ReaderPage
from app.web.routes.register import matching

router = APIRouter(prefix="/defects")

_CLOSED_SHOWN = timedelta(days=14)
_MAX_FOUND = 8


@router.get("")
def list_cases(page: ReaderPage) -> Response:
    found = cases.find_cases(page.db, page.now - _CLOSED_SHOWN)
    still_open = [case for case in found if case.closed_at is None]
    return page.render(
        "cases/list.html",
        defects=[case for case in still_open if case.is_defect],
        skips=jammed_stops(page.db),
        said_full=[case for case in still_open if not case.is_defect],
        closed=[case for case in found if case.closed_at],
        visits=planned_visits(page.db, still_open),
        names=page.cluster_labels,
    )


@router.get("/complaint")
def ask_for_complaint(page: PlannerPage, q: Text = "") -> Response:
    found = [cluster for cluster in matching(find_clusters(page.db), q) if cluster.is_active] if q else []
    # The form brings its own id, so that it counts once if it is sent twice.
    return page.render("cases/complaint.html", q=q, found=found[:_MAX_FOUND], total=len(found), id=f"phone-{uuid4()}")


@router.post("/complaint")
def enter_complaint(page: PlannerPage) -> Response:
    """It counts as any resident's report does."""
    report = document(page.form)
    if "cluster_id" not in report:
        raise BrimError("no_cluster_chosen")
    if rejected := take_reports(page.db, [report]).rejected:
        raise BrimError(rejected[0].reason)
    return page.saved("/defects")


@router.post("/{case_id}/close")
def close_case(page: PlannerPage, case_id: Annotated[int, Path(ge=0, lt=2**63)]) -> Response:
    cases.close_case(page.db, case_id, page.user.name)
    watch_cases(page.db)
    return page.saved("/defects")
