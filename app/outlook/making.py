"""Making the outlook. Run as a module, this is the process that does so, with the database's URL on standard input."""

import os
import sys
from collections.abc import Callable

from app.base.config import Config
from app.base.database.connect import Database, open_database
from app.base.processes import die_after, when_orphaned
from app.core.forecast import make_forecast
from app.core.morning import Morning
from app.core.outlook.week import look_ahead
from app.core.travel import Travel
from app.outlook.basis import load_arranged, load_basis
from app.outlook.documents import describe_week
from app.outlook.schemas import Outlook
from app.outlook.store import save_outlook
from app.plans.snapshot import load_snapshot
from app.plans.store import handed_on
from app.travel.matrix import load_matrix


def make_outlook(database: Database, once_loaded: Callable[[], object] = lambda: None) -> Outlook:
    """Makes and keeps it. No transaction is open meanwhile: a snapshot takes a lock that the morning's plan needs."""
    with database.transaction() as db:
        basis = load_basis(db)
        city, travel = basis.city, Travel(basis.city, load_matrix(db))
        arranged, snapshot = load_arranged(db, basis, travel), load_snapshot(db, city, basis.at)
        first_open = next(day for day in basis.days if day not in arranged.work)
        trips, ledger = handed_on(db, first_open)
    once_loaded()
    forecast = make_forecast(city, snapshot, basis.planning)
    now = Morning(city, travel, basis.today, snapshot, forecast, basis.planning, trips, ledger, basis.costs)
    week = look_ahead(now, basis.days, arranged)
    made = describe_week(basis, week, forecast.notices)
    with database.transaction() as db:
        save_outlook(db, basis, made)
    return made


def main() -> None:
    """The arguments are the niceness and the seconds allowed."""
    niceness, allowed_s = sys.argv[1:]
    die_after(float(allowed_s))
    when_orphaned(os.getppid(), lambda: os._exit(1))
    with open_database(Config(database_url=sys.stdin.read()), upgrade=False) as database:
        # Only after loading, so that no slow process holds a lock.
        print(make_outlook(database, lambda: os.nice(int(niceness))).model_dump_json())


if __name__ == "__main__":
    main()
