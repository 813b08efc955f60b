"""Keeping the promise: what the routed plans left at risk, what the town then found, and what to say of a miss."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import timedelta

import numpy as np
from scipy.special import ndtr

from app.core.contents import Contents
from app.core.morning import Exposure, Ledger, LedgerEntry, Morning
from app.core.notices import Notice
from app.core.routing.routes import Route
from app.core.snapshot import RATE_DAYS
from app.core.units import DAY_S, Floats

_HALF_LIFE_DAYS = 10
_PRIOR_DAYS = 2
"""Of plans that went as foreseen, which a ledger starts from."""
_PRIOR_OVERFLOWS = 6
"""That were expected and found, likewise. So a few by chance change little."""
_RATIOS = 0.4, 6
"""The least and the most that either correction can be."""
WARNED_FROM = 1.25
"""Times the allowed overflows."""
_LEAST_EXCESS = 0.5
"""Overflows beyond that, for a warning: nobody could tell fewer from chance."""
_BUSY = 0.85
"""Of the crews' hours. Routes seldom fill more."""


@dataclass(frozen=True)
class Corrections:
    """One value for each fraction."""

    routed: Floats
    """The avoidable overflows that the routes left, over those that the policy foresaw."""
    found: Floats
    """The overflows that services found, over those that the routes left."""
    unavoidable: Floats
    """As a share of the visits."""


def _total(morning: Morning, ledger: Ledger, values: Sequence[float] | Floats) -> Floats:
    """For each fraction, the sum of a value for each entry, with weights that halve with age."""
    fractions, totals = morning.city.fractions, np.zeros(len(morning.city.fractions))
    for entry, value in zip(ledger, values, strict=True):
        if entry.fraction in fractions:
            totals[fractions.index(entry.fraction)] += value * 0.5 ** ((morning.day - entry.day).days / _HALF_LIFE_DAYS)
    return totals


def _allowed(morning: Morning) -> Floats:
    return np.array([1 - morning.settings.target_for(fraction) for fraction in morning.city.fractions])


def _found_ratio(morning: Morning) -> Floats:
    """Weights and readings may miss an overflow, so only flags can show that there were fewer than expected."""
    city, ledger, cycles = morning.city, morning.ledger, morning.snapshot.cycles
    if not ledger:
        return np.ones(len(city.fractions))
    visits = _total(morning, ledger, [entry.visits for entry in ledger])
    share = _total(morning, ledger, [entry.overflows for entry in ledger]) / np.maximum(visits, 1)
    since = max(city.calendar.planning_time(ledger[0].day + timedelta(2)), morning.snapshot.followed_since)
    was_full, fraction = morning.forecast.learned.was_full, city.fraction_index[cycles["cluster"]]
    ratios = []
    for is_told in (was_full >= 0, cycles["overflow"] >= 0):
        is_used = is_told & (cycles["end"] >= since)
        weight = 0.5 ** ((morning.snapshot.at - cycles["end"][is_used]) / (_HALF_LIFE_DAYS * DAY_S))
        told = np.bincount(fraction[is_used], weight, len(share))
        found = np.bincount(fraction[is_used], weight * was_full[is_used], len(share))
        ratios.append((found + _PRIOR_OVERFLOWS) / (share * told + _PRIOR_OVERFLOWS))
    return np.asarray(np.clip(np.max(ratios, axis=0), *_RATIOS))


def find_corrections(morning: Morning, usual_visits: Floats) -> Corrections:
    """``usual_visits`` are a day's, for each fraction."""
    ledger, prior = morning.ledger, _PRIOR_DAYS * usual_visits * _allowed(morning)
    left = _total(morning, ledger, [entry.overflows - entry.unavoidable for entry in ledger])
    foreseen = _total(morning, ledger, [entry.foreseen for entry in ledger])
    unavoidable = _total(morning, ledger, [entry.unavoidable for entry in ledger])
    visits = _total(morning, ledger, [entry.visits for entry in ledger]) + _PRIOR_DAYS * usual_visits
    routed = np.clip((left + prior) / (foreseen + prior), *_RATIOS)
    return Corrections(routed, _found_ratio(morning), unavoidable / visits)


