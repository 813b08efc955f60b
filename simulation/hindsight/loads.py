"""What a full cluster weighs, and so how full each emptying found it."""

from collections.abc import Sequence

import numpy as np

from app.core.city import City
from app.core.learning.density import usual_density
from app.core.units import DAY_S, Floats, Records
from simulation.hindsight.levels import FULL, Levels

HEAVY_QUANTILE = 0.975
"""A cluster holds its heavy loads, all but the one in forty that is two deviations up: wet, or packed beyond full."""

_LEAST_PAIRS = 3
_TELLING_FILL = 0.3
"""The error in a lower fill is too large a part of it."""


def heavy_load_kg(services: Records) -> float:
    weights = services["weight_kg"][services["weight_kg"] > 0]
    return float(np.quantile(weights, HEAVY_QUANTILE)) if len(weights) else np.nan


def least_full_kg(city: City, services: Sequence[Records]) -> Floats:
    """What a cluster is taken to hold by its volume, however light its own loads were.

    That is the fraction's usual density, unless three in four of its clusters never reach that: then this town's waste
    is of a lighter kind.
    """
    per_litre = np.array([heavy_load_kg(own) for own in services]) / city.capacity_litres
    density = np.array([usual_density(cluster.fraction) for cluster in city.clusters])
    for fraction in np.unique(city.fraction_index[~np.isnan(per_litre)]):
        is_own = city.fraction_index == fraction
        density[is_own] = np.minimum(density[is_own], np.nanquantile(per_litre[is_own], 0.75))
    return density * city.capacity_litres


def full_kg(services: Records, levels: Levels, by_loads_kg: float) -> float:
    """From weighings of which the fill is known, if there are some; else ``by_loads_kg``."""
    weight, fill = services["weight_kg"], np.minimum(services["fill"], 1)
    if len(levels.at):
        last = np.maximum(np.searchsorted(levels.at, services["at"]) - 1, 0)
        age_s = services["at"] - levels.at[last]
        fill = np.where((age_s > 0) & (age_s < DAY_S), np.fmax(levels.fill[last], fill), fill)
    fill = np.where(services["overflow"] > 0, 1, fill)
    is_paired = (weight > 0) & (fill >= _TELLING_FILL)
    if is_paired.sum() >= _LEAST_PAIRS:
        return float(weight[is_paired].sum() / fill[is_paired].sum())
    return by_loads_kg


def found_fills(services: Records, holds_kg: float) -> Floats:
    """By weight, else by the driver's eye; NaN for neither. The overflow flag decides on which side of full it is."""
    by_eye = np.where(services["fill"] > 1, services["fill"], np.minimum(services["fill"], FULL))
    found = np.where(services["weight_kg"] > 0, services["weight_kg"] / holds_kg, by_eye)
    found = np.where(services["overflow"] == 0, np.minimum(found, FULL), found)
    return np.where(services["overflow"] > 0, np.fmax(found, 1), found)
