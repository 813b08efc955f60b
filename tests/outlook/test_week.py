"""The pure part: the forecast moved on, the vehicles that work needs, and the ranges."""

from dataclasses import replace
from datetime import date, time, timedelta

import numpy as np
import pytest

from app.core.city import Vehicle
from app.core.outlook.need import find_need
from app.core.outlook.ranges import figures
from app.core.outlook.rolling import Arranged, moved_on, roll
from app.core.outlook.week import look_ahead
from app.core.outlook.work import Work
from app.core.routing.search import Budget
from app.core.settings import PolicySettings
from app.core.units import DAY_S, HOUR_S
from app.demo.city import generate_city
from simulation.run import simulate
from simulation.setup import Setup
from tests.support import small_town

DAY = date(2025, 3, 3)


def played(sensors=False):
    days, setup = [], Setup(planning=PolicySettings(policy="isr"), known_volumes=True, warmup=0, days=9, iterations=5)
    simulate(generate_city(40, 1).scenario, setup.model_copy(update={"sensors": sensors}), watch=days.append)
    return days


@pytest.fixture(scope="module")
def days():
    return played()


@pytest.mark.parametrize("sensors", [False, True])
def test_a_forecast_that_is_moved_on_is_like_the_next_mornings_own(days, sensors):
    before, after = (played(sensors) if sensors else days)[-2:]
    visits = dict(zip(before.services["cluster"].tolist(), before.services["at"].tolist(), strict=True))
    real, later = after.morning.forecast, after.morning.forecast.at + DAY_S
    moved = moved_on(before.morning.forecast, real.at, visits, np.random.default_rng(0))
    assert visits and moved.learned.last_emptied == pytest.approx(real.learned.last_emptied)
    assert moved.litres(later).sum() == pytest.approx(real.litres(later).sum(), rel=0.05)
    assert np.corrcoef(moved.litres(later), real.litres(later))[0, 1] > 0.95
    assert moved.litres_deviation(later).mean() == pytest.approx(real.litres_deviation(later).mean(), rel=0.15)


def test_a_drawn_week_has_about_the_work_that_the_simulated_one_then_has(days):
    week = days[2:]
    drawn = roll(week[0].morning, [day.day for day in week], Arranged(), Budget(iterations=5))
    assert sum(work.stops for work in drawn.values()) == pytest.approx(sum(len(day.services) for day in week), rel=0.15)
    assert sum(work.distance_m for work in drawn.values()) == pytest.approx(
        sum(day.plan.distance_m for day in week), rel=0.2
    )


def test_no_range_of_hours_passes_what_the_crews_have(days):
    now = days[-1].morning
    short_day = replace(now.city, vehicles=(Vehicle("1", end=time(8)),))
    full = replace(now, city=short_day, settings=PolicySettings(policy="baseline"))
    [day] = look_ahead(full, [now.day]).days
    assert 0.9 < day.work_hours.low < day.work_hours.expected <= day.work_hours.high == 1
    assert day.need.missing >= 1 and day.vehicles.expected == 1 + day.need.missing


def test_no_range_of_stops_passes_the_towns_clusters(days):
    now = days[-1].morning
    everything = replace(now, settings=PolicySettings(policy="baseline"))
    week = look_ahead(everything, [now.day, now.day + timedelta(1)])
    assert [day.stops.high for day in week.days] == [40, 40] and week.stops.high == 80


@pytest.mark.parametrize("deviation", [10, 25])
def test_a_range_holds_on_four_days_in_five_however_much_a_towns_days_differ(days, deviation):
    rng = np.random.default_rng(1)
    held = []
    for _ in range(200):
        *draws, real = rng.normal(100, deviation, (5, 6, 3))
        by_day, _ = figures(np.array(draws), np.ones(6, dtype=bool), days[-1].morning.forecast)
        held += [own[0].low <= came[0] <= own[0].high for own, came in zip(by_day, real, strict=True)]
    assert np.mean(held) == pytest.approx(0.82, abs=0.04)


def need_of(fleet, done_h, undone_h=(0, 0), driven_h=()):
    """The hours are those of residual waste and of glass. A crew has 6 hours outside its breaks."""
    city = small_town().scenario.city
    clusters = (replace(city.clusters[0], fraction="residual"), replace(city.clusters[1], fraction="glass"))
    done_s, undone_s = HOUR_S * np.array([done_h, undone_h], dtype=float)
    vehicle_s = {vehicle.id: HOUR_S * hours for vehicle, hours in zip(fleet, driven_h, strict=False)}
    work = Work(1, 1, vehicle_s, done_s, undone_s, left_out=1, harm=float(any(undone_h)))
    return find_need(replace(city, clusters=clusters, vehicles=tuple(fleet)), DAY, work)


FOUR = [Vehicle(name) for name in "1234"]
REST, GLASS = Vehicle("R", fractions=("residual",)), Vehicle("G", fractions=("glass",))


@pytest.mark.parametrize(("hours", "count"), [(0, 0), (1, 1), (7, 2), (13, 3), (20, 4)])
def test_work_that_is_spread_over_the_fleet_needs_only_as_many_as_its_hours_take(hours, count):
    need = need_of(FOUR, (hours, 0), driven_h=[hours / 4] * 4)
    assert (need.vehicles, need.missing) == (count, 0)


def test_what_a_vehicle_did_in_a_plan_it_can_do():
    assert need_of(FOUR[:1], (5.95, 0), driven_h=[5.95]).missing == 0


def test_each_fraction_needs_a_vehicle_that_takes_it():
    assert need_of([REST, GLASS], (1, 1)).at_hand == ("R", "G")
    assert need_of([REST, GLASS, Vehicle("X")], (1, 1)).at_hand == ("X",)


def test_what_full_crews_leave_out_needs_another_vehicle_or_overtime():
    small = Vehicle("S", fractions=("residual",))
    need = need_of([REST, small, GLASS], (7, 1), undone_h=(1, 0), driven_h=[5, 2, 1])
    assert (need.at_hand, len(need.extra), need.fractions) == (("R", "S", "G"), 1, ("residual",))
    assert need.overtime_s == pytest.approx(HOUR_S / 2, rel=0.2)


def test_no_overtime_makes_up_for_a_fractions_only_truck():
    away = replace(GLASS, days_out_of_service=(DAY,))
    need = need_of([REST, away], (1, 0), undone_h=(0, 1), driven_h=[1])
    assert (need.away, need.extra, need.fractions, need.overtime_s) == (("G",), (), ("glass",), None)
    assert need_of([REST, replace(away, days_out_of_service=(DAY + timedelta(1),))], (1, 1)).missing == 0


def test_without_a_fleet_all_that_is_needed_is_missing():
    need = need_of([], (0, 0), undone_h=(8, 4))
    assert (need.vehicles, need.missing) == (3, 3)
