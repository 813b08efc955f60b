"""Finding the row of headers, and which fields they name."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from app.base.errors import BrimError, TooLargeError
from app.imports.read.grid import MAX_COLUMNS, Grid
from app.imports.schemas import ImportOptions, Kind
from app.imports.understand.vocabulary import FIELDS, HINTS, PLAIN_CODES, UNIT_OF, fold, is_private, words_of
from app.wording.message import Message

MAX_TITLE_ROWS = 50
ROW_KEY = "_id"
"""A database's or a portal's own key, which is a code only for want of another."""
_MAX_HEADER_CHARS = 200
_FILLERS = {"in", "wgs84", "wgs", "84", "deg", "degrees", "graden", "local", "lokaal"}
_WRAPPERS = re.compile(r"^((attributes|properties|fields|data|tags|_source|payload|record|node)\.)+|\.value$")
"""Parts of a JSON path that say nothing about the value."""
_RANKS = {
    kind: {field: {word: words.index(word) for word in words} for field, words in fields.items()}
    for kind, fields in FIELDS.items()
}


@dataclass(frozen=True)
class Layout:
    grid: Grid
    line: int
    """Of the headers, or of the units below them."""
    headers: list[str]
    columns: dict[str, int]
    """The position of each field, by the headers alone."""
    units: list[str | None]
    """Those that the headers state."""


@lru_cache(4096)
def _understand(header: str) -> tuple[tuple[str, ...], str | None]:
    """The keys to look a header up by, the most literal first, and its unit."""
    header = _WRAPPERS.sub("", header)
    words = words_of(header)
    unit = next((UNIT_OF[word] for word in reversed(words) if word in UNIT_OF), None)
    plain = words_of(re.sub(r"\(.*\)|\[.*\]", "", header))
    key = "".join(word for word in plain if word not in UNIT_OF and word not in _FILLERS)
    if glued := re.fullmatch(r"(.{3,}?)(?:in)?(m3|liters?|litres?|kg|pct|percentage|percent)", key):
        key, unit = glued[1], UNIT_OF[glued[2]]
    if key in ("", "container", "cluster") and unit in ("litres", "m3", "kg", "tonnes"):
        key += "volume" if unit in ("litres", "m3") else "weight"
    keys = [fold(header), key]
    if (rest := re.sub("^(cluster|container|weging|lediging|meting|storting|sensor)", "", key)) not in PLAIN_CODES:
        keys.append(rest)
    if plain and plain[-1] in ("lat", "latitude", "lon", "lng", "longitude"):
        keys.append(plain[-1])
    return tuple(keys), unit


def shown(header: str) -> str:
    """A header fit for a message. In a file without headers, the cell may be a card's number."""
    is_word = sum(map(str.isdigit, header)) <= 2 and header.replace("\n", " ").isprintable()
    return " ".join(header.split())[:60] if is_word else "…"


def position_of(header: str, headers: list[str]) -> int | None:
    if header in headers:
        return headers.index(header)
    return next((k for k, name in enumerate(headers) if fold(name) == fold(header) != ""), None)


def named_for(field: str, headers: list[str], kind: Kind) -> list[int]:
    """The columns whose header is a name of the field, the best one first."""
    words = _RANKS[kind][field]
    ranks = sorted(
        (max(closeness, 1), words[key], closeness, header == ROW_KEY, position)
        for position, header in enumerate(headers)
        for closeness, key in enumerate(_understand(header)[0] if header else ())
        if key in words and not is_private(header, kind)
    )
    return list(dict.fromkeys(rank[-1] for rank in ranks))


def hinted_for(field: str, headers: list[str], kind: Kind) -> list[int]:
    """The columns with a word in their header that points to the field."""
    says, rules_out = HINTS[field]
    spoken = {k: " ".join(words_of(header)) for k, header in enumerate(headers) if not is_private(header, kind)}
    return [position for position, words in spoken.items() if says.search(words) and not rules_out.search(words)]


def _match(headers: list[str], kind: Kind, options: ImportOptions) -> dict[str, int]:
    columns = {}
    for field, header in options.columns.items():
        if header and (position := position_of(header, headers)) is not None:
            columns[field] = position
    for field in FIELDS[kind]:
        free = [position for position in named_for(field, headers, kind) if position not in columns.values()]
        if free and field not in options.columns:
            columns[field] = free[0]
    return columns


def _is_units(cells: list[str]) -> bool:
    filled = [cell.strip() for cell in cells if cell.strip()]
    return any(_understand(cell)[1] for cell in filled) and all(
        len(cell) < 24 and not re.search(r"\d", re.sub("m3|wgs ?84", "", cell.lower())) for cell in filled
    )


