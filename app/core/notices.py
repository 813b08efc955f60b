"""What a planner should look at."""

from collections.abc import Mapping
from dataclasses import KW_ONLY, InitVar, dataclass, field

from app.wording.message import Message

MISSES_TARGET = frozenset(
    {
        "target_out_of_reach",
        "target_beyond_record",
        "too_few_hours",
        "too_little_room",
        "more_than_forecast",
    }
)
"""The kinds of notice by which a plan says that the target service level will not be met."""


_LISTS = ("dates", "weekdays")
"""The values that hold several things, with commas between them."""


@dataclass(frozen=True)
class Notice:
    """A message that is stored and served by its ``kind`` and ``values``. The kind is its code."""

    kind: str
    _: KW_ONLY
    cluster_id: str | None = None
    values: dict[str, float | str] = field(default_factory=dict)
    details: InitVar[Mapping[str, object] | None] = None
    """Further values, for ``message`` alone."""
    message: str = ""
    """The English, which names the cluster. Only a notice that was stored brings its own."""

    def __post_init__(self, details: Mapping[str, object] | None) -> None:
        if self.message:
            return
        message = worded(self.kind, self.cluster_id, {**self.values, **(details or {})})
        if self.cluster_id is not None and "cluster" not in message.values:
            message = Message("at_cluster", cluster=self.cluster_id, notice=message)
        object.__setattr__(self, "message", message)


def worded(kind: str, cluster_id: str | None, values: Mapping[str, object]) -> Message:
    """A notice as it reads beside its cluster's name. A KeyError if its kind is unknown, or lacks a value."""
    known = {name: value for name, value in values.items() if value != ""}
    known |= {name: str(known[name]).split(",") for name in _LISTS if name in known}
    if cluster_id is not None:
        known["cluster"] = cluster_id
    message = Message(kind, **known)
    if kind in MISSES_TARGET and "fraction" in known:
        return Message("of_fraction", name=known["fraction"], notice=message)
    return message


def matter(kind: str, cluster_id: str | None, values: Mapping[str, object]) -> tuple[object, ...]:
    """What a notice is about. A later notice on the same matter replaces an earlier one."""
    return kind, cluster_id, *(values.get(name) for name in ("site", "fraction", "lift", "vehicle", "feed"))


def estimated_fill(fill: float) -> Message:
    """In words that no one takes for a measurement. Beyond full, a figure would only be the inflow carried on."""
    return Message("probably_full") if round(fill, 2) >= 1 else Message("about_so_full", fill=fill)
