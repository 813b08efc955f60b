"""The ``pooled`` estimator: flags, fill reports, weights and sensor readings of the whole city, in one model."""

from dataclasses import fields, replace

import numpy as np

from app.core.learning.density import USUAL_KG_PER_LITRE, Density, fit_density
from app.core.learning.hierarchy import pool
from app.core.learning.likelihood import REPORT_NOISE, Observations, log_likelihoods, measurement_kinds, report_kinds
from app.core.learning.sensors import SATURATED_FILL, SENSOR_NOISE
from app.core.learning.volumes import Volumes
from app.core.records import chosen
from app.core.units import DAY_S, Bools, Floats, Ints, Records

HALF_LIFE_DAYS = 150
"""Bags change with the seasons, but flags teach slowly: this keeps about a year of them in play."""

REPORT_ERROR = float(np.hypot(REPORT_NOISE, 0.25 / np.sqrt(12)))
"""The deviation of a driver's fill, with its rounding to a quarter."""
_LEAST_READING_FILL = 0.15
"""Below this a sensor's error is a fifth of what it shows, or more."""
_FALSE_ALARMS = 0.0003 * 2.0 ** np.arange(8)
"""The shares tried: from none to speak of, to one service in 25. A few values let the likelihood's curves be reused."""
_SETTLED_DENSITY = 0.04
"""A doubt about the town's density that is small beside the spread between cycles."""


def _false_alarms(cycles: Records) -> float:
    """How often an overflow is reported where there is room, as with bags left beside a container.

    It shows in the third of the cycles with the fewest deposits for their capacity.
    """
    is_flagged = ~np.isnan(cycles["overflow"])
    load, overflow = (cycles["deposits"] / cycles["capacity_litres"])[is_flagged], cycles["overflow"][is_flagged]
    light = overflow[load < np.quantile(load, 1 / 3)] if len(load) else overflow
    share = (light.sum() + 0.3) / (len(light) + 1000)
    return float(_FALSE_ALARMS[np.abs(np.log(_FALSE_ALARMS / share)).argmin()])


def _is_read(cycles: Records) -> Bools:
    reading = cycles["reading_fill"]
    return np.asarray((reading >= _LEAST_READING_FILL) & (reading < SATURATED_FILL))


def learn_density(cycles: Records, num_clusters: int, usual: float, followed_since: float = np.inf) -> Density:
    """From the weighed cycles, each beside its best fill: the last reading grown by later deposits, or a report."""
    cycles = chosen(cycles, cycles["weight_kg"] > 0)
    is_read, deposits = _is_read(cycles), cycles["deposits"]
    growth = np.maximum(deposits, 1) / np.maximum(cycles["reading_deposits"], 1)
    fill = np.where(is_read & ((cycles["reading_deposits"] > 0) | (deposits == 0)), cycles["reading_fill"] * growth, 0)
    noise = np.where(fill > 0, SENSOR_NOISE, REPORT_ERROR)
    return fit_density(cycles, np.where(fill > 0, fill, cycles["fill"]), noise, num_clusters, usual, followed_since)


def pooled(cycles: Records, num_clusters: int, at: float, density: Density | None = None) -> Volumes:
    """Each cycle gives its flag and its best measure of volume only, as all its measures share that cycle's luck."""
    cycles = chosen(cycles, cycles["deposits"] > 0)
    deposits, capacity, reading = cycles["deposits"].astype(float), cycles["capacity_litres"], cycles["reading_fill"]
    cluster, memory = cycles["cluster"], np.exp2((cycles["end"] - at) / (HALF_LIFE_DAYS * DAY_S))

    def observed(is_used: Bools, kind: Ints, count: Floats, litres: Floats) -> Observations:
        return Observations(cluster[is_used], kind, count[is_used], litres[is_used], memory[is_used])

    is_read, read_deposits = _is_read(cycles) & (cycles["reading_deposits"] > 0), cycles["reading_deposits"] * 1.0
    parts = [observed(is_read, measurement_kinds(SENSOR_NOISE / reading[is_read]), read_deposits, reading * capacity)]
    is_measured, doubt = is_read, np.zeros(num_clusters)
    if (has_weight := cycles["weight_kg"] > 0).any():
        density = density or learn_density(cycles, num_clusters, USUAL_KG_PER_LITRE)
        is_better = np.isnan(cycles["fill"]) | (density.noise * cycles["fill"] < REPORT_ERROR)
        is_weighed = has_weight & ~is_read & is_better
        # The doubt about the density spreads to every cluster. A few weights are not worth that.
        if density.city_doubt < _SETTLED_DENSITY or is_weighed.mean() > 0.5:
            litres = cycles["weight_kg"] / density.kg_per_litre[cluster]
            kinds = measurement_kinds(np.full(is_weighed.sum(), density.noise))
            parts.append(observed(is_weighed, kinds, deposits, litres))
            is_measured = is_read | is_weighed
            totals = np.bincount(cluster, minlength=num_clusters).clip(1)
            reliance = np.bincount(cluster, is_weighed, num_clusters) / totals
            doubt = np.hypot(density.city_doubt * is_weighed.any(), density.cluster_doubt * reliance)

    fill = np.where(is_measured, np.nan, cycles["fill"])
    is_reported = ~(np.isnan(fill) & np.isnan(cycles["overflow"]))
    parts.append(observed(is_reported, report_kinds(cycles["overflow"], fill)[is_reported], deposits, capacity))

    seen = Observations(*(np.concatenate([getattr(part, f.name) for part in parts]) for f in fields(Observations)))
    volumes = pool(log_likelihoods(seen, num_clusters, _false_alarms(cycles)))
    return _widened(volumes, doubt)


def _widened(volumes: Volumes, doubt: Floats) -> Volumes:
    """With a doubt that more cycles do not lessen, given as the deviation of a logarithm."""
    mean = volumes.mean_litres
    low, high = (np.hypot(np.log(bound / mean), 1.645 * doubt) for bound in (volumes.low_litres, volumes.high_litres))
    spread = np.hypot(volumes.spread, doubt)
    return replace(volumes, low_litres=mean * np.exp(-low), high_litres=mean * np.exp(high), spread=spread)
