"""The routes of several days, in arrays that compiled code can change quickly.

A day has crews, a crew's shift has segments, a segment has trips, and a trip is a ring of stops. The nodes of the rings
are the clusters, and after them one for each trip.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from app.core.units import Bools, Floats, Ints, Records

ABSENT = -1
NOWHERE = 1e9
"""In euros: more than any visit is worth."""

DAY = np.dtype(
    [
        ("weight", "f8"),  # How much its routes count.
        ("per_m", "f8"),  # These four are the tariff, in euros.
        ("per_s", "f8"),
        ("per_crew", "f8"),
        ("per_driven_m", "f8"),
        ("per_late_s", "f8"),
        ("per_uneven_s2", "f8"),
        ("least_s", "f8"),  # These two bound the paid time of a level day.
        ("most_s", "f8"),
        ("paid_s", "f8"),  # Of all crews.
        ("has_crews", "?"),  # They are chosen.
        ("is_settled", "?"),  # Its trucks take no more than fits, and its crews are paid for waiting.
    ],
    align=True,
)
CREW = np.dtype(
    [
        ("first_segment", "i8"),
        ("end_segment", "i8"),
        ("litres", "f8"),  # These two are its truck's limits.
        ("kg", "f8"),
        ("shift_s", "f8"),
        ("pace", "f8"),  # Paid seconds for a second's work, over a whole shift.
        ("fair_s", "f8"),
        ("paid_s", "f8"),
        ("is_on_duty", "?"),
    ],
    align=True,
)
SEGMENT = np.dtype(
    [
        ("crew", "i8"),
        ("rank", "i8"),  # In its shift.
        ("first_trip", "i8"),
        ("end_trip", "i8"),
        ("start", "f8"),
        ("delay_s", "f8"),  # After the crew could first leave.
        ("working_s", "f8"),  # The most work that fits.
        ("pace", "f8"),  # Paid seconds for a second's work: over 1 with a break on the road.
        ("empty_m", "f8"),  # These two are ``Network.empty``.
        ("empty_s", "f8"),
        ("work_s", "f8"),
        ("size", "i8"),
    ]
)
TRIP = np.dtype(
    [
        ("segment", "i8"),
        ("way", "i8"),  # Its column of ``Solution.ends``.
        ("start", "f8"),  # These two are about its hours.
        ("end", "f8"),
        ("size", "i8"),
        ("fraction", "i8"),
        ("litres", "f8"),
        ("kg", "f8"),
        ("room", "f8"),  # On a settled day, times its truck's limits: early in the day the loads are lighter.
        ("haul_m", "f8"),  # These two are summed over its stops.
        ("haul_s", "f8"),
    ]
)
STOP = np.dtype([("next", "i8"), ("previous", "i8"), ("trip", "i8"), ("leg_m", "f4"), ("leg_s", "f4")])
CLUSTER = np.dtype([("fraction", "i8"), ("service_s", "f8"), ("haul_m", "f8"), ("haul_s", "f8")])
PLACE = np.dtype(
    [
        ("cost", "f8"),  # These five are the cheapest place that has been found for a visit.
        ("after", "i8"),
        ("trip", "i8"),
        ("detour_m", "f8"),
        ("tried", "i8"),
        ("to_go", "f8"),  # These two are the best schedule from this day on: its cost, and its first visit.
        ("next_day", "i8"),
    ]
)
CHANGE = np.dtype([("day", "i8"), ("cluster", "i8"), ("after", "i8")])
MOVE = np.dtype([("first", "i8"), ("end", "i8"), ("num_taken", "i8"), ("num_changes", "i8")])


class Solution(NamedTuple):
    legs: NDArray[np.float32]
    nearest: Ints
    ends: NDArray[np.float32]
    """These three are the network's. Each depot has two ways."""
    clusters: Records
    cycles: Floats
    """As ``Waiting.cycles``, with the part of each visit's cost that the routes do not stand for."""
    loads: Floats
    """Clusters by days by litres and kg, in whole numbers."""
    can_empty: Bools
    """Clusters by crews."""
    wrong_hours: Floats
    """Clusters by trips: what it costs today that a trip is at the wrong time for a cluster."""
    days: Records
    crews: Records
    segments: Records
    trips: Records
    stops: Records
    """These four have a row for each day. A stop's leg leads to the next."""
    visits: Ints
    """For each cluster, a bit for each day with a visit."""
    places: Records
    """For the cluster that is choosing its days: one for each day, and one for after them."""
    move: Records
    """The one under way. It changes the days from ``first`` until ``end``."""
    taken: Ints
    """The clusters that it lets choose anew."""
    changes: Records
    """What it has done, so that it can be undone. ``after`` is ``ABSENT`` for a visit that it added."""


def trips_of(solution: Solution, day: int) -> Iterator[tuple[int, list[int]]]:
    """Each trip in use: its segment and its clusters."""
    onward = solution.stops["next"][day].tolist()
    for trip in np.flatnonzero(solution.trips["size"][day]).tolist():
        clusters = [onward[len(solution.visits) + trip]]
        while onward[clusters[-1]] < len(solution.visits):
            clusters.append(onward[clusters[-1]])
        yield int(solution.trips["segment"][day, trip]), clusters
