"""A cheap model of each cluster's year, which says where a change is worth playing.

A cycle begins with a service on some weekday. It ends on the first working day on which waiting for the next would be
too risky, by what the planner can see of the fill. So weekdays follow each other as a Markov chain, whose long run
gives the stops. Overflows are those that no plan avoids: the cluster is full before the next shift can come.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from app.core.calendar import WEEKDAYS
from app.core.city import City, Vehicle
from app.core.forecast import make_forecast
from app.core.settings import PolicySettings
from app.core.units import Bools, Floats, Ints
from simulation.basis import Basis
from simulation.changes import NEW_SENSOR_ERROR, Changes
from simulation.worlds import ROUGH

YEAR_DAYS = 365.25
_LONGEST_CYCLE_DAYS = 91
"""Where nothing bounds the wait. Slower clusters take so few stops that no purchase can save any."""
_BEFORE_SERVICE = 0.2
"""The share of a day's inflow that comes before a service at the usual hour."""
_TOLERANCE = 4
"""The risk at which a cluster is due, over the share that the target allows: most stops come before that."""
_LEAST_DOUBT = 0.03
_MOST_DOUBT = 0.3
"""About a cluster's litres a day. The least stands for the hours of its services, which the model does not know."""


@dataclass(frozen=True)
class Town:
    """What the model knows. Arrays have a value for each cluster."""

    city: City
    planning: PolicySettings
    litres: Floats
    """Clusters by weekdays."""
    doubt: Floats
    """The deviation of the logarithm of those."""
    size_variance: Floats
    count_variance: Floats
    """For each litre that comes in: from the sizes of deposits, and from their number."""
    size_spread: Floats
    count_spread: Floats
    """Relative deviations that a whole cycle shares, likewise."""
    is_counted: Bools
    sensor_error: Floats
    """NaN without a sensor."""

    @classmethod
    def of(cls, basis: Basis, planning: PolicySettings) -> "Town":
        past = basis.past
        fitted = basis.volumes
        assert basis.opening is not None and past is not None and fitted is not None
        forecast = make_forecast(basis.city, basis.opening, PolicySettings())
        rates = forecast.rates
        volumes = forecast.volumes
        daily = np.where(past.is_traced, past.inflow_litres.mean(axis=1), rates.per_day * fitted.mean_litres)
        size_doubt = np.where(past.is_traced, volumes.spread, fitted.uncertainty)
        return cls(
            basis.city,
            planning,
            litres=np.maximum(daily, 1)[:, None] * rates.by_weekday / rates.per_day[:, None],
            doubt=np.sqrt(size_doubt**2 + rates.rate_variance + _LEAST_DOUBT**2).clip(max=_MOST_DOUBT),
            size_variance=volumes.deviation_litres**2 / volumes.mean_litres,
            count_variance=rates.dispersion * volumes.mean_litres,
            size_spread=np.where(past.is_counted, volumes.cycle_spread, volumes.spread),
            count_spread=np.sqrt(rates.rate_variance),
            is_counted=past.is_counted,
            sensor_error=np.where(past.has_reading.any(axis=1), past.sensor_error, np.nan),
        )

    def after(self, changes: Changes) -> "Town":
        gets_sensor, gets_reader = (np.isin(list(self.city.index), ids) for ids in (changes.sensors, changes.readers))
        return replace(
            self,
            city=changes.city_after(self.city),
            size_spread=np.where(gets_reader, ROUGH.cycle_spread, self.size_spread),
            is_counted=self.is_counted | gets_reader,
            sensor_error=np.where(gets_sensor, NEW_SENSOR_ERROR, self.sensor_error),
        )

    def busier(self, deviations: float) -> "Town":
        return replace(self, litres=self.litres * np.exp(deviations * self.doubt)[:, None])


class Year(NamedTuple):
    stops: Floats
    overflows: Floats
    overflow_days: Floats


def weekdays_of(city: City, vehicle: Vehicle) -> Bools:
    shift_days = city.calendar.shift.working_days
    return np.array([day in shift_days and day in (vehicle.working_days or shift_days) for day in WEEKDAYS])


