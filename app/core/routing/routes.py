"""Routes as they are driven: stops with times, breaks included."""

from dataclasses import dataclass, field
from typing import Literal

from app.core.routing.rules import DEPOT, Crew, Problem, Tours

StopKind = Literal["depot", "service", "break", "tip"]


@dataclass(frozen=True)
class Stop:
    """Only a service has a ``cluster`` and expected loads. ``city.site_at.get(stop.place)`` gives a stop's site."""

    kind: StopKind
    start: int
    end: int
    cluster: int | None = None
    location: int = DEPOT
    """The place of any other stop: a site or, for a break on the road, the place of the stop before."""
    expected_litres: float = field(default=0, compare=False)
    expected_kg: float = field(default=0, compare=False)

    @property
    def place(self) -> int:
        return self.location if self.cluster is None else self.cluster + 1


@dataclass(frozen=True)
class Route:
    vehicle_id: str
    stops: tuple[Stop, ...]
    distance_m: int

    @property
    def clusters(self) -> list[int]:
        return [stop.cluster for stop in self.stops if stop.cluster is not None]


def to_route(problem: Problem, crew: Crew, tour: list[int]) -> Route:
    """With every stop as early as it can be. A vehicle that is already out has no first depot stop."""
    _, *course, back = problem.follow(crew, tour)
    home = int(problem.places[crew.home])
    stops: list[Stop] = []
    for step, at in zip(tour, course, strict=True):
        place = int(problem.places[at.node])
        if not at.is_out:
            continue  # A break that is over before the crew sets out.
        if not stops and not crew.is_out:
            leave = at.start - int(problem.duration_s[crew.home, at.node])  # Wait at the depot, not in the street.
            stops.append(Stop("depot", leave, leave, location=home))
        if step in problem.visits:
            litres, kg = problem.expected_load[step].tolist()
            stops.append(Stop("service", at.start, at.clock, place - 1, expected_litres=litres, expected_kg=kg))
        else:
            stops.append(Stop("break" if step < 0 else "tip", at.start, at.clock, location=place))
    return Route(crew.vehicle_id, (*stops, Stop("depot", back.start, back.start, location=home)), back.distance_m)


def to_routes(problem: Problem, tours: Tours) -> tuple[Route, ...]:
    """One route for each vehicle that has work or must drive home."""
    work = zip(problem.crews, tours, strict=True)
    return tuple(to_route(problem, crew, tour) for crew, tour in work if tour or crew.node != crew.home)
