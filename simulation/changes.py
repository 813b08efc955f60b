"""What a town could buy or arrange otherwise, applied to the basis of a run on its stored history."""

from dataclasses import dataclass, replace

import numpy as np
from pydantic import Field

from app.core.calendar import WEEKDAYS, Calendar, Parameters, Weekday
from app.core.city import City
from app.core.learning.params import PARAMS as LEARNING
from app.core.units import Bools, Floats
from simulation.basis import Basis
from simulation.deposits import Deposits, DepositSource
from simulation.past import Past, usual_flow
from simulation.setup import with_shift
from simulation.worlds import ROUGH

NEW_SENSOR_ERROR = ROUGH.sensor_error


class Changes(Parameters):
    """Clusters and vehicles go by their ids."""

    containers: dict[str, int] = Field(default_factory=dict)
    """How many more, or fewer if negative. Each is of the cluster's average size."""
    sensors: tuple[str, ...] = ()
    readers: tuple[str, ...] = ()
    vehicle_like: str | None = None
    """One more, like this one."""
    without_vehicle: str | None = None
    saturday: bool = False
    """Every vehicle that works on the last day before it also works on Saturday."""
    breaks_anywhere: bool = False
    """At the same times."""
    only_recorded: bool = False
    """The town's own practice leaves out the emptyings that were inferred."""

    def applied_to(self, basis: Basis) -> Basis:
        if self == Changes():
            return basis
        before = basis.city
        past = basis.past
        opening = basis.opening
        if past is None or opening is None:
            raise ValueError("changes are made to a town with a stored history")
        city = self.city_after(before)
        grown = city.capacity_litres / before.capacity_litres
        readings = opening.readings.copy()
        readings["fill"] /= grown[readings["cluster"]]
        gets_sensor, gets_reader = (np.isin(list(city.index), ids) for ids in (self.sensors, self.readers))
        deposits = basis.deposits
        if gets_reader.any():
            deposits = _NewlyCounted(deposits, gets_reader, past, city.calendar, basis.first_day.toordinal())
        past = replace(
            past,
            emptied_at=np.where(past.is_unrecorded & self.only_recorded, np.nan, past.emptied_at),
            full_kg=past.full_kg * grown,
            has_reading=past.has_reading | gets_sensor[:, None],
            sensor_error=np.where(gets_sensor, NEW_SENSOR_ERROR, past.sensor_error),
            is_counted=past.is_counted | gets_reader,
        )
        return replace(basis, city=city, deposits=deposits, opening=replace(opening, readings=readings), past=past)

    def city_after(self, city: City) -> City:
        clusters = list(city.clusters)
        for name, more in self.containers.items():
            own = clusters[city.index[name]]
            litres = own.capacity_litres * (own.containers + more) / own.containers
            clusters[city.index[name]] = replace(own, containers=own.containers + more, capacity_litres=litres)
        vehicles = [vehicle for vehicle in city.vehicles if vehicle.id != self.without_vehicle]
        spare_id = max((vehicle.id for vehicle in city.vehicles), key=len, default="") + "+"
        vehicles += [replace(vehicle, id=spare_id) for vehicle in city.vehicles if vehicle.id == self.vehicle_like]
        city = replace(city, clusters=tuple(clusters), vehicles=tuple(vehicles))
        if self.breaks_anywhere:
            breaks = tuple(rest.model_copy(update={"place": "anywhere"}) for rest in city.calendar.shift.breaks)
            city = with_shift(city, breaks=breaks)
        return _with_saturday(city) if self.saturday else city


def _with_saturday(city: City) -> City:
    worked = city.calendar.shift.working_days
    last = max(worked, key=lambda day: (WEEKDAYS.index(day) + 1) % 7)

    def extended(days: tuple[Weekday, ...]) -> tuple[Weekday, ...]:
        return tuple(day for day in WEEKDAYS if day in days or (day == "sat" and last in days))

    vehicles = tuple(replace(vehicle, working_days=extended(vehicle.working_days)) for vehicle in city.vehicles)
    return with_shift(replace(city, vehicles=vehicles), working_days=extended(worked))


@dataclass(frozen=True)
class _NewlyCounted:
    """Adds what new readers would count of a traced inflow, one whole day at a time.

    A Poisson number of usual deposits is about a tenth off over a cycle, as real counts are off its volume.
    """

    source: DepositSource
    is_new: Bools
    past: Past
    calendar: Calendar
    first_day: int

    def between(self, start: int, end: int, rng: np.random.Generator) -> Deposits:
        others = self.source.between(start, end, rng)
        others = others.where(~self.is_new[others.cluster])
        litres: Floats = self.past.inflow_litres[:, self.calendar.local(start).toordinal() - self.first_day]
        counts = rng.poisson(np.nan_to_num(litres).clip(0) * self.is_new / LEARNING.portion_litres)
        moments, flow = usual_flow(self.calendar, start, end)
        at = np.floor(np.interp(flow[-1] * rng.random(counts.sum()), flow, moments))
        cluster = np.repeat(np.arange(len(counts)), counts)
        return Deposits.sorted(np.r_[others.cluster, cluster], np.r_[others.at, at])
