"""Telling a difference from chance, where there is only one seed."""

import numpy as np
import pytest

from simulation.comparison import Sample, is_clear, margins, over_days


def run_of(km, overflows):
    same = {"routes": 1, "clusters": 10, "route_hours": 5, "fill_level": 0.5}
    days = [
        same | {"distance_km": own, "overflows": count, "service_level": 1 - count / 10}
        for own, count in zip(km.tolist(), overflows.tolist(), strict=True)
    ]
    return Sample({1: over_days(days)}, days)


@pytest.mark.parametrize("is_paired", [True, False])
@pytest.mark.parametrize("num_days", [10, 14, 56])
def test_chance_is_seldom_taken_for_a_difference_and_a_real_one_is_seen(num_days, is_paired):
    rng = np.random.default_rng(1)
    said = []
    for _ in range(60):
        one, other = (run_of(rng.normal(km, 10, num_days), rng.poisson(1, num_days)) for km in (100, 70))
        of_chance = margins(one, other, is_paired)
        names = ("distance_km", "overflows", "service_level")
        said.append([is_clear(name, one.by_seed[1][name] - other.by_seed[1][name], of_chance) for name in names])
    km, overflows, service = np.mean(said, axis=0)
    assert km > 0.95 and max(overflows, service) < 0.15


def test_the_rhythm_of_the_week_is_not_taken_for_chance():
    on_mondays = np.array([30, 0, 0, 0, 0, 0, 0, 28, 0, 0, 0, 0, 0, 0])
    one, other = (run_of(100 + more, np.zeros(14)) for more in (on_mondays, np.zeros(14)))
    assert is_clear("distance_km", on_mondays.mean(), margins(one, other))


def test_a_single_day_tells_nothing():
    one, other = (run_of(np.array([km]), np.array([0])) for km in (100, 10))
    assert not is_clear("distance_km", 90, margins(one, other))
