"""The curve of cost against service, on the terminal."""

from app.backtests.schemas import Cost, Curve, CurvePoint
from app.cli.console import out
from app.cli.figures import print_table

_HEADINGS = ["Service\n%", "Euros", "km", "Paid\nhours", "Crews", "Most\ncrews", "Full\nmornings"]
_MISSES = {
    "out_of_reach": "Out of reach: the target was not delivered, and the plans said that it would not be.",
    "missed": "Missed: over 1.5 times the overflows that the target allows, mostly without a warning.",
}


def against(own: float | None, reference: float | None) -> str:
    return f"{own / reference - 1:+z.0%}" if reference and own is not None else ""


def _row(label: str, cost: Cost, reference: Cost) -> list[str]:
    def beside(name: str, decimals: int) -> str:
        change = "" if cost is reference else against(getattr(cost, name), getattr(reference, name))
        return f"{getattr(cost, name):.{decimals}f}\N{NO-BREAK SPACE}{change:\N{NO-BREAK SPACE}>4}"

    miss = cost.miss if isinstance(cost, CurvePoint) else None
    return [
        f"{label} ({miss.replace('_', ' ')})" if miss else label,
        f"{100 * cost.service_level:.2f}",
        beside("cost_euros", 0),
        beside("distance_km", 1),
        f"{cost.paid_hours:.1f}",
        "" if cost.crews is None else f"{cost.crews:.1f}",
        "" if cost.most_crews is None else f"{cost.most_crews:.0f}",
        f"{cost.full_mornings:.0f}",
    ]


def _print_headline(curve: Curve) -> None:
    reference, line = curve.reference, curve.main_line
    out.print()
    for conclusion in curve.conclusions:
        out.print(conclusion.message)
    if equal := line.at_equal_service:
        euros = round(365 * (equal.cost_euros - reference.cost_euros), -2)
        tonnes = 365 * (equal.co2_kg - reference.co2_kg) / 1000
        out.print(
            f"At equal service, {line.policy} against {reference.label}: {euros:+z,.0f} euros "
            f"and {tonnes:+z,.1f} tonnes of CO2 a year."
        )
    for line in curve.lines:
        if line.at_equal_service is None:
            out.print(f"No setting of {line.policy} has as few full mornings as {reference.label}.")


def print_curve(curve: Curve) -> None:
    _print_headline(curve)
    reference = curve.reference
    first = [_row(own.label, own, reference) for own in (reference, curve.recorded_reference) if own]
    points = [point for line in curve.lines for point in line.points if point.label != reference.label]
    points += curve.fleet.tried if curve.fleet else []
    print_table("Setting", _HEADINGS, [*first, *(_row(point.label, point, reference) for point in points)])
    reached = [_row(line.policy, line.at_equal_service, reference) for line in curve.lines if line.at_equal_service]
    if reached:
        print_table("At equal service", _HEADINGS, [first[0], *reached])
    out.print("", "Euros, km and paid hours are a day; crews a working day, and most crews the busiest.", sep="\n")
    for miss, meaning in _MISSES.items():
        if any(point.miss == miss for point in (reference, *points)):
            out.print(meaning)
    if target := curve.suggested_target:
        out.print(f"The cheapest target with no more full mornings than {reference.label} is {100 * target:g}%:")
        out.print(f"  brim settings planning.policy=lookahead planning.target_service_level={target:g}")
