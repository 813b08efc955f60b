"""Checks an installation and says what to do. It changes nothing."""

import shutil
from collections.abc import Iterator

from sqlalchemy import Connection, func, select, text

from app.alerts.watch import is_plan_overdue
from app.base import clock
from app.base.config import Config
from app.base.database.connect import Database, open_database
from app.base.database.migrate import check_known, current_revision, revisions
from app.base.errors import BrimError
from app.base.queue import QUEUES
from app.core.units import DAY_S, HOUR_S
from app.events.tables import services
from app.operations.proxies import find_untrusted
from app.operations.schemas import Finding
from app.operations.vitals import newest_event, unserved_queues
from app.plans.first_day import awaits_history
from app.plans.store import find_versions
from app.register.city import require_city
from app.register.feeds import present_feeds
from app.register.overview import obstacle_notices
from app.register.settings import get_settings, today
from app.register.vehicles import find_vehicles
from app.travel.status import roads_status

_CLOCK_TOLERANCE_S = 30
_LOW_DISK_BYTES = 2 * 10**9
_UNREPORTED_S = 4 * DAY_S


def examine(config: Config) -> Iterator[Finding]:
    """Stops at a finding that makes the later checks meaningless."""
    try:
        with open_database(config, upgrade=False) as database, database.transaction() as db:
            yield _database(db, config)
            yield (migrations := _migrations(db))
            if migrations.status != "ok":
                return
            yield _clock(db)
            yield from _proxies(db, config)
            yield (city := _city(db))
            if city.status != "error":
                yield from (*_fleet(db), *_feeds(db), _roads(database), _worker(db), _plan(db))
    except BrimError as error:
        remedy = "Start the server, or correct BRIM_DATABASE_URL or BRIM_DATA_DIR."
        yield Finding(check="database", status="error", detail=str(error), remedy=remedy)


def _database(db: Connection, config: Config) -> Finding:
    server = f"PostgreSQL {db.scalar(text('SHOW server_version'))}"
    if config.database_url:
        return Finding(check="database", status="ok", detail=server)
    free = shutil.disk_usage(config.data_dir).free
    detail = f"{server}, embedded in {config.data_dir}, {free / 1e9:.1f} GB free"
    if free < _LOW_DISK_BYTES:
        return Finding(
            check="database", status="warning", detail=detail, remedy="Free some disk, or set retention_days."
        )
    return Finding(check="database", status="ok", detail=detail)


def _migrations(db: Connection) -> Finding:
    revision = current_revision(db)
    try:
        check_known(revision)
    except BrimError as error:
        return Finding(check="migrations", status="error", detail=str(error), remedy="Install the newer Brim here too.")
    if revision == revisions()[-1]:
        return Finding(check="migrations", status="ok", detail=f"up to date at revision {revision}")
    detail = f"at revision {revision}, behind {revisions()[-1]}" if revision else "the database is empty"
    return Finding(check="migrations", status="warning", detail=detail, remedy="Run brim serve, which migrates it.")


def _clock(db: Connection) -> Finding:
    apart = abs((db.execute(select(func.clock_timestamp())).scalar_one() - clock.now()).total_seconds())
    if apart > _CLOCK_TOLERANCE_S:
        detail = f"this machine and the database differ by {apart:.0f} s"
        return Finding(check="clock", status="error", detail=detail, remedy="Synchronise both with NTP.")
    zone = get_settings(db).calendar.zone
    return Finding(check="clock", status="ok", detail=f"{clock.now().astimezone(zone):%Y-%m-%d %H:%M} in {zone.key}")


def _proxies(db: Connection, config: Config) -> Iterator[Finding]:
    if "*" in config.proxies:
        detail = "every address is trusted as a proxy, so a caller can pass for anyone and guess passwords for longer"
        yield Finding(check="proxy", status="warning", detail=detail, remedy="Name your proxy in BRIM_TRUSTED_PROXIES.")
    elif untrusted := find_untrusted(db, config):
        detail = (
            f"{', '.join(untrusted[:3])} passed requests on without being trusted: all users behind it share one "
            "address, so a few wrong passwords lock others out, and Brim cannot see that they use TLS"
        )
        remedy = f"If that is your proxy, set BRIM_TRUSTED_PROXIES={untrusted[0]} and restart Brim."
        yield Finding(check="proxy", status="warning", detail=detail, remedy=remedy)


