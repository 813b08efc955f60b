"""The core's week as the API's document."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from datetime import date, timedelta
from typing import Any, Literal

from app.base.documents import NoticeOut
from app.core.calendar import WEEKDAYS
from app.core.city import City
from app.core.fractions import RESIDUAL
from app.core.notices import Notice
from app.core.obstacles import find_obstacles
from app.core.outlook.params import PARAMS
from app.core.outlook.ranges import Figure
from app.core.outlook.week import Day, Week
from app.outlook.basis import Basis
from app.outlook.schemas import Outlook, OutlookDay, Range, Shortfall, Totals
from app.plans.schemas import MAX_OVERTIME_MINUTES
from app.wording.message import Message

_DOUBTS = ("no_history", "no_deposits", "feed_down", "late_readers")
"""The forecast's notices that bear on a whole week."""
_OVERTIME_STEP_MINUTES = 15


def describe_week(basis: Basis, week: Week, of_forecast: Sequence[Notice]) -> Outlook:
    city = basis.city
    days = [_describe_day(basis, day) for day in week.days]
    notices = [
        *_shortfall_notices(days),
        *(obstacle.notice(city) for obstacle in find_obstacles(city)),
        *(notice for notice in of_forecast if notice.kind in _DOUBTS),
    ]
    return Outlook(
        days=days,
        total=Totals(**_totals(week)),
        range_level=PARAMS.coverage,
        policy=basis.planning.policy,
        made_at=city.calendar.local(basis.at),
        warnings=[notice.message for notice in notices],
        notices=[NoticeOut(**asdict(notice)) for notice in notices],
    )


def _fields(name: str, figure: Figure, decimals: int = 0) -> dict[str, Any]:
    expected, low, high = (round(value, decimals) for value in (figure.expected, figure.low, figure.high))
    return {name: expected, f"{name}_range": Range(low=low, high=high)}


def _totals(of: Day | Week) -> dict[str, Any]:
    return _fields("stops", of.stops) | _fields("distance_m", of.distance_m) | _fields("work_hours", of.work_hours, 1)


def _describe_day(basis: Basis, day: Day) -> OutlookDay:
    city, plan = basis.city, basis.planned.get(day.date)
    kind: Literal["expected", "planned", "day_off", "holiday"] = "planned" if plan else "expected"
    if day.work is None:
        kind = "holiday" if WEEKDAYS[day.date.weekday()] in city.calendar.shift.working_days else "day_off"
    usual = [vehicle for vehicle in city.vehicles if replace(vehicle, days_out_of_service=()).works_on(day.date)]
    return OutlookDay(
        date=day.date,
        kind=kind,
        **_totals(day),
        **_fields("vehicles", day.vehicles),
        vehicles_available=len(city.vehicles_on(day.date)) if day.work else 0,
        vehicles_away=[vehicle.id for vehicle in usual if day.work and not vehicle.works_on(day.date)],
        left_out=round(day.work.left_out) if day.work and day.work.is_too_much else 0,
        shortfall=_shortfall(city, day, basis.days[0]) if day.need.missing else None,
        plan_id=plan.id if plan else None,
    )


def _shortfall(city: City, day: Day, first: date) -> Shortfall:
    need, beside = day.need, (day.date + timedelta(step) for step in (-1, 1))
    minutes = _OVERTIME_STEP_MINUTES * math.ceil((need.overtime_s or 0) / 60 / _OVERTIME_STEP_MINUTES)
    days_off = [other for other in beside if other >= first and not city.calendar.is_working_day(other)]
    return Shortfall(
        missing=need.missing,
        fractions=[name or RESIDUAL for name in need.fractions] if len(city.fractions) > 1 else [],
        bring_back=list(need.away),
        add_like=list(need.extra) if city.vehicles else [],
        overtime_minutes=minutes if 0 < minutes <= MAX_OVERTIME_MINUTES else None,
        day_off=days_off[0] if days_off and city.vehicles else None,
    )


def _shortfall_notices(days: Sequence[OutlookDay]) -> Iterator[Notice]:
    for day in days:
        if (short := day.shortfall) is None:
            continue
        details = {
            "needed": day.vehicles,
            "fractions": short.fractions or "",
            "advice": list(_advice(day, short)),
        }
        yield Notice("fleet_short", values={"dates": str(day.date), "missing": short.missing}, details=details)


def _advice(day: OutlookDay, short: Shortfall) -> Iterator[Message]:
    if day.left_out:
        yield Message("some_left_out", count=day.left_out)
    else:
        yield Message("work_moves")
    if short.bring_back:
        yield Message("put_vehicles_back", vehicles=short.bring_back)
    if count := short.missing - len(short.bring_back):
        yield Message("add_vehicles", count=count)
    if minutes := short.overtime_minutes:
        yield Message("work_longer", minutes=minutes)
    if short.day_off:
        yield Message("work_on_day_off", date=short.day_off)
