"""A list of vehicles: storing that of a file."""

from sqlalchemy import Connection

from app.imports.store.changes import describe_changes
from app.imports.understand.dataset import Dataset
from app.imports.understand.vehicle_rows import read_vehicles
from app.register.clusters import find_clusters
from app.register.settings import get_settings
from app.register.sites import find_sites
from app.register.vehicles import find_vehicles, save_vehicles


def import_vehicles(db: Connection, dataset: Dataset, actor: str) -> list[str]:
    """Returns the codes of the vehicles that the file lists, changed or not."""
    known = {vehicle.id: vehicle for vehicle in find_vehicles(db)}
    given = read_vehicles(dataset, known, find_clusters(db), find_sites(db), get_settings(db).shift)
    dataset.report.changes = describe_changes("vehicle", known, given)
    saved = save_vehicles(db, given, actor)
    dataset.report.accepted = saved.added + saved.changed
    dataset.report.duplicates += saved.unchanged
    return [vehicle.id for vehicle in given]
