"""The tuned numbers of the outlook. ``benchmarks/outlook.py`` tests them.

An error is a standard deviation, as a share of the usual figure.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class OutlookParams:
    iterations: int = 100
    """50 to 300. Of the search, for each day. Its routes are then within a few percent of a full search's."""
    drawn_twice_below: int = 500
    """Clusters. In a larger town a second draw of the week takes seconds, and cuts the error by a tenth or less."""
    coverage: float = 0.8
    """0.5 to 0.9. The share of days on which a range should hold. Any wider, and it would be of no use for a roster."""
    day_error: float = 0.125
    """0.1 to 0.2. It comes mostly from the planner's own choice: many visits are about as good tomorrow as today."""
    week_error: float = 0.035
    """0.02 to 0.05. Far less, since what one day leaves the next one does."""
    unwatched_error: float = 0.15
    """0 to 0.2. More for a day, where no reader or sensor shows the inflow: risks rise slowly, and days matter less."""
    guess_error: float = 0.4
    """0.3 to 0.5. More for both, where nothing but time tells how clusters fill. No backtest has tried this one."""
    stop_variance: float = 0.5
    """0 to 1. Of a count of stops, over that count. It matters in a village. Clusters fill more evenly than chance."""
    usable_share: float = 0.9
    """0.8 to 1. Of a crew's working time. The rest is lost to waiting for a break, a tip or a cluster's hours."""
    least_harm: float = 0.5
    """0.2 to 1. Expected overflows. A full day often leaves a few slight risks, for which nobody would send a crew."""


PARAMS = OutlookParams()
