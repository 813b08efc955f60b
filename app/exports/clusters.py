"""The register's clusters as GeoJSON, tables and FIWARE entities."""

import json
from collections.abc import Sequence
from typing import Any, Literal

from pydantic_core import to_json
from sqlalchemy import Connection

from app.base.spreadsheets import to_csv, to_xlsx
from app.exports.downloads import Download, point_geometry, to_geojson
from app.exports.fiware import entities_of, normalise
from app.plans.present import load_present
from app.register.city import missing_parts
from app.register.drops import last_drops
from app.register.listing import cluster_page
from app.register.schemas import ClusterIn, ClusterOut

ClusterFormat = Literal["geojson", "csv", "xlsx", "fiware", "ngsi-ld"]

_OPTIONAL = ("fraction", "lift", "container_litres")
"""These come last in a table, and only in a town that has them."""


def _unused(clusters: Sequence[ClusterIn]) -> set[str]:
    return {name for name in _OPTIONAL if not any(getattr(cluster, name) for cluster in clusters)}


def cluster_rows(clusters: Sequence[ClusterIn], columns: Sequence[str]) -> list[list[Any]]:
    """A header and the rows. Container codes may hold any separator, so their cell is JSON."""
    unused = _unused(clusters)
    columns = [name for name in sorted(columns, key=_OPTIONAL.__contains__) if name not in unused]

    def cell(value: Any) -> Any:
        return (json.dumps(value, ensure_ascii=False) if value else None) if isinstance(value, list | dict) else value

    return [list(columns), *([cell(getattr(cluster, name)) for name in columns] for cluster in clusters)]


def _fills(db: Connection, clusters: list[ClusterOut]) -> dict[str, float]:
    """The estimates of this moment. Without a known service there is nothing to count from."""
    serviced = {cluster.id for cluster in clusters if cluster.last_service}
    if not serviced or missing_parts(db):
        return {}
    present = load_present(db)
    fills = present.forecast.litres(present.snapshot.at) / present.city.capacity_litres
    return {name: fill for name, fill in zip(present.city.index, fills.tolist(), strict=True) if name in serviced}


def export_clusters(db: Connection, form: ClusterFormat) -> Download:
    clusters = cluster_page(db).items
    if form == "geojson":
        left_out = {"latitude", "longitude", *_unused(clusters)}
        features = [
            (point_geometry(each.latitude, each.longitude), each.model_dump(exclude=left_out)) for each in clusters
        ]
        return Download("clusters", form, to_geojson(features))
    if form in ("csv", "xlsx"):
        rows = cluster_rows(clusters, list(ClusterOut.model_fields))
        return Download("clusters", form, to_csv(rows) if form == "csv" else to_xlsx({"Clusters": rows}))
    drops = last_drops(db, [each.id for each in clusters])
    for each in (each for each in clusters if each.id in drops):  # FIWARE's last emptying, however it is known.
        each.last_service = drops[each.id].at
    fills = _fills(db, clusters)
    entities = [entity for each in clusters if each.is_active for entity in entities_of(each, fills.get(each.id))]
    if form == "fiware":
        return Download("clusters-fiware", "json", to_json(entities))
    return Download("clusters", "jsonld", to_json([normalise(entity) for entity in entities]))
