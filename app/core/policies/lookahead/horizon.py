"""The coming working days: when they are planned, and when and whether their visits take place."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from app.core.learning.timeline import Timeline
from app.core.morning import Morning
from app.core.policies.lookahead.params import PARAMS
from app.core.snapshot import RATE_DAYS
from app.core.units import DAY_S, Bools, Floats


@dataclass(frozen=True)
class Horizon:
    """Day 0 is today. The moments go on for one working day more than ``days``."""

    days: tuple[date, ...]
    plans: Floats
    services: Floats
    """The moment of a usual stop."""
    next_plans: Floats
    next_services: Floats
    """Days by clusters: those of the next day with a vehicle for it, until which a cluster must last if skipped."""
    can_serve: Bools
    """Days by clusters. Today's is left to the router, which says why if it cannot."""
    slips: float
    """The probability that a planned visit is made a shift later."""


def _slips(morning: Morning) -> float:
    """From the share of recent stops that neither a report nor a drop in level confirms."""
    snapshot = morning.snapshot
    since = snapshot.at - RATE_DAYS * DAY_S
    stops = snapshot.unreported[snapshot.unreported["at"] > since]
    drops = morning.forecast.learned.sensing.drops
    is_seen = Timeline(drops["cluster"], drops["end"]).has_any(stops["cluster"], stops["at"], stops["at"] + 2 * DAY_S)
    share = (~is_seen).sum() / max(len(stops) + (snapshot.cycles["end"] > since).sum(), 1)
    return PARAMS.slipping * min(float(share), PARAMS.most_unreported)


def make_horizon(morning: Morning) -> Horizon:
    city = morning.city
    now = float(morning.forecast.at)
    days = [morning.day]
    for _ in range(PARAMS.days):
        days.append(city.calendar.next_working_day(days[-1]))
    plans = np.array([city.calendar.planning_time(day) for day in days])
    next_plans = np.array([city.next_plans(day) for day in days])
    opens, closes = city.working_hours(morning.day)
    until_service_s = opens + PARAMS.service_hour * (closes - opens) - plans[0]
    return Horizon(
        days=tuple(days[:-1]),
        plans=np.maximum(plans, now),
        services=np.maximum(plans + until_service_s, now),
        next_plans=next_plans,
        next_services=np.maximum(next_plans + until_service_s, now),
        can_serve=np.vstack([np.ones(city.num_clusters, bool), next_plans[:-2] <= plans[1:-1, None]]),
        slips=_slips(morning),
    )
