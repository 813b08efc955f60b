"""What a visit will add to the routes of a coming day, without routing that day.

A visit costs about the distance to the nearest other stop. With N(r) stops expected within r, that is the integral of
exp(−N(r)) over r, taken here at radii that grow by a fixed ratio. So a street, a district and a village are all
shared costs in the same way. Neighbours are counted by the cell, which keeps the work linear in the clusters.

Only stops that can go into one load share a detour: those of one fraction, with lifts that one vehicle has.
"""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import block_diag, csr_array, vstack
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from app.core.city import City
from app.core.travel import UNREACHABLE, Travel, to_metres
from app.core.units import Floats, Ints

_RATIO = 1.8
_SAMPLE = 100
_CELLS_PER_RADIUS = 1.5
_NEAR, _FAR = 0.7, 1.8
"""The detour for each metre to the nearest stop. Among other stops a route bends a little; to a far one it returns."""
_SHARING = 0.1
"""Where only a few stops share a trip, each bears a little of it. Else each would wait for another to go first."""


@dataclass(frozen=True)
class Roads:
    """How the roads compare with straight lines here: a leg of e metres is about hop_m + factor × e long."""

    factor: float
    hop_m: float
    spacing_m: float
    """The usual straight line between two stops of one day."""
    local_m_per_s: float
    through_m_per_s: float


_SURVEYS: WeakKeyDictionary[Travel, dict[object, tuple[Roads, "_Rings"]]] = WeakKeyDictionary()
"""They take longer than a morning's detours do, and the mornings of a backtest need the same few."""


def _survey_roads(positions: Floats, travel: Travel, rank: int, places: Ints) -> Roads:
    """From a sample of clusters, each with its neighbour of this rank: as far away as the next stop tends to be."""
    count = len(positions)
    sample = np.unique(np.linspace(0, count - 1, _SAMPLE).astype(np.int64))
    neighbours = KDTree(positions).query(positions[sample], [min(rank + 1, count)])[1][:, 0]
    chosen = np.r_[sample, neighbours]
    distance, duration = travel.among(places[chosen])
    straight = np.linalg.norm(positions[chosen, None] - positions[chosen], axis=2)
    is_known = (distance < UNREACHABLE) & (distance > 0) & (straight > 1)
    is_local = np.eye(len(chosen), k=len(sample), dtype=bool) & is_known
    if not is_local.any():
        return Roads(1.3, 0, 300, 6.5, 12)
    speed = distance / np.maximum(duration, 1)
    factor = float(np.median(distance[is_known] / straight[is_known]))
    hop = max(float(np.median((distance - factor * straight)[is_local])), 0)
    spacing = max(float(np.median(straight[is_local])), 30)
    return Roads(factor, hop, spacing, float(np.median(speed[is_local])), float(np.median(speed[is_known])))


def _sides(positions: Floats) -> Floats:
    """Plus or minus one for the two halves of the town, cut across its longest direction."""
    centred = positions - positions.mean(axis=0)
    axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
    return np.asarray(np.sign(centred @ axis) * np.sign(axis[np.abs(axis).argmax()]))


def _pools(city: City) -> list[Ints]:
    """The positions of the clusters that can share a load."""
    kinds = list(city.alike_to_empty.items())
    able = np.array([[vehicle.can_empty(city.clusters[own[0]]) for vehicle in city.vehicles] for _, own in kinds])
    fraction = city.fraction_index[[own[0] for _, own in kinds]]
    is_linked = (able.astype(int) @ able.T > 0) & (fraction[:, None] == fraction)
    count, labels = connected_components(csr_array(is_linked))
    members = [
        [k for (_, own), label in zip(kinds, labels, strict=True) if label == pool for k in own]
        for pool in range(count)
    ]
    return [np.sort(positions) for positions in members]


def _own_trips(city: City, points: Floats) -> Floats:
    """For each cluster, the straight lines of a trip for it alone."""
    trips = np.zeros(city.num_clusters)
    for (fraction, _), own in city.alike_to_empty.items():
        homes = {city.home(vehicle) for vehicle in city.vehicles if vehicle.can_empty(city.clusters[own[0]])} or {0}
        tips = [place for place, tip in city.tips.items() if tip.takes(fraction)]
        to_site = {site: np.linalg.norm(points[1:][own] - points[site], axis=1) for site in (*homes, *tips)}
        ways = [(home, tip) for home in homes for tip in tips or [home]]
        alone = [to_site[home] + to_site[tip] + np.linalg.norm(points[tip] - points[home]) for home, tip in ways]
        trips[own] = np.min(alone, axis=0)
    return trips


