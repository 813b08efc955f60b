"""brim settings."""

import json
from typing import Annotated, Any

import typer

from app.base.errors import BrimError
from app.cli.common import AsJson, actor, print_json, transaction
from app.register.settings import change_settings, get_settings

commands = typer.Typer()

_LISTS = ("working_days", "holidays", "fractions")

Assignments = Annotated[list[str] | None, typer.Argument(metavar="[NAME=VALUE]...")]


def _parse(name: str, text: str) -> Any:
    if text == "null" or text.startswith(("[", "{")):
        try:
            return json.loads(text)
        except ValueError as error:
            raise BrimError("setting_not_json", field=name, cause=error) from None
    return [item.strip() for item in text.split(",") if item.strip()] if name in _LISTS else text


def as_lines(document: dict[str, Any], prefix: str = "") -> list[str]:
    lines = []
    for name, value in document.items():
        if isinstance(value, dict):
            lines += as_lines(value, f"{prefix}{name}.")
        else:
            text = ",".join(value) if name in _LISTS else value if isinstance(value, str) else json.dumps(value)
            lines.append(f"{prefix}{name}={text}")
    return lines


def assigned(assignments: list[str] | None) -> dict[str, Any]:
    changes: dict[str, Any] = {}
    for assignment in assignments or []:
        path, is_assigned, text = assignment.partition("=")
        *sections, name = path.split(".")
        target = changes
        for section in sections:
            target = target.setdefault(section, {}) if isinstance(target, dict) else target
        if not is_assigned or not isinstance(target, dict):
            raise BrimError("unknown_setting", field=assignment)
        target[name] = _parse(name, text)
    return changes


@commands.command()
def settings(assignments: Assignments = None, as_json: AsJson = False) -> None:
    """Show the city's settings, or change some: brim settings shift.end=15:00 shift.working_days=mon,tue,wed"""
    changes = assigned(assignments)
    with transaction() as db:
        result = change_settings(db, changes, actor()) if changes else get_settings(db)
    if as_json:
        print_json(result)
    else:
        typer.echo("\n".join(as_lines(result.model_dump(mode="json"))))
