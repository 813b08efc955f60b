"""The feeds of the clusters that are in service."""

from sqlalchemy import Connection

from app.base import clock
from app.core.feeds import Feed
from app.core.notices import Notice
from app.events.feeds import load_feeds
from app.register.clusters import find_clusters
from app.register.settings import get_settings


def present_feeds(db: Connection) -> tuple[Feed, ...]:
    ids = [cluster.id for cluster in find_clusters(db) if cluster.is_active]
    return load_feeds(db, ids, get_settings(db).calendar, clock.now().timestamp())


def feed_notices(db: Connection) -> list[Notice]:
    calendar = get_settings(db).calendar
    return [feed.notice(calendar) for feed in present_feeds(db) if feed.is_overdue]
