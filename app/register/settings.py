"""The city's settings."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from pydantic import ValidationError
from sqlalchemy import Connection, select

from app.base import audit, clock
from app.base.errors import BrimError, ConflictError, describe
from app.register.settings_schema import CitySettings
from app.register.tables import installation


def get_settings(db: Connection) -> CitySettings:
    return CitySettings.model_validate(db.scalar(select(installation.c.settings)))


def today(db: Connection) -> date:
    """The date in the municipality."""
    return clock.now().astimezone(get_settings(db).calendar.zone).date()


def _merge(stored: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(stored)
    for name, value in changes.items():
        is_section = isinstance(value, Mapping) and isinstance(stored.get(name), Mapping)
        merged[name] = _merge(stored[name], value) if is_section else value
    return merged


def _refuse_mistakes(db: Connection, before: CitySettings, after: CitySettings) -> None:
    """Only in what changes: settings that an earlier release stored must still open, and be changed elsewhere."""
    plan_at, start = after.shift.plan_at, after.shift.start
    if plan_at > start and (plan_at, start) != (before.shift.plan_at, before.shift.start):
        raise BrimError(
            "planned_after_start", field="shift.plan_at", start=f"{start:%H:%M}", plan_at=f"{plan_at:%H:%M}"
        )
    if after.depot is not None and after.depot != before.depot:
        from app.register.swapped import refuse_swapped  # It loads NumPy.

        refuse_swapped(db, after.depot, CitySettings(timezone=after.timezone), "depot.latitude")


def change_settings(db: Connection, changes: Mapping[str, Any], actor: str) -> CitySettings:
    """Changes the given settings, also within a section, and leaves the others."""
    stored = db.scalar(select(installation.c.settings).with_for_update())
    before = CitySettings.model_validate(stored).model_dump(mode="json")
    try:
        settings = CitySettings.model_validate(_merge(before, changes))
    except ValidationError as error:
        raise BrimError(describe(error.errors())) from None
    _refuse_mistakes(db, CitySettings.model_validate(stored), settings)
    after = settings.model_dump(mode="json")
    db.execute(installation.update().values(settings=after))
    if changed := audit.differences(before, after):
        audit.record(db, actor, "settings.changed", **changed)
    return settings


def is_demo(db: Connection) -> bool:
    return bool(db.scalar(select(installation.c.is_demo)))


def refuse_in_demo(db: Connection) -> None:
    """Guards every import, so that real data never mixes with the generated city."""
    if is_demo(db):
        raise ConflictError("demo_database")
