"""The tuned numbers of editing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EditingParams:
    """Each docstring ends with the range in which the number is sensible."""

    on_time_s: int = 600
    """A crew this close to its plan's clock keeps that clock: one awkward stop differs by as much. 300 to 1,200."""
    overtime_step_s: int = 300
    """Overtime is asked in round amounts, which also leaves the next edit a little slack. 60 to 900."""
    most_places: int = 3
    """On each vehicle that is tried for a stop, besides the last place. It bounds the time to answer. 1 to 10."""


PARAMS = EditingParams()
