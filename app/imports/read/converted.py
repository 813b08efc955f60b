"""Workbooks and GIS files, which a process of their own turns into lines of JSON."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from functools import partial
from itertools import islice
from tempfile import TemporaryDirectory
from typing import IO

from app.base.errors import BrimError, TooLargeError
from app.imports.read import converter
from app.imports.read.delimited import check_lines
from app.imports.read.grid import Grid, Progress, Row, open_text
from app.wording.message import Message


def converted_grids(form: converter.Form, file: IO[bytes], scratch: IO[bytes], encoding: str | None) -> list[Grid]:
    """A grid for each visible sheet or each layer. ``file`` must be at its start, and ``scratch`` gets the rows."""
    command = [sys.executable, "-P", "-m", converter.__name__, form, encoding or ""]
    with TemporaryDirectory() as folder:  # It is removed also if the converter is killed.
        environment = os.environ | {
            "PYTHONPATH": os.pathsep.join(filter(None, sys.path)),
            "OPENBLAS_NUM_THREADS": "1",  # Each thread would take its share of the memory limit.
            "TMPDIR": folder,
        }
        done = subprocess.run(command, stdin=file, stdout=scratch, stderr=subprocess.DEVNULL, env=environment)
    if done.returncode != 0:
        raise _failure(form, done.returncode)
    check_lines(scratch, "ascii")
    with open_text(scratch, "ascii") as text:
        tables = [(json.loads(line), number) for number, line in enumerate(text, 1) if line[0] == "{"]
    if form == "KML" and not tables:
        raise BrimError("no_placemarks")
    return [
        Grid(
            Message("workbook_sheet", sheet=about["name"])
            if form == "workbook"
            else Message("gis_layer", format=form, layer=about["name"]),
            partial(_rows, scratch, start, first_line=int(form == "workbook")),
            about["name"],
            has_decimal_point=True,
            crs=about["crs"],
            cuts_headers=form == "shapefile",
        )
        for about, start in tables
    ]


def _failure(form: converter.Form, status: int) -> BrimError:
    memory_mib = converter.MAX_MEMORY_BYTES // 2**20
    if status == converter.WRONG_ENCODING:
        return BrimError("text_in_other_encoding", format=form)
    if status == converter.UNREADABLE:
        return BrimError("file_damaged", format=form)
    if form == "workbook":
        return TooLargeError("workbook_too_large", mib=memory_mib)
    return TooLargeError("gis_file_too_large", format=form, mib=memory_mib)


def _rows(scratch: IO[bytes], start: int, progress: Progress | None, first_line: int) -> Iterator[Row]:
    with open_text(scratch, "ascii", progress) as text:
        for number, line in enumerate(islice(text, start, None), first_line):
            if line[0] == "{":
                return
            yield number, json.loads(line)
