"""A town's real past, as it is known in hindsight. It is the truth of a replay, and no policy sees it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.core.calendar import Calendar
from app.core.units import HOUR_S, Bools, Floats

USUAL_HOURLY_WEIGHTS = np.repeat([1.0, 8.0, 1.0], [7, 15, 2])
"""Where no deposit is counted, waste is taken to come in evenly from 07:00 to 22:00, and hardly at night."""


@dataclass(frozen=True)
class Past:
    """Tables are clusters by days, from a run's first. A day runs from one planning time to the next.

    A cluster is traced if its inflow follows from measured loads or levels. Its litres are then shares of what it
    really holds, times its registered capacity. The others fill by their deposits, whose volumes are drawn.
    """

    inflow_litres: Floats
    """A table, with NaN for a cluster that is not traced."""
    first_litres: Floats
    """On the first morning; NaN likewise."""
    full_kg: Floats
    """What a full cluster weighs; NaN if it was never weighed."""
    emptied_at: Floats
    """A table of the town's own emptyings, with NaN for a day without one."""
    is_counted: Bools
    """Whether the cluster has a card reader."""
    has_reading: Bools
    """A table: whether a working sensor reported."""
    sensor_error: Floats
    """One deviation, as a share of capacity."""
    flag_share: Floats
    """Of a cluster's emptyings, those of which it was reported whether they found an overflow."""
    fill_share: Floats
    weight_share: Floats
    is_unrecorded: Bools | np.bool_ = np.False_
    """A table: the emptyings that are inferred from a hole in the records."""

    @cached_property
    def is_traced(self) -> Bools:
        return ~np.isnan(self.first_litres)


def usual_flow(calendar: Calendar, start: float, end: float) -> tuple[Floats, Floats]:
    """Moments from ``start`` to ``end``, and the inflow up to each, in usual days."""
    moments = np.append(np.arange(start, end, HOUR_S, dtype=float), end)
    hours = [calendar.local(moment).hour for moment in (moments[:-1] + moments[1:]) / 2]
    flows = USUAL_HOURLY_WEIGHTS[hours] / USUAL_HOURLY_WEIGHTS.sum() * np.diff(moments) / HOUR_S
    return moments, np.r_[0, flows.cumsum()]
