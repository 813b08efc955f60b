"""A replan that keeps each crew's stops and their order. It is an edit, with new estimates where they are needed."""

from sqlalchemy import Connection

from app.core.editing.params import PARAMS
from app.core.editing.state import Situation
from app.core.morning import Morning
from app.core.routing.params import PARAMS as ROUTING
from app.dispatch.edits import lasting_notices, open_board
from app.dispatch.estimates import estimate_anew, was_emptied_since
from app.dispatch.progress import progress_of
from app.dispatch.revision import load_revision
from app.plans.documents import travel_kind
from app.plans.morning import overrides_of
from app.plans.schemas import ClusterInput, PlanInputs, PlanOut, PlanRequest
from app.plans.store import Made, get_inputs

_DECIDED = {"prize_m", "is_required", "not_before", "deadline"}
_DECIDED |= {"load_litres", "load_kg", "reserved_litres", "reserved_kg", "load_share"}
"""What a route was built on. New values for its stops would shift its tips, and so change it without need."""
_MAY_HAVE_PASSED = ("no_vehicle", "no_time", "no_room", "can_wait", "excluded")
"""The causes for which a cluster that was left out is tried again."""


def repair_plan(
    db: Connection, request: PlanRequest, morning: Morning, base: PlanOut, replaced: PlanOut | None
) -> Made:
    """A request that names clusters or takes vehicles out gets only that. Any other takes in all the news."""
    earlier = get_inputs(db, base.id)
    estimates = estimate_anew(db, request, morning, base)
    known = {cluster.id: cluster for cluster in earlier.clusters}
    fresh = {cluster.id: cluster for cluster in estimates.inputs.clusters}
    routes = progress_of(db, base).routes
    vehicle_of = {stop.cluster_id or "": route.vehicle_id for route in routes for stop in route.open_stops}
    needless = {name for name in vehicle_of if name in fresh and was_emptied_since(known[name], fresh[name])}
    for name in vehicle_of.keys() & fresh.keys() - needless:
        fresh[name] = fresh[name].model_copy(update=known[name].model_dump(include=_DECIDED))

    required = set(request.require).difference(base.wishes.require)
    excluded = set(request.exclude).difference(base.wishes.exclude)
    taken_out = set(request.without_vehicles).difference(base.wishes.without_vehicles)
    newcomers = estimates.inputs.vehicles.keys() - earlier.vehicles.keys()
    is_specific = bool(required or excluded or taken_out) and not newcomers
    if is_specific:
        in_hand = required | {name for name, vehicle in vehicle_of.items() if vehicle in taken_out}
        renewed = known | {name: fresh[name] for name in in_hand & fresh.keys()}
        inputs = earlier.model_copy(update={"clusters": list(renewed.values())})
        notices = lasting_notices(base)
        offered = set(request.require)
        needless = set()
    else:
        inputs = _chosen_as(earlier, estimates.inputs.model_copy(update={"clusters": list(fresh.values())}))
        notices = estimates.notices
        offered = {name for name in fresh.keys() - vehicle_of.keys() if _is_news(known.get(name), fresh[name])}
        offered |= {item.cluster_id for item in base.unserved if item.cause in _MAY_HAVE_PASSED}
        offered |= set(request.require)
        needless = {name for name in needless if not _is_urgent(fresh[name])}

    revision = load_revision(db, request, base, inputs, offered, again=required)
    city = revision.situation.city
    wishes = overrides_of(request, city)
    removed = wishes.exclude | {city.index[name] for name in needless}
    wanted = {city.index[name] for name in offered - vehicle_of.keys() if name in city.index}
    wanted -= removed | revision.settled | revision.retired
    reopened = removed if is_specific else removed | _not_driven(revision.situation, inputs.settings.crews_report)
    board = open_board(revision, base, reopened, wanted, {}, newcomers)
    for cluster in removed:
        board.remove(cluster)
    for cluster in sorted(wanted):
        board.offer(cluster)
    result = board.finish(wishes.require)
    if result.faults:
        raise RuntimeError(f"the repair fails its own check: {result.faults[0].message}")
    made = revision.describe(result.routes, revision.left_out(board, result), notices, replaced)
    made.summary.travel = travel_kind(morning.city, morning.travel)
    return made


def _is_urgent(cluster: ClusterInput) -> bool:
    is_worth_a_visit = cluster.prize_m >= ROUTING.min_prize_m
    return cluster.is_required or (is_worth_a_visit and cluster.overflow_probability >= PARAMS.urgent_risk)


def _is_news(known: ClusterInput | None, fresh: ClusterInput) -> bool:
    """Whether a cluster has become urgent since the plan left it out."""
    if known is None or (fresh.is_required and not known.is_required):
        return _is_urgent(fresh)
    return _is_urgent(fresh) and fresh.overflow_probability >= known.overflow_probability + PARAMS.risen_risk


def _chosen_as(earlier: PlanInputs, inputs: PlanInputs) -> PlanInputs:
    """The stops are still those that the earlier settings chose, so a changed target stays listed as outdated."""
    chosen_by = {"planning": earlier.settings.planning, "costs": earlier.settings.costs}
    settings = inputs.settings.model_copy(update=chosen_by)
    return inputs.model_copy(update={"settings": settings, "overridden": earlier.overridden})


def _not_driven(situation: Situation, crews_report: bool) -> set[int]:
    """A crew that has reported nothing is taken to be driving from paper, but not along a route that breaks a rule.

    Where crews never report, the stops that they should have made are finished already, unless they cannot have been.
    """
    clusters = set()
    for route in situation.routes:
        visits = [stop for stop in route.stops if stop.cluster is not None]
        if visits and situation.finished.keys().isdisjoint(route.clusters):
            is_denied = not crews_report and visits[0].start <= situation.now
            if is_denied or situation.faults_ahead(route):
                clusters.update(route.clusters)
    return clusters
