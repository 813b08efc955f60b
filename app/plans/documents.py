"""The core's plans as the documents that are stored and served."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from typing import Any, Literal

import numpy as np
from scipy.special import ndtr, ndtri

from app.base.documents import NoticeOut
from app.core.city import City, Site, Vehicle
from app.core.morning import Morning, Selection
from app.core.notices import Notice
from app.core.routing.loads import forecast_loads
from app.core.routing.routes import Route, Stop
from app.core.travel import Travel
from app.core.unserved import Unserved
from app.plans.reasons import reason_for
from app.plans.schemas import (
    Change,
    ClusterInput,
    Outcome,
    PlanInputs,
    PlanOut,
    RouteOut,
    StopOut,
    Summary,
    UnservedOut,
)
from app.plans.store import Made
from app.plans.totals import totals_by_fraction
from app.register.schemas import CitySettings, SiteIn, VehicleIn


def _as_lists(entry: Site | Vehicle) -> dict[str, Any]:
    return {name: list(value) if isinstance(value, tuple) else value for name, value in asdict(entry).items()}


def describe_inputs(morning: Morning, selection: Selection, settings: CitySettings, seed: int) -> PlanInputs:
    city = morning.city
    forecast = morning.forecast
    snapshot = morning.snapshot
    calendar = morning.city.calendar
    start, end = (max(edge, forecast.at) for edge in city.working_hours(morning.day))
    loads = forecast_loads(morning, selection.load_share)
    columns = {
        "capacity_litres": city.capacity_litres,
        "deposits_since_service": snapshot.deposits_since_service,
        "expected_deposits": forecast.expected_deposits(morning.next_plan).round(2),
        "litres_per_deposit": forecast.mean_litres.round(2),
        "deviation_litres": forecast.deviation_litres.round(2),
        "fill": (forecast.litres(start) / city.capacity_litres).round(3),
        "next_fill": (forecast.litres(morning.next_plan) / city.capacity_litres).round(3),
        "load_litres": loads.expected[:, 0].round(),
        "load_kg": loads.expected[:, 1].round(),
        # Downward, so that a load that just fitted still does when the plan is edited.
        "reserved_litres": np.floor(loads.reserved[:, 0]),
        "reserved_kg": np.floor(loads.reserved[:, 1]),
        "load_share": np.broadcast_to(np.round(selection.load_share, 6), city.num_clusters),
        "risk_at_start": forecast.risk(start).round(6),
        "risk_at_end": forecast.risk(end).round(6),
        "overflow_probability": morning.risk.round(6),
        "prize_m": selection.prize_m.round(),
        "is_required": selection.is_required,
    }
    fields = {name: column.tolist() for name, column in columns.items()} | {"id": list(city.index)}
    moments = {
        "last_service": snapshot.last_service,
        "not_before": selection.not_before,
        "deadline": selection.deadline,
    }
    for name, column in moments.items():
        if column is not None:
            fields[name] = [calendar.local(moment) if math.isfinite(moment) else None for moment in column.tolist()]
    return PlanInputs(
        as_of=calendar.local(snapshot.at),
        risk_until=calendar.local(morning.next_plan),
        seed=seed,
        ledger=list(morning.ledger),
        brim_version=version("brim"),
        settings=settings.model_copy(update={"planning": morning.settings}),
        overridden=[
            name
            for name in ("policy", "estimator")
            if getattr(morning.settings, name) != getattr(settings.planning, name)
        ],
        vehicles={vehicle.id: vehicle.capacity_litres for vehicle in city.vehicles_on(morning.day)},
        fleet=[VehicleIn.model_construct(**_as_lists(vehicle)) for vehicle in city.vehicles],
        sites=[SiteIn.model_construct(**_as_lists(site)) for site in city.sites],
        clusters=[ClusterInput(**dict(zip(fields, row, strict=True))) for row in zip(*fields.values(), strict=True)],
    )


def describe_notices(notices: Sequence[Notice]) -> list[NoticeOut]:
    return [NoticeOut(**asdict(notice)) for notice in notices]


def travel_kind(city: City, travel: Travel) -> Literal["matrix", "partly_estimated", "estimated"]:
    count = len(travel.estimated_places)
    return "estimated" if count == len(city.points) else "partly_estimated" if count else "matrix"


def describe_plan(
    city: City,
    travel: Travel,
    names: dict[str, str],
    inputs: PlanInputs,
    routes: Sequence[Route],
    unserved: Sequence[Unserved],
    notices: Sequence[Notice],
    base: PlanOut | None = None,
) -> Made:
    """``inputs.clusters`` follows the order of the city's. ``names`` has those of the clusters and of the sites."""

    def stop_out(stop: Stop) -> StopOut:
        latitude, longitude = city.points[stop.place]
        start = city.calendar.local(stop.start)
        end = city.calendar.local(stop.end)
        out = StopOut(kind=stop.kind, start=start, end=end, latitude=latitude, longitude=longitude)
        if site := city.site_at.get(stop.place):
            out.site_id = site.id
            out.name = (names.get(site.id) or None) if stop.place else None
        if stop.cluster is not None:
            known = inputs.clusters[stop.cluster]
            out.cluster_id = known.id
            out.name = names[known.id]
            out.containers = city.clusters[stop.cluster].containers
            out.overflow_probability = known.overflow_probability
            out.expected_fill = known.fill
            out.fraction = city.clusters[stop.cluster].fraction
            out.expected_litres = known.load_litres
            out.expected_kg = known.load_kg
            shift = city.working_hours(start.date())
            scores = ndtri(np.clip([known.risk_at_start, known.risk_at_end], 1e-9, 1 - 1e-9))
            out.risk_on_arrival = round(float(ndtr(np.interp(stop.start, shift, scores))), 6)
        return out

    def unserved_out(item: Unserved) -> UnservedOut:
        known = inputs.clusters[item.cluster]
        return UnservedOut(
            cluster_id=known.id,
            overflow_probability=known.overflow_probability,
            reason=reason_for(item.cause, known, inputs),
            cause=item.cause,
            is_required=item.is_required,
        )

    visited = {city.clusters[cluster].id for route in routes for cluster in route.clusters}
    by_fraction = totals_by_fraction(city, travel, routes, inputs.clusters)
    summary = Summary(
        distance_m=sum(route.distance_m for route in routes),
        num_stops=len(visited),
        route_hours=round(sum(route.stops[-1].start - route.stops[0].end for route in routes) / 3600, 2),
        expected_overflows=_expected_overflows(inputs, visited),
        work_hours=round(sum(own.work_hours for own in by_fraction.values()), 2),
        by_fraction=by_fraction,
        is_fallback=any(notice.kind == "fallback" for notice in notices),
        travel=travel_kind(city, travel),
    )
    outcome = Outcome(
        routes=[
            RouteOut(vehicle_id=route.vehicle_id, distance_m=route.distance_m, stops=[*map(stop_out, route.stops)])
            for route in routes
        ],
        unserved=[*map(unserved_out, unserved)],
        warnings=[notice.message for notice in notices],
        notices=describe_notices(notices),
    )
    for route in outcome.routes:
        _add_loads(route, has_tips=bool(city.tips))
    if base is not None:
        before = {stop.cluster_id for route in base.routes for stop in route.stops if stop.cluster_id}
        outcome.change = Change(
            distance_m=summary.distance_m - base.distance_m,
            expected_overflows=round(summary.expected_overflows - _expected_overflows(inputs, before), 3),
            added=sorted(visited - before),
            removed=sorted(before - visited),
        )
    return Made(summary, outcome, inputs)


def _add_loads(route: RouteOut, has_tips: bool) -> None:
    """In a city without tips, a vehicle unloads whenever it is at its depot."""
    litres = 0.0
    kg = 0.0
    fraction = None
    for stop in route.stops:
        if stop.kind == "service":
            litres = litres + (stop.expected_litres or 0)
            kg = kg + (stop.expected_kg or 0)
            fraction = stop.fraction
        elif stop.kind == "tip" if has_tips else stop.site_id == route.stops[-1].site_id:
            stop.fraction = fraction
            litres = 0.0
            kg = 0.0
            fraction = None
        stop.load_litres = litres
        stop.load_kg = kg


def _expected_overflows(inputs: PlanInputs, visited: set[str]) -> float:
    return round(sum(cluster.overflow_probability for cluster in inputs.clusters if cluster.id not in visited), 3)
