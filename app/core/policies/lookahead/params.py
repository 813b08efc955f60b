"""The tuned numbers of ``lookahead``."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LookaheadParams:
    days: int = 5
    """3 to 7. The working days that are planned together, today included. Five hold a working week."""
    service_hour: float = 0.35
    """0.2 to 0.5. How far into the shift a usual stop lies: before halfway, as crews are often home early."""
    later_visit: float = 0.85
    """0.7 to 1. What a later visit is taken to cost, over a usual one. It can often wait for a cheap moment."""
    filling: tuple[float, float] = (0.7, 1.3)
    """Truckloads in a usual segment, from which segments begin to need a further trip to the tip, and all do."""
    unplanned_visit: float = 0.4
    """0.2 to 1. What it costs more, as a share of a usual visit, if a cluster falls due before its planned day."""
    own_trips: float = 2
    """1 to 3. However low the target, a certain overflow is worth this many trips for that cluster alone."""
    slipping: float = 0.5
    """0 to 1. The share of unreported stops that are taken not to have been made. The rest lost only their report."""
    most_unreported: float = 0.05
    """0.02 to 0.1. Of the stops. Any more are from crews that do not report, rather than stops that slip."""
    candidate: float = 0.5
    """0 to 1. A prize below this share of a usual detour is dropped: it would seldom be taken, and slows the router."""

    judged_shifts: float = 45
    """20 to 250. A town judges its service over about two months, in which overflows come by chance."""
    least_aim: float = 0.55
    """0.3 to 0.8. The margin for chance, and again the overflows that no price prevents, leave this much of the aim."""
    most_visits: float = 2.2
    """2 to 3. The most visits that a target may cost, over those to full clusters. They are then under half full."""

    half_life_days: float = 10
    """5 to 20. Of the ledger's entries. A shorter one follows a change sooner, and chance too."""
    prior_days: float = 2
    """1 to 5. Of plans that went as aimed, which a ledger starts from."""
    prior_overflows: float = 6
    """3 to 10. That were expected and found, likewise. So a few by chance change little."""
    most_correction: float = 10
    """5 to 20. The ledger's two ratios lie between this and one over it."""
    warned_from: float = 1.25
    """1.1 to 1.5. Plans warn from this many times the allowed overflows."""
    busy: float = 0.85
    """0.8 to 0.9. Crews that work this share of their hours are full: routes seldom fill more."""

    window_m: tuple[float, float] = (800, 2400)
    """The priced risk, as driving, that justifies a deadline, and a late start. The first only changes the order of a
    trip, where the second may need a trip of its own."""
    early_share: float = 0.5
    """0.3 to 0.8. Visits with a deadline may claim this much of the crews' time up to it."""


PARAMS = LookaheadParams()
