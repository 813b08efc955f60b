"""The runs of the study ``curve``, put together into one line for each policy, and what follows from those."""

from collections.abc import Iterator, Sequence

from app.backtests.design import Design
from app.backtests.schemas import Cost, Curve, CurveLine, CurvePoint, Fleet, SmallerFleet
from app.backtests.verdicts import YEAR_DAYS
from app.base.documents import NoticeOut
from app.core.notices import Notice
from app.core.settings import PolicySettings
from simulation.comparison import Sample, is_clear, margins
from simulation.curve import at_equal_service, cheapest_as_good, miss_of, point_of, tune_threshold
from simulation.result import Measures

_COMPARED = ("cost_euros", "distance_km", "paid_hours", "crews", "co2_kg", "full_mornings")


def make_curve(design: Design, done: Sequence[Sample], in_use: PolicySettings) -> Curve:
    """``done`` has the priced runs of all that the design played."""
    means = [point_of(sample.by_seed) for sample in done]
    settings = [variant.setup.planning for variant in design.asked]
    by_policy = {own.policy: [k for k, other in enumerate(settings) if other.policy == own.policy] for own in settings}
    first = by_policy[settings[0].policy]
    reference = first[len(first) // 2] if design.practice is None else design.practice
    if tried := by_policy.get("threshold"):
        tuned = tune_threshold([settings[k] for k in tried], [means[k] for k in tried], means[reference])
        by_policy["threshold"] = [tried[k] for k in tuned]

    def unclear(measures: Measures, variant: int) -> list[str]:
        """By the chance in that variant's runs."""
        of_chance = margins(done[variant], done[reference])
        shared = measures.keys() & means[reference].keys()
        changes = {name: measures[name] - means[reference][name] for name in _COMPARED if name in shared}
        return [name for name, change in changes.items() if not is_clear(name, change, of_chance)]

    points = [_point(design, k, measures, unclear(measures, k)) for k, measures in enumerate(means)]
    lines, suggested = [], None
    for policy, own in by_policy.items():
        measures = [means[k] for k in own]
        equal = at_equal_service(measures, means[reference])
        best = cheapest_as_good(measures, means[reference])
        cost = Cost(**equal, unclear=unclear(equal, own[best])) if equal and best is not None else None
        lines.append(CurveLine(policy=policy, points=[points[k] for k in own], at_equal_service=cost))
        if policy == "lookahead" and best is not None:
            suggested = points[own[best]].target_service_level
    curve = Curve(
        reference=points[reference],
        lines=lines,
        suggested_target=suggested,
        recorded_reference=None if design.recorded_practice is None else points[design.recorded_practice],
        fleet=_fleet(design, points, points[reference]),
    )
    if design.practice is not None:
        curve.conclusions = [NoticeOut(**vars(own)) for own in (*_dearer_target(curve, in_use), *_savings(curve))]
    return curve


def _point(design: Design, position: int, measures: Measures, unclear: list[str]) -> CurvePoint:
    variant = design.played[position]
    if variant.setup.follows_practice or variant.setup.planning.policy != "lookahead":
        return CurvePoint(label=variant.label, target_service_level=None, unclear=unclear, **measures)
    target = variant.setup.planning.target_service_level
    miss = miss_of(measures, target)
    return CurvePoint(label=variant.label, target_service_level=target, miss=miss, unclear=unclear, **measures)


def _fleet(design: Design, points: Sequence[CurvePoint], practice: CurvePoint) -> Fleet | None:
    if (check := design.fleet_check) is None:
        return None
    tried = [
        SmallerFleet(
            **vars(point),
            vehicles=check.fleet_size - len(spared),
            without_vehicles=spared,
            holds=point.full_mornings <= practice.full_mornings,
        )
        for variant, point in zip(design.played, points, strict=True)
        if (spared := variant.setup.without_vehicles)
    ]
    return Fleet(
        target_service_level=points[check.variant].target_service_level,
        vehicles=min((own.vehicles for own in tried if own.holds), default=check.vehicles),
        own_practice=practice.most_crews,
        tried=tried,
    )


def _dearer_target(curve: Curve, in_use: PolicySettings) -> Iterator[Notice]:
    target = in_use.target_service_level
    today = curve.reference
    point = next((own for own in curve.main_line.points if own.target_service_level == target), None)
    if in_use.policy != "lookahead" or point is None or not today.cost_euros or "cost_euros" in point.unclear:
        return
    if (percent := round(100 * (point.cost_euros / today.cost_euros - 1))) > 0:
        euros = round(YEAR_DAYS * (point.cost_euros - today.cost_euros), -2)
        count = round(point.full_mornings)
        theirs = round(today.full_mornings)
        values = {"target": target, "percent": percent, "euros": euros, "count": count, "today": theirs}
        yield Notice("target_costs_more", values=dict(values))


def _savings(curve: Curve) -> Iterator[Notice]:
    if (fleet := curve.fleet) and fleet.vehicles not in (0, fleet.own_practice):
        fewer = "one_truck_suffices" if fleet.vehicles == 1 else "trucks_suffice"
        yield Notice(
            fewer if fleet.vehicles < fleet.own_practice else "more_trucks",
            values={"target": fleet.target_service_level, "count": fleet.vehicles, "today": fleet.own_practice},
        )
    equal = curve.main_line.at_equal_service
    recorded = curve.recorded_reference
    if equal and recorded and recorded.cost_euros and curve.reference.cost_euros:
        saving, least = (round(100 * (1 - equal.cost_euros / own.cost_euros)) for own in (curve.reference, recorded))
        yield Notice("saving_as_recorded", values={"inferred": saving, "recorded": least})
