"""Today's sketched trips as tours that keep the real rules, for the search to start from."""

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
            here, clock = node, max(arrives, problem.earliest.item(node)) + problem.service_s.item(node)
    tip = min(crew.tips, key=lambda tip: problem.distance_m.item(here, tip))
    return kept, tip, clock + problem.duration_s.item(here, tip) + problem.service_s.item(tip)


def _order(problem: Problem, crew: Crew, start: int, trips: list[list[int]]) -> list[int]:
    """Of one segment. A sketch knows no clock, so each trip goes the way that keeps most visits in time."""
    order, here, clock = [], crew.home, start
    for nodes in trips:
        ways = (_in_time(problem, crew, here, clock, way) for way in (nodes, nodes[::-1]))
        kept, here, clock = max(ways, key=lambda way: len(way[0]))
        order += kept
    return order


def first_tours(city: City, problem: Problem, trips: list[Trip]) -> Tours:
    """Visits that would be out of their hours are inserted elsewhere."""
    node_of = {city.place_ids[problem.places[node]]: node for node in problem.visits}
    tours = []
    for crew in problem.crews:
        cuts = [rest for rest in crew.shift.breaks if rest.is_at_depot]
        starts = [crew.shift.start, *(rest.latest + rest.duration_s for rest in cuts)]
        segments: list[list[list[int]]] = [[] for _ in starts]
        own = [trip for trip in trips if trip.vehicle_id == crew.vehicle_id]
        for trip in own:  # The crew begins with the segment of the first.
            if nodes := [node_of[name] for name in trip.cluster_ids if name in node_of]:
                segments[min(trip.rank - own[0].rank, len(cuts))].append(nodes)
        order = [node for segment in zip(starts, segments, strict=True) for node in _order(problem, crew, *segment)]
        tours.append(make_fit(problem, crew, order))
    return fill_up(problem, tours)
