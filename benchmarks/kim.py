"""A waste collection instance of Kim, Kim and Sahoo (2006), solved by the router that makes Brim's plans.

The rules: Manhattan distances; any number of vehicles, which leave when the depot opens and come home empty; limits on
each load and on a day's yards and stops; and a lunch that starts from 11:00 to 12:00 unless the crew is home by then.
Only miles count. The answer lists each route's stop ids, with tips and "lunch" and without the depot.
"""

import argparse
import json
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from app.core.planner import solve
from app.core.routing.rules import EMPTY, NO_LIMIT, Crew, Problem, Tours
from app.core.routing.search import Budget
from app.core.shift import BreakWindow, Shift
from app.core.units import HOUR_S, Floats
from app.plans.solver import SolverPool
from benchmarks import OUT, SHARED

CHECKER = SHARED / "tools" / "check_kim.py"
DEPOT_KIND, STOP_KIND, TIP_KIND = range(3)
FEET_PER_MILE = 5280
METRES_PER_FOOT = 0.3048
UNITS_PER_YARD = 100
"""The router counts in whole numbers, and the files give loads to two decimals."""
REQUIRED_M = 20_000_000
FINISHING_S = 2
"""Of the time allowed: for starting Python, and for the check and the file."""


@dataclass(frozen=True)
class Instance:
    """``stops`` has the file's columns, with the depot first and the tips last."""

    capacity_yards: float
    daily_yards: float
    daily_stops: int
    lunch_s: int
    miles_per_hour: float
    stops: Floats

    @classmethod
    def read(cls, path: Path) -> "Instance":
        lines = path.read_text().splitlines()
        capacity, daily_yards, daily_stops, lunch_s, speed = (float(line.split()[0]) for line in lines[:5])
        stops = np.loadtxt(lines[6:], ndmin=2)
        order = np.argsort(stops[:, 7], kind="stable")
        return cls(capacity, daily_yards, int(daily_stops), int(lunch_s), speed, stops[order])

    def feet(self) -> Floats:
        return np.asarray(sum(np.abs(np.subtract.outer(axis, axis)) for axis in self.stops[:, 1:3].T))


def to_problem(instance: Instance) -> Problem:
    """Times and loads are rounded up, so that what fits here fits the file."""
    ids, _, _, opens, closes, service_s, yards, kind = instance.stops.T
    is_stop, is_tip, feet = kind == STOP_KIND, kind == TIP_KIND, instance.feet()
    earliest, latest = ((clock // 100 * HOUR_S + clock % 100 * 60).astype(np.int64) for clock in (opens, closes))
    load = np.column_stack([np.ceil(UNITS_PER_YARD * yards * is_stop - 1e-9), np.zeros(len(ids))])
    lunch = BreakWindow(11 * HOUR_S, 12 * HOUR_S, instance.lunch_s, is_at_depot=False)
    vehicle = Crew(
        "",
        Shift.of(int(earliest[0]), int(latest[0]), [lunch]),
        capacity=(int(UNITS_PER_YARD * instance.capacity_yards), NO_LIMIT),
        tips=tuple(np.flatnonzero(is_tip).tolist()),
        most_litres=int(UNITS_PER_YARD * instance.daily_yards),
        most_visits=instance.daily_stops,
    )
    least_vehicles = max(
        service_s[is_stop].sum() / (vehicle.shift.end - vehicle.shift.start),
        yards[is_stop].sum() / instance.daily_yards,
        is_stop.sum() / instance.daily_stops,
    )
    return Problem(
        num_visits=int(is_stop.sum()),
        places=ids.astype(np.int64),
        distance_m=np.rint(METRES_PER_FOOT * feet).astype(np.int64),
        duration_s=np.ceil(HOUR_S * feet / FEET_PER_MILE / instance.miles_per_hour).astype(np.int64),
        prize_m=REQUIRED_M * is_stop,
        service_s=np.ceil(service_s).astype(np.int64),
        earliest=earliest,
        latest=latest,
        load=load.astype(np.int64),
        expected_load=load,
        fraction=np.where(is_stop, 0, EMPTY),
        accepts=is_tip[:, None],
        can_empty=is_stop[None],
        crews=(vehicle,) * int(3 * least_vehicles + 10),  # So many that their number is no limit.
    )


def to_answer(problem: Problem, tours: Tours) -> list[list[int | str]]:
    return [["lunch" if step < 0 else int(problem.places[step]) for step in tour] for tour in tours if tour]


def miles(instance: Instance, tours: Tours) -> float:
    feet, paths = instance.feet(), ([0, *(step for step in tour if step >= 0), 0] for tour in tours)
    return float(sum(feet[path[:-1], path[1:]].sum() for path in paths)) / FEET_PER_MILE


def run(file: Path, out: Path, seconds: float, seed: int, cores: int | None) -> bool:
    """Whether the answer is complete and, where the independent checker is at hand, passes it."""
    began = time.monotonic()
    with SolverPool(cores) as pool:
        try:
            instance = Instance.read(file)
        except (OSError, ValueError, IndexError) as error:
            sys.exit(f"{file} cannot be read as one of Kim's instances: {error}")
        problem = to_problem(instance)
        left_s = max(seconds - FINISHING_S - (time.monotonic() - began), seconds / 4)
        tours, fallback = solve(problem, Budget(left_s, seed=seed), pool)
    routes = to_answer(problem, tours)
    out.parent.mkdir(parents=True, exist_ok=True)
    out.write_text(json.dumps(routes))
    elapsed_s = time.monotonic() - began
    print(f"{file.name}: {miles(instance, tours):.1f} miles, {len(routes)} vehicles, {elapsed_s:.1f} s", flush=True)
    if fallback:
        print(fallback.message, file=sys.stderr)
    if left := problem.left_out(tours):
        print(f"No route was found for these stops: {problem.places[left].tolist()}", file=sys.stderr)
    return not left and not (CHECKER.exists() and subprocess.run([sys.executable, CHECKER, file, out]).returncode)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path, nargs="?", help="By default, each instance in ../shared/data/kim.")
    parser.add_argument("--seconds", type=float, default=60)
    parser.add_argument("--out", type=Path, help="Where to write the routes of FILE, as JSON.")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--cores", type=int, help="By default, all.")
    args = parser.parse_args()
    files = [args.file] if args.file else sorted((SHARED / "data" / "kim").glob("*.txt"))
    if not files or args.seconds <= 0 or (args.out and not args.file):
        parser.error("give an instance's file, and a positive number of seconds")
    outs = [args.out or OUT / "kim" / f"{file.stem}.json" for file in files]
    passed = [run(file, out, args.seconds, args.seed, args.cores) for file, out in zip(files, outs, strict=True)]
    sys.exit(not all(passed))


if __name__ == "__main__":
    main()
