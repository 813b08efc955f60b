"""Uploading a file: questions one at a time, then a dry run, then for real.

The page sends the file again with each step, together with the answers so far, so nothing is kept in between.
"""

from collections.abc import AsyncIterator
from typing import IO, Annotated, Any, Literal

from fastapi import APIRouter, Depends, Request, Response
from pydantic import Field, Json
from starlette.datastructures import UploadFile

from app.access.browser import CSRF_HEADER, read_cookie
from app.access.sessions import require_csrf
from app.base.errors import BrimError
from app.base.fields import Schema, Text
from app.base.http.dependencies import Db
from app.imports.answers import Choice, changed, choices_of, described, options_of
from app.imports.mappings import find_mappings, get_mapping
from app.imports.questions import DoubtError, answer
from app.imports.read.grid import Grid
from app.imports.read.opening import open_grids
from app.imports.recognition import first_look, likely_kinds
from app.imports.run import Import
from app.imports.schemas import Kind
from app.imports.understand.vocabulary import FIELDS
from app.register.city import missing_parts
from app.register.sites import find_sites
from app.web.forms import check, document
from app.web.maps import base_map
from app.web.page import Page, RegistrarPage, Visit, admit
from app.web.upload_preview import levels_over_time, shown_columns
from app.web.words import FILE_OPTIONS
from app.wording.message import Message

router = APIRouter()

_Name = Literal[(*FILE_OPTIONS, "column", "where", "default", "unit", "scale")]  # type: ignore[valid-type]
_Choices = Json[list[tuple[_Name, Text]]]


class _Step(Schema):
    chosen: _Choices = Field([])
    """The answers so far."""
    changes: list[_Choices] = Field([])
    """Each control that was used sends the choices that it stands for."""
    forget: bool = False
    """One of the remembered answers was taken back, and the others are among the chosen ones."""
    taken_back: _Choices | None = None
    """The answers that are left."""
    mapping: Text | None = None
    confirmed: Literal["import", "replace"] | None = None

    def choices(self) -> list[Choice]:
        choices = self.chosen if self.taken_back is None else self.taken_back
        for change in self.changes:
            # Fields belong to a kind of file, so another kind starts afresh.
            is_of_kind = any(name == "kind" for name, _ in change)
            choices = changed([each for each in choices if not (is_of_kind and "=" in each[1])], change)
        return choices


class _Kind(Schema):
    kind: Kind


def _registrar(request: Request, db: Db) -> Page:
    require_csrf(read_cookie(request), request.headers.get(CSRF_HEADER, ""))
    return admit(Visit(request), db, "keep_register")


async def _with_file(page: Annotated[Page, Depends(_registrar)]) -> AsyncIterator[Page]:
    """The body may be large, so it is read only once its sender is known."""
    async with page.request.form(max_files=1) as page.form:
        yield page


@router.get("/upload")
def upload_form(page: RegistrarPage) -> Response:
    return page.render("upload/page.html")


@router.post("/upload")
def upload(page: Annotated[Page, Depends(_with_file, scope="function")]) -> Response:
    step = check(_Step, document(page.form))
    if not isinstance(file := page.form.get("file"), UploadFile) or not file.filename:
        raise BrimError("file_missing", field="file")
    step.forget |= step.taken_back is not None
    shown: dict[str, Any] = {"chosen": step.choices(), "recalled": [], "forget": step.forget, "kind": None}
    shown |= dict.fromkeys(("evidence", "question", "error", "report", "dataset"))
    try:
        _read(page, step, file.file, file.filename, shown)
    except DoubtError as doubt:
        shown["question"] = doubt.question
    except BrimError as error:  # The page stays whole, since another choice may mend it.
        shown["error"] = error.message
    helpers = {"described": described, "fields": FIELDS, "mappings": find_mappings(page.db)}
    return page.render("upload/step.html", missing=missing_parts(page.db), **helpers, **shown)


def _read(page: Page, step: _Step, file: IO[bytes], name: str, shown: dict[str, Any]) -> None:
    """Fills ``shown`` as far as the file is understood, also if that ends in a question."""
    with open_grids(file, options_of(shown["chosen"]).encoding) as grids:
        importing = Import(page.db, grids, shown["chosen"], forget=step.forget)
        answers = importing.answers
        try:
            kind = shown["kind"] = _kind(page, grids, importing, shown)
            if step.mapping:
                saved = choices_of(get_mapping(page.db, kind, step.mapping))
                answers.given = shown["chosen"] = changed(answers.given, saved)
            is_replacing = step.confirmed == "replace"
            shown["report"] = importing.run(
                kind, page.user.name, dry_run=not step.confirmed, name=name, replace=is_replacing
            )
        finally:
            shown["recalled"] = answers.recalled
            if dataset := importing.dataset:
                # A file of unknown kind may be one of deposits, which has the most columns to hide.
                shown |= {"dataset": dataset, "columns": shown_columns(dataset, shown["kind"] or "deposits")}
    assert dataset is not None
    shown["levels"] = levels_over_time(dataset, page.settings.calendar.zone)
    if kind == "clusters":
        shown["drawing"] = base_map(page.database.config, page.settings, dataset.found, find_sites(page.db))


def _kind(page: Page, grids: list[Grid], importing: Import, shown: dict[str, Any]) -> Kind:
    answers = importing.answers
    if chosen := dict(answers.given).get("kind"):
        return check(_Kind, {"kind": chosen}).kind
    while True:
        try:
            look = first_look(grids, answers.options())
            kinds, shown["evidence"] = likely_kinds(look, has_clusters="clusters" not in missing_parts(page.db))
            if len(kinds) == 1:
                return kinds[0]
            importing.dataset = look
            offers = [answer(kind, kind=kind) for kind in kinds]
            raise DoubtError(Message("which_kind"), Message("kinds_alike"), offers)
        except DoubtError as doubt:
            if not answers.settle(doubt.question):
                raise
            if recalled := dict(answers.recalled).get("kind"):
                return check(_Kind, {"kind": recalled}).kind
