"""The ways an outlook comes to be made: for someone who waits for it, or by the worker ahead of them."""

import os
import subprocess
import sys
from weakref import WeakKeyDictionary

import anyio
from anyio import to_thread
from sqlalchemy import Connection, Engine, exists, select

from app.base import clock
from app.base.database.connect import Database
from app.base.errors import UnavailableError
from app.base.processes import OVERDUE
from app.base.queue import UPKEEP, defer_once
from app.base.status import OPEN
from app.outlook.basis import Basis, load_basis
from app.outlook.schemas import Outlook
from app.outlook.store import RENEWED_AFTER, find_outlook
from app.plans.tables import plans
from app.register.city import missing_parts
from app.register.settings import get_settings, today

_LARGE = 2000
"""From this many, it takes too long to compete with a plan, even for someone who waits."""
_NICENESS, _AWAITED_NICENESS = 10, 2
"""Beside a plan on one core, it gets a tenth of that core; or two fifths, for the few seconds that someone waits."""
_LONGEST_S = 300
_LONGEST_S_PER_CLUSTER = 0.5
"""Only to end a process that hangs: a very large city on a busy machine takes many minutes."""
_CHILD = (sys.executable, "-P", "-m", "app.outlook.making")
_CLEAR_BEFORE_PLAN_S = 600

_making: WeakKeyDictionary[Engine, anyio.Lock] = WeakKeyDictionary()


async def await_outlook(database: Database) -> Outlook:
    """The kept one, or else a new one. Callers wait in turn, and hold neither a thread nor a connection meanwhile."""

    def kept_or_new() -> Outlook:
        with database.transaction() as db:
            basis = load_basis(db)
            kept = find_outlook(db, basis)
        return kept or _make(database, basis, _AWAITED_NICENESS if basis.city.num_clusters < _LARGE else _NICENESS)

    async with _making.setdefault(database.engine, anyio.Lock()):
        return await to_thread.run_sync(kept_or_new)


def queue_renewal(db: Connection) -> None:
    defer_once(db, "renew_outlook", UPKEEP)


def renew_outlook(database: Database) -> None:
    """If it is old or something has changed. It stays out of the way of any plan that is being made, or nearly due."""
    with database.transaction() as db:
        until_plan_s = get_settings(db).calendar.planning_time(today(db)) - clock.now().timestamp()
        is_planning = db.scalar(select(exists().where(plans.c.date >= today(db), plans.c.status.in_(OPEN))))
        if missing_parts(db) or is_planning or -60 < until_plan_s < _CLEAR_BEFORE_PLAN_S:
            return
        basis = load_basis(db)
        if find_outlook(db, basis, RENEWED_AFTER):
            return
    _make(database, basis, _NICENESS)


def _make(database: Database, basis: Basis, niceness: int) -> Outlook:
    """In a process of its own, which gives way to plans, leaves this one's threads free, and ends if it hangs."""
    allowed_s = _LONGEST_S + _LONGEST_S_PER_CLUSTER * basis.city.num_clusters
    try:
        said = subprocess.check_output(
            [*_CHILD, str(niceness), str(allowed_s)],
            input=database.url.render_as_string(hide_password=False).encode(),
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
            process_group=0,  # Ctrl+C is for the parent.
        )
    except subprocess.CalledProcessError as error:
        if error.returncode == OVERDUE:
            raise UnavailableError("outlook_hung") from error
        raise UnavailableError("internal_error") from error
    # SciPy's integer solver sometimes prints a line of its own, which may come out last.
    return Outlook.model_validate_json(next(line for line in said.splitlines() if line.startswith(b'{"days":')))
