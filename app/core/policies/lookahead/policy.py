"""A prize is the price of the risk until the next service, plus the later driving that a visit today saves.

That saving depends on what a visit will cost on each coming day, which depends on which neighbours are visited then.
So costs, visits and the price of an overflow are worked out in turn until they agree, and neighbours gather on the same
days. Where the budget allows, ``app.core.sketch`` then routes the first days together, and corrects the prizes.
"""

from dataclasses import dataclass
from datetime import date
from typing import Self

import numpy as np
from scipy.special import ndtri

from app.core.forecast import Forecast
from app.core.learning.timeline import Timeline
from app.core.morning import Ahead, Exposure, Morning, Selection
from app.core.policies.lookahead.detours import Detours
from app.core.policies.lookahead.due import FallingDue, Margins, cycle_days, find_margins
from app.core.policies.lookahead.feedback import find_corrections
from app.core.policies.lookahead.haul import Haul, find_haul
from app.core.policies.lookahead.horizon import Horizon, make_horizon
from app.core.policies.lookahead.price import Price, sane_scores
from app.core.policies.lookahead.schedule import Schedule, best_days, price_cycles
from app.core.policies.lookahead.tuning import Tuning
from app.core.policies.lookahead.windows import risk_by_hour, service_windows
from app.core.snapshot import RATE_DAYS, Snapshot
from app.core.tariff import USUAL_M_PER_S
from app.core.units import DAY_S, Floats, Records

_TUNING = Tuning()
_NO_VEHICLE = 1e7
"""The cost of a visit on a day without a vehicle for it: more than any risk."""
_FULL_DAY_STEP = 0.7
"""A day that is twice too full raises the price of its time, in one round, by this share of a usual visit's cost."""
_MOST_SLIPS = 0.05
"""No more than this share counts: the rest are crews that do not report, rather than stops that slip."""


@dataclass(frozen=True)
class _Costs:
    """Of a visit to each cluster, in euros. A second of work bears its part of the breaks and of the crew's day."""

    per_work_s: float
    per_detour_m: float
    per_uneven_s2: float
    level_s: float
    """These two as in ``Ahead``."""
    service: Floats
    stem: Floats
    """Its part of the way from the depot."""
    detour: Floats
    """Among the stops of a usual day."""
    own_trip: Floats
    per_truckload: Floats
    """The haul that its waste would need on a later day."""

    @classmethod
    def of(cls, morning: Morning, detours: Detours, haul: Haul, horizon: Horizon, pace: Floats, tuning: Tuning) -> Self:
        """``pace`` is each cluster's visits a day."""
        tariff = morning.costs.tariff
        per_work_s = (tariff.per_s * horizon.shift_s + tariff.per_crew) / horizon.vehicle_s
        per_detour_m = tariff.per_m + per_work_s / USUAL_M_PER_S
        per_through_m = tariff.per_m + per_work_s / detours.m_per_s
        crews = max((float(pace @ horizon.work_s) + horizon.unloading_s) / horizon.vehicle_s, 1)
        return cls(
            per_work_s=per_work_s,
            per_detour_m=per_detour_m,
            per_uneven_s2=tuning.levelling * tariff.per_crew / crews / horizon.shift_s**2,
            level_s=tuning.level_shifts * horizon.shift_s,
            service=np.asarray(per_work_s * morning.city.service_s, float),
            stem=per_through_m * tuning.stem_weight * horizon.stem_m,
            detour=per_detour_m * detours.metres(pace[:, None])[:, 0],
            own_trip=per_through_m * detours.round_trip_m,
            per_truckload=horizon.fills_up * (tariff.per_m * haul.metres + per_work_s * haul.seconds),
        )

    @property
    def usual(self) -> Floats:
        return self.service + self.stem + self.detour + self.per_detour_m

    def of_risk(self, risk: Floats, price: Floats) -> Floats:
        """price × P + 2 × own trip × P⁸: however low the target, a near-certain overflow is worth a trip of its own."""
        return np.asarray(price * risk + 2 * (self.own_trip + self.usual) * ((risk * risk) ** 2) ** 2)


