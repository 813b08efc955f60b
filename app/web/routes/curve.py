"""The curve of cost against service, from which a planner sets the target."""

from uuid import UUID

from fastapi import APIRouter, Response

from app.backtests import results, store
from app.backtests.request import BacktestIn
from app.backtests.schemas import BacktestOut
from app.base.errors import NotFoundError
from app.base.status import OPEN
from app.register.settings import change_settings
from app.web.forms import check, document
from app.web.page import Page, ReaderPage, RegistrarPage

router = APIRouter()

_CHOICES = ("policies", "start", "days")


def _curve(page: Page, backtest_id: UUID) -> BacktestOut:
    backtest = results.get_backtest(page.db, backtest_id)
    if backtest.study != "curve":
        raise NotFoundError("no_such_curve", curve=backtest_id)
    return backtest


@router.get("/curve")
def show_latest_curve(page: ReaderPage) -> Response:
    latest = results.latest_curve(page.db)
    return page.render("analysis/curve.html", backtest=latest and _curve(page, latest))


@router.post("/backtests/curve")
def start_curve(page: ReaderPage) -> Response:
    """Other backtests are for analysts. A planner needs this one to choose a target."""
    if not page.user.may("plan"):
        page.user.require("backtest")
    chosen = {name: value for name, value in document(page.form).items() if name in _CHOICES}
    request = check(BacktestIn, chosen | {"study": "curve"})
    return page.go(f"/curve/{store.queue_backtest(page.db, request, page.user.name)}")


@router.get("/curve/{backtest_id}")
def show_curve(page: ReaderPage, backtest_id: UUID) -> Response:
    return page.render("analysis/curve.html", backtest=_curve(page, backtest_id))


@router.get("/curve/{backtest_id}/live")
def watch_curve(page: ReaderPage, backtest_id: UUID) -> Response:
    head = results.get_head(page.db, backtest_id)
    if head.status not in OPEN:
        return Response(status_code=204, headers={"HX-Refresh": "true"})
    return page.render("analysis/progress.html", backtest=head)


@router.post("/curve/{backtest_id}/target")
def set_target(page: RegistrarPage, backtest_id: UUID) -> Response:
    planning = {"policy": "lookahead", "target_service_level": page.form.get("target")}
    change_settings(page.db, {"planning": planning}, page.user.name)
    return page.saved(f"/curve/{backtest_id}")
