"""The tuned numbers of learning from the crews' stops."""

from dataclasses import dataclass


@dataclass(frozen=True)
class CrewParams:
    """Each docstring ends with the range in which the number is sensible."""

    together_s: float = 25
    """Two taps this close were made together, since no truck empties a cluster so fast. 10 to 40."""
    least_legs: int = 50
    """With fewer, a fit cannot tell ordinary legs from the others. 30 to 200."""
    least_spread_s: float = 5
    """Of an ordinary leg. Without a floor, a fit could rest on a few legs that happen to agree. 2 to 15."""
    detour: float = 0.5
    """Of a usual drive, what one more stop adds to a route. 0.2 to 1."""
    pause_minutes: float = 10
    """The median of a leg that has nothing to do with its stop and drive. 5 to 30."""
    most_error: float = 0.06
    """A value is told if its standard error is within this share of it. 0.03 to 0.1."""
    negligible_s: float = 2
    """A standard error that is small enough for any time at a stop, also one near zero. 1 to 5."""
    lately_days: int = 14
    """A crew knows the routes of so many days. Most clusters are emptied in that time. 7 to 28."""


PARAMS = CrewParams()
