from dataclasses import replace
from datetime import timedelta
from itertools import pairwise, permutations, product

import numpy as np
import pytest

from app.core.calendar import Calendar, Shift
from app.core.costs import UnitCosts
from app.core.morning import Trip
from app.core.planner import Overrides, plan_day
from app.core.policies.lookahead import lookahead
from app.core.policies.lookahead.due import Waiting
from app.core.policies.lookahead.schedule import best_days, price_cycles
from app.core.routing.search import Budget
from app.core.sketch.drawing import draw
from app.core.travel import estimate
from tests.core.cases import with_matrix
from tests.learning.histories import MONDAY, make_city
from tests.policies.mornings import make_morning

SEARCH = Budget(iterations=60)


def served(plan):
    return {cluster for route in plan.routes for cluster in route.clusters}


def days_of(sketch, name):
    return [(trip.day - MONDAY).days for trip in sketch if name in trip.cluster_ids]


def ahead_of(morning, cycles_m):
    """Only metres count, at a euro for each thousand."""
    days = tuple(MONDAY + timedelta(k) for k in range(cycles_m.shape[1] - 1))
    selection = lookahead(replace(morning, costs=UnitCosts(euros_per_km=1, euros_per_hour=0, euros_per_crew_day=0)))
    ahead = replace(
        selection.ahead,
        days=days,
        weights=np.ones(len(days)),
        cycles=cycles_m / 1000,
        loads=selection.ahead.loads[:, : len(days)],
    )
    return replace(selection, ahead=ahead)


@pytest.mark.parametrize("seed", range(3))
def test_a_small_sketch_is_the_best_of_all_schedules(seed):
    rng, count, days = np.random.default_rng(seed), 4, 3
    city = make_city(count, vehicles=1)
    moved = (replace(c, latitude=53.19 + rng.normal(0, 0.01), longitude=rng.normal(6.5, 0.02)) for c in city.clusters)
    morning = make_morning([0] * count, replace(city, clusters=tuple(moved)))
    length = np.arange(days + 1) - np.arange(-1, days)[:, None]
    cycles_m = rng.uniform(0, 500, (count, days + 1, days + 1)) + 9000 * (length > rng.integers(1, 4, (count, 1, 1)))
    metres = morning.travel.among(range(count + 1))[0]

    def tour_m(order):
        return sum(metres[leg] for leg in pairwise([0, *(k + 1 for k in order), 0]))

    def own_m(visits):
        ends = ([-1, *np.flatnonzero(row), days] for row in visits)
        return sum(cycles_m[k, start + 1, end] for k, own in enumerate(ends) for start, end in pairwise(own))

    shortest = {on: min(map(tour_m, permutations(np.flatnonzero(on)))) for on in product((0, 1), repeat=count)}
    best = min(sum(map(shortest.get, plan)) + own_m(np.transpose(plan)) for plan in product(shortest, repeat=days))
    _, sketch = draw(morning, ahead_of(morning, cycles_m), Budget(iterations=5000, seed=seed), None)
    visits = [[day in days_of(sketch, f"C{k}") for day in range(days)] for k in range(count)]
    driven_m = sum(tour_m([morning.city.index[name] for name in trip.cluster_ids]) for trip in sketch)
    assert driven_m + own_m(visits) == pytest.approx(best, abs=1)


def test_cycles_priced_for_a_sketch_add_up_to_the_dynamic_programme():
    # It may fall due on any morning. On day 2 a visit is so cheap, and after it waiting so dear, that all go then.
    days, one = 4, np.ones(1)
    hazard, risk_m = np.zeros((days, days + 1, 1)), np.zeros((days, days + 1, 1))
    hazard[1, 0], risk_m[:, 0, 0], cost_m = 0.3, [10, 20, 5000, 5000], np.array([[900.0], [800], [100], [900]])
    beyond_m = np.array([[1000.0], [40], [30], [20], [10]])
    schedule = best_days(Waiting(hazard, risk_m, one > 0), risk_m, cost_m, beyond_m, one / 1000)
    cycles_m = price_cycles(schedule, risk_m, cost_m, 0 * one, 3)[0]
    by_hand = 10 + 0.3 * (800 + 30) + 0.7 * (20 + 100 + 20)
    assert cycles_m[0, 2] + 100 + cycles_m[3, 3] == pytest.approx(by_hand) == schedule.to_go[0][0, 0]


