"""What a new version changes: first what was asked for, and then vehicle by vehicle."""

from collections.abc import Collection, Iterator

from app.plans.schemas import Asked, Outcome, PlanOut, RouteFigures, RouteOut, VehicleChange, Wishes
from app.plans.store import Made


def detail_change(made: Made, wishes: Wishes, before: PlanOut | None, moved: Collection[str] = ()) -> None:
    """Completes the change from the version ``before``. ``moved`` are the clusters that a planner gave a place."""
    outcome = made.outcome
    if before is None or outcome.change is None:
        return
    asked = list(_asked(outcome, wishes, before, moved))
    clusters = {item.cluster_id for item in asked}
    old = {route.vehicle_id: route for route in before.routes}
    new = {route.vehicle_id: route for route in outcome.routes}

    def only_on(route: RouteOut | None, other: RouteOut | None) -> list[str]:
        others = set(_clusters(other))
        return sorted((name for name in _clusters(route) if name not in others), key=lambda name: name not in clusters)

    def of_vehicle(name: str) -> VehicleChange:
        is_changed = _clusters(old.get(name)) != _clusters(new.get(name))
        is_out = name not in made.inputs.vehicles
        was_out = name in before.wishes.without_vehicles or (is_out and not is_changed)
        return VehicleChange(
            vehicle_id=name,
            is_changed=is_changed,
            added=only_on(new.get(name), old.get(name)),
            removed=only_on(old.get(name), new.get(name)),
            before=_figures(old.get(name), was_out),
            after=_figures(new.get(name), is_out),
        )

    vehicles = map(of_vehicle, old | new)
    named = {item.vehicle_id for item in asked}
    outcome.change.asked = asked
    outcome.change.vehicles = sorted(vehicles, key=lambda own: (own.vehicle_id not in named, not own.is_changed))
    outcome.change.added.sort(key=lambda name: name not in clusters)
    outcome.change.removed.sort(key=lambda name: name not in clusters)


def _asked(outcome: Outcome, wishes: Wishes, before: PlanOut, moved: Collection[str]) -> Iterator[Asked]:
    earlier = before.wishes
    old = {name: route.vehicle_id for route in before.routes for name in _clusters(route)}
    new = {name: route.vehicle_id for route in outcome.routes for name in _clusters(route)}
    for name in sorted(set(wishes.without_vehicles).difference(earlier.without_vehicles)):
        yield Asked(action="remove_vehicle", vehicle_id=name)
    for name in sorted(set(earlier.without_vehicles).difference(wishes.without_vehicles)):
        yield Asked(action="restore_vehicle", vehicle_id=name)
    required = set(wishes.require)
    for name in sorted(required.difference(earlier.require) | required.intersection(moved)):
        is_moved = name in moved and name in old
        yield Asked(action="move" if is_moved else "require", cluster_id=name, vehicle_id=new.get(name))
    for name in sorted(set(wishes.exclude).difference(earlier.exclude)):
        yield Asked(action="exclude", cluster_id=name, vehicle_id=old.get(name))


def _clusters(route: RouteOut | None) -> list[str]:
    return [stop.cluster_id for stop in route.stops if stop.cluster_id] if route else []


def _figures(route: RouteOut | None, is_out: bool) -> RouteFigures:
    if route is None:
        return RouteFigures(num_stops=0, distance_m=0, home_at=None)
    home_at = None if is_out else route.stops[-1].start
    return RouteFigures(num_stops=len(_clusters(route)), distance_m=route.distance_m, home_at=home_at)
