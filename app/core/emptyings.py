"""Which reports tell of one and the same emptying, and what they say together.

A truck's scale, a driver's phone, a vendor's export and a planner may each tell of one emptying, by clocks of their
own. The answer depends only on the reports, never on the order in which they arrived.
"""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from math import isclose, isnan
from typing import Any, NamedTuple

import numpy as np

from app.core.learning.params import PARAMS
from app.core.units import DAY_S, HOUR_S, Records

SAME_SERVICE_S = PARAMS.same_service_s
SAME_ROUND_S = PARAMS.same_round_s
REACH_S = 25 * HOUR_S + SAME_ROUND_S
"""A report has no bearing on emptyings further off than this: the longest day, and a round."""

SERVICE = np.dtype([("at", "f8"), ("overflow", "f8"), ("fill", "f8"), ("weight_kg", "f8")])
"""``overflow`` is 1, 0 or NaN. NaN means unknown, in every field here."""


class Report(NamedTuple):
    """One service event. None means unknown."""

    at: float
    overflow: bool | None = None
    fill: float | None = None
    weight_kg: float | None = None
    """Zero is unknown too: that scale did not weigh."""
    id: str = ""
    container: str | None = None
    source: int = 0
    """The file, token or person that it came from."""
    teller: str = ""
    """Sources that continue each other's account have one teller: all files, or all drivers."""
    day: Sequence[float] | None = None
    """The start and end of its day, if only the day is known and ``at`` is a plan or a guess."""
    vehicle: str | None = None


class Emptying(NamedTuple):
    at: float
    overflow: bool | None
    fill: float | None
    weight_kg: float | None
    reports: list[Report]
    """By time."""

    @property
    def is_timed(self) -> bool:
        """Whether ``at`` was seen on a clock."""
        return any(report.day is None for report in self.reports)

    @property
    def vehicle(self) -> str | None:
        return next((report.vehicle for report in self.reports if report.vehicle), None)


_Visit = list[Report]


def find_emptyings(reports: Iterable[Report]) -> list[Emptying]:
    """One cluster's emptyings, by time."""
    ordered = sorted(reports, key=lambda report: (report.at, report.id))
    visits = _join_accounts(_close_runs([report for report in ordered if report.day is None]))
    _add_untimed(visits, [report for report in ordered if report.day is not None])
    return sorted(map(_combine, visits), key=lambda emptying: emptying.at)


def as_services(emptyings: Iterable[Emptying]) -> Records:
    return np.array([emptying[:4] for emptying in emptyings], float).reshape(-1, 4).view(SERVICE)[:, 0]


def merge_reports(reports: Records) -> Records:
    """One SERVICE for each emptying, from SERVICE records that all come from one source."""
    rows: list[list[Any]] = [[None if isnan(value) else value for value in row] for row in reports.tolist()]
    return as_services(find_emptyings(Report(*row) for row in rows))


def _close_runs(reports: Sequence[Report]) -> list[_Visit]:
    runs: list[_Visit] = []
    for report in reports:
        if runs and report.at - runs[-1][-1].at <= SAME_SERVICE_S:
            runs[-1].append(report)
        else:
            runs.append([report])
    return runs


def _join_accounts(runs: list[_Visit]) -> list[_Visit]:
    """Joins neighbours that can be one emptying, the closest first, so that a tap goes to the nearer weighing."""
    gaps = [(runs[k][0].at - runs[k - 1][-1].at, k) for k in range(1, len(runs))]
    for _, later in sorted(gap for gap in gaps if gap[0] <= SAME_ROUND_S):
        earlier = next(k for k in range(later - 1, -1, -1) if runs[k])
        if _can_be_one(runs[earlier], runs[later]):
            runs[earlier] = runs[earlier] + runs[later]
            runs[later] = []
    return [run for run in runs if run]


def _can_be_one(earlier: _Visit, later: _Visit) -> bool:
    """Nobody tells of one emptying twice in the same way, and two scales find the same load."""
    if later[0].at - earlier[0].at > SAME_ROUND_S + SAME_SERVICE_S:
        return False
    repeats = [
        (first, second)
        for first in earlier
        for second in later
        if bool(first.weight_kg) == bool(second.weight_kg) and not _are_other_containers(first, second)
    ]
    if any(first.teller == second.teller for first, second in repeats if not first.weight_kg):
        return False
    if not (weighings := [(first, second) for first, second in repeats if first.weight_kg]):
        return True
    if any(first.source == second.source for first, second in weighings):
        return False
    return isclose(_weight_kg(earlier), _weight_kg(later), rel_tol=PARAMS.scale_error) or any(
        first.weight_kg == second.weight_kg for first, second in weighings
    )


