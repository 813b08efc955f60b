"""What is wrong or missing in readings and weighings. The learner and the replay both go by these rules."""

from functools import partial

import numpy as np

from app.core.learning.params import PARAMS
from app.core.units import DAY_S, Bools, Floats, Ints

QUARTER = 0.25
"""Drivers report in quarters, and so do the coarsest sensors."""


def is_emptying(before: Floats, after: Floats) -> Bools:
    """Whether a level fell far, or fell beyond noise and to half or less."""
    fall = before - after
    return (fall >= PARAMS.sure_fall) | (fall >= np.maximum(PARAMS.least_change, after))


def is_long(gap: Floats | float, usual_gap: Floats | float) -> Bools:
    """Whether the time between two records leaves room for one that is missing."""
    return np.asarray(gap > PARAMS.long_gap * usual_gap)


def is_short(load: Floats, expected: Floats | float) -> Bools:
    """Whether too little turned up. After a long gap, that points to an emptying which left no record."""
    return np.asarray(load < PARAMS.short_load * expected)


def _changes(sensor: Ints, values: Floats) -> Floats:
    """Since the sensor's reading before; NaN for its first."""
    return np.where(np.diff(sensor, prepend=-1) == 0, np.diff(values, prepend=0), np.nan)


def is_glitch(sensor: Ints, fill: Floats) -> Bools:
    """A lone reading far above or below its neighbours, after which the level goes on from where it was.

    The readings are by sensor and time.
    """
    into = _changes(sensor, fill)
    out_of = np.roll(into, -1)
    usual_rise = np.bincount(sensor, np.fmax(into, 0)) / np.maximum(np.bincount(sensor, into > 0), 1)
    leap = PARAMS.least_change + PARAMS.outlier_deviations * usual_rise[sensor]
    is_far = (np.maximum(into, out_of) > leap) & (np.minimum(into, out_of) < -PARAMS.least_change)
    goes_on = (into + out_of > -PARAMS.least_change / 2) & (into + out_of < leap)
    return np.asarray(is_far & goes_on)


def _sure_rise(sensor: Ints, at: Floats, change: Floats) -> Floats:
    """The least rise that each reading should have shown, by the sensor's pace up to its last move."""
    days = _changes(sensor, at) / DAY_S
    has_moved = np.abs(change) > 0
    last_move = np.zeros(sensor.max(initial=0) + 1)
    np.maximum.at(last_move, sensor, at * has_moved)
    is_filling = (at <= last_move[sensor]) & (change > -PARAMS.least_change)
    risen = np.bincount(sensor, np.where(is_filling, change, 0)).clip(min=0)
    per_day = (risen + 1 / PARAMS.days_to_fill) / (np.bincount(sensor, np.where(is_filling, days, 0)) + 1)

    # A sensor that reads in coarse steps stands still until the level has risen by a whole one.
    finest_step = np.full(len(last_move), QUARTER)
    np.minimum.at(finest_step, sensor[has_moved], np.abs(change[has_moved]))
    shown = np.minimum(PARAMS.least_change / (2 * finest_step), 1)
    return np.nan_to_num(PARAMS.sure_share * (shown * per_day)[sensor] * days)


def is_stuck(
    sensor: Ints,
    at: Floats,
    fill: Floats,
    counted_rise: Floats | float = np.nan,
    is_served: Bools | bool = False,
    max_full_days: float = np.inf,
) -> Bools:
    """Whether a reading lies in a run that stood still while the cluster filled, or across a service.

    The readings are about a day apart, by sensor and time. ``counted_rise`` is what deposits added since the reading
    before (NaN without counts), and ``is_served`` whether a service was reported since then.

    A sensor that has shown full for over ``max_full_days`` is taken to be blocked. A planner sets no such limit, since
    the cluster may really be full. A judge does, or it would charge a town with months of overflow.
    """
    change = _changes(sensor, fill)
    rise = np.where(np.isnan(counted_rise), _sure_rise(sensor, at, change), counted_rise)
    is_full = fill >= PARAMS.saturated_fill
    full_days = is_full * _changes(sensor, at) / DAY_S
    ignores_service = is_served & (fill > 2 * rise + QUARTER)

    stuck = np.zeros(len(fill), dtype=bool)
    for tolerance, least_rise in ((0, PARAMS.least_change), (PARAMS.sensor_error, PARAMS.stuck_rise)):
        is_still = np.abs(change) <= tolerance
        run = (~is_still).cumsum()
        total = partial(_total_of_run, run, is_still)
        # A cluster that is emptied daily may read the same twice, but not exactly the same three times.
        is_comparable = (total(is_served) == 0) | (total(change == 0) >= 2)
        should_rise = is_comparable & (total(rise * ~is_full) >= least_rise)
        should_fall = (total(ignores_service) > 0) | (total(full_days) > max_full_days)
        stuck |= is_still & (np.abs(total(change)) <= tolerance) & (should_rise | should_fall)
    # The first reading of a sensor that has not moved since is no better than the rest.
    return np.asarray(stuck | np.isnan(change) & np.roll(stuck, -1))


def _total_of_run(run: Ints, is_still: Bools, values: Floats | Bools | bool) -> Floats:
    return np.asarray(np.bincount(run, np.where(is_still, values, 0))[run], dtype=float)
