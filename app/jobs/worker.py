"""Runs queued jobs. It has no orderly way to stop: a job that is cut off is queued again, as after a kill."""

import asyncio
from collections.abc import Awaitable, Callable, Mapping
from functools import partial
from importlib import import_module
from pkgutil import iter_modules
from threading import Thread
from typing import Any

import structlog
from procrastinate import PsycopgConnector
from procrastinate.tasks import Task

from app.base.database.connect import Database
from app.base.queue import HEARTBEAT_S, QUEUES, STALLED_AFTER_S, jobs
from app.jobs import tasks
from app.jobs.patience import PatientJobManager
from app.plans.warm_up import warm_up

_PAUSE_S = 2
_CONNECT_S = 5
_log = structlog.get_logger(__name__)


async def _work(database: Database, queue: str) -> None:
    await jobs.run_worker_async(
        name=queue,
        queues=[queue],
        additional_context={"database": database},
        install_signal_handlers=False,
        update_heartbeat_interval=HEARTBEAT_S,
        # Only tidies the table. Forgetting a worker that an outage has merely delayed would make it fail.
        stalled_worker_timeout=3600,
        fetch_job_polling_interval=2,
        abort_job_polling_interval=2,
        delete_jobs="successful",
    )


async def _rescue_stalled() -> None:
    """Begins anew after each outage, when every heartbeat is late and needs time to resume."""
    await jobs.check_connection_async()
    await asyncio.sleep(HEARTBEAT_S + _CONNECT_S + _PAUSE_S)
    while True:
        for job in await jobs.job_manager.get_stalled_jobs(seconds_since_heartbeat=STALLED_AFTER_S):
            _log.warning("job taken up again", task=job.task_name, job=job.id)
            await jobs.job_manager.retry_job(job)
        await asyncio.sleep(_PAUSE_S)


async def _keep_doing(database: Database, step: Callable[[], Awaitable[None]]) -> None:
    while True:
        try:
            await asyncio.to_thread(database.revive)
            await step()
        except Exception as error:
            _log.warning("worker interrupted", cause=str(error.__cause__ or error))
        await asyncio.sleep(_PAUSE_S)


def load_tasks() -> Mapping[str, Task[..., Any, ...]]:
    for module in iter_modules(tasks.__path__):
        import_module(f"{tasks.__name__}.{module.name}")
    return jobs.tasks


async def work(database: Database) -> None:
    """Never returns, and outlasts outages of the database."""
    load_tasks()
    Thread(target=warm_up, daemon=True).start()
    connector = PsycopgConnector(
        conninfo=database.conninfo, min_size=1, max_size=len(QUEUES), timeout=_CONNECT_S, reconnect_timeout=_CONNECT_S
    )
    jobs.job_manager = PatientJobManager(jobs.connector, _PAUSE_S)
    with jobs.replace_connector(connector):
        async with jobs.open_async():
            _log.info("worker started")
            lanes = (_keep_doing(database, partial(_work, database, queue)) for queue in QUEUES)
            await asyncio.gather(_keep_doing(database, _rescue_stalled), *lanes)