def usual_year(town: Town) -> Year:
    city = town.city
    found = np.zeros((3, town.city.num_clusters))
    for (fraction, _), own in city.alike_to_empty.items():
        able = [weekdays_of(city, vehicle) for vehicle in city.vehicles if vehicle.can_empty(city.clusters[own[0]])]
        if np.any(able):
            found[:, own] = _year(town, np.array(own), np.any(able, axis=0), fraction)
    return Year(*found)


def _year(town: Town, own: Ints, is_worked: Bools, fraction: str | None) -> Year:
    """Of clusters that the same vehicles empty. Tables are clusters by a cycle's first weekday by its days."""
    longest = min(town.planning.max_days_for(fraction) or _LONGEST_CYCLE_DAYS, _LONGEST_CYCLE_DAYS)
    starts = np.flatnonzero(is_worked)
    age = np.arange(longest + 8)
    weekday = (starts[:, None] + age) % 7
    gap = np.array([np.roll(is_worked, -day - 1).argmax() + 1 for day in range(7)])
    capacity = town.city.capacity_litres[own, None, None]
    litres = town.litres[own]

    def column(values: Floats | Bools) -> Floats:
        return np.asarray(values[own, None, None], dtype=float)

    def of_sizes(inflow: Floats) -> Floats:
        return inflow * column(town.size_variance) + (inflow * column(town.size_spread)) ** 2

    def of_counts(inflow: Floats) -> Floats:
        return inflow * column(town.count_variance) + (inflow * column(town.count_spread)) ** 2

    # Step 1: what will lie there at the next shift, and how much of the doubt about it each morning leaves.
    noon_to_noon = (1 - _BEFORE_SERVICE) * litres + _BEFORE_SERVICE * np.roll(litres, -1, axis=1)
    until_next = np.column_stack([np.roll(noon_to_noon, -day, axis=1)[:, : gap[day]].sum(axis=1) for day in range(7)])
    total = noon_to_noon[:, weekday].cumsum(axis=2) - noon_to_noon[:, weekday] + until_next[:, weekday]
    coming = np.minimum((until_next + _BEFORE_SERVICE * litres)[:, weekday], total)
    variance = of_sizes(total) + of_counts(total)
    unseen = np.where(column(town.is_counted), of_sizes(total) + of_counts(coming), variance)
    unseen = np.fmin(unseen, (column(town.sensor_error) * capacity) ** 2 + of_sizes(coming) + of_counts(coming))

    # Step 2: the day on which a cycle ends. A twentieth of a cluster stands for the chance of its neighbours' days.
    score = -ndtri(_TOLERANCE * (1 - town.planning.target_for(fraction)))
    room = capacity - score * np.sqrt(unseen) - total
    lasts = ndtr(room / np.sqrt(variance - unseen + (capacity / 20) ** 2)) * (age + gap[weekday] <= longest)
    lasts = np.minimum.accumulate(np.where(is_worked[weekday] & (age > 0), lasts, 1), axis=2)
    ends = -np.diff(lasts, axis=2, prepend=1)

    # Step 3: the long run of the chain. Staying put half of the time keeps that, and ends any going round in circles.
    chain = (np.einsum("csk,skt->cst", ends, weekday[:, :, None] == starts) + np.eye(len(starts))) / 2
    begins = np.linalg.matrix_power(chain, 256).mean(axis=1)
    cycles = YEAR_DAYS * begins / (begins * (ends @ age)).sum(axis=1, keepdims=True)

    # Step 4: the overflows before the first shift of a cycle, and E[excess] over the daily inflow.
    inflow = total[:, :, :1]
    deviation = np.sqrt(inflow * column(town.count_variance) + of_sizes(inflow))
    over = (inflow - capacity) / deviation
    excess = deviation * (over * ndtr(over) + np.exp(-(over**2) / 2) / np.sqrt(2 * np.pi))
    overflows, excess_litres = ((cycles * part[:, :, 0]).sum(axis=1) for part in (ndtr(over), excess))
    return Year(cycles.sum(axis=1), overflows, excess_litres / litres.mean(axis=1))
