"""A smaller problem in which near neighbours are one visit.

The local search moves a few visits at a time. Among hundreds it seldom hands a district to another trip or another
tip, but among some tens of groups it does so at once.
"""

import numpy as np

from app.core.routing.rules import BREAK_AT_HOME, Problem, Tours
from app.core.units import Bools, Ints

_GROUPS_PER_LOAD = 8
_GROUPS_PER_DAY = 12
"""No group takes more than these shares of the smallest vehicle and of the shortest day, so that tours can be full."""
_LEAST_WINDOW_GROUPS = 3
"""The hours that a group's members have in common must be this many times as long as the group may take."""
_MERGED_PER_ROUND = 0.25


class Coarse:
    """``problem`` has about ``size`` visits, each on the spot of its group's most central member.

    It leaves out the visits that are worth less than the way to a neighbour and their time, at ``second_m`` for each
    second: they do not shape a tour.
    """

    def __init__(self, fine: Problem, size: int, second_m: float) -> None:
        self._fine = fine
        self._load, self._service_s, self._prize_m = fine.load.copy(), fine.service_s.copy(), fine.prize_m.copy()
        self._earliest, self._latest = fine.earliest.copy(), fine.latest.copy()
        self._kind = np.unique(np.vstack([fine.fraction, fine.can_empty]), axis=1, return_inverse=True)[1].ravel()
        self._most_load = np.min([crew.capacity for crew in fine.crews], axis=0) // _GROUPS_PER_LOAD
        self._most_s = int(np.median([crew.shift.end - crew.shift.start for crew in fine.crews])) // _GROUPS_PER_DAY
        visits = np.array(fine.visits)
        nearest_m = np.partition(fine.distance_m[np.ix_(visits, visits)], 1, axis=1)[:, 1]
        pays = fine.prize_m[visits] > np.maximum(nearest_m, second_m * fine.service_s[visits])
        self._groups = {node: [node] for node in visits[pays].tolist()}
        while len(self._groups) > size and self._merge_nearest(size):
            pass

        self.problem, self._nodes = fine.part(range(len(fine.crews)), list(self._groups))
        for name in ("load", "service_s", "prize_m", "earliest", "latest"):
            getattr(self.problem, name)[:] = getattr(self, f"_{name}")[self._nodes]

    def _merge_nearest(self, size: int) -> bool:
        """Joins the nearest pairs, small groups before large ones. False if no pair can be joined."""
        centres = np.array(list(self._groups))
        counts = np.array([len(members) for members in self._groups.values()], dtype=np.float32)
        apart = self._fine.distance_m[np.ix_(centres, centres)].astype(np.float32)
        apart = (apart + apart.T) * np.sqrt(counts[:, None] + counts)
        apart[~self._can_join(centres)] = np.inf
        partner, gap = apart.argmin(axis=1), apart.min(axis=1)
        if not np.isfinite(gap).any():
            return False
        goal, widest = max(size, (1 - _MERGED_PER_ROUND) * len(centres)), np.median(gap[np.isfinite(gap)])
        is_free = np.ones(len(centres), dtype=bool)
        for one in np.argsort(gap, kind="stable"):
            pair = [one, partner[one]]
            if gap[one] <= widest and len(self._groups) > goal and is_free[pair].all():
                is_free[pair] = False
                self._join(*centres[pair].tolist())
        return True

    def _can_join(self, centres: Ints) -> Bools:
        kind, earliest, latest = self._kind[centres], self._earliest[centres], self._latest[centres]
        is_possible = (kind[:, None] == kind) & ~np.eye(len(centres), dtype=bool)
        amounts = (*self._load[centres].T, self._service_s[centres])
        for amount, most in zip(amounts, (*self._most_load, self._most_s), strict=True):
            is_possible &= amount[:, None] <= most - amount
        overlaps = latest[:, None] >= earliest + _LEAST_WINDOW_GROUPS * self._most_s
        return np.asarray(is_possible & overlaps & overlaps.T & overlaps.diagonal() & overlaps.diagonal()[:, None])

    def _join(self, one: int, other: int) -> None:
        fine, pair = self._fine, [one, other]
        members = self._groups.pop(one) + self._groups.pop(other)
        among = fine.distance_m[np.ix_(members, members)]
        centre = members[(among + among.T).sum(axis=1).argmin()]
        self._groups[centre] = members
        self._load[centre] = self._load[pair].sum(axis=0)
        self._service_s[centre] = self._service_s[pair].sum() + fine.duration_s[one, other]
        self._prize_m[centre] = max(self._prize_m[pair].sum() - fine.distance_m[one, other], 0)
        self._earliest[centre], self._latest[centre] = self._earliest[pair].max(), self._latest[pair].min()

    def expand(self, tours: Tours) -> Tours:
        """With each group's members in its place, always the nearest next. They may run a little late."""
        fine, expanded = self._fine, []
        for crew, tour in zip(fine.crews, tours, strict=True):
            steps, here = [], crew.node
            for step in tour:
                if step < 0:
                    steps.append(step)
                    here = crew.home if step == BREAK_AT_HOME else here
                    continue
                members = list(self._groups.get(self._nodes[step], [self._nodes[step]]))
                while members:
                    steps.append(here := members.pop(int(fine.distance_m[here, members].argmin())))
            expanded.append(steps)
        return expanded
