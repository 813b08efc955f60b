"""What the crews' time costs on a sketched day. A day has crews, a crew's day has segments, and a segment has trips."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit

_Function = TypeVar("_Function", bound=Callable[..., Any])

DAY = np.dtype(
    [
        ("per_m", "f8"),  # These three are the tariff, in euros.
        ("per_s", "f8"),
        ("per_crew", "f8"),
        ("per_driven_m", "f8"),
        ("per_late_s", "f8"),
        ("steepness", "f8"),  # Of a crew's cost: 0 spreads it evenly over the shift, infinity puts it at the start.
        ("per_unfair_s2", "f8"),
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
        ("twin", "i8"),  # An earlier crew that differs in nothing and is on duty too, or else itself.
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
        ("first_trip", "i8"),
        ("end_trip", "i8"),
        ("begins_s", "f8"),  # After the start of the crew's shift.
        ("free_s", "f8"),
        ("pace", "f8"),  # Paid seconds for a second's work: over 1 with a break on the road.
        ("empty_m", "f8"),  # These two are the way by a tip and home, which any segment in use must drive.
        ("empty_s", "f8"),
        ("work_s", "f8"),
        ("size", "i8"),
    ],
    align=True,
)

_FAIR_WITHIN_S = 900
"""Of a crew's fair share. Nobody minds less."""
_DOUBLING_S = 600
"""A second too many costs twice as much once a segment is this late, so that one segment never stands in for two."""


def compiled(function: _Function) -> _Function:
    """Compiling takes some seconds, so the result is kept between runs wherever Numba finds a folder to write in."""
    # Without its memory management, Numba does not count references at each call.
    options: Any = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False, "forceinline": True}
    try:
        return cast(_Function, njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(_Function, njit(**options)(function))


@compiled
def lateness_cost(day: Any, segment: Any, work_s: float) -> float:
    """price × late × (1 + late / 600 s)."""
    late_s = max(work_s - segment.free_s, 0.0)
    return float(day.per_late_s * late_s * (1 + late_s / _DOUBLING_S))


@compiled
def crew_cost(day: Any, crew: Any, paid_s: float) -> float:
    """Its hours, and x (1 + q) / (1 + q x) of a crew's day, where x is the share of its shift and q the steepness.

    A step would give the search no slope. This curve drains a crew with little work and fills one with much. Once the
    crews are chosen it is a straight line, and the square of the distance from a fair share counts as well.
    """
    if day.has_crews:
        unfair_s = max(abs(paid_s - crew.fair_s) - _FAIR_WITHIN_S, 0.0)
        return float((day.per_s + day.per_crew / crew.shift_s) * paid_s + day.per_unfair_s2 * unfair_s**2)
    share = paid_s / crew.shift_s
    return float(day.per_s * paid_s + day.per_crew * share * (1 + day.steepness) / (1 + day.steepness * share))


@compiled
def unevenness_cost(day: Any, paid_s: float) -> float:
    """The square of the distance from a level day. The busiest day decides how many trucks and crews a town keeps."""
    return float(day.per_uneven_s2 * max(paid_s - day.most_s, day.least_s - paid_s, 0.0) ** 2)
