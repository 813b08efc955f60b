"""What the services took away: by their weight, or else by estimate."""

from collections.abc import Mapping, Sequence

import numpy as np
from sqlalchemy import Connection

from app.core.learning.density import usual_density
from app.core.units import DAY_S, Floats, Records
from app.events.cycle_cache import load_cycles
from app.events.emptyings import END_OF_TIME
from app.plans.fills import KeptEstimate, find_estimates
from app.register.schemas import ClusterIn

_USUAL_FILL = 0.5
"""Of a cluster about which nothing at all is known."""


def estimate_kg(
    db: Connection, clusters: Sequence[ClusterIn], services: Mapping[str, Records], since: float
) -> dict[str, Floats]:
    """For each of the clusters' services, its estimated load, or 0 if it was weighed."""
    unweighed = [cluster for cluster in clusters if np.isnan(services[cluster.id]["weight_kg"]).any()]
    estimates = find_estimates(db, [cluster.id for cluster in unweighed if cluster.is_active])
    cycles = load_cycles(db, [cluster.id for cluster in unweighed], since, END_OF_TIME)
    cycles = cycles[np.argsort(cycles["cluster"], kind="stable")]
    cuts = np.searchsorted(cycles["cluster"], np.arange(len(unweighed) + 1))
    found = {cluster.id: np.zeros(len(services[cluster.id])) for cluster in clusters}
    for k, cluster in enumerate(unweighed):
        own = services[cluster.id]
        estimate = estimates.get(cluster.id)
        litres = cluster.capacity_litres * _fills(cluster, own, cycles[cuts[k] : cuts[k + 1]], estimate)
        kg_per_litre = estimate.kg_per_litre if estimate else usual_density(cluster.fraction)
        found[cluster.id] = litres * kg_per_litre * np.isnan(own["weight_kg"])
    return found


def _fills(cluster: ClusterIn, services: Records, cycles: Records, estimate: KeptEstimate | None) -> Floats:
    """As reported, else by the cycle's inflow, else as at its other services. What lay beside it was not lifted."""
    fills = np.where(services["overflow"] > 0, 1, services["fill"])
    if estimate and len(cycles):
        by_time = estimate.litres_per_day * (cycles["end"] - cycles["start"]) / DAY_S
        is_counted = estimate.is_counted & (cycles["deposits"] > 0)
        litres = np.where(is_counted, cycles["deposits"] * estimate.litres_per_deposit, by_time)
        own = np.minimum(np.searchsorted(cycles["end"], services["at"]), len(cycles) - 1)
        has_cycle = cycles["end"][own] == services["at"]
        fills = np.where(np.isnan(fills) & has_cycle, litres[own] / cluster.capacity_litres, fills)
    fills, is_known = np.minimum(fills, 1), ~np.isnan(fills)
    return np.where(is_known, fills, fills[is_known].mean() if is_known.any() else _USUAL_FILL)