def enter_routes(morning: Morning, exposure: Exposure, routes: Sequence[Route]) -> Ledger:
    """The ledger with today's routes. Every overflow is found by one service, so each is entered as it may begin.

    With P(t) the risk of a cluster that is left alone, earlier plans have entered P at today's usual hour of service.
    A skip adds the rise of P until the next shift's service. A visit adds the rise until its own hour, and the risk
    of filling up again by the next shift.
    """
    city, forecast = morning.city, morning.forecast
    until, is_visited = exposure.next_service.copy(), np.zeros(city.num_clusters, dtype=bool)
    for stop in (stop for route in routes for stop in route.stops if stop.cluster is not None):
        until[stop.cluster], is_visited[stop.cluster] = max(stop.start, forecast.at), True
    entered = forecast.risk(exposure.usual_service)
    if_skipped = forecast.risk(exposure.next_service) - entered
    again = forecast.rates.expected(until, exposure.next_service)
    unavoidable = is_visited * ndtr(-forecast.score_of(Contents.nothing(city.num_clusters), again))
    avoidable = (1 - exposure.slips) * (forecast.risk(until) - entered) + exposure.slips * if_skipped

    paid_s = {route.vehicle_id: route.stops[-1].start - route.stops[0].end for route in routes}
    entries = []
    for index, fraction in enumerate(city.fractions):
        is_own = city.fraction_index == index
        able = [vehicle for vehicle in city.vehicles_on(morning.day) if vehicle.takes(fraction)]
        shifts_s = sum(float(np.ptp(city.hours(vehicle, morning.day))) for vehicle in able)
        entry = LedgerEntry(
            day=morning.day,
            fraction=fraction,
            target=morning.settings.target_for(fraction),
            visits=int(is_visited[is_own].sum()),
            overflows=float((avoidable + unavoidable)[is_own].sum()),
            unavoidable=float(unavoidable[is_own].sum()),
            foreseen=float(exposure.foreseen[index]),
            busy=sum(paid_s.get(vehicle.id, 0) for vehicle in able) / shifts_s if able else 1,
        )
        entries.append(entry)
    return (*(entry for entry in morning.ledger if 0 < (morning.day - entry.day).days < RATE_DAYS), *entries)


def miss_notices(morning: Morning, exposure: Exposure, ledger: Ledger) -> list[Notice]:
    """For each fraction whose recent plans, today's included, leave clearly more overflows than its target allows."""
    city, allowed, found = morning.city, _allowed(morning), _found_ratio(morning)
    prior_visits = _PRIOR_DAYS * exposure.usual_visits
    visits = _total(morning, ledger, [entry.visits for entry in ledger]) + prior_visits
    overflows = found * _total(morning, ledger, [entry.overflows for entry in ledger])
    unavoidable = found * _total(morning, ledger, [entry.unavoidable for entry in ledger])
    on_full_days = found * _total(morning, ledger, [entry.overflows * (entry.busy >= _BUSY) for entry in ledger])
    # What a lower target allowed at the time is no miss of a higher one that has been set since.
    granted = _total(morning, ledger, [entry.visits * (1 - entry.target) for entry in ledger]) + prior_visits * allowed
    granted = np.maximum(granted, allowed * visits)
    expected = overflows + prior_visits * allowed

    # Without a cause that shows in today's plan, it takes a week to tell: a shift before days off leaves more risk.
    has_a_week = any((morning.day - entry.day).days >= 6 for entry in ledger)
    notices = dict(exposure.out_of_reach)
    for index in np.flatnonzero(expected > WARNED_FROM * granted + _LEAST_EXCESS).tolist():
        excess = expected[index] - granted[index]
        applies = {
            "too_few_hours": on_full_days[index] - unavoidable[index] > excess / 2,
            "too_little_room": unavoidable[index] > excess / 2,
            "still_learning": exposure.is_probing[index],
            "more_than_forecast": True,
        }
        cause = next(cause for cause in applies if applies[cause])
        if cause == "more_than_forecast" and (index in notices or not has_a_week):
            continue
        target, reached = 1 - float(allowed[index]), max(1 - float(expected[index] / visits[index]), 0)
        values: dict[str, float | str] = {"target": round(target, 6), "reached": round(reached, 4)}
        if len(city.fractions) > 1 and (fraction := city.fractions[index]):
            values["fraction"] = fraction
        notices[index] = Notice(cause, values=values)
    return [notices[index] for index in sorted(notices)]
