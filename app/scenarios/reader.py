"""A scenario folder: scenario.toml, clusters.csv and, optionally, travel.npz."""

import tomllib
import zipfile
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, ValidationError

from app.base import clock
from app.base.errors import BrimError, describe
from app.base.fields import Schema
from app.base.spreadsheets import unguard
from app.core.city import MAIN_DEPOT, City
from app.core.scenario import Demand, Scenario
from app.core.travel import UNREACHABLE, Matrix
from app.imports.read.decoding import find_encoding
from app.imports.read.grid import open_text
from app.imports.read.opening import open_grids
from app.imports.schemas import ImportOptions
from app.imports.understand.cluster_rows import ClusterRows, combine
from app.imports.understand.dataset import Dataset
from app.imports.understand.headers import find_layout
from app.register.city import make_city
from app.register.schemas import CitySettings, ClusterIn, Depot, SiteIn, VehicleIn
from app.register.vehicles import check_vehicle


class _Fleet(Schema):
    vehicles: Annotated[int, Field(ge=1, le=1000)] | list[VehicleIn]
    capacity_litres: float | None = Field(None, ge=1000, le=10_000_000)


class _Demand(Schema):
    hourly_weights: list[Annotated[float, Field(ge=0)]] = Field([1.0] * 24, min_length=24, max_length=24)


class _Document(CitySettings):
    depot: Depot
    sites: list[SiteIn] = Field([], max_length=1000)
    fleet: _Fleet
    demand: _Demand = _Demand()


class _ClusterRow(ClusterIn):
    deposits_per_day: float | None = Field(None, ge=0, le=10_000, exclude=True)


@dataclass(frozen=True)
class ScenarioFolder:
    """What a folder holds, both as the register's documents and as the core's scenario."""

    settings: CitySettings
    clusters: list[ClusterIn]
    vehicles: list[VehicleIn]
    scenario: Scenario
    sites: list[SiteIn] = field(default_factory=list)


def read_scenario(folder: Path) -> ScenarioFolder:
    for name in ("scenario.toml", "clusters.csv"):
        if not (folder / name).is_file():
            raise BrimError("not_a_scenario", folder=folder, name=name)
    document = _read_document(folder / "scenario.toml")
    rows = _read_clusters(folder / "clusters.csv")
    vehicles = document.fleet.vehicles
    if isinstance(vehicles, int):
        vehicles = [VehicleIn(id=str(k + 1), capacity_litres=document.fleet.capacity_litres) for k in range(vehicles)]
    try:
        _check_register(document, rows, vehicles)
    except BrimError as error:
        raise BrimError("in_file", path=folder / "scenario.toml", problem=error) from None

    active = [row for row in rows if row.is_active]
    city = make_city(document, rows, vehicles, document.sites)
    matrix = _read_matrix(folder / "travel.npz", city) if (folder / "travel.npz").exists() else None
    demand = None
    if all(row.deposits_per_day is not None for row in active):
        demand = Demand(np.array([row.deposits_per_day for row in active]), np.array(document.demand.hourly_weights))
    settings = CitySettings(**document.model_dump(exclude={"sites", "fleet", "demand"}, exclude_unset=True))
    return ScenarioFolder(settings, list(rows), vehicles, Scenario(document.name, city, matrix, demand), document.sites)


def _read_document(path: Path) -> _Document:
    try:
        with path.open("rb") as file, open_text(file, find_encoding(file, None)) as text:
            return _Document.model_validate(tomllib.loads(text.read()))
    except (tomllib.TOMLDecodeError, BrimError) as error:
        raise BrimError("invalid_toml", path=path, cause=error) from None
    except ValidationError as error:
        raise BrimError("in_file", path=path, problem=describe(error.errors())) from None


def _check_register(document: _Document, clusters: list[_ClusterRow], vehicles: list[VehicleIn]) -> None:
    for name, count in Counter(vehicle.id for vehicle in vehicles).items():
        if count > 1:
            raise BrimError("vehicle_twice", vehicle=name)
    taken = {MAIN_DEPOT, *(cluster.id for cluster in clusters)}
    for site in document.sites:
        if site.id in taken:
            raise BrimError("site_id_taken", site=site.id)
        taken.add(site.id)
    for vehicle in vehicles:
        check_vehicle(vehicle, document.shift, document.sites)


def _read_fractions(dataset: Dataset) -> dict[int, dict[str, str]]:
    """Each line's fraction. It stays as written, since scenario.toml refers to it, and selects no rows."""
    if (position := dataset.columns.pop("fraction", None)) is None:
        return {}
    return {line: {"fraction": unguard(text)} for line, text in dataset.column(position) if text}


def _read_clusters(path: Path) -> list[_ClusterRow]:
    """By the reader of `brim import`, but a scenario is taken whole or not at all."""
    try:
        with path.open("rb") as file, open_grids(file) as grids:
            dataset = Dataset(find_layout(grids, "clusters", ImportOptions()), "clusters", ImportOptions())
            for name in ("id", "capacity_litres"):
                if not dataset.has(name):
                    raise BrimError("no_column", name=name)
            fractions = _read_fractions(dataset)
            reader = ClusterRows(dataset, clock.now().date())
            found = reader.place(reader.read())
    except BrimError as error:
        raise BrimError("in_file", path=path, problem=error) from None
    for refused in dataset.report.rejected + dataset.report.lost_values:
        raise BrimError("in_file_on_line", path=path, line=refused.line, problem=refused.reason)
    rows: dict[str, _ClusterRow] = {}
    for given in found:
        try:
            row = _ClusterRow.model_validate(combine([given], are_containers=False) | fractions.get(given.line, {}))
        except ValidationError as error:
            raise BrimError("in_file_on_line", path=path, line=given.line, problem=describe(error.errors())) from None
        if rows.setdefault(row.id, row) is not row:
            raise BrimError("cluster_twice_in_file", path=path, line=given.line, cluster=row.id)
    if not rows:
        raise BrimError("scenario_without_clusters", path=path)
    return list(rows.values())


def _read_matrix(path: Path, city: City) -> Matrix:
    try:
        with np.load(path) as arrays:
            ids = [str(name) for name in arrays["ids"]]
            tables = [arrays["distance_m"].astype(float), arrays["duration_s"].astype(float)]
    except (KeyError, ValueError, TypeError, EOFError, zipfile.BadZipFile):
        raise BrimError("not_a_matrix", path=path) from None
    if not ids or any(table.shape != (len(ids), len(ids)) or (table < 0).any() for table in tables):
        raise BrimError("bad_matrix", path=path, count=len(ids))
    place_of = {name: place for place, name in enumerate(city.place_ids) if place > 0}
    keep = [0, *(row for row, name in enumerate(ids) if row > 0 and name in place_of)]
    if not any(ids[row] in city.index for row in keep[1:]):
        raise BrimError("matrix_of_other_clusters", path=path)
    distance, duration = (np.rint(np.fmin(table[np.ix_(keep, keep)], UNREACHABLE)).astype(np.int32) for table in tables)
    points = city.points[[0, *(place_of[ids[row]] for row in keep[1:])]]
    return Matrix(tuple(ids[row] for row in keep), points, distance, duration)
