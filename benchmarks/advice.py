"""Takes the advice: each offer is made in paired runs on other seeds, and promised is set beside delivered.

The advice comes from brim advise, and is taken in a world that it never saw:
- a scenario has four weeks of history by the independent make_history.py, and goes on by its own rates and volumes;
- De Pijp, in Amsterdam, has its real weighings up to 30 August 2021, and goes on by a replay of those that followed.

A promise holds if it is no further from what was delivered than both intervals together allow. The benchmark fails if
under four in five hold, if an offer that was said to pay clearly did not, or if the advice takes over ten minutes.
"""

import argparse
import csv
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

from app.backtests.advice.offers import effects_of
from app.backtests.advice.schemas import AdviceOffer, AdviceOut, Effects, Estimate
from app.backtests.design import ADVICE_ITERATIONS, ADVICE_WARMUP, Design, Period, make_design
from app.backtests.history import read_history
from app.backtests.request import BacktestIn
from app.base.database.connect import Database
from app.demo.city import generate_city
from app.register.city import load_city
from app.register.settings import get_settings
from app.scenarios import read_scenario
from benchmarks import OUT, SHARED, TWIN
from benchmarks.amsterdam import HOURLY_WEIGHTS
from benchmarks.installation import BRIM, DAY, environment_of, scratch_database, settle
from simulation.advice.findings import Runs, findings_of
from simulation.advice.ranking import Scales
from simulation.basis import Basis, FittedVolumes
from simulation.changes import Changes
from simulation.containers import BAG_MEAN_LITRES
from simulation.run import simulate
from simulation.setup import Setup

FIVE_DAYS = "shift.working_days=mon,tue,wed,thu,fri"
GENERATED = {"roomy": (100, 2), "tight": (220, 1)}
"""Their clusters and trucks."""
SCENARIOS = {
    **{name: (OUT / f"scenario-{name}", [FIVE_DAYS, "planning.target_service_level=0.98"]) for name in GENERATED},
    "twin-five-days": (TWIN, [FIVE_DAYS]),
    "twin": (TWIN, []),
    "works": (SHARED / "data" / "works", []),
}
PIJP_ADVISED_ON = date(2021, 8, 30)
MOST_S, LEAST_HELD = 600, 0.8
COMPARED = ("benefit_euros", "overflows", "distance_km", "paid_hours")


def brim(database: Database, *arguments: object) -> str:
    command = [BRIM, *map(str, arguments)]
    return subprocess.run(command, env=environment_of(database), check=True, stdout=subprocess.PIPE, text=True).stdout


def write_generated(folder: Path, num_clusters: int, num_vehicles: int) -> None:
    town = generate_city(num_clusters, num_vehicles, seed=num_clusters)
    fleet = ", ".join(f'{{ id = "{vehicle.id}", payload_kg = 9000 }}' for vehicle in town.vehicles)
    depot = town.settings.depot
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "scenario.toml").write_text(
        f'name = "Generated"\ntimezone = "{town.settings.timezone}"\n'
        f"[depot]\nlatitude = {depot.latitude}\nlongitude = {depot.longitude}\n"
        f"[fleet]\nvehicles = [{fleet}]\n[demand]\nhourly_weights = {list(HOURLY_WEIGHTS)}\n"
    )
    fields = ("id", "name", "latitude", "longitude", "containers", "capacity_litres")
    with (folder / "clusters.csv").open("w", newline="") as file:
        table = csv.writer(file)
        table.writerow([*fields, "deposits_per_day"])
        for cluster, rate in zip(town.clusters, town.scenario.demand.deposits_per_day, strict=True):
            table.writerow([*(getattr(cluster, name) for name in fields), round(rate, 2)])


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
            if town in GENERATED:
                write_generated(SCENARIOS[town][0], *GENERATED[town])
            if town in SCENARIOS:
                fill_scenario(database, *SCENARIOS[town], Path(work))
            else:
                fill_pijp(database, PIJP_ADVISED_ON if town == "pijp" else date.max, Path(work))
            settle(database)
        yield database


def true_world(town: str, days: int, iterations: int) -> tuple[Basis, Design]:
    """The planner starts from the history that the advice had."""
    request = BacktestIn(days=days, warmup=ADVICE_WARMUP, iterations=iterations)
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


