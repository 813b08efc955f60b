"""What one day's plan asks of the crews, and what it leaves undone."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from app.core.city import City
from app.core.outlook.params import PARAMS
from app.core.routing.routes import Route
from app.core.travel import Travel
from app.core.units import HOUR_S, Floats
from app.core.unserved import Unserved


@dataclass(frozen=True)
class Work:
    """The arrays have a value for each cluster."""

    stops: float
    distance_m: float
    vehicle_s: Mapping[str, float]
    """Driving, service and unloading, for each vehicle that has a route."""
    done_s: Floats
    """Its part of that time."""
    undone_s: Floats
    """What its visit would take, if it is at risk or required and was left out for want of a vehicle or of time."""
    left_out: float
    """How many such clusters there are."""
    harm: float
    """Their expected overflows. A required one counts as certain."""

    @classmethod
    def of(
        cls, city: City, travel: Travel, routes: Sequence[Route], unserved: Iterable[Unserved], risk: Floats
    ) -> "Work":
        vehicle_s = {}
        done_s, undone_s = np.zeros((2, city.num_clusters))
        for route in routes:
            standing_s = sum(stop.end - stop.start for stop in route.stops if stop.kind in ("service", "tip"))
            own_s = float(travel.along([stop.place for stop in route.stops])[1].sum() + standing_s)
            if own := route.clusters:
                vehicle_s[route.vehicle_id] = own_s
                done_s[own] = (
                    own_s * city.service_s[own] / city.service_s[own].sum() if standing_s else own_s / len(own)
                )
        served = np.flatnonzero(done_s)
        leg_s = (done_s - city.service_s)[served].mean() if len(served) else city.service_s.mean()
        missed = [item for item in unserved if item.cause in ("no_room", "no_vehicle")]
        for item in missed:
            undone_s[item.cluster] = city.service_s[item.cluster] + leg_s
        harm = sum(1.0 if item.is_required else float(risk[item.cluster]) for item in missed)
        stops = sum(len(route.clusters) for route in routes)
        distance_m = sum(route.distance_m for route in routes)
        return cls(stops, distance_m, vehicle_s, done_s, undone_s, len(missed), harm)

    @classmethod
    def mean(cls, draws: Sequence["Work"]) -> "Work":
        def average(name: str) -> Floats:
            return np.asarray(np.mean([getattr(work, name) for work in draws], axis=0))

        drivers = sorted({name for work in draws for name in work.vehicle_s})
        vehicle_s = {name: sum(work.vehicle_s.get(name, 0) for work in draws) / len(draws) for name in drivers}
        stops, distance_m, left_out, harm = (
            float(average(name)) for name in ("stops", "distance_m", "left_out", "harm")
        )
        return cls(stops, distance_m, vehicle_s, average("done_s"), average("undone_s"), left_out, harm)

    @property
    def hours(self) -> float:
        return sum(self.vehicle_s.values()) / HOUR_S

    @property
    def is_too_much(self) -> bool:
        return self.harm >= PARAMS.least_harm
