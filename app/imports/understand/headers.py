"""Finding the row of headers, and which fields they name."""

import re
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice

from app.base.errors import BrimError, TooLargeError
from app.imports.questions import DoubtError, answer
from app.imports.read.grid import CUT_HEADER_BYTES, MAX_COLUMNS, Grid
from app.imports.schemas import ImportOptions, Kind
from app.imports.understand.vocabulary import FIELDS, PLAIN_CODES, UNIT_OF, fold, folded, is_private, words_of
from app.wording.message import Message

MAX_TITLE_ROWS = 50
ROW_KEY = "_id"
"""A database's or a portal's own key, which is a code only for want of another."""
_MAX_HEADER_CHARS = 200
_KNOWN = {header for fields in FIELDS.values() for headers in fields.values() for header in headers}
_WRAPPERS = re.compile(rf"^(_?({'|'.join(folded('headers', 'wrapper'))})\.)+|\.value$", re.IGNORECASE)
"""Parts of a JSON path that say nothing about the value."""
_PREFIX = re.compile(f"^({'|'.join(folded('headers', 'prefix'))})")
_WITH_UNIT = re.compile(f"(.{{3,}}?)(?:in)?({'|'.join(UNIT_OF)})")
_VALUE = re.compile(r"[-+(\[]?\d|point ?\(", re.IGNORECASE)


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
    evidence: str | None
    """Why these are the headers. None if that is in doubt."""
    has_headers: bool = True


@lru_cache(4096)
def _understand(header: str) -> tuple[tuple[str, ...], str | None]:
    """The keys to look a header up by, the most literal first, and its unit."""
    header = _WRAPPERS.sub("", header)
    unit = next((UNIT_OF[word] for word in reversed(words_of(header)) if word in UNIT_OF), None)
    plain = words_of(re.sub(r"\(.*\)|\[.*\]", "", header))
    key = "".join(word for word in plain if word not in UNIT_OF and word not in folded("headers", "filler"))
    glued = _WITH_UNIT.fullmatch(key) if key not in _KNOWN else None
    if glued and (glued[1] in _KNOWN or re.match("m3|lit|kg|p", glued[2])):  # Other units end many words.
        key = glued[1]
        unit = UNIT_OF[glued[2]]
    if key in ("", "container", "cluster") and unit in ("litres", "m3", "kg", "tonnes"):
        key += "volume" if unit in ("litres", "m3") else "weight"
    keys = [fold(header), key]
    if (rest := _PREFIX.sub("", key)) not in PLAIN_CODES:
        keys.append(rest)
    if plain and plain[-1] in ("lat", "latitude", "lon", "lng", "longitude"):
        keys.append(plain[-1])
    return tuple(keys), unit


def shown(text: str) -> str:
    """A header or a cell fit for a message. One with a long number may be a card's."""
    is_word = sum(map(str.isdigit, text)) < 5 and text.replace("\n", " ").isprintable()
    return " ".join(text.split())[:60] if is_word else "…"


def position_of(header: str, headers: list[str]) -> int | None:
    if header in headers:
        return headers.index(header)
    return next((k for k, name in enumerate(headers) if fold(name) == fold(header) != ""), None)


def named_for(field: str, headers: list[str], kind: Kind) -> list[int]:
    """The columns whose header is a name of the field, the best one first."""
    ranks = FIELDS[kind][field]
    found = sorted(
        (max(closeness, 1), ranks[key], closeness, header.lower() == ROW_KEY, position)
        for position, header in enumerate(headers)
        for closeness, key in enumerate(_understand(header)[0] if header else ())
        if key in ranks and not is_private(header, kind)
    )
    return list(dict.fromkeys(rank[-1] for rank in found))


def whole_headers(grid: Grid, headers: list[str], kind: Kind) -> list[str]:
    """Where the format cuts a header short, the first known one that starts so."""

    def whole(cut: str) -> str:
        if len(cut.encode(errors="replace")) != CUT_HEADER_BYTES or _KNOWN.intersection(_understand(cut)[0]):
            return cut
        return next((name for names in FIELDS[kind].values() for name in names if name.startswith(fold(cut))), cut)

    return list(map(whole, headers)) if grid.cuts_headers else headers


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


def top_rows(grid: Grid) -> list[tuple[int, list[str]]]:
    """Those that may be the headers. Line 0 has the names that the format itself gives."""
    rows = []
    for line, cells in islice(grid.rows(None), MAX_TITLE_ROWS + 1):
        if not isinstance(cells, str) and any(cells):
            rows.append((line, [cell[:_MAX_HEADER_CHARS].strip() for cell in cells[: MAX_COLUMNS + 1]]))
        if line == 0:
            break
    return rows


def _is_units(cells: list[str]) -> bool:
    has_number = any(re.search(r"\d", re.sub("m3|wgs ?84", "", cell.lower())) for cell in cells)
    return not has_number and any(_understand(cell)[1] for cell in cells) and max(map(len, cells)) < 24