def _are_other_containers(first: Report, second: Report) -> bool:
    return first.container is not None and second.container is not None and first.container != second.container


def _add_untimed(visits: list[_Visit], untimed: Sequence[Report]) -> None:
    """A report that knows only its day joins that day's nearest emptying, if there is one."""
    by_utc_day = defaultdict(list)
    for visit in visits if untimed else ():
        by_utc_day[visit[0].at // DAY_S].append(visit)
    for report in untimed:
        assert report.day is not None
        start, end = report.day
        near = (visit for day in range(int(start // DAY_S), int(end // DAY_S) + 1) for visit in by_utc_day[day])
        if that_day := [visit for visit in near if start <= visit[0].at < end]:
            min(that_day, key=lambda visit: abs(visit[0].at - report.at)).append(report)
        else:
            visits.append([report])
            by_utc_day[report.at // DAY_S].append(visits[-1])


def _combine(visit: _Visit) -> Emptying:
    """The best clock, the worst news, and each lift's weight once."""
    if len(visit) == 1:
        [only] = visit
        return Emptying(only.at, only.overflow, only.fill, only.weight_kg or None, visit)
    visit = sorted(visit, key=lambda report: (report.at, report.id))
    runs = _close_runs([report for report in visit if report.day is None] or visit)
    # A scale notes the moment itself, and a person some time after. So of two accounts the earlier is the better.
    best = next((run for run in runs if any(report.weight_kg for report in run)), runs[0])
    return Emptying(
        at=best[-1].at,
        overflow=max((report.overflow for report in visit if report.overflow is not None), default=None),
        fill=max((report.fill for report in visit if report.fill is not None), default=None),
        weight_kg=_weight_kg(visit) or None,
        reports=visit,
    )


def _weight_kg(visit: _Visit) -> float:
    """A teller's lifts add up. Of several tellers the fullest account counts, or the fullest for each container."""
    weighings = [report for report in visit if report.weight_kg]
    if len(weighings) < 2:
        return _sum_kg(weighings)
    accounts = [_lifts([w for w in weighings if w.teller == teller]) for teller in {w.teller for w in weighings}]
    by_container = sum(
        max(_sum_kg(lift for lift in account if lift.container == container) for account in accounts)
        for container in sorted({weighing.container for weighing in weighings if weighing.container})
    )
    return max(by_container, *map(_sum_kg, accounts))


def _sum_kg(lifts: Iterable[Report]) -> float:
    return sum(lift.weight_kg or 0 for lift in lifts)


def _lifts(weighings: Sequence[Report]) -> list[Report]:
    """One teller's weighings, without those that repeat another."""
    by_source: dict[int, list[Report]] = defaultdict(list)
    for weighing in weighings:
        if not any(_is_listed_twice(weighing, other) for other in by_source[weighing.source]):
            by_source[weighing.source].append(weighing)
    lifts, *others = sorted(by_source.values(), key=len, reverse=True)
    for account in others:  # Another export may repeat some lifts, or give their total.
        if not _is_same_load(account, lifts):
            unmatched = list(lifts)
            for weighing in account:
                if same := next((lift for lift in unmatched if _is_same_load([weighing], [lift])), None):
                    unmatched.remove(same)
                else:
                    lifts.append(weighing)
    return lifts


def _is_listed_twice(first: Report, second: Report) -> bool:
    if first.weight_kg != second.weight_kg:
        return False
    if first.container is not None and second.container is not None:
        return first.container == second.container
    return abs(first.at - second.at) <= PARAMS.one_lift_s


def _is_same_load(some: Sequence[Report], others: Sequence[Report]) -> bool:
    can_be = not all(_are_other_containers(first, second) for first in some for second in others)
    return can_be and isclose(_sum_kg(some), _sum_kg(others), rel_tol=PARAMS.weight_rounding)
