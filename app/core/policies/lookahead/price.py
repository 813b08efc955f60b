"""The price of an overflow, in euros, that gives each fraction its target service level, or the best sane one."""

import numpy as np
from scipy.special import ndtr

from app.core.city import City
from app.core.forecast import Forecast
from app.core.learning.evidence import COUNTS
from app.core.morning import Morning
from app.core.notices import Notice
from app.core.policies.lookahead.due import cycle_days
from app.core.policies.lookahead.feedback import WARNED_FROM, Corrections
from app.core.units import Floats

_SCORES = np.arange(0, 5, 0.5)
"""Up to a risk of 3 in a million, which is beyond any target."""
FIRST_TOLERANCE = 4
"""The first guess at the tolerated risk, over the allowed share: most visits come before a cluster is due."""
_MOST_TOLERANCE = 30
"""The most that it may be. Where all clusters happen to fall due with room to spare, the schedule has no overflows at
any price, and the price would sink until today's real risks were ignored."""
_MOST_TOLERATED = 0.75
"""A cluster that will very likely overflow is due, whatever the target."""
_JUDGED_SHIFTS, _LEAST_AIM = 45, 0.55
"""Overflows come by chance and the target is a floor. So the aim lies one deviation of two months' count below it."""
_LEAST_AVOIDABLE = 0.5
"""Of the aim. No price prevents the other overflows, so they may not take all of it."""
_PROBING = 8
"""Safe services only push the limit up a little each, and a careful plan may never find it. So, once each cluster has
had about one, the plan runs this many times the allowed risk. The first overflow shows the limit, and ends that."""
_STEP, _LARGEST_STEP = 0.8, 3
"""The share of overflows goes as about one over the price. Not quite a full step keeps the rounds from swinging."""


def sane_scores(city: City, forecast: Forecast, most_visits: float) -> Floats:
    """For each fraction, the room in deviations that takes ``most_visits`` times the visits of leaving none."""
    # Doubt about a deposit's size passes as services teach it, so it does not count as a lasting cost.
    lasting = np.where(forecast.learned.meter == COUNTS, forecast.volumes.cycle_spread, forecast.volumes.spread)
    visits = np.array([np.bincount(city.fraction_index, 1 / cycle_days(forecast, z, lasting)) for z in _SCORES])
    return np.array([np.interp(most_visits * row[0], row, _SCORES) for row in visits.T])


def _probing(morning: Morning, forecast: Forecast) -> Floats:
    """For each fraction, a factor on the allowed overflows: above 1 while flags are all it has, and none says full."""
    cycles, index, count = morning.snapshot.cycles, morning.city.fraction_index, len(morning.city.fractions)
    is_telling = (
        (cycles["overflow"] > 0) | (cycles["fill"] >= 0) | (cycles["weight_kg"] > 0) | (cycles["reading_fill"] >= 0)
    )
    flags, telling = (
        np.bincount(index[cycles["cluster"]], is_of, count) for is_of in (cycles["overflow"] == 0, is_telling)
    )
    is_in_doubt = np.bincount(index, forecast.volumes.standard_error, count) > 0
    return np.where(is_in_doubt & (flags >= np.bincount(index)) & (telling == 0), _PROBING, 1)


class Price:
    """``gain`` is what each cluster saves by waiting one more day, and ``sane`` comes from ``sane_scores``."""

    def __init__(self, morning: Morning, forecast: Forecast, gain: Floats, sane: Floats, seen: Corrections) -> None:
        self._city, self._gain = morning.city, gain
        self._targets = np.array([morning.settings.target_for(fraction) for fraction in self._city.fractions])
        self._seen = seen
        self.probing = probing = _probing(morning, forecast)
        self._record = forecast.learned.own_overflow_share
        usual_gain = self._total(gain) / self._total(np.ones_like(gain))

        self._sane = usual_gain / ndtr(-sane)
        least = 1 / (_MOST_TOLERANCE * probing * (1 - self._targets))
        self._lowest = np.minimum(least * usual_gain, self._sane)
        self._by_fraction = np.minimum(usual_gain / (FIRST_TOLERANCE * (1 - self._targets)), self._sane)
        self._shares, self._is_held = 1 - self._targets, np.zeros(len(self._targets), dtype=bool)

    def _total(self, values: Floats) -> Floats:
        return np.bincount(self._city.fraction_index, values).astype(float)

    @property
    def euros(self) -> Floats:
        """For each cluster."""
        return np.asarray(self._by_fraction[self._city.fraction_index])

    def tolerated(self, extra: Floats) -> Floats:
        """Days by clusters: the risk that one more day's gain just pays for, and the ``extra`` cost of a dear day."""
        return np.minimum((self._gain + extra) / self.euros, _MOST_TOLERATED)

    def adjust(self, visits: Floats, overflows: Floats) -> None:
        """Moves towards the price at which a schedule's overflows are the aimed share of its visits.

        It stops at the sane price, unless the town's own rounds did better than that would.
        """
        seen = self._seen
        self.visits = self._total(visits[1:].mean(axis=0))
        self.foreseen = self._total(overflows) / (len(visits) - 1)
        avoidable = seen.found * seen.routed * self.foreseen / (self.visits + 1e-9)
        self._shares = avoidable + seen.found * seen.unavoidable

        def towards(share: Floats) -> Floats:
            aim = share * np.maximum(1 - 1 / np.sqrt(share * self.visits * _JUDGED_SHIFTS + 1e-9), _LEAST_AIM)
            aim = np.maximum(aim - seen.found * seen.unavoidable, _LEAST_AVOIDABLE * aim)
            return np.asarray(self._by_fraction * np.clip(avoidable / aim, 1 / _LARGEST_STEP, _LARGEST_STEP) ** _STEP)

        wanted, highest = towards(self.probing * (1 - self._targets)), np.fmax(self._sane, towards(self._record))
        self._is_held = (wanted > highest) & (self._shares > WARNED_FROM * (1 - self._targets))
        self._by_fraction = np.maximum(np.minimum(wanted, highest), self._lowest)

    def notices(self) -> dict[int, Notice]:
        """By the position of each fraction whose price is held."""
        return {position: self._out_of_reach(position) for position in np.flatnonzero(self._is_held).tolist()}

    def _out_of_reach(self, position: int) -> Notice:
        target, reached, record = self._targets[position], 1 - self._shares[position], 1 - self._record[position]
        fraction, stops = self._city.fractions[position], round(float(self.visits[position]))
        values: dict[str, float | str] = {"target": float(target), "reached": round(float(reached), 4), "stops": stops}
        if np.isfinite(record):
            values["own"] = round(float(record), 4)
        if len(self._targets) > 1 and fraction:
            values["fraction"] = fraction
        return Notice("target_beyond_record" if "own" in values else "target_out_of_reach", values=values)
