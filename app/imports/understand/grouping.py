"""Which rows of a register form one cluster, and what they come to together."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from app.base.errors import BrimError
from app.core.points import Point
from app.core.travel import to_metres
from app.imports.understand.cluster_rows import ClusterRow
from app.register.schemas import ClusterIn

_MAX_PAIRS = 5_000_000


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


def mean_point(rows: Sequence[ClusterRow]) -> Point | None:
    if not (points := sorted(row.point for row in rows if row.point)):
        return None
    if points[0] == points[-1]:
        return points[0]
    latitude, longitude = np.mean(points, axis=0).round(8)
    return float(latitude), float(longitude)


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


def combine(rows: Sequence[ClusterRow], are_containers: bool) -> dict[str, Any]:
    """The fields of the cluster that these rows describe. What none of them gives is left out."""

    def given(field: str) -> list[Any]:
        return [row.fields[field] for row in rows if field in row.fields]

    fields: dict[str, Any] = {"id": rows[0].id}
    for row in sorted(rows, key=lambda row: (row.container, row.line), reverse=True):
        fields |= row.fields
    if point := mean_point(rows):
        fields["latitude"], fields["longitude"] = point
    whole = fields.pop("cluster_litres", None)
    if whole is not None:
        fields["capacity_litres"] = whole
    if not are_containers:
        if listed := fields.get("container_ids"):
            fields.setdefault("containers", len(set(listed)))
        return fields

    # A count on each container's row is the cluster's count again.
    fields["containers"] = len(rows) if len(rows) > 1 else fields.get("containers", 1)
    if codes := [row.container for row in rows if row.container]:
        fields["container_ids"] = codes
    if (litres := given("capacity_litres")) and whole is None:
        fields["capacity_litres"] = round(sum(litres), 6)
        if codes:
            fields["container_litres"] = {row.container: row.fields["capacity_litres"] for row in rows if row.container}
    if given("correction_factor"):
        factors = [row.fields.get("correction_factor", 1) for row in rows]
        fields["correction_factor"] = round(float(np.average(factors, weights=litres or None)), 6)
    for field, strictest in (("earliest_service", max), ("latest_service", min)):
        if times := given(field):
            fields[field] = strictest(times)
    return fields
