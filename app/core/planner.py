"""From a morning to a checked plan: selection, the multi-day search, routing, check."""

import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from app.core.crews.familiar import assign_crews
from app.core.morning import Ledger, Morning, Selection, Trip
from app.core.multiday.deadline import route_days_in_time
from app.core.multiday.params import PARAMS
from app.core.multiday.start import first_tours
from app.core.notices import Notice
from app.core.policies import POLICIES
from app.core.policies.lookahead.ledger import enter_routes
from app.core.policies.lookahead.misses import miss_notices
from app.core.routing.check import check_routes
from app.core.routing.insertion import fall_back, fill_up, push_in
from app.core.routing.loads import forecast_loads
from app.core.routing.problem import Problem, Start, Tours, build_problem
from app.core.routing.routes import Route, to_routes
from app.core.routing.search import Budget, Solver, SolverError, search
from app.core.unserved import Unserved, find_unserved
from app.wording.message import Message

_ALWAYS_ROUTED = 1000
"""Of a fraction's clusters, however small its fleet: so many cost the router little."""


@dataclass(frozen=True)
class Overrides:
    """A planner's wishes for one day, as positions of clusters. Exclusion wins."""

    require: frozenset[int] = frozenset()
    exclude: frozenset[int] = frozenset()
    is_whole_day: bool = False
    """These decide every visit, so the policy only routes: it sets no hours, and looks at no later day."""

    def apply(self, selection: Selection) -> Selection:
        prize = selection.prize_m.copy()
        is_required = selection.is_required.copy()
        is_required[list(self.require)] = True
        is_required[list(self.exclude)] = False
        prize[list(self.exclude)] = 0
        waiting = selection.waiting and selection.waiting.without_today(list(self.exclude))
        if self.is_whole_day:
            return Selection(prize, is_required, tariff=selection.tariff, waiting=waiting and waiting.today_alone())
        return replace(selection, prize_m=prize, is_required=is_required, waiting=waiting)


@dataclass(frozen=True)
class Plan:
    routes: tuple[Route, ...]
    selection: Selection
    unserved: tuple[Unserved, ...]
    notices: tuple[Notice, ...]
    is_fallback: bool
    trips: tuple[Trip, ...] = ()
    """The multi-day plan."""
    multiday_s: float = field(default=0, compare=False)
    """The time that it took."""
    ledger: Ledger = ()
    multiday_error: SolverError | None = field(default=None, compare=False)

    @property
    def distance_m(self) -> int:
        return sum(route.distance_m for route in self.routes)


def select(morning: Morning, overrides: Overrides | None = None) -> Selection:
    """The policy's selection, with the bound on days between services and the planner's wishes on top."""
    selection = POLICIES[morning.settings.policy](morning)
    is_overdue = morning.next_plans - morning.forecast.learned.last_emptied > morning.max_wait_s
    selection = replace(selection, is_required=selection.is_required | is_overdue)
    return overrides.apply(selection) if overrides else selection


def most_urgent(morning: Morning, selection: Selection) -> Selection:
    """Keeps no more of a fraction than its vehicles could empty without any driving, which bounds time and memory."""
    city = morning.city
    rest = []
    by_urgency = np.lexsort((-selection.prize_m, ~selection.is_required))
    for index, fraction in enumerate(city.fractions):
        hours = [city.hours(vehicle, morning.day) for vehicle in city.vehicles if vehicle.takes(fraction)]
        count = max(_ALWAYS_ROUTED, int(sum(end - start for start, end in hours) / max(city.service_s.mean(), 1)))
        rest += by_urgency[city.fraction_index[by_urgency] == index][count:].tolist()
    return Overrides(exclude=frozenset(rest)).apply(selection)


def solve(problem: Problem, budget: Budget, solver: Solver = search) -> tuple[Tours, Notice | None]:
    """Tours that fit. If the solver fails they come from cheapest insertion, with a notice that says so."""
    try:
        tours = solver(problem, budget)
        visits = [node for tour in tours for node in problem.visits_of(tour)]
        is_sound = len(tours) == len(problem.crews) and all(map(problem.fits, problem.crews, tours))
        if len(set(visits)) < len(visits) or not is_sound:
            raise SolverError(Message("routes_break_schedule"))
    except SolverError as error:
        return fall_back(problem), Notice("fallback", details={"cause": error})
    return fill_up(problem, tours), None


def route(
    build: Callable[[Selection], Problem], selection: Selection, budget: Budget, solver: Solver
) -> tuple[Problem, Tours, Notice | None]:
    """Solves within the policy's hours, then adds what fits only outside them: a worse hour beats no visit."""
    problem = build(selection)
    tours, fallback = solve(problem, budget, solver)
    if selection.deadline is None and selection.not_before is None and selection.home_by is None:
        return problem, tours, fallback
    busy = {crew.vehicle_id for crew, tour in zip(problem.crews, tours, strict=True) if tour}
    leaves_at = {name: moment for name, moment in selection.leaves_at.items() if name in busy}
    relaxed = build(replace(selection, deadline=None, not_before=None, leaves_at=leaves_at, home_by=None))
    placed = [node for tour in tours for node in problem.visits_of(tour)]
    relaxed.earliest[placed] = problem.earliest[placed]
    return relaxed, push_in(relaxed, tours), fallback


