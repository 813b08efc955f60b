"""brim export."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, TypeVar, get_args
from uuid import UUID

import typer

from app.base.errors import BrimError
from app.cli.common import AsJson, print_json, transaction
from app.cli.console import err, out
from app.exports.clusters import ClusterFormat, export_clusters
from app.exports.downloads import Download
from app.exports.plans import PlanFormat, export_plan
from app.plans.fills import list_clusters
from app.plans.schemas import PlanRequest
from app.plans.store import get_plan, plan_in_force
from app.register.settings import today

commands = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="Write a plan, the clusters or a scenario for other programs.")
commands.add_typer(group, name="export")

Form = TypeVar("Form", bound=str)
Output = Annotated[
    str | None,
    typer.Option("--output", "-o", metavar="PATH", help="A file, or a folder (end it with /). Default: print it."),
]
_FORMAT_HELP = "Default: the output file's suffix, or else csv."


def _is_folder(output: str) -> bool:
    return output.endswith("/") or Path(output).is_dir()


def _choose(form: Form | None, output: str | None, as_json: bool, forms: Sequence[Form]) -> Form:
    if as_json and (form or output):
        raise BrimError("json_with_format")
    suffix = Path(output).suffix[1:].lower() if output and not _is_folder(output) else "csv"
    if (form := form or next((each for each in forms if each == suffix), None)) is None:
        raise BrimError("format_unclear", name=output, formats="|".join(forms))
    if form == "xlsx" and not output and sys.stdout.isatty():
        raise BrimError("xlsx_in_terminal")
    return form


def _write(downloads: Sequence[Download], output: str | None) -> None:
    written: list[Path] = []
    for number, download in enumerate(downloads, 1):
        if not output:
            sys.stdout.buffer.write(download.content)
            continue
        path = Path(output) / download.name if _is_folder(output) else Path(output)
        while str(path).lower() in (str(other).lower() for other in written):  # Vehicles A/1 and A:1, say.
            path = path.with_stem(f"{path.stem}-{number}")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(download.content)
        written.append(path)
        out.print(f"Wrote {path}")


@group.command()
def plan(
    date: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="The plan in force that day.")] = "today",
    plan_id: Annotated[UUID | None, typer.Option("--id", help="Any one version, instead of a date.")] = None,
    form: Annotated[PlanFormat | None, typer.Option("--format", help=_FORMAT_HELP)] = None,
    vehicle: Annotated[str | None, typer.Option(metavar="ID", help="Only this vehicle's route.")] = None,
    output: Output = None,
    as_json: AsJson = False,
) -> None:
    """Write a plan. In a folder, gpx gives a file for each vehicle."""
    form, day = _choose(form, output, as_json, get_args(PlanFormat)), PlanRequest.model_validate({"date": date}).date
    with transaction() as db:
        found = get_plan(db, plan_id) if plan_id else plan_in_force(db, today(db) if day == "today" else day)
    if as_json and vehicle is not None:
        raise BrimError("json_with_vehicle")
    if as_json:
        print_json(found)
    elif form == "gpx" and vehicle is None and output and _is_folder(output) and found.routes:
        _write([export_plan(found, form, route.vehicle_id) for route in found.routes], output)
    else:
        _write([export_plan(found, form, vehicle)], output)


@group.command()
def clusters(
    form: Annotated[ClusterFormat | None, typer.Option("--format", help=_FORMAT_HELP)] = None,
    output: Output = None,
    as_json: AsJson = False,
) -> None:
    """Write every cluster. With --json, the document of GET /clusters."""
    form = _choose(form, output, as_json, get_args(ClusterFormat))
    with transaction() as db:
        found = list_clusters(db) if as_json else export_clusters(db, form)
    if isinstance(found, Download):
        _write([found], output)
    else:
        print_json(found)


@group.command()
def scenario(
    folder: Annotated[Path, typer.Argument(metavar="DIR")],
    force: Annotated[bool, typer.Option("--force", help="Replace a scenario that is there.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write the settings, fleet, clusters, travel and learned deposit rates as a scenario folder."""
    from app.exports.scenario import MIN_DEMAND_DAYS, scenario_files, write_scenario  # It loads the simulator.

    with transaction() as db:
        files, has_demand = scenario_files(db)
    write_scenario(folder, files, replace=force)
    if not has_demand:
        err.print(
            f"Warning: fewer than {MIN_DEMAND_DAYS} days of deposits are stored, so the scenario has no "
            "deposits_per_day. It can be imported, but a backtest needs that column."
        )
    if as_json:
        print_json({"files": [folder / name for name in files], "has_demand": has_demand})
    else:
        out.print(f"Wrote {', '.join(files)} in {folder}")
