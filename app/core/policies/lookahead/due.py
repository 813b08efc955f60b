"""How close each cluster will be to overflowing, in this cycle and in those that begin on the coming days."""

from dataclasses import dataclass

import numpy as np
from scipy.special import erfcx, ndtr, ndtri

from app.core.contents import Contents
from app.core.forecast import Forecast
from app.core.learning.calibration import with_heavy_tail
from app.core.learning.evidence import COUNTS
from app.core.policies.lookahead.horizon import Horizon
from app.core.units import Bools, Floats

_LONGEST_CYCLE = 1.5
"""What a cycle counts for at most when the horizon ends, however overdue: one visit ends it."""
_SURELY_DUE, _SURELY_NOT = -3.5, 5.5
"""Scores: a risk of 99.98%, and of 2 in 100 million."""


def cycle_days(forecast: Forecast, score: Floats | float, spread: Floats | None = None) -> Floats:
    """The usual days between services that leave ``score`` deviations of room, and at least one.

    A service may find V / μ × exp(−score × s) portions, where s is the relative deviation of the total when the day is
    chosen: that of a deposit's size (``spread``) and of the inflow since it was last seen. It comes half a day sooner.
    """
    rates, is_watched = forecast.rates, forecast.is_watched
    spread, sizes = (
        forecast.volumes.spread if spread is None else spread,
        forecast.deviation_litres / forecast.mean_litres,
    )
    count = room = forecast.capacity_litres / forecast.volumes.centre_litres
    for _ in range(4):
        unseen = np.where(is_watched, np.minimum(rates.per_day, count), count)
        chance = (sizes**2 * count + rates.variance(unseen)) / count**2
        margin = with_heavy_tail(score, rates.tail_weight)
        count = np.sqrt(count * room * np.exp(-margin * np.sqrt(spread**2 + np.minimum(chance, 0.25))))
    return np.asarray(np.maximum(count / rates.per_day - 0.5, 1))


@dataclass(frozen=True)
class Margins:
    """Days by rows by clusters. Row 0 is the present cycle, and row s + 1 the one that begins with a visit on day s."""

    score: Floats
    """S: the room that is left at the next day's service if a cluster is skipped, in deviations, as seen from now."""
    revealed: Floats
    """ρ²: the share of that variance which counts and readings will have settled by the day's own morning."""
    is_overdue: Bools
    """Where skipping would pass the longest wait."""
    is_watched: Bools
    """For each cluster: whether counts or readings come in, so that an overflow is noticed by the next morning."""
    used: Floats
    """Rows by clusters: the share of a cycle that has passed when the horizon ends."""
    slips: float
    """The probability that a visit takes place a shift later than planned."""


@dataclass(frozen=True)
class Waiting:
    """What happens, by day, row and cluster, to a cycle that has lasted until that day."""

    hazard: Floats
    """The probability that the morning shows that it must end."""
    risk: Floats
    """If it need not and is skipped: the probability of an overflow by the next service."""
    is_watched: Bools


def find_margins(forecast: Forecast, horizon: Horizon, cycle: Floats, max_wait_s: Floats, slips: float) -> Margins:
    """``cycle`` is the usual length of one, in days."""
    plans, services, rates = horizon.plans, horizon.services, forecast.rates
    by_plan, by_service = (rates.weekdays(forecast.at, times) @ rates.by_weekday.T for times in (plans, services))
    began = np.vstack([np.zeros_like(cycle), by_service[:-1]])
    known, coming = np.maximum(by_plan[:-1, None] - began, 0), np.maximum(by_service[1:, None] - began, 0)

    nothing, present = Contents.nothing(len(cycle)), forecast.contents
    score = np.concatenate([forecast.score(coming[:, :1]), forecast.score_of(nothing, coming[:, 1:])], axis=1)
    before = np.vstack([forecast.deposits, np.zeros((len(began) - 1, len(cycle)))])
    chance = np.concatenate([forecast.variance(present, coming[:, :1]), forecast.variance(nothing, coming[:, 1:])], 1)
    sizes = (forecast.volumes.spread * (before + coming)) ** 2
    # Counts settle how many deposits came. Readings also settle how large they were.
    counted = (rates.variance(coming) - rates.variance(coming - known)) * (forecast.learned.meter == COUNTS)
    read = (
        chance + sizes - forecast.variance(nothing, coming - known) - (forecast.volumes.spread * (coming - known)) ** 2
    )
    revealed = np.where(forecast.is_sensed & (known > 0), read, counted) / (chance + sizes + 1e-9)

    emptied = np.vstack([forecast.learned.last_emptied, np.broadcast_to(services[:-1, None], began[1:].shape)])
    filled = by_plan[-1] - began + before
    filled[0] += forecast.sensed_litres / forecast.volumes.centre_litres
    used = np.fmax(filled / (cycle * rates.per_day), (plans[-1] - emptied) / max_wait_s)
    is_overdue = plans[1:, None, None] - emptied > max_wait_s
    score, revealed = (
        score.clip(-8, 8),
        revealed.clip(1e-4, 0.99),
    )  # Beyond these, ``FallingDue`` would divide by nothing.
    return Margins(score, revealed, is_overdue, forecast.is_watched, np.minimum(used, _LONGEST_CYCLE), slips)


