"""What lies in each cluster this morning."""

from dataclasses import dataclass

import numpy as np

from app.core.city import City
from app.core.learning.evidence import COUNTS
from app.core.learning.history import Learned
from app.core.learning.params import PARAMS
from app.core.snapshot import Snapshot
from app.core.units import Bools, Floats


@dataclass(frozen=True)
class Contents:
    """A level that was read, and the portions on top of it."""

    sensed_litres: Floats
    counted: Floats
    unseen: Floats
    """Expected where nothing could be counted."""
    start_variance: Floats
    """The variance of what lay there to begin with, in portions."""

    @classmethod
    def nothing(cls, num_clusters: int) -> "Contents":
        return cls(*np.zeros((4, num_clusters)))


def by_the_record(city: City, snapshot: Snapshot, learned: Learned, is_fresh: Bools) -> Contents:
    """Starts from the last reading since the last service, else from that service, else from a guess.

    The guess is uniform, from empty to twice the usual fill.
    """
    sensing = learned.sensing
    is_counted = learned.meter == COUNTS
    # An old reading is still the best start where there are no counts, or they run across an unreported emptying.
    has_counts = is_counted & (learned.last_emptied == snapshot.last_service)
    is_read = (is_fresh | ~has_counts & (sensing.at > 0)) & ~(sensing.at <= snapshot.last_service)
    is_unknown = ~is_read & np.isnan(snapshot.last_service)
    guess = is_unknown * PARAMS.usual_fill * city.capacity_litres / learned.volumes.mean_litres

    start = np.where(is_read, sensing.at, np.where(is_unknown, snapshot.at, snapshot.last_service))
    counted = np.where(is_read, sensing.deposits_after, snapshot.deposits_since_service) * is_counted
    expected = learned.rates.expected(start, snapshot.at)
    missed = learned.silences.missed_deposits
    missed = np.where(is_read, np.clip(expected - counted, 0, missed), missed)
    # A sensor that shows full has been full for half a day's inflow, on average.
    beyond = np.where(is_read & (sensing.fill >= PARAMS.saturated_fill), learned.rates.per_day / 2, 0)
    return Contents(
        sensed_litres=np.where(is_read, sensing.fill * city.capacity_litres, 0),
        counted=counted + beyond + guess,
        unseen=np.where(is_counted, missed, expected),
        start_variance=guess**2 / 3,
    )


def after_a_hidden_lift(snapshot: Snapshot, learned: Learned) -> Contents:
    """The time since that lift is uniform too, from nothing to twice its mean."""
    unseen = learned.rates.expected(learned.hidden_lifts.at, snapshot.at)
    return Contents(0 * unseen, 0 * unseen, unseen, start_variance=unseen**2 / 3)