def _look_ahead(
    morning: Morning, selection: Selection, budget: Budget, leave_at: int
) -> tuple[Selection, tuple[Trip, ...], SolverError | None]:
    """Routes the coming days together. If that fails, the policy's first prizes stand."""
    if selection.waiting is None or not morning.city.vehicles:
        return selection, (), None
    try:
        return *route_days_in_time(morning, selection, selection.waiting, budget, leave_at), None
    except SolverError as error:
        return selection, (), error


def plan_day(
    morning: Morning,
    budget: Budget,
    solver: Solver = search,
    overrides: Overrides | None = None,
    leave_at: int | None = None,
) -> Plan:
    """The best plan found that passes the schedule check. No vehicle leaves before its hours or ``leave_at``.

    Every morning is planned by these steps: live, in a backtest and in the outlook. Only the budget differs.
    """
    city = morning.city
    travel = morning.travel
    day = morning.day
    selection = select(morning, overrides)
    began = time.monotonic()
    selection, trips, error = _look_ahead(morning, selection, budget.share(PARAMS.budget_share), leave_at or 0)
    multiday_s = time.monotonic() - began
    selection = replace(selection, waiting=None)
    if trips:
        budget = budget.share(1 - PARAMS.budget_share)
    loads = forecast_loads(morning, selection.load_share)

    def build(chosen: Selection) -> Problem:
        starts = [Start(own, chosen.leaves_at.get(own.id, leave_at or 0)) for own in city.vehicles_on(day)]
        problem = build_problem(city, travel, day, chosen, loads, starts)
        if chosen.home_by:
            return replace(problem, first_tours=first_tours(city, problem, [trip for trip in trips if trip.day == day]))
        return problem

    problem, tours, fallback = route(build, most_urgent(morning, selection), budget, solver)
    routes = to_routes(problem, tours)
    if faults := check_routes(city, travel, day, routes, loads):
        raise RuntimeError(f"the plan fails its own check: {faults[0].message}")
    obstacles = morning.obstacles
    unserved = find_unserved(
        problem, routes, morning.risk, selection, overrides.exclude if overrides else (), obstacles
    )
    one_day = Notice("one_day_only", details={"cause": error}) if error else None
    notices = [*filter(None, (fallback, one_day)), *travel_notices(morning), *overload_notices(unserved)]
    notices += [obstacle.notice(city) for obstacle in obstacles]
    ledger = morning.ledger
    if selection.exposure:
        ledger = enter_routes(morning, selection.exposure, routes)
        notices += miss_notices(morning, selection.exposure, ledger)
    notices += morning.forecast.notices
    plan = Plan(routes, selection, unserved, tuple(notices), bool(fallback), trips, multiday_s, ledger, error)
    return _with_familiar_crews(morning, plan)


def _with_familiar_crews(morning: Morning, plan: Plan) -> Plan:
    """Today's trips and hours go with their route. Later days' trips stay as they are, for the next warm start."""
    crews = assign_crews(morning.city, plan.routes, morning.driven)

    def crew(vehicle_id: str) -> str:
        return crews.get(vehicle_id, vehicle_id)

    def by_crew(moments: Mapping[str, int]) -> dict[str, int]:
        return {crew(vehicle_id): moment for vehicle_id, moment in moments.items()}

    routes = {crew(route.vehicle_id): replace(route, vehicle_id=crew(route.vehicle_id)) for route in plan.routes}
    trips = (replace(own, vehicle_id=crew(own.vehicle_id)) if own.day == morning.day else own for own in plan.trips)
    chosen = plan.selection
    return replace(
        plan,
        routes=tuple(routes[route.vehicle_id] for route in plan.routes),
        trips=tuple(trips),
        selection=replace(
            chosen, leaves_at=by_crew(chosen.leaves_at), home_by=chosen.home_by and by_crew(chosen.home_by)
        ),
    )


def travel_notices(morning: Morning) -> list[Notice]:
    count = len(morning.travel.estimated_places)
    if count == len(morning.city.points):
        return [Notice("travel_estimated")]
    if count:
        return [Notice("travel_partly_estimated", values={"count": count})]
    return []


def overload_notices(unserved: Sequence[Unserved]) -> list[Notice]:
    notices = []
    if count := sum(item.is_required for item in unserved):
        notices.append(Notice("required_unserved", values={"count": count}))
    if count := sum(item.cause in ("no_room", "no_vehicle") for item in unserved):
        notices.append(Notice("too_much_work", values={"count": count}))
    return notices
