"""A register of clusters or of containers: from a file's rows to checked clusters."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from pydantic import ValidationError

from app.base.errors import describe
from app.core.fractions import RESIDUAL
from app.imports.questions import answer
from app.imports.understand import cluster_codes
from app.imports.understand.cluster_codes import SAME_SPOT_M, grouped
from app.imports.understand.cluster_rows import ClusterRow, ClusterRows
from app.imports.understand.dataset import Dataset
from app.imports.understand.fractions import Spellings, fraction_key, fractions_in
from app.imports.understand.grouping import close_groups, combine, name_by_distance
from app.imports.understand.kinds import check_register
from app.imports.understand.meaning import ask_for, settle
from app.imports.understand.overlooked import check_unread
from app.imports.understand.register_columns import are_containers, relate_columns
from app.imports.understand.values import RowError
from app.imports.understand.vocabulary import fold
from app.imports.understand.whereabouts import settle_whereabouts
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
    settle_whereabouts(dataset, reader.positions, places, settings.timezone)
    rows = reader.read()
    cluster_codes.respell(dataset, rows, list(known.values()))
    if not _has_position(dataset) and not any(row.id in known for row in rows):  # Else it only changes a few fields.
        raise ask_for(columns, "latitude")
    _name_fractions(dataset, rows, known, names)
    rows = _well_coded(dataset, rows, reader, known)
    _give_codes(dataset, rows, known, reader.damaged)
    check_unread(columns)
    if not any(map(dataset.has, _VOLUMES)) and any(row.point and row.id not in known for row in rows):
        field = "litres_per_container" if dataset.has("containers") else "capacity_litres"
        field = "capacity_litres" if dataset.has("container_id") else field
        for_all = answer(Message("same_for_all"), {"LITRES": Message("litres_each")}, default=f"{field}=LITRES")
        raise ask_for(columns, "capacity_litres", Message("how_many_litres"), for_all)
    dataset.found = _clusters(dataset, rows, reader.damaged, known)
    _warn(dataset, dataset.found)
    return dataset.found


def _has_position(dataset: Dataset) -> bool:
    return any(all(map(dataset.has, fields)) for fields in (("latitude", "longitude"), ("x", "y"), ("geometry",)))


def _name_fractions(dataset: Dataset, rows: list[ClusterRow], known: dict[str, ClusterIn], names: Spellings) -> None:
    """A town with one fraction that has never named it goes on so, unless the import asks for all fractions."""
    fractions, asked = dataset.fractions, fractions_in(dataset.fractions.asked or "")[:1]
    is_other = asked not in ((), (RESIDUAL,))
    is_meant = is_other or ("fraction" in dataset.columns and dataset.header("fraction").casefold() == "fraction")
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


def _well_coded(
    dataset: Dataset, rows: list[ClusterRow], reader: ClusterRows, known: dict[str, ClusterIn]
) -> list[ClusterRow]:
    """The rows with a believable code or none."""

    def refuse(reasons: dict[int, str]) -> list[ClusterRow]:
        for line, reason in reasons.items():
            dataset.report.reject(line, reason)
        reader.damaged.update(row.id for row in rows if row.line in reasons)
        return [row for row in rows if row.line not in reasons]

    if not are_containers(dataset):
        return refuse({row.line: Message("is_empty", field="id") for row in rows if not row.id})
    rows = refuse(cluster_codes.drop_false_codes(dataset, rows, known))
    return refuse({row.line: Message("no_code_or_position") for row in rows if not (row.id or row.point)})


def _give_codes(dataset: Dataset, rows: list[ClusterRow], known: dict[str, ClusterIn], damaged: set[str]) -> None:
    within_m = dataset.options.group_within_m
    for key, same in grouped(rows, lambda row: row.fraction).items():
        if nameless := [row for row in same if not row.id]:
            homes = [cluster for cluster in known.values() if key in ("", fraction_key(cluster.fraction))]
            name_by_distance(nameless, within_m, homes, {row.id for row in same})
            dataset.report.warn(Message("rows_grouped", metres=within_m))
    places = [row.id for row in rows]
    is_own_form = all(
        field in dataset.columns and dataset.header(field).casefold() == field for field in ("id", "fraction")
    )
    cluster_codes.keep_fractions_apart(rows, known, may_change=is_own_form and dataset.fractions.takes_all)
    damaged.update([row.id for row, place in zip(rows, places, strict=True) if place in damaged])


def _groups(dataset: Dataset, rows: Sequence[ClusterRow], damaged: set[str]) -> dict[str, list[ClusterRow]]:
    """By cluster, with each container and each whole cluster only once."""
    groups: dict[str, list[ClusterRow]] = defaultdict(list)
    firsts: dict[tuple[str, str], ClusterRow] = {}
    is_container = are_containers(dataset)
    for row in sorted(rows, key=lambda row: row.has_ended):  # A container that moved has a row for its old place.
        codes = [("container", name) for name in (row.container, *row.fields.get("container_ids", ())) if name]
        keys = codes if is_container else [("cluster", row.id), *codes]
        if (key := next((key for key in keys if key in firsts), None)) is None:
            firsts |= dict.fromkeys(keys, row)
            groups[row.id].append(row)
        elif row.has_ended:
            dataset.report.ignore(row.ending)
        elif (firsts[key].id, firsts[key].point, firsts[key].fields) == (row.id, row.point, row.fields):
            dataset.report.duplicates += 1
        else:
            dataset.report.reject(row.line, Message("entry_repeated", noun=key[0], id=key[1], line=firsts[key].line))
            damaged.add(row.id)
    return groups


def _clusters(
    dataset: Dataset, rows: list[ClusterRow], damaged: set[str], known: dict[str, ClusterIn]
) -> list[ClusterIn]:
    report, is_container, clusters = dataset.report, are_containers(dataset), []
    for name, group in _groups(dataset, rows, damaged).items():
        standing = [row for row in group if not row.has_ended]
        active = [row for row in standing if row.fields.get("is_active", True)]
        used = active or standing or (group if name in known else [])
        lines = {row.line for row in used}
        for row in group:
            if row.line not in lines:
                report.ignore(row.ending or Message("out_of_service"))
        if not (used := _complete(dataset, used, damaged)):
            continue
        try:
            if is_container and name in damaged and name in known:
                raise RowError("cluster_left_as_it_was", cluster=name)
            fields = combine(used, is_container) | ({} if standing else {"is_active": False})
            is_assumed = any(("default", field) in dataset.recalled for field in _VOLUMES)
            if is_assumed and name in known and fields.get("containers", 0) in (0, known[name].containers):
                for field in ("capacity_litres", "container_litres"):  # A planner may have corrected it since.
                    fields.pop(field, None)
            clusters.append(_validate(fields, known.get(name)))
        except RowError as error:
            for row in used:
                report.reject(row.line, error.message)
            continue
        report.merged += len(used) - 1
        if len({row.fields["lift"] for row in used if "lift" in row.fields}) > 1:
            report.warn(Message("lifts_differ", cluster=name, lift=fields["lift"]))
    return clusters


def _complete(dataset: Dataset, rows: list[ClusterRow], damaged: set[str]) -> list[ClusterRow]:
    """Without the containers whose capacity is missing while the others have theirs."""
    sized = [row for row in rows if "capacity_litres" in row.fields]
    for row in rows if sized else ():
        if "capacity_litres" not in row.fields:
            dataset.report.reject(row.line, Message("is_empty", field="capacity_litres"))
            damaged.add(row.id)
    return sized or rows


def _validate(fields: dict[str, object], stored: ClusterIn | None) -> ClusterIn:
    fields.pop("deposits_per_day", None)
    if stored is None and "latitude" not in fields:
        raise RowError("no_position")
    if stored is None and "capacity_litres" not in fields:
        raise RowError("is_empty", field="capacity_litres")
    try:
        whole = ClusterIn.model_validate((stored.model_dump() if stored else {}) | fields)
    except ValidationError as error:
        raise RowError(describe(error.errors())) from None
    # Only what the file gives is set, so that a change made meanwhile to another field stands.
    return ClusterIn.model_construct(set(fields), **dict(whole))


def _warn(dataset: Dataset, clusters: Sequence[ClusterIn]) -> None:
    report, header = dataset.report, dataset.header("id")
    if large := [cluster.id for cluster in clusters if cluster.containers > _MANY_CONTAINERS]:
        report.warn(Message("many_containers", limit=_MANY_CONTAINERS, clusters=large[:10]))
    is_settled = "cluster" in fold(header) or "id" in dataset.options.columns or "id" not in dataset.columns
    if is_settled or dataset.has("containers") or dataset.has("container_ids"):
        return
    for fraction in {cluster.fraction for cluster in clusters}:
        points = [(each.latitude, each.longitude) for each in clusters if each.fraction == fraction]
        if len(close_groups(points, SAME_SPOT_M)) < len(points):
            changes = ["id="] if dataset.has("container_id") else ["id=", f"container_id={header}"]
            report.warn(Message("clusters_coincide", metres=SAME_SPOT_M), answer(Message("group_them"), column=changes))
