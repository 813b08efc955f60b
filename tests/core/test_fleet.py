"""Tips, payloads, fractions, unlike vehicles and free breaks."""

from dataclasses import replace
from datetime import time
from itertools import product

import numpy as np
import pytest

from app.core.calendar import Calendar
from app.core.city import City, Cluster, Site, Vehicle
from app.core.morning import Selection
from app.core.obstacles import find_obstacles
from app.core.planner import plan_day, solve
from app.core.routing.check import check_routes
from app.core.routing.layout import lay_out
from app.core.routing.loads import Loads, with_margin
from app.core.routing.problem import Start, build_problem
from app.core.routing.routes import to_routes
from app.core.routing.rules import BREAK_AT_HOME, BREAK_HERE
from app.core.routing.search import Budget, SolverError, search
from app.core.travel import Matrix, Travel
from tests.core.cases import DAY, morning_of

BUDGET = Budget(iterations=100)
LUNCH = {"start": "07:10", "latest_start": "07:20", "minutes": 30, "place": "anywhere"}


def crash(problem, budget):
    raise SolverError("it crashed")


def cluster(km, **fields):
    return Cluster(f"c{km}", km, 0, 1, 4000, **fields)


def tip(km, **fields):
    return Site(f"tip{km}", "tip", km, 0, **{"minutes": 10} | fields)


class Street:
    """Places along one road from the depot. A latitude stands for kilometres, each of which takes two minutes."""

    def __init__(self, clusters, vehicles, sites=(), **shift):
        self.city = city = City((0, 0), tuple(clusters), tuple(vehicles), Calendar(shift={"breaks": []} | shift), sites)
        km = np.abs(np.subtract.outer(*[city.points[:, 0].astype(np.int32)] * 2))
        self.travel = Travel(city, Matrix(city.place_ids, city.points, 1000 * km, 120 * km))
        self.loads = Loads(*[np.tile([3000.0, 300.0], (city.num_clusters, 1))] * 2)

    def at(self, clock):
        return self.city.calendar.moment(DAY, time.fromisoformat(clock))

    def problem(self, starts=None, prize=1e6):
        count = self.city.num_clusters
        selection = Selection(np.full(count, prize), np.zeros(count, bool))
        return build_problem(self.city, self.travel, DAY, selection, self.loads, starts)

    def routes(self, solver=search, starts=None, prize=1e6):
        problem = self.problem(starts, prize)
        tours, fallback = solve(problem, BUDGET, solver)
        assert (fallback is None) == (solver is search)
        routes = to_routes(problem, tours)
        assert self.faults(routes, starts or ()) == []
        return routes

    def faults(self, routes, starts=()):
        return [fault.kind for fault in check_routes(self.city, self.travel, DAY, routes, self.loads, starts)]

    def told(self, route):
        return [stop.kind if stop.kind == "break" else self.city.place_ids[stop.place] for stop in route.stops]


both_ways = pytest.mark.parametrize("solver", [search, crash])


@both_ways
def test_a_truck_that_is_full_by_weight_unloads_at_the_tip_and_comes_home_empty(solver):
    street = Street(map(cluster, (1, 2, 3, 4)), [Vehicle("1", payload_kg=600)], (tip(5),))
    [route] = street.routes(solver)
    assert [stop.kind for stop in route.stops] == ["depot", *["service", "service", "tip"] * 2, "depot"]
    assert {(stop.expected_litres, stop.expected_kg) for stop in route.stops if stop.kind == "service"} == {(3000, 300)}


@both_ways
@pytest.mark.parametrize(
    ("near", "used"),
    [
        ({}, "tip2"),
        ({"closes": time(7, 5)}, "tip9"),
        ({"opens": time(15)}, "tip9"),
        ({"fractions": ("glass",)}, "tip9"),
    ],
)
def test_the_nearest_tip_that_is_open_and_takes_the_fraction_is_used(solver, near, used):
    street = Street([cluster(1, fraction="paper")], [Vehicle("1")], (tip(2, **near), tip(9)))
    assert street.told(*street.routes(solver)) == ["depot", "c1", used, "depot"]


@both_ways
@pytest.mark.parametrize("sites", [(), (tip(5),)])
def test_a_truck_for_two_fractions_unloads_between_them(solver, sites):
    street = Street([cluster(km, fraction=("paper", "glass")[km % 2]) for km in (1, 2, 3, 4)], [Vehicle("1")], sites)
    [route] = street.routes(solver)
    assert (len(route.clusters), sum(stop.kind == "tip" for stop in route.stops)) == (4, 1 + len(sites))


@both_ways
def test_each_vehicle_keeps_to_its_lifts_depot_hours_and_days(solver):
    vehicles = [
        Vehicle("early", lifts=("ring",)),
        Vehicle("late", lifts=("hook",), depot="yard", start=time(14), end=time(21)),
        Vehicle("weekend", working_days=("sat",)),
        Vehicle("broken", days_out_of_service=(DAY,)),
    ]
    street = Street([cluster(1, lift="hook"), cluster(7, lift="ring")], vehicles, (Site("yard", "depot", 8, 0),))
    early, late = street.routes(solver)
    assert (street.told(early), street.told(late)) == (["depot", "c7", "depot"], ["yard", "c1", "yard"])
    assert late.stops[0].end == street.at("14:00")