def changes_of(offer: AdviceOffer, basis: Basis) -> Changes:
    """From what the advice says, as a town would take it. A cluster that cannot be replayed is passed over."""
    kind = offer.kind
    changes = [own for own in offer.changes if {own.cluster_id, own.from_cluster_id} <= {None, *basis.city.index}]
    ids = [own.cluster_id for own in changes]
    return Changes(
        containers={own.cluster_id: own.containers for own in changes if own.containers}
        | {own.from_cluster_id: -1 for own in changes if own.from_cluster_id},
        sensors=ids if kind == "sensor" else (),
        readers=ids if kind == "reader" else (),
        vehicle_like=changes[0].vehicle_id if kind == "vehicle_more" else None,
        without_vehicle=changes[0].vehicle_id if kind == "vehicle_fewer" else None,
        saturday=kind == "saturday",
        breaks_anywhere=kind == "breaks",
    )


def play(basis: Basis, changes: Changes, setup: Setup) -> dict[str, list[float]]:
    days = list(simulate(changes.applied_to(basis), setup).by_day().values())
    return {name: [day[name] for day in days] for name in days[0]}


def take(advice: AdviceOut, basis: Basis, design: Design, options: argparse.Namespace) -> list[Effects]:
    """What each offer delivers."""
    trials = [changes_of(offer, basis) for offer in advice.offers]
    setups = [design.setup(0, seed) for seed in options.seeds]
    with ProcessPoolExecutor(options.cores) as pool:
        played = [[pool.submit(play, basis, own, setup) for setup in setups] for own in (Changes(), *trials)]
        today, *changed = (Runs(design.start, [run.result() for run in own]) for own in played)
    scales = Scales(advice.costs, advice.prices)
    found = [findings_of(basis.city, trial, runs.against(today)) for trial, runs in zip(trials, changed, strict=True)]
    return [effects_of(scales.weigh(*findings), scales, advice.costs) for findings in found]


def holds(promised: Estimate, delivered: Estimate) -> bool:
    return abs(delivered.mean - promised.mean) <= math.hypot(*(own.high - own.mean for own in (promised, delivered)))


def cell(promised: Estimate, delivered: Estimate) -> str:
    text = "; ".join(f"{own.mean:+,.0f} ± {own.high - own.mean:,.0f}" for own in (promised, delivered))
    return text if holds(promised, delivered) else f"**{text}**"


def check(town: str, options: argparse.Namespace) -> list[tuple[AdviceOffer, Effects]]:
    asked = ["--seed", options.advice_seed, "--cores", options.cores, "--iterations", options.iterations]
    with installed(town) as database:
        began = time.monotonic()
        advice = AdviceOut.model_validate_json(
            brim(database, "advise", "--json", *(["--latest"] if options.latest else asked))
        )
        advice_s = time.monotonic() - began
    print(f"\n{town}: {advice.verdict} That took {advice_s:.0f} s on {options.cores} cores.\n")
    if advice_s > MOST_S:
        sys.exit(f"the advice may take {MOST_S} s")
    basis, design = true_world(town, options.days, options.iterations)
    pairs = list(zip(advice.offers, take(advice, basis, design, options), strict=True))
    print(f"| Offer | Verdict | {' | '.join(COMPARED)} |\n|---|---|{'---|' * len(COMPARED)}")
    for offer, delivered in pairs:
        cells = (cell(getattr(offer, name), getattr(delivered, name)) for name in COMPARED)
        print(f"| {offer.title} | {offer.verdict} | {' | '.join(cells)} |", flush=True)
    return pairs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--towns", nargs="+", choices=[*SCENARIOS, "pijp"], default=list(GENERATED))
    parser.add_argument("--advice-seed", type=int, default=1)
    parser.add_argument("--seeds", type=int, nargs="+", default=[201, 202], help="Of the runs that take it.")
    parser.add_argument("--days", type=int, default=42)
    parser.add_argument("--iterations", type=int, default=ADVICE_ITERATIONS, help="Of routing, each day.")
    parser.add_argument("--cores", type=int, default=min(os.cpu_count(), 2))
    parser.add_argument("--latest", action="store_true", help="Check the advice that is kept from the last time.")
    options = parser.parse_args()
    print("Simulated, a year. Each cell: promised; delivered, with 95% intervals. Bold where the promise did not hold.")
    pairs = [pair for town in options.towns for pair in check(town, options)]
    held = [holds(getattr(offer, name), getattr(delivered, name)) for offer, delivered in pairs for name in COMPARED]
    benefits = [delivered.benefit_euros for offer, delivered in pairs if offer.verdict == "pays"]
    num_paid = sum(own.mean > 0 for own in benefits)
    print(
        f"\n{sum(held)} of {len(held)} promises hold. Of {len(benefits)} offers that were said to pay, {num_paid} did."
    )
    if np.mean(held) < LEAST_HELD or any(own.high < 0 for own in benefits):
        sys.exit(1)


if __name__ == "__main__":
    main()
