"""Routes as they are driven: stops with times, breaks included."""

from dataclasses import dataclass, field
from typing import Literal

from app.core.routing.rules import BREAK_AT_HOME, BREAK_HERE, DEPOT, Problem, Stretch, Tours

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


def spells_of(stretch: Stretch, tour: list[int]) -> list[list[int]]:
    """A tour's steps before, between and after its breaks at home."""
    spells: list[list[int]] = [[]]
    for step in stretch.padded(tour):
        if step == BREAK_AT_HOME:
            spells.append([])
        else:
            spells[-1].append(step)
    return spells


def _joined(spells: list[list[int]]) -> list[int]:
    return Stretch.trimmed([step for spell in spells for step in (*spell, BREAK_AT_HOME)])


def bring_forward(problem: Problem, tours: Tours) -> Tours:
    """Moves work to an idle spell before an earlier break: no more cost, less time to overflow, a shorter day."""
    stretches = problem.stretches
    days = [spells_of(stretch, tour) for stretch, tour in zip(stretches, tours, strict=True)]
    slots = sorted(
        (stretch.breaks[spell - 1].earliest if spell else stretch.start, k, spell)
        for k, stretch in enumerate(stretches)
        for spell in range(len(days[k]))
        if stretch.start < stretch.end and BREAK_HERE not in tours[k] and (spell or not stretch.is_out)
    )

    def cost(some: dict[int, list[list[int]]]) -> int:
        return sum(problem.tour_cost(stretches[k], _joined(spells)) for k, spells in some.items())

    def is_sound(stretch: Stretch, tour: list[int]) -> bool:
        """Also without visits, a vehicle that is out must keep the tip that its load needs."""
        return problem.fits(stretch, tour) and not (stretch.is_out and problem.follow(stretch, tour)[-1].violation)

    for opens, late, spell in slots:
        for _, early, idle in (slot for slot in slots if slot[0] < opens):
            if days[early][idle] or not days[late][spell]:
                continue
            moved = {k: list(days[k]) for k in (early, late)}
            moved[early][idle], moved[late][spell] = days[late][spell], []
            is_no_dearer = cost(moved) <= cost({k: days[k] for k in moved})
            if is_no_dearer and all(is_sound(stretches[k], _joined(spells)) for k, spells in moved.items()):
                days[early], days[late] = moved[early], moved[late]
    return [_joined(spells) for spells in days]


def to_route(problem: Problem, stretch: Stretch, tour: list[int]) -> Route:
    """With every stop as early as it can be. A vehicle that is already out has no first depot stop."""
    _, *course, back = problem.follow(stretch, tour)
    home = int(problem.places[stretch.home])
    stops: list[Stop] = []
    for step, at in zip(tour, course, strict=True):
        place = int(problem.places[at.node])
        if not at.is_out:
            continue  # A break that is over before the crew sets out.
        if not stops and not stretch.is_out:
            leave = at.start - int(problem.duration_s[stretch.home, at.node])  # Wait at the depot, not in the street.
            stops.append(Stop("depot", leave, leave, location=home))
        if step in problem.visits:
            litres, kg = problem.expected_load[step].tolist()
            stops.append(Stop("service", at.start, at.clock, place - 1, expected_litres=litres, expected_kg=kg))
        else:
            stops.append(Stop("break" if step < 0 else "tip", at.start, at.clock, location=place))
    return Route(stretch.vehicle_id, (*stops, Stop("depot", back.start, back.start, location=home)), back.distance_m)


def to_routes(problem: Problem, tours: Tours) -> tuple[Route, ...]:
    """One route for each vehicle that has work or must drive home."""
    work = zip(problem.stretches, tours, strict=True)
    return tuple(to_route(problem, stretch, tour) for stretch, tour in work if tour or stretch.node != stretch.home)
