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
        yield Notice("unlimited_vehicles", values={"count": count, "total": len(fleet)})
    elif fleet and not any(site["kind"] == "tip" for site in city_then["sites"].values()):
        yield Notice("unloads_at_depot")


def other_prices(design: Design, costs: UnitCosts) -> Iterator[Notice]:
    """Up to 1.1.0 no plan depended on the prices, and a design kept none."""
    setups = (variant.setup for variant in design.asked if variant.setup.planning.policy == "lookahead")
    planned_at = (setup.costs for setup in setups if "costs" in setup.model_fields_set)
    if any(then.model_copy(update={"co2_kg_per_km": costs.co2_kg_per_km}) != costs for then in planned_at):
        yield Notice("other_prices")
