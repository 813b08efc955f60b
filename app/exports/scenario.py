"""The city as a scenario folder, which app.scenarios reads. It holds no event."""

from io import BytesIO
from pathlib import Path
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

import numpy as np
import tomli_w
from sqlalchemy import Connection

from app.base.errors import ConflictError
from app.base.spreadsheets import to_csv
from app.core.city import MAIN_DEPOT, City
from app.core.forecast import make_forecast
from app.core.scenario import Demand
from app.core.travel import Matrix, Travel
from app.events.span import stored_span
from app.exports.clusters import cluster_rows
from app.exports.downloads import Download
from app.plans.snapshot import load_snapshot
from app.register.city import load_city, require_city
from app.register.clusters import find_clusters
from app.register.schemas import CitySettings, ClusterIn, SiteIn, VehicleIn
from app.register.settings import get_settings
from app.register.sites import find_sites
from app.register.vehicles import find_vehicles
from app.travel.matrix import load_matrix

FILE_NAMES = ("scenario.toml", "clusters.csv", "travel.npz")
MIN_DEMAND_DAYS = 7


def _learn_demand(db: Connection, city: City, settings: CitySettings) -> Demand | None:
    """The rates that the planner would have used at the end of the stored deposits."""
    span = stored_span(db, city)
    if span.days < MIN_DEMAND_DAYS:
        return None
    snapshot = load_snapshot(db, city, city.calendar.planning_time(span.end))
    rates = make_forecast(city, snapshot, settings.planning).rates
    return Demand(rates.per_day.round(3), (100 * rates.week.hour_shares.mean(axis=0)).round(3))


def _set_fields(entry: SiteIn | VehicleIn) -> dict[str, Any]:
    return entry.model_dump(mode="json", exclude_defaults=True)


def _document(db: Connection, settings: CitySettings, demand: Demand | None) -> bytes:
    document = settings.model_dump(mode="json", exclude_none=True)
    # TOML has no null, and without a value the default limit would come back. A year is the longest there is.
    document["planning"].setdefault("max_days_between_services", 365)
    document["fleet"] = {"vehicles": [_set_fields(vehicle) for vehicle in find_vehicles(db)]}
    if sites := [_set_fields(site) for site in find_sites(db) if site.id != MAIN_DEPOT]:
        document["sites"] = sites
    if demand is not None:
        document["demand"] = {"hourly_weights": demand.hourly_weights.tolist()}
    return tomli_w.dumps(document).encode()


def _clusters(db: Connection, city: City, demand: Demand | None) -> bytes:
    clusters = find_clusters(db)
    header, *rows = cluster_rows(clusters, list(ClusterIn.model_fields))
    if demand is not None:
        rates = dict(zip(city.index, demand.deposits_per_day.tolist(), strict=True))
        header.append("deposits_per_day")
        for cluster, row in zip(clusters, rows, strict=True):
            row.append(rates.get(cluster.id))
    return to_csv([header, *rows], encoding="utf-8")


def _travel(city: City, matrix: Matrix) -> bytes:
    """Estimated for a place that the matrix lacks, and UNREACHABLE where there is no road."""
    travel = Travel(city, matrix, driving_factor=1)  # The factor is among the settings, and must not count twice.
    distance, duration = (table.astype(np.int32) for table in travel.among(range(len(city.points))))
    file = BytesIO()
    np.savez_compressed(file, ids=np.array(city.place_ids), distance_m=distance, duration_s=duration)
    return file.getvalue()


def scenario_files(db: Connection) -> tuple[dict[str, bytes], bool]:
    """The files by name, and whether they hold the demand that a backtest needs."""
    require_city(db)
    city, settings, matrix = load_city(db), get_settings(db), load_matrix(db)
    travel = [] if matrix is None else [_travel(city, matrix)]
    demand = _learn_demand(db, city, settings)  # Last, since it takes a lock that the morning's plan needs too.
    contents = [_document(db, settings, demand), _clusters(db, city, demand), *travel]
    return dict(zip(FILE_NAMES, contents, strict=False)), demand is not None


def write_scenario(folder: Path, files: dict[str, bytes], *, replace: bool) -> None:
    if not replace and (there := [name for name in FILE_NAMES if (folder / name).exists()]):
        raise ConflictError("file_exists", folder=folder, name=there[0])
    folder.mkdir(parents=True, exist_ok=True)
    for name in FILE_NAMES:
        if name in files:
            (folder / name).write_bytes(files[name])
        else:
            (folder / name).unlink(missing_ok=True)  # Another city's travel would be read as this one's.


def zip_scenario(db: Connection) -> Download:
    file = BytesIO()
    with ZipFile(file, "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in scenario_files(db)[0].items():
            archive.writestr(name, content)
    return Download("scenario", "zip", file.getvalue())
