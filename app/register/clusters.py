"""Clusters and their containers. A cluster is never deleted: it is taken out of service."""

from bisect import bisect_right
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, bindparam, exists, or_, select, true
from sqlalchemy.dialects.postgresql import insert

from app.base import audit, clock
from app.base.database.locks import lock
from app.base.database.tables import is_any
from app.base.errors import BrimError, ConflictError, NotFoundError
from app.base.fields import localise
from app.events.flags import resizing
from app.events.tables import deposit_counts, deposits, services
from app.register.schemas import ClusterChange, ClusterIn, revised
from app.register.settings import get_settings
from app.register.swapped import refuse_swapped
from app.register.tables import cluster_states, clusters, containers, sites

ALWAYS = datetime(1970, 1, 1, tzinfo=UTC)
_STATE = {"containers", "capacity_litres", "is_active"}


@dataclass(frozen=True)
class Saved:
    added: int
    changed: int
    unchanged: int


class Placements:
    """Which cluster a container stood in at each time."""

    def __init__(self, db: Connection, ids: Collection[str] | None = None) -> None:
        query = select(containers).order_by(containers.c.since)
        self._moves: dict[str, list[tuple[datetime, str | None]]] = defaultdict(list)
        for row in db.execute(query if ids is None else query.where(is_any(containers.c.id, ids))):
            self._moves[row.id].append((row.since, row.cluster_id))

    def __contains__(self, container: str) -> bool:
        return container in self._moves

    def cluster_of(self, container: str, at: datetime) -> str | None:
        moves = self._moves.get(container)
        return moves[bisect_right(moves, at, key=lambda move: move[0]) - 1][1] if moves else None

    def current(self) -> dict[str, str | None]:
        return {container: moves[-1][1] for container, moves in sorted(self._moves.items())}


def container_litres(db: Connection) -> dict[str, float]:
    """The capacity of each container for which it is known. It stays with a container that moves."""
    known = select(containers.c.id, containers.c.capacity_litres).where(containers.c.capacity_litres.is_not(None))
    return {row.id: row.capacity_litres for row in db.execute(known)}


def find_clusters(
    db: Connection,
    ids: Collection[str] | None = None,
    *,
    at: datetime | None = None,
    after: str | None = None,
    limit: int | None = None,
) -> list[ClusterIn]:
    """Clusters by id, in or out of service, with the size and state they had at ``at`` (by default, now)."""
    state = (
        select(*(cluster_states.c[name] for name in sorted(_STATE)))
        .where(cluster_states.c.cluster_id == clusters.c.id, true() if at is None else cluster_states.c.since <= at)
        .order_by(cluster_states.c.since.desc())
        .limit(1)
        .lateral()
    )
    columns = [column for column in clusters.c if column.name in ClusterIn.model_fields]
    query = select(*columns, state).join_from(clusters, state, true()).order_by(clusters.c.id).limit(limit)
    if ids is not None:
        query = query.where(is_any(clusters.c.id, ids))
    if after is not None:
        query = query.where(clusters.c.id > after)
    members = defaultdict(list)
    for container, cluster in Placements(db).current().items():
        members[cluster].append(container)
    litres = container_litres(db)
    return [
        ClusterIn(
            **row,
            container_ids=members[row["id"]],
            container_litres={name: litres[name] for name in members[row["id"]] if name in litres},
        )
        for row in db.execute(query).mappings()
    ]


def get_cluster(db: Connection, cluster_id: str) -> ClusterIn:
    if found := find_clusters(db, [cluster_id]):
        return found[0]
    raise NotFoundError("no_such_cluster", cluster=cluster_id)


def _require_listed(names: Collection[str], cluster: ClusterIn) -> None:
    if unknown := sorted(set(names) - set(cluster.container_ids)):
        raise BrimError("container_not_listed", field="container_litres", container=unknown[0])


def add_cluster(db: Connection, cluster: ClusterIn, actor: str) -> None:
    lock(db, "register")
    if find_clusters(db, [cluster.id]):
        raise ConflictError("cluster_exists", cluster=cluster.id)
    refuse_swapped(db, cluster, get_settings(db))
    _require_listed(cluster.container_litres, cluster)
    save_clusters(db, [cluster], actor)


def change_cluster(db: Connection, cluster_id: str, change: ClusterChange, actor: str) -> None:
    lock(db, "register")
    cluster = revised(get_cluster(db, cluster_id), change)
    if change.model_fields_set & {"latitude", "longitude"}:
        refuse_swapped(db, cluster, get_settings(db))
    _require_listed(change.container_litres or {}, cluster)
    since = change.effective_at and localise(change.effective_at, get_settings(db).calendar.zone)
    if since and since > clock.now():
        raise BrimError("effective_in_future", field="effective_at")
    if since and (state := cluster.model_dump(include=_STATE & change.model_fields_set)):
        with resizing(db, [cluster_id]):
            _backdate(db, cluster_id, since, state)
        audit.record(db, actor, "cluster.changed", cluster_id, **state, effective_at=since)
    if "container_litres" not in change.model_fields_set:
        cluster.model_fields_set.discard("container_litres")  # A container that joins brings its own.
    save_clusters(db, [cluster], actor, since)


def name_fraction(db: Connection, fraction: str, actor: str) -> int:
    """Gives it to every cluster that has none, in or out of service. Returns how many those were."""
    lock(db, "register")
    unnamed = clusters.update().where(clusters.c.fraction.is_(None))
    ids = sorted(db.scalars(unnamed.values(fraction=fraction).returning(clusters.c.id)))
    if ids:
        audit.record(db, actor, "clusters.changed", ids=ids, fraction=fraction)
    return len(ids)


