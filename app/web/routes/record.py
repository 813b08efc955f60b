"""The log of events, putting one right, and undoing an import."""

from collections.abc import Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from sqlalchemy import exists, select

from app.alerts.watch import watch_stops
from app.base.fields import Code, Schema
from app.corrections import edits, log
from app.corrections.schemas import ConflictOut, EventChange, EventHistory, LogQuery, Resolution
from app.events.schemas import EventKind
from app.events.tables import conflicts
from app.imports.store.ledger import get_import, list_page
from app.imports.undo import undo_import
from app.imports.undo.obstacles import ObstacleError
from app.web.forms import check
from app.web.page import Page, PlannerPage, ReaderPage, RegistrarPage

router = APIRouter()

_PAGE_SIZE = 50
_OFFERED_IMPORTS = 20
_SHOWN_REPORTS = 20


class _Numbers(Schema):
    """A form sends its numbers as text, and the fill in percent."""

    weight_kg: float | None = None
    fill: float | None = None


@router.get("/log")
def show_log(page: ReaderPage) -> Response:
    given = {
        name: value for name, value in page.request.query_params.items() if name in LogQuery.model_fields and value
    }
    query = check(LogQuery, given)
    sources = list(log.find_sources(page.db).values())
    imports = [source for source in sources if source.import_id]
    offered = [source for source in sources if source.channel == "api"]
    offered += [source for k, source in enumerate(imports) if k < _OFFERED_IMPORTS or source.id == query.source]
    return page.render(
        "record/log.html",
        log=log.read_log(page.db, query),
        query=query,
        filters={name: value for name, value in given.items() if name != "cursor"},
        channels={source.channel for source in sources},
        sources=offered,
        has_conflicts=page.db.scalar(select(exists().select_from(conflicts))),
    )


def _differences(event: EventHistory, conflict: ConflictOut) -> dict[str, Any]:
    return {name: value for name, value in conflict.sent.items() if value not in (None, getattr(event, name))}


# An id may hold any character, so it travels in the query.
@router.get("/event")
def show_event(page: ReaderPage, kind: EventKind, id: Code) -> Response:
    event = log.get_event(page.db, kind, id)
    report_ids = event.emptying.event_ids[:_SHOWN_REPORTS] if event.emptying else []
    return page.render(
        "record/event.html",
        event=event,
        conflicts=[(conflict, _differences(event, conflict)) for conflict in event.conflicts],
        reports=[log.get_event(page.db, "services", report_id) for report_id in report_ids],
    )


@router.post("/event")
def change_event(page: PlannerPage, kind: EventKind, id: Code) -> Response:
    fields = page.changes(log.get_event(page.db, kind, id))
    if fields.pop("withdraw", None):
        comment = check(EventChange, {"comment": fields.get("comment") or ""}).comment
        edits.withdraw(page.db, kind, id, page.user.name, comment)
    else:
        change = _read_change(fields)
        changes = change.model_dump(exclude_unset=True, exclude={"comment"})
        edits.correct(page.db, kind, id, changes, page.user.name, change.comment)
    watch_stops(page.db)
    return page.go("/event", kind=kind, id=id, saved=1)


def _read_change(fields: dict[str, Any]) -> EventChange:
    numbers = check(_Numbers, {name: fields[name] for name in _Numbers.model_fields if name in fields})
    if numbers.fill is not None:
        numbers.fill /= 100
    texts = {name: fields[name] or "" for name in ("note", "comment") if name in fields}
    return check(EventChange, fields | texts | numbers.model_dump(exclude_unset=True))


@router.post("/event/resolve")
def resolve_conflict(page: PlannerPage, kind: EventKind, id: Code) -> Response:
    resolution = page.read(Resolution)
    edits.resolve_conflict(page.db, kind, id, resolution.source_id, page.user.name, replace=resolution.replace)
    watch_stops(page.db)
    return page.go("/event", kind=kind, id=id, saved=1)


@router.get("/imports")
def list_imports(page: ReaderPage, before: Annotated[int | None, Query(ge=0, lt=2**31)] = None) -> Response:
    found = list_page(page.db, _PAGE_SIZE, before)
    return page.render("record/imports.html", imports=found.items, has_more=found.next is not None)


def _import_page(page: Page, import_id: str, warnings: Sequence[str] = (), obstacles: Sequence[str] = ()) -> Response:
    return page.render(
        "record/import.html", made=get_import(page.db, import_id), warnings=warnings, obstacles=obstacles
    )


@router.get("/imports/{import_id}")
def show_import(page: ReaderPage, import_id: Code) -> Response:
    return _import_page(page, import_id)


@router.post("/imports/{import_id}/undo")
def undo(page: RegistrarPage, import_id: Code) -> Response:
    try:
        report = undo_import(page.db, import_id, page.user.name)
    except ObstacleError as error:
        return _import_page(page, import_id, obstacles=error.obstacles)
    watch_stops(page.db)
    return _import_page(page, import_id, warnings=report.warnings)
