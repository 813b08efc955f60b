"""What a town pays for: trips to the tip, crews, and their hours."""

from dataclasses import replace
from datetime import date, time
from unittest.mock import Mock

import numpy as np
import pytest

from app.core.calendar import Calendar, Shift
from app.core.city import Site
from app.core.costs import UnitCosts
from app.core.multiday import search
from app.core.planner import Overrides, plan_day
from app.core.routing.loads import forecast_loads
from app.core.routing.search import Budget, SolverError
from app.core.travel import Travel
from app.core.units import HOUR_S
from tests.core.cases import morning_of
from tests.core.test_fleet import random_town
from tests.learning.histories import MONDAY, make_city
from tests.policies.mornings import make_morning

SEARCH = Budget(iterations=100)
NO_BREAKS = Calendar(shift=Shift(breaks=()))
ONLY_KM = UnitCosts(euros_per_hour=0, euros_per_crew_day=0)


def paid_hours(plan):
    return [(route.stops[-1].start - route.stops[0].end) / HOUR_S for route in plan.routes]


def served(plan):
    return {cluster for route in plan.routes for cluster in route.clusters}


def with_far_tip(count):
    """Ten full clusters fill a truck, and a trip to the tip costs more than ten of their overflows at a low target."""
    city = make_city(count, vehicles=3, calendar=NO_BREAKS)
    vehicles = tuple(replace(vehicle, capacity_litres=50_000) for vehicle in city.vehicles)
    return replace(city, vehicles=vehicles, sites=(Site("tip", "tip", 53.3, 6.5),))


@pytest.mark.parametrize("search_fails", [False, True])
def test_the_haul_is_no_reason_to_leave_a_cluster_that_is_due(search_fails, monkeypatch):
    if search_fails:
        monkeypatch.setattr("app.core.planner.route_days_in_time", Mock(side_effect=SolverError("failed")))
    morning = make_morning(np.linspace(0, 135, 120).round(), with_far_tip(120), target_service_level=0.98)
    due = set(np.flatnonzero(morning.risk > 0.3))
    assert len(due) > 5 and due <= served(plan_day(morning, SEARCH))


def test_trucks_go_to_a_far_tip_full():
    morning = make_morning(np.linspace(0, 135, 200).round(), with_far_tip(200))
    plan = plan_day(morning, SEARCH)
    reserved = forecast_loads(morning, plan.selection.load_share).reserved[list(served(plan)), 0].sum()
    unloadings = sum(stop.kind == "tip" for route in plan.routes for stop in route.stops)
    assert unloadings >= 3 and reserved / unloadings > 0.93 * 50_000


def test_an_early_trip_is_loaded_by_what_it_will_find_then():
    morning = make_morning(np.linspace(0, 135, 200).round(), with_far_tip(200))
    plan = plan_day(morning, SEARCH)
    stops = [stop for route in plan.routes for stop in route.stops if stop.cluster is not None]
    then = sum(morning.forecast.litres(stop.start)[stop.cluster] for stop in stops)
    assert sum(stop.expected_litres for stop in stops) == pytest.approx(then, rel=0.02)


def whole_day(count, vehicles, calendar, costs=None):
    morning = make_morning([100] * count, make_city(count, vehicles=vehicles, calendar=calendar))
    wishes = Overrides(require=frozenset(range(count)), is_whole_day=True)
    plan = plan_day(replace(morning, costs=costs or morning.costs), SEARCH, overrides=wishes)
    assert len(served(plan)) == count
    return plan


@pytest.mark.parametrize("vehicles", [2, 8])
def test_the_first_few_crews_go_out_whatever_the_register_holds_and_share_the_work(vehicles):
    plan = whole_day(130, vehicles, NO_BREAKS)
    hours = paid_hours(plan)
    assert [route.vehicle_id for route in plan.routes] == ["0", "1"]
    assert 7 < sum(hours) < 11 and np.ptp(hours) < 0.75


def test_a_vehicle_that_is_out_of_service_gets_no_other_crews_trips():
    city = make_city(130, vehicles=4, calendar=NO_BREAKS)
    first, second, *others = city.vehicles
    city = replace(city, vehicles=(first, replace(second, days_out_of_service=(MONDAY,)), *others))
    plan = plan_day(make_morning([140] * 130, city), SEARCH)
    assert {trip.vehicle_id for trip in plan.trips if trip.day == MONDAY} == {"0", "2"}


def test_a_dear_crew_works_on_after_its_breaks_where_a_free_one_is_joined_by_another():
    assert len(whole_day(70, 4, Calendar(), UnitCosts(euros_per_crew_day=300)).routes) == 1
    assert len(whole_day(70, 4, Calendar(), UnitCosts(euros_per_crew_day=0)).routes) == 2