@dataclass(frozen=True)
class _Agreement:
    schedule: Schedule
    risk: Floats
    detour: Floats
    visit: Floats
    """These two are days by clusters. A visit's cost includes its detour."""


def _per_uneven_s(horizon: Horizon, costs: _Costs, visits: Floats) -> Floats:
    """For each day, what a second costs more because the day is busier than a level one, or less if it is idler."""
    paid_s = (visits @ horizon.work_s + horizon.unloading_s) * horizon.shift_s / horizon.vehicle_s
    level = paid_s.clip(paid_s.mean() - costs.level_s, max(paid_s.mean(), costs.level_s) + costs.level_s)
    return np.asarray(np.maximum(2 * costs.per_uneven_s2 * (paid_s - level), -costs.per_work_s / 2))


def _first_visits(horizon: Horizon, detours: Detours, cycle: Floats, tuning: Tuning) -> Floats:
    """Days by clusters: each cluster's usual pace, with the halves of the town on alternate dates."""
    turn = (1 - 2 * (horizon.dates[:-1, None] % 2)) * detours.side
    return np.asarray(np.clip((1 + tuning.alternation * turn) / cycle, 0, 1))


def _agree(
    margins: Margins, horizon: Horizon, detours: Detours, costs: _Costs, price: Price, visits: Floats, tuning: Tuning
) -> _Agreement:
    """Detours, best days and the prices of time and of an overflow take turns, from a guess at the ``visits``."""
    per_scarce_s, per_uneven_s = np.zeros_like(visits), np.zeros(len(visits))
    step = _FULL_DAY_STEP * np.median(costs.usual / horizon.work_s)
    closed = _NO_VEHICLE * ~horizon.can_serve[:-1]
    noise = tuning.detour_noise * costs.usual
    falling_due = FallingDue(margins, horizon.can_serve)
    for turn in range(tuning.rounds):
        detour = costs.per_detour_m * detours.metres(visits.T).T
        visit = costs.service + costs.stem + detour + (per_scarce_s + per_uneven_s[:, None]) * horizon.work_s
        mean = np.average(visit, axis=0, weights=visits + 1e-3)
        if turn % 2 == 0:  # The dearest step, and the slowest to change.
            waiting = falling_due.wait(price.tolerated(np.maximum(visit - mean, 0)))
            risk = costs.of_risk(waiting.risk, price.euros)
        schedule = best_days(waiting, risk, visit + closed, margins.used * mean, noise)
        wanted, overflows = schedule.play(noise)
        visits = (visits + wanted) / 2  # Neighbours that moved all the way at once would only swap days.
        overrun = horizon.busy(wanted) / tuning.usable_share - 1
        per_scarce_s = np.maximum(per_scarce_s + step * overrun.clip(-0.5, 0.5), 0)
        per_uneven_s = (per_uneven_s + _per_uneven_s(horizon, costs, visits)) / 2
        if turn % 2 == 1:
            price.adjust(wanted, overflows)
    return _Agreement(schedule, risk, detour, visit)


def _cycles(
    agreed: _Agreement, costs: _Costs, weights: Floats, skipped: Floats, credit: Floats, tuning: Tuning
) -> Floats:
    """Each cycle, with that part of its last visit's cost which a sketch's routes do not stand for.

    ``skipped`` is the priced risk of a skip today. ``credit`` is days by clusters: the haul that a visit takes care of.
    """
    count, risk = len(weights), agreed.risk.copy()
    risk[0, 0] = skipped
    cycles = price_cycles(agreed.schedule, risk, agreed.visit, tuning.upset * costs.usual, count)
    routed = agreed.visit[:count] - costs.stem + credit
    cycles[:, :, :count] += (agreed.visit[:count] - weights[:, None] * routed).T[:, None]
    return cycles


def _slip_share(snapshot: Snapshot, drops: Records) -> float:
    """The share of recent stops that neither a report nor a drop in level confirms, with a hundred more that were."""
    since = snapshot.at - RATE_DAYS * DAY_S
    stops = snapshot.unreported[snapshot.unreported["at"] > since]
    is_seen = Timeline(drops["cluster"], drops["end"]).has_any(stops["cluster"], stops["at"], stops["at"] + 1.5 * DAY_S)
    return min(int((~is_seen).sum()) / (len(stops) + int((snapshot.cycles["end"] > since).sum()) + 100), _MOST_SLIPS)


