"""The events that reached the planner, kept in memory as the live service keeps them in PostgreSQL.

This is the only way from the simulated world to a policy.
"""

from itertools import pairwise

import numpy as np

from app.core.city import City
from app.core.cycles import SERVICE, cycles_between
from app.core.records import joined
from app.core.snapshot import CYCLE_DAYS, READING, READING_DAYS, UNREPORTED, UNREPORTED_DAYS, Snapshot, first_hour
from app.core.units import DAY_S, HOUR_S, Floats, Ints, Records
from simulation.deposits import Deposits


class Logbook:
    """Add a period's deposits first, then its services, then its readings. No snapshot is changed afterwards."""

    def __init__(self, city: City, opening: Snapshot) -> None:
        self._capacity_litres = city.capacity_litres
        self._at = opening.at
        self._last_service = opening.last_service.copy()
        self._hourly = opening.hourly_deposits
        self._is_open = opening.is_open
        self._cycles = opening.cycles
        self._readings = opening.readings
        self._unreported = opening.unreported
        self._followed_since = min(opening.followed_since, opening.at)
        self._is_complete = opening.is_complete
        self._last_reading = np.full((city.num_clusters, 2), -np.inf)
        for reading in opening.readings:
            self._last_reading[reading["cluster"]] = reading["at"], reading["fill"]
        self._since_service = [_open_cycle(opening, cluster) for cluster in range(city.num_clusters)]

    def add_deposits(self, deposits: Deposits, until: float) -> None:
        """Moves the clock on to ``until``. The deposits are all those reported on the way."""
        num_clusters, num_hours = self._hourly.shape
        passed = min((first_hour(until) - first_hour(self._at)) // HOUR_S, num_hours)
        column = ((deposits.at - first_hour(until)) // HOUR_S).astype(np.int64)
        hourly = np.zeros(self._hourly.shape, self._hourly.dtype)
        hourly[:, : num_hours - passed] = self._hourly[:, passed:]
        np.add.at(hourly.reshape(-1), (deposits.cluster * num_hours + column)[column >= 0], np.int32(1))
        is_new = np.logical_or.accumulate(hourly[:, num_hours - passed - 1 :] > 0, axis=1)
        is_open = np.hstack([self._is_open[:, passed:], np.repeat(self._is_open[:, -1:], passed, axis=1)])
        is_open[:, num_hours - passed - 1 :] |= is_new
        self._at = until
        self._hourly = hourly
        self._is_open = is_open

        bounds = deposits.bounds(num_clusters)
        self._since_service = [
            np.concatenate([moments, deposits.at[first:end]])
            for moments, (first, end) in zip(self._since_service, pairwise(bounds.tolist()), strict=True)
        ]
        self._readings = self._readings.copy()
        self._readings["deposits_after"] += np.diff(bounds)[self._readings["cluster"]]

    def add_services(self, clusters: Ints, at: Floats, **reported: Floats) -> None:
        """``reported`` holds the other fields of SERVICE, where drivers give them."""
        pairs = np.full((len(clusters), 2), np.nan, SERVICE)
        pairs["at"] = np.column_stack([self._last_service[clusters], at])
        for field, values in reported.items():
            pairs[field][:, 1] = values
        cycles = [self._cycles]
        for k in np.argsort(at, kind="stable").tolist():
            cluster = int(clusters[k])
            moments = self._since_service[cluster]
            if not np.isnan(self._last_service[cluster]):
                reading = self._last_reading[cluster : cluster + 1]
                cycles.append(cycles_between(pairs[k], moments, reading, cluster, self._capacity_litres[cluster]))
            self._since_service[cluster] = moments[moments > at[k]]
        self._last_service[clusters] = at
        self._cycles = joined(cycles)

    def add_unreported(self, clusters: Ints, at: Floats) -> None:
        stops = np.empty(len(clusters), UNREPORTED)
        stops["cluster"] = clusters
        stops["at"] = at
        self._unreported = np.concatenate([self._unreported, np.sort(stops, order="at")])

    def add_readings(self, fill: Floats, at: float) -> None:
        """One for each cluster, or NaN for none, taken after the last deposit that was added."""
        heard = np.flatnonzero(~np.isnan(fill))
        readings = np.zeros(len(heard), READING)
        readings["cluster"] = heard
        readings["at"] = at
        readings["fill"] = fill[heard]
        self._readings = np.concatenate([self._readings, readings])
        self._last_reading[heard, 0] = at
        self._last_reading[heard, 1] = fill[heard]

    def snapshot(self) -> Snapshot:
        at = self._at
        self._cycles = self._cycles[np.searchsorted(self._cycles["end"], at - CYCLE_DAYS * DAY_S) :]
        self._unreported = self._unreported[self._unreported["at"] >= at - UNREPORTED_DAYS * DAY_S]
        self._readings = self._readings[self._readings["at"] >= at - READING_DAYS * DAY_S]
        return Snapshot(
            at=at,
            last_service=self._last_service.copy(),
            deposits_since_service=np.array([len(moments) for moments in self._since_service], dtype=np.int64),
            hourly_deposits=self._hourly,
            is_open=self._is_open,
            cycles=self._cycles,
            readings=_last_of_each_day(self._readings, at),
            unreported=self._unreported,
            followed_since=self._followed_since,
            is_complete=self._is_complete,
        )


def _last_of_each_day(readings: Records, at: float) -> Records:
    slot = readings["cluster"] * (READING_DAYS + 1) + (at - readings["at"]) // DAY_S
    from_the_end = np.unique(slot[::-1], return_index=True)[1]
    return readings[np.sort(len(readings) - 1 - from_the_end)]


def _open_cycle(snapshot: Snapshot, cluster: int) -> Floats:
    """Moments for the deposits since the last service. A snapshot has their hours, which is all that a cycle needs."""
    count = int(snapshot.deposits_since_service[cluster])
    counts = snapshot.hourly_deposits[cluster]
    if count == 0:
        return np.empty(0)
    begin = first_hour(snapshot.at)
    since = np.nan_to_num(snapshot.last_service[cluster], nan=0)
    recent = np.repeat(begin + HOUR_S * np.arange(len(counts), dtype=float), counts)[-count:]
    older = np.linspace(min(since, begin), begin, count - len(recent), endpoint=False)
    return np.asarray(np.maximum(np.concatenate([older, recent]), np.nextafter(since, np.inf)))
