"""Telling a file's format by its content, whatever its name."""

import gzip
import lzma
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import PurePosixPath
from tempfile import TemporaryFile
from typing import IO

from app.base.errors import BrimError, TooLargeError
from app.imports.read.converted import converted_grids
from app.imports.read.converter import Form
from app.imports.read.decoding import find_encoding
from app.imports.read.delimited import delimited_grids
from app.imports.read.documents import json_grids, starts_as_json
from app.imports.read.grid import MAX_LINE_CHARS, MAX_UNPACKED_BYTES, SQLITE, XLS, ZIP, Grid, open_text
from app.wording.message import Message

MAX_WORKBOOK_BYTES = 256 * 2**20
"""Unpacked. It holds for zipped shapefiles and KMZ too."""

_GZIP = b"\x1f\x8b"
_KML = re.compile(rb"\W{0,9}\s*(?:<[?!][^<]*)*<(?:\w+:)?kml\b")
_REFUSED = {
    b"\x00\x00\x27\x0a": Message("lone_shp"),
    b"%PDF-": Message("file_is_pdf"),
    **dict.fromkeys((b"7z\xbc\xaf", b"Rar!"), Message("unknown_archive")),
}
_ABOUT_THE_DATA = re.compile(r"^__MACOSX|(^|/)(\.|readme|leesmij|licen[cs]|metadata)|\.(pdf|md|xml|html?|qml)$", re.I)
_TABLES = (".csv", ".xlsx", ".json", ".geojson", ".gpkg")
"""A zip with one of these beside a map is no KMZ."""
_CHUNK_BYTES = 5 * MAX_LINE_CHARS  # A character takes four bytes at most.
_DAMAGE = (gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, RuntimeError, ValueError)


def _head(file: IO[bytes]) -> bytes:
    file.seek(0)
    head = file.read(len(SQLITE))
    file.seek(0)
    return head


def _copy(source: IO[bytes] | gzip.GzipFile, stack: ExitStack) -> IO[bytes]:
    """Into a private file that has no name, so that it is gone however the process ends."""
    copy = stack.enter_context(TemporaryFile())  # noqa: SIM115
    while chunk := source.read(_CHUNK_BYTES):
        if len(chunk) == _CHUNK_BYTES and not any(end in chunk for end in b"\n\r}]"):  # No need to unpack the rest.
            raise TooLargeError("record_too_long", limit=MAX_LINE_CHARS)
        if copy.tell() + len(chunk) > MAX_UNPACKED_BYTES:
            raise TooLargeError("unpacks_too_large", mib=MAX_UNPACKED_BYTES // 2**20)
        copy.write(chunk)
    copy.seek(0)
    return copy


def _unpack(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    if not file.seekable():
        file = _copy(file, stack)
    if _head(file).startswith(_GZIP):
        file = _copy(gzip.GzipFile(fileobj=file, mode="rb"), stack)
    if not _head(file).startswith(ZIP):
        return file
    archive = zipfile.ZipFile(file)
    if _form_of(archive) is None:
        parts = [part for part in archive.infolist() if not part.is_dir()]
        parts = [part for part in parts if not _ABOUT_THE_DATA.search(part.filename)] or parts
        if len(parts) != 1:
            raise BrimError("several_files", count=len(parts))
        file = _copy(archive.open(parts[0]), stack)
        if not _head(file).startswith(ZIP):
            return file
        archive = zipfile.ZipFile(file)
    if sum(part.file_size for part in archive.infolist()) > MAX_WORKBOOK_BYTES:
        raise TooLargeError("workbook_unpacks_too_large", mib=MAX_WORKBOOK_BYTES // 2**20)
    return file


def _form_of(archive: zipfile.ZipFile) -> Form | None:
    """None for an archive that only packs other files."""
    names = archive.namelist()
    if {"[Content_Types].xml", "content.xml"} & set(names):
        return "workbook"
    if any(".gdb/" in name.lower() for name in names):
        raise BrimError("file_is_geodatabase")
    suffixes = {PurePosixPath(name).suffix.lower() for name in names}
    return "shapefile" if ".shp" in suffixes else "KML" if ".kml" in suffixes and suffixes.isdisjoint(_TABLES) else None


def _converted_form(file: IO[bytes]) -> Form | None:
    head = _head(file)
    for start, reason in _REFUSED.items():
        if head.startswith(start):
            raise BrimError(reason)
    if head.startswith(ZIP):
        return _form_of(zipfile.ZipFile(file)) or "workbook"
    if _KML.match(file.read(2**12).replace(b"\0", b"")):  # Without its zeros, UTF-16 looks like ASCII.
        return "KML"
    return "GeoPackage" if head == SQLITE else "workbook" if head.startswith(XLS) else None


@contextmanager
def open_grids(file: IO[bytes], encoding: str | None = None) -> Iterator[list[Grid]]:
    with ExitStack() as stack:
        try:
            file = _unpack(file, stack)
            form = _converted_form(file)
        except _DAMAGE:
            raise BrimError("archive_damaged") from None
        if form is not None:
            file.seek(0)
            yield converted_grids(form, _copy(file, stack), stack.enter_context(TemporaryFile()), encoding)
            return
        encoding = find_encoding(file, encoding)
        with open_text(file, encoding) as text:
            start = text.read(2**16).lstrip()
        if not start and not file.seek(0, 2) > 2**16:
            raise BrimError("file_empty")
        if re.match(r"<[?!a-zA-Z]", start):
            raise BrimError("file_is_xml")
        if re.match(r'((```|//|/\*|#).*\n\s*)+(\[\s*)?\{\s*"', start[:4096]):
            raise BrimError("json_with_comment")
        yield (json_grids if starts_as_json(start) else delimited_grids)(file, encoding)
