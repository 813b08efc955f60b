"""From the paired runs to what each offer brings.

An offer is played whole, and only what the whole town then gained counts: a planner that keeps a target spends the
overflows that it is spared at one cluster on longer waits at others.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

import numpy as np

from app.core.city import City, Cluster
from app.core.units import Floats
from simulation.advice.effects import CREW_DAYS, MEASURES, OVERFLOW_DAYS, PAID_HOURS, SATURDAY_HOURS, Effect
from simulation.advice.renewal import YEAR_DAYS
from simulation.changes import Changes

Kind = Literal["container", "move", "sensor", "reader", "vehicle_more", "vehicle_fewer", "saturday", "breaks"]
FindingKind = Literal[Kind, "removal"]
"""A removal is one end of a move that is still to be paired."""

_SATURDAY = 5


@dataclass(frozen=True)
class Runs:
    """Of one variant, seed by seed, with the measures of ``Result.by_day``."""

    start: date
    by_day: Sequence[Mapping[str, Sequence[float]]]

    @property
    def weeks(self) -> Floats:
        """Every whole week of every seed by MEASURES, as a year of such weeks."""
        names = (
            "distance_km",
            "work_hours",
            "clusters",
            "overflows",
            "overflow_hours",
            "route_hours",
            "route_hours",
            "routes",
        )
        days = np.array([[run[name] for name in names] for run in self.by_day]).transpose(0, 2, 1)
        weeks = days[:, : days.shape[1] // 7 * 7].reshape(-1, 7, len(MEASURES))
        weeks[:, :, OVERFLOW_DAYS] /= 24
        weeks[:, :, [SATURDAY_HOURS, PAID_HOURS]] *= weeks[:, :, [CREW_DAYS]]
        weeks[:, :, SATURDAY_HOURS] *= (self.start.weekday() + np.arange(7)) % 7 == _SATURDAY
        return np.asarray(YEAR_DAYS * weeks.mean(axis=1))

    def against(self, other: "Runs") -> Effect:
        return Effect.of_samples(self.weeks - other.weeks)


@dataclass(frozen=True)
class Finding:
    """One change: at a cluster, or to the fleet or the shift."""

    kind: FindingKind
    effect: Effect
    cluster: Cluster | None = None
    count: int = 1
    """Of the containers that are added."""
    vehicle_id: str | None = None
    source: Cluster | None = None
    """Where a container is moved from."""
    is_played: bool = False
    """True for a part of an offer that was played whole. Otherwise its effect rests on a model."""

    @property
    def units(self) -> int:
        """How many are bought. Sensors and readers go on each container of a cluster."""
        return self.cluster.containers if self.cluster and self.kind in ("sensor", "reader") else self.count


def changes_of(findings: Sequence[Finding]) -> Changes:
    """At clusters. The sources of moves are in the order of their receivers."""
    ids = {
        kind: [own.cluster.id for own in findings if own.cluster and own.kind == kind] for kind in ("sensor", "reader")
    }
    added = {own.cluster.id: own.count for own in findings if own.cluster and own.kind in ("container", "move")}
    removed = {own.source.id: -1 for own in findings if own.source}
    return Changes(containers=added | removed, sensors=tuple(ids["sensor"]), readers=tuple(ids["reader"]))


def findings_of(city: City, trial: Changes, effect: Effect) -> list[Finding]:
    """The changes of a trial, which share its effect evenly over what is bought."""
    parts = _parts_of(city, trial, effect)
    units = sum(own.units for own in parts)
    return [replace(own, effect=effect.part(own.units / units), is_played=True) for own in parts]


def _parts_of(city: City, trial: Changes, effect: Effect) -> list[Finding]:
    cluster = {own.id: own for own in city.clusters}
    added = [Finding("container", effect, cluster[name], more) for name, more in trial.containers.items() if more > 0]
    if sources := [cluster[name] for name, more in trial.containers.items() if more < 0]:
        return [replace(own, kind="move", source=source) for own, source in zip(added, sources, strict=True)]
    if trial.vehicle_like:
        return [Finding("vehicle_more", effect, vehicle_id=trial.vehicle_like)]
    if trial.without_vehicle:
        return [Finding("vehicle_fewer", effect, vehicle_id=trial.without_vehicle)]
    if trial.saturday or trial.breaks_anywhere:
        return [Finding("saturday" if trial.saturday else "breaks", effect)]
    sensors = [Finding("sensor", effect, cluster[name]) for name in trial.sensors]
    readers = [Finding("reader", effect, cluster[name]) for name in trial.readers]
    return [*added, *sensors, *readers]
