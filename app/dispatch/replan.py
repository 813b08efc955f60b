"""Planning the rest of the day from where the vehicles are, with all that is known by now."""

from dataclasses import replace
from functools import partial
from uuid import UUID

import numpy as np
from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import Database
from app.base.errors import BrimError
from app.core.editing.rest import route_the_rest
from app.core.morning import Morning, Selection
from app.core.notices import Notice
from app.core.obstacles import find_obstacles
from app.core.planner import Overrides, most_urgent, select, travel_notices
from app.core.policies.lookahead.misses import miss_notices
from app.core.routing.problem import candidates
from app.core.routing.search import Budget
from app.dispatch.edits import follow_up
from app.dispatch.outdated import changed_settings
from app.dispatch.paper import assume_driven
from app.dispatch.progress import progress_of
from app.dispatch.revision import Revision, is_over, load_revision
from app.dispatch.schemas import Progress, Replan
from app.plans.documents import describe_inputs, travel_kind
from app.plans.morning import SHORTEST_SHIFT_S, load_morning, make_plan, overrides_of
from app.plans.requests import queue_plan
from app.plans.schemas import Origin, PlanInputs, PlanOut, PlanRequest
from app.plans.store import Made, day_of, get_inputs, get_plan
from app.plans.timing import TimeLimit
from app.register.city import working_hours
from app.register.clusters import find_clusters
from app.register.settings import get_settings, today
from app.travel.extend import extend_matrix
from app.travel.notices import road_notices

_COUNTS = {"last_service", "deposits_since_service"}


def queue_replan(db: Connection, plan_id: UUID, options: Replan, actor: str) -> UUID:
    """Of a draft it keeps the wishes. What has been driven always comes from the plan in force.

    The policy and the estimator are those of the settings, unless others were chosen for that plan.
    """
    base = get_plan(db, plan_id)
    if retired := [cluster.id for cluster in find_clusters(db, options.require) if not cluster.is_active]:
        raise BrimError("cluster_not_in_service", cluster=retired[0])
    changes = options.model_dump(exclude_none=True) | {
        "require": sorted(set(base.wishes.require).difference(options.exclude).union(options.require)),
        "exclude": sorted(set(base.wishes.exclude).difference(options.require).union(options.exclude)),
    }
    request = follow_up(db, base, **changes)[0]
    as_set = {"policy", "estimator"}.difference(get_inputs(db, base.id).overridden)
    return queue_plan(db, request.model_copy(update=dict.fromkeys(as_set)), actor, "replan")


def make_version(
    database: Database, request: PlanRequest, limit: TimeLimit, *, base_id: UUID | None, origin: Origin = "manual"
) -> Made:
    """Plans a whole day, or only the rest of one that is under way. ``base_id`` is the plan in force."""
    with database.transaction() as db:
        assume_driven(db)
        base = get_plan(db, base_id) if base_id else None
        progress = progress_of(db, base) if base else None
        hours = working_hours(db, day_of(request))
        has_reports, has_begun = bool(progress and progress.has_reports), clock.now().timestamp() > hours[0]
        is_live = not is_over(hours, has_reports)
        if request.draft:
            goes_on = (has_begun and is_live) or (has_reports and day_of(request) == today(db))
        else:
            goes_on = base is not None and has_begun and is_live and (has_reports or origin == "scheduled")
        if origin == "replan":
            goes_on = has_reports or (has_begun and is_live and not _starts_over(db, base, hours[1] - limit.left))
    if goes_on:
        return _plan_the_rest(database, request, limit, base, progress, is_live)
    if origin == "replan" and is_live:  # As a morning plan that is made only now.
        now = int(clock.now().timestamp())
        return make_plan(database, request, limit, base_id=base_id, is_scheduled=True, known_until=now + 1)
    return make_plan(database, request, limit, base_id=base_id, is_scheduled=origin == "scheduled")


def _starts_over(db: Connection, base: PlanOut | None, end: float) -> bool:
    """During a shift without reports. Crews may be driving from paper, so only other settings are a reason."""
    is_in_time = clock.now().timestamp() + 60 < end - SHORTEST_SHIFT_S
    return bool(base and is_in_time and changed_settings(get_inputs(db, base.id), get_settings(db)))


