"""The curve of cost against service: each policy from careless to careful, and its euros at a given service.

Service is counted in full mornings. Unlike a share of services, those do not improve by making needless stops.
"""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from app.core.settings import Policy, PolicySettings
from simulation.result import Measures
from simulation.setup import Setup
from simulation.studies import Variant, changed

TARGETS = (0.9, 0.95, 0.98, 0.99, 0.999)
RHOS_KM = (2.0, 8.0, 32.0, 256.0)
BASELINE_SHARES = (0.1, 0.15, 0.22, 0.33, 0.5)
"""Of the city's clusters, emptied each day."""
THRESHOLD_MIDDLES = (0.85, 0.7, 0.55, 0.4)
THRESHOLD_GAPS = (0.0, 0.2, 0.4)
"""The rule's two levels lie this far apart around each middle. Its usual ones, 0.8 and 0.6, are among these."""

TRIAL = "trial_"
TRIED = ("distance_km", "work_hours", "paid_hours", "routes", "full_mornings")
"""A run has these measures once more, with TRIAL before their names, for the days on which threshold is tuned."""

PROMISED = "promised_service_level"
"""A run has this measure where fractions have settings of their own: the mean target of its services."""
MOST_OVERFLOWS = 1.5
"""Times those that a target allows. With more, it is missed."""
LEAST_WARNED_SHARE = 0.5
"""Of the working days. With fewer warnings, a planner would not have known that the target is out of reach."""

Miss = Literal["out_of_reach", "missed"]


def variants(
    base: Setup, policies: Sequence[Policy], num_clusters: int, targets: Sequence[float] | None = None
) -> list[Variant]:
    """Each policy's settings, from the least careful up."""
    targets = sorted(set(targets or (*TARGETS, base.planning.target_service_level)))
    sizes = sorted({max(round(share * num_clusters), 1) for share in BASELINE_SHARES})
    levels = [
        (round(middle + gap / 2, 2), round(middle - gap / 2, 2))
        for gap in THRESHOLD_GAPS
        for middle in THRESHOLD_MIDDLES
    ]
    ladders: dict[Policy, dict[str, dict[str, float]]] = {
        "lookahead": {f"{100 * target:g}%": {"target_service_level": target} for target in targets},
        "isr": {f"ρ = {rho_km:g}": {"rho_km": rho_km} for rho_km in RHOS_KM},
        "baseline": {str(size): {"baseline_clusters": size} for size in sizes},
        "threshold": {
            f"{required:.0%}/{optional:.0%}": {"threshold_required_fill": required, "threshold_optional_fill": optional}
            for required, optional in levels
        },
    }
    return [
        Variant(f"{policy} {label}", changed(base, policy=policy, **settings))
        for policy in dict.fromkeys(policies)
        for label, settings in ladders[policy].items()
    ]


def point_of(runs: Mapping[int, Measures]) -> Measures:
    """The mean over the seeds, but the busiest day of any."""
    names = set.intersection(*(set(run) for run in runs.values()))
    return {
        name: float((np.max if name == "most_crews" else np.mean)([run[name] for run in runs.values()]))
        for name in names
    }


def miss_of(point: Measures, target: float) -> Miss | None:
    """How a point of lookahead fell short of its target, if it did."""
    allowed = 1 - point.get(PROMISED, target)
    excess = round((1 - point["service_level"]) / allowed, 6)
    if excess > 1 and point.get("warned_share", 0) >= LEAST_WARNED_SHARE:
        return "out_of_reach"
    return "missed" if excess > MOST_OVERFLOWS else None


def fleet_sizes(point: Measures, num_vehicles: int, are_alike: bool) -> tuple[int, list[int]]:
    """The size of fleet that a point is known to do with, and the smaller ones that are worth a run.

    Those are its usual crews, and one fewer than on its busiest day. Vehicles that differ may have taken turns, so
    that there even the busiest day's number needs a run.
    """
    busiest = int(point["most_crews"])
    enough = busiest if are_alike else num_vehicles
    return enough, sorted(size for size in {round(point["crews"]), busiest - 1, busiest} if 0 < size < enough)


def cheapest_as_good(points: Sequence[Measures], reference: Measures) -> int | None:
    """The position of the cheapest point that has no more full mornings than the reference."""
    good = [k for k, point in enumerate(points) if point["full_mornings"] <= reference["full_mornings"]]
    return min(good, key=lambda k: points[k]["cost_euros"], default=None)


def at_equal_service(points: Sequence[Measures], reference: Measures) -> Measures | None:
    """Between the cheapest point that is as good as the reference, and the best of those that are cheaper still.

    Each halving of the full mornings costs about as much again, so the way between the two is taken on a log scale.
    The busiest day is that of the good point, since half a truck cannot be spared.
    """
    if (k := cheapest_as_good(points, reference)) is None:
        return None
    good = points[k]
    cheaper = [point for point in points if point["cost_euros"] < good["cost_euros"]]
    if not cheaper:
        return good
    worse = min(cheaper, key=lambda point: point["full_mornings"])
    low, wanted, high = np.log1p([point["full_mornings"] for point in (good, reference, worse)])
    share = float((wanted - low) / (high - low))
    between = {name: good[name] + share * (worse[name] - good[name]) for name in good.keys() & worse.keys()}
    busiest = {"most_crews": good["most_crews"]} if "most_crews" in good else {}
    return between | busiest | {"full_mornings": reference["full_mornings"]}


def tune_threshold(settings: Sequence[PolicySettings], measures: Sequence[Measures], reference: Measures) -> list[int]:
    """The positions of the variants whose gap between the two levels did best in the trial, at the reference's service.

    Nothing of the measured days counts in this choice.
    """

    def in_trial(point: Measures) -> Measures:
        return {name: point[f"{TRIAL}{name}"] for name in ("cost_euros", "full_mornings")}

    def score(family: list[int]) -> tuple[float, float]:
        points = [in_trial(measures[k]) for k in family]
        if (equal := at_equal_service(points, in_trial(reference))) is None:
            return min(point["full_mornings"] for point in points), 0
        return 0, equal["cost_euros"]

    gaps = [round(own.threshold_required_fill - own.threshold_optional_fill, 6) for own in settings]
    return min(([k for k, own in enumerate(gaps) if own == gap] for gap in sorted(set(gaps))), key=score)
