"""Groningen's practice before the published study: a fixed number of clusters each day."""

import numpy as np

from app.core.morning import Morning, Selection
from app.core.units import DAY_S, HOUR_S

# Fine steps where the order matters most, and far enough ahead for the quietest cluster.
_STEPS_S = np.r_[0 : 3 * DAY_S : 3 * HOUR_S, 3 * DAY_S : 15 * DAY_S : DAY_S]


def baseline(morning: Morning) -> Selection:
    """Requires the clusters that are full soonest, and visits no other.

    A cluster is full when its expected further deposits reach r ((V − U) / D − n): r is its correction factor, V its
    capacity, D the assumed deposit, U a sensor's reading (else 0) and n the deposits since that or the last service.
    """
    city = morning.city
    forecast = morning.forecast
    settings = morning.settings
    factor = np.array([cluster.correction_factor for cluster in city.clusters])
    room = (city.capacity_litres - forecast.sensed_litres) / settings.baseline_deposit_litres - forecast.deposits
    room *= factor * np.where(room > 0, 1 - forecast.reported_full, 1)  # There is none if residents are right.

    expected = np.column_stack([forecast.expected_deposits(forecast.at + step) for step in _STEPS_S])
    step = np.clip((expected < room[:, None]).sum(axis=1), 1, len(_STEPS_S) - 1)
    before, after = np.take_along_axis(expected, np.column_stack([step - 1, step]), axis=1).T
    full_in_s = _STEPS_S[step - 1] + np.diff(_STEPS_S)[step - 1] * (room - before) / np.maximum(after - before, 1e-9)

    soonest = np.argsort(full_in_s, kind="stable")[: settings.baseline_clusters]
    is_required = np.zeros(city.num_clusters, dtype=bool)
    is_required[soonest] = True
    return Selection(np.where(is_required, 1000 * settings.rho_km * morning.risk, 0), is_required)
