"""Takes the advice: its top ten are applied in paired runs on other seeds, and promised is set beside delivered.

The advice comes from brim advise, and is taken in a world that it never saw:
- a scenario has four weeks of history by the independent make_history.py, and goes on by its own rates and volumes;
- De Pijp, in Amsterdam, has its real weighings up to 30 August 2021, and goes on by a replay of those that followed.

The ten best changes to clusters are made together. Each change to the fleet or the shift that is among the ten best of
all is made by itself. A promise holds if it is no further from what was delivered than both intervals together allow.
The benchmark fails if under four in five hold, or if the advice takes over ten minutes.
"""

import argparse
import gzip
import math
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from app.backtests.advice.schemas import AdviceItem, AdviceOut
from app.backtests.design import ADVICE_ITERATIONS, ADVICE_WARMUP, Design, Period, make_design
from app.backtests.history import read_history
from app.backtests.request import BacktestIn
from app.base.database.connect import Database
from app.register.city import load_city
from app.register.settings import get_settings
from app.scenarios import read_scenario
from benchmarks import SHARED, TWIN
from benchmarks.installation import BRIM, DAY, environment_of, scratch_database, settle
from simulation.advice.effects import MEASURES
from simulation.advice.findings import Runs
from simulation.basis import Basis, FittedVolumes
from simulation.changes import Changes
from simulation.containers import BAG_MEAN_LITRES
from simulation.run import simulate
from simulation.setup import Setup

SCENARIOS = {
    "twin-five-days": (TWIN, ["shift.working_days=mon,tue,wed,thu,fri"]),
    "twin": (TWIN, []),
    "works": (SHARED / "data" / "works", []),
}
PIJP_ADVISED_ON = date(2021, 8, 30)
MOST_S, LEAST_HELD = 600, 0.8
COMPARED = ("distance_km", "work_hours", "stops", "overflows", "overflow_days")


def brim(database: Database, *arguments: object) -> str:
    command = [BRIM, *map(str, arguments)]
    return subprocess.run(command, env=environment_of(database), check=True, stdout=subprocess.PIPE, text=True).stdout


def fill_scenario(database: Database, folder: Path, settings: list[str], work: Path) -> None:
    brim(database, "import", "scenario", folder)
    brim(database, "settings", *settings)
    tool = [sys.executable, SHARED / "tools" / "make_history.py", folder, work, "--until", str(DAY)]
    subprocess.run(tool, check=True, stdout=subprocess.DEVNULL)
    for kind in ("deposits", "services"):
        brim(database, "import", kind, work / f"{kind}.csv")


def fill_pijp(database: Database, until: date, work: Path) -> None:
    """The depot, the shift and the two vehicles are assumed."""
    files = SHARED / "data" / "amsterdam"
    head, *clusters = (files / "afval_cluster.csv").read_bytes().splitlines()
    clusters = [row for row in clusters if b" Pijp;" in row]
    (work / "clusters.csv").write_bytes(b"\n".join([head, *clusters]))
    ids = {row.split(b";")[0].replace(b"|", b"_") + b"-Rest" for row in clusters}
    head, *weighings = gzip.decompress((files / "weighings-zuid-2021.csv.gz").read_bytes()).splitlines()
    weighings = [row for row in weighings if row.split(b",")[0] in ids and row.split(b",")[1].decode() < str(until)]
    (work / "services.csv").write_bytes(b"\n".join([head, *weighings]))
    (work / "vehicles.csv").write_text("id\n1\n2\n")
    shift = ("shift.end=15:00", "shift.working_days=mon,tue,wed,thu,fri,sat")
    brim(database, "settings", "depot.latitude=52.338", "depot.longitude=4.845", *shift)
    for kind, *more in (["vehicles"], ["clusters"], ["services", "--ignore-offsets"]):
        brim(database, "import", kind, work / f"{kind}.csv", *more)


@contextmanager
def installed(town: str) -> Iterator[Database]:
    with scratch_database(f"advice-{town}") as (database, is_new), tempfile.TemporaryDirectory() as work:
        if is_new:
            if town in SCENARIOS:
                fill_scenario(database, *SCENARIOS[town], Path(work))
            else:
                fill_pijp(database, PIJP_ADVISED_ON if town == "pijp" else date.max, Path(work))
            settle(database)
        yield database


def true_world(town: str, days: int) -> tuple[Basis, Design]:
    """The planner starts from the history that the advice had."""
    request = BacktestIn(days=days, warmup=ADVICE_WARMUP, iterations=ADVICE_ITERATIONS)
    with installed(town if town in SCENARIOS else "pijp-later") as database:
        with database.transaction() as db:
            city, settings = load_city(db), get_settings(db)
        request.mode, first_day = ("future", DAY) if town in SCENARIOS else ("replay", PIJP_ADVISED_ON)
        design = make_design(
            request, town, city, settings.planning, settings.costs, Period(first_day, ADVICE_WARMUP, days)
        )
        basis = read_history(database, design).inputs.basis(design)
    if town not in SCENARIOS:
        return basis, design
    scenario = read_scenario(SCENARIOS[town][0]).scenario
    order = [scenario.city.index[name] for name in basis.city.index]
    demand = replace(scenario.demand, deposits_per_day=scenario.demand.deposits_per_day[order])
    volumes = FittedVolumes(np.full(len(order), BAG_MEAN_LITRES), np.zeros(len(order)), 0)
    return replace(basis, deposits=Basis.of(replace(scenario, demand=demand)).deposits, volumes=volumes), design


