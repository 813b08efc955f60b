"""Planning a day again: as a repair of its plan, or afresh from where the vehicles are."""

from dataclasses import replace
from functools import partial
from uuid import UUID

import numpy as np
from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import Database
from app.base.errors import BrimError
from app.core.editing.rest import route_the_rest
from app.core.morning import Morning
from app.core.planner import Overrides, most_urgent
from app.core.routing.problem import candidates
from app.core.routing.search import Budget
from app.dispatch.change import detail_change
from app.dispatch.edits import follow_up
from app.dispatch.estimates import estimate_anew
from app.dispatch.outdated import changed_settings
from app.dispatch.paper import assume_driven
from app.dispatch.progress import progress_of
from app.dispatch.repair import repair_plan
from app.dispatch.revision import is_over, load_revision
from app.dispatch.schemas import Replan
from app.plans.documents import travel_kind
from app.plans.morning import SHORTEST_SHIFT_S, load_morning, make_plan, overrides_of
from app.plans.requests import queue_plan
from app.plans.schemas import Origin, PlanOut, PlanRequest, Wishes
from app.plans.store import Made, day_of, get_inputs, get_plan
from app.plans.timing import TimeLimit
from app.register.city import working_hours
from app.register.clusters import find_clusters
from app.register.settings import get_settings, today
from app.travel.extend import extend_matrix


def queue_replan(db: Connection, plan_id: UUID, options: Replan, actor: str) -> UUID:
    """A fresh plan has the policy and the estimator of the settings, unless others were chosen for that plan."""
    base = get_plan(db, plan_id)
    if retired := [cluster.id for cluster in find_clusters(db, options.require) if not cluster.is_active]:
        raise BrimError("cluster_not_in_service", cluster=retired[0])
    changes = options.model_dump(exclude_none=True) | {
        "require": sorted(set(base.wishes.require).difference(options.exclude).union(options.require)),
        "exclude": sorted(set(base.wishes.exclude).difference(options.require).union(options.exclude)),
    }
    request = follow_up(db, base, **changes, follows=base.id)[0]
    inputs = get_inputs(db, base.id)
    if options.model_fields_set <= {"time_limit"} and changed_settings(inputs, get_settings(db)):
        request.fresh = True
    if request.fresh:
        request = request.model_copy(update=dict.fromkeys({"policy", "estimator"}.difference(inputs.overridden)))
    return queue_plan(db, request, actor, "replan")


def make_version(
    database: Database,
    request: PlanRequest,
    limit: TimeLimit,
    *,
    base_id: UUID | None,
    origin: Origin = "manual",
    follows: UUID | None = None,
) -> Made:
    """Repairs a plan, or plans afresh: a whole day, or the rest of one that is under way.

    ``base_id`` is the plan in force. ``follows`` is the version of which a replan was asked, which may be a draft.
    """
    with database.transaction() as db:
        assume_driven(db)
        base = get_plan(db, base_id) if base_id else None
        start, end = working_hours(db, day_of(request))
        has_reports = base is not None and progress_of(db, base).has_reports
        is_live = not is_over((start, end), has_reports)
        is_today = day_of(request) == today(db)
        repaired = get_plan(db, follows) if follows else None
        if origin == "manual" and base and is_live and _only_adds_wishes(db, request, base):
            repaired = base

    now = int(clock.now().timestamp())
    is_under_way = is_live and now > start
    if origin == "replan":
        is_in_time = now + 60 < end - limit.left - SHORTEST_SHIFT_S
        goes_on = has_reports or (is_under_way and not is_in_time)
    elif request.draft:
        goes_on = is_under_way or (has_reports and is_today)
    else:
        goes_on = base is not None and is_under_way and (has_reports or origin == "scheduled")

    if repaired and not request.fresh:
        extend_matrix(database, seconds=limit.seconds / 12)  # For a cluster that was added or moved just now.
        with database.transaction() as db:
            made = repair_plan(db, request, _load_present(db, request, is_live), repaired, base)
        made = limit.finish(database, made)
    elif goes_on:
        made = _plan_the_rest(database, request, limit, base, is_live)
    elif origin == "replan" and is_live:  # As a morning plan that is made only now.
        made = make_plan(database, request, limit, base_id=base_id, is_scheduled=True, known_until=now + 1)
    else:
        made = make_plan(database, request, limit, base_id=base_id, is_scheduled=origin == "scheduled")
    detail_change(made, request, base)
    return made


def _only_adds_wishes(db: Connection, request: PlanRequest, base: PlanOut) -> bool:
    """Without any wish, or by another policy or other settings, a request for a day's plan is for a fresh one."""
    has_wishes = any(getattr(request, name) for name in Wishes.model_fields)
    is_alike = (request.policy, request.estimator) == (base.policy, base.estimator)
    return has_wishes and is_alike and not changed_settings(get_inputs(db, base.id), get_settings(db))


def _load_present(db: Connection, request: PlanRequest, is_live: bool) -> Morning:
    """A day that is over is seen as on its morning."""
    return load_morning(db, request, int(clock.now().timestamp()) + 1 if is_live else None)


def _plan_the_rest(
    database: Database, request: PlanRequest, limit: TimeLimit, base: PlanOut | None, is_live: bool
) -> Made:
    with limit.pool() as pool:
        extend_matrix(database, seconds=limit.seconds / 12)
        with database.transaction() as db:
            morning = _load_present(db, request, is_live)
            estimates = estimate_anew(db, request, morning, base)
            is_routed = candidates(most_urgent(morning, estimates.selection))
            routed = {morning.city.clusters[k].id for k in np.flatnonzero(is_routed)}
            again = set(request.require) - set(base.wishes.require if base else ())
            revision = load_revision(db, request, base, estimates.inputs, routed, again)
        travel = travel_kind(morning.city, morning.travel)
        del morning  # It holds the whole matrix.
        city = revision.situation.city
        others = frozenset(position for name, position in city.index.items() if name not in routed)
        selection = Overrides(exclude=others).apply(replace(revision.selection, tariff=estimates.selection.tariff))
        kept = overrides_of(request, city).require
        budget = Budget(seed=request.seed or 0)
        problem, routes, fallback = route_the_rest(
            revision.situation, selection, kept, budget, partial(limit.solve, pool)
        )
    notices = [*filter(None, [fallback]), *estimates.notices]
    made = revision.describe(routes, revision.unserved(problem, routes), notices, base)
    made.summary.travel = travel
    return limit.finish(database, made)
