"""Generated towns of every kind. ``traits_of`` says what one of a seed's towns is like, and ``build`` makes it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import time, timedelta
from typing import Any

import numpy as np
from scipy.sparse.csgraph import minimum_spanning_tree

from app.core.calendar import WEEKDAYS, Break, Calendar, Shift
from app.core.city import City, Cluster, Site, Vehicle
from app.core.learning.density import usual_density
from app.core.scenario import Demand, Scenario
from app.core.settings import PolicySettings
from app.core.snapshot import Snapshot
from app.core.travel import Travel
from app.core.units import HOUR_S, Bools, Floats, Ints
from benchmarks.amsterdam import HOURLY_WEIGHTS
from benchmarks.landscapes import LAYOUTS, LITRES_PER_DEPOSIT, across_river, to_points
from simulation.basis import FIRST_DAY, Basis
from simulation.logbook import Logbook
from simulation.past import Past
from simulation.replay import ReplayedContainers, ReplayedReporting
from simulation.setup import Setup
from simulation.worlds import WORLDS, WorldName

SIZES = (*np.geomspace(50, 480, 35).round().astype(int).tolist(), 900, 1000, 1100, 2500, 5000)
"""One town of each makes a set, in which every value of every trait occurs about equally often."""
EVIDENCE = ("flags", "fills", "levels", "weights", "mixed")
"""The first two come with counts. In a mixed town a cluster has counts and flags, or levels, and all are weighed."""
SHIFTS = {
    "none": Shift(end=time(15), breaks=()),
    "anywhere": Shift(
        end=time(15, 30), breaks=(Break(start=time(11), latest_start=time(13), minutes=30, place="anywhere"),)
    ),
    "depot": Shift(),
}
ROOM = {"roomy": 2.2, "enough": 1.5, "tight": 1.1, "short": 0.6}
"""The fleet's hours, over those that the town's work takes."""
FRACTIONS = {"residual": 0.6, "paper": 0.25, "glass": 0.15}
"""With their shares of the clusters."""
EARLIER_DAYS = 84
"""Of the fixed round that a town without counts drove before."""
USUAL_FILL = 0.7
"""At which the work is taken to be done when the fleet is sized, and up to which the fixed round lets clusters fill."""
_WEEKDAY_FLOW = np.array([1.05, 0.95, 0.9, 0.9, 1.0, 1.15, 1.05])


@dataclass(frozen=True)
class Traits:
    seed: int = 1
    clusters: int = 100
    layout: str = "compact"
    evidence: str = "flags"
    world: WorldName = "rough"
    tip_km: float | None = None
    """From the centre, in a straight line."""
    payload_kg: float | None = None
    fractions: int = 1
    is_dedicated: bool = False
    """Each truck takes one fraction only."""
    breaks: str = "none"
    working_days: int = 7
    fleet: str = "enough"
    target: float = 0.98
    iterations: int = 100
    warmup: int = 14
    days: int = 28

    def __str__(self) -> str:
        tip = f"tip {self.tip_km:g} km" if self.tip_km else "no tip"
        payload = f"{self.payload_kg / 1000:g} t" if self.payload_kg else "no payload"
        trucks = "dedicated" if self.is_dedicated else "shared"
        fractions = f"{self.fractions} fractions {trucks}" if self.fractions > 1 else "1 fraction"
        return (
            f"{self.clusters} {self.layout}, {self.evidence}, {self.world}, {tip}, {payload}, {fractions}, "
            f"breaks {self.breaks}, {self.working_days} days, fleet {self.fleet}, {self.iterations} iterations"
        )


@dataclass(frozen=True)
class Town:
    basis: Basis
    setup: Setup
    room: float
    """As in ROOM, for the fraction with the least. A small town has more than was asked: trucks come whole."""


def traits_of(seed: int, number: int) -> Traits:
    """Numbers count from 0. A town does not depend on how many others are played."""
    which_set, position = divmod(number, len(SIZES))
    rng = np.random.default_rng([seed, which_set])

    def dealt(values: Sequence[Any]) -> Any:
        return values[rng.permutation(len(SIZES))[position] % len(values)]

    clusters = dealt(SIZES)
    fractions, is_dedicated = dealt([(1, False)] * 4 + [(2, False), (2, True), (3, False), (3, True)])
    return Traits(
        seed=int(rng.integers(2**31, size=len(SIZES))[position]),
        clusters=clusters,
        layout=dealt(list(LAYOUTS)),
        evidence=dealt(EVIDENCE),
        world=dealt(list(WORLDS)),
        tip_km=dealt([None, None, None, 2, 5, 8, 12, 20]),
        payload_kg=dealt([None, None, 4000, 6000, 8000, 9000, 10_000, 12_000]),
        fractions=fractions,
        is_dedicated=is_dedicated,
        breaks=dealt(list(SHIFTS)),
        working_days=dealt([5, 6, 7]),
        fleet=dealt(["roomy", "roomy", "enough", "enough", "enough", "tight", "tight", "short"]),
        target=dealt([0.9, 0.95, 0.98, 0.99, 0.999]),
        iterations=dealt([30, 60, 100, 150, 300]),
        warmup=14 if clusters < 2000 else 10,
        days=28 if clusters < 2000 else 14,
    )


def build(traits: Traits) -> Town:
    rng = np.random.default_rng(traits.seed)
    city = _city(traits, rng)
    matrix = None
    if traits.layout == "river":
        matrix = across_river(city, np.sqrt(traits.clusters / 550) * np.array([-2.8, 1.2]))
    fill_days = _fill_days(traits, city, rng)
    vehicles, room = _fleet(traits, city, Travel(city, matrix), fill_days, rng)
    demand = Demand(city.capacity_litres / LITRES_PER_DEPOSIT / fill_days, np.array(HOURLY_WEIGHTS, float))
    basis = Basis.of(Scenario(str(traits), replace(city, vehicles=vehicles), matrix, demand))
    setup = Setup(
        planning=PolicySettings(policy="lookahead", target_service_level=traits.target),
        world=WORLDS[traits.world],
        fill_reports=traits.evidence == "fills",
        warmup=traits.warmup,
        days=traits.days,
        seed=traits.seed,
        iterations=traits.iterations,
    )
    if traits.evidence not in ("flags", "fills"):
        basis = _after_fixed_round(basis, setup, _past(traits, city, fill_days, rng), fill_days, rng)
    return Town(basis, setup, room)


def _city(traits: Traits, rng: np.random.Generator) -> City:
    """Without vehicles. Paper and glass stand beside residual waste."""
    names = list(FRACTIONS)[: traits.fractions]
    shares = np.array([FRACTIONS[name] for name in names])
    counts = np.diff(np.rint(traits.clusters * shares.cumsum() / shares.sum()), prepend=0).astype(int).tolist()
    depot, *places = to_points(LAYOUTS[traits.layout](counts[0], rng)).tolist()
    clusters: list[Cluster] = []
    for name, count in zip(names, counts, strict=True):
        for place in rng.permutation(len(places))[:count]:
            containers = int(rng.choice([1, 2, 3], p=[0.72, 0.24, 0.04])) if name == "residual" else 1
            litres = containers * float(3000 if name == "glass" else rng.choice([4000, 5000]))
            clusters.append(Cluster(f"C{len(clusters)}", *places[place], containers, litres, fraction=name))
    angle = rng.uniform(0, 2 * np.pi)
    sites = ()
    if traits.tip_km:
        point = to_points(traits.tip_km * np.array([np.sin(angle), np.cos(angle)]))
        sites = (Site("tip", "tip", *point.tolist(), minutes=15),)
    shift = SHIFTS[traits.breaks].model_copy(update={"working_days": WEEKDAYS[: traits.working_days]})
    return City(tuple(depot), tuple(clusters), (), Calendar(shift=shift), sites)


def _fill_days(traits: Traits, city: City, rng: np.random.Generator) -> Floats:
    """How long each cluster takes to fill. A town has put down enough containers to get through its weekend."""
    usual = {"residual": 7, "paper": 10, "glass": 20}
    medians = np.array([usual[cluster.fraction] for cluster in city.clusters])
    longest_gap = 8 - traits.working_days
    return np.clip(medians * rng.lognormal(0, 0.45, len(medians)), 1 + 1.5 * longest_gap, 3.5 * medians)


def _fleet(
    traits: Traits, city: City, travel: Travel, fill_days: Floats, rng: np.random.Generator
) -> tuple[tuple[Vehicle, ...], float]:
    """The trucks, and their room. Where the fleet is to be tight or short, the last truck goes home early."""
    groups = [(name,) for name in city.fractions] if traits.is_dedicated else [()]
    shift_start = city.calendar.shift_start(FIRST_DAY)
    shift_s = city.calendar.shift_end(FIRST_DAY) - shift_start
    vehicles: list[Vehicle] = []
    rooms = []
    for fractions in groups:
        own = np.flatnonzero(city.can_empty(Vehicle("", fractions=fractions)))
        work_s, idle_s = _workload(traits, city, travel, own, fill_days[own], rng)
        usable_s = max(shift_s - idle_s, HOUR_S)
        wanted = ROOM[traits.fleet] * work_s / usable_s
        count = int(np.ceil(wanted))
        for _ in range(count):
            vehicles.append(Vehicle(str(len(vehicles) + 1), payload_kg=traits.payload_kg, fractions=fractions))
        spare_s = 0.0
        if traits.fleet in ("tight", "short"):
            spare_s = min((count - wanted) * usable_s, usable_s - HOUR_S / 2)
            end = shift_start + shift_s - spare_s
            for start, until in reversed(city.calendar.breaks(FIRST_DAY)):
                end -= (until - start) * (end < until)
            vehicles[-1] = replace(vehicles[-1], end=city.calendar.local(end // 60 * 60).time())
        rooms.append((count * usable_s - spare_s) / work_s)
    return tuple(vehicles), min(rooms)


def _workload(
    traits: Traits, city: City, travel: Travel, own: Ints, fill_days: Floats, rng: np.random.Generator
) -> tuple[float, float]:
    """Roughly, in seconds: a working day's work at these clusters, and what each crew loses of its shift.

    The work is stops, a tour through a day's worth of clusters, and a round trip to unload for each full truck. A crew
    loses its breaks, and the way out and home. Its last load costs no trip of its own.
    """
    per_working_day = 7 / traits.working_days
    visits = per_working_day / (USUAL_FILL * fill_days)
    tour_s = 0.0
    for fraction in np.unique(city.fraction_index[own]):
        is_own = city.fraction_index[own] == fraction
        count = int(np.clip(round(visits[is_own].sum()), 1, is_own.sum()))
        seconds = travel.among(1 + rng.choice(own[is_own], count, replace=False))[1]
        tour_s += 1.3 * minimum_spanning_tree(seconds).sum()

    tip = next(iter(city.tips), 0)
    seconds = travel.among([0, tip, *(1 + rng.choice(own, 50))])[1]
    to_depot_s = seconds[2:, 0].mean()
    to_tip_s = seconds[2:, 1].mean()
    unloading_s = city.unloading_s(city.site_at[tip])
    density = np.array([usual_density(city.clusters[k].fraction) for k in own])
    kg = per_working_day * (density * city.capacity_litres[own] / fill_days).sum()
    loads = kg / (0.85 * traits.payload_kg) if traits.payload_kg else 0
    trips = max(loads - 1, len(np.unique(city.fraction_index[own])) - 1)
    work_s = visits @ city.service_s[own] + tour_s + trips * (2 * to_tip_s + unloading_s)

    idle_s = to_depot_s + to_tip_s + seconds[1, 0] + unloading_s * bool(city.tips)
    for rest in city.calendar.shift.breaks:
        idle_s += 60 * rest.minutes + 2 * to_depot_s * (rest.place == "depot")
    return float(work_s), float(idle_s)


def _past(traits: Traits, city: City, fill_days: Floats, rng: np.random.Generator) -> Past:
    """From the first day of the fixed round. Inflow varies by weekday, by chance and, in a rough world, by week."""
    world = WORLDS[traits.world]
    size = city.num_clusters
    days = np.arange(EARLIER_DAYS + traits.warmup + traits.days)
    weekdays = (FIRST_DAY.weekday() - EARLIER_DAYS + days) % 7
    by_week = rng.lognormal(0, world.cycle_spread, (size, len(days) // 7 + 1))[:, days // 7]
    expected = (city.capacity_litres / fill_days)[:, None] * _WEEKDAY_FLOW[weekdays] * by_week
    inflow = LITRES_PER_DEPOSIT * rng.poisson(expected / LITRES_PER_DEPOSIT)

    luck = rng.random(size)
    is_mixed = traits.evidence == "mixed"
    is_counted: Bools = is_mixed & (luck < 0.4)
    has_sensor: Bools = (traits.evidence == "levels") | is_mixed & (luck > 0.75)
    density = np.array([usual_density(cluster.fraction) for cluster in city.clusters])
    return Past(
        inflow_litres=np.where(is_counted[:, None], np.nan, inflow),
        first_litres=np.where(is_counted, np.nan, 0),
        full_kg=density * city.capacity_litres * rng.lognormal(0, world.density_spread, size),
        emptied_at=np.full(inflow.shape, np.nan),
        is_counted=is_counted,
        has_reading=np.repeat(has_sensor[:, None], len(days), axis=1),
        sensor_error=np.zeros(size),
        flag_share=is_counted.astype(float),
        fill_share=np.zeros(size),
        weight_share=np.full(size, float(traits.evidence != "levels")),
    )


def _after_fixed_round(basis: Basis, setup: Setup, past: Past, fill_days: Floats, rng: np.random.Generator) -> Basis:
    """Plays the town's earlier round, which leaves the history that the planner opens with.

    The town knows its clusters only roughly, so that some are found full. What is due on a day off is done before it.
    """
    city = basis.city
    calendar = city.calendar
    first_day = basis.first_day - timedelta(EARLIER_DAYS)
    earlier = replace(basis, first_day=first_day)
    containers = ReplayedContainers(earlier, setup, past)
    reporting = ReplayedReporting(city, setup, past, first_day.toordinal())
    logbook = Logbook(city, Snapshot.blank(city.num_clusters, calendar.planning_time(first_day)))
    periods = np.array([1, 2, 3, 4, 5, 7, 10, 14, 21, 28])
    believed_days = USUAL_FILL * fill_days * rng.lognormal(0, 0.2, len(fill_days))
    period = periods[np.maximum(np.searchsorted(periods, believed_days) - 1, 0)]
    phase = rng.integers(period)
    for index in range(EARLIER_DAYS):
        day = first_day + timedelta(index)
        key = day.toordinal()
        start = calendar.planning_time(day)
        end = calendar.planning_time(day + timedelta(1))
        covered_days = (calendar.next_working_day(day) - day).days * calendar.is_working_day(day)
        due = np.flatnonzero((phase - index) % period < covered_days)
        is_skipped, is_lost = reporting.mishaps(key, due)
        served = due[~is_skipped]
        served_at = rng.uniform(calendar.shift_start(day), calendar.shift_end(day), len(served)).round()
        deposits = basis.deposits.between(start, end, rng)
        emptied = containers.live(key, start, end, deposits, served, served_at)
        arrives = ~is_lost[~is_skipped]
        reports = {field: values[arrives] for field, values in reporting.services(key, served, emptied).items()}
        logbook.add_deposits(reporting.deposits(key, start, end, deposits), end)
        logbook.add_services(served[arrives], served_at[arrives], **reports)
        logbook.add_readings(reporting.readings(key, end - 1, containers.litres), end - 1)
    from_now = replace(
        past,
        inflow_litres=past.inflow_litres[:, EARLIER_DAYS:],
        first_litres=np.where(past.is_traced, containers.litres, np.nan),
        emptied_at=past.emptied_at[:, EARLIER_DAYS:],
        has_reading=past.has_reading[:, EARLIER_DAYS:],
    )
    return replace(basis, opening=replace(logbook.snapshot(), followed_since=np.inf), past=from_now)
