"""Small towns of benchmarks.sweep, each of a kind that can break the planner."""

from benchmarks.generated import Traits
from benchmarks.sweep import play


def test_a_town_that_weighs_its_loads_and_hauls_them_far_keeps_its_target():
    outcome = play(Traits(clusters=90, evidence="weights", tip_km=12, payload_kg=4000, target=0.95, iterations=30))
    assert (outcome.is_kept, outcome.is_warned) == (True, False), str(outcome)


def test_a_town_with_levels_alone_and_a_weekend_keeps_its_target():
    outcome = play(Traits(clusters=80, evidence="levels", layout="villages", working_days=5, iterations=30))
    assert (outcome.is_kept, outcome.is_warned) == (True, False), str(outcome)


def test_a_town_with_counts_two_fractions_and_a_tip_keeps_its_target():
    outcome = play(Traits(clusters=80, fractions=2, tip_km=8, payload_kg=6000, breaks="depot", iterations=30))
    assert (outcome.is_kept, outcome.is_warned) == (True, False), str(outcome)


def test_a_town_with_too_small_a_fleet_is_told_so():
    outcome = play(Traits(clusters=110, evidence="mixed", fleet="short", iterations=30))
    assert (outcome.is_kept, outcome.is_warned) == (False, True), str(outcome)