class Detours:
    """Its arrays have a value for each cluster. ``stops_per_day`` is one too, or else their sum."""

    def __init__(self, city: City, travel: Travel, stops_per_day: Floats | float) -> None:
        points, count = to_metres(city.points), city.num_clusters
        stops = np.asarray(stops_per_day) if np.ndim(stops_per_day) else np.full(count, stops_per_day / count)
        alone = _own_trips(city, points)
        self.side, self.round_trip_m, self.leg_s, self.m_per_s = np.zeros((4, count))
        self.pools, self._rings = _pools(city), []
        for own in self.pools:
            positions = points[own + 1]
            rank = int(np.clip(len(own) / max(stops[own].sum(), 1e-9), 1, max(len(own) - 1, 1)))
            surveys, key = _SURVEYS.setdefault(travel, {}), (rank, own.tobytes(), alone[own].tobytes())
            if key not in surveys:
                roads = _survey_roads(positions, travel, rank, own + 1)
                surveys[key] = roads, _Rings(positions, alone[own] / 2, roads)
            roads, rings = surveys[key]
            self._rings.append(rings)
            self.side[own] = _sides(positions)
            self.round_trip_m[own] = roads.factor * alone[own]
            self.leg_s[own] = (roads.hop_m + roads.factor * roads.spacing_m) / roads.local_m_per_s
            self.m_per_s[own] = roads.through_m_per_s

    def metres(self, visits: Floats) -> Floats:
        """For each cluster and day, given the probability of each visit (clusters by days)."""
        found = np.empty(visits.shape)
        for own, rings in zip(self.pools, self._rings, strict=True):
            found[own] = rings.metres(visits[own])
        return found


class _Rings:
    """The rings around each cluster of one pool, out to ``reach_m``: half of a trip for that cluster alone."""

    def __init__(self, positions: Floats, reach_m: Floats, roads: Roads) -> None:
        count, self._hop_m = len(positions), roads.hop_m
        steps = max(int(np.ceil(np.log(max(reach_m.max(), 1) / roads.spacing_m * 2) / np.log(_RATIO))), 0)
        edges = np.r_[0, roads.spacing_m / 2 * _RATIO ** np.arange(steps + 1)]
        radii = (edges[:-1] + edges[1:]) / 2
        members, reaches, own, tree = [], [], [], KDTree(positions)
        for radius in radii:
            corners = np.floor(positions * (_CELLS_PER_RADIUS / radius)).astype(np.int64)
            corners -= corners.min(axis=0)
            cell = np.unique(corners @ [2**42, 2**21, 1], return_inverse=True)[1]
            member = csr_array((np.ones(count), (cell, np.arange(count))))
            centres = member @ positions / np.bincount(cell)[:, None]
            near = tree.sparse_distance_matrix(KDTree(centres), 1.3 * radius, output_type="ndarray")
            weight = np.clip((1.3 - near["v"] / radius) / 0.6, 0, 1)
            members.append(member)
            reaches.append(csr_array((weight, (near["i"], near["j"])), shape=(count, len(centres))))
            own.append(np.bincount(near["i"], weight * (near["j"] == cell[near["i"]]), count))
        # Single precision halves the time.
        self._members, self._reaches = (
            part.tocsr().astype(np.float32) for part in (vstack(members), block_diag(reaches))
        )
        self._own = np.array(own, np.float32)

        is_far = np.clip(np.log(radii / roads.spacing_m) / np.log(8), 0, 1)
        per_metre = roads.factor * (_NEAR + (_FAR - _NEAR) * is_far)
        self._ring_m = per_metre[:, None] * np.diff(np.minimum(edges[:, None], reach_m), axis=0)
        self._ring_m = self._ring_m.astype(np.float32)

    def metres(self, visits: Floats) -> Floats:
        intensity = -np.log1p(-0.95 * np.ascontiguousarray(visits, np.float32))
        others = (self._reaches @ (self._members @ intensity)).reshape(len(self._own), *visits.shape)
        others = (others - self._own[:, :, None] * intensity).clip(1e-3, 60)
        alone = np.exp(-others)
        borne = alone + _SHARING * ((1 - alone) / others - alone) * np.exp(-others / 8)
        return np.asarray(self._hop_m + np.einsum("rc,rcd->cd", self._ring_m, borne))
