"""An urgent stop on a full shift: how soon the answer comes, on the twin and at 8,500 clusters, and what it costs.

The history is generated. Half the fleet is out, so that the shift is full. Crews report on time until five past nine;
then each of some clusters that are not on a route is required in turn. The time is from the request to its commit.
"""

import argparse
import statistics
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from datetime import time as clock_time
from random import Random
from unittest.mock import patch

import numpy as np

from app.base import clock
from app.base.database.connect import Database
from app.core.travel import Matrix, estimate
from app.core.units import DAY_S
from app.demo.city import generate_city
from app.demo.history import write_history
from app.dispatch.edits import edit_plan
from app.dispatch.overview import follow_plan
from app.dispatch.schemas import Require
from app.ingestion.batches import ingest
from app.ingestion.kinds import KINDS
from app.plans.requests import plan_now
from app.plans.schemas import PlanOut, PlanRequest
from app.plans.store import plan_in_force
from app.register.city import load_city
from app.scenarios.reader import ScenarioFolder, read_scenario
from app.scenarios.store import import_scenario
from benchmarks import TWIN
from benchmarks.installation import DAY, scratch_database, settle

TARGET_S = 3
NOW = clock_time(9, 5)


def large_city() -> ScenarioFolder:
    folder = generate_city(8500, 40, spread=2)
    city = folder.scenario.city
    matrix = Matrix(city.place_ids, city.points, *(table.astype(np.int32) for table in estimate(city.points)))
    return replace(folder, scenario=replace(folder.scenario, matrix=matrix))


def prepare(database: Database, folder: ScenarioFolder, seconds: float) -> None:
    city = folder.scenario.city
    morning, now = city.calendar.planning_time(DAY), clock.from_moment(city.calendar.moment(DAY, NOW))
    with database.transaction() as db:
        import_scenario(db, folder, "benchmark")
        write_history(db, folder.scenario, morning - 14 * DAY_S, morning)
    out = [vehicle.id for vehicle in city.vehicles[::2]]
    request = PlanRequest(date=DAY, time_limit=seconds, seed=1, without_vehicles=out)
    plan = plan_now(database, request, "benchmark", time.monotonic())
    stops = [stop for route in plan.routes for stop in route.stops if stop.cluster_id and stop.end <= now]
    with database.transaction() as db:
        events = [{"id": f"tap-{s.cluster_id}", "cluster_id": s.cluster_id, "at": s.end.isoformat()} for s in stops]
        assert ingest(db, KINDS["services"], events).accepted == len(stops)
    settle(database)


def require(database: Database, plan: PlanOut, cluster: str) -> tuple[PlanOut, float, float]:
    """The draft, its seconds, and the seconds of this process's CPU among those."""
    began, cpu = time.monotonic(), time.process_time()
    with database.transaction() as db:
        draft = edit_plan(database, db, plan.id, [Require(action="require", cluster_id=cluster)], "benchmark")
    return draft, time.monotonic() - began, time.process_time() - cpu


def measure(database: Database, count: int) -> None:
    with database.transaction() as db:
        plan, city = plan_in_force(db, DAY), load_city(db)
    risks = {stop.cluster_id: stop.overflow_probability for route in plan.routes for stop in route.stops}
    urgent = Random(1).sample([name for name in city.index if name not in risks], count)
    now: datetime = clock.from_moment(city.calendar.moment(DAY, NOW))
    with patch.object(clock, "now", lambda: now):
        drafts, seconds, cpu = zip(*(require(database, plan, name) for name in urgent), strict=True)
        tracemalloc.start()
        require(database, plan, urgent[0])
        peak_mb = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
        began = time.monotonic()
        with database.transaction() as db:
            follow_plan(db, plan)
        following_s = time.monotonic() - began

    dropped = [risks[name] for draft in drafts for name in draft.change.removed]
    overtime = [sum(draft.other_way.overtime.values()) for draft in drafts if draft.other_way]
    print(f"  {plan.num_stops} stops on {len(plan.routes)} routes; {count} urgent stops, one at a time")
    print(
        f"  answer: median {statistics.median(seconds):.2f} s, slowest {max(seconds):.2f} s ({max(cpu):.2f} s of CPU)"
    )
    changed = [sum(own.is_changed for own in draft.change.vehicles) for draft in drafts]
    print(f"  routes changed: {statistics.mean(changed):.2f} on average, at most {max(changed)}")
    print(f"  drafts that break a rule: {sum(bool(draft.faults) for draft in drafts)}")
    print(f"  stops dropped: {len(dropped)}, with an overflow probability of at most {max(dropped, default=0):.1%}")
    print(f"  overtime offered instead: {len(overtime)} times, at most {max(overtime, default=0)} minutes")
    print(f"  memory of one edit: {peak_mb:.0f} MB; the whole matrix has {8 * len(city.points) ** 2 / 1e6:.0f} MB")
    print(f"  progress with what is outdated: {following_s:.2f} s", flush=True)


def main() -> None:
    cities: dict[str, tuple[Callable[[], ScenarioFolder], float]] = {
        "twin": (lambda: read_scenario(TWIN), 15),
        "large": (large_city, 60),
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cities", nargs="+", choices=cities, default=list(cities))
    parser.add_argument("--count", type=int, default=20)
    options = parser.parse_args()
    for name in options.cities:
        load, seconds = cities[name]
        with scratch_database(f"urgent_stop_{name}") as (database, is_new):
            if is_new:
                prepare(database, load(), seconds)
            print(f"{name} (target on the twin: {TARGET_S} s)")
            measure(database, options.count)


if __name__ == "__main__":
    main()
