"""Today's trips from the multi-day search as tours that keep the real rules, for the router to start from."""

from app.core.city import City
from app.core.morning import Trip
from app.core.routing.insertion import fill_up
from app.core.routing.layout import make_fit
from app.core.routing.rules import Crew, Problem, Tours


def _in_time(problem: Problem, crew: Crew, here: int, clock: int, nodes: list[int]) -> tuple[list[int], int, int]:
    """A trip without the visits that it would reach after their hours or long before; and where and when it ends."""
    kept = []
    for node in nodes:
        arrives = clock + problem.duration_s.item(here, node)
        if problem.earliest[node] - problem.service_s[node] <= arrives <= problem.latest[node]:
            kept.append(node)
            here = node
            clock = max(arrives, problem.earliest.item(node)) + problem.service_s.item(node)
    tip = min(crew.tips, key=lambda tip: problem.distance_m.item(here, tip))
    return kept, tip, clock + problem.duration_s.item(here, tip) + problem.service_s.item(tip)


def first_tours(city: City, problem: Problem, trips: list[Trip]) -> Tours:
    """The search knows no clock, so each trip goes the way that keeps most visits in time. The rest are inserted."""
    node_of = {city.place_ids[problem.places[node]]: node for node in problem.visits}
    tours = []
    for crew in problem.crews:
        own = [trip for trip in trips if trip.vehicle_id == crew.vehicle_id]
        order = []
        for rank, segment in enumerate(crew.shift.segments, own[0].rank if own else 0):
            here = crew.home
            clock = segment.start
            for trip in (trip for trip in own if trip.rank == rank):
                nodes = [node_of[name] for name in trip.cluster_ids if name in node_of]
                ways = (_in_time(problem, crew, here, clock, way) for way in (nodes, nodes[::-1]))
                kept, here, clock = max(ways, key=lambda way: len(way[0]))
                order += kept
        tours.append(make_fit(problem, crew, order))
    return fill_up(problem, tours)
