"""Giving each row of a register the code of its cluster. A code is believed as far as the positions bear it out."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping, Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from app.base.errors import BrimError
from app.core.fractions import RESIDUAL
from app.core.points import Point
from app.core.travel import to_metres
from app.imports.understand.cells import is_prose
from app.imports.understand.cluster_rows import ClusterRow, mean_point
from app.imports.understand.codes import Codes
from app.imports.understand.dataset import Dataset
from app.imports.understand.fractions import fraction_key
from app.imports.understand.positions import distances_km, middle
from app.imports.understand.values import is_placeholder
from app.imports.understand.vocabulary import PLAIN_CODES, fold
from app.register.schemas import ClusterIn
from app.wording.message import Message

SAME_SPOT_M = 8
"""Containers this close stand side by side."""
_CLUSTER_REACH_M = 250
_ADDRESS_REACH_M = 60
"""Rows that share only an address are one cluster if they are no further apart than the corners of a crossing."""
_MAX_PAIRS = 5_000_000


def grouped(rows: Sequence[ClusterRow], key: Callable[[ClusterRow], str]) -> dict[str, list[ClusterRow]]:
    groups = defaultdict(list)
    for row in rows:
        groups[key(row)].append(row)
    return groups


def respell(dataset: Dataset, rows: Sequence[ClusterRow], known: Sequence[ClusterIn]) -> None:
    """A register that went through a spreadsheet has lost its leading zeros, and must not come in a second time."""
    for attribute, codes in (
        ("id", Codes(cluster.id for cluster in known)),
        ("container", Codes(container for cluster in known for container in cluster.container_ids)),
    ):
        written = {getattr(row, attribute) for row in rows}
        for row in rows:
            name = getattr(row, attribute)
            if name.isdecimal() and (found := codes.find(name)) and found not in written and len(found) > len(name):
                setattr(row, attribute, dataset.respelt(name, found))


def _strays(rows: Sequence[ClusterRow], reach_m: float) -> dict[int, float]:
    """By line, the metres from the heart of these rows of those that are out of its reach."""
    points = {row.line: row.point for row in rows if row.point and not row.ending}
    if len(places := list(points.values())) < 2:
        return {}
    # The heart is a real point: of two that are equally central, the first.
    _, first = min((round(km, 2), k) for k, km in enumerate(distances_km(places, middle(places))))
    away = zip(points, distances_km(places, places[first]), strict=True)
    return {line: 1000 * km for line, km in away if 1000 * km > reach_m}


def stand_side_by_side(rows: Sequence[ClusterRow]) -> bool:
    """Whether two rows of one fraction do."""
    for same in grouped([row for row in rows if not row.ending], lambda row: row.fraction).values():
        points = [row.point for row in same if row.point]
        if points and len(close_groups(points, SAME_SPOT_M)) < len(points):
            return True
    return False


def drop_false_codes(dataset: Dataset, rows: Sequence[ClusterRow], known: Mapping[str, ClusterIn]) -> dict[int, str]:
    """Takes the codes that are no cluster's off rows of containers. Returns the rows to refuse, with the reason."""
    for name, group in grouped(rows, lambda row: row.container).items():
        is_false = name and len(group) > 1 and (is_placeholder(name) or len(_strays(group, _CLUSTER_REACH_M)) > 1)
        for row in group if is_false else ():
            row.container = ""
    groups = {name: group for name, group in grouped(rows, lambda row: row.id).items() if name}
    is_believed = "id" in dataset.options.columns or 2 * len(groups.keys() & known.keys()) > len(groups)
    if "id" in dataset.columns and not is_believed and _drop_false_column(dataset, rows, groups):
        return {}
    refused: dict[int, str] = {}
    are_numbered = 2 * sum(bool(re.search(r"\d", name)) for name in groups) >= len(groups)
    for name, group in groups.items():
        if len(group) < 2 or not (strays := _strays(group, _CLUSTER_REACH_M)):
            continue
        if name in known or "id" in dataset.options.columns:
            dataset.report.warn(Message("containers_far_apart", cluster=name))
        elif (
            is_placeholder(name)
            or (are_numbered and not re.search(r"\d", name))
            or len(strays) > max(len(group) / 2, 1)
        ):
            dataset.report.warn(Message("code_rows_far_apart", name=name))
            for row in group:
                row.id = ""
        else:
            refused |= {
                line: Message("container_far_from_others", metres=metres, cluster=name)
                for line, metres in strays.items()
            }
    return refused


