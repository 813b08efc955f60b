"""Why a cluster is in a plan or not, in a planner's words."""

from app.core.notices import estimated_fill
from app.plans.schemas import ClusterInput, PlanInputs
from app.wording.message import Message


def reason_for(cause: str, known: ClusterInput | None, inputs: PlanInputs) -> Message:
    if known is None:
        return Message("cause_not_in_service")
    if cause == "not_selected":
        return _why_not_selected(known, inputs)
    values = {"fill": estimated_fill(known.fill), "next_fill": known.next_fill, "risk": known.overflow_probability}
    return Message(f"cause_{cause}", **values)


def _why_not_selected(known: ClusterInput, inputs: PlanInputs) -> Message:
    """Each policy has its own rule for that."""
    planning = inputs.settings.planning
    if planning.policy == "threshold":
        return Message("cause_below_threshold", threshold=planning.threshold_optional_fill)
    if planning.policy == "baseline":
        return Message("cause_beyond_quota", count=planning.baseline_clusters)
    days = [trip.day for trip in inputs.sketch if known.id in trip.cluster_ids]
    if days and min(days) >= inputs.risk_until.date():
        return Message("cause_cheaper_later", day=min(days))
    return Message("cause_not_selected")
