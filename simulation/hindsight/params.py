"""The tuned numbers of a replay's hindsight. The rules that it shares with the learner have theirs in ``learning``."""

from dataclasses import dataclass

from app.core.units import DAY_S, HOUR_S


@dataclass(frozen=True)
class HindsightParams:
    """Each docstring starts with a sensible range."""

    # Where a judge cleans the records otherwise than the learner, on purpose.
    max_full_days: float = 7
    """5 to 14. A sensor that shows full for longer is blocked. The learner goes on believing it, which costs a visit;
    here it would charge the town with weeks of overflow."""
    frequent_s: float = 3 * HOUR_S
    """1 to 6 hours. Readings this frequent get a running median, or noise has many chances to look like a drop. The
    learner sees only one reading a day, and cannot wait for the next."""
    missing_loads: float = 2 / 3
    """0.5 to 0.8. A long gap with a short load hides an emptying only if it lacks this much of a usual load. The
    learner merely leaves such a cycle out; here the town is charged for it."""
    max_closed_days: float = 14
    """7 to 21. A sensor that goes on from where it stood within this time was right: a holiday or road works. The
    learner cannot know that yet."""

    # What a cluster holds.
    min_pairs: int = 3
    """2 to 5. Weights with a known fill, for them to show it."""
    light_town_quantile: float = 0.75
    """0.6 to 0.9. If this share of the clusters never reach the usual density, the town's waste is lighter."""
    press_factor: float = 1.5
    """1.3 to 2. Loose waste seldom weighs this many times its usual figure."""
    usual_load: float = 0.75
    """0.5 to 0.9. The fill at an emptying, for a cluster that was never seen to have one."""

    # Rates.
    min_intervals: int = 2
    """2 to 4. Measured ones, to take a rate from. Glass may have no more in three months."""
    season_s: float = 28 * DAY_S
    """14 to 45 days. The rate around a moment is taken over this long before and after it."""

    # Holes and lulls.
    max_blind: float = 0.5
    """0.3 to 0.7. A cluster whose records have a hole on more of the days would be guessed rather than replayed."""
    counted_share: float = 0.9
    """0.8 to 1. If deposits were counted on this share of a gap's days, they show what came in."""
    lull_share: float = 1 / 3
    """0.2 to 0.5. A gap that has this share of its days in a lull is put down to it."""
    excess_gaps: float = 2
    """1.5 to 3. Where gaps are this many times those that one cause explains, a gap more probably has another."""
    confidence: float = 0.9
    """0.8 to 0.99. That a day's gaps are not so many by chance."""
    neighbours: int = 20
    """10 to 40. The nearest clusters, which show a local lull ..."""
    neighbour_share: float = 2 / 3
    """0.5 to 0.8. ... if this share of them have a gap too."""


PARAMS = HindsightParams()
