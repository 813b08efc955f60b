"""Clusters with their present counts."""

import base64
import binascii
from collections.abc import Sequence

from sqlalchemy import Connection

from app.base.errors import BrimError
from app.events.history import since_service
from app.register.clusters import find_clusters
from app.register.schemas import ClusterIn, ClusterOut, ClusterPage
from app.register.settings import get_settings


def with_counts(db: Connection, clusters: Sequence[ClusterIn]) -> list[ClusterOut]:
    zone = get_settings(db).calendar.zone
    counts = since_service(db, [cluster.id for cluster in clusters])
    return [
        ClusterOut(**vars(cluster), deposits_since_service=count, last_service=service and service.astimezone(zone))
        for cluster, (service, count) in zip(clusters, counts, strict=True)
    ]


def cluster_page(db: Connection, limit: int | None = None, cursor: str | None = None) -> ClusterPage:
    """In order of id; all of them if there is no limit."""
    found = find_clusters(db, after=_read_cursor(cursor) if cursor else None, limit=limit and limit + 1)
    page = found[:limit]
    last = base64.urlsafe_b64encode(page[-1].id.encode()).decode().rstrip("=") if len(found) > len(page) else None
    return ClusterPage(items=with_counts(db, page), next=last)


def _read_cursor(cursor: str) -> str:
    try:
        after = base64.b64decode(cursor + "=" * (-len(cursor) % 4), altchars="-_", validate=True).decode()
    except (binascii.Error, ValueError):
        after = ""
    if not after or "\x00" in after:
        raise BrimError("bad_cursor", field="cursor")
    return after
