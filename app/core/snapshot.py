"""All that the planner may know of a city's events at one moment.

The service builds it from PostgreSQL and the simulator from memory. Its size does not grow with the history.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from app.core.cycles import CYCLE
from app.core.feeds import Feed
from app.core.units import DAY_S, HOUR_S, Bools, Floats, Ints, Records

RATE_DAYS = 28
CYCLE_DAYS = 365
READING_DAYS = RATE_DAYS
UNREPORTED_DAYS = 180

READING = np.dtype([("cluster", "i8"), ("at", "f8"), ("fill", "f8"), ("deposits_after", "i8")])
UNREPORTED = np.dtype([("cluster", "i8"), ("at", "f8")])
FULL_REPORT = np.dtype([("cluster", "i8"), ("at", "f8")])


def first_hour(at: float) -> int:
    """The start of the first column of ``Snapshot.hourly_deposits``."""
    return int(at // HOUR_S) * HOUR_S - RATE_DAYS * DAY_S


@dataclass(frozen=True)
class Snapshot:
    """Built from the events dated before ``at``. A deposit at the very moment of a service is in that service."""

    at: float

    last_service: Floats
    """NaN where none is known."""

    deposits_since_service: Ints
    """All known deposits where no service is known."""

    hourly_deposits: NDArray[np.int32]
    """Clusters by hours, from ``first_hour(at)``. The last column is the hour in progress."""

    is_open: Bools
    """Of the same shape: False before the hour of a cluster's first deposit, and while it is out of service."""

    cycles: Records
    """CYCLE records that ended in the last CYCLE_DAYS, by their end. Those that span a resizing are left out."""

    readings: Records
    """READING records, by time: each cluster's last one in each 24 hours, counting READING_DAYS back from ``at``.

    Where the readings have stopped and nothing is counted, those days end with the newest reading.
    """

    unreported: Records
    """UNREPORTED records of the last UNREPORTED_DAYS: planned stops of earlier days that no driver reported on."""

    is_nightly: Bools | bool = False
    """Whether a cluster's deposits arrive hours after they are made, as from a vendor that delivers once a night."""

    followed_since: float = np.inf
    """From when the crews have driven Brim's plans. Until then, the town drove rounds of its own."""

    is_complete: bool = False
    """The town says that every emptying is on record, so none is inferred from a gap."""

    full_reports: Records = field(default_factory=lambda: np.empty(0, FULL_REPORT))
    """FULL_REPORT records: when residents said that a cluster was full. An emptying may have followed."""

    overdue_feeds: tuple[Feed, ...] = ()
    """Those that have stopped coming in. They bear on the notices only."""

    @classmethod
    def blank(cls, num_clusters: int, at: float) -> "Snapshot":
        """A city without any history."""
        shape = (num_clusters, RATE_DAYS * 24 + 1)
        return cls(
            at=at,
            last_service=np.full(num_clusters, np.nan),
            deposits_since_service=np.zeros(num_clusters, dtype=np.int64),
            hourly_deposits=np.zeros(shape, dtype=np.int32),
            is_open=np.zeros(shape, dtype=bool),
            cycles=np.empty(0, CYCLE),
            readings=np.empty(0, READING),
            unreported=np.empty(0, UNREPORTED),
        )
