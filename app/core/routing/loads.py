"""What each visit adds to a vehicle's load, and the room to leave for it."""

from dataclasses import dataclass

import numpy as np

from app.core.city import City, Vehicle
from app.core.morning import Morning
from app.core.routing.params import PARAMS
from app.core.units import Floats


@dataclass(frozen=True)
class Loads:
    """Both tables are clusters by litres and kg."""

    expected: Floats
    reserved: Floats
    """With a margin for what the forecast does not know."""

    @classmethod
    def of(cls, loads: "Loads | Floats") -> "Loads":
        """Plain litres are certain, and weigh nothing."""
        if isinstance(loads, Loads):
            return loads
        table = np.column_stack([loads, np.zeros(len(loads))])
        return cls(table, table)


def limits(vehicle: Vehicle) -> Floats:
    """Litres and kg; infinite where there is no limit."""
    return np.array([vehicle.capacity_litres or np.inf, vehicle.payload_kg or np.inf], dtype=float)


def forecast_loads(morning: Morning, share: Floats | float = 1) -> Loads:
    """That ``share`` of what is expected by the end of the working day, up to a heaped container."""
    city = morning.city
    forecast = morning.forecast
    until = max(city.working_hours(morning.day)[1], forecast.at)
    litres = np.clip(forecast.litres(until), 0, PARAMS.heaped_share * city.capacity_litres)
    litres_deviation = np.minimum(forecast.litres_deviation(until), PARAMS.most_deviation * city.capacity_litres)
    expected = np.column_stack([litres, forecast.kg(until)])
    deviation = np.column_stack([litres_deviation, forecast.kg_deviation(until)])
    # Until something overflows, a town knows only how large its deposits are at most. The mean then says little, and
    # errs the same way at every cluster. So the margin starts from the upper side of the belief.
    lean = np.maximum(forecast.volumes.centre_litres / forecast.mean_litres - 1, 0)
    lean = np.minimum(lean, np.maximum(city.capacity_litres / np.maximum(litres, 1) - 1, 0))
    loads = with_margin(city, expected, deviation, lean[:, None] * expected)
    shares = np.reshape(share, (-1, 1))
    return Loads(shares * loads.expected, shares * loads.reserved)


def with_margin(city: City, expected: Floats, deviation: Floats, shared: Floats | None = None) -> Loads:
    """Each visit reserves μ + shared + z σ √(ρ + (1 − ρ) / m), where m visits fill the smallest vehicle for it.

    Errors partly cancel within a load, so m such margins add up to z deviations of the whole load. No margin makes a
    cluster too large for a vehicle that has room for what is expected.
    """
    reserved = expected + (0 if shared is None else shared)
    for positions in city.alike_to_empty.values():
        able = [limits(vehicle) for vehicle in city.vehicles if vehicle.can_empty(city.clusters[positions[0]])]
        if not able:
            continue
        own = expected[positions]
        room = np.array(able)
        # The clusters that are visited are the fuller ones, so each counts by its load.
        usual = (own**2).sum(axis=0) / np.maximum(own.sum(axis=0), 1)
        visits = max(float((room.min(axis=0) / np.maximum(usual, 1)).min()), 1)
        uncancelled = np.sqrt(PARAMS.correlation + (1 - PARAMS.correlation) / visits)
        margin = PARAMS.margin_deviations * deviation[positions] * uncancelled
        has_room = (own[:, None] <= room).all(axis=2, keepdims=True)
        reserved[positions] = np.minimum(reserved[positions] + margin, np.where(has_room, room, np.inf).min(axis=1))
    return Loads(expected, reserved)