def best_at_clusters(items: list[AdviceItem], count: int) -> list[AdviceItem]:
    """A cluster is changed once."""
    chosen, changed = [], set()
    for item in items:
        if (own := {item.cluster_id, item.from_cluster_id} - {None}) and not own & changed:
            chosen.append(item)
            changed |= own
    return chosen[:count]


def changes_of(items: list[AdviceItem]) -> Changes:
    def of(*kinds: str) -> list[AdviceItem]:
        return [item for item in items if item.kind in kinds]

    return Changes(
        containers={item.cluster_id: item.containers for item in of("container", "move")}
        | {item.from_cluster_id: -1 for item in of("move")},
        sensors=[item.cluster_id for item in of("sensor")],
        readers=[item.cluster_id for item in of("reader")],
        vehicle_like=next((item.vehicle_id for item in of("vehicle_more")), None),
        without_vehicle=next((item.vehicle_id for item in of("vehicle_fewer")), None),
        saturday=bool(of("saturday")),
        breaks_anywhere=bool(of("breaks")),
    )


def play(basis: Basis, changes: Changes, setup: Setup) -> tuple[dict, dict]:
    result = simulate(changes.applied_to(basis), setup)
    tables = (list(result.by_day().values()), result.by_cluster())
    return tuple({name: [row[name] for row in rows] for name in rows[0]} for rows in tables)


def compare(label: str, measure: str, items: list[AdviceItem], delivered: float, margin: float) -> bool:
    promised, low, high = (
        sum(getattr(getattr(item, measure), end) for item in items) for end in ("mean", "low", "high")
    )
    holds = abs(delivered - promised) <= math.hypot(margin, (high if delivered > promised else low) - promised)
    promise = f"{promised:+,.0f} ({low:+,.0f} to {high:+,.0f})"
    print(f"| {label} | {measure} | {promise} | {delivered:+,.0f} ± {margin:,.0f} | {'yes' if holds else 'NO'} |")
    return holds


def choose(items: list[AdviceItem], options: argparse.Namespace) -> dict[str, list[AdviceItem]]:
    groups = {"Top ten at clusters": best_at_clusters(items, 10)}
    if not options.clusters_only:
        groups |= {item.kind: [item] for item in items[:10] if item.cluster_id is None}
    for kind in options.also:
        own = best_at_clusters([item for item in items if item.kind == kind], 50)
        groups[f"Top {len(own)} of {kind}"] = own
    return groups


def take(trials: dict[str, Changes], basis: Basis, design: Design, options: argparse.Namespace) -> dict[str, Runs]:
    setups = [design.setup(0, seed) for seed in options.seeds]
    with ProcessPoolExecutor(options.cores) as pool:
        played = {label: [pool.submit(play, basis, own, setup) for setup in setups] for label, own in trials.items()}
        return {
            label: Runs(design.start, *zip(*(run.result() for run in own), strict=True))
            for label, own in played.items()
        }


def report(groups: dict[str, list[AdviceItem]], runs: dict[str, Runs]) -> list[bool]:
    print("| Taken | A year | Promised | Delivered | Holds |\n|---|---|---|---|---|")
    held = []
    for label, items in groups.items():
        effect = runs[label].against(runs["today"])
        for measure in COMPARED:
            mean, _, high = effect.weighed(np.eye(len(MEASURES))[MEASURES.index(measure)])
            held.append(compare(label, measure, items, mean, high - mean))
    return held


def check(town: str, options: argparse.Namespace) -> list[bool]:
    asked = ["--latest"] if options.latest else ["--seed", options.advice_seed, "--cores", options.cores]
    with installed(town) as database:
        began = time.monotonic()
        advice = AdviceOut.model_validate_json(brim(database, "advise", "--json", "--limit", 200, *asked))
        advice_s = time.monotonic() - began
    print(f"\n{town}: the advice took {advice_s:.0f} s on {options.cores} cores. Simulated; 95% intervals.")
    print("Another container:", *[item.cluster_id for item in advice.items if item.kind == "container"][:20])
    basis, design = true_world(town, options.days)
    played = {None, *basis.city.index}
    groups = choose([item for item in advice.items if {item.cluster_id, item.from_cluster_id} <= played], options)
    trials = {"today": Changes()} | {label: changes_of(items) for label, items in groups.items()}
    held = report(groups, take(trials, basis, design, options))
    if advice_s > MOST_S:
        sys.exit(f"the advice may take {MOST_S} s")
    return held


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--towns", nargs="+", choices=[*SCENARIOS, "pijp"], default=["twin-five-days"])
    parser.add_argument("--advice-seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202], help="Of the runs that take it.")
    parser.add_argument("--days", type=int, default=42)
    parser.add_argument("--clusters-only", action="store_true", help="Take no change to the fleet or the shift.")
    kinds = ["container", "move", "sensor", "reader"]
    parser.add_argument("--also", nargs="+", default=[], choices=kinds, help="Also take the top 50 of these kinds.")
    parser.add_argument("--cores", type=int, default=min(os.cpu_count(), 2))
    parser.add_argument("--latest", action="store_true", help="Check the advice that is kept from the last time.")
    options = parser.parse_args()
    held = [holds for town in options.towns for holds in check(town, options)]
    print(f"\n{sum(held)} of {len(held)} promises hold.")
    if np.mean(held) < LEAST_HELD:
        sys.exit(1)


if __name__ == "__main__":
    main()
