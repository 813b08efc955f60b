"""Which differences are clear, and what a comparison comes to in a sentence."""

from collections.abc import Mapping, Sequence

from app.backtests.design import PRACTICE
from app.backtests.schemas import Curve, DifferenceOut, IntervalOut, VariantOut
from app.wording.message import Message
from simulation.comparison import Sample, differences, is_clear, margins, unpaired_differences

YEAR_DAYS = 365

Differences = Mapping[str, DifferenceOut]


def contrast(sample: Sample, reference: Sample, is_paired: bool = True) -> dict[str, DifferenceOut]:
    """The sample minus the reference."""
    found = (differences if is_paired else unpaired_differences)(sample.by_seed, reference.by_seed)
    of_chance = margins(sample, reference, is_paired)
    return {
        name: DifferenceOut(**own._asdict(), is_clear=is_clear(name, own.mean, of_chance))
        for name, own in found.items()
    }


def named(label: str) -> Message:
    return Message("named_variant", label=label)


def as_reference(label: str) -> Message:
    return Message("todays_practice") if label == PRACTICE else named(label)


def of_two(own: Message, other: Message, theirs: Mapping[str, IntervalOut], found: Differences) -> Message:
    """``found`` is own minus other."""
    euros = found["cost_euros"]
    share = abs(euros.mean) / max(theirs["cost_euros"].mean, 1)
    cost = Message(_by_sign(euros, "costs_less", "costs_alike", "costs_more"), own=own, other=other, share=share)

    measure = "strict_service_level" if "strict_service_level" in found else "service_level"
    level = theirs[measure].mean
    code = _by_sign(found[measure], "serves_worse", "serves_alike", "serves_better")
    return Message("verdict", cost=cost, service=Message(code, own=level + found[measure].mean, other=level))


def _by_sign(difference: DifferenceOut, below: str, unclear: str, above: str) -> str:
    if not difference.is_clear:
        return unclear
    return below if difference.mean < 0 else above


def of_study(variants: Sequence[VariantOut], practice: VariantOut | None) -> Message | None:
    """Sets the first variant against its best rival: the cheapest of those that do not clearly serve worse.

    A single variant is set against the town's own practice.
    """
    first, *rivals = variants
    if not rivals:
        if practice is None:
            return None
        return of_two(named(first.label), as_reference(practice.label), practice.intervals, first.against_practice)

    def rank(rival: VariantOut) -> tuple[bool, float]:
        service = rival.differences["strict_service_level"]
        return service.is_clear and service.mean < 0, rival.differences["cost_euros"].mean

    best = min(rivals, key=rank)
    return of_two(named(best.label), named(first.label), first.intervals, best.differences)


def of_curve(curve: Curve) -> Message:
    """Its reference is the town's own practice."""
    if (equal := curve.main_line.at_equal_service) is None:
        return Message("curve_falls_short")
    if "cost_euros" in equal.unclear:
        return Message("curve_alike")
    more_euros = equal.cost_euros - curve.reference.cost_euros
    share = abs(more_euros) / max(curve.reference.cost_euros, 1)
    code = "curve_saves" if more_euros < 0 else "curve_costs"
    return Message(code, share=share, euros=round(YEAR_DAYS * abs(more_euros), -2))
