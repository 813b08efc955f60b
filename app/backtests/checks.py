"""Runs that a backtest adds to test a conclusion: the town without its inferred emptyings, and a smaller fleet."""

from dataclasses import replace
from uuid import UUID

import numpy as np
from sqlalchemy import Connection, select

from app.backtests.design import PRACTICE, Design, FleetCheck
from app.backtests.tables import runs
from app.core.city import City
from simulation.advice.trials import least_needed
from simulation.changes import Changes
from simulation.comparison import BySeed, priced
from simulation.curve import cheapest_as_good, fleet_sizes, point_of
from simulation.past import Past
from simulation.studies import Variant, changed

_LEAST_INFERRED_SHARE = 0.03
"""Of the town's emptyings. Fewer change its cost by no more than the routes' own noise."""


def with_recorded_practice(design: Design, past: Past | None) -> Design:
    """Once the history has been read."""
    if design.practice is None or past is None:
        return design
    is_emptied = ~np.isnan(past.emptied_at)
    is_inferred = is_emptied & past.is_unrecorded
    if is_inferred[:, design.warmup :].sum() <= _LEAST_INFERRED_SHARE * is_emptied[:, design.warmup :].sum():
        return design
    check = Variant(f"{PRACTICE} as recorded", design.variants[design.practice].setup, Changes(only_recorded=True))
    return design.model_copy(update={"checks": [*design.checks, check]})


def with_smaller_fleets(db: Connection, backtest_id: UUID, design: Design, city: City) -> Design:
    """Once a curve's own runs are done. The vehicles go in the order in which they are missed least."""
    design = design.model_copy(update={"awaits_fleet_check": False})
    assert design.practice is not None
    own_runs = select(runs).where(runs.c.backtest_id == backtest_id)

    def done(variant: int) -> BySeed:
        found = db.execute(own_runs.with_only_columns(runs.c.seed, runs.c.measures).where(runs.c.variant == variant))
        return {seed: priced(measures, design.variants[variant].setup.costs) for seed, measures in found}

    points = {k: point_of(done(k)) for k, own in enumerate(design.asked) if own.setup.planning.policy == "lookahead"}
    best = cheapest_as_good(list(points.values()), point_of(done(design.practice)))
    if best is None:
        return design
    position = list(points)[best]
    variant = design.variants[position]
    city = variant.setup.applied_to(city)
    are_alike = len({replace(vehicle, id="") for vehicle in city.vehicles}) == 1
    enough, sizes = fleet_sizes(points[position], len(city.vehicles), are_alike)
    fleet_check = FleetCheck(variant=position, vehicles=enough, fleet_size=len(city.vehicles))

    by_cluster = db.scalars(own_runs.with_only_columns(runs.c.by_cluster).where(runs.c.variant == position))
    work_s = np.mean([table["services"] for table in by_cluster], axis=0) * city.service_s
    spared: list[str] = []
    checks = list(design.checks)
    while sizes and len(city.vehicles) > sizes[0] and (name := least_needed(city, work_s)) is not None:
        spared.append(name)
        city = Changes(without_vehicle=name).city_after(city)
        if len(city.vehicles) in sizes:
            label = f"{variant.label}, fleet of {len(city.vehicles)}"
            checks.append(Variant(label, changed(variant.setup, without_vehicles=spared)))
    return design.model_copy(update={"checks": checks, "fleet_check": fleet_check})