def _city(db: Connection) -> Finding:
    try:
        require_city(db)
    except BrimError as error:
        return Finding(
            check="city", status="error", detail=str(error), remedy="Add these, or run brim import scenario DIR."
        )
    if (shift := get_settings(db).shift).plan_at >= shift.start:
        detail = f"plans are made at {shift.plan_at:%H:%M}, when that day's shift has started"
        return Finding(check="city", status="warning", detail=detail, remedy="Set shift.plan_at before shift.start.")
    return Finding(check="city", status="ok", detail="it has a depot, vehicles and clusters")


def _fleet(db: Connection) -> Iterator[Finding]:
    """Silent if there is nothing to put right."""
    for notice in obstacle_notices(db):
        detail, _, remedy = notice.message.rpartition(". ")
        yield Finding(check="fleet", status="error", detail=detail, remedy=remedy)
    plan_at = get_settings(db).shift.plan_at
    for vehicle in find_vehicles(db):
        if vehicle.is_active and vehicle.start and vehicle.start <= plan_at:
            detail = f"vehicle {vehicle.id} starts at {vehicle.start:%H:%M}, and plans are made at {plan_at:%H:%M}"
            yield Finding(check="fleet", status="warning", detail=detail, remedy="Set shift.plan_at before its start.")


def _age(seconds: float) -> str:
    return f"{seconds // DAY_S:.0f} days" if seconds >= 2 * DAY_S else f"{seconds / HOUR_S:.1f} hours"


def _feeds(db: Connection) -> Iterator[Finding]:
    feeds = present_feeds(db)
    for feed in feeds:
        detail = f"the newest of the {feed.name} is {_age(feed.age_s)} old"
        if feed.is_overdue:
            remedy = f"Import newer {feed.name}, or check that their system posts to Brim with a valid token."
            yield Finding(check="feed", status="warning", detail=detail, remedy=remedy)
        else:
            yield Finding(check="feed", status="ok", detail=detail)
    if not feeds:
        yield Finding(check="feed", status="ok", detail="none: plans go by the reported services alone")
    yield _reports(db, has_sensors=any(feed.name == "readings" for feed in feeds))


def _reports(db: Connection, has_sensors: bool) -> Finding:
    remedy = "Have drivers report their stops: until then no count is reset."
    if (newest := newest_event(db, services)) is None:
        if has_sensors:
            return Finding(check="reports", status="ok", detail="none: emptyings are seen as drops of the level")
        return Finding(check="reports", status="warning", detail="no services yet", remedy=remedy)
    age_s = (clock.now() - newest).total_seconds()
    detail = f"the newest of the services is {_age(age_s)} old"
    if age_s >= _UNREPORTED_S:
        return Finding(check="reports", status="warning", detail=detail, remedy=remedy)
    return Finding(check="reports", status="ok", detail=detail)


def _roads(database: Database) -> Finding:
    roads = roads_status(database)
    remedy = roads.problem or " ".join(notice.message for notice in roads.notices[:3]) or None
    return Finding(check="roads", status="warning" if remedy else "ok", detail=roads.summary, remedy=remedy)


def _worker(db: Connection) -> Finding:
    if not (unserved := unserved_queues(db)):
        return Finding(check="worker", status="ok", detail="running, for every queue")
    if len(unserved) < len(QUEUES):
        detail = f"none is running for these queues: {', '.join(unserved)}"
        return Finding(check="worker", status="warning", detail=detail, remedy="Restart brim serve or brim worker.")
    remedy = "Start brim serve or brim worker: without one, no morning plan is made."
    return Finding(check="worker", status="warning", detail="none is running", remedy=remedy)


def _plan(db: Connection) -> Finding:
    versions = find_versions(db, today(db))
    if is_plan_overdue(db):
        remedy = "Start brim serve, which catches up, or run brim plan."
        cause = next((f": {version.error}" for version in versions if version.error), "")
        return Finding(check="plan", status="error", detail=f"today has no plan{cause}", remedy=remedy)
    if not versions and awaits_history(db):
        remedy = "Import past services and deposits, or run brim plan. From the next planning time Brim plans without."
        return Finding(check="plan", status="warning", detail="the first plan waits for history", remedy=remedy)
    in_force = next((f"version {version.version} is in force" for version in versions if version.accepted_at), None)
    return Finding(check="plan", status="ok", detail=in_force or "none is due yet")
