from uuid import UUID

import structlog
from procrastinate import JobContext, RetryStrategy

from app.backtests import runner, store
from app.backtests.players import Players
from app.backtests.store import RunKey
from app.base.database.connect import OUTAGES
from app.base.errors import BrimError
from app.base.queue import RETRY_OUTAGES, database_of, jobs

_log = structlog.get_logger(__name__)


class UnfinishedError(Exception):
    """Another process holds the run, or its child was killed. The job must outlive either, so it comes back later."""


@jobs.task(name="prepare_backtest", pass_context=True, retry=RETRY_OUTAGES)
def prepare_backtest_task(context: JobContext, backtest_id: str) -> None:
    try:
        runner.prepare(database_of(context), UUID(backtest_id))
    except BrimError as error:
        _log.warning("backtest refused", backtest=backtest_id, cause=str(error))


@jobs.task(
    name="run_backtest", pass_context=True, retry=RetryStrategy(wait=5, retry_exceptions=(*OUTAGES, UnfinishedError))
)
def run_backtest_task(context: JobContext, backtest_id: str, variant: int, seed: int) -> None:
    database, key = database_of(context), RunKey(UUID(backtest_id), variant, seed)
    with Players() as players:
        runner.try_run(database, key, players)
    with database.transaction() as db:
        if store.is_wanted(db, key):
            raise UnfinishedError
