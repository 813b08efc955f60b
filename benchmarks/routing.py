"""Brim's routing beside the paper's set-up and OR-Tools, on the twin's four benchmark mornings.

One solver runs at a time. Every answer is checked and costed here: metres driven plus all uncollected prizes.
Brim's time is all in: from before its processes start and its problem is built until it has tours that fit.
It exits non-zero if a target is missed. Where the paper's set-up is not among the solvers, its usual cost stands in.
"""

import argparse
import csv
import importlib
import json
import os
import subprocess
import sys
import time
import venv
from datetime import date
from pathlib import Path

import numpy as np

from app.core.city import City
from app.core.morning import Selection
from app.core.planner import solve
from app.core.routing.problem import Problem, build_problem
from app.core.routing.rules import BREAK_AT_HOME, Crew
from app.core.routing.search import Budget
from app.core.travel import Travel, to_metres
from app.plans.solver import SolverPool
from app.scenarios import read_scenario
from benchmarks import OUT, TWIN

RIVALS = Path(__file__).parent / "rivals"
DAY = date(2025, 3, 3)
PAPER_COST = 134_200
"""The mean of paper-60s on two idle cores."""
TARGETS = {"brim-1s": 0.0, "brim-60s": -0.03}
"""The most that each may cost against the paper's set-up."""
FINISHING_S = 0.03
"""Kept back for checking and filling up the solver's tours."""


def mornings() -> list[np.ndarray]:
    with (TWIN / "prizes.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [np.array([float(row[f"day{day}"]) for row in rows]) for day in range(1, 5)]


def make_problem(city: City, travel: Travel, prizes: np.ndarray) -> Problem:
    return build_problem(city, travel, DAY, Selection(prizes, np.zeros(len(prizes), bool)), np.zeros(len(prizes)))


def cost(problem: Problem, tours: list[list[int]], prizes: np.ndarray) -> int:
    """Counts the prizes that are too small to be in the problem as well."""
    assert all(map(problem.fits, problem.crews, tours)), "the tours cannot be driven"
    return problem.cost(tours) + int(prizes.sum() - problem.prize_m.sum())


def rival(name: str, city: City, travel: Travel, prizes: np.ndarray, seed: int) -> int:
    python = OUT / "rivals" / "bin" / "python"
    if not python.exists():
        venv.create(OUT / "rivals", with_pip=True)
        subprocess.run([python, "-m", "pip", "install", "-q", "-r", RIVALS / "requirements.txt"], check=True)
    whole = make_problem(city, travel, np.full(len(prizes), 1000))
    whole.prize_m[1:] = prizes
    origin = whole.crews[0].shift.start
    segments = sorted((own.start - origin, own.end - origin) for crew in whole.crews for own in crew.shift.segments)
    east_north = to_metres(city.points)[:, 1:]
    np.savez(
        OUT / f"morning-{name}.npz",
        xy=(east_north - east_north[0]).astype(int),
        service_s=np.r_[0, whole.service_s[1:]],
        latest_s=np.minimum(whole.latest, whole.crews[0].shift.end) - origin,
        prize_m=whole.prize_m,
        distance_m=whole.distance_m,
        duration_s=whole.duration_s,
        segments=segments,
    )
    command = [python, RIVALS / "solve.py", name, OUT / f"morning-{name}.npz", "60", str(seed)]
    trips = json.loads(subprocess.run(command, check=True, capture_output=True).stdout.splitlines()[-1])
    by_segment = [[] for _ in segments]
    for first, visits in trips:
        by_segment[next(k for k in range(first, len(segments)) if not by_segment[k])] = visits
    count = len(whole.crews)
    days = ([step for visits in by_segment[k::count] for step in (*visits, BREAK_AT_HOME)] for k in range(count))
    tours = [Crew.trimmed(steps) for steps in days]
    return cost(whole, tours, prizes)


def brim(seconds: float, cores: int | None, city: City, travel: Travel, prizes: np.ndarray, seed: int) -> int:
    until = time.monotonic() + seconds
    with SolverPool(cores) as pool:
        problem = make_problem(city, travel, prizes)
        tours, fallback = solve(problem, Budget(until - time.monotonic() - FINISHING_S, seed=seed), pool)
    assert fallback is None, fallback
    return cost(problem, tours, prizes)


SOLVERS = {
    "paper-60s": lambda *case: rival("paper", *case),
    "ortools-60s": lambda *case: rival("ortools", *case),
    "brim-1s": lambda *case: brim(1, None, *case),
    "brim-5s-1core": lambda *case: brim(5, 1, *case),
    "brim-5s": lambda *case: brim(5, None, *case),
    "brim-60s": lambda *case: brim(60, None, *case),
}


def measure(name: str, city: City, travel: Travel, seeds: list[int]) -> tuple[float, float]:
    """Prints a solver's row, and gives its mean cost and its mean seconds."""
    began = time.monotonic()
    costs = np.array([[SOLVERS[name](city, travel, prizes, seed) for prizes in mornings()] for seed in seeds])
    seconds = (time.monotonic() - began) / costs.size
    cells = " | ".join(f"{value:,.0f}" for value in [*costs.mean(axis=0), costs.mean()])
    print(f"| {name} | {cells} | {seconds:.2f} |", flush=True)
    return float(costs.mean()), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--seeds", "--seed", type=int, nargs="+", default=[11, 12, 13])
    args = parser.parse_args()
    OUT.mkdir(exist_ok=True)
    twin = read_scenario(TWIN).scenario
    travel = Travel(twin.city, twin.matrix)
    # A new process loads the main module again. So the solver's start as they do under the brim command.
    sys.modules["__main__"] = importlib.import_module("app.cli.main")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

    print(f"| Solver, seeds {args.seeds} | day1 | day2 | day3 | day4 | Mean | Seconds |\n|{'---|' * 7}")
    found = {name: measure(name, twin.city, travel, args.seeds) for name in args.solvers}
    paper, is_missed = found.get("paper-60s", [PAPER_COST])[0], False
    for name in (name for name in found if name in TARGETS):
        (mean, seconds), limit_s = found[name], float(name.removeprefix("brim-").removesuffix("s"))
        print(f"{name}: {mean / paper - 1:+.2%} against {paper:,.0f} (target {TARGETS[name]:+.0%}) in {seconds:.2f} s")
        is_missed |= mean / paper - 1 > TARGETS[name] or seconds > limit_s
    sys.exit(is_missed)


if __name__ == "__main__":
    main()
