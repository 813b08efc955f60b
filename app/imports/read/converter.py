"""Writes the tables of the file on standard input as JSON lines: an object about a table, then a list for each row.

It is a process of its own, under a memory limit, since the libraries are native code that a file can bring down.
Calamine holds a sheet as one rectangle, so a tiny file with a cell in the far corner asks for gigabytes.
"""

import json
import resource
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from tempfile import gettempdir
from typing import Literal

from app.imports.read.grid import MAX_UNPACKED_BYTES, Table

Form = Literal["workbook", "shapefile", "GeoPackage", "KML"]

MAX_MEMORY_BYTES = 768 * 2**20
MAX_CPU_S = 300
UNREADABLE, WRONG_ENCODING = 3, 4
"""Exit statuses."""


def _limit_resources() -> None:
    for kind, most in (
        (resource.RLIMIT_AS, MAX_MEMORY_BYTES),
        (resource.RLIMIT_CPU, MAX_CPU_S),
        (resource.RLIMIT_FSIZE, MAX_UNPACKED_BYTES),
        (resource.RLIMIT_CORE, 0),
    ):
        with suppress(ValueError, OSError):  # A lower limit holds already, or the system has no such limit.
            resource.setrlimit(kind, (most, most))


def _tables(form: str, encoding: str | None) -> Iterator[Table]:
    """Each library is loaded only for its own files."""
    file = sys.stdin.buffer
    folder = Path(gettempdir())  # The caller made it, and removes it.
    if form == "workbook":
        from app.imports.read.workbooks import sheets

        return sheets(file)
    from app.imports.read import gis, kml

    if form == "GeoPackage":
        return gis.geopackage_layers(file, folder)
    return (kml.placemarks if form == "KML" else gis.shapefile_layers)(file, folder, encoding)


def main(form: str, encoding: str) -> None:
    _limit_resources()
    try:
        for name, crs, rows in _tables(form, encoding or None):
            print(json.dumps({"name": name, "crs": crs}))
            for cells in rows:
                print(json.dumps(cells))
    except (MemoryError, OSError, ImportError):
        raise
    except UnicodeError:
        sys.exit(WRONG_ENCODING)
    except BaseException:  # A panic in Calamine is not an Exception.
        sys.exit(UNREADABLE)


if __name__ == "__main__":
    main(*sys.argv[1:])
