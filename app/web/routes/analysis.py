"""Real performance, and backtests."""

from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query, Response

from app.analysis.hours import compare_hours
from app.analysis.performance import find_shortages, weekly_performance
from app.analysis.schemas import WorkingTimes
from app.analysis.times import report_times
from app.backtests import results, store
from app.backtests.comparison import compare_backtests
from app.backtests.design import PRACTICE
from app.backtests.request import BacktestIn
from app.backtests.scenarios import find_scenario, offered_scenarios
from app.base.fields import Code, Text
from app.base.status import OPEN
from app.events.span import evidence_span
from app.register.city import load_city, missing_parts
from app.register.overview import cluster_fractions
from app.register.settings import change_settings, is_demo
from app.register.vehicles import find_vehicles
from app.web.maps import base_map
from app.web.page import AnalystPage, ReaderPage, RegistrarPage

router = APIRouter()

_BACKTESTS_SHOWN = 50
_BACKTESTS_OFFERED = 100


@router.get("/performance")
def show_performance(
    page: ReaderPage, weeks: Annotated[int, Query(ge=1, le=260)] = 12, fraction: Code | None = None
) -> Response:
    found = weekly_performance(page.db, weeks, fraction)
    first = next((k for k, week in enumerate(found) if week.services or week.planned_km), len(found))
    return page.render(
        "analysis/performance.html",
        weeks=found[first:],
        span=weeks,
        fraction=fraction,
        fractions=cluster_fractions(page.db),
        is_demo=is_demo(page.db),
    )


@router.get("/performance/times")
def show_times(page: ReaderPage) -> Response:
    return page.render("analysis/times.html", times=report_times(page.db), days=compare_hours(page.db))


@router.post("/performance/times")
def use_times(page: RegistrarPage) -> Response:
    """The values that the page showed, although more reports may have come in since."""
    change_settings(page.db, {"shift": page.read(WorkingTimes).model_dump()}, page.user.name)
    return page.saved("/performance")


@router.get("/performance/shortages")
def show_shortages(page: ReaderPage, fraction: Code | None = None) -> Response:
    found = [] if missing_parts(page.db) else find_shortages(page.db, fraction)
    return page.render("analysis/shortages.html", shortages=found)


@router.get("/backtests")
def list_backtests(page: ReaderPage, start: Annotated[int, Query(ge=0, le=1_000_000)] = 0) -> Response:
    found = results.find_backtests(page.db, _BACKTESTS_SHOWN, start)
    return page.render("analysis/backtests.html", backtests=found, start=start, size=_BACKTESTS_SHOWN)


@router.get("/backtests/new")
def new_backtest(page: AnalystPage) -> Response:
    return page.render(
        "analysis/new.html",
        span=None if missing_parts(page.db) else evidence_span(page.db, load_city(page.db)),
        scenarios=list(offered_scenarios(page.database.config)),
        fleet_size=sum(vehicle.is_active for vehicle in find_vehicles(page.db)),
    )


@router.post("/backtests/new")
def start_backtest(page: AnalystPage) -> Response:
    request = page.read(BacktestIn)
    scenario = find_scenario(page.database.config, request.scenario) if request.scenario else None
    return page.go(f"/backtests/{store.queue_backtest(page.db, request, page.user.name, scenario)}")


@router.get("/backtests/compare")
def compare(
    page: ReaderPage,
    first: UUID | None = None,
    second: UUID | None = None,
    first_variant: Text | None = None,
    second_variant: Text | None = None,
) -> Response:
    offered = {head.id: head for head in results.find_backtests(page.db, _BACKTESTS_OFFERED) if head.status == "done"}
    offered |= {chosen: results.get_head(page.db, chosen) for chosen in (first, second) if chosen}
    return page.render(
        "analysis/comparison.html",
        comparison=first and second and compare_backtests(page.db, first, second, first_variant, second_variant),
        offered=offered.values(),
        first=first,
        second=second,
        practice=PRACTICE,
    )


@router.get("/backtests/{backtest_id}")
def show_backtest(page: ReaderPage, backtest_id: UUID, variant: Text | None = None) -> Response:
    backtest, drawing = results.get_backtest(page.db, backtest_id), None
    label = variant if variant in [own.label for own in backtest.compared] else backtest.labels[0]
    if backtest.status == "done":
        clusters = [
            (item.cluster_id, item.name, item.latitude, item.longitude, item.overflows, item.fill_level, item.services)
            for item in results.by_cluster(page.db, backtest_id, label)
        ]
        drawing = base_map(page.database.config, page.settings, []) | {"clusters": clusters, "depot": None}
    return page.render("analysis/backtest.html", backtest=backtest, label=label, drawing=drawing)


@router.get("/backtests/{backtest_id}/live")
def watch_backtest(page: ReaderPage, backtest_id: UUID) -> Response:
    backtest = results.get_backtest(page.db, backtest_id)
    if backtest.status not in OPEN:
        return Response(status_code=204, headers={"HX-Refresh": "true"})
    return page.render("analysis/results.html", backtest=backtest)


@router.post("/backtests/{backtest_id}/cancel")
def cancel_backtest(page: AnalystPage, backtest_id: UUID) -> Response:
    store.cancel_backtest(page.db, backtest_id, page.user.name)
    return page.go(f"/backtests/{backtest_id}")


@router.post("/backtests/{backtest_id}/delete")
def delete_backtest(page: AnalystPage, backtest_id: UUID) -> Response:
    store.delete_backtest(page.db, backtest_id, page.user.name)
    return page.go("/backtests")
