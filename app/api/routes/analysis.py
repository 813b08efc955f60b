from typing import Annotated
from uuid import UUID

from fastapi import APIRouter, Query

from app.access.guards import Reader
from app.analysis.estimates import estimate_clusters, tell_story
from app.analysis.explanation import explain
from app.analysis.hours import compare_hours
from app.analysis.performance import find_shortages, weekly_performance
from app.analysis.schemas import ClusterStory, Estimates, Explanation, Shortages, TimesReport, Weeks
from app.analysis.times import report_times
from app.base.fields import Code
from app.base.http.dependencies import Db
from app.plans.present import load_present

router = APIRouter(tags=["reports"])


@router.get("/estimates")
def list_estimates(db: Db, caller: Reader) -> Estimates:
    """Each cluster's fill now and its litres per deposit, with their intervals and the evidence behind them."""
    present = load_present(db)
    return Estimates(items=estimate_clusters(present, range(present.city.num_clusters)))


@router.get("/estimates/{cluster_id:path}")
def get_estimate(
    db: Db, caller: Reader, cluster_id: Code, days: Annotated[int, Query(ge=1, le=365)] = 28
) -> ClusterStory:
    """One cluster's estimate, with its fill over the past days and the coming week, its services and its readings."""
    return tell_story(db, cluster_id, days)


@router.get("/plans/{plan_id}/explanations/{cluster_id:path}")
def get_explanation(db: Db, caller: Reader, plan_id: UUID, cluster_id: Code) -> Explanation:
    """Why a cluster is in this plan or not."""
    return explain(db, plan_id, cluster_id)


@router.get("/reports/weeks")
def list_weeks(
    db: Db, caller: Reader, weeks: Annotated[int, Query(ge=1, le=260)] = 12, fraction: Code | None = None
) -> Weeks:
    """Real performance by week: distance, cost, CO₂, tonnes, service, and predicted against reported overflows."""
    return Weeks(items=weekly_performance(db, weeks, fraction))


@router.get("/reports/times")
def get_times(db: Db, caller: Reader) -> TimesReport:
    """How long stops and driving take by the reported services, and each recent day's planned and real hours."""
    return TimesReport(**vars(report_times(db)), days=compare_hours(db))


@router.get("/reports/shortages")
def list_shortages(db: Db, caller: Reader, fraction: Code | None = None) -> Shortages:
    """The clusters that need another container."""
    return Shortages(items=find_shortages(db, fraction))
