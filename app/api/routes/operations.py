from typing import Annotated

from fastapi import APIRouter, Query
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from app.access.guards import Admin
from app.base.audit import find_entries
from app.base.database.migrate import current_revision, revisions
from app.base.errors import UnavailableError
from app.base.http.dependencies import Db
from app.operations.metrics import render_metrics
from app.operations.schemas import AuditPage, Health

router = APIRouter(tags=["operations"])
probes = APIRouter(tags=["operations"])


@probes.get("/healthz")
async def healthz() -> Health:
    """The process answers."""
    return Health()


@probes.get("/readyz")
def readyz(db: Db) -> Health:
    """The database answers, and has this program's version."""
    if current_revision(db) != revisions()[-1]:
        raise UnavailableError("other_database_version")
    return Health()


@probes.get("/metrics", response_class=PlainTextResponse)
def metrics(db: Db) -> PlainTextResponse:
    """For Prometheus. It holds only totals, and needs no token."""
    return PlainTextResponse(render_metrics(db), media_type=CONTENT_TYPE_PLAIN_0_0_4)


@router.get("/audit")
def list_audit_trail(
    db: Db,
    caller: Admin,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    before: Annotated[int | None, Query(ge=0, lt=2**63, description="Only entries with a lower id.")] = None,
) -> AuditPage:
    """Who changed what, the newest first."""
    return AuditPage(items=find_entries(db, limit, before))
