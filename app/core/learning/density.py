"""What each cluster holds in kilos, as the weight of a registered litre when it is full.

Fill reports, sensor readings and overflow flags show it. Without them "full" is what the cluster is known to have held,
and at least what its fraction usually weighs. Either way a press container comes out at several times the usual figure.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from app.core.learning.timeline import quantiles
from app.core.units import Bools, Floats, Ints, Records

USUAL_KG_PER_LITRE = 0.1
_BY_FRACTION = {"paper": 0.08, "glass": 0.3, "plastic": 0.03, "pmd": 0.03, "organic": 0.35, "textile": 0.15}
"""Loose in the container, in round figures. They only count until a town has weights of its own."""

_GRID = np.arange(-1.5, 1.5, 0.01)
"""The logarithms of the densities that are tried, over the usual one."""
_PRIOR_SPREAD = 0.3
"""Of the logarithm of a town's density around the usual one."""
_CLUSTER_SPREAD = 0.15
"""The same of a cluster's density around its town's."""
_LEAST_NOISE = 0.02
"""No scale on a crane is better than this."""
_BIN = 0.02
"""Loads within this share are counted together, which keeps a year of flags cheap."""
_MIN_PAIRS = 30
"""Weights beside a fill: this many give the town's density to about 4%."""
_MOST_OF_TOWN = 0.8
"""Reports at this share of the weighed clusters speak for the rest too."""
_MIN_OVERFLOWS = 10
"""Weighed ones. With fewer, flags say only that clusters hold more than was found, not how much."""
_UNLIKE = 1.5
"""A cluster whose own reports put it this many times off the town's figure is of another kind, such as a press."""
_SECONDED = 1.1
"""A heaviest load counts up to this factor above the next one. Alone it may be rubble, or two clusters in one."""
SAME_LOAD = 0.97
"""A scale reads in steps of 5 or 10 kg, so loads this close are the same."""
_MIN_LOADS = 8
"""With fewer, the third heaviest is no guide."""
_HEAVY_QUANTILE, _FULL_OVER_HEAVY = 0.95, 1.12
"""With weights alone, "full" is what about one in forty of a town's own services found, as in a replay. That is this
factor on a quantile which a few months of loads can show, unless the heaviest weigh the same."""
_HELD_SPREAD = 0.08
"""Of the logarithm of that estimate."""
_SCALE_ERROR = 1.05
"""The heaviest of several full loads weighs this much more than the others."""


def usual_density(fraction: str | None) -> float:
    return _BY_FRACTION.get(fraction or "", USUAL_KG_PER_LITRE)


@dataclass(frozen=True)
class Density:
    """Doubts and noise are deviations of a logarithm."""

    kg_per_litre: Floats
    """For each cluster."""
    city_doubt: float
    """About the city's figure, towards lighter waste: that is the side on which containers overflow."""
    cluster_doubt: Floats
    """About how each cluster differs from the city."""
    noise: float
    """Of a volume that is worked out from one weight."""
    full_kg_per_litre: Floats
    """From this load on, a weight says only that at least so much was offered."""
    reach: Floats | float = 1
    """For each cluster, how far the doubts apply: they do not where its own loads set the figure."""


@dataclass(frozen=True)
class Holds:
    """The densities of all fractions together, with one value for each cluster."""

    kg_per_litre: Floats
    full_kg_per_litre: Floats
    doubt: Floats
    """About ``kg_per_litre`` ..."""
    spread: Floats
    """... and about the weight of one load with a given fill."""


def _split(cluster: Ints, excess: Floats, num_clusters: int) -> tuple[Floats, Floats, float, float]:
    """A one-way analysis of variance, without wild values.

    Gives each cluster's effect and the variance of that, then the variances between and within clusters.
    """
    is_sane = np.abs(excess) <= 5 * np.median(np.abs(excess))
    cluster, excess = cluster[is_sane], excess[is_sane]
    counts, sums = np.bincount(cluster, minlength=num_clusters), np.bincount(cluster, excess, num_clusters)
    total = (float(excess @ excess) + 0.1) / (len(excess) + 2)
    pairs = float(counts @ (counts - 1))
    between = float(np.clip((sums @ sums - excess @ excess + 10 * total) / (pairs + 20), 1e-6, 0.95 * total))
    variance = 1 / (1 / between + counts / (total - between))
    return variance * sums / (total - between), variance, between, total - between


