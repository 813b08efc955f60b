"""How near the learned working times come to the truth, on generated taps with every kind of mess."""

import argparse
from dataclasses import asdict, dataclass, replace

import numpy as np

from app.core.calendar import Calendar
from app.core.city import City, Cluster, Vehicle
from app.core.crews.times import Round, learn_times
from app.core.travel import Travel
from app.core.units import DAY_S, HOUR_S, Floats, Ints


@dataclass(frozen=True)
class Truth:
    minutes_per_cluster: float = 2.6
    minutes_per_container: float = 1.4
    driving_factor: float = 1.3


@dataclass(frozen=True)
class Mess:
    """Shares are of the stops."""

    noise: float = 0.2
    """The deviation of a stop's or a drive's logarithm."""
    crews: float = 0
    """The same, of a crew's pace on one day."""
    unloading: float = 0.04
    skipped: float = 0.02
    unreported: float = 0.04
    late: float = 0.1
    late_minutes: float = 4
    """The mean, of those that are late."""
    together: float = 0.03
    """At so many stops a driver waits, to tap the next two to six at once."""
    tick_s: float = 1
    """Of the clock."""


def make_town(rng: np.random.Generator, radius_km: float = 3, extra_containers: float = 0.6) -> City:
    """500 clusters, denser in the middle. Each has one container, and a Poisson number more."""
    offsets = rng.normal(0, radius_km / 2 / 111, (500, 2)) * (1, 1.66)
    containers = 1 + rng.poisson(extra_containers, len(offsets))
    clusters = (
        Cluster(f"C{k}", 53.2 + north, 6.56 + east, int(containers[k]), 5000.0 * containers[k])
        for k, (north, east) in enumerate(offsets.tolist())
    )
    return City((53.2 + radius_km / 111, 6.56), tuple(clusters), (Vehicle("1"),), Calendar())


def _route(rng: np.random.Generator, drive_s: Ints, num_stops: int) -> list[int]:
    """Places: some of those around a random one, each time the nearest."""
    around = 1 + np.argsort(drive_s[rng.integers(1, len(drive_s)), 1:])[: 3 * num_stops]
    left = rng.choice(around, num_stops, replace=False)
    route = [0]
    while len(left):
        nearest = drive_s[route[-1], left].argmin()
        route.append(int(left[nearest]))
        left = np.delete(left, nearest)
    return route[1:]


def _drive(
    rng: np.random.Generator, city: City, drive_s: Ints, route: list[int], truth: Truth, mess: Mess
) -> tuple[Ints, Floats]:
    """The clusters that were emptied, and the seconds from the start at which each was finished."""
    pace = rng.lognormal(-(mess.crews**2) / 2, mess.crews)

    def vary(seconds: float) -> float:
        return seconds * pace * rng.lognormal(-(mess.noise**2) / 2, mess.noise)

    breaks = [3 * HOUR_S, 5 * HOUR_S]
    emptied = {}
    here = 0
    clock = 0.0
    for place in route:
        if rng.random() < mess.unloading:
            clock += vary(truth.driving_factor * drive_s[here, 0]) + vary(600)
            here = 0
        if breaks and clock > breaks[0]:
            clock += 60 * rng.uniform(10, 40)
            del breaks[0]
        clock += vary(truth.driving_factor * drive_s[here, place])
        here = place
        if rng.random() < mess.skipped:
            clock += rng.uniform(0, 90)
            continue
        minutes = truth.minutes_per_cluster + truth.minutes_per_container * city.clusters[place - 1].containers
        clock += vary(60 * minutes)
        emptied[place - 1] = clock
    return np.array(list(emptied)), np.array(list(emptied.values()))


def _tap(rng: np.random.Generator, clusters: Ints, finished: Floats, mess: Mess) -> Round:
    count = len(clusters)
    tapped = finished + (rng.random(count) < mess.late) * rng.exponential(60 * mess.late_minutes, count)
    if rng.random() < 0.5:  # This driver keeps to the list, so a late tap holds up the next.
        tapped = np.maximum.accumulate(tapped - 3 * np.arange(count)) + 3 * np.arange(count)
    for first in np.flatnonzero(rng.random(count) < mess.together):
        batch = tapped[first : first + rng.integers(2, 7)]
        batch[:] = batch.max() + rng.uniform(0, 120) + rng.uniform(0, 10) * np.arange(len(batch))
    order = np.argsort(tapped)
    order = order[rng.random(count) >= mess.unreported]
    return Round(clusters[order], tapped[order] // mess.tick_s * mess.tick_s)


def make_rounds(rng: np.random.Generator, city: City, truth: Truth, mess: Mess, count: int = 60) -> list[Round]:
    """Of 50 stops each, one a day, in seconds from the start of the first."""
    _, drive_s = Travel(city).among(range(len(city.points)))
    rounds = []
    for day in range(count):
        clusters, finished = _drive(rng, city, drive_s, _route(rng, drive_s, 50), truth, mess)
        rounds.append(_tap(rng, clusters, day * DAY_S + finished, mess))
    return rounds


USUAL = Mess()
MESSES = {
    "Clean": Mess(noise=0.1, unloading=0, skipped=0, unreported=0, late=0, together=0),
    "Usual": USUAL,
    "Noisy, with unlike crews": replace(USUAL, noise=0.3, crews=0.08),
    "A third of taps late": replace(USUAL, late=0.33),
    "Every tap a little late": replace(USUAL, late=1, late_minutes=0.7),
    "A third of taps together": replace(USUAL, together=0.1),
    "A fifth of stops missing": replace(USUAL, skipped=0.05, unreported=0.15),
    "Whole minutes": replace(USUAL, tick_s=60),
}


def _errors(rng: np.random.Generator, mess: Mess, extra_containers: float, num_rounds: int) -> Floats:
    """In a town and with a truth of its own: of the three times and of a whole stop. NaN where none is told."""
    city = make_town(rng, rng.choice([1.5, 3, 8]), extra_containers)
    truth = Truth(rng.uniform(1, 4), rng.uniform(0.6, 2.5), rng.uniform(0.8, 1.8))
    times = learn_times(city, Travel(city), make_rounds(rng, city, truth, mess, num_rounds))
    stop = truth.minutes_per_cluster + truth.minutes_per_container * (times.containers_per_stop or 0)
    true = asdict(truth) | {"minutes_per_stop": stop}
    return np.abs(np.array([getattr(times, name) for name in true], float) / list(true.values()) - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--towns", type=int, default=10, help="For each kind of mess.")
    parser.add_argument("--rounds", type=int, default=120, help="Of 50 stops each: six weeks of four vehicles.")
    parser.add_argument("--seed", type=int, default=1000)
    args = parser.parse_args()
    rng = np.random.default_rng(args.seed)
    cases = [(name, mess, (0.3, 1.2)) for name, mess in MESSES.items()]
    cases.append(("Nearly all with one container", USUAL, (0, 0.05)))
    print("The worst error, and in brackets how many towns were told null")
    print("| Taps | Cluster | Container | Driving | A whole stop |")
    for name, mess, extra in cases:
        errors = np.array([_errors(rng, mess, rng.uniform(*extra), args.rounds) for _ in range(args.towns)])
        cells = (f"{np.nanmax(own, initial=0):.1%} ({np.isnan(own).sum()})" for own in errors.T)
        print(f"| {name} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main()
