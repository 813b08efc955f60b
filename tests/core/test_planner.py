from datetime import date, time

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from app.core.calendar import Calendar
from app.core.city import City, Cluster, Vehicle
from app.core.planner import Overrides, plan_day
from app.core.policies import POLICIES
from app.core.routing.check import check_routes
from app.core.routing.loads import forecast_loads
from app.core.routing.search import Budget, SolverError, search
from app.core.travel import UNREACHABLE, Travel
from tests.core.cases import DAY, line_city, morning_of, with_matrix

BUDGET = Budget(iterations=60)


def visited(plan):
    return sorted(cluster for route in plan.routes for cluster in route.clusters)


def test_full_clusters_are_emptied_and_nearly_empty_ones_are_not():
    assert visited(plan_day(morning_of(*line_city(), [150, 150, 1, 1]), BUDGET)) == [0, 1]


def test_the_plan_before_days_off_covers_them():
    def plan(**shift):
        return visited(plan_day(morning_of(*line_city(1, shift=shift), [8], day=date(2025, 12, 24)), BUDGET))

    assert plan() == []
    assert plan(public_holidays="NL", working_days=["mon", "tue", "wed", "thu", "fri"]) == [0]


def test_a_planners_wishes_beat_the_policy():
    wishes = Overrides(require=frozenset({3}), exclude=frozenset({0}))
    plan = plan_day(morning_of(*line_city(), [150, 150, 1, 1]), BUDGET, overrides=wishes)
    assert {1, 3} <= set(visited(plan))
    assert [(item.cluster, item.cause) for item in plan.unserved] == [(0, "excluded")]


def test_no_cluster_waits_longer_than_the_bound():
    for days, expected in ((3, []), (2, [0])):
        assert visited(plan_day(morning_of(*line_city(1), [8], max_days_between_services=days), BUDGET)) == expected


def test_too_much_work_gives_the_best_drivable_plan_and_says_what_is_left():
    plan = plan_day(morning_of(*line_city(shift={"end": "07:20", "breaks": []}), [150] * 4, epsilon=0.5), BUDGET)
    assert visited(plan) == [0, 1]
    assert [(item.cause, item.is_required) for item in plan.unserved] == [("no_room", True)] * 2
    assert {"required_unserved", "too_much_work"} <= {notice.kind for notice in plan.notices}


def test_an_impossible_required_visit_is_left_out_with_its_cause():
    city, _ = line_city(c1=(None, time(7, 1)), c3=(time(15), None))
    distance, duration = (table.astype(np.int32) for table in line_city()[1].among(range(5)))
    distance[:, 3] = duration[:, 3] = UNREACHABLE
    plan = plan_day(morning_of(city, with_matrix(city, distance, duration), [150] * 4, epsilon=0.5), BUDGET)
    assert visited(plan) == [0]
    assert {item.cluster: item.cause for item in plan.unserved} == {1: "no_time", 2: "no_road", 3: "no_time"}


def _crash(problem, budget):
    raise SolverError("it crashed")


def _visit_twice(problem, budget):
    return [[1, 1] for _ in problem.crews]


@pytest.mark.parametrize("solver", [_crash, _visit_twice])
def test_a_failing_solver_gives_a_marked_fallback_plan(solver):
    plan = plan_day(morning_of(*line_city(), [150, 150, 150, 150]), BUDGET, solver)
    assert (plan.is_fallback, plan.notices[0].kind, visited(plan)) == (True, "fallback", [0, 1, 2, 3])


def test_estimated_travel_is_labelled():
    city, travel = line_city()
    for used, is_labelled in ((travel, False), (Travel(city), True)):
        kinds = [notice.kind for notice in plan_day(morning_of(city, used, [150] * 4), BUDGET).notices]
        assert ("travel_estimated" in kinds) == is_labelled


@st.composite
def cities(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**16)))
    spread = draw(st.sampled_from([0, 0.01, 0.3]))
    clusters = []
    for k in range(draw(st.integers(1, 25))):
        window = sorted(time(int(hour)) for hour in rng.integers(5, 17, 2)) if rng.random() < 0.3 else ()
        position = rng.normal((53.2, 6.56), spread)
        clusters.append(Cluster(f"c{k}", *position, int(rng.integers(1, 4)), int(rng.integers(1, 12)) * 1000, *window))
    fleet = draw(st.lists(st.sampled_from([None, 3000, 20_000]), max_size=3))
    breaks = draw(st.sets(st.sampled_from(["07:00", "07:30", "08:15", "08:30"]), max_size=1)) | draw(
        st.sets(st.just("09:00"))
    )
    shift = {
        "end": draw(st.sampled_from(["09:30", "14:00"])),
        "breaks": [{"start": start, "minutes": 30} for start in sorted(breaks)],
        "minutes_per_cluster": draw(st.sampled_from([0, 2, 40])),
        "minutes_per_container": draw(st.sampled_from([0, 1])),
        "working_days": draw(st.sampled_from([["mon"], ["mon", "tue"]])),
    }
    vehicles = tuple(Vehicle(str(k), capacity) for k, capacity in enumerate(fleet))
    return City((53.2, 6.56), tuple(clusters), vehicles, Calendar(shift=shift)), rng.integers(0, 200, len(clusters))


@settings(max_examples=60)
@given(cities(), st.sampled_from(sorted(POLICIES)), st.sampled_from([search, _crash]), st.sampled_from([0, 0.2]))
def test_every_generated_city_gives_a_plan_that_passes_the_check(case, policy, solver, epsilon):
    city, deposits = case
    morning = morning_of(city, Travel(city), deposits, policy=policy, epsilon=epsilon)
    plan = plan_day(morning, BUDGET, solver)
    assert check_routes(city, morning.travel, DAY, plan.routes, forecast_loads(morning).expected[:, 0]) == []
    assert plan.is_fallback == (solver is _crash)
    accounted = {*visited(plan), *(item.cluster for item in plan.unserved)}
    assert set(np.flatnonzero(plan.selection.is_required | (morning.risk >= 0.01))) <= accounted


def test_of_more_candidates_than_could_ever_be_emptied_only_the_most_urgent_are_routed():
    sizes = []
    morning = morning_of(*line_city(1100), [150] * 1100)
    plan = plan_day(morning, BUDGET, lambda problem, _: sizes.append(problem.num_visits) or [[]])
    assert (sizes, len(visited(plan)) + len(plan.unserved), plan.unserved[-1].cause) == ([1000], 1100, "no_room")
