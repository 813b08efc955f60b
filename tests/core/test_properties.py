"""What holds for every small town with tips, fractions, lifts, two depots and breaks of both kinds.

PROPERTY_EXAMPLES=500 tries more of them.
"""

import os
from collections import Counter
from dataclasses import replace
from datetime import time

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from app.core.editing.board import Board
from app.core.editing.overtime import with_overtime
from app.core.editing.rest import route_the_rest
from app.core.editing.state import Situation
from app.core.planner import plan_day
from app.core.policies import POLICIES
from app.core.routing.check import check_routes
from app.core.routing.loads import forecast_loads
from app.core.routing.search import Budget, search
from app.core.travel import Travel
from tests.core.cases import DAY, morning_of
from tests.core.test_fleet import crash, random_town

BUDGET = Budget(iterations=20)
examples = settings(max_examples=int(os.environ.get("PROPERTY_EXAMPLES", 40)))
solvers = st.sampled_from([search, search, crash])


@st.composite
def towns(draw):
    """A city, and the deposits in each cluster."""
    rng = np.random.default_rng(draw(st.integers(0, 10**6)))
    city = random_town(rng, lambda options: draw(st.sampled_from(options)))
    return city, rng.integers(0, 200, city.num_clusters)


@st.composite
def days_under_way(draw):
    """A plan at some moment of its day, and its prizes. Each crew is some minutes late, and may be full or gone."""
    city, deposits = draw(towns())
    morning = morning_of(city, Travel(city), deposits)
    plan = plan_day(morning, BUDGET)
    now = city.calendar.shift_start(DAY) + 60 * draw(st.integers(-30, 300))
    finished = {}
    for route in plan.routes:
        late_s = 60 * draw(st.sampled_from([0, 5, 45]))
        done = (stop for stop in route.stops if stop.cluster is not None and stop.end + late_s <= now)
        finished |= {stop.cluster: stop.end + late_s for stop in done}
    vehicles = st.sets(st.sampled_from([vehicle.id for vehicle in city.vehicles]), max_size=1)
    mishaps = {"full_vehicles": draw(vehicles), "vehicles_out": draw(vehicles)}
    situation = Situation(city, morning.travel, DAY, now, plan.routes, forecast_loads(morning), finished, **mishaps)
    return situation, plan.selection


def servers(routes):
    """The vehicle of each cluster, which must have only one."""
    assert max(Counter(cluster for route in routes for cluster in route.clusters).values(), default=1) == 1
    return {cluster: route.vehicle_id for route in routes for cluster in route.clusters}


def assert_can_be_driven(situation, routes, overtime):
    """What is done stays, and what is open keeps the rules by the independent check."""
    before = servers(situation.routes)
    after = servers(routes)
    assert {cluster: after.get(cluster) for cluster in situation.finished} == {
        cluster: before[cluster] for cluster in situation.finished
    }
    judge = Situation(**vars(situation) | {"city": with_overtime(situation.city, overtime)})
    for route in routes:
        if set(route.clusters) - set(situation.finished):
            assert route.vehicle_id not in situation.vehicles_out
            assert judge.faults_ahead(route) == []


@examples
@given(towns(), st.sampled_from(sorted(POLICIES)), solvers, st.sampled_from([None, time(8, 20), time(9, 20)]))
def test_a_plan_keeps_the_rules_and_accounts_for_every_required_cluster(town, policy, solver, leaves):
    city, deposits = town
    morning = morning_of(city, Travel(city), deposits, policy=policy)
    leave_at = leaves and city.calendar.moment(DAY, leaves)
    plan = plan_day(morning, BUDGET, solver, leave_at=leave_at)
    assert check_routes(city, morning.travel, DAY, plan.routes) == []  # plan_day raises for a load that is too large.
    assert plan.is_fallback == (solver is crash)
    assert all(route.stops[0].end >= (leave_at or 0) for route in plan.routes)
    accounted = {*servers(plan.routes), *(item.cluster for item in plan.unserved)}
    assert set(np.flatnonzero(plan.selection.is_required)) <= accounted


@examples
@given(days_under_way(), solvers, st.sets(st.integers(0, 3)))
def test_a_fresh_plan_keeps_what_is_done_and_the_rules(day, solver, kept):
    situation, selection = day
    _, routes, fallback = route_the_rest(situation, selection, kept, BUDGET, solver)
    assert (fallback is None) == (solver is search)
    assert_can_be_driven(situation, routes, {})
    still_open = (stop for route in routes for stop in route.stops if stop.cluster not in (None, *situation.finished))
    assert all(stop.start >= situation.now for stop in still_open)


