from pytest import approx, mark

from app.core.settings import PolicySettings
from simulation.curve import PROMISED, at_equal_service, fleet_sizes, miss_of, point_of, tune_threshold


def point(km, full_mornings, prefix=""):
    return {f"{prefix}distance_km": km, f"{prefix}cost_euros": 3 * km, f"{prefix}full_mornings": full_mornings}


def test_the_cost_at_equal_service_is_read_between_the_two_nearest_points():
    points = [point(50, 999), point(60, 99), point(80, 0), point(95, 5)]
    assert at_equal_service(points, point(100, 9)) == approx(point(70, 9))


def test_nothing_is_read_beyond_the_ends_of_a_curve():
    points = [point(60, 20), point(80, 10)]
    assert at_equal_service(points, point(100, 50)) == points[0]
    assert at_equal_service(points, point(100, 5)) is None


def test_the_threshold_rule_is_tuned_on_the_trial_and_not_on_the_measured_days():
    levels = [(0.9, 0.9), (0.7, 0.7), (0.9, 0.7), (0.7, 0.5), (0.9, 0.5), (0.7, 0.3)]
    settings = [PolicySettings(threshold_required_fill=a, threshold_optional_fill=b) for a, b in levels]
    trial = [(70, 30), (90, 0), (60, 30), (80, 0), (10, 50), (20, 11)]
    measures = [point(*own, "trial_") | point(1 + k, 0) for k, own in enumerate(trial)]
    assert tune_threshold(settings, measures, point(100, 10, "trial_") | point(100, 10)) == [2, 3]


def test_the_cheapest_point_is_the_one_of_fewest_euros_and_not_of_fewest_kilometres():
    short, cheap = point(50, 0) | {"cost_euros": 400}, point(80, 0)
    assert at_equal_service([short, cheap], point(100, 9)) == cheap


def test_the_busiest_day_is_neither_read_between_points_nor_averaged_over_seeds():
    points = [point(60, 99) | {"most_crews": 2}, point(80, 0) | {"most_crews": 3}]
    assert at_equal_service(points, point(100, 9))["most_crews"] == 3
    assert point_of(dict(enumerate(points))) == point(70, 49.5) | {"most_crews": 3}


@mark.parametrize(
    ("measures", "miss"),
    [
        ({"service_level": 0.98, "warned_share": 1}, None),
        ({"service_level": 0.975, "warned_share": 0.5}, "out_of_reach"),
        ({"service_level": 0.97, "warned_share": 0.4}, None),
        ({"service_level": 0.969, "warned_share": 0.4}, "missed"),
        ({"service_level": 0.969}, "missed"),
        ({"service_level": 0.96, PROMISED: 0.95}, None),
    ],
)
def test_a_target_that_is_not_delivered_is_out_of_reach_only_if_the_plans_said_so(measures, miss):
    assert miss_of(measures, 0.98) == miss


@mark.parametrize(
    ("crews", "most_crews", "are_alike", "expected"),
    [(3.2, 5, True, (5, [3, 4])), (3.9, 4, True, (4, [3])), (3.9, 4, False, (6, [3, 4])), (0.4, 1, True, (1, []))],
)
def test_only_fleets_that_are_not_yet_known_to_suffice_are_run(crews, most_crews, are_alike, expected):
    assert fleet_sizes({"crews": crews, "most_crews": most_crews}, 6, are_alike) == expected
