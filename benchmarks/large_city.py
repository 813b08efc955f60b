"""Two large cities with tips and 10-tonne trucks, planned by the real command from a stored matrix.

One is ten times Groningen, with 8,500 clusters. The other has all of Amsterdam's residual clusters, with generated
deposits. It fails if a plan takes over its limit or 4 GB, or goes without the multi-day search.
"""

import argparse
import json
import sys
import time
from contextlib import suppress
from dataclasses import asdict, replace

import numpy as np
import psutil

from app.core.calendar import Shift
from app.core.scenario import Scenario
from app.core.travel import Matrix, estimate
from app.core.units import DAY_S
from app.demo.city import generate_city, position
from app.demo.history import write_history
from app.register.city import make_city
from app.register.schemas import ClusterIn, Depot, SiteIn, VehicleIn
from app.scenarios.reader import ScenarioFolder
from app.scenarios.store import import_scenario
from benchmarks.amsterdam import DEPOT, residual_clusters
from benchmarks.installation import BRIM, DAY, environment_of, scratch_database, settle
from benchmarks.landscapes import LITRES_PER_DEPOSIT


def plan(database, seconds: float) -> dict:
    """Memory is that of the command and its solver processes together."""
    began, peak = time.monotonic(), 0
    command = [BRIM, "plan", "--date", str(DAY), "--time-limit", str(seconds), "--seed", "1", "--json"]
    output = database.config.data_dir / "plan.json"
    with output.open("w") as file, psutil.Popen(command, env=environment_of(database), stdout=file) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(each.memory_info().rss for each in [process, *process.children(recursive=True)]))
            time.sleep(0.2)
    elapsed, made = time.monotonic() - began, json.loads(output.read_text())
    notices = [notice["kind"] for notice in made["notices"]]
    facts = {name: made[name] for name in ("distance_m", "num_stops", "route_hours", "expected_overflows")}
    return {"seconds": round(elapsed, 1), "peak_gb": round(peak / 1e9, 2), "notices": notices, **facts}


def with_tips(folder: ScenarioFolder, clusters: list[ClusterIn], tips: list[dict], num_vehicles: int) -> ScenarioFolder:
    """Each cluster fills in about a week, and the crews take no breaks."""
    sites = [SiteIn(id=f"tip {k + 1}", kind="tip", **point) for k, point in enumerate(tips)]
    vehicles = [VehicleIn(id=str(k + 1), payload_kg=10_000) for k in range(num_vehicles)]
    settings = folder.settings.model_copy(update={"shift": Shift(end="15:00", breaks=())})
    city = make_city(settings, clusters, vehicles, sites)
    days = np.random.default_rng(0).lognormal(np.log(7), 0.4, len(clusters))
    demand = replace(folder.scenario.demand, deposits_per_day=city.capacity_litres / LITRES_PER_DEPOSIT / days)
    matrix = Matrix(city.place_ids, city.points, *(table.astype(np.int32) for table in estimate(city.points)))
    return ScenarioFolder(settings, clusters, vehicles, Scenario(settings.name, city, matrix, demand), sites)


def generated() -> ScenarioFolder:
    folder = generate_city(8500, spread=2)
    return with_tips(folder, folder.clusters, [position(3, -3, 2), position(-3, 3, 2)], 45)


def amsterdam() -> ScenarioFolder:
    folder = generate_city(1)
    depot = Depot(latitude=DEPOT[0], longitude=DEPOT[1])
    folder = replace(folder, settings=folder.settings.model_copy(update={"depot": depot}))
    plausible = (cluster for cluster in residual_clusters() if cluster.containers <= 20)
    clusters = [ClusterIn(**asdict(cluster)) for cluster in plausible]
    return with_tips(folder, clusters, [{"latitude": 52.4, "longitude": 4.793}], 30)


TOWNS = {"generated": generated, "amsterdam": amsterdam}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--limits", type=float, nargs="+", default=[60])
    parser.add_argument("--towns", nargs="+", choices=TOWNS, default=list(TOWNS))
    options = parser.parse_args()
    missed = []
    for name in options.towns:
        with scratch_database(f"large_{name}") as (database, is_new):
            if is_new:
                folder = TOWNS[name]()
                end = folder.scenario.city.calendar.planning_time(DAY)
                with database.transaction() as db:
                    import_scenario(db, folder, "benchmark")
                    write_history(db, folder.scenario, end - 28 * DAY_S, end)
                settle(database)
                print(f"{name}: {len(folder.clusters):,} clusters")
                del folder
            for seconds in options.limits:
                result = plan(database, seconds)
                print(f"{name}, limit {seconds:g} s: {result}", flush=True)
                is_lesser = {"fallback", "one_day_only"} & set(result["notices"])
                if is_lesser or result["seconds"] > seconds or result["peak_gb"] > 4:
                    missed.append(name)
    sys.exit(f"missed: {', '.join(missed)}" if missed else 0)


if __name__ == "__main__":
    main()
