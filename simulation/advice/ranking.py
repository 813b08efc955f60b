"""Findings at a town's prices: which containers can move, and what pays."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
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
from simulation.advice.findings import Finding, FindingKind

Verdict = Literal["pays", "unclear", "does_not_pay"]

_FREE = Purchase(euros=0, years=1, euros_per_year=0)
_MOST_RECEIVERS = 200
"""More moves than any budget buys. Pairing takes time by their square."""


@dataclass(frozen=True)
class Offer:
    """Changes of one kind that are made together."""

    findings: tuple[Finding, ...]
    effect: Effect
    price_euros: float
    yearly_price_euros: float
    running_costs: Floats
    """Euros for each of MEASURES."""
    benefit: Bounds
    """Euros a year: the running costs that it saves and the worth of the overflows that it prevents, less its price."""

    @property
    def kind(self) -> FindingKind:
        return self.findings[0].kind

    @property
    def verdict(self) -> Verdict:
        _, low, high = self.benefit
        return "pays" if low > 0 else "does_not_pay" if high < 0 else "unclear"


class Scales:
    """Weighs the measures against each other in euros."""

    def __init__(self, costs: UnitCosts, prices: Prices) -> None:
        self._costs = costs
        self._prices = prices
        self.overflows = np.zeros(len(MEASURES))
        self.overflows[[OVERFLOWS, OVERFLOW_DAYS]] = prices.overflow_euros

    def running_costs(self, kind: FindingKind) -> Floats:
        """Only a new Saturday shift has a surcharge: a town that works then has it in its cost of an hour."""
        euros = np.zeros(len(MEASURES))
        euros[KM] = self._costs.euros_per_km
        euros[PAID_HOURS] = self._costs.euros_per_hour
        euros[CREW_DAYS] = self._costs.euros_per_crew_day
        euros[SATURDAY_HOURS] = euros[PAID_HOURS] * self._prices.saturday_surcharge * (kind == "saturday")
        return euros

    def weigh(self, *findings: Finding) -> Offer:
        prices = self._prices
        kind = findings[0].kind
        purchase = {
            "container": prices.container,
            "move": prices.move,
            "sensor": prices.sensor,
            "reader": prices.reader,
            "vehicle_more": prices.vehicle,
            "vehicle_fewer": prices.vehicle,
        }.get(kind, _FREE)
        units = -1 if kind == "vehicle_fewer" else sum(own.units for own in findings)
        effect = reduce(add, (own.effect for own in findings))
        running = self.running_costs(kind)
        yearly = units * purchase.yearly_euros
        benefit = effect.weighed(-running - self.overflows, -yearly)
        return Offer(findings, effect, max(units, 0) * purchase.euros, yearly, running, benefit)


def rank(findings: Sequence[Finding], scales: Scales) -> list[Offer]:
    """By their benefit. What was played together is one offer, and each other change is one by itself.

    A cluster has one offer of a kind: two containers only if those bring more than one.
    """
    played: dict[FindingKind, list[Finding]] = {}
    for own in findings:
        if own.is_played:
            played.setdefault(own.kind, []).append(own)
    singles = _best_first([scales.weigh(own) for own in findings if not own.is_played and own.kind != "removal"])
    receivers = [own.findings[0] for own in singles if own.kind == "container" and own.findings[0].count == 1]
    moves = _moves(receivers[:_MOST_RECEIVERS], [own for own in findings if own.kind == "removal"], scales)
    distinct: dict[tuple[object, ...], Offer] = {}
    for offer in _best_first([*(scales.weigh(*parts) for parts in played.values()), *singles, *moves]):
        distinct.setdefault((offer.kind, offer.findings[0].cluster), offer)
    return list(distinct.values())


def _best_first(offers: list[Offer]) -> list[Offer]:
    return sorted(offers, key=lambda offer: -offer.benefit.mean)


def _moves(receivers: Sequence[Finding], removals: Sequence[Finding], scales: Scales) -> Iterator[Offer]:
    """Each cluster in turn gets the container that is missed least, of those that fit and are as large as its own."""
    weights = scales.running_costs("move") + scales.overflows
    spare = sorted(removals, key=lambda found: float(found.effect.mean @ weights))
    taken: set[object] = set()
    for receiver in receivers:
        fitting = (found for found in spare if found.cluster not in taken and _fits(found, receiver))
        source = None if receiver.cluster in taken else next(fitting, None)
        if source and (effect := receiver.effect + source.effect).mean @ weights < 0:
            taken |= {source.cluster, receiver.cluster}
            yield scales.weigh(replace(receiver, kind="move", effect=effect, source=source.cluster))


def _fits(source: Finding, receiver: Finding) -> bool:
    old = source.cluster
    new = receiver.cluster
    assert old is not None and new is not None
    is_as_large = old.capacity_litres / old.containers >= new.capacity_litres / new.containers
    return old != new and (old.fraction, old.lift) == (new.fraction, new.lift) and is_as_large
