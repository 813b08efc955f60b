"""A cluster's prize is what it costs from today on without a visit, less what it costs after one.

These are the steps of docs/method.md. ``app.core.multiday`` then works the prizes out again, from real routes.
"""

import numpy as np

from app.core.morning import Exposure, Morning, Selection, Waiting
from app.core.policies.lookahead.cycles import cycle_costs
from app.core.policies.lookahead.horizon import make_horizon
from app.core.policies.lookahead.hours import cost_by_hour, service_windows
from app.core.policies.lookahead.loads import coming_loads, daily_loads, growth_in_shift
from app.core.policies.lookahead.params import PARAMS
from app.core.policies.lookahead.price import find_prices
from app.core.policies.lookahead.usual import usual_costs
from app.core.routing.loads import forecast_loads
from app.core.units import Floats


def saved_today(cycles: Floats, visit: Floats) -> Floats:
    """The later cost that a visit today saves, if each later one costs ``visit``.

    to go(row) = min over later days d of cycle(row, d) + visit + to go(d + 1), or the cycle that outlasts them all.
    """
    count = cycles.shape[2] - 1
    to_go = cycles[:, :, count].copy()
    for row in reversed(range(count)):
        for day in range(max(row, 1), count):
            to_go[:, row] = np.minimum(to_go[:, row], cycles[:, row, day] + visit + to_go[:, day + 1])
    return np.asarray(to_go[:, 0] - to_go[:, 1])


def lookahead(morning: Morning) -> Selection:
    city = morning.city
    tariff = morning.costs.tariff
    is_required = np.zeros(city.num_clusters, dtype=bool)
    if not city.clusters:
        return Selection(np.zeros(0), is_required)

    # Step 1: a usual visit.
    today = forecast_loads(morning)
    daily = daily_loads(morning, today)
    usual = usual_costs(morning, daily)

    # Step 2: the price of an overflow.
    prices, cycle_days = find_prices(morning, usual.visit)
    price = np.array([own.euros for own in prices])[city.fraction_index]

    # Step 3: the cost of waiting.
    horizon = make_horizon(morning)
    cycles = cycle_costs(morning, horizon, usual, price, cycle_days)

    # Step 4: a first prize. The router counts the detour and the haul, but not the time at the cluster.
    growth = growth_in_shift(morning, cycle_days)
    loads = coming_loads(today.reserved / (1 + growth / 2), daily, cycle_days, horizon.days)
    haul = (loads * usual.haul[:, None]).max(axis=2)
    prize = saved_today(cycles, usual.visit) - usual.service + haul[:, 0]
    least = PARAMS.candidate * np.minimum(usual.detour, np.median(usual.detour)) + haul[:, 0]
    prize_m = np.where(prize < least, 0, prize) / tariff.per_driven_m

    # Step 5: the hours.
    moments, by_hour = cost_by_hour(morning, price)
    not_before, deadline = service_windows(morning, usual, moments, by_hour, prize_m > 0)

    waiting = Waiting(
        days=horizon.days,
        cycles=cycles,
        visit=usual.visit,
        haul=haul,
        work_s=usual.work_s,
        crews=max(float(usual.crews.sum()), 1),
        loads=loads,
        growth=growth,
        moments=moments,
        by_hour=by_hour,
        least=least,
    )
    exposure = Exposure(horizon.services[0], horizon.next_services[0], horizon.slips, prices)
    return Selection(prize_m, is_required, deadline, not_before, tariff.in_metres(), waiting=waiting, exposure=exposure)
