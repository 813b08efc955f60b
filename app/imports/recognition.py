"""What kind of file the upload page was given. The command and the API are told."""

from typing import get_args

from app.base.errors import BrimError
from app.imports.read.grid import Grid
from app.imports.schemas import ImportOptions, Kind
from app.imports.understand.columns import Columns
from app.imports.understand.dataset import Dataset
from app.imports.understand.headers import find_layout
from app.imports.understand.kinds import signs, trend
from app.imports.understand.numbers import rough_value
from app.imports.understand.times import days_in, is_moment
from app.imports.understand.vocabulary import speaks_of
from app.wording.message import Message

_EVENTS: tuple[Kind, ...] = ("deposits", "services", "readings")


def first_look(grids: list[Grid], options: ImportOptions) -> Dataset:
    """The file as the kind whose fields it names most of."""
    plain = ImportOptions(sheet=options.sheet, header_row=options.header_row)
    looks = []
    failures = []
    for kind in get_args(Kind):
        try:
            looks.append(Dataset(find_layout(grids, kind, plain), kind, plain))
        except BrimError as error:
            failures.append(error)
    best = max(looks, key=lambda look: len(look.columns), default=None)
    if best is None or (failures and len(best.columns) < 2):
        raise failures[0]
    return best


def likely_kinds(look: Dataset, *, has_clusters: bool) -> tuple[list[Kind], str]:
    """The kinds that the file may be, the likeliest first. If that is one, also what shows it."""
    columns = Columns(look)
    everything = range(len(columns.headers))

    def shown_by(position: int) -> str:
        return Message("has_column", header=columns.header(position))

    found = signs(columns)
    at = columns.first_for("services", "at", "time")
    has_moments = any(columns.mostly(k, is_moment) and not columns.rules_out("at", k) for k in everything)
    is_log = has_moments or (at is not None and columns.mostly(at, days_in))
    is_sized = columns.first_for("clusters", "capacity_litres", "litres_per_container") is not None
    has_levels = "readings" in found or "services" in found
    if "clusters" in found and not (is_log and has_clusters and (has_levels or not is_sized)):
        return ["clusters"], found["clusters"]
    if not is_log:
        vehicle = columns.first_for("vehicles", "payload_kg")
        vehicle = columns.first_for("services", "vehicle_id") if vehicle is None else vehicle
        return (["clusters", "vehicles"], "") if vehicle is None else (["vehicles"], shown_by(vehicle))
    for kind in ("services", "deposits"):
        if kind in found:
            return [kind], found[kind]
    if "clusters" in found:
        return ["readings", "clusters", "services", "deposits"], ""
    named = {kind: k for kind in _EVENTS for k in everything if speaks_of(kind, columns.headers[k])}
    if len(named) == 1:
        return list(named), shown_by(*named.values())
    if (fill := columns.first_for("readings", "fill")) is None:
        return (["readings", "services"] if columns.speaking_of("fill") else list(_EVENTS)), ""
    place = columns.first_for("clusters", "container_id", "id")
    if trend(((place is None or row[place], rough_value(row[fill])) for row in columns.rows), enough=6) == 1:
        return ["readings"], Message("fill_keeps_rising")
    return ["readings", "services"], ""
