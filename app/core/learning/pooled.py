"""The ``pooled`` estimator: flags, fill reports, weights and sensor readings of the whole city, in one model."""

import numpy as np

from app.core.learning.density import Density
from app.core.learning.hierarchy import pool
from app.core.learning.likelihood import Reports, log_likelihoods, measurement_kinds, report_kinds
from app.core.learning.params import PARAMS
from app.core.learning.volumes import Volumes
from app.core.records import chosen
from app.core.units import DAY_S, Floats, Records


def _false_flags(load: Floats, overflow: Floats) -> float:
    """How often an overflow is flagged where there is room, as with bags left beside a container.

    It shows in the third of the cycles with the fewest deposits for their capacity. It is rounded to a power of two,
    so that the likelihood's curves can be used again.
    """
    light = overflow[load < np.quantile(load, 1 / 3)] if len(load) else overflow
    expected = PARAMS.least_false_flags * len(light)
    ratio = max((light.sum() + 0.5) / (expected + 0.5), 1)
    return float(PARAMS.least_false_flags * 2 ** np.rint(np.log2(ratio)).clip(max=7))


def pooled(cycles: Records, at: float, density: Density) -> Volumes:
    """Each cycle gives its flag and its best measure of volume only, as all its measures share that cycle's luck.

    The best is a reading, then a weight, and then the driver's fill.
    """
    num_clusters = len(density.kg_per_litre)
    cycles = chosen(cycles, cycles["deposits"] > 0)
    reading = cycles["reading_fill"]
    is_read = (reading >= PARAMS.telling_fill) & (reading < PARAMS.saturated_fill) & (cycles["reading_deposits"] > 0)
    is_weighed = (cycles["weight_kg"] > 0) & ~is_read
    read = cycles.compress(is_read)
    weighed = cycles.compress(is_weighed)
    fill = np.where(is_read | is_weighed, np.nan, cycles["fill"])
    kinds = [
        report_kinds(cycles["overflow"], fill),
        measurement_kinds(PARAMS.sensor_error / read["reading_fill"]),
        measurement_kinds(np.full(len(weighed), PARAMS.weight_error)),
    ]
    read_litres = read["reading_fill"] * read["capacity_litres"]
    weighed_litres = weighed["weight_kg"] / density.kg_per_litre[weighed["cluster"]]
    age_days = (at - np.r_[cycles["end"], read["end"], weighed["end"]]) / DAY_S
    seen = Reports(
        cluster=np.r_[cycles["cluster"], read["cluster"], weighed["cluster"]],
        kind=np.concatenate(kinds),
        deposits=np.r_[cycles["deposits"], read["reading_deposits"], weighed["deposits"]].astype(float),
        litres=np.r_[cycles["capacity_litres"], read_litres, weighed_litres],
        weight=np.exp2(-age_days / PARAMS.volume_half_life_days),
    )
    is_flagged = cycles["overflow"] >= 0
    load = cycles["deposits"] / cycles["capacity_litres"]
    false_flags = _false_flags(load[is_flagged], cycles["overflow"][is_flagged])

    # An error in the density is shared by all of a cluster's weights.
    totals = np.bincount(cycles["cluster"], minlength=num_clusters).clip(min=1)
    reliance = np.bincount(weighed["cluster"], minlength=num_clusters) / totals
    return pool(log_likelihoods(seen, num_clusters, false_flags), reliance * density.standard_error)
