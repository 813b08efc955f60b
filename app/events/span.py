"""Which days the stored history covers."""

from collections.abc import Sequence
from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np
from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import driver
from app.core.city import City
from app.core.units import HOUR_S
from app.events.effective import READING_IS_EFFECTIVE, SERVICE_IS_EFFECTIVE
from app.events.history import deposit_span
from app.wording.message import Message

_NIGHT_S = 10 * HOUR_S
"""A history that stops in the evening lacks only the night of its last day, when hardly anything is deposited."""
_FAIR_PART = 0.25
"""Of the clusters with one kind of evidence, to those with the other."""


class Span(NamedTuple):
    """The days that the stored records cover. ``end`` is the day after the last."""

    first: date
    end: date

    @property
    def days(self) -> int:
        return max((self.end - self.first).days, 0)

    def describe(self) -> Message:
        if self.days == 0:
            return Message("no_whole_day")
        return Message("history_span", days=self.days, first=self.first, last=self.end - timedelta(1))


_Extremes = Sequence[tuple[datetime | None, datetime | None]]


def stored_span(db: Connection, city: City) -> Span:
    """Of the deposits."""
    return _span(city, deposit_span(db, list(city.index)))


def evidence_span(db: Connection, city: City) -> Span:
    """Of what tells how clusters fill: deposits where they are counted, and elsewhere weighings, fills and levels.

    Where a fair part of the town depends on either, it is the days that both cover, if those are a week or more.
    """
    counted = deposit_span(db, list(city.index))
    others = [name for name, (first, _) in zip(city.index, counted, strict=True) if first is None]
    measured = _extremes(db, others, "(e.weight_kg > 0 OR e.fill IS NOT NULL)")
    kinds = sorted(([own for own in kind if own[0]] for kind in (measured, counted)), key=len)
    smaller = _span(city, kinds[0])
    larger = _span(city, kinds[1])
    both = Span(max(smaller.first, larger.first), min(smaller.end, larger.end))
    return both if len(kinds[0]) >= _FAIR_PART * len(kinds[1]) and both.days >= 7 else larger


def emptying_span(db: Connection, city: City) -> Span:
    """Of what tells when clusters were emptied: services, and levels."""
    return _span(city, _extremes(db, list(city.index), "true"))


def _extremes(db: Connection, cluster_ids: list[str], service_condition: str) -> _Extremes:
    """The first and the latest of each cluster's readings and chosen services."""

    def extreme(choose: str, order: str) -> str:
        tables = {"services": f"{service_condition} AND {SERVICE_IS_EFFECTIVE}", "readings": READING_IS_EFFECTIVE}
        parts = (
            f"(SELECT at FROM {table} e WHERE cluster_id = c.id AND {condition} ORDER BY at {order} LIMIT 1)"
            for table, condition in tables.items()
        )
        return f"{choose}({', '.join(parts)})"

    query = f"SELECT {extreme('least', 'ASC')}, {extreme('greatest', 'DESC')} FROM unnest(%s::text[]) AS c (id)"
    return driver(db).execute(query, (cluster_ids,)).fetchall()


def _span(city: City, extremes: _Extremes) -> Span:
    """It goes by most clusters, so that one event with a wrong date does not stretch it."""
    calendar = city.calendar
    now = clock.now().timestamp()
    spans = [(a.timestamp(), b.timestamp()) for a, b in extremes if a and b]
    firsts, lasts = np.array(spans or [(now, now)]).T
    first = np.quantile(firsts, 0.1, method="higher") - 3 * HOUR_S
    last = min(np.quantile(lasts, 0.9, method="lower") + _NIGHT_S, now)
    first_day = calendar.local(first).date()
    end_day = calendar.local(last).date()
    return Span(
        first_day + timedelta(int(calendar.planning_time(first_day) < first)),
        end_day - timedelta(int(calendar.planning_time(end_day) > last)),
    )
