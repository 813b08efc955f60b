"""JSON, JSON Lines, GeoJSON and ArcGIS JSON: which lists of records a document has, and their columns."""

import json
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import IO, Any

from app.base.errors import BrimError, TooLargeError
from app.imports.read.delimited import check_lines
from app.imports.read.grid import MAX_COLUMNS, MAX_LINE_CHARS, MAX_LINES, Grid, Progress, Row, open_text
from app.imports.read.json_stream import DECODER, MAX_DEPTH, NOTES, SCRIPT, Document, Record
from app.wording.message import Message

_MAX_LISTS = 50
_HEADER_LISTS = ("header", "headers", "columns", "cols", "fields", "columnnames", "kolommen", "velden")
_HEADER_KEYS = ("name", "fieldName", "id", "field", "label", "title")
_ENVELOPE = {"count", "total", "status", "success", "result", "page", "type"}
"""Keys with which a wrapper speaks of the reply, and not of the records in it."""
_LEVEL_TIMES = (
    "fillingLevel.observedAt",
    "fillingLevel.metadata.timestamp.value",
    "fillingLevel.metadata.TimeInstant.value",
)
"""Where a normalised FIWARE entity says when its level was measured. It has many other times."""

_Records = Callable[[Progress | None], Iterator[Record]]
_Lists = list[tuple[str, list[Any]]]


def starts_as_json(start: str) -> bool:
    script = SCRIPT.match(start)
    return bool(re.match(r'\x1e?\{\s*["}\']|\[\s*[\[\]{]', start[script.end() if script else 0 :]))


def _in_document(file: IO[bytes], encoding: str, progress: Progress | None) -> Iterator[Record]:
    with open_text(file, encoding, progress) as text:
        yield from Document(text).records()


def _decode(line: str) -> Any:
    try:
        return DECODER.decode(line.strip().strip("\x1e,"))
    except (ValueError, RecursionError):
        return None


def _on_lines(file: IO[bytes], encoding: str, progress: Progress | None) -> Iterator[Record]:
    with open_text(file, encoding, progress) as text:
        for number, line in enumerate(text, 1):
            if not line.isspace():
                yield "", number, _decode(line)


def _is_lines(file: IO[bytes], encoding: str) -> bool:
    with open_text(file, encoding) as text:
        lines = text.read(MAX_LINE_CHARS).strip().split("\n", 3)[:3]
    first = _decode(lines[0])
    if isinstance(first, dict):
        has_list = re.search(r'\[\s*[{\[\]]|\d[^"]{0,40}"\s*:\s*{', lines[0])
        return len(lines) > 1 or not has_list
    # The first line may be the broken one.
    may_be_a_record = "[" not in lines[0] and not SCRIPT.match(lines[0])
    return may_be_a_record and len(lines) > 1 and all(isinstance(_decode(line), dict) for line in lines[1:])


def _lone_entity(file: IO[bytes], encoding: str) -> dict[str, Any] | None:
    """The document, if it is one FIWARE entity or one feature: it has an id and a type, and no list of records."""
    with open_text(file, encoding) as text:
        entity = _decode(text.read(MAX_LINE_CHARS))
    if not isinstance(entity, dict) or not ({"id", "type"} <= entity.keys() or entity.get("type") == "Feature"):
        return None
    entity.pop("@context", None)
    lists: _Lists = []
    _cells(entity, lists)
    return None if lists else entity


def _as_records(entity: dict[str, Any], progress: Progress | None) -> Iterator[Record]:
    yield from ((key, 0, entity[key]) for key in NOTES if key in entity)
    yield "", 1, entity


def _system(note: Any) -> str | None:
    """The coordinate system that GeoJSON's crs or ArcGIS's spatialReference names or defines."""
    cells = _cells({"": note}, [])
    if wkid := cells.get(".latestWkid") or cells.get(".wkid"):
        return f"EPSG:{wkid.removesuffix('.0')}"
    return next((text for key, text in cells.items() if key.endswith((".name", ".wkt"))), None)


