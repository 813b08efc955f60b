"""The log: every version of every event, with where it came from, whether it counts, and its emptying."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from typing import Any, get_args
from zoneinfo import ZoneInfo

from psycopg.rows import dict_row
from sqlalchemy import Connection, select

from app.base import clock
from app.base.database.connect import driver
from app.base.database.tables import is_any
from app.base.errors import BrimError, NotFoundError
from app.base.fields import localise
from app.core.emptyings import REACH_S, Emptying
from app.corrections.paging import Filters, Position, find_rows
from app.corrections.schemas import (
    ConflictOut,
    CorrectionOut,
    EmptyingOut,
    EventHistory,
    LoggedEvent,
    LogPage,
    LogQuery,
    SourceOut,
    Status,
)
from app.events.effective import RETRACTED
from app.events.emptyings import emptyings_around
from app.events.flags import find_flags
from app.events.schemas import UNDO_HOURS, Channel, EventKind
from app.events.store import UNKNOWN_SOURCE
from app.events.tables import EVENTS, conflicts, corrections, details_of
from app.register.drops import DROP_REACH_S, Drop, load_drops
from app.register.settings import get_settings

_Row = dict[str, Any]

_BEFORE_AN_EMPTYING = ("deposits", "readings")
_SOURCES = """
    SELECT s.id, channel, name, i.id::text FROM sources s LEFT JOIN imports i USING (id)
    WHERE i.undone_at IS NULL ORDER BY s.id DESC
