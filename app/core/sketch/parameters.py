"""The tuned numbers of the multi-day search. Metres stand for what it costs to drive them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameters:
    moves_per_iteration: float = 0.25
    """For each cluster, under a budget of iterations."""
    full_iterations: int = 300
    """PyVRP's routes have about settled by then and the sketch has not, so a smaller budget gives it less."""
    least_moves: int = 10
    """For each cluster. A budget is overrun for these."""
    most_moves: int = 600
    """For each cluster. More gain little."""
    first_temperature_m: float = 700
    """A stop or two of detour."""
    last_temperature_m: float = 25
    cold_start_factor: int = 4
    """On the first temperature and on the moves, without an earlier sketch to go on from."""
    choosing: float = 0.35
    """The share of the search after which today's crews are chosen, and begin to share its work fairly."""
    settling: float = 0.55
    """The later share after which today's trips are cut into loads."""
    haste: tuple[float, float] = (1.2, 2.0)
    """Before and after that: the more it exceeds 1, the more of the moves go to the first days."""
    steepness: float = 1
    """Of the cost of a crew's day. With 1, the first third of a shift bears half of it. More gives fuller shifts,
    at the price of emptying clusters sooner."""
    chosen_crew_share: float = 0.6
    """Of that cost, still counted once today's crews are chosen: filling their day saves later crews only in part."""
    unfairness: float = 0.75
    """An hour by which a crew's day is unfair costs this share of a paid hour."""
    late_m_per_s: float = 4
    """The price of a segment that takes longer than it may."""
    strictness: float = 50
    """The factor by which today's price of lateness grows after settling, since today's segments must fit."""
    closed_m: float = 20_000
    """Of a visit on a trip that lies outside the cluster's own hours: more than it takes to move it to another."""
    keep_m: float = 100
    """Each prize supposes that all other clusters keep their days, so the sketch's own choice is favoured by this."""
    slack_s: float = 900
    """How much later than sketched the router may bring a crew home."""


PARAMS = Parameters()
