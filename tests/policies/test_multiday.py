from dataclasses import replace
from datetime import timedelta
from itertools import pairwise, permutations, product
from threading import Event

import numpy as np
import pytest

from app.core.calendar import Calendar, Shift
from app.core.costs import UnitCosts
from app.core.morning import Trip
from app.core.multiday import search
from app.core.multiday.deadline import is_search_running
from app.core.multiday.params import PARAMS
from app.core.planner import Overrides, plan_day
from app.core.policies.lookahead import lookahead
from app.core.routing.search import Budget
from app.core.travel import estimate
from tests.core.cases import with_matrix
from tests.learning.histories import MONDAY, make_city
from tests.policies.mornings import make_morning

SEARCH = Budget(iterations=60)


def served(plan):
    return {cluster for route in plan.routes for cluster in route.clusters}


def days_of(trips, name):
    return [(trip.day - MONDAY).days for trip in trips if name in trip.cluster_ids]


def waiting_of(morning, cycles_m):
    """With these cycles, at a euro for each thousand metres, and nothing else."""
    count = cycles_m.shape[1] - 1
    waiting = lookahead(morning).waiting
    return replace(
        waiting,
        days=waiting.days[:count],
        cycles=cycles_m / 1000,
        visit=0 * waiting.visit,
        haul=0 * waiting.haul[:, :count],
        loads=waiting.loads[:, :count],
    )


@pytest.mark.parametrize("seed", range(3))
def test_a_small_multi_day_plan_is_the_best_of_all_schedules(seed):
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
    weights = PARAMS.discount ** np.arange(days)
    best = min(
        weights @ [*map(shortest.get, plan)] + own_m(np.transpose(plan)) for plan in product(shortest, repeat=days)
    )
    morning = replace(morning, costs=UnitCosts(euros_per_km=1, euros_per_hour=0, euros_per_crew_day=0))
    budget = Budget(iterations=5000, seed=seed)
    _, trips = search.route_days(morning, lookahead(morning), waiting_of(morning, cycles_m), budget, 0, 0)
    visits = [[day in days_of(trips, f"C{k}") for day in range(days)] for k in range(count)]
    driven_m = [
        weights[(trip.day - MONDAY).days] * tour_m([*map(morning.city.index.get, trip.cluster_ids)]) for trip in trips
    ]
    assert sum(driven_m) + own_m(visits) == pytest.approx(best, abs=1)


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
    assert days_of(plan.trips, "C2")[0] == days_of(plan.trips, "C3")[0] > 0


@pytest.fixture(scope="module")
def morning():
    week = Calendar(shift=Shift(holidays=[MONDAY + timedelta(2)]))
    return make_morning(np.random.default_rng(0).integers(0, 130, 60), make_city(60, calendar=week))


def test_a_multi_day_plan_has_working_days_only_and_repeats_exactly(morning):
    plan = plan_day(morning, SEARCH)
    assert {(trip.day - MONDAY).days for trip in plan.trips} <= {0, 1, 3, 4, 5}
    assert all(days_of(plan.trips, f"C{k}") for k in np.flatnonzero(morning.forecast.deposits > 60))
    again = plan_day(morning, SEARCH)
    assert (again.trips, again.routes) == (plan.trips, plan.routes)


def test_a_planners_wishes_hold_in_the_coming_days_and_today(morning):
    emptiest, fullest = int(morning.forecast.deposits.argmin()), int(morning.forecast.deposits.argmax())
    plan = plan_day(morning, SEARCH, overrides=Overrides(frozenset([emptiest]), frozenset([fullest])))
    assert emptiest in served(plan) and fullest not in served(plan)
    assert (days_of(plan.trips, f"C{emptiest}")[0], days_of(plan.trips, f"C{fullest}")[0]) == (0, 1)


def test_an_excluded_cluster_gets_no_prize_however_high_the_price():
    morning = make_morning([400, 0], target_service_level=0.9999)
    plan = plan_day(morning, SEARCH, overrides=Overrides(exclude=frozenset([0])))
    assert plan.trips and plan.selection.prize_m[0] == 0 and not plan.routes


def test_a_warm_start_that_no_longer_fits_the_register_does_no_harm(morning):
    everything = tuple(morning.city.index)
    earlier = (
        Trip(MONDAY, "0", 0, ("gone", *everything, *everything)),
        Trip(MONDAY, "sold", 0, everything),
        Trip(MONDAY + timedelta(1), "1", 7, everything),
        Trip(MONDAY + timedelta(2), "1", 0, everything),
    )
    fresh, resumed = (plan_day(replace(morning, trips=trips), SEARCH) for trips in ((), earlier))
    due = set(np.flatnonzero(morning.risk > 0.05))
    assert due and due <= served(resumed) and resumed.distance_m < 1.3 * fresh.distance_m


def test_if_the_search_fails_the_first_prizes_plan_the_day_and_the_plan_says_so(morning, monkeypatch):
    monkeypatch.delattr(search, "anneal")
    plan = plan_day(morning, Budget(0.2))
    assert isinstance(plan.multiday_error.__cause__, NameError)
    assert plan.trips == () and set(np.flatnonzero(morning.risk > 0.05)) <= served(plan)
    assert plan.notices[0].kind == "one_day_only" and "NameError" in plan.notices[0].message


def test_a_backtest_fails_with_its_search_rather_than_measure_a_lesser_method(morning, monkeypatch):
    monkeypatch.delattr(search, "anneal")
    with pytest.raises(NameError):
        plan_day(morning, SEARCH)


def test_a_search_that_hangs_or_compiles_is_not_waited_for(morning, monkeypatch):
    released = Event()
    monkeypatch.setattr(search, "route_days", lambda *_: released.wait())
    monkeypatch.setattr("app.core.multiday.deadline.PARAMS", PARAMS._replace(patience_s=0))
    plan = plan_day(morning, Budget(0.1))
    was_running = is_search_running()
    released.set()
    assert was_running
    assert plan.routes and plan.notices[0].kind == "one_day_only" and "not ready in time" in plan.notices[0].message
