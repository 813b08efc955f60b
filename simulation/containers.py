"""The truth that no policy sees: the litres in each cluster."""

from copy import copy
from dataclasses import dataclass

import numpy as np

from app.core.forecast import KnownVolumes
from app.core.learning.density import usual_density
from app.core.units import HOUR_S, Floats, Ints
from simulation.basis import Basis
from simulation.deposits import Deposits
from simulation.setup import Setup
from simulation.streams import Stream, stream

BAG_LITRES = (10, 30, 60)
"""The published volume of a deposit: triangular, with this least, likeliest and greatest value."""
BAG_MEAN_LITRES = float(np.mean(BAG_LITRES))
BAG_DEVIATION_LITRES = float(np.sqrt(np.var(BAG_LITRES) / 4))
KG_PER_LITRE = usual_density(None)


@dataclass(frozen=True)
class Emptied:
    """What each service of a period found, and how long each cluster of the city overflowed."""

    litres: Floats
    weight_kg: Floats
    overflow_hours: Floats


class Containers:
    """Policies cut a cluster's deposits into different cycles, so a cycle's factor cannot belong to a date.

    It belongs to the cycle's number instead: under every policy a cluster's tenth cycle is equally heavy. Each policy
    thus meets the same run of unlucky cycles, which are the ones that overflow.
    """

    def __init__(self, basis: Basis, setup: Setup) -> None:
        self._seed = setup.seed
        self._world = setup.world
        self._capacity_litres = basis.city.capacity_litres
        size = basis.city.num_clusters
        volume_luck, density_luck = stream(setup.seed, Stream.CLUSTERS).standard_normal((2, size))
        if (fitted := basis.volumes) is None:
            factor = np.exp(setup.world.cluster_spread * volume_luck)
            cycle_spread = setup.world.cycle_spread
        else:
            factor = fitted.mean_litres / BAG_MEAN_LITRES * np.exp(fitted.uncertainty * volume_luck)
            cycle_spread = fitted.cycle_spread
        self._factor: Floats = setup.bag_factor * factor
        usual = np.array([usual_density(name) for name in basis.city.fractions])[basis.city.fraction_index]
        self._kg_per_litre: Floats = usual * np.exp(setup.world.density_spread * density_luck)
        self.volumes = KnownVolumes(self._factor * BAG_MEAN_LITRES, self._factor * BAG_DEVIATION_LITRES, cycle_spread)
        self.litres = np.zeros(size)
        self._cycle = np.zeros(size, dtype=np.int64)
        self._cycle_luck = np.empty((0, 2, size))

    def preload(self, deposits: Ints) -> None:
        """Puts in what was deposited before the first morning."""
        bags = stream(self._seed, Stream.VOLUMES).normal(
            deposits * BAG_MEAN_LITRES, np.sqrt(deposits) * BAG_DEVIATION_LITRES
        )
        self.litres = np.maximum(bags, 0) * self._scale(np.arange(len(deposits)))

    def live(self, day: int, start: int, end: int, deposits: Deposits, served: Ints, served_at: Floats) -> Emptied:
        """Plays a period in which each cluster is served at most once. A deposit at that very moment is taken along."""
        bags = stream(self._seed, Stream.VOLUMES, day).triangular(*BAG_LITRES, len(deposits))
        total = np.r_[0, np.cumsum(bags)]
        moments = np.append(deposits.at, end)

        def pour(clusters: Ints, first: Ints, stop: Ints, since: Floats, until: Floats) -> Floats:
            scale = self._scale(clusters)
            room = self._capacity_litres[clusters] - self.litres[clusters]
            last_straw = np.searchsorted(total, total[first] + np.maximum(room, 0) / scale, side="right") - 1
            overflows_at = np.where(room < 0, since, np.where(last_straw < stop, moments[last_straw], until))
            self.litres[clusters] += scale * (total[stop] - total[first])
            return np.asarray((until - overflows_at) / HOUR_S)

        size = len(self.litres)
        bounds = deposits.bounds(size)
        cuts = bounds[1:].copy()
        cut_at = np.full(size, float(end))
        cuts[served] = deposits.first_after(served, served_at)
        cut_at[served] = served_at
        overflow_hours = pour(np.arange(size), bounds[:-1], cuts, np.full(size, float(start)), cut_at)

        found = self.litres[served]
        weight = found * self._kg_per_litre[served] * np.exp(self._world.density_spread * self._luck(served)[:, 1])
        self.litres[served] = 0
        self._cycle[served] += 1
        overflow_hours[served] += pour(served, cuts[served], bounds[served + 1], served_at, np.full(len(served), end))
        return Emptied(found, weight, overflow_hours)

    def loads(self, day: int, start: int, end: int, deposits: Deposits, served: Ints, served_at: Floats) -> Floats:
        """Clusters by litres and kg: what these services would take along. Nothing is emptied yet."""
        trial = copy(self)
        trial.litres = self.litres.copy()
        trial._cycle = self._cycle.copy()
        emptied = trial.live(day, start, end, deposits, served, served_at)
        found = np.zeros((len(self.litres), 2))
        found[served] = np.column_stack([emptied.litres, emptied.weight_kg])
        return found

    def _scale(self, clusters: Ints) -> Floats:
        return self._factor[clusters] * np.exp(self.volumes.cycle_spread * self._luck(clusters)[:, 0])

    def _luck(self, clusters: Ints) -> Floats:
        """Two standard normal numbers for each cluster's present cycle: for its volumes and for its density."""
        if (drawn := len(self._cycle_luck)) <= self._cycle.max():
            shape = self._cycle_luck.shape[1:]
            more = [stream(self._seed, Stream.CYCLES, k).standard_normal(shape) for k in range(drawn, 2 * drawn + 8)]
            self._cycle_luck = np.concatenate([self._cycle_luck, more])
        return self._cycle_luck[self._cycle[clusters], :, clusters]
