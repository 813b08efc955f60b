"""The trips to the tip. All waste is hauled some day, so putting off a visit saves none of them: only full loads do."""

from dataclasses import dataclass

import numpy as np

from app.core.forecast import Forecast
from app.core.morning import Morning
from app.core.routing.loads import forecast_loads, limits
from app.core.units import UNREACHABLE, Floats


@dataclass(frozen=True)
class Haul:
    """One value or row for each cluster."""

    metres: Floats
    seconds: Floats
    """To its nearest tip and back, with the unloading. A town without tips unloads at its depots."""
    truck: Floats
    """The litres and kg that the usual truck for it takes."""
    daily: Floats
    """The litres and kg that come in on a usual day."""
    today: Floats
    """The room that a visit at the end of today's work needs, likewise."""
    growth: float
    """As in ``Ahead``."""

    def truckloads(self, amounts: Floats) -> Floats:
        """Of litres and kg in the last axis, after one for the clusters."""
        return np.asarray((amounts / self.truck).max(axis=-1))

    def loads(self, days_ahead: Floats, cycle: Floats) -> Floats:
        """Days by clusters by litres and kg, at midday. A later visit takes up to a usual ``cycle`` of days."""
        today = (1 - self.growth / 2) * self.today
        loads = np.minimum(today + days_ahead[:, None, None] * self.daily, cycle[:, None] * self.daily)
        loads[0] = today
        return np.asarray(loads)


def find_haul(morning: Morning, forecast: Forecast, cycle: Floats) -> Haul:
    """``cycle`` is each cluster's usual days between visits."""
    city, count = morning.city, morning.city.num_clusters
    metres, seconds, truck = np.zeros(count), np.zeros(count), np.full((count, 2), np.inf)
    for (fraction, _), own in city.alike_to_empty.items():
        able = [vehicle for vehicle in city.vehicles if vehicle.can_empty(city.clusters[own[0]])]
        tips = [place for place, tip in city.tips.items() if tip.takes(fraction)]
        if not city.tips:
            tips = sorted({city.home(vehicle) for vehicle in able})
        if able and tips:
            places = np.array(own) + 1
            there, back = np.array(morning.travel.between(places, tips)), np.array(morning.travel.between(tips, places))
            trips = there + back.swapaxes(1, 2)
            trips[1] += [city.unloading_s(city.site_at[tip]) for tip in tips]
            nearest = trips[:, np.arange(len(own)), trips[0].argmin(axis=1)]
            metres[own], seconds[own] = nearest * (nearest[0] < UNREACHABLE)
            truck[own] = 1 / np.maximum(np.mean([1 / limits(vehicle) for vehicle in able], axis=0), 1e-12)

    loads = forecast_loads(morning)
    margin = (loads.reserved.sum(axis=0) + 1) / (loads.expected.sum(axis=0) + 1)
    litres = forecast.rates.per_day * forecast.mean_litres
    daily = margin * np.column_stack([litres, litres * forecast.learned.kg_per_litre])
    start, end = (max(edge, forecast.at) for edge in city.working_hours(morning.day))
    growth = forecast.rates.expected(start, end) * forecast.mean_litres @ (1 / (cycle + 0.5)) / (litres.sum() + 1)
    return Haul(metres, seconds, truck, daily, loads.reserved, float(growth))