@examples
@given(days_under_way(), st.booleans(), st.data())
def test_edits_keep_the_rules_or_name_the_fault(day, uses_overtime, data):
    situation, selection = day
    fleet = [vehicle.id for vehicle in situation.city.vehicles]
    still_open = sorted(set(range(situation.city.num_clusters)) - set(situation.finished))
    touched = data.draw(st.lists(st.sampled_from(still_open), max_size=3, unique=True)) if still_open else []
    board = Board(situation, situation.as_planned(touched), selection, touched, dict.fromkeys(fleet, 120))
    placed = set()
    removed = set()
    for cluster in touched:
        if data.draw(st.booleans()):
            board.remove(cluster)
            removed.add(cluster)
        elif board.place(cluster, data.draw(st.sampled_from([None, *fleet]))):
            placed.add(cluster)
    result = board.finish(placed, uses_overtime=uses_overtime)

    served = servers(result.routes)
    assert placed <= {*served, *result.lost}
    assert removed.isdisjoint(served)
    assert uses_overtime or not result.overtime_minutes
    if not result.faults:
        assert_can_be_driven(situation, result.routes, result.overtime_minutes)
    elif not placed:
        raise AssertionError(f"taking stops away broke a rule: {result.faults}")


def repaired(situation, selection, wanted=()):
    board = Board(situation, situation.as_planned(), selection, wanted, {})
    for cluster in wanted:
        board.offer(cluster)
    return board.finish(wanted)


def what_has_happened(situation):
    """By vehicle: its departure, its reported stops, and all that it had finished between them."""
    found = {}
    for route in situation.routes:
        if done := [k for k, stop in enumerate(route.stops) if stop.cluster in situation.finished]:
            heard_at = max(situation.finished[route.stops[k].cluster] for k in done)
            stops = route.stops[: done[-1] + 1]
            found[route.vehicle_id] = [stop for stop in stops if stop.kind != "break" or stop.end <= heard_at]
    return found


@examples
@given(towns(), st.data())
def test_what_has_happened_stays_through_any_number_of_versions(town, data):
    city, deposits = town
    morning = morning_of(city, Travel(city), deposits)
    plan = plan_day(morning, BUDGET)
    start = city.calendar.shift_start(DAY)
    situation = Situation(city, morning.travel, DAY, start, plan.routes, forecast_loads(morning))
    for _ in range(4):
        now = situation.now + 60 * data.draw(st.integers(1, 70))
        finished = dict(situation.finished)
        for route in situation.routes:
            late_s = 60 * data.draw(st.sampled_from([0, 5, 25, -20, -90]))
            due = (stop for stop in route.stops if stop.cluster is not None and stop.end + late_s <= now)
            finished = {stop.cluster: max(stop.end + late_s, situation.now + 1) for stop in due} | finished
        broken = data.draw(st.sampled_from([None, None, *(vehicle.id for vehicle in city.vehicles)]))
        situation = replace(situation, now=now, finished=finished, vehicles_out={*situation.vehicles_out, broken})
        unplanned = sorted(set(range(city.num_clusters)) - set(servers(situation.routes)))
        if data.draw(st.booleans()):
            routes = repaired(situation, plan.selection, unplanned[:1]).routes
        else:
            routes = route_the_rest(situation, plan.selection, (), Budget(iterations=1), crash)[1]

        assert_can_be_driven(situation, routes, {})
        stops = {route.vehicle_id: route.stops for route in routes}
        for name, happened in what_has_happened(situation).items():
            in_order = iter(stops[name])
            assert all(stop in in_order for stop in happened)
            if name in situation.vehicles_out and happened[-1].end <= now:
                assert all(stop.start <= now for stop in stops[name][len(happened) :] if stop.kind == "tip")
        situation = replace(situation, routes=routes)


@examples
@given(towns(), st.integers(-30, 200), st.booleans())
def test_one_more_stop_that_fits_changes_one_route(town, minutes, do_crews_report):
    city, deposits = town
    morning = morning_of(city, Travel(city), deposits)
    plan = plan_day(morning, BUDGET)
    now = city.calendar.shift_start(DAY) + 60 * minutes
    visits = (stop for route in plan.routes for stop in route.stops if stop.cluster is not None)
    finished = {stop.cluster: stop.end for stop in visits if stop.end <= now and do_crews_report}
    situation = Situation(city, morning.travel, DAY, now, plan.routes, forecast_loads(morning), finished)
    assert repaired(situation, plan.selection).routes == list(plan.routes)

    for cluster in sorted(set(range(city.num_clusters)) - set(servers(plan.routes)))[:2]:
        result = repaired(situation, plan.selection, [cluster])
        if result.dropped or result.lost:
            continue
        [changed] = (route for route in result.routes if route not in plan.routes)
        before = next((route for route in plan.routes if route.vehicle_id == changed.vehicle_id), None)
        assert set(changed.clusters) == {cluster, *(before.clusters if before else ())}
        if before and before.stops[0].end < now:
            assert changed.stops[0] == before.stops[0]
