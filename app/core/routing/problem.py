"""From a city, its prizes and its vehicles' whereabouts to the routing problem of the day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from app.core.city import City, Vehicle
from app.core.morning import Selection
from app.core.routing.loads import Loads, limits
from app.core.routing.params import PARAMS
from app.core.routing.rules import DEPOT, EMPTY, NO_LIMIT, Crew, Problem, Tours
from app.core.shift import Shift
from app.core.travel import Travel
from app.core.units import UNREACHABLE, Bools, Floats, Ints

__all__ = ["DEPOT", "Problem", "Start", "Tours", "build_problem", "candidates"]

_LONGER_THAN_A_TOUR_M = 1_000_000


@dataclass(frozen=True)
class Start:
    """Where and when a vehicle is free: at its depot, unless ``cluster`` or ``site`` says otherwise."""

    vehicle: Vehicle
    at: int
    cluster: int | None = None
    load_litres: float = 0
    load_kg: float = 0
    """A load at or over a limit, infinity included, means that the vehicle must unload first."""
    fraction: str | None = None
    """Of the load. Left out, it is that of ``cluster``."""
    site: str | None = None
    breaks_taken: int | None = None
    """How many of the day's breaks are behind the crew. Left out, those that it could have finished by now."""

    @property
    def is_loaded(self) -> bool:
        return self.load_litres > 0 or self.load_kg > 0

    @property
    def is_out(self) -> bool:
        """Whether its day has begun, so that its route is the rest of that day and has no first depot stop."""
        is_away = self.cluster is not None or self.site not in (None, self.vehicle.depot)
        return is_away or self.is_loaded or self.breaks_taken is not None

    def place_in(self, city: City) -> int:
        return city.site_place[self.site or self.vehicle.depot] if self.cluster is None else self.cluster + 1

    def fraction_in(self, city: City) -> str | None:
        return self.fraction or (None if self.cluster is None else city.clusters[self.cluster].fraction)

    def remaining_shift(self, city: City, travel: Travel, day: date) -> Shift:
        shift = city.shift(self.vehicle, day)
        if not self.is_out:
            return shift.remaining(self.at)
        windows = city.calendar.break_windows(day)
        over = [rest for rest in windows if rest.earliest_end <= self.at]
        taken = over if self.breaks_taken is None else windows[: self.breaks_taken]
        return shift.remaining_under_way(self.at, travel.drive_s(self.place_in(city), city.home(self.vehicle)), taken)


def candidates(selection: Selection) -> Bools:
    return selection.is_required | (selection.prize_m >= PARAMS.min_prize_m)


def build_problem(
    city: City,
    travel: Travel,
    day: date,
    selection: Selection,
    load_litres: Loads | Floats,
    starts: Sequence[Start] | None = None,
) -> Problem:
    """The problem over the clusters that are required or have a prize, with one crew for each start.

    By default, every vehicle that works that day leaves its depot when its hours begin.
    """
    begin, end = city.working_hours(day)
    if starts is None:
        starts = [Start(vehicle, begin) for vehicle in city.vehicles_on(day)]
    clusters = np.flatnonzero(candidates(selection))
    loads = Loads.of(load_litres)
    visits = slice(1, len(clusters) + 1)
    places = [DEPOT, *(clusters + 1).tolist(), *list(city.site_at)[1:]]
    site_node = {place: node for node, place in enumerate(places) if place in city.site_at}

    kits: dict[tuple[bool, ...], int] = {}
    crews = []
    for start in starts:
        if start.cluster is not None:
            places.append(start.place_in(city))
        node = site_node.get(start.place_in(city), len(places) - 1)
        kit = kits.setdefault(tuple(city.can_empty(start.vehicle)[clusters].tolist()), len(kits))
        crew = _crew(city, travel, day, start, node, site_node, kit)
        if selection.home_by is not None:
            crew = replace(crew, shift=crew.shift.until(selection.home_by.get(crew.vehicle_id, 0)), is_called=True)
        crews.append(crew)

    def by_node(values: Ints | Floats, elsewhere: int = 0) -> Ints:
        column = np.full((len(places), *values.shape[1:]), elsewhere, dtype=np.int64)
        column[visits] = np.rint(values)
        return column

    distance, duration = travel.among(places)
    can_empty = np.zeros((len(kits), len(places)), dtype=bool)
    can_empty[:, visits] = np.reshape(list(kits), (len(kits), len(clusters)))
    windows = np.array([city.window(cluster, day) for cluster in clusters.tolist()], dtype=np.int64).reshape(-1, 2)
    earliest = by_node(np.maximum(windows[:, 0], begin), begin)
    latest = by_node(np.minimum(windows[:, 1], end), end)
    if selection.not_before is not None:
        earliest[visits] = np.maximum(earliest[visits], np.minimum(selection.not_before[clusters], latest[visits]))
    if selection.deadline is not None and crews:
        arrivals = [
            np.where(can_empty[own.kit] & (own.shift.start < own.shift.end), own.shift.start + duration[own.node], end)
            for own in crews
        ]
        soonest = np.maximum(earliest, np.min(arrivals, axis=0))[visits]
        latest[visits] = np.minimum(latest[visits], np.maximum(selection.deadline[clusters], soonest))

    service = by_node(city.service_s[clusters])
    accepts = np.zeros((len(places), len(city.fractions) + 1), dtype=bool)
    for place, node in site_node.items():
        site = city.site_at[place]
        service[node] = city.unloading_s(site)
        earliest[node], latest[node] = city.opening_hours(site, day)
        accepts[node] = [*map(site.takes, city.fractions), True]  # Lastly, a load of which nothing is known.

    prize = np.minimum(selection.prize_m[clusters], UNREACHABLE)  # More than any detour, and far from overflowing.
    required_m = PARAMS.visits_per_load * max(float(prize.max(initial=0)), _LONGER_THAN_A_TOUR_M)
    expected = np.zeros((len(places), 2))
    expected[visits] = loads.expected[clusters]
    return Problem(
        num_visits=len(clusters),
        places=np.array(places),
        distance_m=distance,
        duration_s=duration,
        prize_m=by_node(prize + required_m * selection.is_required[clusters]),
        service_s=service,
        earliest=earliest,
        latest=latest,
        load=by_node(np.maximum(loads.reserved[clusters], 1)),  # So that nothing fits into a full vehicle.
        expected_load=expected,
        fraction=by_node(city.fraction_index[clusters], EMPTY),
        accepts=accepts,
        can_empty=can_empty,
        crews=tuple(crews),
        tariff=selection.tariff,
    )


def _crew(city: City, travel: Travel, day: date, start: Start, node: int, site_node: dict[int, int], kit: int) -> Crew:
    vehicle = start.vehicle
    home = site_node[city.home(vehicle)]
    litres, kg = (round(min(limit, NO_LIMIT)) for limit in limits(vehicle).tolist())
    name = start.fraction_in(city)
    fraction = city.fractions.index(name) if name in city.fractions else len(city.fractions)
    return Crew(
        vehicle.id,
        start.remaining_shift(city, travel, day),
        capacity=(litres, kg),
        home=home,
        tips=tuple(site_node[place] for place in city.tips) or (home,),
        kit=kit,
        node=node,
        is_out=start.is_out,
        load=(round(min(start.load_litres, litres)), round(min(start.load_kg, kg))),
        fraction=fraction if start.is_loaded else EMPTY,
    )
