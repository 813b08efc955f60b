"""The hours within today's shift in which a visit keeps the risk low."""

import numpy as np
from scipy.special import ndtr

from app.core.contents import Contents
from app.core.forecast import Forecast
from app.core.morning import Morning
from app.core.policies.lookahead.horizon import Horizon
from app.core.units import HOUR_S, Floats

_STEP_S = HOUR_S / 2
"""The hours are tried this far apart: routes are not more punctual."""
_MARGIN_S = HOUR_S
"""No window is shorter than this, and none lies in this much of the shift's end only."""
_LATE_FACTOR = 3
"""A late visit may need a tour of its own, where an early one only changes the order."""
_FLEET_SHARE = 0.5
"""Visits with a deadline may claim this much of the crews' time up to it."""


def risk_by_hour(morning: Morning, forecast: Forecast, horizon: Horizon) -> tuple[Floats, Floats]:
    """Moments of today's shift, and moments by clusters: how much more risk a visit leaves then than at its best hour.

    A late visit may find an overflow. An early one may leave too little room for the days off that follow.
    """
    opens, end = morning.city.working_hours(morning.day)
    moments = np.arange(max(opens, forecast.at) + _MARGIN_S, end - _MARGIN_S / 2, _STEP_S)
    if len(moments) == 0:
        return np.array([float(end)]), np.zeros((1, morning.city.num_clusters))
    next_start = horizon.starts[1] + morning.next_plans - morning.next_plan
    until = forecast.rates.weekdays(forecast.at, moments) @ forecast.rates.by_weekday.T
    rest = forecast.expected_deposits(next_start + _MARGIN_S) - until
    after = forecast.score_of(Contents.nothing(morning.city.num_clusters), rest)
    risk = ndtr(-forecast.score(until)) + ndtr(-after)
    return moments, risk - risk.min(axis=0)


def service_windows(
    morning: Morning, horizon: Horizon, moments: Floats, excess: Floats, tolerance: Floats, work_s: Floats
) -> tuple[Floats, Floats]:
    """The first and last moment at which the ``excess`` risk of a visit is within ``tolerance``.

    ``work_s`` is the time that each visit takes: 0 for a cluster that is not a candidate.
    """
    city = morning.city
    opens, end = city.working_hours(morning.day)
    start = max(opens, morning.forecast.at)
    first = (excess <= _LATE_FACTOR * tolerance).argmax(axis=0)
    last = len(moments) - 1 - (excess <= tolerance)[::-1].argmax(axis=0)
    not_before = np.where(first > 0, moments[first] - _STEP_S, -np.inf)
    deadline = np.where(last < len(moments) - 1, np.maximum(moments[last], not_before + 1.5 * _MARGIN_S), np.inf)

    by_urgency = np.lexsort((excess[0] - excess[-1], deadline))
    for fraction in range(len(city.fractions)):
        order = by_urgency[city.fraction_index[by_urgency] == fraction]
        crews = _FLEET_SHARE * horizon.called_share * horizon.crew_s[0, order] / (end - opens)
        queue_s = work_s[order].cumsum() / crews
        deadline[order] = np.maximum(deadline[order], start + queue_s)
    return not_before, deadline
