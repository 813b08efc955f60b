from dataclasses import replace
from datetime import date, time
from itertools import pairwise, product

import numpy as np
import pytest

from app.core.calendar import Calendar, Shift
from app.core.forecast import make_forecast
from app.core.morning import Morning
from app.core.notices import MISSES_TARGET
from app.core.planner import plan_day
from app.core.policies.lookahead import lookahead
from app.core.policies.lookahead.policy import saved_today
from app.core.routing.search import Budget
from app.core.settings import PolicySettings
from app.core.snapshot import UNREPORTED, Snapshot
from app.core.travel import Travel
from app.core.units import DAY_S
from tests.learning.histories import MONDAY, NOW, make_city
from tests.learning.test_without_counts import weighed
from tests.policies.mornings import make_morning


def with_days_off(count, *days, **fleet):
    return make_city(count, calendar=Calendar(shift=Shift(holidays=[date(2025, 2, day) for day in days])), **fleet)


def with_village(count, size, km=8):
    """The last ``size`` clusters stand together, far to the north."""
    city = make_city(count)
    moved = (
        replace(c, latitude=53.2 + km / 111 + k / 1000, longitude=6.5) for k, c in enumerate(city.clusters[-size:])
    )
    return replace(city, clusters=(*city.clusters[:-size], *moved))


def visited(morning):
    plan = plan_day(morning, Budget(iterations=50))
    return {stop.cluster: stop.start for route in plan.routes for stop in route.stops if stop.cluster is not None}


@pytest.mark.parametrize("seed", range(4))
def test_what_a_visit_saves_agrees_with_trying_every_schedule(seed):
    days = 6
    cycles = np.random.default_rng(seed).uniform(0, 10, (days + 1, days + 1))

    def total(visits):
        ends = [-1, *np.flatnonzero(visits), days]
        return 3 * sum(visits[1:]) + sum(cycles[start + 1, end] for start, end in pairwise(ends))

    skip, go = (min(total((today, *later)) for later in product((0, 1), repeat=days - 1)) for today in (0, 1))
    assert saved_today(cycles[None], np.array([3]))[0] == pytest.approx(skip - go + cycles[0, 0])


@pytest.mark.parametrize("target", [0.95, 0.99, 0.999])
def test_the_price_is_one_at_which_usual_cycles_leave_a_little_less_than_the_target_allows(target):
    morning = make_morning([60] * 200, per_hour=np.linspace(0.5, 1.5, 200), target_service_level=target)
    (price,) = lookahead(morning).exposure.prices
    assert 0.3 * (1 - target) < price.foreseen < 1 - target


def test_a_fuller_cluster_is_worth_more_and_an_empty_one_nothing():
    prizes = [lookahead(make_morning([deposits] + [60] * 39)).prize_m[0] for deposits in (0, 105, 115, 125, 200)]
    assert prizes[0] == 0 and prizes == sorted(set(prizes))


def test_a_trip_to_a_village_takes_along_what_would_need_another_soon():
    morning = make_morning([20] * 56 + [135, 95, 80, 5], with_village(60, 4))
    assert {56, 57, 58} <= set(visited(morning)) and 59 not in visited(morning)
    assert set(visited(replace(morning, settings=PolicySettings(policy="isr")))) == {56}


def test_a_village_that_can_wait_gets_no_trip():
    assert not {56, 57, 58, 59} & set(visited(make_morning([120] * 56 + [50, 50, 40, 5], with_village(60, 4))))


def test_a_lone_far_cluster_is_served_however_low_the_target():
    assert 39 in visited(make_morning([10] * 39 + [145], with_village(40, 1, km=35), target_service_level=0.9))


def test_a_higher_target_and_unreported_stops_both_raise_the_prize_of_a_risk():
    def prize(**changes):
        return lookahead(
            make_morning([115, *range(0, 117, 3)], per_hour=[1, *np.linspace(0.5, 1.5, 39)], **changes)
        ).prize_m[0]

    stops = np.array([(1, NOW - 9 * DAY_S)] * 5, UNREPORTED)
    assert prize(target_service_level=0.99) < prize() < prize(target_service_level=0.9999)
    assert prize(fields={"unreported": stops}) > 1.1 * prize()


