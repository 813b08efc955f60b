"""A JSON document as a stream of records, so that a large one costs no memory."""

import json
import re
from collections.abc import Iterator
from typing import IO, Any

from app.base.errors import BrimError, TooLargeError
from app.imports.read.grid import MAX_LINE_CHARS

MAX_DEPTH = 8
SCRIPT = re.compile(r"\s*(?:(?:export +)?(?:(?:var|let|const) +)?[\w$.]{1,80} *= *|[\w$.]{1,80}\( *)\s*(?=[\[{])")
"""What a web map's script puts before its data: ``var bins =`` or ``callback(``."""
# Numbers stay as they are written: a code keeps its digits, and there is one parser for all formats.
DECODER = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str, strict=False)
NOTES = ("crs", "spatialReference", "exceededTransferLimit")
"""Keys that say something about all records."""

_SPACE = re.compile(r"\s*")

Record = tuple[str, int, Any]
"""The name of its list, its line or number, and its value. One of ``NOTES`` has its key and the number 0."""


class Document:
    """Walks the objects around the lists, and leaves each item of a list to the standard decoder."""

    def __init__(self, text: IO[str]) -> None:
        self._text, self._buffer, self._position, self._lines = text, "", 0, 1
        self._has_more = True

    def _refill(self) -> bool:
        self._lines += self._buffer.count("\n", 0, self._position)
        more = self._text.read(MAX_LINE_CHARS)
        self._buffer, self._position = self._buffer[self._position :] + more, 0
        self._has_more = len(more) == MAX_LINE_CHARS
        return bool(more)

    def _invalid(self, position: int) -> BrimError:
        line = self._lines + self._buffer.count("\n", 0, position)
        return BrimError("invalid_json", line=line)

    def peek(self) -> str:
        while True:
            space = _SPACE.match(self._buffer, self._position)
            self._position = space.end() if space else self._position
            if self._position < len(self._buffer) or not self._refill():
                return self._buffer[self._position : self._position + 1]

    def _take(self, marks: str) -> str:
        if not (mark := self.peek()) or mark not in marks:
            raise self._invalid(self._position)
        self._position += 1
        return mark

    def _value(self) -> Any:
        self.peek()
        if self._has_more and len(self._buffer) - self._position < MAX_LINE_CHARS:
            self._refill()
        try:
            value, self._position = DECODER.raw_decode(self._buffer, self._position)
        except RecursionError:
            raise BrimError("json_too_deep") from None
        except json.JSONDecodeError as error:
            is_cut = error.msg.startswith("Unterminated") or error.pos > len(self._buffer) - 10
            if is_cut and self._has_more:
                raise TooLargeError("json_record_too_long", limit=MAX_LINE_CHARS) from None
            raise self._invalid(error.pos) from None
        return value

    def records(self) -> Iterator[Record]:
        self.peek()
        if script := SCRIPT.match(self._buffer, self._position):
            self._position = script.end()
        yield from self._walk(())
        while script and self.peek() in (")", ";"):
            self._take(");")
        if self.peek():
            raise self._invalid(self._position)

    def _walk(self, path: tuple[str, ...], depth: int = 0) -> Iterator[Record]:
        if path and path[-1] in NOTES:
            yield path[-1], 0, self._value()
        elif self.peek() == "[":
            for number in self._members("[]"):
                yield from self._item(path, depth, number)
        elif self.peek() == "{" and depth < MAX_DEPTH:
            for number in self._members("{}"):
                key = str(self._value())
                self._take(":")
                if self.peek() == "{" and re.search(r"\d", key):  # Records under their codes, in place of a list.
                    yield from self._item(path, depth, number, key)
                else:
                    yield from self._walk((*path, key), depth + 1)
        else:
            self._value()

    def _members(self, brackets: str) -> Iterator[int]:
        """Stops before each member of a list or an object, for the caller to read it."""
        self._take(brackets[0])
        number = 0
        while self.peek() != brackets[1]:
            yield (number := number + 1)
            if self.peek() != brackets[1]:
                self._take(",")
        self._take(brackets[1])

    def _item(self, path: tuple[str, ...], depth: int, number: int, key: str | None = None) -> Iterator[Record]:
        try:
            value = self._value()
        except TooLargeError:
            if self.peek() != "{" or depth >= MAX_DEPTH:
                raise
            yield from self._walk(path, depth + 1)  # So large an item is a wrapper around the records.
        else:
            yield ".".join(path), number, value if key is None else {"id": key} | value