def _from_fills(cycles: Records, fill: Floats, fill_noise: Floats, num_clusters: int) -> Density:
    load, cluster = cycles["weight_kg"] / cycles["capacity_litres"], cycles["cluster"]
    own = quantiles(cluster, load / fill, num_clusters, 0.5)
    is_unlike = np.abs(np.log(own / np.median(load / fill))) > np.log(_UNLIKE)
    is_unlike &= np.bincount(cluster, minlength=num_clusters) >= 3
    is_used = ~is_unlike[cluster] | is_unlike[cluster].all()
    load, cluster, fill = load[is_used], cluster[is_used], fill[is_used]

    # Fills are compared as they are, not as logarithms: their error does not shrink with the fill.
    ratio = load / fill / np.median(load / fill)
    is_sane = np.abs(np.log(ratio)) <= max(1.2, float(np.abs(np.log(ratio)).min()))
    centre, typical = load[is_sane].sum() / fill[is_sane].sum(), fill.mean()
    offsets, variance, between, within = _split(cluster, (load / centre - fill) / typical, num_clusters)
    noise = np.sqrt(max(within - np.mean(fill_noise**2) / typical**2, _LEAST_NOISE**2))
    city_doubt = np.sqrt(within / len(fill) + between / len(np.unique(cluster)))
    density = np.where(is_unlike, own, centre * np.maximum(1 + offsets, 0.3))
    return Density(density, float(city_doubt), np.sqrt(variance), float(noise), density)


def _from_flags(cycles: Records, num_clusters: int, usual: float) -> Density:
    cluster, load = cycles["cluster"], np.log(cycles["weight_kg"] / cycles["capacity_litres"] / usual)
    offsets, between, noise = np.zeros(num_clusters), _PRIOR_SPREAD**2, _PRIOR_SPREAD / 3
    if (is_counted := cycles["deposits"] > 0).any():
        # Nothing tells heavier waste from more waste here, so half of the variance in kilos a deposit goes to each.
        kilos = np.log(cycles["weight_kg"][is_counted] / cycles["deposits"][is_counted])
        effects, _, between, within = _split(cluster[is_counted], kilos - np.median(kilos), num_clusters)
        offsets, noise = effects / 2, max(float(np.sqrt(within / 2)), _LEAST_NOISE)

    log_p = -0.5 * (_GRID / _PRIOR_SPREAD) ** 2
    is_ordinary = (quantiles(cluster, load, num_clusters, 0.5) < np.median(load) + np.log(_UNLIKE))[cluster]
    for flag in (0, 1):
        loads = (load - offsets[cluster])[is_ordinary & (cycles["overflow"] == flag)]
        bins, counts = np.unique(np.rint(loads / _BIN), return_counts=True)
        overflow = 0.001 + 0.97 * ndtr((_BIN * bins[:, None] - _GRID) / np.sqrt(noise**2 + between / 4))
        log_p += counts @ np.log(overflow if flag else 1 - overflow)
    share = np.exp(log_p - log_p.max()).cumsum()
    rare, middle = np.interp([0.002, 0.5], share / share[-1], _GRID + 0.005)

    # A cluster that has overflowed more than once holds no more than it did then.
    is_over = cycles["overflow"] > 0
    has_overflowed = np.bincount(cluster, is_over, num_clusters) >= 2
    ceiling = np.where(has_overflowed, quantiles(cluster[is_over], load[is_over], num_clusters, 0.5) + noise, np.inf)
    density = usual * np.exp(np.minimum(middle + offsets, ceiling))
    doubts = float((rare - middle) / ndtri(0.002)), np.full(num_clusters, np.sqrt(between) / 2)
    return Density(density, *doubts, noise, density)