def test_a_free_break_is_taken_on_the_road_within_its_window():
    street = Street(map(cluster, range(1, 7)), [Vehicle("1")], breaks=[LUNCH])
    [route] = street.routes()
    position = street.told(route).index("break")
    before, rest = route.stops[position - 1 : position + 1]
    assert (route.distance_m, before.kind, rest.place) == (12_000, "service", before.place)
    assert street.at("07:10") <= rest.start <= street.at("07:20")


def test_a_load_stays_on_board_during_a_break_at_the_depot_if_the_tip_is_far():
    clusters = [cluster(1, latest_service=time(8)), cluster(2, earliest_service=time(11))]
    street = Street(clusters, [Vehicle("1")], (tip(20),), breaks=[{"start": "10:00", "minutes": 30}])
    assert street.told(*street.routes()) == ["depot", "c1", "break", "c2", "tip20", "depot"]


def test_a_break_at_the_depot_starts_when_the_crew_is_there():
    rest = {"start": "08:00", "latest_start": "10:00", "minutes": 30}
    clusters = [
        cluster(1, latest_service=time(7, 30)),
        cluster(2, earliest_service=time(10), latest_service=time(10, 5)),
    ]
    street = Street(clusters, [Vehicle("1")], breaks=[rest])
    [route] = street.routes()
    assert (street.told(route), route.stops[2].start) == (["depot", "c1", "break", "c2", "depot"], street.at("08:00"))


@both_ways
@pytest.mark.parametrize("vehicle", [Vehicle("1"), Vehicle("1", payload_kg=9000)])
def test_a_truck_that_says_it_is_full_unloads_first(solver, vehicle):
    street = Street(map(cluster, (1, 2)), [vehicle], (tip(5),))
    start = Start(vehicle, street.at("09:00"), cluster=0, load_kg=np.inf)
    [route] = street.routes(solver, [start])
    assert (street.told(route)[0], len(route.clusters)) == ("tip5", 2)


def test_a_truck_that_is_out_with_nothing_left_to_do_unloads_and_rests_on_its_way_home():
    street = Street([cluster(1)], [vehicle := Vehicle("1")], (tip(9),), breaks=[LUNCH])
    [route] = street.routes(starts=[Start(vehicle, street.at("07:15"), 0, 3000, 300, breaks_taken=0)], prize=0)
    assert street.told(route) == ["break", "tip9", "depot"]


def test_work_goes_to_the_truck_that_must_pass_by_anyway():
    out, idle = Vehicle("out"), Vehicle("idle")
    street = Street(map(cluster, (2, 9)), [idle, out])
    starts = [Start(idle, street.at("09:00")), Start(out, street.at("09:00"), cluster=1, load_litres=100)]
    problem = street.problem(starts)
    problem.prize_m[2] = 0
    assert [route.vehicle_id for route in to_routes(problem, search(problem, BUDGET))] == ["out"]


@pytest.mark.parametrize("seed", range(12))
def test_the_layout_is_the_shortest_of_all_ways_to_place_tips_and_breaks(seed):
    rng = np.random.default_rng(seed)
    rest = {"start": "07:20", "latest_start": "07:45", "minutes": 10, "place": ("depot", "anywhere")[seed % 2]}
    sites = (tip(10, closes=time(8, 10)), tip(-6)) if seed % 3 else ()
    clusters = [cluster(int(km)) for km in rng.permutation(9)[:3] + 1]
    problem = Street(clusters, [Vehicle("1", payload_kg=600)], sites, breaks=[rest]).problem()
    [crew] = problem.crews
    rests, tips = [(), (BREAK_HERE,), (BREAK_AT_HOME,)], [(), *((node,) for node in crew.tips)]
    between = {way for rest, unload in product(rests, tips) for way in (rest + unload, unload + rest)}
    tours = ([*first, 1, *a, 2, *b, 3, *c] for first, a, b, c in product([(), (BREAK_AT_HOME,)], *[between] * 3))
    shortest = min(problem.length_m(crew, tour) for tour in tours if problem.fits(crew, tour))
    found = lay_out(problem, crew, [1, 2, 3])
    assert (problem.fits(crew, found), problem.length_m(crew, found)) == (True, shortest)


