"""The coarsened instance: a smaller problem in which near neighbours are one visit.

The local search moves a few visits at a time. Among hundreds it seldom hands a district to another trip or another
tip, but among some tens of groups it does so at once.
"""

from dataclasses import replace
from random import Random

import numpy as np

from app.core.routing.params import PARAMS
from app.core.routing.rules import Paths, Problem
from app.core.units import Bools, Ints

_BY_GROUP = ("load", "service_s", "prize_m", "earliest", "latest")


class Coarse:
    """``problem`` has a visit for each group, on the spot of its most central member. Each instance is another.

    It leaves out the visits that are worth less than their time or the way to a neighbour: they do not shape a tour.
    The more a second is taken to be worth, the fewer trips the instance needs.
    """

    def __init__(self, fine: Problem, random: Random) -> None:
        self._fine = fine
        self._merged = replace(fine, first_tours=None, **{name: getattr(fine, name).copy() for name in _BY_GROUP})
        """With each group's totals at its centre."""
        self._kind = np.unique(np.vstack([fine.fraction, fine.can_empty]), axis=1, return_inverse=True)[1].ravel()
        visits = np.array(fine.visits)
        second_m = max(PARAMS.second_m * (0.5 + random.random()), fine.worth_of_a_second_m())
        pays = fine.prize_m[visits] > np.maximum(fine.nearest_m, second_m * fine.service_s[visits])
        self._groups = {node: [node] for node in visits[pays].tolist()}
        size = fine.num_visits / (PARAMS.group_size + random.random() - 0.5)
        while len(self._groups) > size and self._merge_nearest(size):
            pass
        self.problem, self._nodes = self._merged.part(range(len(fine.crews)), [*self._groups])

    def _merge_nearest(self, size: float) -> bool:
        """Joins the nearer half of the pairs, small groups before large ones. False if no pair can be joined."""
        centres = np.array(list(self._groups))
        counts = np.array([len(members) for members in self._groups.values()], dtype=np.float32)
        apart = self._fine.distance_m[np.ix_(centres, centres)].astype(np.float32)
        apart = (apart + apart.T) * np.sqrt(counts[:, None] + counts)
        apart[~self._can_join(centres)] = np.inf
        gap = apart.min(axis=1)
        nearest_first = np.argsort(gap, kind="stable")[: (np.isfinite(gap).sum() + 1) // 2]
        taken: set[int] = set()
        for pair in np.column_stack([centres, centres[apart.argmin(axis=1)]])[nearest_first].tolist():
            if len(self._groups) > size and taken.isdisjoint(pair):
                taken.update(pair)
                self._join(pair)
        return bool(taken)

    def _can_join(self, centres: Ints) -> Bools:
        """A group is of one kind, is small beside a load and a day, and has hours in common that leave it free."""
        merged = self._merged
        most_load = np.min([crew.capacity for crew in merged.crews], axis=0) // PARAMS.groups_per_load
        most_s = int(np.median([crew.shift.working_s for crew in merged.crews])) // PARAMS.groups_per_load
        is_possible = (self._kind[centres, None] == self._kind[centres]) & ~np.eye(len(centres), dtype=bool)
        for amount, most in zip((*merged.load.T, merged.service_s), (*most_load, most_s), strict=True):
            is_possible &= amount[centres, None] <= most - amount[centres]
        overlaps = merged.latest[centres, None] >= merged.earliest[centres] + 2 * most_s
        return np.asarray(is_possible & overlaps & overlaps.T & overlaps.diagonal() & overlaps.diagonal()[:, None])

    def _join(self, pair: list[int]) -> None:
        merged = self._merged
        one, other = pair
        members = self._groups.pop(one) + self._groups.pop(other)
        among = merged.distance_m[np.array(members)[:, None], members]
        centre = members[(among + among.T).sum(axis=1).argmin()]
        self._groups[centre] = members
        merged.load[centre] = merged.load[one] + merged.load[other]
        merged.service_s[centre] = merged.service_s[one] + merged.duration_s[one, other] + merged.service_s[other]
        merged.prize_m[centre] = max(merged.prize_m[one] - merged.distance_m[one, other] + merged.prize_m[other], 0)
        merged.earliest[centre] = max(merged.earliest[one], merged.earliest[other])
        merged.latest[centre] = min(merged.latest[one], merged.latest[other])

    def expand(self, paths: Paths) -> Paths:
        """With each group's members in its place, always the nearest next. They may run a little late."""
        crews = self._fine.crews
        return [[self._expanded(crew.home, path) for path in own] for crew, own in zip(crews, paths, strict=True)]

    def _expanded(self, home: int, path: list[int]) -> list[int]:
        steps = [home]
        for node in (self._nodes[step] for step in path):
            members = list(self._groups.get(node, [node]))
            while members:
                steps.append(members.pop(int(self._fine.distance_m[steps[-1], members].argmin())))
        return steps[1:]