"""
_IS_UNMATCHED = " AND ".join(
    f"""NOT EXISTS (
        SELECT FROM {kind} t WHERE (t.id = e.event_id OR t.corrects = e.event_id) AND t.cluster_id = e.cluster_id
        AND t.at BETWEEN e.at - interval '{UNDO_HOURS} hours' AND e.at + interval '{UNDO_HOURS} hours'
    )"""
    for kind in ("services", "skips")
)
_IDLE: dict[str, tuple[Status, str]] = {
    "services": ("retracted", RETRACTED),
    "skips": ("retracted", RETRACTED),
    "retractions": ("unmatched", _IS_UNMATCHED),
}
"""By kind, the other way in which an event can fail to count, and its SQL condition."""


def find_sources(db: Connection) -> dict[int, SourceOut]:
    """The newest first."""
    rows = [*driver(db).execute(_SOURCES), (UNKNOWN_SOURCE, "unknown", "", None)]
    return {
        key: SourceOut.model_construct(id=str(key), channel=channel, name=name, import_id=import_id)
        for key, channel, name, import_id in rows
    }


def read_log(db: Connection, query: LogQuery) -> LogPage:
    zone = get_settings(db).calendar.zone
    sources = find_sources(db)
    filters = Filters(
        kinds=[query.kind] if query.kind else list(EVENTS),
        source_ids=_source_ids(sources, query.source),
        cluster_id=query.cluster_id,
        since=_moment(query.since, zone, days_later=0),
        until=_moment(query.until, zone, days_later=1),
        has_conflict=query.has_conflict,
    )
    rows = find_rows(db, filters, Position.from_cursor(query.cursor) if query.cursor else None, query.limit + 1)
    shown = rows[: query.limit]
    following = Position.of(shown[-1]).as_cursor() if len(rows) > len(shown) else None
    return LogPage(items=_Describer(db, zone, sources).describe(shown), next=following)


def get_event(db: Connection, kind: EventKind, event_id: str) -> EventHistory:
    query = f"""
        SELECT *, '{kind}' AS kind FROM {EVENTS[kind].name} WHERE id = %(id)s AND corrects IS NULL OR corrects = %(id)s
        ORDER BY corrects IS NOT NULL, id
    """
    if not (rows := driver(db).cursor(row_factory=dict_row).execute(query, {"id": event_id}).fetchall()):
        raise NotFoundError("no_such_event", event=event_id, kind=kind)
    describer = _Describer(db, get_settings(db).calendar.zone, find_sources(db))
    *earlier, latest = describer.describe(rows)
    made = [describer.correction(row) for row in describer.corrections_of(kind, [event_id])]
    return EventHistory(**vars(latest), earlier=earlier, corrections=made)


def _source_ids(sources: dict[int, SourceOut], wanted: str | None) -> list[int]:
    found = [key for key, source in sources.items() if wanted in (None, source.id, source.channel, source.name)]
    if wanted and not found and wanted not in get_args(Channel) and not wanted.isdecimal():
        raise BrimError("unknown_source", field="source", channels=get_args(Channel))
    return found


def _moment(given: datetime | date | None, zone: ZoneInfo, days_later: int) -> datetime | None:
    if given is None:
        return None
    return localise(
        given if isinstance(given, datetime) else datetime.combine(given + timedelta(days_later), time()), zone
    )


def _event_id(row: _Row) -> str:
    return str(row["corrects"] or row["id"])


def _emptying_id(row: _Row, at: datetime) -> str:
    return f"{row['cluster_id']}@{at.isoformat(timespec='seconds')}"


class _Describer:
    """Looks up, for all rows at once, what the log says of each besides its own fields."""

    def __init__(self, db: Connection, zone: ZoneInfo, sources: dict[int, SourceOut]) -> None:
        self.db = db
        self.zone = zone
        self.sources = sources

    def describe(self, rows: Sequence[_Row]) -> list[LoggedEvent]:
        emptyings = self._emptyings(rows)
        drops = self._drops(rows)
        found = {}
        for kind in {row["kind"] for row in rows}:
            own = [row for row in rows if row["kind"] == kind]
            event_ids = [_event_id(row) for row in own]
            endings = {made.withdrawn_id: self.correction(made) for made in self.corrections_of(kind, event_ids)}
            idle = self._idle(kind, own)
            flags = self._flags(kind, own)
            open_conflicts = self._conflicts(kind, event_ids)
            for row, event_id in zip(own, event_ids, strict=True):
                ending = endings.get(row["id"])
                status = (
                    idle.get(row["id"], "counts") if ending is None else ending.action.replace("named", "duplicate")
                )
                found[kind, row["id"]] = LoggedEvent(
                    **{name: row[name] for name in ("kind", "cluster_id", "container_id", *details_of(EVENTS[kind]))},
                    id=event_id,
                    at=row["at"].astimezone(self.zone),
                    source=self._source(row["source_id"]),
                    received_at=row["received_at"] and row["received_at"].astimezone(self.zone),
                    status=status,
                    flags=flags[row["id"]] if status == "counts" else [],
                    is_correction=row["corrects"] is not None,
                    ended_by=ending,
                    emptying=self._emptying(row, emptyings, drops) if status == "counts" else None,
                    conflicts=open_conflicts[event_id],
                )
        return [found[row["kind"], row["id"]] for row in rows]

    def corrections_of(self, kind: str, event_ids: Sequence[str]) -> Sequence[Any]:
        own = (corrections.c.kind == kind) & is_any(corrections.c.event_id, event_ids)
        return self.db.execute(select(corrections).where(own).order_by(corrections.c.id)).all()

    def correction(self, row: Any) -> CorrectionOut:
        return CorrectionOut(
            action=row.action,
            by=row.actor,
            at=row.made_at.astimezone(self.zone),
            note=row.note,
            changes=self._with_local_time(row.changes),
            source=None if row.source_id is None else self._source(row.source_id),
        )

    def _source(self, source_id: int) -> SourceOut:
        """An import may have been undone since the sources were read."""
        return self.sources.get(source_id) or self.sources[UNKNOWN_SOURCE]

    def _with_local_time(self, fields: dict[str, Any]) -> dict[str, Any]:
        if "at" not in fields:
            return fields
        return fields | {"at": datetime.fromisoformat(fields["at"]).astimezone(self.zone)}

    def _idle(self, kind: str, rows: Sequence[_Row]) -> dict[str, Status]:
        if kind not in _IDLE:
            return {}
        status, condition = _IDLE[kind]
        query = f"SELECT id FROM {kind} e WHERE id = ANY(%s) AND {condition}"
        return {row_id: status for (row_id,) in driver(self.db).execute(query, ([row["id"] for row in rows],))}

    def _flags(self, kind: str, rows: Sequence[_Row]) -> dict[str, list[str]]:
        found: dict[str, list[str]] = defaultdict(list)
        own = f"(SELECT *, id AS n FROM {kind} WHERE id = ANY(%s))"
        for row_id, reason in find_flags(self.db, EVENTS[kind], own, ([row["id"] for row in rows],)):
            found[row_id].append(reason)
        return found

    def _conflicts(self, kind: str, event_ids: Sequence[str]) -> dict[str, list[ConflictOut]]:
        found = defaultdict(list)
        own = (conflicts.c.kind == kind) & is_any(conflicts.c.event_id, event_ids)
        for row in self.db.execute(select(conflicts).where(own).order_by(conflicts.c.received_at)):
            sent = self._with_local_time(row.sent)
            received_at = row.received_at.astimezone(self.zone)
            found[row.event_id].append(
                ConflictOut(source=self._source(row.source_id), received_at=received_at, sent=sent)
            )
        return found

    def _emptyings(self, rows: Sequence[_Row]) -> dict[str, list[Emptying]]:
        periods: dict[str, tuple[float, float]] = {}
        for row in rows:
            at = row["at"].timestamp()
            first, last = periods.get(row["cluster_id"], (at, at))
            periods[row["cluster_id"]] = min(first, at), max(last, at)
        return emptyings_around(self.db, periods)

    def _drops(self, rows: Sequence[_Row]) -> dict[str, list[Drop]]:
        moments = [(row["at"].timestamp(), row["cluster_id"]) for row in rows if row["kind"] in _BEFORE_AN_EMPTYING]
        since = {cluster: at - DROP_REACH_S for at, cluster in sorted(moments, reverse=True)}
        return load_drops(self.db, since, max(moments)[0] + DROP_REACH_S) if moments else {}

    def _emptying(
        self, row: _Row, emptyings: dict[str, list[Emptying]], drops: dict[str, list[Drop]]
    ) -> EmptyingOut | None:
        own = emptyings[row["cluster_id"]]
        at = row["at"].timestamp()
        if row["kind"] == "services":
            start = bisect_left(own, at - REACH_S, key=lambda emptying: emptying.at)
            found = next((each for each in own[start:] if any(r.id == _event_id(row) for r in each.reports)), None)
        elif row["kind"] in _BEFORE_AN_EMPTYING:
            found = next(iter(own[bisect_left(own, at, key=lambda emptying: emptying.at) :]), None)
            drop = next((drop for drop in drops[row["cluster_id"]] if drop.at >= row["at"]), None)
            if drop and (found is None or drop.at.timestamp() < found.at):
                return EmptyingOut(id=_emptying_id(row, drop.at), at=drop.at, drop=drop)
        else:
            found = None
        if found is None:
            return None
        local = clock.from_moment(found.at).astimezone(self.zone)
        return EmptyingOut(
            id=_emptying_id(row, local),
            at=local,
            overflow=found.overflow,
            fill=found.fill,
            weight_kg=found.weight_kg,
            event_ids=[report.id for report in found.reports],
        )
