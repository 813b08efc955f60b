"""The layers of a GeoPackage or of zipped shapefiles, read by GDAL. This runs in the converter's process."""

import codecs
import math
import re
import shutil
import zipfile
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import IO, Any

import pyogrio

from app.imports.read.grid import Table

_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_NO_SYSTEM = re.compile(r'LOCAL_CS|ENGCRS|\w+\["Undefined (geographic|Cartesian) SRS', re.IGNORECASE)
"""A GeoPackage must name a system, and has these for a layer that has none."""
_WINDOWS_LANGUAGES = (b"\x00", b"\x57")
"""A .dbf's bytes for none and for ANSI. GDAL takes them for Latin-1, which lacks the euro sign and curly quotes."""


def use_only(driver: str) -> None:
    """GDAL goes by a file's content, and some of its formats name other files and addresses to read."""
    others = pyogrio.list_drivers().keys() - {driver}
    pyogrio.set_gdal_config_options({"OGR_SKIP": ",".join(others)})
    pyogrio.core._register_drivers()  # Only this heeds the option.


def geopackage_layers(file: IO[bytes], folder: Path) -> Iterator[Table]:
    use_only("GPKG")
    path = folder / "layers.gpkg"
    with path.open("wb") as copy:
        shutil.copyfileobj(file, copy)
    for name, _ in pyogrio.list_layers(path):
        if name != "layer_styles":  # QGIS keeps its colours in a table of that name.
            yield name, _system(path, name), as_rows(read_columns(path, name))


def shapefile_layers(file: IO[bytes], folder: Path, encoding: str | None) -> Iterator[Table]:
    use_only("ESRI Shapefile")
    archive = zipfile.ZipFile(file)
    members = {name.lower(): name for name in archive.namelist() if not name.startswith("__MACOSX")}
    for number, name in enumerate(name for name in members if name.endswith(".shp")):
        path = folder / f"{number}.shp"
        for suffix in _PARTS:
            if member := members.get(name.removesuffix(".shp") + suffix):
                with archive.open(member) as source, path.with_suffix(suffix).open("wb") as copy:
                    shutil.copyfileobj(source, copy)
        pyogrio.set_gdal_config_options({"SHAPE_RESTORE_SHX": not path.with_suffix(".shx").exists()})
        code_page = encoding or _code_page(path)
        yield PurePosixPath(members[name]).stem, _system(path, 0, code_page), as_rows(read_columns(path, 0, code_page))


def _content(path: Path) -> bytes:
    return path.read_bytes() if path.exists() else b""


def _code_page(path: Path) -> str | None:
    """That of the .cpg, in any of the ways in which programs write it. None leaves the .dbf's language byte to GDAL."""
    stated = _content(path.with_suffix(".cpg")).decode("ascii", "ignore").strip()
    stated = re.sub(r"^(?:ISO\W?)?8859\W?", "iso8859-", stated, flags=re.IGNORECASE)
    stated = re.sub(r"^(?:ANSI|OEM)? ?(?=\d+$)", "cp", stated, flags=re.IGNORECASE)
    try:
        return codecs.lookup(stated).name
    except (LookupError, ValueError):
        path.with_suffix(".cpg").unlink(missing_ok=True)  # Even an empty one keeps GDAL from the language byte.
        table = _content(path.with_suffix(".dbf"))
    language = table[29:30]
    records = table[int.from_bytes(table[8:10], "little") :]
    if not records.isascii() and records.decode(errors="ignore").encode() == records:
        return "utf-8"  # Accents in a code page are never valid UTF-8, and programs leave the language byte as it was.
    return "cp1252" if language in _WINDOWS_LANGUAGES else None


def _system(path: Path, layer: str | int, encoding: str | None = None) -> str | None:
    """A code only if the file gives it or has exactly its definition, and else the definition."""
    crs: str | None = pyogrio.read_info(path, layer=layer, encoding=encoding)["crs"]
    return None if crs is None or _NO_SYSTEM.match(crs) else crs


def read_columns(path: Path, layer: str | int, encoding: str | None = None) -> dict[str, list[str]]:
    """By header: the position, the primary key and the fields."""
    info = pyogrio.read_info(path, layer=layer, encoding=encoding)
    about, keys, _, fields = pyogrio.raw.read(
        path, layer=layer, encoding=encoding, read_geometry=False, return_fids=True, datetime_as_string=True
    )
    columns = {}
    if info["geometry_type"] is not None and len(keys):
        columns["geometry"] = [_position(*bounds) for bounds in pyogrio.read_bounds(path, layer=layer)[1].T.tolist()]
    if key := info["fid_column"]:
        only_counts_rows = key.lower() == "id" and 1 in keys
        columns["fid" if only_counts_rows else key] = list(map(str, keys.tolist()))
    for header, values in zip(about["fields"], fields, strict=True):
        columns[f"{header} 2" if header in columns else header] = list(map(_text, values.tolist()))
    return columns


def as_rows(columns: dict[str, list[str]]) -> list[list[str]]:
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _position(west: float, south: float, east: float, north: float) -> str:
    """Two corners stand for an outline that was drawn around a pit: they have its middle."""
    if math.isnan(west):
        return ""
    if (west, south) == (east, north):
        return f"POINT({west!r} {south!r})"
    return f"MULTIPOINT({west!r} {south!r}, {east!r} {north!r})"


def _text(value: Any) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)) or isinstance(value, bytes):
        return ""
    return f"{value:.15g}" if isinstance(value, float) else str(value)
