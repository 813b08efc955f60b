"""Whole towns with a known truth, whose records have holes, lulls or both."""

import numpy as np
import pytest
from pytest import approx

from app.core.emptyings import SERVICE
from app.core.units import HOUR_S
from tests.simulation.records import DAYS, FLOW, MARGIN, MOMENTS, MORNINGS, Truth, day_of, look_back, records
from tests.simulation.towns import town

SIZE = 80
ALL_DAYS = np.arange(-MARGIN, DAYS + MARGIN)
REPLAYED = slice(MARGIN, MARGIN + DAYS)
IS_BREAK = (ALL_DAYS >= 3) & (ALL_DAYS < 24)
_POINTS = town(size=SIZE).city.points[1:]
IN_A_CORNER = np.argsort(np.linalg.norm((_POINTS - _POINTS.min(axis=0)) * [1, 0.6], axis=1))[:30]


class Town:
    """Each cluster has a fixed round, or is emptied ``by_need``. In the break, the ``quiet`` ones get only ``flow``
    of their usual waste, and are emptied by need. A lift is not weighed by chance, or on the ``missing`` days."""

    def __init__(self, quiet=(), flow=1.0, by_need=False, spread=0.15, unweighed=0.0, missing=(), **options):
        rng = np.random.default_rng(1)
        every = rng.choice([2, 3, 4, 7], (SIZE, 1))
        luck = np.take_along_axis(rng.lognormal(0, spread, (SIZE, len(ALL_DAYS))), (ALL_DAYS + MARGIN) // every, 1)
        is_quiet = np.isin(np.arange(SIZE), quiet)[:, None] & IS_BREAK
        inflow = 0.68 / every * luck * np.where(is_quiet, rng.choice(np.atleast_1d(flow), (SIZE, 1)), 1)
        is_due = ALL_DAYS % every == rng.integers(every)
        found, level = np.zeros(inflow.shape), np.zeros(SIZE)
        for k in range(len(ALL_DAYS)):
            level += inflow[:, k]
            is_emptied = np.where(by_need | is_quiet[:, k], level > rng.uniform(0.55, 0.75, SIZE), is_due[:, k])
            found[:, k] = level * is_emptied
            level -= found[:, k]
        is_lost = (found > 0) & ((rng.random(found.shape) < unweighed) | np.isin(ALL_DAYS, missing))
        self.hindsight = look_back(*map(weighings, found * ~is_lost), **options)
        is_kept = self.hindsight.is_kept
        self.inferred = self.hindsight.is_unrecorded.sum(axis=1)
        self.lost = is_lost[is_kept, REPLAYED].sum(axis=1)
        self.inflow_kg = 400 * inflow[is_kept, REPLAYED].sum()
        self.traced_kg = self.hindsight.past.full_kg @ self.hindsight.past.inflow_litres.sum(axis=1) / 4000


def weighings(found):
    services = np.full((found > 0).sum(), np.nan, SERVICE)
    services["at"] = MORNINGS[:-1][found > 0] + 4 * HOUR_S
    services["weight_kg"] = 400 * np.minimum(found[found > 0], 1)
    return records(services)


@pytest.mark.parametrize("by_need", [False, True])
@pytest.mark.parametrize("unweighed", [0.03, 0.12, 0.25])
def test_scattered_unweighed_lifts_are_found(unweighed, by_need):
    own = Town(unweighed=unweighed, by_need=by_need)
    assert own.inferred.sum() == approx(own.lost.sum(), rel=0.15)
    assert own.traced_kg == approx(own.inflow_kg, rel=0.04)


@pytest.mark.parametrize(
    ("quiet", "flow"),
    [
        pytest.param(range(SIZE), 0.02, id="the town is closed"),
        pytest.param(range(SIZE), 0.4, id="fewer rounds"),
        pytest.param(range(SIZE), [0.05, 0.2, 0.5, 1], id="some places stay busy"),
        pytest.param(IN_A_CORNER, 0.2, id="one district"),
        pytest.param(range(0, SIZE, 7), 0.2, id="the schools"),
    ],
)
def test_a_lull_adds_neither_emptyings_nor_waste_and_leaves_no_cluster_out(quiet, flow):
    own = Town(quiet, flow)
    assert (own.inferred.sum(), own.hindsight.is_kept.all()) == (0, True)
    assert own.traced_kg == approx(own.inflow_kg, rel=0.12)


def test_an_uneven_inflow_in_a_town_that_empties_by_need_is_no_hole():
    assert Town(by_need=True, spread=0.5).inferred.sum() == 0


def test_a_quiet_district_is_told_from_the_unweighed_lifts_around_it():
    own = Town(IN_A_CORNER, 0.1, unweighed=0.25)
    inside = np.isin(np.flatnonzero(own.hindsight.is_kept), IN_A_CORNER)
    assert own.inferred[inside].sum() <= own.lost[inside].sum()
    assert own.inferred[~inside].sum() == approx(own.lost[~inside].sum(), rel=0.2)


def test_a_week_that_is_missing_everywhere_is_not_charged_and_is_marked():
    own = Town(missing=range(7, 14))
    assert (own.inferred.sum(), own.hindsight.is_lull[:, 10].all()) == (0, True)


def test_deposits_show_that_a_week_that_is_missing_everywhere_is_a_hole():
    deposits = np.interp(np.arange(0, FLOW[-1], 1 / 20), FLOW, MOMENTS)
    services = Truth().services("weight_kg", without=[7])
    counted = look_back(*[records(services, deposits=deposits)] * 10)
    closed = look_back(*[records(services, deposits=deposits[~np.isin(day_of(deposits), range(3, 12))])] * 10)
    assert (counted.is_unrecorded.sum(), closed.is_unrecorded.sum()) == (10, 0)


def test_sensors_that_all_stand_still_through_a_break_hide_no_emptyings():
    readings = Truth().readings()
    days = day_of(readings[:, 0])
    readings[(days > 3) & (days <= 24), 1] = readings[days == 3, 1]
    found = look_back(*[records(readings=readings)] * 10)
    assert (found.is_unrecorded.any(), np.isfinite(found.past.emptied_at).sum()) == (False, 10)


def test_a_cluster_is_not_emptied_after_its_records_end():
    removed, others = Truth().services("weight_kg", without=range(22, 99)), Truth().services("weight_kg")
    late = Truth(0.2, every=3).services("weight_kg", without=range(19, 99))
    found = look_back(records(removed), records(late), records(others))
    assert (found.is_kept.all(), found.is_unrecorded.any()) == (True, False)


def test_nothing_is_inferred_from_a_record_that_is_said_to_be_complete():
    own = Town(unweighed=0.12, is_complete=True)
    assert (own.inferred.sum(), own.hindsight.is_kept.all()) == (0, True)