def _held(cycles: Records, num_clusters: int) -> tuple[Floats, Bools, Bools]:
    """Each cluster's heaviest credible load a litre (0 for none), and two signs that together make that its limit.

    They are that the three heaviest weigh the same, and that those gathered for unlike times.
    """
    cycles = cycles[~(cycles["overflow"] > 0)]
    cluster, load = cycles["cluster"], cycles["weight_kg"] / cycles["capacity_litres"]
    counts, rank = np.bincount(cluster, minlength=num_clusters), np.arange(3)[:, None]
    order = np.append(np.lexsort((load, cluster)), -1)[np.where(counts > rank, counts.cumsum() - 1 - rank, -1)]
    loads, lengths = (np.append(values, 0)[order] for values in (load, cycles["end"] - cycles["start"]))
    held = np.minimum(loads[0], _SECONDED * loads[1])
    held = np.where(counts < _MIN_LOADS, held, np.minimum(held, _UNLIKE * loads[2]))  # Even that may happen twice.
    return held, loads[2] >= SAME_LOAD * held, lengths.max(axis=0) > _SECONDED * lengths.min(axis=0)


def _from_loads(cycles: Records, num_clusters: int, usual: float, followed_since: float) -> Density:
    """The usual density or, if that is more, a heavy load of the town's own rounds or what a cluster has held since.

    Brim's plans aim at the limit, so the quantiles of their loads say nothing more about it.
    """
    held, is_level, is_unlike = _held(cycles, num_clusters)
    is_limit = is_level & is_unlike & (held >= SAME_LOAD * usual)
    own = cycles[cycles["end"] <= followed_since]
    loads = own["weight_kg"] / own["capacity_litres"]
    heavy = np.nan_to_num(quantiles(own["cluster"], loads, num_clusters, _HEAVY_QUANTILE))
    by_own = np.minimum(heavy, held) * np.where(is_level, 1, _FULL_OVER_HEAVY)
    since = _held(cycles[cycles["end"] > followed_since], num_clusters)[0] / _SCALE_ERROR
    shown = np.where(is_limit, held, np.maximum(by_own, since))
    density = np.maximum(usual, shown)
    # One that has never held the usual may be full sooner.
    doubt = ~is_limit * np.interp(shown / usual, (1 / _SECONDED, 1), (_CLUSTER_SPREAD, _HELD_SPREAD))
    return Density(density, _LEAST_NOISE, doubt, _LEAST_NOISE, np.where(is_limit, SAME_LOAD * density, np.inf))


def fit_density(
    cycles: Records,
    fill: Floats,
    fill_noise: Floats,
    num_clusters: int,
    usual: float = USUAL_KG_PER_LITRE,
    followed_since: float = np.inf,
) -> Density:
    """From cycles with a weight. ``fill`` is what else is known of each (NaN for nothing), with its deviation."""
    is_flagged = cycles["overflow"] >= 0
    if (is_paired := fill > 0).sum() >= _MIN_PAIRS:
        density = _from_fills(cycles[is_paired], fill[is_paired], fill_noise[is_paired], num_clusters)
        is_telling = is_paired
    elif (cycles["overflow"] > 0).sum() >= _MIN_OVERFLOWS or (is_flagged & (cycles["deposits"] > 0)).any():
        density, is_telling = _from_flags(cycles, num_clusters, usual), is_flagged
    else:
        return _from_loads(cycles, num_clusters, usual, followed_since)
    # The heaviest load was also a dense one.
    at_least = np.maximum(density.kg_per_litre, _held(cycles, num_clusters)[0] * np.exp(-2 * density.noise))
    is_told = np.bincount(cycles["cluster"], is_telling, num_clusters) > 0
    if (share := is_told.sum() / len(np.unique(cycles["cluster"]))) > _MOST_OF_TOWN:
        return replace(density, kg_per_litre=at_least, full_kg_per_litre=at_least)

    # Sensors go to the busiest places and the presses first. So a few do not show that the others hold more.
    shown = float(np.median(density.kg_per_litre[~is_told]))
    rest = _from_loads(cycles, num_clusters, min(shown, usual * (shown / usual) ** (share**2)), followed_since)
    return replace(
        density,
        kg_per_litre=np.where(is_told, at_least, rest.kg_per_litre),
        full_kg_per_litre=np.where(is_told, at_least, rest.full_kg_per_litre),
        reach=np.where(is_told, 1, share),
    )
