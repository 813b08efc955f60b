"""The towns of benchmarks.sweep."""

import numpy as np
import pytest
from pytest import approx

from app.core.units import DAY_S
from benchmarks.generated import EARLIER_DAYS, Traits, build, traits_of


@pytest.mark.parametrize("seed", [1, 2])
def test_every_value_of_every_trait_occurs_among_forty_towns(seed):
    towns = [traits_of(seed, number) for number in range(40)]
    kinds = {"clusters": 40, "layout": 4, "evidence": 5, "world": 3, "tip_km": 6, "payload_kg": 7, "fractions": 3}
    kinds |= {"is_dedicated": 2, "breaks": 3, "working_days": 3, "fleet": 4, "target": 5, "iterations": 5}
    assert {name: len({getattr(town, name) for town in towns}) for name in kinds} == kinds
    assert towns[0] == traits_of(seed, 0) != traits_of(seed + 1, 0)


def test_a_town_that_only_weighs_opens_with_the_weighings_of_its_fixed_round():
    basis = build(Traits(evidence="weights")).basis
    cycles = basis.opening.cycles
    assert (cycles["deposits"].sum(), len(basis.opening.readings), np.isnan(cycles["overflow"]).all()) == (0, 0, True)
    assert np.ptp(cycles["end"]) / DAY_S == approx(EARLIER_DAYS, abs=4)
    fills = cycles["weight_kg"] / basis.past.full_kg[cycles["cluster"]]
    assert (np.median(fills), fills.max()) == (approx(0.6, abs=0.07), approx(1.05, abs=0.1))


def test_the_fleet_is_sized_by_the_work_and_its_haul():
    near, far = (build(Traits(clusters=400, tip_km=km, payload_kg=4000, fleet="short")) for km in (2, 20))
    assert (near.room, far.room) == approx((0.6, 0.6), abs=0.05)
    assert len(near.basis.city.vehicles) < len(far.basis.city.vehicles)
