"""The town's roads in the form that the multi-day search reads. The last axis of a table is metres and seconds."""

from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from app.core.city import City
from app.core.travel import Travel
from app.core.units import UNREACHABLE, Floats, Ints

FIRST, LATER = range(2)
"""A segment's first trip leaves from the depot and pays for the way home. A later one goes from a tip to a tip."""
OUT, BACK = range(2)

_NEAREST = 150
"""Clusters around each, among which its neighbours of a day are looked for."""


@dataclass(frozen=True)
class Network:
    legs: NDArray[np.float32]
    """Clusters by clusters."""
    nearest: Ints
    """For each cluster, the nearest others that could share its load. With too few, it has itself for the rest."""
    nearest_legs: Floats
    depots: list[int]
    ends: NDArray[np.float32]
    """Clusters by depots by ``FIRST`` and ``LATER`` by ``OUT`` and ``BACK``: the first and last leg of a trip."""
    empty: Floats
    """For each depot, the way by a tip and home. Any segment in use drives it, so ``ends`` leave it out."""

    @cached_property
    def haul(self) -> Floats:
        """For each cluster, the way to its tip and back, with the unloading. A town without tips unloads at home."""
        return _shortest(self.ends[:, :, LATER].sum(axis=2))

    @cached_property
    def own_trip(self) -> Floats:
        """For each cluster, a trip from the depot for it alone."""
        return _shortest(self.ends[:, :, FIRST].sum(axis=2) + self.empty)


def _shortest(by_depot: NDArray[np.floating]) -> Floats:
    """Nothing, where no road leads."""
    ways = by_depot.min(axis=1).astype(float)
    return np.asarray(ways * (ways[:, :1] < UNREACHABLE / 2))


_KEPT: WeakKeyDictionary[Travel, tuple[object, Network]] = WeakKeyDictionary()
"""The mornings of a backtest all need the same."""


def network_of(city: City, travel: Travel) -> Network:
    depots = sorted({city.home(vehicle) for vehicle in city.vehicles} or {0})
    kits = sorted({city.can_empty(vehicle).tobytes() for vehicle in city.vehicles})
    key = depots, kits, city.sites, city.calendar.shift.minutes_per_tip
    if travel not in _KEPT or _KEPT[travel][0] != key:
        legs, nearest = _legs(city, travel)
        ends, empty = zip(*(_ends(city, travel, depot) for depot in depots), strict=True)
        nearest_legs = np.take_along_axis(legs, nearest[:, :, None], axis=1).astype(float)
        network = Network(legs, nearest, nearest_legs, depots, np.stack(ends, axis=1, dtype="f4"), np.array(empty))
        _KEPT[travel] = key, network
    return _KEPT[travel][1]


def _table(travel: Travel, origins: Ints | list[int], goals: Ints | list[int]) -> Floats:
    return np.stack(travel.between(origins, goals), axis=2, dtype=float)


def _legs(city: City, travel: Travel) -> tuple[NDArray[np.float32], Ints]:
    """A few rows at a time: all at once would take gigabytes in a large city."""
    clusters = np.arange(city.num_clusters)
    able = np.array([city.can_empty(vehicle) for vehicle in city.vehicles], "f4").reshape(-1, len(clusters))
    legs = np.empty((len(clusters), len(clusters), 2), np.float32)
    nearest = np.empty((len(clusters), min(_NEAREST, len(clusters))), np.int64)
    for rows in np.array_split(clusters, len(clusters) // _NEAREST + 1):
        legs[rows] = _table(travel, rows + 1, clusters + 1)
        can_share = (able[:, rows].T @ able > 0) & (city.fraction_index[rows, None] == city.fraction_index)
        apart_m = np.where(can_share & (rows[:, None] != clusters), legs[rows, :, 0], np.inf)
        found = np.argpartition(apart_m, nearest.shape[1] - 1, axis=1)[:, :_NEAREST]
        found = np.take_along_axis(found, np.take_along_axis(apart_m, found, 1).argsort(kind="stable"), 1)
        nearest[rows] = np.where(np.take_along_axis(apart_m, found, 1) < UNREACHABLE, found, rows[:, None])
    return legs, nearest


def _ends(city: City, travel: Travel, depot: int) -> tuple[Floats, Floats]:
    """``Network.ends`` and ``Network.empty`` for one depot."""
    clusters = np.arange(city.num_clusters)
    tips = list(city.tips) or [depot]
    unloading = np.array([[0, city.unloading_s(city.site_at[tip])] for tip in tips])
    takes = np.array([[city.site_at[tip].takes(name) for tip in tips] for name in city.fractions])
    to_tip = _table(travel, clusters + 1, tips) + unloading + UNREACHABLE * ~takes[city.fraction_index, :, None]
    from_tip = _table(travel, tips, clusters + 1).swapaxes(0, 1)
    homeward = _table(travel, tips, [depot])[:, 0] - (0 if city.tips else unloading)  # At home it is done in a break.
    empty = min(_table(travel, [depot], tips)[0] + unloading + homeward, key=lambda way: float(way[0]))

    last_tip = (to_tip + homeward)[..., 0].argmin(axis=1)
    nearest_tip = (to_tip + from_tip)[..., 0].argmin(axis=1)
    ends = np.empty((city.num_clusters, 2, 2, 2))
    ends[:, FIRST, OUT] = _table(travel, [depot], clusters + 1)[0]
    ends[:, FIRST, BACK] = to_tip[clusters, last_tip] + homeward[last_tip] - empty
    ends[:, LATER, OUT] = from_tip[clusters, nearest_tip]
    ends[:, LATER, BACK] = to_tip[clusters, nearest_tip]
    return ends, empty
