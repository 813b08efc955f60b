"""The room in a truck that a visit will need on each of the coming days. The last axis is litres and kg."""

from datetime import date

import numpy as np

from app.core.morning import Morning
from app.core.routing.loads import Loads
from app.core.units import Floats


def daily_loads(morning: Morning, today: Loads) -> Floats:
    """What comes in on a usual day, with the margin that today's loads have."""
    forecast = morning.forecast
    margin = (today.reserved.sum(axis=0) + 1) / (today.expected.sum(axis=0) + 1)
    litres = forecast.rates.per_day * forecast.mean_litres
    return np.asarray(margin * np.column_stack([litres, litres * forecast.learned.kg_per_litre]))


def growth_in_shift(morning: Morning, cycle_days: Floats) -> float:
    """The share of a day's loads that comes in while the crews work."""
    forecast = morning.forecast
    start, end = np.maximum(morning.city.working_hours(morning.day), forecast.at)
    in_shift = forecast.rates.expected(start, end) * forecast.mean_litres
    return float((in_shift / (cycle_days + 0.5)).sum() / (forecast.rates.per_day @ forecast.mean_litres))


def coming_loads(at_midday: Floats, daily: Floats, cycle_days: Floats, days: tuple[date, ...]) -> Floats:
    """Clusters by days. A later visit may be a cluster's second, so it takes no more than a usual cycle's load."""
    usual = cycle_days[:, None] * daily
    later = (np.minimum(at_midday + (day - days[0]).days * daily, usual) for day in days[1:])
    return np.stack([at_midday, *later], axis=1)