def _layout(grid: Grid, kind: Kind, options: ImportOptions) -> Layout | None:
    """The headers are the row that names the most fields, of those with more such names than numbers and dates."""
    if not (rows := dict(top_rows(grid))):
        return None
    named = {line: len(_match(cells, kind, options)) for line, cells in rows.items()}
    width = {line: sum(map(bool, cells)) for line, cells in rows.items()}
    wordy = [line for line, cells in rows.items() if sum(map(bool, map(_VALUE.match, cells))) < max(named[line], 1)]
    line = max(wordy or rows, key=lambda line: (named[line], width[line]))
    opens_table = 2 * width[line] > max(width.values()) and all(width[k] < width[line] for k in rows if k < line)
    evidence = None
    if line == 0:
        evidence = Message("headers_of_format")
    elif options.header_row == 0:
        headers = [f"#{k + 1}" for k in range(max(map(len, rows.values())))]
        return Layout(grid, 0, headers, _match(headers, kind, options), [None] * len(headers), "", has_headers=False)
    elif options.header_row in rows:
        line = options.header_row
        evidence = Message("headers_as_given", line=line)
    elif wordy and (named[line] > 1 or opens_table) and options.header_row is None:
        evidence = Message("headers_found", line=line, count=named[line])
    headers = rows[line]
    units = [_understand(header)[1] for header in headers]
    if (below := next((k for k in rows if k > line), None)) and _is_units(rows[below]):
        line = below
        units = [unit or _understand("".join(rows[below][k : k + 1]))[1] for k, unit in enumerate(units)]
    return Layout(grid, line, headers, _match(headers, kind, options), units, evidence)


def _ask_for_headers(layout: Layout) -> DoubtError:
    rows = dict(top_rows(layout.grid))
    answers = [answer(Message("no_headers"), header_row="0")]
    for line in dict.fromkeys([*list(rows)[:3], layout.line]):
        cells = [shown(cell) for cell in rows[line][:5] if cell]
        answers.append(answer(Message("line_with", line=line, cells=cells), header_row=str(line)))
    answers.append(answer(Message("another_line"), {"LINE": Message("line_number")}, header_row="LINE"))
    return DoubtError(Message("which_header_row"), Message("no_clear_headers"), answers)


def _check_options(kind: Kind, options: ImportOptions) -> None:
    by_field = {"column": options.columns, "default": options.defaults, "unit": options.units, "scale": options.scales}
    for option, names in by_field.items():
        if unknown := sorted(names.keys() - FIELDS[kind].keys()):
            raise BrimError("unknown_field", option=option, kind=kind, name=unknown[0], fields=FIELDS[kind])
    for header in (*options.columns.values(), *options.where):
        if is_private(header, kind):
            raise BrimError("column_is_private", header=shown(header))
    if "id" in options.defaults:
        raise BrimError("default_id")
    if options.scales.keys() - {"fill"}:
        raise BrimError("bad_scale")


def chosen_sheets(grids: list[Grid], sheet: str | None) -> list[Grid]:
    names = [grid.name for grid in grids if grid.name]
    chosen = [grid for grid in grids if not (sheet and names) or fold(grid.name or "") == fold(sheet)]
    if grids and not chosen:
        raise BrimError("no_such_sheet", sheet=sheet, names=names)
    return chosen


def find_layout(grids: list[Grid], kind: Kind, options: ImportOptions) -> Layout:
    _check_options(kind, options)
    layouts: list[Layout] = []
    failures = []
    for grid in chosen_sheets(grids, options.sheet):
        try:
            layouts += filter(None, [_layout(grid, kind, options)])
        except BrimError as error:  # Perhaps only because this is the wrong separator.
            failures.append(error)
    # Of lists that name as many fields, events are in the inner one, and a register is in the outer one.
    inwards = -1 if kind in ("clusters", "vehicles") else 1
    best = max(layouts, key=lambda layout: (len(layout.columns), inwards * len(layout.grid.within)), default=None)
    if failures and (best is None or len(best.columns) < 2):
        raise failures[0]
    if best is None:
        raise BrimError("no_header_row", lines=MAX_TITLE_ROWS)
    if len(best.headers) > MAX_COLUMNS:
        raise TooLargeError("too_many_columns", limit=MAX_COLUMNS)

    # Another sheet with a place and a time, or with the same fields, would be left out unnoticed.
    enough = min(len(best.columns), 3 if kind == "clusters" else 2)
    rivals = [rival.grid for rival in layouts if len(rival.columns) >= max(enough, 1)]
    names = [k.name for k in rivals if k.name and k.name not in best.grid.within and best.grid.name not in k.within]
    if len(names) > 1:
        answers = [answer(Message("text", text=name), sheet=name) for name in names]
        raise DoubtError(Message("which_sheet"), Message("sheets_alike", kind=kind, sheets=names), answers)
    if best.evidence is None:
        raise _ask_for_headers(best)
    for header in (*filter(None, options.columns.values()), *options.where):
        if position_of(header, best.headers) is None:
            raise BrimError("no_such_column", header=header, headers=[shown(name) for name in best.headers[:80]])
    return best
