"""Step 3: what it costs to let each cluster wait, from any of the coming days until any later one."""

import numpy as np
from scipy.special import ndtr, ndtri

from app.core.forecast import Forecast
from app.core.morning import NEVER, Morning
from app.core.policies.lookahead.horizon import Horizon
from app.core.policies.lookahead.params import PARAMS
from app.core.policies.lookahead.usual import Usual
from app.core.units import Floats


def _skipping(forecast: Forecast, known: Floats, coming: Floats, price: Floats, usual: Usual) -> Floats:
    """The cost of planning to skip a cluster on a morning: price × P + own trips × P⁸ + unplanned visit × D.

    By that morning, counts or readings will have shown ``known`` of the ``coming`` portions. P is the risk if they
    are as expected, and P⁸ stands for a near-certain overflow. D is the chance that they are so many more that the
    risk outweighs an unplanned visit.
    """
    score = forecast.having_seen(known).score(coming - known)
    risk = ndtr(-score)
    cost = price * risk + PARAMS.own_trips * usual.own_trip * risk**8
    if not known.any():
        return np.asarray(cost)
    deviation = np.sqrt(forecast.rates.variance(known))
    score_per_deviation = score - forecast.having_seen(known + deviation).score(coming - known)
    unplanned = PARAMS.unplanned_visit * usual.visit
    due_score = -ndtri(np.minimum(unplanned / price, 0.5))
    falls_due = ndtr((due_score - score) / np.maximum(score_per_deviation, 1e-9))
    return np.asarray(cost + unplanned * falls_due * (known > 0))


def cycle_costs(morning: Morning, horizon: Horizon, usual: Usual, price: Floats, cycle_days: Floats) -> Floats:
    """``Waiting.cycles``: the sum of a cycle's skips. One that outlasts the horizon has used up part of a visit."""
    now = morning.forecast
    count = len(horizon.days)
    by_plan, by_service, by_next_service = (
        np.array([now.expected_deposits(moment) for moment in moments])
        for moments in (horizon.plans, horizon.services, horizon.next_services)
    )
    cycles = np.zeros((len(price), count + 1, count + 1))
    for row in range(count + 1):
        forecast = now.emptied() if row else now
        before = by_service[row - 1] if row else 0
        emptied_at = horizon.services[row - 1] if row else now.learned.last_emptied

        known = np.maximum(by_plan[row:count] - before, 0) * now.is_watched
        skips = _skipping(forecast, known, by_next_service[row:count] - before, price, usual)
        if horizon.slips:
            skips += horizon.slips * price * ndtr(-forecast.score(by_next_service[row + 1 :] - before))
        is_overdue = horizon.next_plans[row:count] - emptied_at > morning.max_wait_s
        skips += PARAMS.own_trips * usual.own_trip * is_overdue
        cycles[:, row, row + 1 :] = np.cumsum(skips * horizon.can_serve[row:], axis=0).T

        portions = forecast.deposits + forecast.sensed_litres / now.volumes.centre_litres + by_plan[-1] - before
        used = np.fmax(portions / now.rates.per_day / cycle_days, (horizon.plans[-1] - emptied_at) / morning.max_wait_s)
        cycles[:, row, -1] += usual.visit * used
    cycles[:, :, :-1] += NEVER * ~horizon.can_serve.T[:, None]
    return cycles
