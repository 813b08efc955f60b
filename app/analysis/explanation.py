"""Why a cluster is in a plan or not, in a sentence."""

from typing import get_args
from uuid import UUID

from sqlalchemy import Connection

from app.analysis.schemas import Explanation
from app.core.unserved import AT_RISK, Cause
from app.plans.reasons import reason_for
from app.plans.schemas import ClusterInput, PlanOut
from app.plans.store import get_inputs, get_plan
from app.register.clusters import get_cluster
from app.wording.message import Message


def _cause(plan: PlanOut, known: ClusterInput | None, is_planned: bool) -> str:
    if known is None:
        return "not_in_service"
    if not is_planned:
        causes = {item.cluster_id: item.cause for item in plan.unserved}
        return "excluded" if known.id in plan.wishes.exclude else causes.get(known.id, "low_risk")
    if known.id in plan.wishes.require:
        return "required_by_planner"
    if known.is_required:
        return "required"
    return "at_risk" if known.overflow_probability >= AT_RISK else "on_the_way"


def explain(db: Connection, plan_id: UUID, cluster_id: str) -> Explanation:
    plan = get_plan(db, plan_id)
    cluster = get_cluster(db, cluster_id)
    inputs = get_inputs(db, plan_id)
    known = next((item for item in inputs.clusters if item.id == cluster.id), None)
    visits = (
        (route.vehicle_id, stop.start) for route in plan.routes for stop in route.stops if stop.cluster_id == cluster.id
    )
    vehicle_id, at = next(visits, (None, None))
    cause = _cause(plan, known, at is not None)
    values = {"risk": known.overflow_probability} if known else {}
    reason = reason_for(cause, known, inputs)
    verdict = "planned" if at else "left_at_risk" if cause in get_args(Cause) else "not_planned"
    sentence = Message(verdict, reason=reason, **values)
    fields = {"cluster_id": cluster.id, "is_planned": at is not None, "vehicle_id": vehicle_id, "at": at}
    return Explanation.model_validate(
        {**fields, "cause": cause, "reason": reason, "sentence": sentence, "inputs": known}
    )
