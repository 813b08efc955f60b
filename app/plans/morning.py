"""The morning job: from the database to a checked plan."""

import logging
from dataclasses import replace
from datetime import date
from functools import partial
from uuid import UUID

from sqlalchemy import Connection, select

from app.base import clock
from app.base.database.connect import Database
from app.base.errors import BrimError
from app.core.city import City
from app.core.editing.overtime import with_overtime
from app.core.forecast import make_forecast
from app.core.morning import Morning
from app.core.notices import Notice
from app.core.planner import Overrides, plan_day
from app.core.travel import Travel
from app.core.units import HOUR_S
from app.plans.documents import describe_inputs, describe_plan
from app.plans.driven import load_driven
from app.plans.schemas import PlanRequest, Wishes
from app.plans.snapshot import load_snapshot
from app.plans.store import Made, day_of, get_plan, handed_on
from app.plans.timing import TimeLimit
from app.register.city import load_city, require_city, working_hours
from app.register.settings import get_settings, is_demo, today
from app.register.sites import find_sites
from app.register.tables import clusters
from app.register.vehicles import find_vehicles
from app.travel.extend import extend_matrix
from app.travel.matrix import load_matrix
from app.travel.notices import road_notices

log = logging.getLogger(__name__)

MAX_DAYS_AHEAD = 31
SHORTEST_SHIFT_S = HOUR_S
"""With less of a shift left, a day's first plan is not worth driving, and is made for the record."""


def cluster_names(db: Connection) -> dict[str, str]:
    return {row.id: row.name for row in db.execute(select(clusters.c.id, clusters.c.name))}


def place_names(db: Connection) -> dict[str, str]:
    """Of the sites and the clusters."""
    return {site.id: site.name for site in find_sites(db)} | cluster_names(db)


def check_request(db: Connection, request: PlanRequest) -> None:
    require_city(db, needs_fleet=not request.draft)  # A draft may call off the stops of the last vehicle.
    if (day_of(request) - today(db)).days > MAX_DAYS_AHEAD:
        raise BrimError("too_far_ahead", field="date", days=MAX_DAYS_AHEAD)
    if unknown := sorted({*request.require, *request.exclude} - set(cluster_names(db))):
        raise BrimError("unknown_cluster", cluster=unknown[0])
    if unknown := sorted(
        {*request.without_vehicles, *request.overtime} - {vehicle.id for vehicle in find_vehicles(db)}
    ):
        raise BrimError("unknown_vehicle", vehicle=unknown[0])
    if both := sorted(set(request.require) & set(request.exclude)):
        raise BrimError("required_and_excluded", cluster=both[0])


def overrides_of(wishes: Wishes, city: City) -> Overrides:
    require, exclude = (
        {city.index[name] for name in names if name in city.index} for names in (wishes.require, wishes.exclude)
    )
    return Overrides(frozenset(require), frozenset(exclude))


def with_fleet_of(wishes: Wishes, city: City) -> City:
    """Without the vehicles that a planner took out, and with the overtime that the others were allowed."""
    vehicles = tuple(vehicle for vehicle in city.vehicles if vehicle.id not in wishes.without_vehicles)
    return with_overtime(replace(city, vehicles=vehicles), wishes.overtime)


def load_morning(db: Connection, request: PlanRequest, leave_at: int | None = None) -> Morning:
    """From the events before the day's planning time, so that any morning can be planned again; or before leaving."""
    day = day_of(request)
    settings = get_settings(db)
    as_of = min(leave_at or settings.calendar.planning_time(day), clock.now().timestamp())
    city = load_city(db, clock.from_moment(as_of) if day < today(db) else None)
    taken_out = tuple(vehicle for vehicle in city.vehicles if vehicle.id in request.without_vehicles)
    city = with_fleet_of(request, city)
    choices = request.model_dump(include={"policy", "estimator", "time_limit"}, exclude_none=True)
    planning = settings.planning.model_copy(update=choices)
    travel = Travel(city, load_matrix(db))
    snapshot = load_snapshot(db, city, as_of)
    forecast = make_forecast(city, snapshot, planning)
    driven = load_driven(db, city.calendar, day)
    trips, ledger = handed_on(db, day)
    return Morning(city, travel, day, snapshot, forecast, planning, trips, ledger, settings.costs, driven, taken_out)


def _departure(db: Connection, day: date, ready_at: float, is_scheduled: bool) -> tuple[int | None, list[Notice]]:
    """A scheduled plan that is ready only during the shift leaves then, if an hour of the shift is left."""
    calendar = get_settings(db).calendar
    notices = [] if calendar.is_working_day(day) else [Notice("day_off")]
    start, end = working_hours(db, day)
    if ready_at <= start:
        return None, notices
    if not is_scheduled:
        if ready_at < end and not is_demo(db):
            notices.append(Notice("shift_started"))
        return None, notices
    leave_at = int(ready_at // 60 + 1) * 60
    if leave_at > end - SHORTEST_SHIFT_S:
        return None, [Notice("too_late")]
    time = f"{calendar.local(leave_at):%H:%M}"
    return leave_at, [Notice("late_start", values={"time": time})]


def make_plan(
    database: Database,
    request: PlanRequest,
    limit: TimeLimit,
    *,
    base_id: UUID | None = None,
    is_scheduled: bool = False,
    known_until: int | None = None,
) -> Made:
    """Plans the whole day of a completed request. No transaction is open while the solver runs.

    ``known_until`` takes the place of the planning time, as the moment before which events count.
    """
    with limit.pool() as pool:
        extend_matrix(database, seconds=limit.seconds / 12)  # For a cluster that was added since the last upkeep.
        with database.transaction() as db:
            leave_at, notices = _departure(db, day_of(request), clock.now().timestamp() + limit.left, is_scheduled)
            morning = load_morning(db, request, leave_at or known_until)
            settings = get_settings(db)
            names = place_names(db)
            base = get_plan(db, base_id) if base_id else None
            of_roads = road_notices(db, morning.city)
        city = morning.city
        budget = limit.budget(request.seed or 0)
        plan = plan_day(morning, budget, partial(limit.solve, pool), overrides_of(request, city), leave_at)
    if plan.multiday_error and plan.multiday_error.__cause__:
        log.error("the multi-day search failed", exc_info=plan.multiday_error.__cause__)
    limit.solver_seconds += plan.multiday_s
    inputs = describe_inputs(replace(morning, ledger=plan.ledger), plan.selection, settings, budget.seed)
    inputs.sketch = list(plan.trips)
    made = describe_plan(
        city, morning.travel, names, inputs, plan.routes, plan.unserved, [*notices, *plan.notices, *of_roads], base
    )
    return limit.finish(database, made)
