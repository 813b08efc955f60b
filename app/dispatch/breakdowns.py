"""Drivers' reports that their truck has broken down, or drives again. A report holds for its own day."""

from datetime import date

from sqlalchemy import Connection, select

from app.base import clock
from app.core.calendar import Calendar
from app.core.notices import Notice
from app.dispatch.progress import day_span
from app.dispatch.schemas import Breakdown
from app.dispatch.tables import breakdowns
from app.ingestion.batches import Kind

BREAKDOWNS = Kind(Breakdown, breakdowns)


def find_breakdowns(db: Connection, calendar: Calendar, day: date) -> list[Breakdown]:
    """Each vehicle's latest report."""
    start, end = map(clock.from_moment, day_span(calendar, day))
    query = select(breakdowns).where(breakdowns.c.at >= start, breakdowns.c.at < end)
    rows = db.execute(query.order_by(breakdowns.c.at, breakdowns.c.state)).mappings()
    latest = {row["vehicle_id"]: row for row in rows}
    return [Breakdown.model_construct(**{**row, "at": row["at"].astimezone(calendar.zone)}) for row in latest.values()]


def breakdown_notice(report: Breakdown) -> Notice:
    values: dict[str, float | str] = {"vehicle": report.vehicle_id, "time": f"{report.at:%H:%M}", "note": report.note}
    return Notice("breakdown" if report.state == "broken_down" else "vehicle_repaired", values=values)
