"""Each cluster's best days for a visit, at given costs: a dynamic programme over the day of its last visit."""

from dataclasses import dataclass

import numpy as np

from app.core.policies.lookahead.due import Waiting
from app.core.units import Floats


def _odds(score: Floats) -> Floats:
    """exp(−score), in single precision, which is several times faster."""
    return np.asarray(np.exp(-score.astype(np.float32).clip(-30, 30)))


@dataclass(frozen=True)
class Schedule:
    waiting: Waiting
    regrets: list[Floats]
    """For each day, rows by clusters: how much dearer a visit is than a skip."""
    to_go: list[Floats]
    """For each morning and the one after the last, rows by clusters: the cost from then on."""

    @property
    def saved(self) -> Floats:
        """The later cost that a visit today saves."""
        return np.asarray(self.to_go[1][0] - self.to_go[1][1])

    def play(self, noise: Floats) -> tuple[Floats, Floats]:
        """Forwards, if a day's detours are off by a logistic error of this scale.

        Gives the probability of each visit (days by clusters), and for each cluster how many visits after today are
        expected to find an overflow because it was skipped.
        """
        waiting, days = self.waiting, len(self.regrets)
        shares, visits, overflows = np.zeros((days + 1, len(noise))), np.empty((days, len(noise))), 0 * noise
        shares[0] = 1
        for day, regret in enumerate(self.regrets):
            rows = slice(day + 1)
            choice = 1 - (1 - waiting.hazard[day, rows]) / (1 + _odds(regret / noise))
            if day:
                is_found = np.where(waiting.is_watched, 1, choice[:-1])
                overflows += (shares[:day] * waiting.risk[day - 1, :day] * is_found).sum(axis=0)
            ended = shares[rows] * choice
            shares[rows] -= ended
            shares[day + 1] = visits[day] = ended.sum(axis=0)
        return visits, overflows


def best_days(waiting: Waiting, risk: Floats, cost: Floats, beyond: Floats, noise: Floats) -> Schedule:
    """Backwards over the days: to go = min(visit's cost + to go in a new cycle, priced risk + to go in this one).

    ``risk`` prices ``waiting.risk``, ``cost`` is days by clusters, and ``beyond`` is what each row costs after
    the horizon. On the day itself a detour turns out cheaper or dearer, by a logistic error of scale ``noise``, and
    the choice is made then. That makes the minimum a soft one.
    """
    after, regrets, to_go = beyond, [], [beyond]
    for day in range(len(cost) - 1, -1, -1):
        rows = slice(day + 1)
        visit = cost[day] + after[day + 1]
        regrets.append(regret := visit - after[rows] - risk[day, rows])
        soft = regret + noise * np.log(1 + _odds(regret / noise))
        after = visit - (1 - waiting.hazard[day, rows]) * np.maximum(soft, 0)
        to_go.append(after)
    return Schedule(waiting, regrets[::-1], to_go[::-1])


def price_cycles(schedule: Schedule, risk: Floats, cost: Floats, upset: Floats, count: int) -> Floats:
    """Clusters by rows by ends: the cost of a cycle that is meant to end on one of ``count`` days, or after them.

    It lasts until the morning of day d with the probability S(d). Until its end t it bears the priced risk. If it falls
    due on an earlier day, it is served then: that costs Q(d) in place of Q(t), the cost of a visit and all after it.

        Σ S(d + 1) risk(d) + Σ (S(d) − S(d + 1)) (Q(d) − Q(t)) + upset × (1 − S(t))² / S(t)

    The last term keeps a visit from being routed for a day that the cycle will hardly live to see.
    """
    to_go, rows, begun = schedule.to_go, slice(count + 1), np.tri(count, count + 1)[:, :, None]
    served = np.array([cost[day] + to_go[day + 1][day + 1] for day in range(count)])[:, None]
    hazard = begun * schedule.waiting.hazard[:count, rows]
    lasts = np.cumprod(1 - hazard, axis=0)
    falls_due = -np.diff(lasts, axis=0, prepend=1)
    so_far = np.cumsum(begun * lasts * risk[:count, rows] + falls_due * served, axis=0)
    planned = np.concatenate([np.broadcast_to(served[1:], lasts[1:].shape), to_go[count][None, rows]])
    cycles = np.zeros((count + 1, *lasts.shape[1:]))
    cycles[1:] = so_far - (1 - lasts) * planned + upset * (1 - lasts) ** 2 / (lasts + 1e-3)
    cycles[count] += planned[-1]
    return np.ascontiguousarray(cycles.T)
