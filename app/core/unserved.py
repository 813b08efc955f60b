"""The clusters at risk that a plan leaves out, and why."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from app.core.morning import Selection
from app.core.obstacles import Obstacle
from app.core.routing.layout import lay_out
from app.core.routing.problem import Problem, candidates
from app.core.routing.routes import Route
from app.core.travel import UNREACHABLE
from app.core.units import Floats

AT_RISK = 0.01
"""From this overflow probability, a cluster that is left out is listed."""

Cause = Literal[
    "excluded",
    "not_selected",
    "no_vehicle",
    "no_road",
    "too_large",
    "no_time",
    "no_room",
    "not_worth_it",
    "can_wait",
    "no_vehicle_for_fraction",
    "no_vehicle_for_lift",
    "no_tip",
    "tip_closed",
]


@dataclass(frozen=True)
class Unserved:
    cluster: int
    cause: Cause
    is_required: bool


def _cause(problem: Problem, node: int) -> Cause:
    able = [crew for crew in problem.crews if problem.can_empty[crew.kit, node]]
    if not able:
        return "no_vehicle"
    distance = problem.distance_m
    if all(distance[crew.home, node] + distance[node, crew.home] >= UNREACHABLE for crew in able):
        return "no_road"
    able = [crew for crew in able if (problem.load[node] <= crew.capacity).all()]
    if not able:
        return "too_large"
    is_possible = False
    for crew in {replace(crew, vehicle_id="") for crew in able}:
        if problem.fits(crew, tour := lay_out(problem, crew, [node])):
            extra = problem.tour_cost(crew, tour) - problem.tour_cost(crew, lay_out(problem, crew, []))
            if problem.prize_m[node] > extra:
                return "no_room"
            is_possible = True
    return "not_worth_it" if is_possible else "no_time"


def find_unserved(
    problem: Problem,
    routes: Sequence[Route],
    risk: Floats,
    selection: Selection,
    excluded: Collection[int] = (),
    obstacles: Sequence[Obstacle] = (),
) -> tuple[Unserved, ...]:
    """Those that are required or at risk, the highest risk first."""
    is_required = selection.is_required
    is_missed = is_required | (risk >= AT_RISK)
    is_missed[[cluster for route in routes for cluster in route.clusters]] = False
    is_candidate = candidates(selection)
    barred: dict[int, Cause] = {
        cluster: "no_time" if obstacle.kind == "outside_hours" else obstacle.kind
        for obstacle in obstacles
        for cluster in obstacle.clusters
    }

    def cause(cluster: int) -> Cause:
        if cluster in excluded:
            return "excluded"
        if cluster in barred:
            return barred[cluster]
        if cluster in problem.node_of:
            return _cause(problem, problem.node_of[cluster])
        return "no_room" if is_candidate[cluster] else "not_selected"

    missed = sorted(np.flatnonzero(is_missed).tolist(), key=lambda cluster: -risk[cluster])
    return tuple(Unserved(cluster, cause(cluster), bool(is_required[cluster])) for cluster in missed)
