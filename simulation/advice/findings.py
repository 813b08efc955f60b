"""From the paired runs to the effect of each single change.

A change to the fleet or the shift has a run of its own. Containers, sensors and readers are tried at many clusters at
once: that run says how much they bring in all, and the model of ``renewal`` says each cluster's part of it.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress
from typing import Literal

import numpy as np

from app.core.city import Cluster
from app.core.units import HOUR_S, Bools, Floats
from simulation.advice.effects import (
    CREW_DAYS,
    HOURS,
    KM,
    MEASURES,
    OVERFLOW_DAYS,
    OVERFLOWS,
    PAID_HOURS,
    SATURDAY_HOURS,
    STOPS,
    Effect,
)
from simulation.advice.renewal import YEAR_DAYS, Town, legs_m, usual_year
from simulation.advice.trials import Kind
from simulation.changes import Changes

Columns = Mapping[str, Sequence[float]]
FindingKind = Literal[Kind, "removal"]

_ENDS = 1.96
_LEVELS = {0: 1 - 1 / _ENDS**2, -_ENDS: 0.5 / _ENDS**2, _ENDS: 0.5 / _ENDS**2}
"""Deviations of a cluster's inflow, with the weights that give a normal's mean and variance."""
_SLACKS_DAYS = (0, 0.1, -0.1, 0.2, -0.2, 0.3, -0.3, 0.4)
"""At most the inflow of a shift's hours. Where nothing tells them apart, the first is taken."""
_USABLE_RANGE = (0.3, 2.0)
_MOST_KEPT = 150
"""Of a kind, for each fraction and lift: more than a usual budget buys."""
_SPARE_OVERFLOWS = 0.5
"""A cluster can spare a container if it gets no more overflows a year than this, even at its highest likely inflow."""
_SECONDS_A_METRE = 0.2
"""Of a straight line between two stops, in a town's streets."""
_LEAST_MISFIT = 0.2
"""Of a cluster's share. A few weeks cannot show that the model is better than this."""
_OVERFLOWS_A_STOP = 0.02
"""Besides the model's own. It only matters where the model has hardly any."""
_ONE_STOP = np.array([500, 250, 1, 1, 1, 1, 250, 250])
"""About its keys. Where the model saves less than that in all, what a run finds is not shared out in full."""
_SATURDAY = 5


@dataclass(frozen=True)
class Runs:
    """Of one variant, seed by seed, with the measures of ``Result.by_day`` and ``Result.by_cluster``."""

    start: date
    by_day: Sequence[Columns]
    by_cluster: Sequence[Columns]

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

    @property
    def num_days(self) -> int:
        return len(self.by_day[0]["clusters"])

    def yearly(self, count: str) -> Floats:
        """Seeds by clusters."""
        return np.array([run[count] for run in self.by_cluster]) * YEAR_DAYS / self.num_days

    def against(self, other: "Runs") -> Effect:
        return Effect.of_samples(self.weeks - other.weeks)


@dataclass(frozen=True)
class Finding:
    kind: FindingKind
    effect: Effect
    cluster: Cluster | None = None
    count: int = 1
    """Of containers."""
    vehicle_id: str | None = None


def find_effects(town: Town, today: Runs, trials: Mapping[Kind, tuple[Changes, Runs]]) -> Iterator[Finding]:
    town = fitted_to(town, today)
    for kind, (changes, runs) in trials.items():
        if kind == "container":
            yield from _of_containers(_Trial(town, changes, runs, today))
        elif kind in ("sensor", "reader"):
            trial = _Trial(town, changes, runs, today)
            yield from trial.best(kind, changes, trial.is_tried)
        else:
            yield Finding(kind, runs.against(today), vehicle_id=changes.vehicle_like or changes.without_vehicle)


def fitted_to(town: Town, today: Runs) -> Town:
    """With the two constants at which the model has the stops of today's runs, and their overflows by cluster."""
    low, high = _USABLE_RANGE
    stops = today.yearly("services").mean(axis=0).sum()
    for _ in range(8):
        town = replace(town, usable=(low + high) / 2)
        low, high = (town.usable, high) if usual_year(town).stops.sum() > stops else (low, town.usable)
    seen = today.yearly("overflows").mean(axis=0)
    towns = [replace(town, slack_days=days) for days in _SLACKS_DAYS]
    return min(towns, key=lambda own: round(float(((_expected(_years(own))[1] - seen) ** 2).sum())))


def _years(town: Town) -> Floats:
    """_LEVELS by the parts of a Year by clusters."""
    return np.array([usual_year(town.busier(deviations)) for deviations in _LEVELS])


def _expected(by_level: Floats) -> Floats:
    return np.asarray(np.tensordot(list(_LEVELS.values()), by_level, 1))


