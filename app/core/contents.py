"""What lies in each cluster this morning."""

from dataclasses import dataclass, replace

import numpy as np

from app.core.city import City
from app.core.learning.evidence import COUNTS
from app.core.learning.history import Learned
from app.core.learning.sensors import SATURATED_FILL
from app.core.snapshot import Snapshot
from app.core.units import Bools, Floats

_UNKNOWN_FILL, _UNKNOWN_FILL_DEVIATION = 0.4, 0.25
"""What a cluster holds of which no service or level is known: about anything from empty to four fifths full."""
_LIFT_TIME_DOUBT = 0.5
"""The relative deviation of the time since a lift that was not recorded."""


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
    """Starts from the last reading since the last service, else from that service, else from a guess."""
    sensing, rates, is_counted = learned.sensing, learned.rates, learned.meter == COUNTS
    portions = city.capacity_litres / learned.volumes.mean_litres
    # An old reading is still the best start where there are no counts, or they run across an unreported emptying.
    has_counts = is_counted & (learned.last_emptied == snapshot.last_service)
    is_read = (is_fresh | ~has_counts & (sensing.at > 0)) & ~(sensing.at <= snapshot.last_service)
    is_unknown = ~is_read & np.isnan(snapshot.last_service)

    start = np.where(is_read, sensing.at, np.where(is_unknown, snapshot.at, snapshot.last_service))
    counted = np.where(is_read, sensing.deposits_after, snapshot.deposits_since_service) * is_counted
    expected, missed = rates.expected(start, snapshot.at), learned.silences.missed_deposits
    unseen = np.where(is_counted, np.where(is_read, np.clip(expected - counted, 0, missed), missed), expected)
    # A sensor that shows full has been full for half a day's inflow, on average.
    beyond = np.where(is_read & (sensing.fill >= SATURATED_FILL), rates.per_day / 2, 0)
    return Contents(
        sensed_litres=np.where(is_read, sensing.fill * city.capacity_litres, 0),
        counted=counted + beyond + is_unknown * _UNKNOWN_FILL * portions,
        unseen=unseen,
        start_variance=is_unknown * (_UNKNOWN_FILL_DEVIATION * portions) ** 2,
    )


def after_a_hidden_lift(snapshot: Snapshot, learned: Learned) -> Contents:
    unseen = learned.rates.expected(learned.hidden_lifts.at, snapshot.at)
    return replace(Contents.nothing(len(unseen)), unseen=unseen, start_variance=(_LIFT_TIME_DOUBT * unseen) ** 2)
