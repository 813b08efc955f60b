"""The fleet. A vehicle is never deleted, since plans name it: it is taken out of service."""

from collections.abc import Sequence

from sqlalchemy import Connection, func, select

from app.base.database.locks import lock
from app.base.errors import BrimError, ConflictError, NotFoundError
from app.core.calendar import Shift
from app.core.city import MAIN_DEPOT
from app.register.clusters import Saved
from app.register.entries import save_entries, with_id, write_entry
from app.register.schemas import SiteIn, VehicleChange, VehicleIn, revised
from app.register.settings import get_settings
from app.register.sites import find_sites
from app.register.tables import vehicles


def find_vehicles(db: Connection) -> list[VehicleIn]:
    """In or out of service, with 2 before 10."""
    query = select(vehicles).order_by(func.length(vehicles.c.id), vehicles.c.id)
    return [VehicleIn(**row) for row in db.execute(query).mappings()]


def get_vehicle(db: Connection, vehicle_id: str) -> VehicleIn:
    if vehicle := with_id(find_vehicles(db), vehicle_id):
        return vehicle
    raise NotFoundError("no_such_vehicle", vehicle=vehicle_id)


def add_vehicle(db: Connection, vehicle: VehicleIn, actor: str) -> None:
    lock(db, "register")
    if with_id(find_vehicles(db), vehicle.id):
        raise ConflictError("vehicle_exists", vehicle=vehicle.id)
    save_vehicles(db, [vehicle], actor)


def change_vehicle(db: Connection, vehicle_id: str, change: VehicleChange, actor: str) -> None:
    lock(db, "register")
    save_vehicles(db, [revised(get_vehicle(db, vehicle_id), change)], actor)


def check_vehicle(vehicle: VehicleIn, shift: Shift, sites: Sequence[SiteIn]) -> None:
    """Whether it fits the rest of the register. One that is out of service need not."""
    if not vehicle.is_active:
        return
    depots = sorted({MAIN_DEPOT, *(site.id for site in sites if site.kind == "depot" and site.is_active)})
    if vehicle.depot not in depots:
        raise BrimError("not_a_depot", vehicle=vehicle.id, depot=vehicle.depot, depots=depots)
    start, end = vehicle.start or shift.start, vehicle.end or shift.end
    if start >= end:
        raise BrimError("vehicle_hours_reversed", vehicle=vehicle.id, start=f"{start:%H:%M}", end=f"{end:%H:%M}")


def save_vehicles(db: Connection, given: Sequence[VehicleIn], actor: str) -> Saved:
    """Adds the new vehicles and updates the known ones, which keep every field that was not set."""
    lock(db, "register")
    shift, sites = get_settings(db).shift, find_sites(db)

    def write(vehicle: VehicleIn, before: VehicleIn | None) -> None:
        check_vehicle(vehicle, shift, sites)
        write_entry(db, vehicles, vehicle, before, "vehicle.changed" if before else "vehicle.added", actor)

    return save_entries(find_vehicles(db), given, write)
