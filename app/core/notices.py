"""What a planner should look at."""

from collections.abc import Mapping
from dataclasses import dataclass, field

MISSES_TARGET = frozenset(
    {
        "target_out_of_reach",
        "target_beyond_record",
        "too_few_hours",
        "too_little_room",
        "still_learning",
        "more_than_forecast",
    }
)
"""The kinds of notice by which a plan says that the target service level will not be met."""


@dataclass(frozen=True)
class Notice:
    """``message`` is an English sentence; ``kind`` and ``values`` let a page say the same in another language."""

    kind: str
    message: str
    cluster_id: str | None = None
    values: dict[str, float | str] = field(default_factory=dict)


def matter(kind: str, cluster_id: str | None, values: Mapping[str, object]) -> tuple[object, ...]:
    """What a notice is about. A later notice on the same matter replaces an earlier one."""
    return kind, cluster_id, *(values.get(name) for name in ("site", "fraction", "lift", "vehicle"))
