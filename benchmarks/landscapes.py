"""Where the clusters of a generated town stand, and two such towns that are unlike the twin.

Places are in km north and east of the centre, the depot first.
"""

from collections.abc import Callable

import numpy as np

from app.core.calendar import Calendar
from app.core.city import City, Cluster, Vehicle
from app.core.scenario import Demand, Scenario
from app.core.travel import Matrix, estimate
from app.core.units import Floats
from benchmarks.amsterdam import HOURLY_WEIGHTS

CENTRE = np.array([52.2, 5.9])
KM_PER_DEGREE = np.array([111.2, 68.2])
LITRES_PER_DEPOSIT = 100 / 3


def to_points(places_km: Floats) -> Floats:
    return CENTRE + places_km / KM_PER_DEGREE


def _compact(count: int, rng: np.random.Generator) -> Floats:
    """As dense in the middle, whatever its size."""
    radius_km = 0.9 * np.sqrt(count / 300)
    return radius_km * np.vstack([[-1.6, 1.1], rng.normal(0, 1, (count, 2))])


def _villages(count: int, rng: np.random.Generator) -> Floats:
    """A third of the places lie in villages of about 18, at 4 to 11 km."""
    outlying = count // 3
    num_villages = max(outlying // 18, 2)
    angles = rng.uniform(0, 2 * np.pi, num_villages)
    centres = rng.uniform(4, 11, (num_villages, 1)) * np.column_stack([np.sin(angles), np.cos(angles)])
    outside = rng.choice(centres, outlying) + rng.normal(0, 0.3, (outlying, 2))
    return np.vstack([_compact(count - outlying, rng), outside])


def _river(count: int, rng: np.random.Generator) -> Floats:
    """Along both banks of a river that runs east: 7 km of it for 550 places."""
    north_km = rng.choice([-1, 1], count) * (0.06 + np.abs(rng.normal(0, 0.8, count)))
    east_km = rng.uniform(-3.5, 3.5, count)
    return np.sqrt(count / 550) * np.vstack([[-2.0, -1.0], np.column_stack([north_km, east_km])])


def _ribbon(count: int, rng: np.random.Generator) -> Floats:
    """Along one road, with the depot near an end: 15 km of it for 300 places."""
    length_km = 15 * (count / 300) ** 0.3
    east_km = length_km * rng.uniform(-0.5, 0.5, count)
    return np.vstack([[0.3, -0.4 * length_km], np.column_stack([rng.normal(0, 0.15, count), east_km])])


LAYOUTS: dict[str, Callable[[int, np.random.Generator], Floats]] = {
    "compact": _compact,
    "villages": _villages,
    "river": _river,
    "ribbon": _ribbon,
}


def across_river(city: City, bridges_east_km: Floats) -> Matrix:
    """Travel where a river runs east through the centre, and is crossed only by these bridges."""
    count = len(city.points)
    bridges = to_points(np.column_stack([0 * bridges_east_km, bridges_east_km]))
    metres, seconds = estimate(np.vstack([city.points, bridges]))
    by_bridge = (metres[:count, None, count:] + metres[None, :count, count:]).argmin(axis=2) + count
    rows = np.arange(count)
    is_north = city.points[:, 0] > CENTRE[0]
    is_across = is_north[:, None] != is_north
    tables = (
        np.where(is_across, table[rows[:, None], by_bridge] + table[by_bridge, rows], table[:count, :count])
        for table in (metres, seconds)
    )
    return Matrix(tuple(city.place_ids), city.points, *(table.astype(np.int32) for table in tables))


def _town(name: str, places_km: Floats, vehicles: int, rng: np.random.Generator) -> Scenario:
    """Clusters fill in 2.5 to 25 days, about 7 as a rule."""
    points = to_points(places_km)
    containers = rng.choice([1, 2, 3], len(points) - 1, p=[0.72, 0.24, 0.04])
    litres = containers * rng.choice([4000.0, 5000.0], len(containers))
    rows = zip(points[1:].tolist(), containers.tolist(), litres.tolist(), strict=True)
    clusters = tuple(Cluster(f"C{k}", *point, count, volume) for k, (point, count, volume) in enumerate(rows))
    city = City(tuple(points[0]), clusters, tuple(Vehicle(str(k + 1)) for k in range(vehicles)), Calendar())
    days = rng.lognormal(np.log(7), 0.45, len(clusters)).clip(2.5, 25)
    return Scenario(name, city, None, Demand(litres / LITRES_PER_DEPOSIT / days, np.array(HOURLY_WEIGHTS, float)))


def villages(seed: int = 2) -> Scenario:
    """300 clusters in town, and nine villages of 6 to 30 at 4 to 11 km."""
    rng = np.random.default_rng(seed)
    parts = [np.array([[-1.5, 1.0]]), rng.normal(0, 0.9, (300, 2))]
    for angle, away_km in zip(rng.uniform(0, 2 * np.pi, 9), rng.uniform(4, 11, 9), strict=True):
        parts.append(away_km * np.array([np.sin(angle), np.cos(angle)]) + rng.normal(0, 0.3, (rng.integers(6, 31), 2)))
    return _town("Villages", np.vstack(parts), 4, rng)


def river(seed: int = 2) -> Scenario:
    """550 clusters along both banks of 7 km of river, which has two bridges."""
    rng = np.random.default_rng(seed)
    town = _town("River", _river(550, rng), 4, rng)
    return Scenario(town.name, town.city, across_river(town.city, np.array([-2.8, 1.2])), town.demand)