def test_work_is_pulled_forward_when_the_shift_before_days_off_cannot_hold_it():
    # All must be emptied today or tomorrow to last until Friday, and one vehicle can do about 70.
    morning = make_morning([25, 35] * 10 + [62] * 110, with_days_off(130, 12, 13, vehicles=1))
    plan = plan_day(morning, Budget(iterations=50))
    today = {f"C{cluster}" for route in plan.routes for cluster in route.clusters}
    tomorrow = {name for trip in plan.trips if trip.day == date(2025, 2, 11) for name in trip.cluster_ids}
    assert len(tomorrow) < 80 and today | tomorrow >= {f"C{cluster}" for cluster in range(20, 130)}


def test_a_cluster_that_may_overflow_this_morning_is_served_early():
    morning = make_morning([120] * 39 + [140], per_hour=[1] * 39 + [3])
    assert visited(morning)[39] <= morning.city.calendar.moment(MONDAY, time(8))


def test_a_cluster_that_can_only_just_last_the_day_off_is_served_late():
    morning = make_morning([120] * 39 + [40], with_days_off(40, 11), per_hour=[1] * 39 + [3])
    assert visited(morning)[39] >= morning.city.calendar.moment(MONDAY, time(10))


def test_a_cluster_near_the_bound_on_days_between_services_joins_a_trip():
    def prize(days):
        fields = {"last_service": np.r_[np.full(59, NOW - 1.0), NOW - 8.0 * DAY_S]}
        deposits = [20] * 56 + [135, 135, 135, 10]
        return lookahead(make_morning(deposits, with_village(60, 4), fields=fields, max_days_between_services=days))

    assert prize(10).prize_m[59] > 2000 > prize(None).prize_m[59]


@pytest.mark.parametrize(
    "city",
    [
        make_city(0),
        make_city(1),
        make_city(3, vehicles=0),
        make_city(4, capacity_litres=60),
        make_city(4, capacity_litres=1e6),
        replace(make_city(5), clusters=make_city(1).clusters * 5, depot=(53.2, 6.5)),
        with_village(5, 1, km=900),
        make_city(5, calendar=Calendar(shift=Shift(working_days=("mon",), end=time(7, 20), breaks=()))),
    ],
    ids=["no cluster", "one", "no vehicle", "tiny", "huge", "all at the depot", "misplaced", "twenty minutes a week"],
)
@pytest.mark.filterwarnings("error")
def test_odd_towns_without_history_get_finite_prizes(city):
    snapshot, settings = Snapshot.blank(city.num_clusters, NOW), PolicySettings()
    morning = Morning(city, Travel(city), MONDAY, snapshot, make_forecast(city, snapshot, settings), settings)
    prizes = lookahead(morning).prize_m
    assert prizes.shape == (city.num_clusters,) and ((prizes >= 0) & (prizes < 1e9)).all()


def test_a_target_out_of_reach_is_said_and_costs_about_a_usual_day():
    city = make_city(600, vehicles=12)
    snapshot, settings = weighed([45] * 600, spread=0.5, followed_since=NOW - 10.0 * DAY_S), PolicySettings()
    snapshot.last_service[:] = NOW - DAY_S * np.linspace(0.5, 9, 600)
    morning = Morning(city, Travel(city), MONDAY, snapshot, make_forecast(city, snapshot, settings), settings)
    plan = plan_day(morning, Budget(iterations=20))
    (notice,) = (notice for notice in plan.notices if notice.kind in MISSES_TARGET)
    assert notice.kind in ("target_out_of_reach", "target_beyond_record")
    assert notice.values["target"] == 0.999 > notice.values["reached"]
    chosen = [cluster for route in plan.routes for cluster in route.clusters]
    assert 90 < len(chosen) < 180 and np.median(chosen) > 400
