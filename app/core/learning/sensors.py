"""What the sensors tell: which readings can be trusted, how the level rose, and when it dropped."""

from dataclasses import dataclass

import numpy as np

from app.core.cycles import CYCLE
from app.core.learning.cleaning import is_emptying, is_glitch, is_stuck
from app.core.learning.params import PARAMS
from app.core.learning.timeline import Timeline
from app.core.snapshot import Snapshot, first_hour
from app.core.units import DAY_S, Bools, Floats, Ints, Records

STEP = np.dtype(
    [("cluster", "i8"), ("start", "f8"), ("end", "f8"), ("before", "f8"), ("after", "f8"), ("deposits", "i8")]
)
"""From one reading, or a service, to the next reading, with the fill at both ends."""

_PERCENT = 0.01
"""Readings are rounded to about this."""


@dataclass(frozen=True)
class Sensing:
    """``at``, ``fill`` and ``deposits_after`` are of each cluster's last sound reading; NaN for none."""

    at: Floats
    fill: Floats
    deposits_after: Floats
    stuck_fill: Floats
    """What a sensor shows that is stuck now; NaN for the others."""
    rises: Records
    """STEP records in which the cluster only filled, by cluster and time. One from a service has -1 deposits."""
    drops: Records
    """STEP records in which it was emptied, though nobody reported that."""


def _steps(readings: Records) -> Records:
    """The STEP that ends in each reading. That of a cluster's first has no ``start`` and no ``before``."""
    earlier = np.roll(readings, 1)
    is_first = np.diff(readings["cluster"], prepend=-1) != 0
    steps = np.empty(len(readings), STEP)
    steps["cluster"] = readings["cluster"]
    steps["start"] = np.where(is_first, np.nan, earlier["at"])
    steps["end"] = readings["at"]
    steps["before"] = np.where(is_first, np.nan, earlier["fill"])
    steps["after"] = readings["fill"]
    steps["deposits"] = earlier["deposits_after"] - readings["deposits_after"]
    return steps


def _recent_services(snapshot: Snapshot) -> Timeline:
    cycles = snapshot.cycles[snapshot.cycles["end"] >= first_hour(snapshot.at) - DAY_S]
    cluster = np.r_[cycles["cluster"], cycles["cluster"], np.arange(len(snapshot.last_service))]
    return Timeline(cluster, np.r_[cycles["start"], cycles["end"], snapshot.last_service])


def _last(cluster: Ints, values: Floats, num_clusters: int) -> Floats:
    last = np.full(num_clusters, np.nan)
    last[cluster] = values
    return last


def read_sensors(snapshot: Snapshot, capacity_litres: Floats, is_counted: Bools) -> Sensing:
    num_clusters = len(capacity_litres)
    if len(snapshot.readings) == 0:
        unknown = np.full(num_clusters, np.nan)
        return Sensing(unknown, unknown, unknown, unknown, rises=np.empty(0, STEP), drops=np.empty(0, STEP))
    readings = snapshot.readings.take(np.argsort(snapshot.readings["cluster"], kind="stable"))
    readings = readings.compress(~is_glitch(readings["cluster"], readings["fill"]))
    cluster = readings["cluster"]
    steps = _steps(readings)
    served_at = _recent_services(snapshot).latest(cluster, steps["end"])
    is_served = served_at >= steps["start"]
    counted_rise = steps["deposits"] * np.where(is_counted, PARAMS.portion_litres / capacity_litres, np.nan)[cluster]
    is_dead = is_stuck(cluster, readings["at"], readings["fill"], counted_rise, is_served)
    was_dead = np.roll(is_dead, 1)

    # A driver's clock and a sensor's differ, so a service shortly before explains a drop too.
    # After a stuck reading, so does any service of the last two cycles: the sensor may only have come back to life.
    cycle_s = PARAMS.days_to_fill * DAY_S
    has_dropped = is_emptying(steps["before"], steps["after"])
    is_explained = served_at >= steps["start"] - np.where(was_dead, 2 * cycle_s, DAY_S / 2)
    drops = steps.compress(has_dropped & ~is_dead & ~is_explained)

    is_topped_out = (steps["before"] == steps["after"]) & (steps["before"] >= PARAMS.looks_full)
    is_rise = ~is_dead & ~was_dead & ~is_topped_out & (is_served == has_dropped)
    is_rise &= steps["end"] - steps["start"] < cycle_s  # Else a whole cycle may have passed unseen.
    steps["start"][is_served] = served_at[is_served]
    steps["before"][is_served] = 0
    steps["deposits"][is_served] = -1

    sound = readings.compress(~is_dead)
    return Sensing(
        at=_last(sound["cluster"], sound["at"], num_clusters),
        fill=_last(sound["cluster"], sound["fill"], num_clusters),
        deposits_after=_last(sound["cluster"], sound["deposits_after"], num_clusters),
        stuck_fill=_last(cluster, np.where(is_dead, readings["fill"], np.nan), num_clusters),
        rises=steps.compress(is_rise & (steps["before"] < PARAMS.saturated_fill)),
        drops=drops,
    )


def _follows_on(rises: Records) -> Bools:
    """Whether a rise starts with the reading that ended the one before."""
    return np.asarray((np.diff(rises["cluster"], prepend=-1) == 0) & (rises["start"] == np.roll(rises["end"], 1)))


def sensor_error(rises: Records) -> float:
    """The standard deviation of a reading. An error raises one rise and lowers the next: its variance is −Cov."""
    cluster = rises["cluster"]
    days = (rises["end"] - rises["start"]) / DAY_S
    change = rises["after"] - rises["before"]
    per_day = np.bincount(cluster, change) / np.maximum(np.bincount(cluster, days), 1e-9)
    error = (change - per_day[cluster] * days).clip(-PARAMS.sure_fall, PARAMS.sure_fall)
    products = (error * np.roll(error, 1))[_follows_on(rises)]
    prior = PARAMS.prior_observations
    variance = (prior * PARAMS.sensor_error**2 - products.sum()) / (prior + len(products))
    return float(np.sqrt(max(variance, _PERCENT**2)))


def cycles_up_to_drops(sensing: Sensing, capacity_litres: Floats) -> Records:
    """The deposits and the rise up to each drop, as a CYCLE: they teach volumes where no service is reported."""
    rises = sensing.rises[sensing.rises["deposits"] >= 0]
    is_first = ~_follows_on(rises)
    run = is_first.cumsum() - 1
    cycles = np.zeros(is_first.sum(), CYCLE)
    cycles[["cluster", "start"]] = rises[is_first][["cluster", "start"]]
    cycles["end"][run] = rises["end"]
    cycles["capacity_litres"] = capacity_litres[cycles["cluster"]]
    cycles["deposits"] = cycles["reading_deposits"] = np.bincount(run, rises["deposits"])
    cycles["reading_fill"] = np.bincount(run, rises["after"] - rises["before"])
    cycles["overflow"] = cycles["fill"] = cycles["weight_kg"] = np.nan
    drops = Timeline(sensing.drops["cluster"], sensing.drops["start"])
    return np.asarray(cycles[drops.has_any(cycles["cluster"], cycles["start"], cycles["end"])])
