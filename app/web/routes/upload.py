"""Uploading a file: first as a dry run, then for real."""

from collections.abc import AsyncIterator
from typing import Annotated

from fastapi import APIRouter, Depends, Request, Response
from pydantic import Field
from starlette.datastructures import UploadFile

from app.access.browser import CSRF_HEADER, read_cookie
from app.access.sessions import require_csrf
from app.base.errors import BrimError
from app.base.fields import Schema, Text
from app.base.http.dependencies import Db
from app.imports.mappings import find_mappings
from app.imports.run import import_file
from app.imports.schemas import FileOptions, Kind, options_from
from app.imports.understand.vocabulary import FIELDS
from app.register.city import missing_parts
from app.web.forms import check, document
from app.web.page import Page, RegistrarPage, Visit, admit
from app.web.words import FILE_FIELDS

router = APIRouter()


class _Upload(Schema):
    kind: Kind
    is_confirmed: bool = False
    replace: bool = False
    takes_every_fraction: bool = False
    mapping: Text | None = None
    save_mapping: Text | None = None
    picks: dict[int, Text] = Field({})
    """By the column's position, the FIELD=HEADER that was picked in the preview."""
    column: list[Text] = Field([])
    where: list[Text] = Field([])
    default: list[Text] = Field([])
    unit: list[Text] = Field([])


def _registrar(request: Request, db: Db) -> Page:
    require_csrf(read_cookie(request), request.headers.get(CSRF_HEADER, ""))
    return admit(Visit(request), db, "keep_register")


async def _with_file(page: Annotated[Page, Depends(_registrar)]) -> AsyncIterator[Page]:
    """The body may be large, so it is read only once its sender is known."""
    async with page.request.form(max_files=1) as page.form:
        yield page


@router.get("/upload")
def upload_form(page: RegistrarPage, kind: Kind = "clusters") -> Response:
    return page.render("register/upload.html", kind=kind, mappings=find_mappings(page.db))


@router.post("/upload")
def upload(page: Annotated[Page, Depends(_with_file, scope="function")]) -> Response:
    fields = document(page.form)
    asked = check(_Upload, {name: fields.pop(name) for name in _Upload.model_fields if name in fields})
    if not isinstance(file := page.form.get("file"), UploadFile) or not file.filename:
        if asked.is_confirmed:
            raise BrimError("file_missing", field="file")
        return Response()
    if asked.takes_every_fraction:
        fields["fraction"] = "all"
    # A field that is left unread in one column may be picked for another, so the bare FIELD= goes first.
    columns = [*asked.column, *sorted(asked.picks.values(), key=lambda pick: not pick.endswith("="))]
    report = import_file(
        page.db,
        asked.kind,
        file.file,
        options_from(
            columns, asked.where, asked.default, asked.unit, **check(FileOptions, fields).model_dump(exclude_unset=True)
        ),
        page.user.name,
        dry_run=not asked.is_confirmed,
        name=file.filename,
        replace=asked.replace,
        mapping=asked.mapping,
        save_mapping=asked.save_mapping if asked.is_confirmed else None,
    )
    labels = {field: FILE_FIELDS[field] for field in FIELDS[asked.kind]}
    context = {"fields": labels, "picks": asked.picks, "missing": missing_parts(page.db)}
    return page.render("register/report.html", report=report, **context)
