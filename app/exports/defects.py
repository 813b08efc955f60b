"""The open defects as a table for the workshop."""

from datetime import datetime
from typing import Any, Literal

from sqlalchemy import Connection

from app.alerts.watch import jammed_stops
from app.base.spreadsheets import to_csv, to_xlsx
from app.exports.downloads import Download
from app.observations.cases import find_cases
from app.register.clusters import find_clusters

DefectFormat = Literal["csv", "xlsx"]

_HEADER = (
    *("cluster_id", "name", "fraction", "container_ids", "latitude", "longitude"),
    *("defect", "since", "notes", "driver_reports", "resident_reports", "case_id"),
)


def _minute(moment: datetime) -> datetime:
    return moment.replace(second=0, microsecond=0)


def export_defects(db: Connection, form: DefectFormat) -> Download:
    """The oldest first."""
    clusters = {cluster.id: cluster for cluster in find_clusters(db)}

    def place(cluster_id: str) -> list[Any]:
        own = clusters[cluster_id]
        return [own.id, own.name, own.fraction, ", ".join(own.container_ids), own.latitude, own.longitude]

    rows = []
    for case in find_cases(db):
        if case.is_defect:
            kind = "probably_jammed" if case.kind == "full" else case.kind
            reports = [case.driver_reports, case.resident_reports]
            rows.append(
                [*place(case.cluster_id), kind, _minute(case.opened_at), " · ".join(case.notes), *reports, case.id]
            )
    for alert in jammed_stops(db):
        rows.append(
            [*place(alert.cluster_id or ""), "jammed", _minute(alert.opened_at), alert.values["note"], 1, 0, None]
        )
    table = [_HEADER, *sorted(rows, key=lambda row: row[_HEADER.index("since")])]
    return Download("defects", form, to_csv(table) if form == "csv" else to_xlsx({"Defects": table}))
