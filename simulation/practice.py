"""The town's own emptyings, routed as ``lookahead`` routes its own: at the least cost in the town's money."""

from collections.abc import Callable
from dataclasses import replace

from app.core.morning import Morning
from app.core.planner import Overrides, Plan
from app.core.units import Ints

_MOST_FLEETS = 4
"""A town that did more than this many times what its registered fleet can do has not registered its fleet."""


def route_practice(morning: Morning, served: Ints, plan: Callable[[Morning, Overrides], Plan]) -> tuple[Morning, Plan]:
    """Visits these clusters and no other.

    The town did get to them all, whatever today's calendar and fleet say. So no vehicle has the day off, and what does
    not fit gets more vehicles.
    """
    on_duty = (replace(vehicle, working_days=(), days_out_of_service=()) for vehicle in morning.city.vehicles)
    city = replace(morning.city, vehicles=tuple(on_duty))
    own = frozenset(served.tolist())
    wishes = Overrides(require=own, exclude=frozenset(range(city.num_clusters)) - own, is_whole_day=True)
    morning = replace(morning, city=city, settings=morning.settings.model_copy(update={"policy": "lookahead"}))
    best = morning, plan(morning, wishes)
    for copy in range(2, _MOST_FLEETS + 1):
        if not any(item.is_required and item.cause == "no_room" for item in best[1].unserved):
            break
        spare = (replace(vehicle, id=f"{vehicle.id} ({copy})") for vehicle in city.vehicles)
        morning = replace(morning, city=replace(city, vehicles=(*morning.city.vehicles, *spare)))
        best = morning, plan(morning, wishes)
    return best
