from uuid import UUID

import structlog
from procrastinate import JobContext

from app.base.database.connect import OUTAGES, Database
from app.base.errors import BrimError
from app.base.queue import RETRY_OUTAGES, database_of, jobs
from app.base.status import OPEN
from app.dispatch.replan import make_version
from app.plans.schemas import StoredRequest
from app.plans.store import fail_version, finish_version
from app.plans.tables import plans
from app.plans.timing import TimeLimit
from app.wording.message import Message

_log = structlog.get_logger(__name__)


@jobs.task(name="make_plan", pass_context=True, retry=RETRY_OUTAGES)
def make_plan_task(context: JobContext, plan_id: str) -> None:
    run_queued_plan(database_of(context), UUID(plan_id))


def run_queued_plan(database: Database, plan_id: UUID) -> None:
    """Safe to repeat: a plan that is finished is left alone."""
    start = plans.update().where(plans.c.id == plan_id, plans.c.status.in_(OPEN)).values(status="running")
    with database.transaction() as db:
        row = db.execute(start.returning(plans.c.request, plans.c.origin, plans.c.based_on)).first()
    if row is None:
        return
    try:
        request, limit = StoredRequest(**row.request), TimeLimit(row.request["time_limit"])
        made = make_version(database, request, limit, base_id=row.based_on, origin=row.origin, follows=request.follows)
        with database.transaction() as db:
            finish_version(db, plan_id, made)
        _log.info("plan made", plan=str(plan_id), date=str(request.date), **made.summary.model_dump())
    except OUTAGES:
        raise
    except Exception as error:
        _log.exception("plan failed", plan=str(plan_id))
        with database.transaction() as db:
            fail_version(db, plan_id, error.message if isinstance(error, BrimError) else Message("internal_error"))
