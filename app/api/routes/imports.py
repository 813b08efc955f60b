from collections.abc import AsyncIterator
from tempfile import TemporaryFile
from typing import IO, Annotated

from fastapi import APIRouter, Depends, Query, Request
from pydantic import Field
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import UploadFile
from starlette.requests import ClientDisconnect

from app.access.guards import Reader, Registrar
from app.base.errors import BrimError
from app.base.fields import Code, Text
from app.base.http.dependencies import Db
from app.imports import mappings, undo
from app.imports.outcomes import ImportList, ImportOut, UndoReport
from app.imports.run import import_file
from app.imports.schemas import FileOptions, ImportReport, Kind, MappingList, options_from
from app.imports.store import ledger

router = APIRouter(prefix="/imports", tags=["imports"])

_FILE = {"type": "string", "format": "binary"}
_EXAMPLE = "cluster_id,at\nG017,2025-03-03 08:15\n"
_BODY = {
    "required": True,
    "content": {
        "application/octet-stream": {"schema": _FILE, "example": _EXAMPLE},
        "multipart/form-data": {
            "schema": {"type": "object", "properties": {"file": _FILE}, "required": ["file"]},
            "example": {"file": _EXAMPLE},
        },
    },
}


class _Query(FileOptions):
    column: list[Text] = Field([])
    """FIELD=HEADER"""
    where: list[Text] = Field([])
    """HEADER=VALUE"""
    default: list[Text] = Field([])
    """FIELD=VALUE"""
    unit: list[Text] = Field([])
    """FIELD=UNIT"""
    scale: list[Text] = Field([])
    """FIELD=EMPTY:FULL, such as fill=0:10 for tenths, or fill=140:15 for a distance to the waste"""
    forget: bool = False
    """Do without the answers that were given for the last file with these headers."""
    mapping: Text | None = None
    """Start from the options saved under this name."""
    save_mapping: Text | None = None
    """Save the options under this name."""
    dry_run: bool = False
    """Only report what would change."""
    replace: bool = False
    """An event that Brim has with other values takes those of the file, rather than be refused."""
    name: Text = ""
    """To know the import by. By default, that of the form's file."""


async def _upload(request: Request, _: Registrar) -> AsyncIterator[IO[bytes]]:
    """The body, read only once the caller is known, in a private file that has no name."""
    try:
        if request.headers.get("content-type", "").lower().startswith("multipart/form-data"):
            async with request.form(max_files=1, max_fields=10) as form:
                if list(form) != ["file"] or not isinstance(part := form["file"], UploadFile):
                    raise BrimError("not_one_file")
                request.state.file_name = part.filename or ""
                yield part.file
        else:
            with TemporaryFile() as file:
                async for chunk in request.stream():
                    await run_in_threadpool(file.write, chunk)
                yield file
    except ClientDisconnect:
        raise BrimError("upload_broken_off") from None


@router.get("/mappings")
def list_mappings(db: Db, caller: Registrar) -> MappingList:
    """The options that were saved with `save_mapping`."""
    return MappingList(items=mappings.find_mappings(db))


@router.delete("/mappings/{kind}/{name}", status_code=204)
def delete_mapping(db: Db, caller: Registrar, kind: Kind, name: str) -> None:
    """Forgets a saved mapping."""
    mappings.delete_mapping(db, kind, name, caller.name)


@router.get("")
def list_imports(
    db: Db,
    caller: Reader,
    limit: Annotated[int, Query(ge=1, le=1000)] = 100,
    cursor: Annotated[int | None, Query(ge=0, lt=2**31)] = None,
) -> ImportList:
    """Every import, the newest first."""
    return ledger.list_page(db, limit, cursor)


@router.get("/{import_id}")
def get_import(db: Db, caller: Reader, import_id: Code) -> ImportOut:
    """One import. `GET /events?source=` with its id lists its events."""
    return ledger.get_import(db, import_id)


@router.post("/{import_id}/undo")
def undo_import(db: Db, caller: Registrar, import_id: Code) -> UndoReport:
    """Makes all as if the import had never been made, or answers 409 with the later changes that stand in the way."""
    return undo.undo_import(db, import_id, caller.name)


@router.post("/{kind}", openapi_extra={"requestBody": _BODY})
def post_import(
    request: Request,
    db: Db,
    caller: Registrar,
    kind: Kind,
    query: Annotated[_Query, Query()],
    file: Annotated[IO[bytes], Depends(_upload, scope="function")],
) -> ImportReport:
    """Reads a file as `brim import` does: CSV, TSV, xlsx, JSON, JSON Lines or GeoJSON, also gzipped.

    Send it as the body, or as the form field `file`. Bad rows are refused by line while the rest are taken.

    A file that leaves doubt is answered with 422, and nothing is stored. The problem document then has a `question`,
    with its `text`, `evidence` and `answers`. Send the file again with the `options` of one answer added to the query.
    """
    given = query.model_dump(
        include=set(request.query_params) - {"mapping", "save_mapping", "dry_run", "replace", "name", "forget"}
    )
    return import_file(
        db,
        kind,
        file,
        options_from(**given),
        caller.name,
        dry_run=query.dry_run,
        mapping=query.mapping,
        save_mapping=query.save_mapping,
        name=query.name or getattr(request.state, "file_name", ""),
        replace=query.replace,
        forget=query.forget,
    )
