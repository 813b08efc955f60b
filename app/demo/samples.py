"""A little of what people add to a town's record, so that no page of the demo is empty."""

from datetime import timedelta

from sqlalchemy import Connection

from app.backtests.request import BacktestIn
from app.backtests.store import queue_backtest
from app.base import clock
from app.core.city import City
from app.residents.intake import take_defects, take_reports

_BACKTEST = BacktestIn(name="Last week again", days=7, warmup=3, iterations=30, fill_reports=True)
"""Short, since it runs while the demo is looked at."""


def add_samples(db: Connection, city: City, actor: str) -> None:
    one, other = (city.clusters[city.num_clusters // part].id for part in (3, 5))
    now = clock.now()
    defect = {
        "cluster_id": one,
        "at": now - timedelta(days=1),
        "kind": "damaged",
        "note": "The pavement plate is bent.",
    }
    take_defects(db, [{"id": "generated-1", **defect}])
    report = {"cluster_id": other, "at": now - timedelta(hours=2), "kind": "dumped_waste"}
    take_reports(db, [{"id": "generated-1", **report}])
    queue_backtest(db, _BACKTEST, actor)
