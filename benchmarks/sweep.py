"""Whether lookahead keeps its target, or says that it will not, in 40 generated towns of every kind.

A town passes if its overflows are within 1.5 times those that its target allows, allowing for chance, or if at least
half of its plans warned. All 40 take about 20 minutes on two cores.
"""

import argparse
import os
import sys
import traceback
from concurrent.futures import ProcessPoolExecutor, as_completed
from dataclasses import dataclass
from multiprocessing import get_context

import numpy as np
from scipy.stats import poisson

from app.core.units import HOUR_S
from benchmarks.generated import SIZES, Traits, build, traits_of
from simulation.result import Measures
from simulation.run import Played, simulate

TOLERANCE = 1.5
SIGNIFICANCE = 0.01
LEAST_WARNED_SHARE = 0.5
NUM_WORST = 5


@dataclass(frozen=True)
class Outcome:
    traits: Traits
    measures: Measures
    overflows: int
    """With the clusters that are left overflowing at the end."""
    allowed: float
    euros: tuple[float, float, float]
    """A day, for km, paid hours and crews."""
    vehicles: int
    room: float
    waiting_share: float
    """Of the paid time, what is neither work nor a break."""
    spread_hours: float
    """Between the longest and the shortest route, on a day with several."""
    seconds: float

    @property
    def chance(self) -> float:
        """Of so many overflows or more, were their mean at the limit."""
        return float(poisson.sf(self.overflows - 1, TOLERANCE * self.allowed))

    @property
    def is_kept(self) -> bool:
        return self.chance >= SIGNIFICANCE

    @property
    def is_warned(self) -> bool:
        return self.measures["warned_share"] >= LEAST_WARNED_SHARE

    @property
    def passes(self) -> bool:
        return self.is_kept or self.is_warned

    @property
    def excess(self) -> float:
        return self.overflows / max(self.allowed, 1e-9)

    def __str__(self) -> str:
        measures = self.measures
        verdict = "kept  " if self.is_kept else "warned" if self.is_warned else "FAILED"
        km, hours, crews = self.euros
        return (
            f"{verdict} {self.traits} | target {self.traits.target:.1%}, "
            f"delivered {measures['strict_service_level']:.2%}, "
            f"overflows {self.overflows}/{self.allowed:.1f} = {self.excess:.2f}, "
            f"warned {measures['warned_share']:.2f} | "
            f"€{sum(self.euros):.0f} = km {km:.0f} + hours {hours:.0f} + crews {crews:.0f} | "
            f"crews {measures['crews']:.1f}, most {measures['most_crews']} of {self.vehicles} (room {self.room:.1f}), "
            f"waiting {self.waiting_share:.0%}, spread {self.spread_hours:.1f} h | {self.seconds:.0f} s"
        )


def play(traits: Traits) -> Outcome:
    town = build(traits)
    breaks_s = []
    spreads_s = []

    def watch(played: Played) -> None:
        if played.index < traits.warmup:
            return
        stops = [stop for route in played.driven for stop in route.stops]
        breaks_s.extend(stop.end - stop.start for stop in stops if stop.kind == "break")
        if len(played.driven) > 1:
            spreads_s.append(np.ptp([route.stops[-1].start - route.stops[0].end for route in played.driven]))

    result = simulate(town.basis, town.setup, watch=watch)
    measures = result.measures()
    left = int(result.days["overflowing"][-1])
    costs = town.setup.costs
    waiting_hours = measures["paid_hours"] - measures["work_hours"] - sum(breaks_s) / HOUR_S / traits.days
    return Outcome(
        traits=traits,
        measures=measures,
        overflows=int(measures["overflows"]) + left,
        allowed=(1 - traits.target) * (len(result.services_in()) + left),
        euros=(
            costs.euros_per_km * measures["distance_km"],
            costs.euros_per_hour * measures["paid_hours"],
            costs.euros_per_crew_day * measures["routes"],
        ),
        vehicles=len(town.basis.city.vehicles),
        room=town.room,
        waiting_share=max(waiting_hours, 0) / max(measures["paid_hours"], 1e-9),
        spread_hours=float(np.mean(spreads_s or [0])) / HOUR_S,
        seconds=result.elapsed_s,
    )


def play_all(towns: dict[int, Traits], jobs: int) -> dict[int, Outcome]:
    """The largest go first, so that none is left to run alone. A town that raises is reported, and has no outcome."""
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    outcomes = {}
    with ProcessPoolExecutor(jobs, get_context("spawn")) as pool:
        numbers = {pool.submit(play, towns[k]): k for k in sorted(towns, key=lambda k: -towns[k].clusters)}
        for done in as_completed(numbers):
            number = numbers[done]
            if error := done.exception():
                print(f"{number:3} FAILED {towns[number]} | {error!r}", flush=True)
                traceback.print_exception(error)
            else:
                outcomes[number] = done.result()
                print(f"{number:3} {outcomes[number]}", flush=True)
    return outcomes


def summarise(outcomes: dict[int, Outcome]) -> None:
    unwarned = [number for number, outcome in outcomes.items() if not outcome.is_warned]
    print("\nThe worst towns whose plans did not warn:")
    for number in sorted(unwarned, key=lambda k: (outcomes[k].chance, -outcomes[k].excess))[:NUM_WORST]:
        print(f"{number:3} {outcomes[number]}")
    groups = {
        "Kept the target, within the tolerance": [k for k, town in outcomes.items() if town.is_kept],
        "Missed it, and warned": [k for k, town in outcomes.items() if town.passes and not town.is_kept],
        "Missed it without warning": [k for k, town in outcomes.items() if not town.passes],
        "Warned although they met it": [k for k, town in outcomes.items() if town.is_warned and town.excess <= 1],
    }
    print()
    for label, numbers in groups.items():
        print(f"{label}: {len(numbers)} of {len(outcomes)}", sorted(numbers) or "")
    print(f"All towns together: €{sum(sum(outcome.euros) for outcome in outcomes.values()):,.0f} a day")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.sweep", description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--towns", type=int, default=len(SIZES), metavar="N", help="The seed's first N towns.")
    parser.add_argument("--only", type=int, nargs="+", metavar="K", help="The towns with these numbers, from 0.")
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), metavar="J", help="Towns that are played at once.")
    parser.add_argument("--most-clusters", type=int, default=max(SIZES), metavar="N", help="Leave out larger towns.")
    parser.add_argument("--list", action="store_true", help="Only say what each town is like.")
    options = parser.parse_args()
    if options.jobs < 1 or min([options.seed, *(options.only or [])]) < 0:
        parser.error("--jobs is at least 1, and --seed and --only at least 0")
    towns = {number: traits_of(options.seed, number) for number in options.only or range(options.towns)}
    towns = {number: traits for number, traits in towns.items() if traits.clusters <= options.most_clusters}
    if not towns:
        parser.error("that leaves no town to play")
    if options.list:
        print(*(f"{number:3} {traits} | target {traits.target:.1%}" for number, traits in towns.items()), sep="\n")
        return
    outcomes = play_all(towns, options.jobs)
    summarise(outcomes)
    if failed := [str(number) for number in towns if number not in outcomes or not outcomes[number].passes]:
        sys.exit(f"failed: --seed {options.seed} --only {' '.join(failed)}")


if __name__ == "__main__":
    main()
