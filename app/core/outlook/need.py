"""The fewest vehicles that can do a day's work.

A plan's routes do not tell: they may use a crew more where that saves money, and leave out what does not fit.
"""

from dataclasses import dataclass
from datetime import date
from itertools import compress

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from app.core.city import City, Vehicle
from app.core.outlook.params import PARAMS
from app.core.outlook.work import Work
from app.core.units import Bools, Floats, Ints

_COST_AT_HAND = 1
_COST_AWAY = 1000
_COST_EXTRA = _COST_AWAY + 1
"""So that a vehicle is missed only if those at hand cannot do the work, and the town's own go before hired ones."""
_MOST_NODES = 200
"""Proving that no smaller set of forty nearly equal vehicles will do takes far longer than finding it."""


@dataclass(frozen=True)
class Need:
    at_hand: tuple[str, ...]
    """The vehicles that work that day and are needed."""
    away: tuple[str, ...] = ()
    """Those that do not work that day, and are needed."""
    extra: tuple[str, ...] = ()
    """For each vehicle that is needed beyond the fleet, one that it should be like; empty text without a fleet."""
    fractions: tuple[str | None, ...] = ()
    """Those that the missing vehicles would collect."""
    overtime_s: float | None = None
    """What each crew that can do their work would need instead. None if some of it has no such crew."""

    @property
    def missing(self) -> int:
        return len(self.away) + len(self.extra)

    @property
    def vehicles(self) -> int:
        return len(self.at_hand) + self.missing


def find_need(city: City, day: date, work: Work, factor: float = 1) -> Need:
    """For the work that is done, and that which is left undone if it matters, both times ``factor``.

    Clusters that take the same vehicles form a group. Each vehicle shares its hours among the groups that it can empty.
    """
    fleet = city.vehicles or (Vehicle(""),)
    groups = list(city.alike_to_empty.items())
    able = np.array([[vehicle.can_empty(city.clusters[own[0]]) for _, own in groups] for vehicle in fleet])
    done_s, undone_s = (np.array([part[own].sum() for _, own in groups]) for part in (work.done_s, work.undone_s))
    undone_s *= work.is_too_much
    needed_s = factor * (done_s + undone_s) * able.any(axis=0)
    if not needed_s.any():
        return Need(())

    # What a vehicle did in the plan it can do. If it could have taken what was left out, it can do no more than that.
    usable_s = PARAMS.usable_share * np.array([max(city.shift(vehicle, day).working_s, 1) for vehicle in fleet])
    planned_s = np.array([work.vehicle_s.get(vehicle.id, 0) for vehicle in fleet])
    is_full = (able @ undone_s > 0) & (planned_s > 0)
    own_s = np.where(is_full, planned_s, np.maximum(usable_s, planned_s)) + 1
    own_costs = [_COST_AT_HAND if vehicle in city.vehicles_on(day) else _COST_AWAY for vehicle in fleet]

    # The fleet comes twice: as it is, and as the patterns for any number of further vehicles.
    costs = np.r_[own_costs, [_COST_EXTRA] * len(fleet)]
    able = np.vstack([able, able])
    counts, shares_s = _cheapest(costs, np.r_[own_s, usable_s], able, needed_s)
    lacking_s = shares_s[costs > _COST_AT_HAND].sum(axis=0)
    is_short = lacking_s > 1
    is_at_hand = costs == _COST_AT_HAND
    # None stays at home while a vehicle is fetched for its work.
    counts[is_at_hand & able[:, is_short].any(axis=1)] = 1
    at_hand, away, extra = (
        tuple(own.id for own, count in zip(fleet * 2, counts * (costs == cost), strict=True) for _ in range(count))
        for cost in (_COST_AT_HAND, _COST_AWAY, _COST_EXTRA)
    )
    short = {fraction for (fraction, _), _ in compress(groups, is_short)}
    crews = able[is_at_hand][:, is_short].sum(axis=0)
    overtime_s = float((lacking_s[is_short] / crews).sum()) / PARAMS.usable_share if crews.all() else None
    return Need(at_hand, away, extra, tuple(name for name in city.fractions if name in short), overtime_s)


def _cheapest(costs: Ints, offered_s: Floats, able: Bools, needed_s: Floats) -> tuple[Ints, Floats]:
    """How many to take of each vehicle, and its seconds for each group.

    Minimises Σ cost × n, where a vehicle's seconds add up to at most n × offered, and a group's to what it needs.
    """
    num_vehicles, num_groups = able.shape
    by_vehicle = np.hstack([-np.diag(offered_s), np.kron(np.eye(num_vehicles), np.ones(num_groups))])
    by_group = np.hstack([np.zeros((num_groups, num_vehicles)), np.tile(np.eye(num_groups), num_vehicles)])
    most = np.r_[np.where(costs == _COST_EXTRA, np.inf, 1), np.where(able, np.inf, 0).ravel()]
    rules = [LinearConstraint(by_vehicle, ub=0), LinearConstraint(by_group, needed_s, needed_s)]
    is_count = np.arange(len(most)) < num_vehicles
    no_seconds = np.zeros(able.size)
    limits = {"mip_rel_gap": 0, "node_limit": _MOST_NODES}
    found = milp(
        np.r_[costs, no_seconds], constraints=rules, integrality=is_count, bounds=Bounds(0, most), options=limits
    )
    counts = np.rint(found.x[:num_vehicles]).astype(np.int64)
    if not counts[costs > _COST_AT_HAND].any():
        return counts, found.x[num_vehicles:].reshape(able.shape)

    # Then a missing vehicle gets only what all those at hand cannot do.
    most[:num_vehicles] = np.where(costs == _COST_AT_HAND, 1, counts + 1e-3 * (counts > 0))
    of_seconds = np.r_[np.zeros(num_vehicles), np.repeat(costs > _COST_AT_HAND, num_groups)]
    return counts, milp(of_seconds, constraints=rules, bounds=Bounds(0, most)).x[num_vehicles:].reshape(able.shape)
