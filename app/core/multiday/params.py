"""The tuned numbers of the multi-day search. Metres stand for what it costs to drive them."""

from typing import NamedTuple


class MultiDayParams(NamedTuple):
    """A tuple, so that compiled code can read it."""

    discount: float = 0.65
    """0.5 to 0.8. How much a day's routes count, over those of the day before. They take every cluster to fill as
    expected, so they hold bargains that will not keep. The rest of a visit is counted at its usual cost."""
    chosen_crew_share: float = 0.6
    """0 to 1. Of a crew's day, still counted once today's crews are chosen: a fuller day saves later crews only in
    part."""
    unfairness: float = 0.4
    """0.2 to 1. A crew that works an hour more or less than its fair share costs this many paid hours."""
    slack_s: float = 600
    """300 to 900. How much later than planned the router may bring a crew home. More lets it undo the fair shares."""
    level_shifts: tuple[float, float] = (0.6, 0.35)
    """How far a level day may lie below the mean day, and above it. Crews come whole, so together it takes a shift."""
    lone_shift: float = 0.8
    """0.7 to 1. A day of up to this share of one shift is level too: a small town's one crew should not run over."""
    levelling: float = 6
    """2 to 10. Where a usual day has N crews, one that is x shifts off level costs this many crews' days × x² / N."""
    unpaid_delay: float = 0.9
    """0.8 to 1. Of the time before a crew sets out. The rest counts, so that no crew starts late without a reason."""
    late_m_per_s: tuple[float, float] = (4, 200)
    """The price of a segment that takes longer than it may: mild while trips take shape, and strict at today's end."""
    closed_m: float = 20_000
    """Of a visit on a trip outside the cluster's own hours: more than it takes to move it to another."""
    keep_m: float = 100
    """0 to 300. Each prize supposes that all others keep their days, so the search's own choice gets this much more."""

    budget_share: float = 0.75
    """0.5 to 0.9. Of a morning's seconds or iterations. The router gets the rest, and starts from good routes."""
    moves_per_iteration: float = 0.0045
    """0.003 to 0.02. For each cluster, times the iterations to the following power."""
    moves_exponent: float = 2
    """1 to 2. The router soon stops gaining from more iterations, and this search does not."""
    least_moves: int = 2500
    """Under a budget of iterations. A small town needs more for each cluster, and can afford them."""
    cold_start_factor: int = 3
    """2 to 5. On those moves, without an earlier morning's trips to go on from."""
    most_moves: int = 2000
    """For each cluster, under any budget. More gain nothing."""
    patience_s: float = 4
    """3 to 10. However short the time limit, a plan waits this long for the search: loading it takes a second."""
    temperature_m: tuple[float, float] = (1000, 40)
    """The first, a few stops' detour, and the last, less than any detour that matters. Either may be halved."""
    stages: tuple[float, float] = (0.45, 0.6)
    """The shares of the search after which today's crews are chosen, and after which its trips are cut into loads."""
    haste: float = 1.6
    """1 to 2. The more it exceeds 1, the more of the moves go to the first days, which count most."""
    reach: int = 2
    """1 to 3. The most days by which a move shifts a visit. Each day more slows it."""
    string_length: float = 6
    """3 to 8. About the mean of the stops that a move takes from a trip."""
    whole_trip_share: float = 0.02
    """0.01 to 0.05. Of the moves, those that take a whole trip, which may spare a crew. They are slow."""
    swap_share: float = 0.04
    """0.01 to 0.1. Of the moves, those in which two trips change places."""
    new_trip_share: float = 0.1
    """0.05 to 0.3. Of the moves, those that begin a trip. No cluster would go first to an empty one by itself."""
    places_tried: int = 4
    """2 to 8. A visit is tried beside this many of a day's nearest stops. More is slower, and seldom cheaper."""
    far_m: float = 900
    """500 to 3,000. If none of those is as near as this, it is also tried at the ends of as many segments' trips."""


PARAMS = MultiDayParams()