def test_the_banks_of_a_river_are_not_taken_for_neighbours():
    # Four clusters stand together. C0 is due today, and C2 and C3 in two days.
    city = make_city(4, vehicles=1)
    moved = (
        replace(c, latitude=53.23 + k // 2 / 1000, longitude=6.5 + k % 2 / 500) for k, c in enumerate(city.clusters)
    )
    morning = make_morning([135, 0, 87, 87], replace(city, clusters=tuple(moved)))
    morning = replace(morning, costs=UnitCosts(euros_per_crew_day=0))
    assert served(plan_day(morning, SEARCH)) >= {0, 2, 3}

    bank, (metres, seconds) = np.array([0, 0, 0, 1, 1]), estimate(morning.city.points)
    is_across = bank[:, None] != bank
    travel = with_matrix(morning.city, metres + 30_000 * is_across, seconds + 3000 * is_across)
    plan = plan_day(replace(morning, travel=travel), SEARCH)
    assert not served(plan) & {2, 3}
    assert days_of(plan.sketch, "C2")[0] == days_of(plan.sketch, "C3")[0] > 0


@pytest.fixture(scope="module")
def morning():
    week = Calendar(shift=Shift(holidays=[MONDAY + timedelta(2)]))
    return make_morning(np.random.default_rng(0).integers(0, 130, 60), make_city(60, calendar=week))


def test_a_sketch_has_working_days_only_and_repeats_exactly(morning):
    plan = plan_day(morning, SEARCH)
    assert {(trip.day - MONDAY).days for trip in plan.sketch} <= {0, 1, 3, 4, 5}
    assert all(days_of(plan.sketch, f"C{k}") for k in np.flatnonzero(morning.forecast.deposits > 60))
    again = plan_day(morning, SEARCH)
    assert (again.sketch, again.routes) == (plan.sketch, plan.routes)


def test_a_planners_wishes_hold_in_the_sketch_and_the_plan(morning):
    emptiest, fullest = int(morning.forecast.deposits.argmin()), int(morning.forecast.deposits.argmax())
    plan = plan_day(morning, SEARCH, overrides=Overrides(frozenset([emptiest]), frozenset([fullest])))
    assert emptiest in served(plan) and fullest not in served(plan)
    assert (days_of(plan.sketch, f"C{emptiest}")[0], days_of(plan.sketch, f"C{fullest}")[0]) == (0, 1)


def test_an_excluded_cluster_gets_no_prize_however_high_the_price():
    morning = make_morning([400, 0], target_service_level=0.9999)
    plan = plan_day(morning, SEARCH, overrides=Overrides(exclude=frozenset([0])))
    assert plan.sketch and plan.selection.prize_m[0] == 0 and not plan.routes


def test_an_earlier_sketch_that_no_longer_fits_the_register_does_no_harm(morning):
    everything = tuple(morning.city.index)
    earlier = (
        Trip(MONDAY, "0", 0, ("gone", *everything, *everything)),
        Trip(MONDAY, "sold", 0, everything),
        Trip(MONDAY + timedelta(1), "1", 7, everything),
        Trip(MONDAY + timedelta(2), "1", 0, everything),
    )
    fresh, resumed = (plan_day(replace(morning, sketch=sketch), SEARCH) for sketch in ((), earlier))
    due = set(np.flatnonzero(morning.risk > 0.05))
    assert due and due <= served(resumed) and resumed.distance_m < 1.3 * fresh.distance_m


def test_without_a_sketch_the_policys_own_prizes_plan_the_day(morning):
    plan = plan_day(morning, SEARCH, may_sketch=False)
    assert plan.sketch == () and set(np.flatnonzero(morning.risk > 0.05)) <= served(plan)
