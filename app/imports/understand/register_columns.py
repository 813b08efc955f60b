"""What a register's columns mean to each other: which code is the cluster's, and whose a volume is."""

import math
import re
from collections import defaultdict
from collections.abc import Collection

from app.imports.understand.dataset import Dataset
from app.imports.understand.headers import ROW_KEY
from app.imports.understand.meaning import Columns
from app.imports.understand.numbers import rough_value
from app.imports.understand.shapes import is_prose
from app.imports.understand.values import is_unknown
from app.imports.understand.vocabulary import PLAIN_CODES, fold
from app.wording.message import Message

_LARGEST_CONTAINER_LITRES = 6500
"""Underground containers are made up to 5 m³, and a few to 6."""
_SMALLEST_CONTAINER_LITRES = 2000
_M3_BELOW = 200


def are_containers(dataset: Dataset) -> bool:
    """Whether a row is one container. Under a plain "id", or with a count, a row is a whole cluster."""
    if dataset.lists_containers or dataset.has("container_id") or not dataset.has("id"):
        return True
    is_plain = fold(dataset.header("id")) in PLAIN_CODES
    return not (is_plain or "containers" in dataset.columns or "container_ids" in dataset.columns)


def relate_columns(columns: Columns, known: Collection[str]) -> None:
    """``known`` are the register's codes: a column that has those stays the cluster's code."""
    found = columns.dataset.columns
    if "id" in found and columns.is_open("id") and not columns.sample.mostly(found["id"], known.__contains__):
        _prefer_code_to_name(columns)
    _settle_container_code(columns)
    if are_containers(columns.dataset):
        _settle_volume_of_containers(columns)
    else:
        _settle_volume_of_clusters(columns)


def _prefer_code_to_name(columns: Columns) -> None:
    found, sample = columns.dataset.columns, columns.sample
    if not sample.mostly(names := found["id"], is_prose):
        return
    for codes in columns.named("id"):
        pairs = {(row[names], row[codes]) for row in sample.rows}
        # Where rows are whole clusters, two of them may well share a street.
        is_as_fine = len(pairs) == len(sample.values(codes))
        is_same = is_as_fine and (len(pairs) == len(sample.values(names)) or "containers" in found)
        if codes in columns.unread() and is_same and not sample.mostly(codes, is_prose):
            columns.dataset.lists_containers = are_containers(columns.dataset)
            columns.give("id", codes, Message("holds_names", header=columns.header(names)))
            if columns.lacks("name"):
                columns.give("name", names)
            return


def _settle_container_code(columns: Columns) -> None:
    """A container's code differs from row to row. Its type, or its number within the cluster, does not."""
    dataset, sample = columns.dataset, columns.sample
    found, rows = dataset.columns, set(map(tuple, sample.rows))
    if not columns.is_open("container_id"):
        return

    def identifies(position: int) -> bool:
        cells = [row[position] for row in rows if not is_unknown(row[position])]
        repeats = len(cells) - len(set(cells))
        return repeats == 0 or (repeats <= len(cells) / 2 and not sample.mostly(position, is_prose))

    candidates = columns.named("container_id")
    if "id" in found and not {"containers", "container_ids"} & {*found, *dataset.options.columns}:
        # Beside a cluster's code a plain id is the container's, and beside a street any plain code is.
        plain = PLAIN_CODES if sample.mostly(found["id"], is_prose) else ("id",)
        candidates += [k for k in columns.named("id") if fold(columns.headers[k]) in plain and columns.is_open("id")]
    named = found.pop("container_id", None)
    free = [k for k in candidates if k not in found.values() and columns.headers[k] != ROW_KEY]
    if (position := next(filter(identifies, free), None)) is not None:
        found["container_id"] = position
    elif named is not None:
        dataset.report.warn(Message("container_codes_repeat", header=columns.header(named)))


def _litres(text: str) -> float:
    """Roughly, and 0 for none."""
    value = rough_value(text) or 0
    return value * 1000 if value < _M3_BELOW else value


def _volumes_by_cluster(columns: Columns, position: int) -> list[list[float]]:
    found, groups = columns.dataset.columns, defaultdict(list)
    keys = [found[field] for field in ("id", "fraction") if field in found]
    for row in dict.fromkeys(map(tuple, columns.sample.rows)) if "container_id" in found else columns.sample.rows:
        if "id" in found and not is_unknown(row[found["id"]]):
            groups[tuple(row[key] for key in keys)].append(_litres(row[position]))
    return list(groups.values())


def _is_repeated(groups: list[list[float]]) -> bool:
    return all(len(set(group)) == 1 for group in groups)


def _settle_volume_of_containers(columns: Columns) -> None:
    """A cluster's volume that stands on the row of each of its containers must count once."""
    dataset, found = columns.dataset, columns.dataset.columns
    whole, own = found.get("cluster_litres"), found.get("capacity_litres")
    if whole is not None and columns.is_open("cluster_litres"):
        if own is not None or "litres_per_container" in found:
            del found["cluster_litres"]
        elif columns.is_open("capacity_litres") and not _is_repeated(_volumes_by_cluster(columns, whole)):
            columns.give("capacity_litres", found.pop("cluster_litres"), Message("differs_within_cluster"))
    if own is None or not columns.is_open("capacity_litres"):
        return
    groups = _volumes_by_cluster(columns, own)
    shared = [group for group in groups if len(group) > 1 and group[0]]
    if not shared or not _is_repeated(groups):
        return
    for other in {*columns.named("capacity_litres"), *columns.hinted("capacity_litres")} & {*columns.unread()}:
        pairs = zip(groups, _volumes_by_cluster(columns, other), strict=True)
        if sum(math.isclose(total[0], sum(parts), rel_tol=0.02) for total, parts in pairs) > 0.9 * len(groups):
            columns.give("capacity_litres", other, Message("is_their_sum", header=columns.header(own)))
            return
    are_too_large = all(group[0] / len(group) <= _LARGEST_CONTAINER_LITRES < group[0] for group in shared)
    singles = [group[0] for group in groups if len(group) == 1]
    grows = max(singles) <= _LARGEST_CONTAINER_LITRES if singles else len({(len(g), g[0]) for g in shared}) > 1
    if (are_too_large and grows) or fold(columns.headers[own]).startswith("cluster"):
        columns.give("cluster_litres", found.pop("capacity_litres"), Message("by_values"))
        dataset.report.warn(Message("volume_of_cluster", header=columns.header(own)))
    elif are_too_large:
        dataset.report.warn(Message("volume_large", header=columns.header(own)))


def _settle_volume_of_clusters(columns: Columns) -> None:
    """Beside a number of containers, a volume may be that of one of them."""
    found = columns.dataset.columns
    if "containers" not in found or "capacity_litres" not in found or not columns.is_open("capacity_litres"):
        return
    own, count = found["capacity_litres"], found["containers"]
    if re.match(r"container|bak|bin", fold(columns.headers[own])) and columns.lacks("litres_per_container"):
        columns.give("litres_per_container", found.pop("capacity_litres"))
        return
    sizes = [(rough_value(row[count]) or 1, _litres(row[own])) for row in columns.sample.rows]
    several = [(number, litres) for number, litres in sizes if number > 1 and litres]
    singles = {litres for number, litres in sizes if number == 1}
    is_that_of_one = several and all(litres in singles or not singles for _, litres in several)
    if is_that_of_one and (singles or all(litres / number < _SMALLEST_CONTAINER_LITRES for number, litres in several)):
        columns.dataset.report.warn(Message("volume_does_not_grow", header=columns.header(own)))
