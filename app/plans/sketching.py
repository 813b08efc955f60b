"""Whether a plan routes the coming days together. That code takes ten seconds to compile, once after installing."""

from functools import cache
from pathlib import Path
from threading import Thread

from app.base import clock
from app.core.calendar import Calendar
from app.core.city import City, Cluster, Vehicle
from app.core.forecast import make_forecast
from app.core.morning import Morning
from app.core.planner import plan_day
from app.core.routing.search import Budget
from app.core.settings import PolicySettings
from app.core.snapshot import Snapshot
from app.core.travel import Travel

_LEAST_S, _TO_COMPILE_S = 2, 30
"""Time limits: for a sketch, and for compiling it first."""
LEAST_SEARCH_S = 0.8
"""A morning's searches get this much, however long loading took."""


def _is_compiled() -> bool:
    from app.core.sketch.annealing import appraise  # Compiled last.

    folder = appraise.stats.cache_path  # type: ignore[attr-defined]
    is_kept = folder is not None and any(Path(folder).glob("annealing.appraise-*.nbi"))
    return is_kept or bool(appraise.signatures)  # type: ignore[attr-defined]


def is_wanted(policy: str, time_limit: float) -> bool:
    return policy == "lookahead" and time_limit >= _LEAST_S


def may_sketch(planning: PolicySettings, *, may_compile: bool = True) -> bool:
    """By the limit and not by the time that is left, so that a town's mornings are all planned alike."""
    if not is_wanted(planning.policy, planning.time_limit):
        return False
    return (may_compile and planning.time_limit >= _TO_COMPILE_S) or _is_compiled()


def compile_for_next_time(policy: str, time_limit: float) -> None:
    """In the background of a worker, where a plan's limit left no time for it."""
    if is_wanted(policy, time_limit) and not _is_compiled():
        _start_compiling()


@cache
def _start_compiling() -> None:
    city = City((0, 0), (Cluster("a", 0.01, 0, 1, 1000), Cluster("b", 0, 0.01, 1, 1000)), (Vehicle("1"),), Calendar())
    day, settings = clock.now().date(), PolicySettings()
    snapshot = Snapshot.blank(city.num_clusters, city.calendar.planning_time(day))
    morning = Morning(city, Travel(city), day, snapshot, make_forecast(city, snapshot, settings), settings)
    Thread(target=plan_day, args=(morning, Budget(iterations=100)), daemon=True).start()
