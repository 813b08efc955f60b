"""Feedback: what the routed plans left at risk, and what the town then found."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from scipy.special import ndtr

from app.core.morning import Exposure, Ledger, LedgerEntry, Morning
from app.core.policies.lookahead.params import PARAMS
from app.core.routing.routes import Route
from app.core.units import DAY_S, Floats


@dataclass(frozen=True)
class Record:
    """One fraction's ledger, summed with weights that halve with age. It starts from a few days that went as aimed."""

    visits: float
    overflows: float
    unavoidable: float
    on_full_days: float
    """These three are what the routes left at risk, times the share of such overflows that services then found."""
    granted: float
    """The overflows that the target allows. What a lower one allowed at the time is no miss of a higher one since."""
    correction: float
    """The avoidable overflows that came, over those that the price foresaw."""

    @property
    def unavoidable_share(self) -> float:
        return self.unavoidable / self.visits


def _weights(ages_in_days: Floats) -> Floats:
    return np.asarray(0.5 ** (ages_in_days / PARAMS.half_life_days))


def _ratio(seen: float, expected: float, prior: float) -> float:
    return float(np.clip((seen + prior) / (expected + prior), 1 / PARAMS.most_correction, PARAMS.most_correction))


def _found(morning: Morning, first: LedgerEntry, left_share: float) -> float:
    """The overflows that services found, over those that the routes left since the ``first`` entry's took effect.

    Weights and readings may miss an overflow, so only flags can show that there were fewer.
    """
    city = morning.city
    cycles = morning.snapshot.cycles
    was_full = morning.forecast.learned.was_full
    since = max(city.calendar.planning_time(first.day + timedelta(2)), morning.snapshot.followed_since)
    is_own = city.fraction_index[cycles["cluster"]] == city.fractions.index(first.fraction)
    weights = is_own * (cycles["end"] >= since) * _weights((morning.snapshot.at - cycles["end"]) / DAY_S)
    return max(
        _ratio(weights[is_told] @ was_full[is_told], left_share * weights[is_told].sum(), PARAMS.prior_overflows)
        for is_told in (was_full >= 0, cycles["overflow"] >= 0)
    )


def record_of(morning: Morning, ledger: Ledger, fraction: str | None, daily_visits: float) -> Record:
    entries = [entry for entry in ledger if entry.fraction == fraction]
    weights = _weights(np.array([(morning.day - entry.day).days for entry in entries]))
    allowed = 1 - morning.settings.target_for(fraction)
    prior_visits = PARAMS.prior_days * daily_visits
    prior = prior_visits * allowed

    def total(value: Callable[[LedgerEntry], float]) -> float:
        return float(weights @ [value(entry) for entry in entries])

    visits = total(lambda entry: entry.visits)
    left = total(lambda entry: entry.overflows)
    unavoidable = total(lambda entry: entry.unavoidable)
    found = _found(morning, entries[0], left / max(visits, 1)) if entries else 1
    return Record(
        visits=visits + prior_visits,
        overflows=found * left + prior,
        unavoidable=found * unavoidable,
        on_full_days=found * total(lambda entry: entry.overflows * (entry.busy >= PARAMS.busy)),
        granted=total(lambda entry: entry.visits * max(1 - entry.target, allowed)) + prior,
        correction=found * _ratio(left - unavoidable, total(lambda entry: entry.foreseen), prior),
    )


def enter_routes(morning: Morning, exposure: Exposure, routes: Sequence[Route]) -> Ledger:
    """The ledger with today's routes. Every overflow is found by one service, so each is entered as it may begin.

    With P(t) the risk of a cluster that is left alone, earlier plans have entered P at today's usual hour of service.
    A skip adds the rise of P until the next shift's service. A visit adds the rise until its own hour, and the risk
    of filling up again by the next shift.
    """
    city = morning.city
    forecast = morning.forecast
    until = exposure.next_service.copy()
    is_visited = np.zeros(city.num_clusters, dtype=bool)
    for stop in (stop for route in routes for stop in route.stops if stop.cluster is not None):
        until[stop.cluster] = max(stop.start, forecast.at)
        is_visited[stop.cluster] = True
    left = (1 - exposure.slips) * forecast.risk(until) + exposure.slips * forecast.risk(exposure.next_service)
    avoidable = left - forecast.risk(exposure.usual_service)
    unavoidable = is_visited * ndtr(-forecast.emptied().score(forecast.rates.expected(until, exposure.next_service)))

    paid_s = {route.vehicle_id: route.stops[-1].start - route.stops[0].end for route in routes}
    entries = []
    for index, fraction in enumerate(city.fractions):
        own = city.fraction_index == index
        able = [vehicle for vehicle in city.vehicles_on(morning.day) if vehicle.takes(fraction)]
        shifts_s = sum(max(float(np.diff(city.hours(vehicle, morning.day))[0]), 0) for vehicle in able)
        entry = LedgerEntry(
            day=morning.day,
            fraction=fraction,
            target=morning.settings.target_for(fraction),
            visits=int(is_visited[own].sum()),
            overflows=float((avoidable + unavoidable)[own].sum()),
            unavoidable=float(unavoidable[own].sum()),
            foreseen=exposure.prices[index].foreseen * int(is_visited[own].sum()),
            busy=sum(paid_s.get(vehicle.id, 0) for vehicle in able) / shifts_s if shifts_s > 0 else 1,
        )
        entries.append(entry)
    return (*morning.ledger, *entries)