class _Trial:
    """One change, made at many clusters in the same run. Tables are by clusters by MEASURES."""

    def __init__(self, town: Town, changes: Changes, runs: Runs, today: Runs) -> None:
        self.town = town
        self._now = _years(town)
        self._legs_m = legs_m(town.city, _expected(self._now)[0])
        self.is_tried = np.isin(list(town.city.index), [*changes.containers, *changes.sensors, *changes.readers])
        self._measured = runs.against(today)
        self._only_informs = not changes.containers
        direct, saved = (_expected(part)[self.is_tried] for part in self._modelled(changes))
        self._direct = direct.sum(axis=0)
        self._saved = np.maximum(np.abs(saved).sum(axis=0), _ONE_STOP)
        seen = (today.yearly("services") - runs.yearly("services"))[:, self.is_tried]
        self._misfit = _misfit(
            saved[:, STOPS] / self._saved[STOPS] * seen.mean(axis=0).sum(), seen, YEAR_DAYS / runs.num_days
        )

    def _modelled(self, changes: Changes) -> tuple[Floats, Floats]:
        """At each level: the effect that the model gives by itself, and the key by which the run's rest is shared.

        The key is the stops saved; for km, hours and crews also the legs to those; and for their days the overflows.
        """
        changed = self.town.after(changes)
        after = _years(changed)
        stops, overflows, overflow_days = (after - self._now).transpose(1, 0, 2)
        direct = np.zeros((*stops.shape, len(MEASURES)))
        direct[..., OVERFLOWS] = overflows
        direct[..., OVERFLOW_DAYS] = overflow_days
        # A stop takes longer with more containers, whatever the run says of their number.
        direct[..., HOURS] = after[:, 0] * (changed.city.service_s - self.town.city.service_s) / HOUR_S
        direct[..., PAID_HOURS] = direct[..., HOURS]
        saved = np.repeat(-stops[..., None], len(MEASURES), axis=2)
        saved[..., KM] *= self._legs_m
        saved[..., [HOURS, PAID_HOURS, CREW_DAYS]] *= (self.town.city.service_s + self._legs_m * _SECONDS_A_METRE)[
            :, None
        ]
        saved[..., OVERFLOW_DAYS] = -overflows - _OVERFLOWS_A_STOP * stops
        return direct, saved

    def best(self, kind: FindingKind, changes: Changes, is_open: Bools, count: int = 1) -> Iterator[Finding]:
        """The effect of each open cluster's own part of these changes, made alone.

        Only those that lead in overflows or in hours are kept, which holds the best at any prices.
        """
        direct, saved = self._modelled(changes)
        mean, of_runs, of_cluster = self._effects(direct, saved)
        by_hours = np.argsort(-_expected(saved)[:, HOURS], kind="stable")
        for own in self.town.city.alike_to_empty.values():
            open_ = by_hours[is_open[by_hours] & np.isin(by_hours, own)]
            by_overflows = open_[np.argsort(mean[open_, OVERFLOWS], kind="stable")]
            for k in dict.fromkeys([*open_[:_MOST_KEPT], *by_overflows[:_MOST_KEPT]]):
                yield Finding(kind, Effect(mean[k], of_runs[k], of_cluster[k]), self.town.city.clusters[k], count)

    def _effects(self, direct: Floats, saved: Floats) -> tuple[Floats, Floats, Floats]:
        """For each cluster, the parts of an Effect."""
        rest = self._measured.mean - self._direct
        # The key foresees only gains. By it, a loss would fall hardest on those with most to gain.
        is_even = (rest > 0) & self._only_informs
        shares = np.where(is_even, 1 / self.is_tried.sum(), saved / self._saved)
        by_level = direct + shares * rest
        mean = _expected(by_level)
        share = _expected(shares)
        of_inflow = (by_level[1:] - mean).transpose(1, 0, 2)
        of_model = (share * rest)[:, None] * self._misfit[:, None]
        of_runs = share[:, None, None] * self._measured.of_runs
        return mean, of_runs, np.stack([of_inflow, of_model], axis=1)


def _of_containers(trial: _Trial) -> Iterator[Finding]:
    town = trial.town
    city = trial.town.city
    one, two = (Changes(containers=dict.fromkeys(city.index, count)) for count in (1, 2))
    yield from trial.best("container", one, np.ones(city.num_clusters, dtype=bool))
    yield from trial.best("container", two, usual_year(town.after(one)).overflows > 1, count=2)

    has_several = np.array([cluster.containers > 1 for cluster in city.clusters])
    fewer = Changes(containers=dict.fromkeys(compress(city.index, has_several), -1))
    can_spare = usual_year(town.after(fewer).busier(_ENDS)).overflows <= _SPARE_OVERFLOWS
    yield from trial.best("removal", fewer, has_several & can_spare)


def _misfit(modelled: Floats, seen: Floats, one_stop: float) -> Floats:
    """How much lower and higher a cluster's share may be than the model says, as parts of that share.

    It is a lognormal factor, whose variance is the error in the saved stops that chance leaves unexplained. Chance is
    the seeds' scatter, and at least that of counting whole stops in two runs. At worst the model explains nothing.
    """
    scatter = seen.var(axis=0, ddof=1).sum() / len(seen) if len(seen) > 1 else 0
    unexplained = max(((seen.mean(axis=0) - modelled) ** 2).sum() - max(scatter, len(modelled) * one_stop**2 / 3), 0)
    variance = np.log1p(np.clip(unexplained / max((modelled**2).sum(), 1), _LEAST_MISFIT**2, 1))
    return np.asarray(np.expm1(np.array([-_ENDS, _ENDS]) * np.sqrt(variance) - variance / 2))
