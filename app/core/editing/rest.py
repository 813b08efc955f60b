"""A fresh plan during the shift: everything that is still open is routed anew, from where the vehicles are."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from app.core.editing.room import make_room
from app.core.editing.state import Situation, VehicleDay
from app.core.morning import Selection
from app.core.notices import Notice
from app.core.planner import route
from app.core.routing.check import check_routes
from app.core.routing.insertion import insert
from app.core.routing.layout import make_fit
from app.core.routing.problem import Problem, build_problem
from app.core.routing.routes import Route, to_routes
from app.core.routing.search import Budget, Solver


def route_the_rest(
    situation: Situation, selection: Selection, kept: Collection[int], budget: Budget, solver: Solver
) -> tuple[Problem, list[Route], Notice | None]:
    """The problem that was solved, the whole day's routes, and a notice if the solver failed.

    The search starts from the routes as they are, so that a short one does no worse than leaving them alone. The
    ``kept`` clusters are a planner's: they get room also where the search found none.
    """
    days = situation.as_reported()
    available = [day for day in days if day.is_available]
    starts = [day.start for day in available]
    is_open = np.ones(situation.city.num_clusters, dtype=bool)
    is_open[list(situation.finished)] = False
    selection = replace(selection, prize_m=selection.prize_m * is_open, is_required=selection.is_required & is_open)

    def build(chosen: Selection) -> Problem:
        problem = build_problem(situation.city, situation.travel, situation.day, chosen, situation.loads, starts)
        return replace(problem, first_tours=_as_they_are(problem, available))

    problem, tours, fallback = route(build, selection, budget, solver)
    nodes = [node for cluster, node in problem.node_of.items() if cluster in kept]
    if wanted := dict.fromkeys(sorted(set(problem.left_out(tours)).intersection(nodes)), range(len(tours))):
        room = make_room(problem, tours, (), wanted, nodes)
        tours = insert(problem, room.tours, room.dropped)
    rests = [rest for rest in to_routes(problem, tours) if rest.clusters]
    if faults := check_routes(situation.city, situation.travel, situation.day, rests, situation.loads, starts):
        raise RuntimeError(f"the rest of the day fails its own check: {faults[0].message}")
    return problem, situation.whole_routes(days, {rest.vehicle_id: rest for rest in rests}), fallback


def _as_they_are(problem: Problem, available: Sequence[VehicleDay]) -> list[list[int]]:
    node_of = problem.node_of
    return [
        make_fit(problem, crew, [node_of[stop.cluster] for stop in day.visits if stop.cluster in node_of])
        for crew, day in zip(problem.crews, available, strict=True)
    ]
