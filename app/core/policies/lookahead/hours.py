"""Step 5: the hours within today's shift in which a visit keeps the risk low."""

import numpy as np
from scipy.special import ndtr

from app.core.morning import Morning
from app.core.policies.lookahead.params import PARAMS
from app.core.policies.lookahead.usual import Usual
from app.core.units import HOUR_S, Bools, Floats


def cost_by_hour(morning: Morning, price: Floats) -> tuple[Floats, Floats]:
    """The hours of today's shift, and hours by clusters: how much more a visit costs then than at its best hour.

    A late visit may find an overflow. An early one may leave too little room for the days off that follow.
    """
    forecast = morning.forecast
    opens, closes = morning.city.working_hours(morning.day)
    first = max(opens, forecast.at) + HOUR_S
    moments = np.arange(first, max(closes - HOUR_S / 2, first + 1), HOUR_S / 2)
    until = np.array([forecast.expected_deposits(moment) for moment in moments])
    next_start = morning.next_plans + opens - morning.city.calendar.planning_time(morning.day)
    after = np.maximum(forecast.expected_deposits(next_start + HOUR_S) - until, 0)
    risk = ndtr(-forecast.score(until)) + ndtr(-forecast.emptied().score(after))
    return moments, price * (risk - risk.min(axis=0))


def service_windows(
    morning: Morning, usual: Usual, moments: Floats, by_hour: Floats, is_candidate: Bools
) -> tuple[Floats, Floats]:
    """The first and the last moment at which a visit costs little more than at its best hour.

    Crews cannot be everywhere at once. So deadlines queue, the most urgent first, for a share of the crews' time.
    """
    city = morning.city
    if_late, if_early = np.multiply(PARAMS.window_m, morning.costs.tariff.per_driven_m)
    first = (by_hour <= if_early).argmax(axis=0)
    last = len(moments) - 1 - (by_hour <= if_late)[::-1].argmax(axis=0)
    not_before = np.where(first > 0, moments[first - 1], -np.inf)
    deadline = np.where(last < len(moments) - 1, np.maximum(moments[last], not_before + 1.5 * HOUR_S), np.inf)

    by_urgency = np.lexsort((by_hour[0] - by_hour[-1], deadline))
    for fraction in range(len(city.fractions)):
        queue = by_urgency[(city.fraction_index == fraction)[by_urgency] & is_candidate[by_urgency]]
        crews = PARAMS.early_share * (usual.crews[fraction] + 1)
        deadline[queue] = np.maximum(deadline[queue], moments[0] - HOUR_S + usual.work_s[queue].cumsum() / crews)
    return not_before, deadline
