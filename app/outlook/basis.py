"""What an outlook is made from, and a stamp that tells cheaply whether that has changed."""

import math
from dataclasses import dataclass, replace
from datetime import date, time, timedelta
from functools import cached_property
from hashlib import sha256
from importlib.metadata import version

import numpy as np
from sqlalchemy import Connection, func, select

from app.base import clock
from app.base.audit import audit_trail
from app.core.city import City, Vehicle
from app.core.costs import UnitCosts
from app.core.outlook.rolling import Arranged
from app.core.outlook.work import Work
from app.core.routing.routes import Route, Stop
from app.core.settings import PolicySettings
from app.core.travel import Travel
from app.core.unserved import Unserved
from app.dispatch.progress import progress_of
from app.events.span import evidence_span
from app.events.tables import corrections, deposits, readings, services
from app.plans.morning import overrides_of
from app.plans.schemas import PlanOut, PlanVersion, RouteOut
from app.plans.store import find_versions, get_plan
from app.plans.tables import planned_stops
from app.register.city import load_city
from app.register.settings import get_settings
from app.travel.tables import travel_rows

NUM_DAYS = 7

_NEW_FACTS = ("file.imported", "import.undone", "events.replaced", "roads.updated", "route.reopened")
"""Entries of the audit trail after which the history or the roads are other than they were."""
_COUNTED_CLUSTERS, _COUNT_STEP = 1000, 0.05
"""Events come in all day, and the outlook expects them. Only a step this large in the last week's count is news."""


@dataclass(frozen=True)
class Basis:
    at: float
    city: City
    """A vehicle that a planner took out of a day's plan is out of service on that day."""
    planning: PolicySettings
    costs: UnitCosts
    days: list[date]
    in_force: dict[date, PlanVersion]
    """Of today and the days of the outlook."""
    record: tuple[object, ...]

    @property
    def today(self) -> date:
        return self.city.calendar.local(self.at).date()

    @property
    def planned(self) -> dict[date, PlanVersion]:
        """The plans that count as they are. Those for later days did not know what the days before them would do."""
        return {day: plan for day, plan in self.in_force.items() if day <= self.days[0]}

    @cached_property
    def stamp(self) -> str:
        plans = [plan.id for plan in self.in_force.values()]
        parts = (version("brim"), self.city, self.planning, self.costs, self.today, self.days, plans, self.record)
        return sha256(repr(parts).encode()).hexdigest()


def load_basis(db: Connection) -> Basis:
    at, city = clock.now().timestamp(), load_city(db)
    today = city.calendar.local(at).date()
    first = today + timedelta(int(at >= city.working_hours(today)[1]))
    days = [first + timedelta(k) for k in range(NUM_DAYS)]
    accepted = ((day, [plan for plan in find_versions(db, day) if plan.accepted_at]) for day in sorted({today, *days}))
    in_force = {day: plans[0] for day, plans in accepted if plans}

    def as_planned(vehicle: Vehicle) -> Vehicle:
        out = [day for day, plan in in_force.items() if vehicle.id in plan.wishes.without_vehicles]
        return replace(vehicle, days_out_of_service=(*vehicle.days_out_of_service, *out))

    city = replace(city, vehicles=tuple(map(as_planned, city.vehicles)))
    settings = get_settings(db)
    return Basis(at, city, settings.planning, settings.costs, days, in_force, _record(db, city, today))


def _record(db: Connection, city: City, today: date) -> tuple[object, ...]:
    since = clock.from_moment(city.calendar.moment(today - timedelta(NUM_DAYS), time.min))
    sample = replace(city, clusters=city.clusters[:: math.ceil(city.num_clusters / _COUNTED_CLUSTERS)])
    ids = list(sample.index)
    counts = (
        db.execute(select(func.count()).where(table.c.cluster_id == func.any(ids), table.c.at >= since)).scalar_one()
        for table in (deposits, services, readings)
    )
    return (
        *(round(math.log1p(count) / _COUNT_STEP) for count in counts),
        evidence_span(db, sample),  # A feed may also send the history from before that week.
        db.scalar(select(func.max(audit_trail.c.id)).where(audit_trail.c.action.in_(_NEW_FACTS))),
        db.scalar(select(func.max(corrections.c.id))),
        db.scalar(select(func.count()).select_from(travel_rows)),
    )


def load_arranged(db: Connection, basis: Basis, travel: Travel) -> Arranged:
    """The plans up to the first day, and the wishes in later ones, which the morning's job will keep."""
    city, plans = basis.city, [get_plan(db, plan.id) for plan in basis.planned.values()]
    return Arranged(
        work={plan.date: _work_of(plan, city, travel) for plan in plans},
        visits={cluster: at for plan in plans for cluster, at in _open_visits(db, plan, city).items()},
        overrides={day: overrides_of(plan.wishes, city) for day, plan in basis.in_force.items()},
        overtime={day: plan.wishes.overtime for day, plan in basis.in_force.items()},
    )


def _open_visits(db: Connection, plan: PlanOut, city: City) -> dict[int, float]:
    """A stop without a report is taken to be made, as a crew may drive from paper, unless its vehicle is out."""
    given = set(db.scalars(select(planned_stops.c.cluster_id).where(planned_stops.c.date == plan.date)))
    at_work = {vehicle.id for vehicle in city.vehicles_on(plan.date)}
    stops = (stop for route in progress_of(db, plan).routes if route.vehicle_id in at_work for stop in route.open_stops)
    return {
        city.index[stop.cluster_id]: stop.start.timestamp()
        for stop in stops
        if stop.cluster_id in given and stop.cluster_id in city.index
    }


def _work_of(plan: PlanOut, city: City, travel: Travel) -> Work:
    risk, unserved = np.zeros(city.num_clusters), []
    for item in plan.unserved:
        if (cluster := city.index.get(item.cluster_id)) is not None:
            risk[cluster] = item.overflow_probability
            unserved.append(Unserved(cluster, item.cause, item.is_required))
    return Work.of(city, travel, [_route_of(route, city) for route in plan.routes], unserved, risk)


def _route_of(route: RouteOut, city: City) -> Route:
    """Without the places that have since gone out of service, and the breaks that are at no place of their own."""
    stops = []
    for stop in route.stops:
        times = int(stop.start.timestamp()), int(stop.end.timestamp())
        if stop.cluster_id in city.index:
            stops.append(Stop("service", *times, city.index[stop.cluster_id]))
        elif stop.site_id in city.site_place:
            stops.append(Stop(stop.kind, *times, location=city.site_place[stop.site_id]))
    return Route(route.vehicle_id, tuple(stops), route.distance_m)
