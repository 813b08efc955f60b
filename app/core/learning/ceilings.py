"""What loads tell of a cluster's limit when nobody says whether it was full: a weight stops growing there."""

import numpy as np
from scipy.special import ndtr, ndtri, softmax

from app.core.learning.params import PARAMS
from app.core.learning.timeline import quantiles
from app.core.units import Bools, Floats, Ints

_STEPS = np.linspace(-4, 4, 21)[:, None]
"""The limits that are tried, in standard errors from the one that was believed."""


def _normal(distance: Floats, deviation: float) -> Floats:
    """A normal's density, but for the factor that all have in common."""
    return np.asarray(np.exp(-((distance / deviation) ** 2) / 2) / deviation)


def find_ceilings(
    cluster: Ints, load: Floats, exposure: Floats, is_used: Bools, limit: Floats, error: Floats
) -> tuple[Floats, Floats]:
    """Each cluster's ``limit`` and its standard ``error`` after these loads, by Bayes' rule. All are logarithms.

    A load is the inflow or the limit, whichever is less. The inflow goes by the ``exposure``, at the cluster's median
    pace. With f for the density of an inflow and g for that of a full load, a load x has the likelihood

        f(x) × P(full load > x)  +  g(x) × P(inflow > limit)

    So a heavy load rules out a lower limit, and loads that stay light in long cycles point to one.
    """
    count = len(limit)
    inflow = quantiles(cluster, load - exposure, count, 0.5)[cluster] + exposure
    spread = max(np.quantile(load - inflow, 0.9) / ndtri(0.9), PARAMS.weight_error)
    limits = limit + error * _STEPS
    cluster = cluster[is_used]
    load = load[is_used]
    inflow = inflow[is_used]
    tried = limits[:, cluster]

    left_room = (_normal(load - inflow, spread) + PARAMS.odd_inflow) * ndtr((tried - load) / PARAMS.weight_error)
    was_full = _normal(load - tried, PARAMS.weight_error) * ndtr((inflow - tried) / spread)
    evidence = np.log(left_room + was_full + PARAMS.wrong_report * PARAMS.odd_inflow)
    posterior = softmax([np.bincount(cluster, row, count) for row in evidence] - _STEPS**2 / 2, axis=0)
    shift = (posterior * _STEPS).sum(axis=0)
    narrowing = np.sqrt((posterior * (_STEPS - shift) ** 2).sum(axis=0))
    return limit + error * shift, error * np.maximum(narrowing, PARAMS.least_narrowing)
