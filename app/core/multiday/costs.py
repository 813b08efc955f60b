"""What a day's routes cost, in euros. ``trips.py`` counts each term before and after a change."""

from typing import Any

from app.core.multiday.compiling import compiled
from app.core.multiday.params import PARAMS
from app.core.units import HOUR_S


@compiled
def segment_cost(day: Any, segment: Any, work_s: float) -> float:
    """Lateness: price × late × (1 + late / slack). It grows so fast that one segment never stands in for two."""
    late_s = max(work_s - segment.working_s, 0.0)
    return float(day.per_late_s * late_s * (1 + late_s / PARAMS.slack_s))


@compiled
def crew_cost(day: Any, crew: Any, paid_s: float) -> float:
    """Its hours, and 2 x / (1 + x) of a crew's day, where x is the share of its shift that it works.

    A step would give the search no slope. This curve drains a crew with little work, and fills one with much. Once the
    crews are chosen it is a straight line, and the square of the distance from a fair share counts as well.
    """
    share = paid_s / crew.shift_s
    if not day.has_crews:
        return float(day.per_s * paid_s + day.per_crew * 2 * share / (1 + share))
    unfairness_s = PARAMS.unfairness * (paid_s - crew.fair_s) ** 2 / HOUR_S
    return float(day.per_s * (paid_s + unfairness_s) + day.per_crew * PARAMS.chosen_crew_share * share)


@compiled
def day_cost(day: Any, paid_s: float) -> float:
    """The square of the distance from a level day. The busiest day decides how many trucks and crews a town keeps."""
    return float(day.per_uneven_s2 * max(paid_s - day.most_s, day.least_s - paid_s, 0.0) ** 2)