def test_no_crew_is_parked_to_serve_a_cluster_late_for_little_gain():
    # After the day off, the last cluster has a slight risk that a later visit would halve.
    city = make_city(30, calendar=Calendar(shift=Shift(holidays=[date(2025, 2, 11)])))
    morning = make_morning([120] * 29 + [40], city, per_hour=[1] * 29 + [2.6], target_service_level=0.99)
    plan = plan_day(morning, SEARCH)
    assert 29 in served(plan)
    for route, paid in zip(plan.routes, paid_hours(plan), strict=True):
        driving_s = morning.travel.along([stop.place for stop in route.stops])[1].sum()
        assert paid - (driving_s + sum(stop.end - stop.start for stop in route.stops)) / HOUR_S < 0.25


@pytest.mark.parametrize("costs", [ONLY_KM, UnitCosts(euros_per_km=0), ONLY_KM.model_copy(update={"euros_per_km": 0})])
def test_any_price_may_be_zero(costs):
    morning = replace(make_morning(np.linspace(0, 135, 60).round()), costs=costs)
    assert set(np.flatnonzero(morning.risk > 0.1)) <= served(plan_day(morning, SEARCH)) < set(range(60))


@pytest.mark.parametrize("seed", range(25))
def test_in_any_town_the_accounts_of_the_multi_day_search_add_up(seed, monkeypatch):
    rng, built = np.random.default_rng(seed), []
    city, build = random_town(rng), search.empty_solution
    monkeypatch.setattr(search, "empty_solution", lambda *given: built.append(build(*given)) or built[-1])
    morning = morning_of(city, Travel(city), rng.integers(0, 200, city.num_clusters), policy="lookahead")
    leave_at = (None, city.calendar.shift_start(morning.day) + 2 * HOUR_S)[seed % 2]
    plan = plan_day(morning, Budget(iterations=40), leave_at=leave_at)  # It raises on a broken rule.
    assert not {"fallback", "one_day_only"} & {notice.kind for notice in plan.notices}

    (solution,) = built
    for day, stops in enumerate(solution.stops):
        is_used, segments = stops["trip"] >= 0, solution.segments[day]
        service_s = np.r_[solution.clusters["service_s"], np.zeros(solution.trips.shape[1])]
        segment = solution.trips["segment"][day, stops["trip"][is_used]]
        work_s = np.bincount(segment, (stops["leg_s"] + service_s)[is_used], len(segments))
        work_s += segments["empty_s"] * (segments["size"] > 0)
        if day == 0:  # Later days also have the haul of what does not fit.
            assert segments["work_s"] == pytest.approx(work_s, abs=1)
        assert (segments["work_s"] > work_s - 1).all()
        assert solution.days["paid_s"][day] == pytest.approx(solution.crews["paid_s"][day].sum(), abs=1)


@pytest.mark.parametrize("closes", [time(10), time(12)])
def test_no_crew_is_held_back_until_the_tip_has_closed(closes):
    # The next shift is on Thursday, so the later a cluster is emptied today, the better it lasts.
    city = make_city(12, vehicles=1, calendar=Calendar(shift=Shift(working_days=("mon", "thu"))))
    city = replace(city, sites=(Site("tip", "tip", 53.21, 6.5, closes=closes),))
    assert served(plan_day(make_morning([60] * 12, city, per_hour=2.1), SEARCH)) == set(range(12))


@pytest.mark.parametrize("start", [time(14), time(20)])
def test_a_vehicle_without_hours_changes_nothing(start):
    city = make_city(40, vehicles=1)
    idle = replace(city.vehicles[0], id="idle", start=start)
    alone, beside, only_idle = (
        plan_day(make_morning(np.linspace(0, 135, 40).round(), replace(city, vehicles=vehicles)), SEARCH)
        for vehicles in (city.vehicles, (*city.vehicles, idle), (idle,))
    )
    assert beside.selection.exposure.prices == alone.selection.exposure.prices
    assert [route.vehicle_id for route in beside.routes] == ["0"] and not only_idle.routes


def test_a_far_full_cluster_is_served_in_any_currency():
    city = make_city(10)
    city = replace(city, clusters=(*city.clusters[:-1], replace(city.clusters[-1], latitude=53.35)))
    costs = UnitCosts(euros_per_km=350, euros_per_hour=8750, euros_per_crew_day=25_000)
    assert 9 in served(plan_day(replace(make_morning([0] * 9 + [150], city), costs=costs), SEARCH))


def test_a_visit_may_take_no_time():
    shift = Shift(minutes_per_cluster=0, minutes_per_container=0, minutes_per_tip=0)
    city = replace(make_city(1, calendar=Calendar(shift=shift)), depot=(53.2, 6.5))
    plan = plan_day(make_morning([150], city), SEARCH)
    assert served(plan) == {0} and "one_day_only" not in {notice.kind for notice in plan.notices}