def _layout(grid: Grid, kind: Kind, options: ImportOptions) -> Layout | None:
    """The row near the top that names the most fields."""
    best, below = None, None
    for line, cells in islice(grid.rows(None), MAX_TITLE_ROWS + 1):
        if isinstance(cells, str) or not any(cells):
            continue
        headers = [cell[:_MAX_HEADER_CHARS].strip() for cell in cells[: MAX_COLUMNS + 1]]
        columns = _match(headers, kind, options)
        is_wider = best and not best.columns and sum(map(bool, headers)) > sum(map(bool, best.headers))
        if best is None or len(columns) > len(best.columns) or is_wider:
            best, below = Layout(grid, line, headers, columns, []), None
        elif below is None:
            below = line, headers
        if line == 0:  # JSON's keys.
            break
    if best is None:
        return None
    line, stated = best.line, [_understand(header)[1] for header in best.headers]
    if below and _is_units(below[1]):
        line = below[0]
        stated = [unit or _understand("".join(below[1][k : k + 1]))[1] for k, unit in enumerate(stated)]
    return Layout(grid, line, best.headers, best.columns, stated)


def _check_options(kind: Kind, options: ImportOptions) -> None:
    for option, names in (("column", options.columns), ("default", options.defaults), ("unit", options.units)):
        if unknown := sorted(names.keys() - FIELDS[kind].keys()):
            raise BrimError("unknown_field", option=option, kind=kind, name=unknown[0], fields=FIELDS[kind])
    for header in (*options.columns.values(), *options.where):
        if is_private(header, kind):
            raise BrimError("column_is_private", header=shown(header))
    if "id" in options.defaults:
        raise BrimError("default_id")


def _depth(layout: Layout, kind: Kind) -> int:
    """Of lists that name as many fields, events are in the inner one, and a register is in the outer one."""
    return len(layout.grid.within) * (-1 if kind in ("clusters", "vehicles") else 1)


def find_layout(grids: list[Grid], kind: Kind, options: ImportOptions) -> Layout:
    _check_options(kind, options)
    names = ", ".join(grid.name for grid in grids if grid.name)
    if options.sheet and names:
        grids = [grid for grid in grids if fold(grid.name or "") == fold(options.sheet)]
        if not grids:
            raise BrimError("no_such_sheet", sheet=options.sheet, names=names)
    layouts: list[Layout] = []
    failures = []
    for grid in grids:
        try:
            layouts += filter(None, [_layout(grid, kind, options)])
        except BrimError as error:  # Perhaps only because this is the wrong separator.
            failures.append(error)
    best = max(layouts, key=lambda layout: (len(layout.columns), _depth(layout, kind)), default=None)
    if failures and (best is None or len(best.columns) < 2):
        raise failures[0]
    if best is None:
        raise BrimError("no_header_row", lines=MAX_TITLE_ROWS)
    if len(best.headers) > MAX_COLUMNS:
        raise TooLargeError("too_many_columns", limit=MAX_COLUMNS)

    # Another sheet with a place and a time, or with the same fields, would be left out unnoticed.
    enough = min(len(best.columns), 3 if kind == "clusters" else 2)
    rivals = [
        rival.grid.name
        for rival in layouts
        if rival.grid.name and len(rival.columns) >= max(enough, 1) and not _are_nested(rival.grid, best.grid)
    ]
    if len(rivals) > 1:
        raise BrimError("sheet_ambiguous", kind=kind, sheets=rivals)
    for header in (*filter(None, options.columns.values()), *options.where):
        if position_of(header, best.headers) is None:
            raise BrimError("no_such_column", header=header, columns=list_headers(best))
    for position in best.columns.values():
        twins = [k for k, header in enumerate(best.headers) if header == best.headers[position]]
        if len(twins) > 1 and not _are_alike(best, twins):
            raise BrimError("header_twice", header=shown(best.headers[position]))
    return best


def _are_nested(one: Grid, other: Grid) -> bool:
    return one.name in other.within or other.name in one.within


def _are_alike(layout: Layout, positions: list[int]) -> bool:
    """Whether these columns have the same values in every row, as when a join has given one twice."""
    rows = (cells for line, cells in layout.grid.rows(None) if line > layout.line and isinstance(cells, list))
    return {len({cells[k] for k in positions if k < len(cells)}) for cells in rows} - {0} == {1}


def list_headers(layout: Layout) -> str:
    names = [shown(header) for header in layout.headers if header]
    if not layout.columns and "…" in names:
        return Message("no_headers")
    return Message("columns_are", headers=names[:80])
