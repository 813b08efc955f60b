"""The tuned numbers of the outlook. ``benchmarks/outlook.py`` tests them.

An error is a standard deviation, as a share of the usual figure.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class OutlookParams:
    iterations: int = 100
    """50 to 300. Of the search, for each day. Its routes are then within a few percent of a full search's."""
    draws: tuple[int, int] = (4, 2)
    """2 to 8. Of the week, in a small town and in a large one. A small town's days differ most, and cost least."""
    small_below: int = 300
    """100 to 500. Clusters. In a larger town each draw takes seconds."""
    coverage: float = 0.8
    """0.5 to 0.9. The share of days on which a range should hold. Any wider, and it would be of no use for a roster."""
    shared_error: float = 0.05
    """0.03 to 0.07. What all draws share, and so cannot show: their search is short, and they learn nothing."""
    guess_error: float = 0.4
    """0.3 to 0.5. Likewise, where nothing but time tells how clusters fill. No backtest has tried this one."""
    usable_share: float = 0.9
    """0.8 to 1. Of a crew's working time. The rest is lost to waiting for a break, a tip or a cluster's hours."""
    least_harm: float = 0.5
    """0.2 to 1. Expected overflows. A full day often leaves a few slight risks, for which nobody would send a crew."""


PARAMS = OutlookParams()
