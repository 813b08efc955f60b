"""Findings at a town's prices: what pays, which containers can move, and what a budget buys."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import add
from typing import Literal

import numpy as np

from app.core.costs import UnitCosts
from app.core.prices import Prices, Purchase
from app.core.units import Floats
from simulation.advice.effects import (
    CREW_DAYS,
    KM,
    MEASURES,
    OVERFLOW_DAYS,
    OVERFLOWS,
    PAID_HOURS,
    SATURDAY_HOURS,
    Bounds,
    Effect,
)
from simulation.advice.findings import Finding
from simulation.advice.trials import Kind

Verdict = Literal["pays", "unclear", "does_not_pay"]

_FREE = Purchase(euros=0, years=1, euros_per_year=0)


@dataclass(frozen=True)
class Option:
    kind: Kind
    finding: Finding
    effect: Effect
    """For a move, that of both ends."""
    price_euros: float
    yearly_price_euros: float
    running_costs: Floats
    """Euros for each of MEASURES."""
    benefit: Bounds
    """Euros a year: the running costs that it saves and the worth of the overflows that it prevents, less its price."""
    source: Finding | None = None
    """Where a container is moved from."""

    @property
    def verdict(self) -> Verdict:
        _, low, high = self.benefit
        return "pays" if low > 0 else "does_not_pay" if high < 0 else "unclear"

    @property
    def clusters(self) -> set[str]:
        return {end.cluster.id for end in (self.finding, self.source) if end and end.cluster}


class Scales:
    """Weighs the measures against each other in euros."""

    def __init__(self, costs: UnitCosts, prices: Prices) -> None:
        self._costs = costs
        self._prices = prices
        self.overflows = np.zeros(len(MEASURES))
        self.overflows[[OVERFLOWS, OVERFLOW_DAYS]] = prices.overflow_euros

    def running_costs(self, kind: Kind) -> Floats:
        """Only a new Saturday shift has a surcharge: a town that works then has it in its cost of an hour."""
        euros = np.zeros(len(MEASURES))
        euros[KM] = self._costs.euros_per_km
        euros[PAID_HOURS] = self._costs.euros_per_hour
        euros[CREW_DAYS] = self._costs.euros_per_crew_day
        euros[SATURDAY_HOURS] = euros[PAID_HOURS] * self._prices.saturday_surcharge * (kind == "saturday")
        return euros

    def weigh(self, kind: Kind, finding: Finding, source: Finding | None = None) -> Option:
        prices = self._prices
        fitted = finding.cluster.containers if finding.cluster else 0
        purchase, count = {
            "container": (prices.container, finding.count),
            "move": (prices.move, 1),
            "sensor": (prices.sensor, fitted),
            "reader": (prices.reader, fitted),
            "vehicle_more": (prices.vehicle, 1),
            "vehicle_fewer": (prices.vehicle, -1),
        }.get(kind, (_FREE, 0))
        effect = finding.effect + source.effect if source else finding.effect
        running = self.running_costs(kind)
        yearly = count * purchase.yearly_euros
        benefit = effect.weighed(-running - self.overflows, -yearly)
        return Option(kind, finding, effect, max(count, 0) * purchase.euros, yearly, running, benefit, source)


def rank(findings: Sequence[Finding], scales: Scales) -> list[Option]:
    """By their benefit. A cluster has one option of a kind: two containers only if those bring more than one."""
    options = _best_first([scales.weigh(found.kind, found) for found in findings if found.kind != "removal"])
    receivers = [option.finding for option in options if option.kind == "container" and option.finding.count == 1]
    moves = _moves(receivers, [found for found in findings if found.kind == "removal"], scales)
    distinct: dict[tuple[object, ...], Option] = {}
    for option in _best_first([*options, *moves]):
        distinct.setdefault((option.kind, option.finding.cluster), option)
    return list(distinct.values())


def _best_first(options: list[Option]) -> list[Option]:
    return sorted(options, key=lambda option: -option.benefit.mean)


def _moves(receivers: Sequence[Finding], removals: Sequence[Finding], scales: Scales) -> Iterator[Option]:
    """Each cluster in turn gets the container that is missed least, of those that fit and are as large as its own."""
    weights = scales.running_costs("move") + scales.overflows
    spare = sorted(removals, key=lambda found: float(found.effect.mean @ weights))
    taken: set[object] = set()
    for receiver in receivers:
        fitting = (found for found in spare if found.cluster not in taken and _fits(found, receiver))
        source = None if receiver.cluster in taken else next(fitting, None)
        if source and (receiver.effect.mean + source.effect.mean) @ weights < 0:
            taken |= {source.cluster, receiver.cluster}
            yield scales.weigh("move", receiver, source)


def _fits(source: Finding, receiver: Finding) -> bool:
    old = source.cluster
    new = receiver.cluster
    assert old is not None and new is not None
    is_as_large = old.capacity_litres / old.containers >= new.capacity_litres / new.containers
    return old != new and (old.fraction, old.lift) == (new.fraction, new.lift) and is_as_large


def together(options: Sequence[Option], weights: Floats, plus: float = 0) -> Bounds:
    """As ``Effect.weighed``. All trials are set against the same runs, so the bounds of different ones are added."""
    parts = [reduce(add, (own.effect for own in alike)).weighed(weights) for alike in _by_trial(options)]
    return Bounds(*(plus + sum(part[end] for part in parts) for end in range(3)))


def _by_trial(options: Iterable[Option]) -> Iterable[list[Option]]:
    groups = defaultdict(list)
    for option in options:
        groups[option.finding.kind].append(option)
    return groups.values()


def spend(options: Sequence[Option], scales: Scales, budget_euros: float) -> list[Option]:
    """The purchases that pay, and with what is left those that are unclear one by one but clearly pay together."""
    for_sale = [own for own in options if own.benefit.mean > 0 and (own.clusters or own.kind == "vehicle_more")]
    for_sale.sort(key=lambda own: own.price_euros / own.benefit.mean)
    bought = _affordable([own for own in for_sale if own.verdict == "pays"], [], budget_euros)
    for alike in _by_trial(own for own in for_sale if own.verdict == "unclear"):
        more = _affordable(alike, bought, budget_euros)
        weights = -alike[0].running_costs - scales.overflows
        while more and together(more, weights).low <= sum(own.yearly_price_euros for own in more):
            more.pop()
        bought += more
    return bought


def _affordable(wanted: Sequence[Option], bought: Sequence[Option], budget_euros: float) -> list[Option]:
    """In order, as far as the budget reaches. A cluster is changed only once."""
    left = budget_euros - sum(own.price_euros for own in bought)
    changed = {name for own in bought for name in own.clusters}
    more = []
    for option in wanted:
        if option.price_euros <= left and not option.clusters & changed:
            more.append(option)
            changed |= option.clusters
            left -= option.price_euros
    return more
