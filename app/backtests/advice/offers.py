"""An offer as a document: its figures, its name, and whether the advice's own notes allow it."""

from collections.abc import Collection, Mapping
from typing import get_args

import numpy as np

from app.backtests.advice.schemas import AdviceOffer, Change, Effects, Estimate
from app.core.costs import UnitCosts
from app.core.units import Floats
from app.wording.message import Message
from simulation.advice.effects import KM, MEASURES, SATURDAY_HOURS
from simulation.advice.findings import Finding, Kind
from simulation.advice.ranking import Offer, Scales

_UNDERMINED_BY = {
    "assumed_volumes": ("doubt_volumes", get_args(Kind)),
    "bounded_volumes": ("doubt_volumes", ("container", "move", "sensor", "reader", "vehicle_more", "saturday")),
    "unlimited_vehicles": ("doubt_payloads", ("vehicle_fewer", "breaks")),
}
"""By the kind of a note: the doubt that it raises, and the offers that it makes look better than they are."""


def describe_offer(
    offer: Offer, scales: Scales, costs: UnitCosts, names: Mapping[str, str], notes: Collection[str]
) -> AdviceOffer:
    """``names`` are the clusters', and ``notes`` the kinds of the advice's."""
    effects = effects_of(offer, scales, costs)
    changes = [_change(finding, names) for finding in offer.findings]
    doubt = _doubt(offer, effects, notes) if offer.verdict == "pays" else None
    return AdviceOffer(
        **vars(effects),
        kind=offer.kind,
        title=_title(offer.kind, changes),
        verdict="unclear" if doubt else offer.verdict,
        doubt=doubt,
        is_advised=False,
        changes=changes,
    )


def effects_of(offer: Offer, scales: Scales, costs: UnitCosts) -> Effects:
    def estimate(weights: Floats, plus: float = 0) -> Estimate:
        mean, low, high = (round(end, 1) + 0 for end in offer.effect.weighed(weights, plus))
        return Estimate(mean=mean, low=low, high=high, is_clear=low > 0 or high < 0)

    units = np.eye(len(MEASURES))
    figures = {name: estimate(units[k]) for k, name in enumerate(MEASURES) if k != SATURDAY_HOURS}
    euros = estimate(offer.running_costs)
    overflows = figures["overflows"]
    yearly = offer.yearly_price_euros
    return Effects(
        **figures,
        co2_kg=estimate(costs.co2_kg(1) * units[KM]),
        cost_euros=euros,
        price_euros=offer.price_euros,
        yearly_price_euros=round(yearly),
        benefit_euros=estimate(-offer.running_costs - scales.overflows, -yearly),
        euros_per_overflow=round((yearly + euros.mean) / -overflows.mean) if overflows.high <= -1 else None,
    )


def _doubt(offer: Offer, effects: Effects, notes: Collection[str]) -> Message | None:
    if not offer.findings[0].is_played:
        return Message("doubt_not_played")
    for note, (code, kinds) in _UNDERMINED_BY.items():
        if note in notes and offer.kind in kinds:
            return Message(code)
    if offer.kind == "vehicle_fewer" and effects.overflows.low > 0:
        return Message("doubt_service")
    return None


def _change(finding: Finding, names: Mapping[str, str]) -> Change:
    cluster = finding.cluster
    source = finding.source
    return Change(
        cluster_id=cluster.id if cluster else None,
        name=names[cluster.id] if cluster else None,
        fraction=cluster.fraction if cluster else None,
        containers=finding.count if finding.kind in ("container", "move") else None,
        from_cluster_id=source.id if source else None,
        from_name=names[source.id] if source else None,
        vehicle_id=finding.vehicle_id,
    )


def _title(kind: str, changes: list[Change]) -> Message:
    if len(changes) > 1:
        return Message(f"offer_{kind}", count=len(changes))
    [only] = changes
    cluster = only.name or only.cluster_id
    return Message(
        f"offer_{kind}", cluster=cluster, source=only.from_name or only.from_cluster_id, vehicle=only.vehicle_id
    )
