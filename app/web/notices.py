"""Which notices a page shows first."""

from collections.abc import Iterable

from app.base.documents import NoticeOut
from app.core.notices import matter
from app.core.obstacles import OBSTACLE_KINDS

URGENT = (
    *OBSTACLE_KINDS,
    "no_plan",
    "fallback",
    "feed_down",
    "required_unserved",
    "too_much_work",
    "too_few_hours",
    "no_tip_left",
    "could_not_empty",
    "reported_full",
)
BACKGROUND = (
    "travel_estimated",
    "travel_partly_estimated",
    "roads_pending",
    "no_history",
    "no_deposits",
    "day_off",
    "open_defects",
)


def by_urgency(notices: Iterable[NoticeOut]) -> list[NoticeOut]:
    """Each matter once: a later notice replaces an earlier one."""
    distinct = {matter(notice.kind, notice.cluster_id, notice.values): notice for notice in notices}
    return sorted(distinct.values(), key=lambda notice: (notice.kind in BACKGROUND) - (notice.kind in URGENT))
