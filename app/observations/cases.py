"""Cases are worked out from the observations and the emptyings, so a late or undone service needs no repair."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from datetime import datetime, timedelta
from typing import Any, NamedTuple

import numpy as np
from sqlalchemy import ColumnElement, Connection, Row, select

from app.base import audit, clock
from app.base.database.locks import lock
from app.base.database.tables import is_any
from app.base.errors import NotFoundError
from app.core.city import City
from app.core.snapshot import FULL_REPORT
from app.core.units import Records
from app.events.emptyings import load_emptyings
from app.observations.schemas import Case
from app.observations.tables import observations
from app.register.settings import get_settings

LAPSE = timedelta(days=28)
"""After this long a report of full is old news, even where no emptying was recorded."""

_IS_FULL = observations.c.kind == "full"


class _Ending(NamedTuple):
    at: datetime | None = None
    outcome: str | None = None
    by: str | None = None


def lock_cases(db: Connection) -> None:
    """Cases open and close their alerts, so they share that lock. With two, it would matter which is taken first."""
    lock(db, "alerts")


def _ending(row: Row[Any], emptied_at: Sequence[datetime]) -> _Ending:
    outcome = "emptied" if row.closed_by is None else "closed_by_planner"
    endings = [_Ending(row.closed_at, outcome, row.closed_by)] if row.closed_at else []
    if row.kind == "full":
        endings += [_Ending(at, "emptied") for at in emptied_at if at >= row.at]
        if row.at + LAPSE <= clock.now():
            endings.append(_Ending(row.at + LAPSE, "lapsed"))
    return min(endings, key=lambda ending: ending[:2], default=_Ending())


def _gather(db: Connection, *conditions: ColumnElement[bool]) -> Iterator[tuple[Case, list[int]]]:
    """Each case with the ids of its observations. The conditions must not split a case that matters."""
    rows = db.execute(select(observations).where(*conditions).order_by(observations.c.at, observations.c.id)).all()
    if not rows:
        return
    first_full = {row.cluster_id: row.at.timestamp() for row in reversed(rows) if row.kind == "full"}
    emptied_at = {
        cluster: [clock.from_moment(emptying.at) for emptying in found]
        for cluster, found in load_emptyings(db, first_full).items()
    }
    groups = defaultdict(list)
    for row in rows:
        groups[row.cluster_id, row.kind, _ending(row, emptied_at.get(row.cluster_id, ()))].append(row)
    zone = get_settings(db).calendar.zone
    for (cluster, kind, ending), own in groups.items():
        num_residents = sum(row.observer == "resident" for row in own)
        case = Case(
            id=min(row.id for row in own),
            cluster_id=cluster,
            kind=kind,
            status="closed" if ending.at else "open",
            opened_at=own[0].at.astimezone(zone),
            last_reported_at=own[-1].at.astimezone(zone),
            resident_reports=num_residents,
            driver_reports=len(own) - num_residents,
            notes=list(dict.fromkeys(row.note for row in own if row.note)),
            chance_full=own[-1].chance_full,
            chance_jammed=own[-1].chance_jammed,
            closed_at=ending.at and ending.at.astimezone(zone),
            outcome=ending.outcome,
            closed_by=ending.by,
        )
        yield case, [row.id for row in own]


def find_cases(db: Connection, closed_since: datetime | None = None) -> list[Case]:
    """The open ones, and those closed since a time if it is given. The newest first."""
    since = closed_since or clock.now()
    closed_at = observations.c.closed_at
    may_count = (closed_at.is_(None) | (closed_at >= since), ~_IS_FULL | (observations.c.at >= since - LAPSE))
    found = [
        case
        for case, _ in _gather(db, *may_count)
        if case.closed_at is None or (closed_since is not None and case.closed_at >= closed_since)
    ]
    return sorted(found, key=lambda case: (case.opened_at, case.id), reverse=True)


def _with_observations(db: Connection, ids: Collection[int]) -> list[tuple[Case, list[int]]]:
    places = db.scalars(select(observations.c.cluster_id).where(observations.c.id.in_(ids)).distinct())
    found = _gather(db, is_any(observations.c.cluster_id, places))
    return [(case, own) for case, own in found if not set(own).isdisjoint(ids)]


def cases_of(db: Connection, ids: Collection[int]) -> dict[int, Case]:
    """By the id of any of their observations. A case's own id is that of its first."""
    return {each: case for case, own in _with_observations(db, ids) for each in own if each in ids}


def get_case(db: Connection, case_id: int) -> Case:
    if case := cases_of(db, [case_id]).get(case_id):
        return case
    raise NotFoundError("no_such_case", case=case_id)


def close_case(db: Connection, case_id: int, actor: str) -> Case:
    """One that is closed already stays as it is."""
    lock_cases(db)
    for case, own in _with_observations(db, [case_id]):
        if case.status == "open":
            db.execute(
                observations.update().where(observations.c.id.in_(own)).values(closed_at=clock.now(), closed_by=actor)
            )
            audit.record(db, actor, "case.closed", case.cluster_id, kind=case.kind)
    return get_case(db, case_id)


def note_drop(db: Connection, case: Case, at: datetime) -> None:
    """Closes the reports from before an emptying that only a sensor's level showed."""
    own = observations.update().filter_by(cluster_id=case.cluster_id, kind="full", closed_at=None)
    db.execute(own.where(observations.c.at.between(case.opened_at, at)).values(closed_at=at))


def note_verdict(db: Connection, case: Case, chance_full: float, chance_jammed: float) -> None:
    own = observations.update().filter_by(cluster_id=case.cluster_id, kind=case.kind, closed_at=None)
    db.execute(
        own.where(observations.c.at >= case.opened_at).values(chance_full=chance_full, chance_jammed=chance_jammed)
    )


def full_reports(db: Connection, city: City, at: float) -> Records:
    """FULL_REPORT records from before a moment, but for those that a planner had closed by then."""
    then = clock.from_moment(at)
    closed_at = observations.c.closed_at
    query = select(observations.c.cluster_id, observations.c.at).where(
        _IS_FULL, observations.c.at < then, observations.c.at > then - LAPSE, closed_at.is_(None) | (closed_at > then)
    )
    rows = db.execute(query.order_by(observations.c.at))
    return np.array([(city.index[name], at.timestamp()) for name, at in rows if name in city.index], FULL_REPORT)
