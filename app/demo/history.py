"""Generated events for a scenario."""

from collections.abc import Callable, Mapping
from datetime import date, time, timedelta
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.base import clock
from app.core.scenario import Scenario
from app.core.units import HOUR_S, Floats, Ints
from app.events import tables
from app.events.store import append, append_from

_BAG_LITRES = (10, 30, 60)
_FILL_OF_A_ROUND = 0.8
_LONGEST_ROUND_DAYS = 14


class Visit(NamedTuple):
    at: float
    vehicle_id: str | None = None


def draw_deposits(scenario: Scenario, start: float, end: float, rng: np.random.Generator) -> tuple[Ints, Floats]:
    """The cluster and the moment of each deposit in a period."""
    assert scenario.demand is not None
    edges = np.unique(np.r_[start, np.arange(start // HOUR_S + 1, end / HOUR_S) * HOUR_S, end])
    shares = scenario.demand.hourly_weights / scenario.demand.hourly_weights.sum()
    weights = shares[[scenario.city.calendar.local(edge).hour for edge in edges[:-1]]] * np.diff(edges) / HOUR_S
    counts = rng.poisson(np.outer(scenario.demand.deposits_per_day, weights))
    cluster, span = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), len(weights))
    return cluster, edges[span] + rng.random(len(span)) * np.diff(edges)[span]


def store_deposits(db: Connection, scenario: Scenario, cluster: Ints, at: Floats) -> None:
    source = """
        SELECT 'generated-' || c.position || '-' || round(d.at * 1e6)::bigint, c.id, to_timestamp(d.at)
        FROM unnest(%s::bigint[], %s::float8[]) AS d (position, at)
        JOIN unnest(%s::text[]) WITH ORDINALITY AS c (id, position) USING (position)
    """
    numbers = (f"{{{','.join(map(str, column.tolist()))}}}" for column in (cluster + 1, at))
    append_from(db, tables.deposits, source, (*numbers, list(scenario.city.index)))


def fixed_round(scenario: Scenario, day: date) -> dict[str, Visit]:
    """What a town does without Brim: every cluster once in so many days, by how fast it fills on average."""
    assert scenario.demand is not None
    city = scenario.city
    days_to_fill = city.capacity_litres / np.maximum(np.mean(_BAG_LITRES) * scenario.demand.deposits_per_day, 1)
    interval = np.clip(_FILL_OF_A_ROUND * days_to_fill, 1, _LONGEST_ROUND_DAYS).astype(int)
    days_off = (city.calendar.next_working_day(day) - day).days - 1
    due = np.flatnonzero(-(day.toordinal() + np.arange(city.num_clusters)) % interval <= days_off)
    moments = np.linspace(city.calendar.shift_start(day), city.calendar.shift_end(day), len(due), endpoint=False)
    return {city.clusters[cluster].id: Visit(at) for cluster, at in zip(due, moments.round().tolist(), strict=True)}


def write_history(
    db: Connection,
    scenario: Scenario,
    start: float,
    end: float,
    seed: int = 0,
    plan: Callable[[date], Mapping[str, Visit]] | None = None,
) -> None:
    """Deposits over a period, and the services, with fill reports, of each shift before its last day.

    ``plan`` gives a day's services, by cluster. Without it, a cautious planner chooses them.
    """
    assert scenario.demand is not None
    city, calendar, rng = scenario.city, scenario.city.calendar, np.random.default_rng(seed)
    habits = rng.lognormal(0, 0.08, city.num_clusters)
    litres = rng.random(city.num_clusters) * 0.6 * city.capacity_litres
    day, last_day = calendar.local(start).date(), calendar.local(end).date()
    while start < end:
        following = day + timedelta(days=1)
        until = min(calendar.moment(following, time()), end)
        cluster, at = draw_deposits(scenario, start, until, rng)
        volume = rng.triangular(*_BAG_LITRES, len(at)) * habits[cluster]
        store_deposits(db, scenario, cluster, at)

        served_at = np.full(city.num_clusters, np.inf)
        vehicle_ids = {}
        if day < last_day and calendar.is_working_day(day) and calendar.shift_start(day) >= start:
            if plan is not None:
                for name, visit in plan(day).items():
                    served_at[city.index[name]] = visit.at
                    vehicle_ids[name] = visit.vehicle_id
            else:
                days_ahead = (calendar.next_working_day(day) - day).days + 0.3
                is_due = litres + 36 * days_ahead * scenario.demand.deposits_per_day > 0.88 * city.capacity_litres
                first, last = calendar.shift_start(day), calendar.shift_end(day)
                served_at[is_due] = rng.integers(first, (first + last) // 2, is_due.sum())
        is_before = at <= served_at[cluster]
        litres += np.bincount(cluster[is_before], volume[is_before], city.num_clusters)
        fill = litres / city.capacity_litres
        seen = np.clip(np.round(4 * (fill + rng.normal(0, 0.08, len(fill)))) / 4, 0.25, 1)
        served = np.flatnonzero(np.isfinite(served_at))
        reports = [
            (
                f"generated-{day}-{k}",
                city.clusters[k].id,
                clock.from_moment(served_at[k]),
                bool(fill[k] > 1),
                float(seen[k]),
                None,
                vehicle_ids.get(city.clusters[k].id),
            )
            for k in served
        ]
        litres[served] = 0
        litres += np.bincount(cluster[~is_before], volume[~is_before], city.num_clusters)

        append(db, tables.services, reports)
        start, day = until, following