def _as_wkt(value: dict[str, Any], key: str) -> str | None:
    shape, numbers = value.get("type", "POINT"), value.get("coordinates")
    if key == "geometry" and numbers is None:  # As ArcGIS writes it.
        shape, numbers = ("POLYGON", value["rings"]) if "rings" in value else ("MULTIPOINT", value.get("points"))
        if "x" in value and "y" in value:
            shape, numbers = "POINT", [[value["x"], value["y"]]]
    if not isinstance(numbers, list):
        return None
    points = (" ".join(re.findall(r"[-+]?[.\d][-+.\deE]*", point)) for point in str(numbers).split("]"))
    written = ", ".join(filter(None, points))
    system = _system(value["spatialReference"]) if "spatialReference" in value else None
    return written and (f"SRID={system.removeprefix('EPSG:')};" if system else "") + f"{shape}({written})"


def _is_flat(record: dict[str, Any]) -> bool:
    """Most records of a large file are, and they take a short cut."""
    return {str}.issuperset(map(type, record.values()))


def _cells(record: dict[str, Any], lists: _Lists, prefix: str = "") -> dict[str, str]:
    """A record's values by their dotted keys. The lists of records in it go to ``lists``."""
    if not prefix and _is_flat(record):
        return record
    for inner in ("properties", "attributes"):
        if not prefix and inner in record and ("geometry" in record or len(record) == 1):
            own: dict[str, Any] = {name: record[name] for name in ("id", "geometry") if name in record}
            record = own | (record[inner] if isinstance(record[inner], dict) else {})
            break
    cells = {}
    for key, value in record.items():
        if isinstance(value, str):
            cells[prefix + key] = value
        elif isinstance(value, dict) and (point := _as_wkt(value, key)) is not None:
            cells[prefix + key] = point
        elif isinstance(value, dict) and prefix.count(".") < MAX_DEPTH and not _is_by_code(value):
            cells |= _cells(value, lists, f"{prefix}{key}.")
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            lists.append((prefix + key, value))
        else:
            cells[prefix + key] = _text(value)
    if not prefix and (key := next((key for key in _LEVEL_TIMES if key in cells), "")):
        cells.setdefault("observedAt", cells[key])
    return cells


def _is_by_code(value: dict[str, Any]) -> bool:
    """Whether it has a number for each of some codes, which must not each become a column."""
    return bool(value) and all(isinstance(item, str) and re.search(r"\d", key) for key, item in value.items())


def _text(value: Any) -> str:
    if isinstance(value, dict) and (point := _as_wkt(value, "geometry")) is not None:
        return point
    return value if isinstance(value, str) else "" if value in (None, []) else json.dumps(value, ensure_ascii=False)


_Chain = tuple[tuple[str, dict[str, str]], ...]
"""A record after those that hold it: of each, the name of its list and its cells."""


def _chains(name: str, record: dict[str, Any], holders: _Chain = ()) -> Iterator[_Chain]:
    lists: _Lists = []
    chain = (*holders, (name, _cells(record, lists)))
    yield chain
    for key, items in lists if len(chain) < MAX_DEPTH else ():
        for item in items:
            if isinstance(item, dict):
                yield from _chains(f"{name}.{key}".removeprefix("."), item, chain)


def _object_rows(
    records: _Records, names: tuple[str, ...], columns: dict[str, tuple[int, str]], progress: Progress | None
) -> Iterator[Row]:
    """``names`` lead to the list, and ``columns`` has the depth and the key of each header."""
    yield 0, list(columns)
    picks, count = list(columns.values()), 0
    for found_in, number, record in records(progress):
        if found_in != names[0] or number == 0:
            continue
        if not isinstance(record, dict):
            yield number, Message("not_json_object")
        elif len(names) == 1:
            cells = _cells(record, [])
            yield number, [cells.get(key, "") for _, key in picks]
        else:
            for chain in _chains(found_in, record):
                if len(chain) == len(names) and chain[-1][0] == names[-1]:
                    yield (count := count + 1), [chain[depth][1].get(key, "") for depth, key in picks]


def _array_rows(records: _Records, name: str, headers: list[str], progress: Progress | None) -> Iterator[Row]:
    """Without ``headers``, they are among the first rows, as in a sheet."""
    if headers:
        yield 0, list(headers)
    for found_in, number, record in records(progress):
        if found_in == name and number:
            yield number, [_text(value) for value in record] if isinstance(record, list) else Message("not_json_list")


