"""What readers, drivers and sensors tell of the truth, and what they get wrong."""

import numpy as np

from app.core.city import City
from app.core.units import DAY_S, HOUR_S, Bools, Floats, Ints
from simulation.containers import Emptied
from simulation.deposits import Deposits
from simulation.setup import Setup
from simulation.streams import Stream, stream

FILL_REPORT_ERROR = 0.08
READER_OUTAGE_DAYS = 2
STUCK_SENSOR_DAYS = 7
FEED_OUTAGE_HOURS = (6, 36)
_DURATION_SPREAD = 0.7


class Reporting:
    """Call each method once for every day, in order. Faults belong to a cluster and a day, whatever is planned."""

    def __init__(self, city: City, setup: Setup) -> None:
        self._setup = setup
        self._world = setup.world
        self._capacity_litres = city.capacity_litres
        self._size = city.num_clusters
        self._reader_back_at = np.zeros(self._size)
        self._feed_back_at = 0.0
        self._sensor_back_at = np.zeros(self._size)
        self._last_reading: Floats | None = None

    def deposits(self, day: int, start: int, end: int, deposits: Deposits) -> Deposits:
        """Those that are reported. The others never arrive."""
        cluster = deposits.cluster
        at = deposits.at
        is_lost = at < np.maximum(self._reader_back_at[cluster], self._feed_back_at)

        rng = self._stream(Stream.READERS, day)
        fails_at = np.where(rng.random(self._size) < self._world.reader_outages, rng.uniform(start, end, self._size), 0)
        back_at = np.where(fails_at > 0, fails_at + self._durations(rng, READER_OUTAGE_DAYS), 0)
        is_lost |= (fails_at[cluster] <= at) & (at < back_at[cluster])
        self._reader_back_at = np.maximum(self._reader_back_at, back_at)

        rng = self._stream(Stream.FEED, day)
        if rng.random() < self._world.feed_outages:
            down_at = rng.uniform(start, end)
            up_at = down_at + HOUR_S * rng.uniform(*FEED_OUTAGE_HOURS)
            is_lost |= (down_at <= at) & (at < up_at)
            self._feed_back_at = max(self._feed_back_at, up_at)
        return deposits.where(~is_lost)

    def mishaps(self, day: int, planned: Ints) -> tuple[Bools, Bools]:
        """For each planned stop: whether it is skipped, and whether its report would be lost."""
        skip, loss = self._stream(Stream.STOPS, day).random((2, self._size))[:, planned]
        return skip < self._world.skipped_stops, loss < self._world.lost_reports

    def services(self, day: int, served: Ints, emptied: Emptied) -> dict[str, Floats]:
        """The fields of the drivers' reports."""
        fill = emptied.litres / self._capacity_litres[served]
        reports = {"overflow": (fill > 1).astype(float)}
        if self._setup.fill_reports:
            seen = fill + self._stream(Stream.REPORTS, day).normal(0, FILL_REPORT_ERROR, self._size)[served]
            reports["fill"] = np.maximum(np.round(4 * seen) / 4, 0)
        if self._setup.weights:
            reports["weight_kg"] = np.where(emptied.weight_kg > 0, emptied.weight_kg, np.nan)
        return reports

    def readings(self, day: int, at: float, litres: Floats) -> Floats:
        """The fill that each sensor shows."""
        rng = self._stream(Stream.SENSORS, day)
        fill = np.maximum(litres / self._capacity_litres + rng.normal(0, self._world.sensor_error, self._size), 0)
        if self._last_reading is not None:
            fill = np.where(at < self._sensor_back_at, self._last_reading, fill)
        sticks = rng.random(self._size) < self._world.stuck_sensors
        back_at = np.where(sticks, at + self._durations(rng, STUCK_SENSOR_DAYS), 0)
        self._sensor_back_at = np.maximum(self._sensor_back_at, back_at)
        self._last_reading = fill
        return fill

    def _stream(self, kind: Stream, day: int) -> np.random.Generator:
        return stream(self._setup.seed, kind, day)

    def _durations(self, rng: np.random.Generator, median_days: float) -> Floats:
        return median_days * DAY_S * rng.lognormal(0, _DURATION_SPREAD, self._size)