def _risk_if_skipped(morning: Morning, forecast: Forecast, horizon: Horizon, slips: float) -> Floats:
    """At the hour of the next shift's service; or a shift later, as often as stops slip."""
    services = horizon.services[1:3, None] + morning.next_plans - morning.next_plan
    return np.asarray((1 - slips) * forecast.risk(services[0]) + slips * forecast.risk(services[1]))


def lookahead(morning: Morning, tuning: Tuning = _TUNING) -> Selection:
    city, forecast = morning.city, morning.forecast
    if not city.clusters:
        return Selection(np.zeros(0), np.zeros(0, dtype=bool))

    # Step 1: a usual day, and what a visit costs on it.
    sane = sane_scores(city, forecast, tuning.sane_visits)
    allowed = sane[city.fraction_index]
    cycle = cycle_days(forecast, np.minimum(ndtri(morning.targets), allowed))
    detours, haul = Detours(city, morning.travel, 1 / cycle), find_haul(morning, forecast, cycle)
    horizon = make_horizon(morning, detours, haul, 1 / cycle, tuning.days)
    costs = _Costs.of(morning, detours, haul, horizon, 1 / cycle, tuning)

    # Step 2: when each cluster will fall due.
    slips = tuning.slipping * _slip_share(morning.snapshot, forecast.learned.sensing.drops)
    margins = find_margins(forecast, horizon, cycle, morning.max_wait_s, slips)

    # Steps 3 to 6: detours, best days, busy days and the price.
    corrections = find_corrections(morning, np.bincount(city.fraction_index, 1 / cycle).astype(float))
    price = Price(morning, forecast, tuning.daily_gain * costs.usual, sane, corrections)
    agreed = _agree(margins, horizon, detours, costs, price, _first_visits(horizon, detours, cycle, tuning), tuning)

    # Step 7: the prize. The router counts what the way to a cluster costs, and the trips to the tip.
    tariff, dates = morning.costs.tariff, horizon.dates[: tuning.sketched_days]
    loads = haul.loads(dates - dates[0], cycle)
    credit = costs.per_truckload * haul.truckloads(loads)
    risk = costs.of_risk(_risk_if_skipped(morning, forecast, horizon, slips), price.euros)
    prize = risk + agreed.schedule.saved - (agreed.visit[0] - agreed.detour[0])
    least = tuning.candidate * np.minimum(agreed.detour[0], np.median(costs.detour))
    prize_m = np.where(prize < least, 0, prize + credit[0]) / tariff.per_driven_m

    # Step 8: the hours.
    tolerance = tuning.window_m * tariff.per_driven_m / price.euros
    moments, excess = risk_by_hour(morning, forecast, horizon)
    not_before, deadline = service_windows(morning, horizon, moments, excess, tolerance, horizon.work_s * (prize_m > 0))

    # Step 9: what it takes to route the coming days together, and to judge the routes.
    weights = tuning.trust ** np.arange(len(dates), dtype=float)
    ahead = Ahead(
        days=tuple(date.fromordinal(int(day)) for day in dates),
        weights=weights,
        cycles=_cycles(agreed, costs, weights, risk, credit, tuning),
        tariff=tariff,
        per_uneven_s2=costs.per_uneven_s2,
        level_s=costs.level_s,
        pools=detours.pools,
        loads=loads.swapaxes(0, 1),
        growth=haul.growth,
        haul_m=haul.metres,
        haul_s=haul.seconds,
        moments=moments,
        by_hour=excess * price.euros,
        is_barred=np.zeros(city.num_clusters, dtype=bool),
        least=least + credit[0],
    )
    next_service = horizon.services[1] + morning.next_plans - morning.next_plan
    exposure = Exposure(
        horizon.services[0], next_service, slips, price.visits, price.foreseen, price.probing > 1, price.notices()
    )
    is_required = np.zeros(city.num_clusters, dtype=bool)
    return Selection(
        prize_m, is_required, deadline, not_before, tariff=tariff.in_metres(), ahead=ahead, exposure=exposure
    )
