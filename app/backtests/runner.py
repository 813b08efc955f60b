"""Doing the work of a backtest, in a worker or in the command that asked for it."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from uuid import UUID

from app.backtests import store
from app.backtests.advice.study import add_trials
from app.backtests.checks import with_recorded_practice
from app.backtests.history import read_history
from app.backtests.players import RENEW_S, Players
from app.backtests.store import RunKey
from app.base.database.connect import OUTAGES, Database
from app.base.errors import BrimError
from app.base.status import OPEN
from app.wording.message import Message


@contextmanager
def _failing(database: Database, backtest_id: UUID) -> Iterator[None]:
    """Ends the backtest on any error that trying again would not cure."""
    try:
        yield
    except OUTAGES:
        raise
    except Exception as error:
        with database.transaction() as db:
            cause = error.message if isinstance(error, BrimError) else Message("internal_error")
            store.end_backtest(db, backtest_id, "failed", cause)
        raise


def prepare(database: Database, backtest_id: UUID) -> None:
    """Reads the stored history and queues the runs. Safe to repeat."""
    with _failing(database, backtest_id):
        with database.transaction() as db:
            design = store.start_preparing(db, backtest_id)
        if design is not None:
            prepared = read_history(database, design)
            design = with_recorded_practice(design, prepared.inputs.past)
            if design.is_advice:
                design, prepared = add_trials(design, prepared)
            with database.transaction() as db:
                store.save_prepared(db, backtest_id, design, prepared)


def try_run(database: Database, key: RunKey, players: Players, stopping: threading.Event | None = None) -> None:
    """Does a run, unless it is done, held by another or no longer wanted. Safe to repeat."""
    with _failing(database, key.backtest_id):
        with database.transaction() as db:
            if (attempt := store.claim_run(db, key)) is None:
                return
            design, archive = store.load_task(db, key.backtest_id)
        task = {"design": design, "variant": key.variant, "seed": key.seed}
        began = time.monotonic()

        def goes_on(days_done: int) -> bool:
            with suppress(*OUTAGES), database.transaction() as db:  # A short outage need not cost hours of work.
                if not store.renew_lease(db, key, attempt, days_done, time.monotonic() - began):
                    return False
            return stopping is None or not stopping.is_set()

        said = players.play(task, archive, goes_on)
        if "error" in said:
            error = BrimError("run_failed", seed=key.seed, cause=said["error"])
            error.add_note(said["trace"])
            raise error
        with database.transaction() as db:
            if "outcome" in said:
                store.finish_run(db, key, attempt, said["outcome"] | {"elapsed_s": time.monotonic() - began})
            else:
                store.release_run(db, key, attempt)


def work_through(database: Database, backtest_id: UUID, cores: int, tick: Callable[[], object]) -> None:
    """Returns when the backtest has ended. It does the runs that no worker takes, up to ``cores`` at a time."""
    stopping = threading.Event()
    busy: dict[RunKey, Future[None]] = {}
    with Players(ahead=min(cores, 2)) as players, ThreadPoolExecutor(cores) as pool:
        prepare(database, backtest_id)
        try:
            while True:
                with database.transaction() as db:
                    if store.status_of(db, backtest_id) not in OPEN:
                        return
                    free = [key for key in store.free_runs(db, backtest_id) if key not in busy]
                for key in free[: cores - len(busy)]:
                    busy[key] = pool.submit(try_run, database, key, players, stopping)
                tick()
                if busy:
                    wait(busy.values(), RENEW_S / 2, "FIRST_COMPLETED")
                else:
                    time.sleep(RENEW_S / 2)
                for key in [key for key, future in busy.items() if future.done()]:
                    busy.pop(key).result()
        finally:
            stopping.set()