@dataclass
class _Survey:
    """What one pass over the document finds."""

    keys: dict[tuple[str, ...], dict[str, str]] = field(default_factory=dict)
    """Of each list of objects, by the names that lead to it."""
    sizes: Counter[str] = field(default_factory=Counter)
    """Exact only for short lists."""
    widths: dict[str, int] = field(default_factory=dict)
    """Of each list of lists."""
    headers: dict[str, list[str]] = field(default_factory=dict)
    notes: dict[str, Any] = field(default_factory=dict)

    def add(self, name: str, number: int, record: Any) -> None:
        if number == 0:
            self.notes[name] = record
            return
        is_plain = MAX_COLUMNS < number <= MAX_LINES and isinstance(record, dict) and _is_flat(record)
        if is_plain and record.keys() <= self.keys.get((name,), {}).keys():
            return  # As most of a large file, it tells nothing new.
        self.sizes[name] += 1
        if number <= MAX_COLUMNS and name.rpartition(".")[2].lower() in _HEADER_LISTS:
            header = next(filter(None, map(record.get, _HEADER_KEYS)), "") if isinstance(record, dict) else record
            self.headers.setdefault(name, []).append(_text(header))
        if isinstance(record, list):
            self.widths.setdefault(name, len(record))
        elif isinstance(record, dict):
            for chain in _chains(name, record):
                keys = self.keys.setdefault((name,) if len(chain) == 1 else tuple(link[0] for link in chain), {})
                keys.update(chain[-1][1])
                if len(keys) > MAX_COLUMNS or len(self.keys) > _MAX_LISTS:
                    raise _too_large()
        if number > MAX_LINES or len(self.widths) > _MAX_LISTS:
            raise _too_large()

    def columns(self, names: tuple[str, ...]) -> dict[str, tuple[int, str]]:
        """A record has the keys of those that hold it too, as a container has its cluster's position."""
        columns: dict[str, tuple[int, str]] = {}
        for depth, name in enumerate(names):
            for key in self.keys[names[: depth + 1]]:
                if depth < len(names) - 1 and key.lower() in _ENVELOPE:
                    continue
                # One of many holders keeps its key. A single one is only a wrapper, and gives way.
                is_taken = key in columns and self.sizes[names[columns[key][0]]] != 1
                columns[f"{name.rpartition('.')[2].removesuffix('s')}.{key}" if is_taken else key] = depth, key
        return columns


def _too_large() -> TooLargeError:
    return TooLargeError("json_too_large", lists=_MAX_LISTS, keys=MAX_COLUMNS, records=MAX_LINES)


def json_grids(file: IO[bytes], encoding: str) -> list[Grid]:
    """A grid for each list of objects, with a column for every key that any of them has, and for each list of rows."""
    entity = _lone_entity(file, encoding)
    if is_lines := not entity and _is_lines(file, encoding):
        check_lines(file, encoding)
    records: _Records = partial(_on_lines if is_lines else _in_document, file, encoding)
    if entity:
        records = partial(_as_records, entity)
    survey = _Survey()
    for record in records(None):
        survey.add(*record)
    is_cut = survey.notes.get("exceededTransferLimit") is True
    grid = partial(
        Grid,
        Message("json_lines", encoding=encoding) if is_lines else Message("json_text", encoding=encoding),
        has_decimal_point=True,
        crs=_system(survey.notes.get("crs") or survey.notes.get("spatialReference")),
        warnings=(Message("records_incomplete"),) * is_cut,
    )
    grids = [
        grid(partial(_object_rows, records, names, survey.columns(names)), names[-1], within=names[:-1])
        for names in survey.keys
        if names[0] not in survey.headers or len(survey.sizes) == 1
    ]
    for name, width in survey.widths.items():
        headers = next((found for found in survey.headers.values() if len(found) == width), [])
        grids.append(grid(partial(_array_rows, records, name, headers), name))
    if not grids:
        raise BrimError("no_json_records")
    return grids
