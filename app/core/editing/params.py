"""The tuned numbers of editing."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EditingParams:
    """Each docstring ends with the range in which the number is sensible."""

    on_time_s: int = 600
    """A crew this close to its plan's clock keeps that clock: one awkward stop differs by as much. 300 to 1,200."""
    kept_lead_s: int = 3600
    """A crew that is no further ahead keeps that clock too, since its finished stops keep their times. 600 to 5,400."""
    urgent_risk: float = 0.05
    """From this chance of overflowing before the next shift, a stop is worth another crew's trouble. 0.02 to 0.2."""
    giving_way: tuple[tuple[float, float], ...] = ((0.25, 0.05), (0.75, 0.25))
    """From each first chance, it is also worth a crew's own stops below the second. 3 to 10 times as much."""
    risen_risk: float = 0.1
    """A rise in that chance which is news, and not the drift of a morning's deposits. 0.05 to 0.2."""
    change_m: int = 1000
    """The price of a change, as driving. A crew's nth new stop costs n times this, so all share. 300 to 3,000."""
    overtime_step_s: int = 300
    """Overtime is asked in round amounts, which also leaves the next edit a little slack. 60 to 900."""
    most_places: int = 3
    """On each vehicle that is tried for a stop, besides the last place. It bounds the time to answer. 1 to 10."""


PARAMS = EditingParams()
