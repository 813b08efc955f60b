"""The placemarks of KML or KMZ, read by GDAL's LIBKML driver. This runs in the converter's process."""

import html
import re
import zipfile
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from typing import IO

import pyogrio

from app.base.errors import BrimError
from app.imports.read.decoding import find_encoding
from app.imports.read.gis import as_rows, read_columns, use_only
from app.imports.read.grid import ZIP, Table

_OWN = "kml:"
"""Starts the fields that GDAL gives every placemark, or it would mix them up with a file's own of those names."""
_HEADERS = {"id": "placemark", "name": "name", "description": "description", "timestamp": "timestamp"}
"""Of those that say something. A placemark's id is made up by the program that wrote it."""
_UNUSED = ("begin", "end", "altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon")
_DECLARATION = r"\s*<\?xml[^>]*?(?:encoding=.([\w-]+)[^>]*)?>"
_TABLE_ROW = re.compile(r"<t[dh][^<>]*>([^<>]+)</t[dh]>\s*<td[^<>]*>([^<>]*)</td>", re.IGNORECASE)


def placemarks(file: IO[bytes], folder: Path, encoding: str | None) -> Iterator[Table]:
    """All folders form one table, with a column for the folder. Outlines and lines, such as districts, form another."""
    use_only("LIBKML")
    renamed = {f"LIBKML_{name.upper()}_FIELD": _OWN + name for name in (*_HEADERS, *_UNUSED)}
    pyogrio.set_gdal_config_options(
        renamed | {"LIBKML_LAUNDER_FIELD_NAMES": False, "LIBKML_READ_GROUND_OVERLAY": False}
    )
    tables: dict[str, list[dict[str, str]]] = {}
    for number, content in enumerate(_documents(file)):
        path = folder / f"{number}.kml"
        path.write_text(_decoded(content, encoding), encoding="utf-8")
        for layer, (name, _) in enumerate(pyogrio.list_layers(path)):
            headers, *rows = as_rows(read_columns(path, layer))
            for row in rows:
                cells = _cells(dict(zip(headers, row, strict=True)), re.sub(r" \(#\d+\)$", "", name))
                is_shape = cells.get("geometry", "").startswith("MULTI")
                tables.setdefault("shapes" if is_shape else "points", []).append(cells)
    for name, records in tables.items():
        headers = list(dict.fromkeys(header for record in records for header in record))
        yield name, None, [headers, *([record.get(header, "") for header in headers] for record in records)]


def _documents(file: IO[bytes]) -> Iterator[bytes]:
    """Each is read by itself, so no link is ever followed."""
    content = file.read()
    if not content.startswith(ZIP):
        yield content
        return
    archive = zipfile.ZipFile(BytesIO(content))
    for name in archive.namelist():
        if name.lower().endswith(".kml") and not name.startswith("__MACOSX"):
            yield archive.read(name)


def _decoded(content: bytes, given: str | None) -> str:
    """An editor saves in its own encoding and leaves the declaration, so one of Unicode is not relied on."""
    declaration = re.match(_DECLARATION, content[:200].decode("ascii", "ignore"))
    declared = declaration and declaration[1]
    stated = given or (None if not declared or declared.lower().startswith("utf") else declared)
    try:
        text = content.decode(find_encoding(BytesIO(content), stated))
    except BrimError:
        raise UnicodeError from None
    return re.sub(f"^{_DECLARATION}", "", text).strip()


def _cells(fields: dict[str, str], folder: str) -> dict[str, str]:
    """The filled ones. ArcGIS writes a placemark's fields as a table in its description."""
    own = {header: fields.get(_OWN + name, "") for name, header in _HEADERS.items()}
    cells = {header: text for header, text in fields.items() if not header.startswith(_OWN) and text}
    if described := _TABLE_ROW.findall(own["description"]):
        own["description"] = ""
        for header, text in described:
            cells.setdefault(html.unescape(header).strip(), html.unescape(text).replace("<Null>", ""))
    for header, text in (own | {"folder": folder}).items():
        if text and header not in map(str.lower, cells):
            cells[header] = text
    return cells
