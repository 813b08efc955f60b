"""Solves one exported morning with a rival solver and prints its trips as JSON.

Usage: solve.py paper|ortools INSTANCE.npz SECONDS SEED

This runs in an environment of its own (requirements.txt), because the paper's PyVRP is older than Brim's.
Place 0 is the depot. Each row of ``segments`` is one vehicle between two breaks: its first and last second.
"""

import json
import sys
from typing import Any

import numpy as np

Trips = list[tuple[int, list[int]]]


def paper(case: Any, seconds: float, seed: int) -> Trips:
    """The published set-up: every cluster is an optional client, with PyVRP's default parameters."""
    import pyvrp
    from pyvrp.stop import MaxRuntime

    places = [
        pyvrp.Client(x, y, service_duration=service, tw_early=0, tw_late=latest, prize=prize, required=False)
        for (x, y), service, latest, prize in zip(
            *(case[name].tolist() for name in ("xy", "service_s", "latest_s", "prize_m")), strict=True
        )
    ]
    windows, first, count = np.unique(case["segments"], axis=0, return_index=True, return_counts=True)
    types = [pyvrp.VehicleType(n, tw_early=a, tw_late=b) for (a, b), n in zip(windows.tolist(), count, strict=True)]
    data = pyvrp.ProblemData(places[1:], places[:1], types, case["distance_m"], case["duration_s"])
    best = pyvrp.Model.from_data(data).solve(MaxRuntime(seconds), seed=seed).best
    return [(int(first[route.vehicle_type()]), route.visits()) for route in best.get_routes()]


def ortools(case: Any, seconds: float, seed: int) -> Trips:
    """OR-Tools' routing library with guided local search, which has no seed. Zero prizes are left out to help it."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    keep = np.r_[0, np.flatnonzero(case["prize_m"])]
    segments = case["segments"].tolist()
    manager = pywrapcp.RoutingIndexManager(len(keep), len(segments), 0)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(case["distance_m"][np.ix_(keep, keep)].tolist()))
    busy = case["duration_s"][np.ix_(keep, keep)] + case["service_s"][keep, None]
    model.AddDimension(model.RegisterTransitMatrix(busy.tolist()), 0, int(case["latest_s"][0]), False, "clock")
    clock = model.GetDimensionOrDie("clock")
    for node, place in enumerate(keep[1:], 1):
        clock.CumulVar(manager.NodeToIndex(node)).SetMax(int(case["latest_s"][place]))
        model.AddDisjunction([manager.NodeToIndex(node)], int(case["prize_m"][place]))
    for vehicle, window in enumerate(segments):
        clock.CumulVar(model.Start(vehicle)).SetRange(*window)
        clock.CumulVar(model.End(vehicle)).SetRange(*window)

    options = pywrapcp.DefaultRoutingSearchParameters()
    options.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    options.time_limit.FromMilliseconds(int(1000 * seconds))
    solution = model.SolveWithParameters(options)

    trips: Trips = []
    for vehicle in range(len(segments)):
        index, visits = solution.Value(model.NextVar(model.Start(vehicle))), []
        while not model.IsEnd(index):
            visits.append(int(keep[manager.IndexToNode(index)]))
            index = solution.Value(model.NextVar(index))
        if visits:
            trips.append((vehicle, visits))
    return trips


if __name__ == "__main__":
    name, path, seconds, seed = sys.argv[1:]
    print(json.dumps({"paper": paper, "ortools": ortools}[name](dict(np.load(path)), float(seconds), int(seed))))
