"""Which encoding a text has."""

import codecs
import re
from typing import IO

from app.base.errors import BrimError
from app.imports.read.grid import open_text

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_WESTERN = ("cp1252", "cp850", "mac_roman")
_SAMPLE_BYTES = 2**16
_AROUND_NON_ASCII = re.compile(rb"[\x00-\x7f]?[\x80-\xff]{1,40}[\x00-\x7f]?")
_ACCENTED = "àáâãäåæçèéêëìíîïñòóôõöøùúûüß"
_CAPITALS = _ACCENTED[:-1].upper()
_AT_HOME = re.compile(rf"[{_ACCENTED}’°º–—·\xb4\xa0]|(?<![a-z])[{_CAPITALS}\u2018“„€§±«]|[”…»](?![a-z])|(?<=[mM])[²³]")
_RUN = re.compile(rb"[\x80-\xff]{4,}")
"""No Western word has four accents in a row, and words in other scripts have little else."""


def find_encoding(file: IO[bytes], given: str | None) -> str:
    """An encoding in which the whole file can be read."""
    file.seek(0)
    head = file.read(4096)
    stated = next((name for mark, name in _MARKS if head.startswith(mark)), given)
    if stated is None and head.count(0) > len(head) / 3:
        evens, odds = head[::2].count(0), head[1::2].count(0)
        if min(evens, odds) < max(evens, odds) / 4:
            stated = "utf-16-le" if odds > evens else "utf-16-be"
    if _decodes(file, stated or "utf-8"):
        return stated or "utf-8"
    if stated:
        raise BrimError("invalid_text", encoding=stated)
    if b"\0\0" in head:
        raise BrimError("unknown_file_format")
    return _code_page(file)


def _decodes(file: IO[bytes], encoding: str) -> bool:
    try:
        with open_text(file, encoding) as text:
            while text.read(2**20):
                pass
    except UnicodeError:
        return False
    except LookupError:
        raise BrimError("unknown_encoding", encoding=encoding) from None
    return True


def _code_page(file: IO[bytes]) -> str:
    """The Western code page in which the accents look like words. Statistics cannot tell from so few letters."""
    file.seek(0)
    sample = b""
    while len(sample) < _SAMPLE_BYTES and (chunk := file.read(_SAMPLE_BYTES)):
        if not chunk.isascii():
            sample += b" ".join(_AROUND_NON_ASCII.findall(chunk))
    high_bytes = sum(byte > 127 for byte in sample)
    if sum(byte > 127 for byte in sample.decode(errors="ignore").encode()) >= high_bytes / 2:
        raise BrimError("mixed_encodings", line=_first_bad_line(file))
    at_home = {name: len(_AT_HOME.findall(_RUN.sub(b"", sample).decode(name, "replace"))) for name in _WESTERN}
    best = max(_WESTERN, key=at_home.__getitem__)
    if at_home[best] >= 0.8 * high_bytes and _decodes(file, best):
        return best
    raise BrimError("unclear_encoding", line=_first_bad_line(file))


def _first_bad_line(file: IO[bytes]) -> int:
    file.seek(0)
    decoder, line = codecs.getincrementaldecoder("utf-8")(), 1
    while chunk := file.read(2**20):
        try:
            line += decoder.decode(chunk).count("\n")
        except UnicodeDecodeError as error:
            return line + error.object.count(b"\n", 0, error.start)
    return line