def _drop_false_column(dataset: Dataset, rows: Sequence[ClusterRow], groups: Mapping[str, list[ClusterRow]]) -> bool:
    """Whether the column of the cluster's code holds streets or districts, or only numbers the rows."""
    header = dataset.header("id")
    shared = {name: group for name, group in groups.items() if len(group) > 1 and not is_placeholder(name)}
    are_addresses = 2 * sum(map(is_prose, groups)) > len(groups) and "cluster" not in fold(header)
    wide = sum(bool(_strays(g, _ADDRESS_REACH_M if are_addresses else _CLUSTER_REACH_M)) for g in shared.values())
    may_be_house_numbers = fold(header) in PLAIN_CODES and fold(header) not in ("id", "code")
    insisting = dataset.reading("id", dataset.columns["id"], Message("it_is_the_code"))
    if wide > (0 if are_addresses or may_be_house_numbers else max(len(shared) / 2, 1)):
        dataset.report.warn(Message("column_rows_far_apart", header=header), insisting)
        if "name" not in {*dataset.columns, *dataset.options.columns}:
            dataset.columns["name"] = dataset.columns["id"]
            for row in rows:
                row.fields |= {"name": row.id} if row.id else {}
    elif not shared and fold(header) in PLAIN_CODES and stand_side_by_side(rows):
        dataset.report.warn(Message("column_is_no_cluster_code", header=header), insisting)
    else:
        return False
    del dataset.columns["id"]
    for row in rows:
        row.id = ""
    return True


def keep_fractions_apart(rows: Sequence[ClusterRow], known: Mapping[str, ClusterIn], may_change: bool) -> None:
    """A place with three fractions is three clusters: K1 for its residual waste, K1-glass and K1-paper.

    A code that only one fraction has stays as it is. With ``may_change`` it then stays so even if the register has it
    for another fraction.
    """
    for place, group in grouped([row for row in rows if row.fraction], lambda row: row.id).items():
        is_alone = len({row.fraction for row in group}) == 1
        for row in group:
            apart = f"{place}-{row.fields['fraction']}"
            if place in known:
                is_its_own = fraction_key(known[place].fraction) == row.fraction or (is_alone and may_change)
            else:
                is_its_own = apart not in known and (is_alone or row.fraction == RESIDUAL)
            row.id = place if is_its_own else apart


def close_groups(points: Sequence[Point], within_m: float) -> list[list[int]]:
    """The indices of points that are joined by steps of at most this length."""
    tree = KDTree(to_metres(np.array(points)))
    if tree.count_neighbors(tree, within_m) > _MAX_PAIRS:
        raise BrimError("positions_coincide")
    pairs = tree.query_pairs(within_m, output_type="ndarray").T
    _, labels = connected_components(coo_array((np.ones(pairs.shape[1]), pairs), (len(points),) * 2), directed=False)
    groups = defaultdict(list)
    for index, label in enumerate(labels):
        groups[label].append(index)
    return list(groups.values())


def name_by_distance(
    rows: Sequence[ClusterRow], within_m: float, known: Sequence[ClusterIn], taken: Collection[str]
) -> None:
    """Gives rows with a position and no cluster code one, which is the same at the next import.

    That is the code of the cluster that has one of the containers or stands there, else the lowest container code,
    else the position. ``taken`` are the codes that other rows of the file have.
    """
    homes = {container: cluster.id for cluster in known for container in cluster.container_ids}
    tree = KDTree(to_metres(np.array([(c.latitude, c.longitude) for c in known]).reshape(-1, 2)))
    used, reserved = set(taken), {cluster.id for cluster in known}
    for indices in close_groups([row.point for row in rows if row.point], within_m):
        group = [rows[index] for index in indices]
        containers = sorted(row.container for row in group if row.container)
        point = mean_point(group)
        assert point is not None
        distance, nearest = tree.query(to_metres(np.array([point]))[0])
        at_home = [homes[container] for container in containers if container in homes]
        there = [known[nearest].id] if distance <= within_m else []
        position = f"{point[0]:.5f}_{point[1]:.5f}"
        new = [name for name in (*containers, position) if name not in reserved]
        name = next((name for name in (*there, *at_home, *new) if name not in used), f"{position}_{group[0].line}")
        used.add(name)
        for row in group:
            row.id = name
