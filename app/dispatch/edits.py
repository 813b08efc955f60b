"""A planner's changes by hand. They become a draft, which shows what they cost before it is accepted."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from uuid import UUID

from sqlalchemy import Connection

from app.base.database.connect import Database
from app.base.errors import BrimError, ConflictError
from app.core.editing.board import Board, Result
from app.core.notices import Notice
from app.dispatch.change import detail_change
from app.dispatch.outdated import has_moved
from app.dispatch.paper import assume_driven
from app.dispatch.revision import Revision, load_revision, require_done
from app.dispatch.schemas import Edit, Exclude, Move, RemoveVehicle, Require
from app.plans.documents import describe_notices
from app.plans.morning import check_request, overrides_of
from app.plans.schemas import MAX_OVERTIME_MINUTES, MakeRoom, OtherWay, PlanOut, StoredRequest, Wishes
from app.plans.store import add_version, finish_version, get_inputs, get_plan, get_request, require_in_force
from app.plans.timing import TimeLimit
from app.wording.message import Message

_TIME_LIMIT_S = 2
_RESTATED = ("required_unserved", "too_much_work", "no_tip_left")
"""The notices that an edit works out again."""

_OfCluster = Require | Exclude | Move


def follow_up(db: Connection, base: PlanOut, **changes: object) -> tuple[StoredRequest, UUID | None]:
    """The request for a draft that follows a plan, and the version in force that the draft would replace."""
    require_done(base)
    replaced = base.id if base.accepted_at else base.based_on
    require_in_force(db, base.date, replaced)
    request = get_request(db, base.id).model_copy(update={"draft": True, "fresh": False, "follows": None, **changes})
    check_request(db, request)
    return request, replaced


def edit_plan(
    database: Database, db: Connection, plan_id: UUID, edits: Sequence[Edit], actor: str, make_room: MakeRoom = "drop"
) -> PlanOut:
    """Edits the plan in force, or a draft of it further, with its estimates and prizes.

    The change is counted from the plan in force.
    """
    limit, base = TimeLimit(_TIME_LIMIT_S), get_plan(db, plan_id)
    request, replaced = follow_up(db, base, **vars(_wishes_after(base.wishes, edits)))
    assume_driven(db)
    of_clusters = [edit for edit in edits if isinstance(edit, _OfCluster)]
    named = {edit.cluster_id for edit in of_clusters}
    again = {edit.cluster_id for edit in of_clusters if isinstance(edit, Require)}
    moved = {edit.cluster_id for edit in of_clusters if isinstance(edit, Move)}
    revision = load_revision(db, request, base, get_inputs(db, base.id), named, again, moved)
    board = _edited_board(revision, base, of_clusters)
    result, other = _both_ways(revision, board, make_room)

    in_force = get_plan(db, replaced) if replaced else None
    made = revision.describe(result.routes, revision.left_out(board, result), lasting_notices(base), in_force)
    if base.change and not base.accepted_at:
        moved |= {item.cluster_id or "" for item in base.change.asked if item.action == "move"}
    detail_change(made, request, in_force, moved)
    made.summary.travel = base.travel  # Only a part of the matrix was loaded.
    made.outcome.faults = describe_notices(result.faults)
    if other is not None:
        made.outcome.other_way = OtherWay(
            plan_id=base.id,
            edits=[edit.model_dump() for edit in edits],
            make_room="overtime" if other.overtime_minutes else "drop",
            dropped=sorted(revision.situation.city.clusters[cluster].id for cluster in other.dropped),
            overtime=other.overtime_minutes,
        )
    request.overtime = dict(Counter(request.overtime) + Counter(result.overtime_minutes))
    draft_id = add_version(db, request, "edit", actor, replaced)
    finish_version(db, draft_id, limit.finish(database, made))
    return get_plan(db, draft_id)


def lasting_notices(base: PlanOut) -> list[Notice]:
    return [Notice(**vars(notice)) for notice in base.notices if notice.kind not in _RESTATED]


def open_board(
    revision: Revision,
    base: PlanOut,
    reopened: Collection[int],
    extra: Collection[int],
    allowed_minutes: Mapping[str, int],
    newcomers: Collection[str] = (),
) -> Board:
    """The plan's open stops, of which those that have moved in the register are to find a new place."""
    situation = revision.situation
    city = situation.city
    board = Board(situation, situation.as_planned(reopened), revision.selection, extra, allowed_minutes, newcomers)
    for stop in (stop for route in base.routes for stop in route.stops if stop.cluster_id):
        cluster = city.index[stop.cluster_id or ""]
        if has_moved(stop, city.clusters[cluster]):
            board.loosen(cluster)
    return board


def _wishes_after(wishes: Wishes, edits: Sequence[Edit]) -> Wishes:
    require, exclude, without = set(wishes.require), set(wishes.exclude), set(wishes.without_vehicles)
    for edit in edits:
        if isinstance(edit, RemoveVehicle):
            without.add(edit.vehicle_id)
        elif isinstance(edit, Exclude):
            require, exclude = require - {edit.cluster_id}, exclude | {edit.cluster_id}
        elif isinstance(edit, Require | Move):
            require, exclude = require | {edit.cluster_id}, exclude - {edit.cluster_id}
    lists = {"require": sorted(require), "exclude": sorted(exclude), "without_vehicles": sorted(without)}
    return wishes.model_copy(update=lists)


def _position(revision: Revision, cluster_id: str, *, may_be_retired: bool = False) -> int:
    cluster = revision.situation.city.index.get(cluster_id)
    if cluster is None or (cluster in revision.retired and not may_be_retired):
        raise BrimError("cluster_not_in_service", cluster=cluster_id)
    if cluster in revision.settled:
        raise ConflictError("already_reported", cluster=cluster_id)
    return cluster


def _edited_board(revision: Revision, base: PlanOut, edits: Sequence[_OfCluster]) -> Board:
    wishes = revision.wishes
    city = revision.situation.city
    touched = [_position(revision, edit.cluster_id, may_be_retired=isinstance(edit, Exclude)) for edit in edits]
    allowed = {vehicle.id: MAX_OVERTIME_MINUTES - wishes.overtime.get(vehicle.id, 0) for vehicle in city.vehicles}
    board = open_board(revision, base, touched, touched, allowed)
    for edit, cluster in zip(edits, touched, strict=True):
        if edit.cluster_id in wishes.exclude:
            board.remove(cluster)
        elif isinstance(edit, Move):
            before = _position(revision, edit.before_cluster_id) if edit.before_cluster_id else None
            if not board.place(cluster, edit.vehicle_id, before):
                where = Message("before_cluster", cluster=edit.before_cluster_id) if edit.before_cluster_id else ""
                raise BrimError("no_place_in_route", vehicle=edit.vehicle_id, cluster=edit.cluster_id, where=where)
        elif not board.has(cluster) and not board.place(cluster):
            raise BrimError("cluster_out_of_reach", cluster=edit.cluster_id)
    return board


def _both_ways(revision: Revision, board: Board, make_room: MakeRoom) -> tuple[Result, Result | None]:
    """The result of the way that was asked for unless only the other works, and the other if that is a real choice."""
    kept = overrides_of(revision.wishes, revision.situation.city).require
    dropping = board.finish(kept)
    if not dropping.dropped and not dropping.faults and not dropping.lost:
        return dropping, None
    staying = board.finish(kept, uses_overtime=True)
    if staying.faults or not staying.overtime_minutes:
        return dropping, None
    if dropping.faults or len(staying.lost) < len(dropping.lost):
        return staying, None
    return (dropping, staying) if make_room == "drop" else (staying, dropping)
