from typing import Annotated

from fastapi import APIRouter, Query

from app.access.guards import Reader
from app.alerts.register import current_alerts
from app.alerts.schemas import AlertList
from app.base.http.dependencies import Db

router = APIRouter(tags=["alerts"])


@router.get("/alerts")
def list_alerts(
    db: Db, caller: Reader, include_closed: bool = False, limit: Annotated[int, Query(ge=1, le=10_000)] = 1000
) -> AlertList:
    """An overdue feed, silent readers, stuck sensors, breakdowns, unreported or skipped stops, a day without a plan.

    Also the clusters that no vehicle or tip can serve, as the register is now.
    """
    return AlertList(items=current_alerts(db, include_closed=include_closed, limit=limit))
