"""A study is several variants of one setup, each run on the same seeds. These are the ready-made ones."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from app.core.settings import Policy, PolicySettings
from simulation.advice.findings import Kind
from simulation.changes import Changes
from simulation.setup import Setup

SWEEP_RHO_KM = (4.0, 16.0, 64.0, 256.0, 1024.0)
SWEEP_EPSILON = (0.0, 0.5, 0.9)


@dataclass(frozen=True)
class Variant:
    """The first of a study is the one that the others are compared with."""

    label: str
    setup: Setup
    changes: Changes = field(default_factory=Changes)
    """To the town, on its stored history."""


def changed(setup: Setup, **changes: object) -> Setup:
    """Takes fields of Setup and of PolicySettings alike, and ``known`` for an estimator."""
    if "estimator" in changes:
        changes["known_volumes"] = changes["estimator"] == "known"
        if changes["known_volumes"]:
            del changes["estimator"]
    planning = {name: changes.pop(name) for name in PolicySettings.model_fields if name in changes}
    return Setup.model_validate(setup.model_dump() | changes | {"planning": setup.planning.model_dump() | planning})


def policies(base: Setup, names: Sequence[Policy]) -> list[Variant]:
    return [Variant(name, changed(base, policy=name)) for name in dict.fromkeys(names)]


def sweep(base: Setup, rhos_km: Sequence[float], epsilons: Sequence[float]) -> list[Variant]:
    """ISR at every ρ and ε, from the most careful ρ down."""
    return [
        Variant(f"ρ = {rho_km:g}, ε = {epsilon:g}", changed(base, policy="isr", rho_km=rho_km, epsilon=epsilon))
        for epsilon in sorted(set(epsilons))
        for rho_km in sorted(set(rhos_km), reverse=True)
    ]


def fleet(base: Setup, sizes: Sequence[int]) -> list[Variant]:
    return [
        Variant("1 vehicle" if size == 1 else f"{size} vehicles", changed(base, vehicles=size))
        for size in dict.fromkeys(sizes)
    ]


def sensors(base: Setup) -> list[Variant]:
    return [Variant("no sensors", changed(base, sensors=False)), Variant("sensors", changed(base, sensors=True))]


def advice(base: Setup, trials: Mapping[Kind, Changes]) -> list[Variant]:
    labels: dict[Kind, str] = {
        "container": "more containers",
        "move": "containers moved",
        "sensor": "more sensors",
        "reader": "more card readers",
        "vehicle_more": "one vehicle more",
        "vehicle_fewer": "one vehicle fewer",
        "saturday": "Saturday shift",
        "breaks": "breaks on the road",
    }
    return [Variant("no change", base), *(Variant(labels[kind], base, changes) for kind, changes in trials.items())]
