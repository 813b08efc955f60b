"""How well crews know their stops on the twin, with and without trading routes among like vehicles. Simulated."""

import argparse
from unittest.mock import patch

import numpy as np

from app.core.crews.params import PARAMS
from app.core.scenario import Scenario
from app.scenarios import read_scenario
from benchmarks import TWIN
from simulation.run import simulate
from simulation.setup import Setup


def measure(twin: Scenario, setup: Setup) -> str:
    days = []
    simulate(twin, setup, watch=lambda played: days.append(played.driven))
    made_on = {}
    last_crew = {}
    stops = []
    for day, routes in enumerate(days):
        for crew, cluster in ((route.vehicle_id, cluster) for route in routes for cluster in route.clusters):
            is_known = day - made_on.get((crew, cluster), -np.inf) <= PARAMS.lately_days
            if day >= setup.warmup:
                stops.append((is_known, last_crew.get(cluster) == crew))
            made_on[crew, cluster] = day
            last_crew[cluster] = crew
    known, same = np.mean(stops, axis=0)
    km = sum(route.distance_m for routes in days[setup.warmup :] for route in routes) / 1000
    return f"{known:.1%} | {same:.1%} | {km / setup.days:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    setup = Setup(days=28, warmup=PARAMS.lately_days, iterations=30, seed=parser.parse_args().seed)
    twin = read_scenario(TWIN).scenario
    print("| Routes | Stops that the crew made lately | Stops that it made last time | km a day |")
    with patch("app.core.planner.assign_crews", return_value={}):
        print(f"| As routed | {measure(twin, setup)} |")
    print(f"| Traded | {measure(twin, setup)} |")


if __name__ == "__main__":
    main()