class _Unnoticed:
    """P(overflow and ξ < L), for any limit L.

    Given an overflow, ξ is about normal with mean ρ λ and variance 1 − ρ² λ (λ − S), where λ = φ(S) / Φ(−S).
    """

    def __init__(self, score: Floats, revealed: Floats) -> None:
        mills = np.sqrt(2 / np.pi) / erfcx(score / np.sqrt(2))
        self._overflow, self._mean = ndtr(-score), np.sqrt(revealed) * mills
        self._deviation = np.sqrt(1 - revealed * mills * (mills - score))

    def __call__(self, limit: Floats) -> Floats:
        return np.asarray(self._overflow * ndtr((limit - self._mean) / self._deviation))


class FallingDue:
    """A cluster falls due on the morning on which skipping it would risk more than is tolerated.

    Let ξ be what that morning shows, a standard normal. The score is then (S − ρ ξ) / √(1 − ρ²), so the cluster is due
    if ξ > L = (S − z √(1 − ρ²)) / ρ, with z the score of the tolerated risk. Most cycles are on most days surely due or
    surely not, so that is worked out only for the rest.
    """

    def __init__(self, margins: Margins, can_serve: Bools) -> None:
        score, self._margins = margins.score, margins
        later = np.concatenate([score[1:], 2 * score[-1:] - score[-2:-1]]) if margins.slips else score
        has_begun = np.tri(*score.shape[:2], dtype=np.bool_)[:, :, None]
        is_free = ~can_serve[:-1, None] | (np.arange(len(score)) == 0)[:, None, None]  # Today's choice is the router's.
        is_due = (margins.is_overdue & can_serve[:-1, None]) | ((score < _SURELY_DUE) & ~is_free)
        self._lasts, self._risk = 1.0 - (has_begun & is_due), np.zeros(score.shape)
        self._risk[has_begun & is_free] = ndtr(-score[has_begun & is_free])

        self._open = np.flatnonzero(has_begun & ~is_free & ~is_due & (np.minimum(score, later) < _SURELY_NOT))
        day, _, cluster = np.unravel_index(self._open, score.shape)
        self._day_and_cluster = day * score.shape[2] + cluster
        score, revealed = score.take(self._open), margins.revealed.take(self._open)
        self._centre, self._slope = score / np.sqrt(revealed), np.sqrt(1 / revealed - 1)
        self._on_time = _Unnoticed(score, revealed)
        self._slipped = _Unnoticed(later.take(self._open), revealed) if margins.slips else None

    def wait(self, tolerated: Floats) -> Waiting:
        """``tolerated`` is days by clusters."""
        limit = self._centre + self._slope * ndtri(tolerated).take(self._day_and_cluster)
        share = ndtr(limit) + 1e-12
        found = np.minimum(self._on_time(limit) / share, tolerated.take(self._day_and_cluster))
        if self._slipped:
            found += self._margins.slips * np.minimum(self._slipped(limit) / share, 1)
        lasts, risk = self._lasts.copy(), self._risk.copy()
        lasts.put(self._open, np.minimum(share, 1))
        risk.put(self._open, found)
        hazard = np.zeros(lasts.shape)
        for day in range(len(lasts)):
            before = lasts[max(day - 1, 0), : day + 1]
            lasts[day, : day + 1] = np.minimum(lasts[day, : day + 1], before)
            hazard[day, : day + 1] = 1 - lasts[day, : day + 1] / np.maximum(before, 1e-9)
        return Waiting(hazard, risk, self._margins.is_watched)
