"""Looking for what deserves an alert."""

from datetime import timedelta

from sqlalchemy import Connection

from app.alerts.cases import watch_cases
from app.alerts.schemas import Alert
from app.alerts.store import find_alerts, set_alerts
from app.base import clock
from app.base.database.connect import driver
from app.base.database.locks import lock
from app.core.notices import Notice
from app.dispatch.breakdowns import breakdown_notice, find_breakdowns
from app.events.effective import IS_EFFECTIVE
from app.plans.first_day import awaits_history
from app.plans.present import Present
from app.plans.store import in_force_id
from app.register.drops import last_drops
from app.register.settings import get_settings, today

_OF_THE_FORECAST = ("feed_down", "silent_reader", "stuck_sensor", "unreported_stop", "late_readers")
_SKIP_DAYS = 7
_OPEN_SKIPS = f"""
    SELECT DISTINCT ON (cluster_id) cluster_id, at, reason, note
    FROM (SELECT * FROM skips e WHERE at > %s AND {IS_EFFECTIVE}) skip
    WHERE NOT EXISTS (
        SELECT FROM services e WHERE e.cluster_id = skip.cluster_id AND e.at >= skip.at AND {IS_EFFECTIVE}
    )
    ORDER BY cluster_id, at DESC, id
"""


def watch_skips(db: Connection) -> None:
    """A cluster that could not be emptied has an alert until it is, by a report or by its sensor."""
    lock(db, "alerts")  # Before reading, or two skips at once would each close the other's alert.
    skips = driver(db).execute(_OPEN_SKIPS, (clock.now() - timedelta(_SKIP_DAYS),)).fetchall()
    drops = last_drops(db, [cluster for cluster, *_ in skips])
    notices = [
        Notice("could_not_empty", cluster_id=cluster, values={"reason": reason, "note": note})
        for cluster, at, reason, note in skips
        if cluster not in drops or drops[cluster].seen_at <= at
    ]
    set_alerts(db, ["could_not_empty"], notices)


def jammed_stops(db: Connection) -> list[Alert]:
    """A jam that kept a driver from emptying is a defect too. The emptying closes it."""
    return [alert for alert in find_alerts(db, limit=None) if alert.values.get("reason") == "jammed"]


def watch_stops(db: Connection) -> None:
    """After events were stored, changed or undone: the alerts that an emptying closes."""
    watch_skips(db)
    watch_cases(db)


def watch_breakdowns(db: Connection) -> None:
    """A truck that has broken down has an alert until it drives again, or the day ends."""
    lock(db, "alerts")
    reports = find_breakdowns(db, get_settings(db).calendar, today(db))
    set_alerts(db, ["breakdown"], [breakdown_notice(report) for report in reports])


def is_plan_overdue(db: Connection) -> bool:
    """Today's shift has started without a plan."""
    settings, day = get_settings(db), today(db)
    calendar = settings.calendar
    due = max(calendar.shift_start(day), calendar.planning_time(day) + 2 * settings.planning.time_limit)
    is_late = calendar.is_working_day(day) and clock.now().timestamp() > due
    return is_late and in_force_id(db, day) is None and not awaits_history(db)


def watch_city(db: Connection, present: Present) -> None:
    set_alerts(db, _OF_THE_FORECAST, present.forecast.notices)
    set_alerts(db, ["no_plan"], [Notice("no_plan")] if is_plan_overdue(db) else [])
    watch_skips(db)
    watch_breakdowns(db)
    watch_cases(db, present)
