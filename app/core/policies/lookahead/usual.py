"""Step 1: what a visit to each cluster costs on a usual day, in euros."""

from dataclasses import dataclass

import numpy as np

from app.core.city import Vehicle
from app.core.morning import Morning
from app.core.multiday.network import Network, network_of
from app.core.policies.lookahead.params import PARAMS
from app.core.routing.loads import limits
from app.core.units import Floats


@dataclass(frozen=True)
class Usual:
    """One value for each cluster."""

    work_s: Floats
    """The service and the detour."""
    service: Floats
    detour: Floats
    own_trip: Floats
    """A trip from the depot for it alone, with the service."""
    haul: Floats
    """Clusters by litres and kg: what hauling one to the tip costs. The larger of the two counts."""
    crews: Floats
    """For each fraction, the crews that it keeps busy."""

    @property
    def visit(self) -> Floats:
        """On a later day."""
        return PARAMS.later_visit * (self.service + self.detour)


def _detours(network: Network, visits: Floats) -> Floats:
    """Metres and seconds: the expected way to the nearest other stop, or else a trip of its own.

    With neighbour k visited with the probability p(k), it is the nearest stop with p(k) × Π (1 − p(j)) over j < k.
    """
    clusters = np.arange(len(visits))[:, None]
    chances = visits[network.nearest] * (network.nearest != clusters)
    none_yet = np.cumprod(1 - chances, axis=1)
    is_nearest = -np.diff(none_yet, prepend=1)
    to_nearest = np.einsum("ck,cku->cu", is_nearest, network.nearest_legs)
    return np.asarray(to_nearest + none_yet[:, -1:] * network.own_trip)


def usual_costs(morning: Morning, daily_loads: Floats) -> Usual:
    """A second of work bears its part of the breaks and of the crew's day."""
    city = morning.city
    tariff = morning.costs.tariff
    fleet = [vehicle for vehicle in city.vehicles if city.shift(vehicle, morning.day).working_s] or [Vehicle("")]
    shifts = [city.shift(vehicle, morning.day) for vehicle in fleet]
    working_s = max(float(np.mean([shift.working_s for shift in shifts])), 1)
    paid_s = float(np.mean([shift.end - shift.start for shift in shifts]))
    per_work_s = (tariff.per_s * paid_s + tariff.per_crew) / working_s
    per_way = np.array([tariff.per_m, per_work_s])

    network = network_of(city, morning.travel)
    visits = np.minimum(daily_loads[:, 0] / city.capacity_litres, 1)
    detours = _detours(network, visits)
    work_s = city.service_s + detours[:, 1]

    able = np.array([city.can_empty(vehicle) for vehicle in fleet])
    trucks_per_unit = able.T @ [1 / limits(vehicle) for vehicle in fleet] / np.maximum(able.sum(axis=0), 1)[:, None]
    truckloads = (daily_loads * trucks_per_unit).max(axis=1)
    day_s = np.bincount(city.fraction_index, visits * work_s + truckloads * network.haul[:, 1])
    # Where trucks seldom fill before they must unload anyway, more waste needs no more trips.
    segments = np.maximum(day_s / working_s * np.mean([len(shift.segments) for shift in shifts]), 1)
    fills_up = np.interp(np.bincount(city.fraction_index, truckloads) / segments, PARAMS.filling, (0, 1))
    per_truckload = fills_up[city.fraction_index] * (network.haul @ per_way)
    return Usual(
        work_s=work_s,
        service=np.asarray(per_work_s * city.service_s, float),
        detour=np.maximum(detours, 1) @ per_way,
        own_trip=network.own_trip @ per_way + per_work_s * city.service_s,
        haul=per_truckload[:, None] * trucks_per_unit,
        crews=day_s / working_s,
    )
