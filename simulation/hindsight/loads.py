"""What a full cluster weighs, and so how full each emptying found it."""

from collections.abc import Sequence

import numpy as np

from app.core.city import City
from app.core.learning.density import usual_density
from app.core.learning.params import PARAMS as LEARNING
from app.core.learning.timeline import quantiles
from app.core.records import joined
from app.core.units import DAY_S, Floats, Records
from simulation.hindsight.levels import Levels
from simulation.hindsight.params import PARAMS


def heavy_loads_kg(services: Sequence[Records]) -> Floats:
    """Each cluster's heavy load; NaN without weights.

    The learner adds headroom to this, as it may have only months of loads. Hindsight has up to a year and a half.
    """
    cluster = np.repeat(np.arange(len(services)), [len(own) for own in services])
    weights = joined(services)["weight_kg"]
    return quantiles(cluster[weights > 0], weights[weights > 0], len(services), LEARNING.heavy_quantile)


def least_full_kg(city: City, heavy_kg: Floats) -> Floats:
    """What a cluster is taken to hold by its volume, however light its own loads were.

    That is the fraction's usual density, unless three in four of its clusters never reach that: then this town's waste
    is of a lighter kind.
    """
    per_litre = heavy_kg / city.capacity_litres
    density = np.array([usual_density(cluster.fraction) for cluster in city.clusters])
    for fraction in np.unique(city.fraction_index[~np.isnan(per_litre)]):
        is_own = city.fraction_index == fraction
        density[is_own] = np.minimum(density[is_own], np.nanquantile(per_litre[is_own], PARAMS.light_town_quantile))
    return density * city.capacity_litres


def full_kg(services: Records, levels: Levels, by_loads_kg: float) -> float:
    """From weighings of which the fill is known, if there are some; else ``by_loads_kg``."""
    weight = services["weight_kg"]
    fill = np.minimum(services["fill"], 1)
    if len(levels.at):
        last = np.maximum(np.searchsorted(levels.at, services["at"]) - 1, 0)
        age_s = services["at"] - levels.at[last]
        fill = np.where((age_s > 0) & (age_s < DAY_S), np.fmax(levels.fill[last], fill), fill)
    fill = np.where(services["overflow"] > 0, 1, fill)
    is_paired = (weight > 0) & (fill >= LEARNING.telling_fill)
    if is_paired.sum() >= PARAMS.min_pairs:
        return float(weight[is_paired].sum() / fill[is_paired].sum())
    return by_loads_kg


def found_fills(services: Records, holds_kg: float) -> Floats:
    """By weight, else by the driver's eye; NaN for neither. The overflow flag decides on which side of full it is."""
    by_eye = np.where(services["fill"] > 1, services["fill"], np.minimum(services["fill"], LEARNING.saturated_fill))
    found = np.where(services["weight_kg"] > 0, services["weight_kg"] / holds_kg, by_eye)
    found = np.where(services["overflow"] == 0, np.minimum(found, LEARNING.saturated_fill), found)
    return np.where(services["overflow"] > 0, np.fmax(found, 1), found)
