"""Variants side by side. Each one's runs are given as measures by seed."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from app.core.costs import UnitCosts
from simulation.curve import TRIAL
from simulation.result import Measures
from simulation.statistics import Interval, difference_of_means, interval, margin_over_days

BySeed = Mapping[int, Measures]

_SHARES = ("service_level", "strict_service_level")
_TOTALS = ("overflows", "full_mornings", "fallback_plans")
"""These grow with the number of days. The other measures are means, but for ``unserviced``."""
_EFFORT = (
    "cost_euros",
    "co2_kg",
    "distance_km",
    "paid_hours",
    "work_hours",
    "route_hours",
    "overtime_hours",
    "routes",
    "crews",
    "most_crews",
    "clusters",
)
_OF_A_WHOLE_RUN = ("unserviced", "strict_service_level", "crews", "warned_share")
"""These do not follow from the measures of its days."""
_OF_A_WORKING_DAY = ("service_level", "strict_service_level", "fill_level", "route_hours", "crews")
"""A day off says nothing of these."""
_NOT_OF_DAYS = ("unserviced", "most_crews", "overflow_litres")
"""How these vary by day says nothing of their chance."""


class Sample(NamedTuple):
    """A variant's runs."""

    by_seed: BySeed
    days: Sequence[Measures] = ()
    """Of its first run. They are needed only where that is the only one."""


def priced(measures: Measures, costs: UnitCosts) -> Measures:
    """With euros and CO₂, if it has a distance. Each run is priced by itself, so that those get their intervals too.

    Runs of 1.0.0 and 1.1.0 kept no paid hours, which follow from their routes. Of a trial they kept no routes either.
    """
    if (km := measures.get("distance_km")) is None:
        return measures
    paid_hours = measures.get("paid_hours", measures["routes"] * measures["route_hours"])
    euros = costs.euros(km, paid_hours, measures["routes"])
    added = {"paid_hours": paid_hours, "cost_euros": euros, "co2_kg": costs.co2_kg(km)}
    if trial := {name.removeprefix(TRIAL): value for name, value in measures.items() if name.startswith(TRIAL)}:
        trial_hours = trial.get("paid_hours", trial["work_hours"])
        added[f"{TRIAL}cost_euros"] = costs.euros(trial["distance_km"], trial_hours, trial.get("routes", 0))
    return measures | added


def with_effort_of(runs: BySeed, others: BySeed) -> BySeed:
    """The service of these runs, at the cost of the others."""
    return {seed: runs[seed] | {name: others[seed][name] for name in _EFFORT} for seed in runs if seed in others}


def summarise(runs: BySeed) -> dict[str, Interval]:
    """Each measure over the seeds. Bounds are cut off where the measure cannot go."""
    found = {}
    for name in next(iter(runs.values()), {}):
        mean, low, high = interval([runs[seed][name] for seed in _seeds(name, runs)])
        if low is not None and high is not None:
            low = max(low, 0)
            high = min(high, 1) if name in _SHARES else high
        found[name] = Interval(mean, low, high)
    return found


def differences(runs: BySeed, reference: BySeed) -> dict[str, Interval]:
    """Runs minus reference, seed by seed: the luck that both shared drops out. Empty without a seed in common."""
    found = {}
    for name in next(iter(runs.values()), {}):
        if seeds := sorted(_seeds(name, runs) & _seeds(name, reference)):
            found[name] = interval([runs[seed][name] - reference[seed][name] for seed in seeds])
    return found


def unpaired_differences(runs: BySeed, reference: BySeed) -> dict[str, Interval]:
    """Runs minus reference, where they shared no luck."""

    def values(name: str, own: BySeed) -> list[float]:
        return [own[seed][name] for seed in _seeds(name, own)]

    names = next(iter(runs.values()), {})
    return {name: difference_of_means(values(name, runs), values(name, reference)) for name in names}


