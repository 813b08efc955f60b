"""The stored history as the inputs of a backtest. It reads the live tables and writes to none."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import compress

import numpy as np
from sqlalchemy import Connection

from app.analysis.performance import planned_totals
from app.backtests import notes
from app.backtests.design import WEEK, Design, check_deposits
from app.backtests.inputs import Inputs, RealDeposits
from app.backtests.schemas import Actual, LeftOut, Place
from app.base import clock
from app.base.database.connect import Database
from app.base.errors import BrimError
from app.core.city import City
from app.core.emptyings import as_services
from app.core.forecast import make_forecast
from app.core.notices import Notice
from app.core.obstacles import find_obstacles
from app.core.settings import PolicySettings
from app.core.snapshot import CYCLE_DAYS, RATE_DAYS, Snapshot
from app.core.units import Floats
from app.events.emptyings import load_emptyings
from app.events.history import container_readings, deposit_times
from app.events.span import evidence_span
from app.plans.snapshot import load_snapshot
from app.register.city import load_city
from app.register.clusters import container_litres, find_clusters
from app.register.settings import get_settings
from app.travel.matrix import load_matrix
from simulation.basis import FittedVolumes
from simulation.hindsight.town import MARGIN_DAYS, Evidence, Hindsight, window, work_out

MAX_REPLAYED_DEPOSITS = 15_000_000

_CLUSTERS_AT_ONCE = 100


@dataclass(frozen=True)
class Prepared:
    inputs: Inputs
    places: list[Place]
    """In the runs' order, followed by those that were left out."""
    notes: list[Notice]
    actual: Actual | None = None


def read_history(database: Database, design: Design) -> Prepared:
    """In several short transactions, since a snapshot holds a lock that the morning's plan needs too.

    The simulated world is built with hindsight. The simulated planner gets only the snapshot of the first morning.
    """
    is_replay, num_days = design.source == "replay", design.warmup + design.days
    with database.transaction() as db:
        whole = load_city(db)
        calendar, span = whole.calendar, evidence_span(db, whole)
        if is_replay:
            whole = load_city(db, clock.from_moment(calendar.planning_time(design.first_day)))
        names = {cluster.id: cluster.name for cluster in find_clusters(db)}
        matrix = load_matrix(db)

    latest = _snapshot(database, whole, min(span.end, design.last_day + timedelta(MARGIN_DAYS)))
    forecast = make_forecast(whole, latest, PolicySettings(estimator="pooled"))
    last_weeks = min(span.days, RATE_DAYS) // WEEK * WEEK
    period = (design.first_day, num_days) if is_replay else (span.end - timedelta(last_weeks), last_weeks)
    hindsight = _look_back(database, whole, *period, forecast.mean_litres)

    is_kept = hindsight.is_kept
    city = replace(whole, clusters=tuple(compress(whole.clusters, is_kept)))
    left_out = [
        LeftOut.model_validate(vars(place) | {"reason": source})
        for place, source in compress(zip(places_of(whole, names), hindsight.sources, strict=True), ~is_kept)
    ]
    past = hindsight.past if is_replay else hindsight.continued(num_days, design.growth)
    check_deposits(design.growth * float(forecast.rates.per_day[is_kept][past.is_counted].sum()))
    spread = float(np.median(forecast.volumes.cycle_spread))
    volumes = FittedVolumes(forecast.mean_litres[is_kept], forecast.volumes.standard_error[is_kept], spread)
    inputs = Inputs(city, matrix, None, _snapshot(database, city, design.first_day), volumes, past=past)

    actual = None
    if is_replay:
        with database.transaction() as db:
            edges = _mornings(city, design)
            inputs = replace(inputs, deposits=_real_deposits(db, city, edges[0], edges[-1]))
            actual = _actual(db, city, design)
    said = [*_assumptions(design, inputs, hindsight, latest), *notes.left_out_notes(left_out)]
    return Prepared(inputs, [*places_of(city, names), *left_out], said, actual)


def _snapshot(database: Database, city: City, day: date) -> Snapshot:
    with database.transaction() as db:
        return load_snapshot(db, city, city.calendar.planning_time(day))


def _mornings(city: City, design: Design) -> list[int]:
    days = range(design.warmup + design.days + 1)
    return [city.calendar.planning_time(design.first_day + timedelta(k)) for k in days]


