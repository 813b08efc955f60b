"""The policies in paired simulations of the Groningen twin: three worlds, learning, low targets and days off.

It takes about half an hour on one core. Each finished run is kept in benchmarks/out/policies, so that several commands
can share the work and an interrupted one goes on where it stopped. Delete that folder to start over.
"""

import argparse
import hashlib
import pickle
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

from app.core.calendar import WEEKDAYS
from app.core.scenario import Scenario
from app.scenarios import read_scenario
from benchmarks import OUT, TWIN
from benchmarks.amsterdam import zuid
from benchmarks.landscapes import river, villages
from benchmarks.published import show
from simulation.result import Result
from simulation.run import simulate
from simulation.setup import Setup
from simulation.statistics import interval
from simulation.studies import changed
from simulation.worlds import FAULTY, PAPER, ROUGH

CITIES: dict[str, Callable[[], Scenario]] = {
    "twin": lambda: read_scenario(TWIN).scenario,
    "zuid": zuid,
    "villages": villages,
    "river": river,
}
BASE = changed(Setup(warmup=10, days=40, iterations=100), estimator="known", max_days_between_services=None)
NO_SUNDAY = {"working_days": WEEKDAYS[:6], "warmup": 7, "days": 35}
LEARNING = {"estimator": "pooled", "warmup": 30}
Runs = list[Result]


@dataclass(frozen=True)
class Town:
    name: str
    scenario: Scenario
    seeds: list[int]

    def runs(self, **changes: object) -> Runs:
        return [self._run(changed(BASE, seed=seed, **changes)) for seed in self.seeds]

    def _run(self, setup: Setup) -> Result:
        key = hashlib.sha256(setup.model_dump_json().encode()).hexdigest()[:16]
        path = OUT / "policies" / f"{self.name}-{key}.pickle"
        if not path.exists():
            result = simulate(self.scenario, setup)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(pickle.dumps(result))
        return pickle.loads(path.read_bytes())


def level(runs: Runs, measure: str, *window: int) -> str:
    scale, decimals = (100, 2) if measure == "service_level" else (1, 1)
    return show(interval([run.measures(*window)[measure] for run in runs]), scale, decimals)


def change(runs: Runs, others: Runs, measure: str, *window: int) -> str:
    """The paired difference, in per cent of the others."""
    pairs = zip(runs, others, strict=True)
    found = interval([run.measures(*window)[measure] / other.measures(*window)[measure] - 1 for run, other in pairs])
    return "+" * (found.mean > 0) + show(found, 100, 1).replace("-", "−")


def row(name: str, runs: Runs, others: Runs) -> list[str]:
    against = [change(runs, others, measure) if runs is not others else "" for measure in ("distance_km", "work_hours")]
    return [name, level(runs, "distance_km"), *against, level(runs, "service_level")]


def worlds(town: Town) -> Iterator[list[str]]:
    """World and policy | km a day | Against the baseline, % | Work hours, % | Service, %"""
    for name, world, target in (("rough", ROUGH, 0.999), ("faulty", FAULTY, 0.998), ("paper", PAPER, 0.999)):
        runs_with = partial(town.runs, world=world, fill_reports=world != PAPER, **LEARNING)
        baseline = runs_with(policy="baseline")
        yield row(f"`{name}`, `baseline`", baseline, baseline)
        yield row(f"`{name}`, `lookahead` at {target:.1%}", runs_with(target_service_level=target), baseline)


def targets(town: Town) -> Iterator[list[str]]:
    """Target | km a day | Against 99.9%, % | Work hours, % | Service, %"""
    runs_with = partial(town.runs, world=ROUGH, fill_reports=True, **LEARNING)
    for target in (0.98, 0.92):
        yield row(f"{target:.0%}", runs_with(target_service_level=target), runs_with(target_service_level=0.999))


def large_bags(town: Town) -> Iterator[list[str]]:
    """Service in the first 30 days, % | In the next 40, %"""
    runs = town.runs(bag_factor=1.4, **LEARNING)
    yield [level(runs, "service_level", 0, 30), level(runs, "service_level")]


def days_off(town: Town) -> Iterator[list[str]]:
    """Policy, Monday to Saturday | km a day | Against isr, % | Work hours, % | Service, %"""
    isr = town.runs(policy="isr", **NO_SUNDAY)
    yield row("`isr`", isr, isr)
    yield row("`lookahead`", town.runs(**NO_SUNDAY), isr)


CASES = {case.__name__: case for case in (worlds, targets, large_bags, days_off)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=CASES, default=list(CASES))
    parser.add_argument("--cities", nargs="+", choices=CITIES, default=["twin"])
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    args = parser.parse_args()
    towns = [Town(name, CITIES[name](), args.seeds) for name in args.cities]
    for name in args.cases:
        heading = CASES[name].__doc__
        print(f"\n{name}\n\n| City | {heading} |\n{'|---' * (heading.count('|') + 2)}|")
        for town in towns:
            for cells in CASES[name](town):
                print(f"| {town.name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