def margins(sample: Sample, reference: Sample, is_paired: bool = True) -> Measures:
    """For each measure, how large a difference chance alone may give: half of its interval.

    That is over the seeds. With one, it is over the days of the run.
    """
    found = (differences if is_paired else unpaired_differences)(sample.by_seed, reference.by_seed)
    if over_seeds := {name: own.high - own.mean for name, own in found.items() if own.high is not None}:
        return over_seeds
    if min(len(sample.days), len(reference.days)) < 2:
        return {}

    names = [name for name in sample.days[0] if name in reference.days[0] and name not in _NOT_OF_DAYS]
    own, theirs = (np.array([[day[name] for name in names] for day in run.days]) for run in (sample, reference))
    of_mean = margin_over_days(own - theirs) if is_paired else np.hypot(margin_over_days(own), margin_over_days(theirs))
    by_name = dict(zip(names, of_mean.tolist(), strict=True))
    num_days = len(reference.days)
    worked_share = max(sum(day["routes"] > 0 for day in reference.days), 1) / num_days
    scales = dict.fromkeys(_TOTALS, float(num_days)) | dict.fromkeys(_OF_A_WORKING_DAY, 1 / worked_share)
    return {name: margin * scales.get(name, 1) for name, margin in by_name.items()}


def is_clear(name: str, difference: float, of_chance: Measures) -> bool:
    """Whether it can be told from zero, by the ``margins``. Without one, nothing can."""
    return name in of_chance and abs(difference) > of_chance[name]


def _seeds(name: str, runs: BySeed) -> set[int]:
    """A run without an overflow says nothing about the size of one."""
    known = {seed for seed, measures in runs.items() if name in measures}  # An upgrade may come between two runs.
    return {seed for seed in known if name != "overflow_litres" or runs[seed][name] > 0} or known


def pool(rows: Sequence[Measures]) -> Measures:
    """One day or one cluster over several seeds. A figure for each service, overflow or route is weighted by those."""
    services = "services" if "services" in rows[0] else "clusters"
    counts = {
        "service_level": services,
        "fill_level": services,
        "overflow_litres": "overflows",
        "route_hours": "routes",
    }
    pooled = {}
    for name in (name for name in rows[0] if all(name in row for row in rows)):
        weights = [row[counts[name]] if name in counts else 1 for row in rows]
        weights = weights if any(weights) else [1] * len(rows)
        pooled[name] = sum(row[name] * weight for row, weight in zip(rows, weights, strict=True)) / sum(weights)
    return pooled


def over_days(days: Sequence[Measures]) -> Measures:
    """The measures of a part of one run, from those of its days."""
    found = pool(days) | {name: sum(day[name] for day in days) for name in _TOTALS if name in days[0]}
    if "most_crews" in found:
        found["most_crews"] = max(day["most_crews"] for day in days)
    return {name: value for name, value in found.items() if name not in _OF_A_WHOLE_RUN}


def rescaled(measures: Measures, days: int, to_days: int) -> Measures:
    """With its totals as over another number of days."""
    if days == to_days:
        return measures
    kept = {name: value for name, value in measures.items() if name != "unserviced"}
    return kept | {name: measures[name] * to_days / days for name in _TOTALS if name in measures}


def frontier(variants: Sequence[Measures]) -> list[int]:
    """The positions of those that no other beats on both distance and strict service level, the shortest first."""
    order = sorted(
        range(len(variants)), key=lambda k: (variants[k]["distance_km"], -variants[k]["strict_service_level"])
    )
    kept: list[int] = []
    for k in order:
        if not kept or variants[k]["strict_service_level"] > variants[kept[-1]]["strict_service_level"]:
            kept.append(k)
    return kept


def cheapest(variants: Sequence[Measures], service_level: float) -> int | None:
    """The position of the one that drives least among those whose strict service level is high enough."""
    return next((k for k in frontier(variants) if variants[k]["strict_service_level"] >= service_level), None)