def _batches(city: City, since: float) -> Iterator[dict[str, float]]:
    ids = list(city.index)
    for first in range(0, len(ids), _CLUSTERS_AT_ONCE):
        yield dict.fromkeys(ids[first : first + _CLUSTERS_AT_ONCE], since)


def _look_back(database: Database, city: City, first_day: date, num_days: int, deposit_litres: Floats) -> Hindsight:
    start, end = window(city, first_day, num_days)

    def evidence(db: Connection) -> Iterator[Evidence]:
        litres = container_litres(db)
        for since in _batches(city, start):
            deposits, readings = deposit_times(db, since, end), container_readings(db, since, end)
            for name in since:
                rows, containers = readings[name]
                yield Evidence(deposits[name], rows, np.array([litres.get(own, np.nan) for own in containers]))

    unservable = {cluster for obstacle in find_obstacles(city) for cluster in obstacle.clusters}
    with database.transaction() as db:
        year_before = city.calendar.planning_time(first_day - timedelta(CYCLE_DAYS))
        emptyings = (load_emptyings(db, since, end) for since in _batches(city, year_before))
        services = [as_services(own) for found in emptyings for own in found.values()]
        is_complete = get_settings(db).record_is_complete
        hindsight = work_out(city, first_day, num_days, services, evidence(db), deposit_litres, unservable, is_complete)
    if hindsight is None:
        raise BrimError("nothing_to_replay")
    return hindsight


def _assumptions(design: Design, inputs: Inputs, hindsight: Hindsight, latest: Snapshot) -> Iterator[Notice]:
    assert inputs.past is not None and inputs.volumes is not None and inputs.opening is not None
    is_drawn = ~inputs.past.is_traced
    if is_drawn.any():
        yield notes.volumes_note(latest, inputs.volumes.mean_litres[is_drawn])
        yield from notes.opening_notes(inputs.opening, is_drawn)
        if inputs.deposits is not None:
            moments = inputs.deposits.at[is_drawn[inputs.deposits.cluster]]
            daily = np.diff(np.searchsorted(moments, _mornings(inputs.city, design))).tolist()
            yield from notes.gap_notes(daily, float(is_drawn.mean()))
    yield from notes.source_notes(hindsight)
    if design.source == "future":
        yield Notice("drawn_deposits", values={"date": str(design.first_day), "growth": design.growth})
    elif design.practice is None:
        yield notes.no_practice_note()
    else:
        yield from notes.practice_notes(hindsight, inputs.city.calendar, design.first_day, design.warmup)
    if inputs.matrix is None:
        yield Notice("travel_estimated")


def places_of(city: City, names: dict[str, str]) -> list[Place]:
    return [Place(cluster_id=c.id, name=names[c.id], latitude=c.latitude, longitude=c.longitude) for c in city.clusters]


def _real_deposits(db: Connection, city: City, start: int, end: int) -> RealDeposits:
    found = []
    for some in _batches(city, start):
        moments = deposit_times(db, some, end)
        found += [moments[name] for name in some]
        if sum(map(len, found)) > MAX_REPLAYED_DEPOSITS:
            raise BrimError("period_too_large", limit=MAX_REPLAYED_DEPOSITS)
    cluster = np.repeat(np.arange(city.num_clusters, dtype=np.int32), [len(moments) for moments in found])
    at = np.concatenate(found)
    order = np.argsort(at, kind="stable")
    return RealDeposits(cluster[order], at[order])


def _actual(db: Connection, city: City, design: Design) -> Actual:
    calendar, days = city.calendar, [design.start + timedelta(k) for k in range(design.days)]
    start, end = calendar.planning_time(design.start), calendar.planning_time(design.last_day + timedelta(1))
    emptyings = load_emptyings(db, dict.fromkeys(city.index, start), end)
    services = np.concatenate([as_services(own) for own in emptyings.values()])
    flags, fills = (services[name][~np.isnan(services[name])] for name in ("overflow", "fill"))

    planned = planned_totals(db, calendar, design.start)
    km = [totals.distance_m / 1000 for day, totals in planned.items() if day <= design.last_day]
    driven_days = max(sum(map(calendar.is_working_day, days)), len(km))
    return Actual(
        services=len(services),
        clusters=len(services) / len(days),
        overflows=int(flags.sum()),
        overflow_reports=len(flags),
        service_level=1 - flags.mean() if len(flags) else None,
        fill_level=fills.mean() if len(fills) else None,
        planned_days=len(km),
        distance_km=float(np.mean(km)) * driven_days / len(days) if km else None,
    )
