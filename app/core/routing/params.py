"""The router's tuned numbers."""

from dataclasses import dataclass


@dataclass(frozen=True)
class RoutingParams:
    """Each docstring ends with the range in which the number is sensible."""

    # The problem.
    min_prize_m: int = 5
    """A smaller prize hardly ever pays for its detour, and routing it slows the search. 1 to 50."""
    hop_s: int = 120
    """The usual drive from one visit to the next, in a town. 60 to 240."""

    # The room that a visit reserves.
    heaped_share: float = 1.25
    """The most that a visit takes along, as a share of the cluster's capacity. 1 to 1.5."""
    most_deviation: float = 0.35
    """As a share of capacity: that of a cluster which may hold anything from nothing to a heap. 0.25 to 0.5."""
    margin_deviations: float = 1.65
    """z. One full load in twenty then needs an unloading that was not planned. 1 to 2.5."""
    correlation: float = 0.1
    """ρ, between the errors at two clusters, which share their fraction's density and the weather. 0 to 0.3."""

    # Time.
    iterations_per_s: int = 1200
    """On a usual core. It only sets the length of short runs within a time limit. 500 to 3,000."""
    slowest_iteration_s: float = 0.1
    """A search that takes longer for each iteration counts as hanging. 0.05 to 1."""
    finishing_s_per_visit: float = 0.0005
    """Kept back from a time limit, for laying out the tours. 0.0002 to 0.002."""

    # The coarsened instance.
    least_coarsened: int = 100
    """Visits. A smaller problem is searched as well from a random start. 50 to 200."""
    group_size: float = 3.5
    """Visits in a group, on average. Each instance draws its own, up to a half more or less. 3 to 6."""
    groups_per_load: int = 6
    """No group takes a larger part of the smallest vehicle, or of a shift, so that trips can be full. 5 to 12."""

    # A run of annealing.
    num_neighbours: int = 24
    """Beside which a visit is tried, and the most that a perturbation moves. Time grows with it. 15 to 40."""
    second_m: float = 4
    """The first penalty for a second's lateness, unless there is more work than time. 2 to 10."""
    overload_factor: float = 8
    """A visit's load too many costs this many times its time too late. With less, a vehicle stays overloaded where it
    should unload once more. 6 to 20."""
    penalty_growth: float = 12
    """The factor by which penalties rise over a run. 4 to 20."""
    start_temperature: float = 2
    """Temperatures are in usual distances from a visit to its nearest neighbour. 1 to 3."""
    warm_temperature: float = 0.8
    """For a run from good routes, of which it should undo less. 0.4 to 1.3."""
    end_temperature: float = 0.1
    """Below this, a run hardly moves. 0.02 to 0.3."""
    reverse_every: int = 5
    """Iterations between two tries at reversing a trip. Each takes about half an iteration's time. 2 to 20."""

    # Successive halving.
    pairs_per_iteration: int = 200
    """A start gets an iteration for so many pairs of visits, by when it shows where it will end up. 100 to 400."""
    starts_share: float = 0.35
    """Of the budget. The rounds share the rest equally. 0.2 to 0.5."""
    agreeing_starts: int = 10
    """When so many starts end at the least cost, more time will not help. 5 to 20."""

    # Layout and insertion.
    most_labels: int = 12
    """For each number of breaks taken. With fewer, a full day may find no layout that fits. 10 to 30."""
    most_tries: int = 6
    """Of places or vehicles for a visit, and of visits to push in. Later ones seldom succeed. 3 to 10."""
    precious_factor: float = 5
    """A visit is pushed in only if its prize is so many times the usual one. It bounds the time taken. 2 to 20."""
    visits_per_load: int = 20
    """They share a trip to the tip, for which no single prize may pay. A required visit outweighs as many. 10 to 40."""


PARAMS = RoutingParams()
