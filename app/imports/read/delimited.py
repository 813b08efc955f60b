"""CSV and its kin."""

import csv
from collections.abc import Iterator
from functools import partial
from typing import IO

from app.base.errors import BrimError, TooLargeError
from app.imports.read.grid import MAX_CELL_CHARS, MAX_LINE_CHARS, MAX_LINES, Grid, Progress, Row, open_text
from app.wording.message import Message

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars"}


def check_lines(file: IO[bytes], encoding: str) -> None:
    """Refuses too many lines or too long a one, before any of them is held in memory."""
    lines = length = 0
    with open_text(file, encoding) as text:
        while chunk := text.read(MAX_LINE_CHARS):
            first_end = chunk.find("\n")
            if length + (len(chunk) if first_end < 0 else first_end) > MAX_LINE_CHARS:
                raise TooLargeError("line_too_long", line=lines + 1, limit=MAX_LINE_CHARS)
            length = length + len(chunk) if first_end < 0 else len(chunk) - chunk.rfind("\n") - 1
            lines += chunk.count("\n")
            if lines > MAX_LINES:
                raise TooLargeError("too_many_lines", limit=MAX_LINES)


def delimited_grids(file: IO[bytes], encoding: str) -> list[Grid]:
    """The text split by each separator that it has. The right one is the one that gives the headers."""
    check_lines(file, encoding)
    with open_text(file, encoding) as text:
        head = text.read(2**16)
    return [
        Grid(
            Message("delimited_text", encoding=encoding, separator=_SEPARATORS[separator]),
            partial(_rows, file, encoding, separator),
            has_decimal_point=separator == ",",
        )
        for separator in sorted(_SEPARATORS, key=head.count, reverse=True)
        if separator in head or separator == ","
    ]


def _rows(file: IO[bytes], encoding: str, separator: str, progress: Progress | None) -> Iterator[Row]:
    line = 1
    size = 0

    def lines(text: IO[str]) -> Iterator[str]:
        nonlocal size
        for part in text:
            if (size := size + len(part)) > MAX_LINE_CHARS + 1:  # Quotes can join any number of lines.
                raise TooLargeError("row_too_long", line=line, limit=MAX_LINE_CHARS)
            yield part

    with open_text(file, encoding, progress) as text:
        reader = csv.reader(lines(text), delimiter=separator, skipinitialspace=True)
        width = 0
        try:
            for cells in reader:
                if reader.line_num > line and _swallows_rows(cells, separator, width):
                    raise BrimError("quote_not_closed", line=line)
                yield line, cells
                line, width, size = reader.line_num + 1, len(cells) or width, 0
        except csv.Error:
            raise TooLargeError("cell_too_long", line=line, limit=MAX_CELL_CHARS) from None


def _swallows_rows(cells: list[str], separator: str, width: int) -> bool:
    """Whether a cell of several lines holds what looks like a row of its own."""
    return width > 1 and any(
        part.count(separator) >= width - 1 and (len(cells) != width or cell.endswith("\n") or width > 3)
        for cell in cells
        for part in cell.split("\n")[1:]
    )