def _plan_the_rest(
    database: Database,
    request: PlanRequest,
    limit: TimeLimit,
    base: PlanOut | None,
    progress: Progress | None,
    is_live: bool,
) -> Made:
    with limit.pool() as pool:
        extend_matrix(database, seconds=limit.seconds / 12)  # For a cluster that was added or moved just now.
        with database.transaction() as db:
            morning = load_morning(db, request, int(clock.now().timestamp()) + 1 if is_live else None)
            revision, routed, of_policy = _revise(db, request, morning, base, progress)
            notices = [*_notices(morning), *of_policy, *road_notices(db, morning.city)]
        city, travel = revision.situation.city, travel_kind(morning.city, morning.travel)
        del morning  # It holds the whole matrix.
        others = frozenset(position for name, position in city.index.items() if name not in routed)
        selection = Overrides(exclude=others).apply(revision.selection)
        kept, budget = overrides_of(request, city).require, Budget(seed=request.seed or 0)
        problem, routes, fallback = route_the_rest(
            revision.situation, selection, kept, budget, partial(limit.solve, pool)
        )
    made = revision.describe(routes, revision.unserved(problem, routes), [*filter(None, [fallback]), *notices], base)
    made.summary.travel = travel
    return limit.finish(database, made)


def _with_morning_prizes(morning: Morning, selection: Selection, earlier: PlanInputs) -> Selection:
    """What a visit saves on the coming days still holds, unless the cluster has been emptied since."""
    prize_m, load_share = selection.prize_m.copy(), np.ones(morning.city.num_clusters)
    is_as_it_was = ~(morning.forecast.learned.last_emptied > earlier.as_of.timestamp())
    forecast = morning.forecast
    end = max(morning.city.working_hours(morning.day)[1], forecast.at)
    there_by_now = np.minimum(forecast.litres(forecast.at) / np.maximum(forecast.litres(end), 1), 1)
    planned = {name for trip in earlier.sketch if trip.day == morning.day for name in trip.cluster_ids}
    for known in earlier.clusters:
        position = morning.city.index.get(known.id)
        if known.id in planned and position is not None and is_as_it_was[position]:
            prize_m[position] = max(prize_m[position], known.prize_m)
            load_share[position] = max(known.load_share, there_by_now[position])
    return replace(selection, prize_m=prize_m, load_share=load_share)


def _revise(
    db: Connection, request: PlanRequest, morning: Morning, base: PlanOut | None, progress: Progress | None
) -> tuple[Revision, set[str], list[Notice]]:
    """The day with fresh estimates and prizes, the clusters that are worth routing, and the policy's notices."""
    routes = progress.routes if progress else []
    emptied = {stop.cluster_id for route in routes for stop in route.stops if stop.status == "served"}
    # The baseline's number is for the whole day.
    quota = max(morning.settings.baseline_clusters - len(emptied), 1)
    rest = replace(morning, settings=morning.settings.model_copy(update={"baseline_clusters": quota}))
    earlier, overrides = get_inputs(db, base.id) if base else None, overrides_of(request, morning.city)
    settings = get_settings(db)
    selection = select(rest)
    if base and earlier and base.policy == request.policy and not changed_settings(earlier, settings):
        selection = _with_morning_prizes(morning, selection, earlier)
    selection = overrides.apply(selection)
    routed = {morning.city.clusters[k].id for k in np.flatnonzero(candidates(most_urgent(morning, selection)))}

    inputs = describe_inputs(morning, selection, settings, request.seed or 0)
    if earlier is not None:  # A finished stop keeps what was expected of it, by which it was chosen and loaded.
        inputs.sketch = earlier.sketch
        inputs.ledger = earlier.ledger
        expected = {known.id: known for known in earlier.clusters if known.id in emptied}
        for fresh in (known for known in inputs.clusters if known.id in expected):
            expected[fresh.id] = expected[fresh.id].model_copy(update=fresh.model_dump(include=_COUNTS))
        inputs.clusters = list(({known.id: known for known in inputs.clusters} | expected).values())
    again = set(request.require) - set(base.wishes.require if base else ())
    notices = miss_notices(morning, selection.exposure, tuple(inputs.ledger)) if selection.exposure else []
    return load_revision(db, request, base, inputs, routed, again), routed, notices


def _notices(morning: Morning) -> list[Notice]:
    city = morning.city
    day_off = [] if city.calendar.is_working_day(morning.day) else [Notice("day_off")]
    obstacles = [obstacle.notice(city) for obstacle in find_obstacles(city)]
    return [*day_off, *travel_notices(morning), *obstacles, *morning.forecast.notices]
