from typing import Annotated, Any
from uuid import UUID

from fastapi import APIRouter, Query, Response

from app.access.guards import Reader, RouteReader
from app.base.fields import Code
from app.base.http.dependencies import Db
from app.exports.clusters import ClusterFormat, export_clusters
from app.exports.defects import DefectFormat, export_defects
from app.exports.downloads import MEDIA_TYPES, Download
from app.exports.plans import PlanFormat, export_plan
from app.exports.scenario import zip_scenario
from app.plans.scope import require_day, visible_part
from app.plans.store import get_plan, plan_in_force
from app.register.dependencies import PathDay

router = APIRouter(tags=["exports"], default_response_class=Response)

Form = Annotated[PlanFormat, Query(alias="format")]
Vehicle = Annotated[Code | None, Query(description="Only this vehicle's route.", examples=["1"])]


def attachment(download: Download) -> Response:
    headers = {"Content-Disposition": f'attachment; filename="{download.name}"'}
    return Response(download.content, headers=headers, media_type=MEDIA_TYPES[download.suffix])


def _file_of(*suffixes: str) -> dict[int | str, dict[str, Any]]:
    return {200: {"description": "The file.", "content": {MEDIA_TYPES[suffix]: {} for suffix in suffixes}}}


_PLAN_FILE = _file_of("geojson", "gpx", "csv", "xlsx")


@router.get("/plans/{plan_id}/export", responses=_PLAN_FILE)
def get_plan_file(
    db: Db, caller: RouteReader, plan_id: UUID, form: Form = "geojson", vehicle_id: Vehicle = None
) -> Response:
    """One version as a file. 409 until it is done."""
    return attachment(export_plan(visible_part(caller, get_plan(db, plan_id)), form, vehicle_id))


@router.get("/shifts/{date}/export", responses=_PLAN_FILE)
def get_shift_file(
    db: Db, caller: RouteReader, day: PathDay, form: Form = "geojson", vehicle_id: Vehicle = None
) -> Response:
    """The plan in force on a day, as a file."""
    require_day(caller, day)
    return attachment(export_plan(visible_part(caller, plan_in_force(db, day)), form, vehicle_id))


@router.get("/exports/clusters", responses=_file_of("geojson", "csv", "xlsx", "json", "jsonld"))
def get_clusters_file(
    db: Db, caller: Reader, form: Annotated[ClusterFormat, Query(alias="format")] = "geojson"
) -> Response:
    """Every cluster. fiware and ngsi-ld give WasteContainerIsle and WasteContainer entities of those in service."""
    return attachment(export_clusters(db, form))


@router.get("/exports/defects", responses=_file_of("csv", "xlsx"))
def get_defects_file(db: Db, caller: Reader, form: Annotated[DefectFormat, Query(alias="format")] = "csv") -> Response:
    """The open defects with their places and notes, for the workshop."""
    return attachment(export_defects(db, form))


@router.get("/exports/scenario", responses=_file_of("zip"))
def get_scenario_file(db: Db, caller: Reader) -> Response:
    """The city as a zipped scenario folder: settings, fleet, clusters, travel and learned deposit rates."""
    return attachment(zip_scenario(db))
