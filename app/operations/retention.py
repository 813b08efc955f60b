"""Rolling old deposits up into counts, without changing any plan.

A plan asks only how many deposits lie between two of these: whole hours, a cluster's services and readings, and
planning times. So deposits are counted for each span between them, and their own ids and times are dropped. From then
on events that old are refused: a repeat could not be recognised, and a late service would cut a span in two.
"""

from datetime import datetime, time, timedelta

from sqlalchemy import Connection, func, select

from app.base import audit, clock
from app.base.database.connect import Database, driver
from app.base.database.locks import lock
from app.core.calendar import Calendar
from app.events.effective import DEPOSIT_IS_EFFECTIVE
from app.events.history import DELAY
from app.events.tables import deposits
from app.register.settings import get_settings, today
from app.register.tables import clusters, installation

# A deposit at the very time of a service or reading belongs before it; one on the hour or at planning time, after.
_ROLL_UP = f"""
    WITH gone AS (
        DELETE FROM deposits e USING clusters c WHERE cluster_id = c.id AND at >= %(start)s AND at < %(end)s
        RETURNING cluster_id, at, {DEPOSIT_IS_EFFECTIVE} AS counts, {DELAY} AS delay
    ), forgotten AS (
        DELETE FROM corrections WHERE kind = 'deposits' AND at < %(end)s
    )
    INSERT INTO deposit_counts AS kept (cluster_id, at, deposits, delay)
    SELECT cluster_id, greatest(
        date_trunc('hour', at, 'UTC'),
        CASE WHEN at >= %(plan)s THEN %(plan)s END,
        (SELECT max(e.at) FROM services e WHERE e.cluster_id = gone.cluster_id AND e.at < gone.at) + %(instant)s,
        (SELECT max(e.at) FROM readings e WHERE e.cluster_id = gone.cluster_id AND e.at < gone.at) + %(instant)s
    ), count(*), max(delay) FROM gone WHERE counts GROUP BY 1, 2
    ON CONFLICT (cluster_id, at) DO UPDATE
    SET deposits = kept.deposits + excluded.deposits, delay = greatest(kept.delay, excluded.delay)
"""
# The other places that hold single deposits' ids and times.
_FORGET = (
    "DELETE FROM repeats WHERE details IS NULL AND first_at < %(before)s",
    """DELETE FROM conflicts c WHERE kind = 'deposits' AND (
        (sent ->> 'at')::timestamptz < %(before)s
        OR EXISTS (SELECT FROM deposits WHERE id = event_id AND at < %(before)s)
    )""",
)


def _oldest_deposit(db: Connection) -> datetime | None:
    oldest = select(func.min(deposits.c.at)).where(deposits.c.cluster_id == clusters.c.id).scalar_subquery()
    found: datetime | None = db.scalar(select(func.min(oldest)).select_from(clusters))
    return found


def _roll_up_day(db: Connection, calendar: Calendar, oldest: datetime) -> None:
    day = oldest.astimezone(calendar.zone).date()
    end, plan = calendar.moment(day + timedelta(days=1), time()), calendar.planning_time(day)
    lock(db, "cycles")  # Whoever reads deposits and counts in two queries must not see one of them move between.
    driver(db).execute(
        _ROLL_UP,
        {
            "start": oldest,
            "end": clock.from_moment(end),
            "plan": clock.from_moment(plan),
            "instant": timedelta(microseconds=1),
        },
    )


def roll_up(database: Database) -> int:
    """Applies the retention setting, one short transaction for each day. Returns the number of days."""
    with database.transaction() as db:
        settings = get_settings(db)
        if settings.retention_days is None:
            return 0
        before = clock.from_moment(settings.calendar.moment(today(db) - timedelta(settings.retention_days), time()))
        if (oldest := _oldest_deposit(db)) is None or oldest >= before:
            return 0
        db.execute(
            installation.update().values(rolled_up_before=func.greatest(installation.c.rolled_up_before, before))
        )
        for query in _FORGET:
            driver(db).execute(query, {"before": before})
        audit.record(db, "scheduler", "deposits.rolled_up", before=before)

    num_days = 0
    while True:
        with database.transaction() as db:
            if (oldest := _oldest_deposit(db)) is None or oldest >= before:
                return num_days
            _roll_up_day(db, settings.calendar, oldest)
        num_days += 1
