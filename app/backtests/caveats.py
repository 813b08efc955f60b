"""What may put a whole result in doubt, and so is said beside its headline."""

from collections.abc import Iterator, Mapping
from typing import Any

from app.backtests.design import Design
from app.core.costs import UnitCosts
from app.core.notices import Notice


def unloading(city_then: Mapping[str, Any]) -> Iterator[Notice]:
    """Hauling waste to a tip can be most of a town's driving, and no policy saves much of that."""
    fleet = city_then.get("fleet", {}).values()
    if count := sum(not (vehicle["payload_kg"] or vehicle["capacity_litres"]) for vehicle in fleet):
        message = (
            f"These figures are for trucks that never fill (no payload or capacity: {count} of {len(fleet)}), so they "
            "overstate savings and understate the fleet. Enter each truck's payload and the tip, and work it out again."
        )
        yield Notice("unlimited_vehicles", message, values={"count": count, "total": len(fleet)})
    elif fleet and not any(site["kind"] == "tip" for site in city_then["sites"].values()):
        message = (
            "These figures are for trucks that never drive to a tip: they unload at their depot. "
            "If yours unload elsewhere, enter the tip and work it out again."
        )
        yield Notice("unloads_at_depot", message)


def other_prices(design: Design, costs: UnitCosts) -> Iterator[Notice]:
    """Up to 1.1.0 no plan depended on the prices, and a design kept none."""
    setups = (variant.setup for variant in design.asked if variant.setup.planning.policy == "lookahead")
    planned_at = (setup.costs for setup in setups if "costs" in setup.model_fields_set)
    if any(then.model_copy(update={"co2_kg_per_km": costs.co2_kg_per_km}) != costs for then in planned_at):
        message = (
            "The prices have changed since these days were planned. The euros are at the new prices, but the plans "
            "would now differ. Work it out again."
        )
        yield Notice("other_prices", message)
