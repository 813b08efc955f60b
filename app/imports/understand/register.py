"""A register of clusters or of containers: from a file's rows to checked clusters."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from app.core.fractions import RESIDUAL
from app.imports.questions import answer
from app.imports.understand import cluster_codes
from app.imports.understand.cells import validated
from app.imports.understand.cluster_codes import SAME_SPOT_M, grouped, name_by_distance
from app.imports.understand.cluster_rows import ClusterRow, ClusterRows, combine
from app.imports.understand.dataset import Dataset
from app.imports.understand.fractions import Spellings, fraction_key, fractions_in
from app.imports.understand.kinds import check_register
from app.imports.understand.meaning import ask_for, settle
from app.imports.understand.overlooked import check_unread
from app.imports.understand.register_columns import are_containers, relate_columns
from app.imports.understand.values import RowError
from app.imports.understand.vocabulary import fold
from app.imports.understand.whereabouts import locate
from app.register.schemas import CitySettings, ClusterIn
from app.wording.message import Message

_MANY_CONTAINERS = 15
_VOLUMES = ("capacity_litres", "litres_per_container", "cluster_litres")


def read_register(
    dataset: Dataset, known: dict[str, ClusterIn], settings: CitySettings, names: Spellings, today: date
) -> list[ClusterIn]:
    """The clusters that the file lists, each with only those fields set that the file gives."""
    columns = settle(dataset)
    check_register(columns)
    for pair in (("latitude", "longitude"), ("x", "y")):
        if len(absent := [field for field in pair if not dataset.has(field)]) == 1 and not _has_position(dataset):
            raise ask_for(columns, absent[0])
    relate_columns(columns, known, {name for cluster in known.values() for name in cluster.container_ids})
    reader = ClusterRows(dataset, today)
    places = [(place.latitude, place.longitude) for place in (*known.values(), settings.depot) if place]
    rows = locate(dataset, reader, reader.read(), places, settings.timezone)
    cluster_codes.respell(dataset, rows, list(known.values()))
    if not _has_position(dataset) and not any(row.id in known for row in rows):  # Else it only changes a few fields.
        raise ask_for(columns, "latitude")
    _name_fractions(dataset, rows, known, names)
    if are_containers(dataset):
        rows = reader.refuse(rows, cluster_codes.drop_false_codes(dataset, rows, known))
    nameless = [row.line for row in rows if not row.id and not (row.point and are_containers(dataset))]
    reason = Message("no_code_or_position") if are_containers(dataset) else Message("is_empty", field="id")
    rows = reader.refuse(rows, dict.fromkeys(nameless, reason))
    _give_codes(dataset, rows, known, reader.damaged)
    check_unread(columns)
    if not any(map(dataset.has, _VOLUMES)) and any(row.point and row.id not in known for row in rows):
        field = "litres_per_container" if dataset.has("containers") else "capacity_litres"
        field = "capacity_litres" if dataset.has("container_id") else field
        for_all = answer(Message("same_for_all"), {"LITRES": Message("litres_each")}, default=f"{field}=LITRES")
        raise ask_for(columns, "capacity_litres", Message("how_many_litres"), for_all)
    dataset.found = _clusters(dataset, rows, reader, known)
    _warn(dataset, rows, dataset.found)
    return dataset.found


def _has_position(dataset: Dataset) -> bool:
    return any(all(map(dataset.has, fields)) for fields in (("latitude", "longitude"), ("x", "y"), ("geometry",)))


def _name_fractions(dataset: Dataset, rows: list[ClusterRow], known: dict[str, ClusterIn], names: Spellings) -> None:
    """A town with one fraction that has never named it goes on so, unless the import asks for all fractions."""
    fractions, asked = dataset.fractions, fractions_in(dataset.fractions.asked or "")[:1]
    is_other = asked not in ((), (RESIDUAL,))
    is_meant = is_other or dataset.has_own_header("fraction")
    is_named = fractions.takes_all or bool(names.fractions) or (is_meant and not known)
    if is_other and not is_named:
        dataset.report.warn(Message("taken_as_one_fraction"), answer(Message("every_fraction"), fraction="all"))
    for row in rows:
        if not is_named:
            row.fraction = ""
        elif key := next(iter(asked), row.fraction):
            # Under a code that means nothing to Brim, --fraction only selects the rows.
            is_known = fractions.takes_all or asked or key == RESIDUAL or key in names.fractions
            row.fraction = key if is_known else ""
        if row.fraction:
            row.fields["fraction"] = names.fraction(row.fraction, row.spelling)
        elif len(names.fractions) == 1 and row.id not in known and not fractions.takes_all:
            [row.fields["fraction"]] = names.fractions.values()
        if "lift" in row.fields:
            row.fields["lift"] = names.lift(row.fields["lift"])


def _give_codes(dataset: Dataset, rows: list[ClusterRow], known: dict[str, ClusterIn], damaged: set[str]) -> None:
    within_m = dataset.options.group_within_m
    for key, same in grouped(rows, lambda row: row.fraction).items():
        if nameless := [row for row in same if not row.id]:
            homes = [cluster for cluster in known.values() if key in ("", fraction_key(cluster.fraction))]
            name_by_distance(nameless, within_m, homes, {row.id for row in same})
            dataset.report.warn(Message("rows_grouped", metres=within_m))
    places = [row.id for row in rows]
    is_own_form = dataset.has_own_header("id") and dataset.has_own_header("fraction")
    cluster_codes.keep_fractions_apart(rows, known, may_change=is_own_form and dataset.fractions.takes_all)
    damaged.update([row.id for row, place in zip(rows, places, strict=True) if place in damaged])


def _groups(dataset: Dataset, rows: Sequence[ClusterRow], damaged: set[str]) -> dict[str, list[ClusterRow]]:
    """By cluster, with each container and each whole cluster only once."""
    groups: dict[str, list[ClusterRow]] = defaultdict(list)
    firsts: dict[tuple[str, str], ClusterRow] = {}
    is_container = are_containers(dataset)
    for row in sorted(rows, key=lambda row: bool(row.ending)):  # A container that moved has a row for its old place.
        codes = [("container", name) for name in (row.container, *row.fields.get("container_ids", ())) if name]
        keys = codes if is_container else [("cluster", row.id), *codes]
        if (key := next((key for key in keys if key in firsts), None)) is None:
            firsts |= dict.fromkeys(keys, row)
            groups[row.id].append(row)
        elif row.ending:
            dataset.report.ignore(row.ending)
        elif (firsts[key].id, firsts[key].point, firsts[key].fields) == (row.id, row.point, row.fields):
            dataset.report.duplicates += 1
        else:
            dataset.report.reject(row.line, Message("entry_repeated", noun=key[0], id=key[1], line=firsts[key].line))
            damaged.add(row.id)
    return groups


def _clusters(
    dataset: Dataset, rows: list[ClusterRow], reader: ClusterRows, known: dict[str, ClusterIn]
) -> list[ClusterIn]:
    report, is_container, clusters = dataset.report, are_containers(dataset), []
    for name, group in _groups(dataset, rows, reader.damaged).items():
        standing = [row for row in group if not row.ending]
        active = [row for row in standing if row.fields.get("is_active", True)]
        used = active or standing or (group if name in known else [])
        lines = {row.line for row in used}
        for row in group:
            if row.line not in lines:
                report.ignore(row.ending or Message("out_of_service"))
        unsized = [row.line for row in used if "capacity_litres" not in row.fields]
        if len(unsized) < len(used):  # Where no row has one, a known cluster keeps its own.
            used = reader.refuse(used, dict.fromkeys(unsized, Message("is_empty", field="capacity_litres")))
        if not used:
            continue
        try:
            if is_container and name in reader.damaged and name in known:
                raise RowError("cluster_left_as_it_was", cluster=name)
            fields = combine(used, is_container) | ({} if standing else {"is_active": False})
            is_assumed = any(("default", field) in dataset.recalled for field in _VOLUMES)
            if is_assumed and name in known and fields.get("containers", 0) in (0, known[name].containers):
                for field in ("capacity_litres", "container_litres"):  # A planner may have corrected it since.
                    fields.pop(field, None)
            clusters.append(_validate(fields, known.get(name)))
        except RowError as error:
            reader.refuse(used, {row.line: error.message for row in used})
            continue
        report.merged += len(used) - 1
        if len({row.fields["lift"] for row in used if "lift" in row.fields}) > 1:
            report.warn(Message("lifts_differ", cluster=name, lift=fields["lift"]))
    return clusters


def _validate(fields: dict[str, object], stored: ClusterIn | None) -> ClusterIn:
    fields.pop("deposits_per_day", None)
    if stored is None and "latitude" not in fields:
        raise RowError("no_position")
    if stored is None and "capacity_litres" not in fields:
        raise RowError("is_empty", field="capacity_litres")
    return validated(ClusterIn, stored, fields)


def _warn(dataset: Dataset, rows: Sequence[ClusterRow], clusters: Sequence[ClusterIn]) -> None:
    report, header = dataset.report, dataset.header("id")
    if large := [cluster.id for cluster in clusters if cluster.containers > _MANY_CONTAINERS]:
        report.warn(Message("many_containers", limit=_MANY_CONTAINERS, clusters=large[:10]))
    is_settled = "cluster" in fold(header) or "id" in dataset.options.columns or "id" not in dataset.columns
    is_counted = dataset.has("containers") or dataset.has("container_ids")
    one_of_each = list({row.id: row for row in rows}.values())
    if not (is_settled or is_counted) and cluster_codes.stand_side_by_side(one_of_each):
        changes = ["id="] if dataset.has("container_id") else ["id=", f"container_id={header}"]
        report.warn(Message("clusters_coincide", metres=SAME_SPOT_M), answer(Message("group_them"), column=changes))
