"""Breaks for routes that were planned without them, as the published baseline's are."""

from dataclasses import replace
from datetime import date

from app.core.city import City
from app.core.routing.problem import DEPOT
from app.core.routing.routes import Route, Stop
from app.core.travel import Travel


def has_published_breaks(city: City) -> bool:
    """Whether every break is at a fixed time at the city's only site. Elsewhere the baseline is routed around them."""
    is_fixed = all(
        rest.place == "depot" and rest.latest_start in (None, rest.start) for rest in city.calendar.shift.breaks
    )
    return is_fixed and not city.sites


def insert_breaks(city: City, travel: Travel, day: date, route: Route) -> Route:
    """Each break comes after the last stop from which the depot is reached in time. The order of stops stays.

    The route may then end after the shift, and reach a cluster after its hours.
    """
    distance, duration = travel.among([stop.place for stop in route.stops])
    stops = [route.stops[0]]
    here = DEPOT
    metres = 0
    breaks = [rest for rest in city.calendar.breaks(day) if rest[1] > stops[0].end]
    for there, stop in enumerate(route.stops[1:-1], start=1):
        opens = 0 if stop.cluster is None else city.window(stop.cluster, day)[0]
        while True:
            start = max(stops[-1].end + int(duration[here, there]), opens)
            end = start + stop.end - stop.start
            if not breaks or end + duration[there, DEPOT] <= breaks[0][0]:
                break
            stops.append(Stop("break", *breaks.pop(0)))
            metres += int(distance[here, DEPOT])
            here = DEPOT
        stops.append(replace(stop, start=start, end=end))
        metres += int(distance[here, there])
        here = there
    back = stops[-1].end + int(duration[here, DEPOT])
    return Route(route.vehicle_id, (*stops, Stop("depot", back, back)), metres + int(distance[here, DEPOT]))
