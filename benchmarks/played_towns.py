"""Real towns' waste played against the live service, beside their own rounds, by the independent play_town.py.

Assen's paper containers are a second test, on which the same player is run. All five take about twenty minutes.
"""

import argparse
import os
import sys
from dataclasses import replace
from functools import partial

from app.core.costs import UnitCosts
from benchmarks import SHARED
from benchmarks.installation import BRIM

TARGETS = {
    "zuid-weights-tips": (0.88, 0.87, 0.87, 0.90),
    "zuid-weights": (0.74, 0.87, 0.80, 0.90),
    "assen-levels": (0.70, 0.87, 0.80, None),
    "assen-counts": (0.70, 0.87, 0.80, None),
    "paper-levels": (1, 1, 1, None),
}
"""The most km, hours, crew days and hours on the busiest day, over the town's own; None for at most one crew. There
may be no more full mornings than the town had."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cases", nargs="+", choices=TARGETS, default=list(TARGETS))
    sys.dont_write_bytecode = True
    sys.path.insert(0, str(SHARED / "tools"))
    os.environ["PATH"] = f"{BRIM.parent}{os.pathsep}{os.environ['PATH']}"
    import play_town
    import traces

    readers = {"zuid": traces.zuid, "assen": traces.assen, "paper": partial(traces.assen, "Papier")}
    towns, missed = {}, []
    for case in parser.parse_args().cases:
        name, evidence, *tips = case.split("-")
        trace = replace(readers[name](), tip=traces.AMSTERDAM_INCINERATOR if tips else None)
        town = towns[name, trace.tip] = towns.get((name, trace.tip)) or play_town.the_town(trace)
        target = 1 - town.found_full / town.visits
        ours = play_town.brim_in(trace, evidence, target)
        shares = [
            ours.km / town.km,
            ours.hours / town.hours,
            ours.crews.sum() / town.crews.sum(),
            max(ours.daily_hours) / max(town.daily_hours),
        ]
        euros = [UnitCosts().euros(score.km, score.hours, score.crews.sum()) for score in (ours, town)]
        print(f"{case}: {play_town.compare(ours, town)}")
        print(f"  euros x{euros[0] / euros[1]:.3f}; km, hours, crew days, busiest day", *(f"x{s:.3f}" for s in shares))
        print(f"  service {1 - ours.found_full / ours.visits:.1%} for {target:.1%}")
        print(f"  Brim: {ours}\n  Town: {town}", flush=True)
        limits = [limit or play_town.SHIFT_HOURS / max(town.daily_hours) for limit in TARGETS[case]]
        if ours.full_mornings > town.full_mornings or any(s > limit for s, limit in zip(shares, limits, strict=True)):
            missed.append(case)
    if missed:
        sys.exit(f"missed: {', '.join(missed)}")


if __name__ == "__main__":
    main()
