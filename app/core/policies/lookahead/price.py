"""Step 2: the price of an overflow that gives each fraction its target service level."""

from bisect import bisect_left

import numpy as np
from scipy.special import ndtr

from app.core.learning.evidence import COUNTS
from app.core.morning import Morning, Price
from app.core.policies.lookahead.ledger import Record, record_of
from app.core.policies.lookahead.params import PARAMS
from app.core.units import DAY_S, Floats

_FILLS = np.linspace(0.2, 1.1, 61)[:, None]
"""Those at which a cluster could be emptied."""
_PRICES = np.geomspace(0.5, 1e5, 256)
"""Those that an overflow could have, in usual visits."""


def _days_until(morning: Morning, fill: Floats | float) -> Floats:
    """The length of a cycle that is meant to end at this fill. Visits come in whole days, so half a day early."""
    forecast = morning.forecast
    days = fill * forecast.capacity_litres / forecast.volumes.centre_litres / forecast.rates.per_day
    return np.asarray(np.clip(days - 0.5, 1, morning.max_wait_s / DAY_S))


def _risk_at(morning: Morning, fill: Floats) -> Floats:
    """Of such a cycle. Counts or readings show all but the last day's inflow."""
    forecast = morning.forecast
    portions = fill * forecast.capacity_litres / forecast.volumes.centre_litres
    seen = np.maximum(portions - forecast.rates.per_day, 0) * forecast.is_watched
    return np.asarray(ndtr(-forecast.emptied().having_seen(seen).score(portions - seen)))


def _aim(allowed: float, visits: float, record: Record) -> float:
    """The share of visits that may find an overflow which a higher price would have prevented.

    Overflows come by chance and the target is a floor. So the aim lies one deviation of their count below it.
    """
    aim = allowed * max(1 - 1 / np.sqrt(allowed * visits * PARAMS.judged_shifts), PARAMS.least_aim)
    return float(max(aim - record.unavoidable_share, PARAMS.least_aim * aim))


def _price_of(morning: Morning, index: int, visit: Floats, risk: Floats, days: Floats) -> tuple[Price, Floats]:
    """For the fraction at this position, by bisection. ``risk`` and ``days`` are fills by its clusters."""
    fraction = morning.city.fractions[index]
    own = morning.city.fraction_index == index
    fewest = 1 / _days_until(morning, 1)[own]
    record = record_of(morning, morning.ledger, fraction, fewest.sum())
    allowed = 1 - morning.settings.target_for(fraction)
    # Doubt about the size of counted deposits passes as services teach it, so it is no lasting cost.
    is_lasting = morning.forecast.learned.meter[own] != COUNTS

    def at(in_visits: float) -> tuple[Price, Floats]:
        euros = float(in_visits * visit.mean())
        best = ((visit + euros * risk) / days).argmin(axis=0), np.arange(len(visit))
        visits = 1 / days[best]
        foreseen = float(np.average(risk[best], weights=visits))
        is_held = np.where(is_lasting, visits, fewest).sum() >= PARAMS.most_visits * fewest.sum()
        expected = record.correction * foreseen + record.unavoidable_share
        return Price(euros, float(visits.sum()), foreseen, expected, bool(is_held)), days[best]

    def is_enough(in_visits: float) -> bool:
        price = at(in_visits)[0]
        return price.is_held or record.correction * price.foreseen <= _aim(allowed, price.visits, record)

    return at(_PRICES[bisect_left(_PRICES, True, hi=len(_PRICES) - 1, key=is_enough)])


def find_prices(morning: Morning, visit: Floats) -> tuple[tuple[Price, ...], Floats]:
    """For each fraction its price, and for each cluster the days of its usual cycle.

    At a given price, a cluster is best emptied at the fill that minimises (visit + price × risk) / days. The price is
    the lowest at which those cycles, as corrected by the ledger, leave no more than the aimed share of overflows. It
    is held below that where it would take too many visits.
    """
    risk = _risk_at(morning, _FILLS)
    risk -= risk.min(axis=0)  # No price prevents that, as at a cluster that nothing measures.
    days = _days_until(morning, _FILLS)
    cycle_days = np.empty(len(visit))
    prices = []
    for index in range(len(morning.city.fractions)):
        own = morning.city.fraction_index == index
        price, cycle_days[own] = _price_of(morning, index, visit[own], risk[:, own], days[:, own])
        prices.append(price)
    return tuple(prices), cycle_days