def _backdate(db: Connection, cluster_id: str, since: datetime, state: dict[str, Any]) -> None:
    """Makes the given fields hold from then on. The other fields keep their own history."""
    [then] = find_clusters(db, [cluster_id], at=since)
    split = insert(cluster_states).values(cluster_id=cluster_id, since=since, **then.model_dump(include=_STATE))
    db.execute(split.on_conflict_do_nothing())
    later = (cluster_states.c.cluster_id == cluster_id) & (cluster_states.c.since >= since)
    db.execute(cluster_states.update().where(later).values(state))


def save_clusters(db: Connection, given: Sequence[ClusterIn], actor: str, since: datetime | None = None) -> Saved:
    """Adds the new clusters and updates the known ones, which keep every field that was not set.

    A new size or state holds from now; for a cluster without events it has always held. Containers move at ``since``,
    by default now.
    """
    lock(db, "register")
    known = {cluster.id: cluster for cluster in find_clusters(db, [cluster.id for cluster in given])}
    merged = [
        known[cluster.id].model_copy(update=cluster.model_dump(exclude_unset=True)) if cluster.id in known else cluster
        for cluster in given
    ]
    litres = container_litres(db)
    for cluster, update in zip(merged, given, strict=True):
        cluster.container_ids = sorted(set(cluster.container_ids))
        sizes = update.container_litres if "container_litres" in update.model_fields_set else litres
        cluster.container_litres = {name: sizes[name] for name in cluster.container_ids if name in sizes}
        if cluster.earliest_service and cluster.latest_service and cluster.earliest_service > cluster.latest_service:
            raise BrimError("cluster_hours_reversed", cluster=cluster.id)
    if taken := db.scalar(select(sites.c.id).where(is_any(sites.c.id, [cluster.id for cluster in given])).limit(1)):
        raise BrimError("code_of_a_site", code=taken)
    saved = [cluster for cluster in merged if cluster != known.get(cluster.id)]
    if saved:
        _write_clusters(db, saved)
        _write_states(db, saved, known)
        _write_placements(db, saved, since or clock.now())
        with resizing(db, [cluster.id for cluster in saved if _is_resized(cluster, known)]):
            _write_container_litres(db, saved)

    added = [cluster.id for cluster in saved if cluster.id not in known]
    if added:
        audit.record(db, actor, "clusters.added", added[0] if len(added) == 1 else "", ids=added)
    for cluster in saved:
        if cluster.id in known:
            changes = audit.differences(known[cluster.id].model_dump(), cluster.model_dump())
            audit.record(db, actor, "cluster.changed", cluster.id, **changes)
    return Saved(len(added), len(saved) - len(added), len(given) - len(saved))


def _is_resized(cluster: ClusterIn, known: dict[str, ClusterIn]) -> bool:
    """A container's size has no history, so a new one holds for its earlier events too."""
    return cluster.id in known and cluster.container_litres != known[cluster.id].container_litres


def _write_clusters(db: Connection, saved: Sequence[ClusterIn]) -> None:
    fields = set(ClusterIn.model_fields) - _STATE - {"container_ids", "container_litres"}
    upsert = insert(clusters)
    upsert = upsert.on_conflict_do_update(index_elements=["id"], set_={name: upsert.excluded[name] for name in fields})
    db.execute(upsert, [cluster.model_dump(include=fields) | {"created_at": clock.now()} for cluster in saved])


def _write_states(db: Connection, saved: Sequence[ClusterIn], known: dict[str, ClusterIn]) -> None:
    has_events = [exists().where(table.c.cluster_id == clusters.c.id) for table in (deposits, deposit_counts, services)]
    in_use = set(db.scalars(select(clusters.c.id).where(is_any(clusters.c.id, known), or_(*has_events))))
    now, rows = clock.now(), list[dict[str, Any]]()
    for cluster in saved:
        state = cluster.model_dump(include=_STATE)
        if cluster.id not in in_use:
            rows.append({"cluster_id": cluster.id, "since": ALWAYS, **state})
        elif state != known[cluster.id].model_dump(include=_STATE):
            rows.append({"cluster_id": cluster.id, "since": now, **state})
    for start in {row["since"] for row in rows}:
        ids = [row["cluster_id"] for row in rows if row["since"] == start]
        db.execute(
            cluster_states.delete().where(is_any(cluster_states.c.cluster_id, ids), cluster_states.c.since >= start)
        )
    if rows:
        db.execute(cluster_states.insert(), rows)


def _write_placements(db: Connection, saved: Sequence[ClusterIn], since: datetime) -> None:
    listed = Counter(container for cluster in saved for container in cluster.container_ids)
    if twice := [container for container, count in listed.items() if count > 1]:
        raise BrimError("container_twice", container=twice[0])
    before, ids = Placements(db).current(), {cluster.id for cluster in saved}
    after: dict[str, str | None] = {container: None for container, cluster in before.items() if cluster in ids}
    after |= {container: cluster.id for cluster in saved for container in cluster.container_ids}
    moves = [
        {"id": container, "since": since if container in before else ALWAYS, "cluster_id": cluster}
        for container, cluster in after.items()
        if before.get(container) != cluster
    ]
    if moves:
        moved = [str(move["id"]) for move in moves]
        db.execute(containers.delete().where(is_any(containers.c.id, moved), containers.c.since >= since))
        db.execute(containers.insert(), moves)


def _write_container_litres(db: Connection, saved: Sequence[ClusterIn]) -> None:
    stored = container_litres(db)
    rows = [
        {"container": name, "litres": cluster.container_litres.get(name)}
        for cluster in saved
        for name in cluster.container_ids
        if name in cluster.container_litres or name in stored
    ]
    if rows:
        update = containers.update().where(containers.c.id == bindparam("container"))
        db.execute(update.values(capacity_litres=bindparam("litres")), rows)