def test_the_check_names_each_rule_of_the_fleet_that_a_route_breaks():
    clusters = [cluster(1, fraction="paper", lift="hook"), cluster(2, fraction="paper")]
    street = Street(clusters, [Vehicle("1")], (tip(5), Site("yard", "depot", 8, 0)))
    [route] = street.routes()
    city, [vehicle], (own_tip, yard) = street.city, street.city.vehicles, street.city.sites

    def faults(**changes):
        street.city = replace(city, **changes)
        return set(street.faults([route]))

    for change, kind in [
        ({"payload_kg": 500}, "overloaded"),
        ({"fractions": ("glass",)}, "wrong_fraction"),
        ({"lifts": ("ring",)}, "wrong_lift"),
        ({"depot": "yard"}, "away_from_depot"),
        ({"end": time(7, 10)}, "after_shift"),
        ({"working_days": ("sun",)}, "vehicle_unavailable"),
    ]:
        assert faults(vehicles=(replace(vehicle, **change),)) == {kind}
    for change, kind in [
        ({"fractions": ("glass",)}, "wrong_tip"),
        ({"opens": time(9)}, "tip_not_open"),
        ({"minutes": 11}, "too_short"),
    ]:
        assert faults(sites=(replace(own_tip, **change), yard)) == {kind}
    assert faults(clusters=(clusters[0], cluster(2, fraction="glass"))) == {"mixed_load"}
    assert faults(calendar=Calendar(shift={"breaks": [LUNCH]})) == {"missed_break"}
    assert faults(sites=(replace(own_tip, kind="depot"), replace(yard, kind="tip"))) == {"wrong_tip", "home_loaded"}


def test_the_margin_follows_the_doubt_and_never_shuts_a_cluster_out():
    city = Street(map(cluster, (1, 2, 3)), [Vehicle("1", payload_kg=9000)]).city
    expected = np.array([[3000.0, 300], [3000, 300], [3000, 8900]])
    sure, unsure, heavy = with_margin(city, expected, np.array([[0.0, 0], [0, 60], [0, 900]])).reserved[:, 1]
    assert (sure, heavy) == (300, 9000)
    assert 300 < unsure < 300 + 1.65 * 60


@pytest.mark.parametrize(
    ("vehicle", "site", "kind", "cause"),
    [
        ({"fractions": ("glass",)}, {}, "no_vehicle_for_fraction", "no_vehicle_for_fraction"),
        ({"lifts": ("ring",)}, {}, "no_vehicle_for_lift", "no_vehicle_for_lift"),
        ({}, {"fractions": ("glass",)}, "no_tip", "no_tip"),
        ({}, {"opens": time(15)}, "tip_closed", "tip_closed"),
        ({"start": time(12)}, {}, "outside_hours", "no_time"),
    ],
)
def test_what_can_never_be_served_is_named_with_its_cause(vehicle, site, kind, cause):
    clusters = [cluster(1, fraction="paper", lift="hook", latest_service=time(11))]
    assert find_obstacles(Street(clusters, [Vehicle("1")], (tip(5),)).city) == []
    street = Street(clusters, [Vehicle("1", **vehicle)], (tip(5, **site),))
    plan = plan_day(morning_of(street.city, street.travel, [150]), BUDGET)
    [notice] = [notice for notice in plan.notices if notice.kind == kind]
    assert ([item.cause for item in plan.unserved], "c1" in notice.message) == ([cause], True)


def random_town(rng, choose=None):
    """``choose`` picks one of some options, in place of the generator."""

    def pick(*options):
        return choose(options) if choose else options[rng.integers(len(options))]

    def position():
        return rng.normal((52.2, 6.9), spread).tolist()

    def hours():
        return sorted(time(int(hour)) for hour in rng.integers(5, 17, 2)) if rng.random() < 0.25 else (None, None)

    spread, names = pick(0, 0.02, 0.1), pick((None,), ("residual", "paper"), (None, "paper", "glass"))
    lists = ((), (), ("residual", "paper"), ("paper", "glass"))
    clusters = [
        Cluster(f"c{k}", *position(), 1, 4000, *hours(), fraction=pick(*names), lift=pick(None, "ring", "hook"))
        for k in range(rng.integers(1, 40))
    ]
    tips = [Site(f"t{k}", "tip", *position(), pick(None, 0, 40), *hours(), pick(*lists)) for k in range(pick(0, 1, 3))]
    vehicles = [
        Vehicle(
            str(k),
            pick(None, 9000),
            pick(None, 500, 3000),
            pick("depot", "yard"),
            *pick((None, None), (time(9, 10), time(18)), (None, time(9, 20))),
            fractions=pick(*lists),
            lifts=pick((), ("ring",)),
        )
        for k in range(rng.integers(1, 4))
    ]
    breaks = [
        {"start": start, "latest_start": pick(None, latest), "minutes": 30, "place": pick("depot", "anywhere")}
        for start, latest in (("08:00", "09:15"), ("09:00", "11:00"))
        if rng.random() < 0.7
    ]
    calendar = Calendar(shift={"breaks": breaks, "minutes_per_cluster": pick(2, 15)})
    return City((52.2, 6.9), tuple(clusters), tuple(vehicles), calendar, (Site("yard", "depot", *position()), *tips))


@pytest.mark.parametrize(("prize", "stops"), [(5000, 4), (2000, 0)])
def test_the_fallback_makes_a_trip_to_the_tip_that_only_several_prizes_together_pay_for(prize, stops):
    street = Street(map(cluster, (1, 2, 3, 4)), [Vehicle("1")], (tip(5),))
    assert sum(len(route.clusters) for route in street.routes(crash, prize=prize)) == stops
