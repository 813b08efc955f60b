"""The constants of ``lookahead``. The benchmark switches its ingredients off through them."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    days: int = 9
    """Working days in the horizon, today included."""
    rounds: int = 10
    """How often every cluster chooses its days anew, given the others' choices."""
    alternation: float = 0.6
    """How strongly the first round favours one half of the town on even dates, and the other half on odd ones."""
    detour_noise: float = 0.07
    """How much a detour differs on the day from its estimate, as a share of the usual cost of a visit."""
    daily_gain: float = 0.4
    """What one more day of waiting saves, as a share of the usual cost of a visit."""
    level_shifts: float = 0.5
    """A day is level within this many shifts of the mean day. Crews come whole, so it takes half a shift."""
    levelling: float = 6
    """Where a usual day has N crews, a day that lies x shifts beyond that costs this many crews' days, times x² / N."""
    window_m: float = 800
    """The priced risk, as driving, that justifies tying a visit to certain hours."""
    usable_share: float = 0.8
    """Of the fleet's hours. The hours of a day that needs more get dearer, which moves work to the days before it."""
    sane_visits: float = 2.2
    """The most visits that a target may cost, over those of a planner who knew every fill: clusters under half full."""
    stem_weight: float = 0.5
    """Of a stop's part of the way from the depot: one stop more seldom needs one tour more."""
    candidate: float = 0.5
    """A prize below this share of a usual detour is dropped: it would seldom be taken, and slows the search."""
    sketched_days: int = 5
    """Routed together, today included; 0 for none."""
    trust: float = 0.65
    """How much the sketch of a day counts, over that of the day before. It takes each cluster to fill as expected, so
    it finds bargains that will not keep. The rest of a visit's cost is the estimate from the neighbours' chances."""
    upset: float = 1
    """The cost of a visit that has to come before its sketched day, as a share of a usual one."""
    slipping: float = 0.5
    """The share of unreported stops that are taken not to have been made. The rest lost only their report."""
