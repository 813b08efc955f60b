"""The curve of cost against service, on the terminal."""

from app.backtests.schemas import Cost, Curve, CurvePoint
from app.cli.console import out
from app.cli.figures import print_table

_HEADINGS = ["Full\nmornings", "Euros\na day", "", "km\na day", "Paid h\na day", "Crews", "Service\n%"]
_MISSES = {
    "out_of_reach": ("*", "Out of reach: the target was not delivered, and the plans said that it would not be."),
    "missed": ("!", "Missed: over 1.5 times the overflows that the target allows, mostly without a warning."),
}


def _row(label: str, cost: Cost, reference: Cost) -> list[str]:
    change = ""
    if cost is not reference and reference.cost_euros:
        change = f"{cost.cost_euros / reference.cost_euros - 1:+z.0%}{'?' if 'cost_euros' in cost.unclear else ' '}"
    is_unclear = "full_mornings" in cost.unclear and cost.full_mornings != reference.full_mornings
    miss = _MISSES[cost.miss][0] if isinstance(cost, CurvePoint) and cost.miss else ""
    return [
        label,
        f"{cost.full_mornings:.0f}{'?' if is_unclear else ' '}",
        f"{cost.cost_euros:.0f}",
        change,
        f"{cost.distance_km:.0f}",
        f"{cost.paid_hours:.1f}",
        "" if cost.crews is None else f"{cost.crews:.1f}",
        f"{miss}{100 * cost.service_level:.2f}",
    ]


def _label(point: CurvePoint) -> str:
    return f"target {100 * point.target_service_level:g}%" if point.target_service_level else point.label


def print_curve(curve: Curve) -> None:
    for conclusion in curve.conclusions:
        out.print(conclusion.message)
    reference = curve.reference
    points = [point for line in curve.lines for point in line.points if point.label != reference.label]
    fleets = curve.fleet.tried if curve.fleet else []
    rows = [_row(_label(reference), reference, reference)]
    if curve.recorded_reference:
        rows.append(_row("  as recorded", curve.recorded_reference, reference))
    rows += [_row(_label(point), point, reference) for point in points]
    rows += [_row(f"{_label(point)}, fleet of {point.vehicles}", point, reference) for point in fleets]
    print_table("Setting", _HEADINGS, rows)
    if len(curve.lines) > 1:
        _print_equal_service(curve)

    if target := curve.suggested_target:
        out.print(f"\nThe cheapest target with no more full mornings than {reference.label} is {100 * target:g}%:")
        out.print(f"  brim settings planning.policy=lookahead planning.target_service_level={target:g}")
    out.print("\nA full morning is one cluster that is overflowing when a day is planned.")
    for miss, (mark, meaning) in _MISSES.items():
        if any(point.miss == miss for point in (reference, *points, *fleets)):
            out.print(mark, meaning)


def _print_equal_service(curve: Curve) -> None:
    rows = [
        _row(line.policy, line.at_equal_service, curve.reference) if line.at_equal_service else [line.policy, "more"]
        for line in curve.lines
    ]
    print_table("At equal service", _HEADINGS, rows)
