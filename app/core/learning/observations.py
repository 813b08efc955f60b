"""Every kind of evidence as the same observation: so many portions came into a cluster between two moments."""

import numpy as np

from app.core.learning.cleaning import QUARTER
from app.core.learning.counts import Counts
from app.core.learning.params import PARAMS
from app.core.learning.timeline import Timeline
from app.core.units import DAY_S, Bools, Floats, Ints, Records

OBSERVATION = np.dtype(
    [
        ("cluster", "i8"),
        ("start", "f8"),
        ("end", "f8"),
        ("days", "f8"),  # Its length in average days of inflow.
        ("amount", "f8"),
        ("censoring", "i8"),  # 0 if the amount is exact, 1 if at least so much came, and -1 if at most.
        ("noise", "f8"),  # The variance of the measurement.
    ]
)


def _observations(cluster: Ints, **fields: Floats | Ints | Bools) -> Records:
    observations = np.zeros(len(cluster), OBSERVATION)
    observations["cluster"] = cluster
    for name, values in fields.items():
        observations[name] = values
    return observations


def of_counts(counts: Counts, origin: float) -> Records:
    """Each day's deposits, in the hours in which they were reported. They are by cluster and time."""
    cluster, day = np.nonzero(is_seen := counts.days > 0)
    start = origin + DAY_S * day.astype(float)
    return _observations(
        cluster, start=start, end=start + DAY_S, days=counts.days[is_seen], amount=counts.deposits[is_seen]
    )


def of_rises(rises: Records, capacity_litres: Floats, sensor_error: Floats) -> Records:
    """Each rise of a sensor's level. One from a service has the error of a single reading, and the others of two."""
    portions = capacity_litres[rises["cluster"]] / PARAMS.portion_litres
    return _observations(
        rises["cluster"],
        start=rises["start"],
        end=rises["end"],
        amount=(rises["after"] - rises["before"]) * portions,
        censoring=rises["after"] >= PARAMS.saturated_fill,
        noise=np.where(rises["deposits"] < 0, 1, 2) * (sensor_error[rises["cluster"]] * portions) ** 2,
    )


def found_fills(cycles: Records, kg_per_litre: Floats) -> tuple[Floats, Floats]:
    """What each service found, by a weight, else the driver, else the last reading; and whether that was full (1) or
    not (0), which a flag decides if there is one. Both are NaN where nothing tells.
    """
    fill = cycles["reading_fill"].copy()
    is_reported = cycles["fill"] >= 0
    fill[is_reported] = cycles["fill"][is_reported]
    weighed = np.flatnonzero(cycles["weight_kg"] > 0)
    holds_kg = cycles["capacity_litres"][weighed] * kg_per_litre[cycles["cluster"][weighed]]
    fill[weighed] = cycles["weight_kg"][weighed] / holds_kg
    by_fill = np.where(fill >= 0, fill >= PARAMS.full_load, np.nan)
    return fill, np.where(cycles["overflow"] >= 0, cycles["overflow"], by_fill)


def of_services(cycles: Records, kg_per_litre: Floats, rises: Records) -> Records:
    """What each service found, where the readings in ``rises`` do not tell it in more detail.

    A bare flag is a censored observation. "Not full" is so weak that it counts only at a cluster with nothing better.
    """
    cluster = cycles["cluster"]
    portions = cycles["capacity_litres"] / PARAMS.portion_litres
    fill, was_full = found_fills(cycles, kg_per_litre)
    is_measured = fill >= 0
    has_measures = np.bincount(np.append(cluster[is_measured], rises["cluster"]), minlength=len(kg_per_litre)) > 0
    report_variance = PARAMS.report_error**2 + QUARTER**2 / 12
    noise = np.select([cycles["weight_kg"] > 0, cycles["fill"] >= 0], [0, report_variance], PARAMS.sensor_error**2)
    observations = _observations(
        cluster,
        start=cycles["start"],
        end=cycles["end"],
        amount=np.fmin(fill, 1) * portions,
        censoring=np.select([was_full > 0, is_measured], [1, 0], -1),
        noise=noise * portions**2,
    )
    is_read = Timeline(rises["cluster"], rises["end"]).has_any(cluster, cycles["start"], cycles["end"])
    is_telling = is_measured | (was_full > 0) | (was_full == 0) & ~has_measures[cluster]
    return observations.compress(is_telling & ~is_read)
