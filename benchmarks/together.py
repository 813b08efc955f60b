"""What lookahead saves against isr in four towns, at the default prices and with a price on kilometres alone.

Volumes are known and the target is 99.9%. Runs are paired, kept as those of benchmarks.policies are, and every policy
has the same budget for today's routes. The twin has three trucks.
"""

import argparse
import sys

import numpy as np

from app.core.costs import UnitCosts
from benchmarks.policies import CITIES, Runs, Town, change, level

PRICES = {"Default prices": UnitCosts(), "Only km": UnitCosts(euros_per_hour=0, euros_per_crew_day=0)}
TWIN_TRUCKS = 3
TWIN_EUROS = -0.08
"""The target against isr, at the default prices."""


def euros(runs: Runs) -> float:
    """A day, at the default prices."""
    measures = [run.measures() for run in runs]
    return float(np.mean([UnitCosts().euros(m["distance_km"], m["paid_hours"], m["routes"]) for m in measures]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cities", nargs="+", choices=CITIES, default=list(CITIES))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--iterations", type=int, default=300)
    args = parser.parse_args()
    missed = False
    print("| Town | Plans by | Euros, % | km, % | Paid hours, % | Crews (isr's) | Service, % (isr's) |")
    print("|---" * 7 + "|")
    for name in args.cities:
        town = Town(name, CITIES[name](), args.seeds)
        choices = {"iterations": args.iterations, "vehicles": TWIN_TRUCKS if name == "twin" else None}
        isr = town.runs(policy="isr", **choices)
        for label, costs in PRICES.items():
            runs = town.runs(costs=costs, **choices)
            saving = euros(runs) / euros(isr) - 1
            changes = [change(runs, isr, measure) for measure in ("distance_km", "paid_hours")]
            levels = [f"{level(runs, measure)} ({level(isr, measure)})" for measure in ("crews", "service_level")]
            print(f"| {name} | {label} | {100 * saving:+.1f} | {' | '.join([*changes, *levels])} |", flush=True)
            missed |= name == "twin" and costs == UnitCosts() and saving > TWIN_EUROS
    sys.exit("missed: the twin's euros" if missed else 0)


if __name__ == "__main__":
    main()
