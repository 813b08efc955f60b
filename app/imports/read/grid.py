"""What every format comes down to, and the limits that hold for all of them."""

import io
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import IO, Any

MAX_UNPACKED_BYTES = 2**30
MAX_LINES = 20_000_000
MAX_LINE_CHARS = 2**20
MAX_CELL_CHARS = 2**17
MAX_COLUMNS = 1000
CUT_HEADER_BYTES = 10

SQLITE, ZIP, XLS = b"SQLite format 3\0", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
"""How these files start."""

Table = tuple[str, str | None, Iterable[list[str]]]
"""A sheet or a layer: its name, its coordinate system and its rows."""

Row = tuple[int, list[str] | str]
"""A line's number with its cells, or with the reason why it has none."""

Progress = Callable[[float], None]
"""Is told which share of the file has been read."""


@dataclass(frozen=True)
class Grid:
    """One table that a file may hold. ``rows`` starts at the top each time, also while an earlier pass is open."""

    format: str
    rows: Callable[[Progress | None], Iterator[Row]]
    name: str | None = None
    """Of the sheet or the list. The ways to split one text have none."""
    has_decimal_point: bool = False
    """The format itself says that 1.250 is less than two."""
    crs: str | None = None
    """Its coordinate system: a code, or a definition in WKT."""
    cuts_headers: bool = False
    """The format keeps only the first ``CUT_HEADER_BYTES`` of a header."""
    within: tuple[str, ...] = ()
    """The lists whose records hold this one. Their keys are among its columns."""
    warnings: tuple[str, ...] = ()


class _Pass(io.RawIOBase):
    """Reads a shared file from a position of its own, and leaves it open."""

    def __init__(self, file: IO[bytes], progress: Progress | None) -> None:
        self._file, self._progress = file, progress
        self._position, self._size = 0, file.seek(0, io.SEEK_END)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._file.seek(self._position)
        data = self._file.read(len(buffer))
        buffer[: len(data)] = data
        self._position += len(data)
        if self._progress:
            self._progress(self._position / max(self._size, 1))
        return len(data)


def open_text(file: IO[bytes], encoding: str, progress: Progress | None = None) -> IO[str]:
    """The text from its start, with every kind of line end as a newline."""
    return io.TextIOWrapper(io.BufferedReader(_Pass(file, progress), 2**16), encoding)
