"""brim import."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from app.cli.common import AsJson, actor, print_json, transaction
from app.cli.console import err, out
from app.imports.mappings import delete_mapping, find_mappings
from app.imports.read.grid import Progress
from app.imports.schemas import DateOrder, DecimalMark, ImportReport, Kind, MappingList, options_from
from app.imports.store.ledger import list_page
from app.register.overview import obstacle_notices
from app.register.settings import refuse_in_demo
from app.scenarios import read_scenario
from app.scenarios.store import import_undoably
from app.wording.message import Message

_HELP: dict[Kind, str] = {
    "clusters": "Read a register of clusters or of containers.",
    "vehicles": "Read a list of vehicles.",
    "deposits": "Read the card system's export: one row for each opening of a drum.",
    "services": "Read emptyings or weighings.",
    "readings": "Read fill levels from sensors.",
}
_SHOWN_CHANGES = 20
_SMALL_FILE_BYTES = 5 * 2**20

commands = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="Read a scenario, or a city's own files.")
commands.add_typer(group, name="import")


@group.command()
def scenario(folder: Annotated[Path, typer.Argument(metavar="DIR")], as_json: AsJson = False) -> None:
    """Take the settings, sites, fleet, clusters and travel of a scenario folder, but not its demand."""
    found = read_scenario(folder)
    with transaction() as db:
        refuse_in_demo(db)
        saved, report = import_undoably(db, found, folder.resolve().name, actor())
        obstacles = obstacle_notices(db)
    for notice in obstacles:
        err.print(f"Warning: {notice.message}")
    if as_json:
        print_json(report.model_dump(include={"import_id", "accepted", "duplicates", "ignored", "rejected"}))
    else:
        out.print(f"Clusters: {saved.added} added, {saved.changed} changed, {saved.unchanged} unchanged.")
        out.print(
            f"Vehicles: {len(found.vehicles)}. Travel matrix: {'none' if found.scenario.matrix is None else 'stored'}."
        )
        _print_undo(report)


@contextmanager
def _progress_bar(path: Path) -> Iterator[Progress | None]:
    """On a terminal a bar; in a log, for a large file, a line for every tenth."""
    if not err.is_terminal:
        tenths = 0

        def log(share: float) -> None:
            nonlocal tenths
            if int(10 * share) > tenths:
                tenths = int(10 * share)
                err.print(f"[{'#' * tenths:<10}] {tenths / 10:.0%} read" + ", storing" * (tenths == 10))

        yield log if path.stat().st_size > _SMALL_FILE_BYTES else None
        return

    from rich import progress

    columns = (progress.SpinnerColumn(), *progress.Progress.get_default_columns()[:3], progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=err, transient=True, refresh_per_second=4) as bar:
        task = bar.add_task("Reading", total=2)  # Storing takes about as long, and tells nothing on the way.
        yield lambda share: bar.update(task, completed=share, description="Storing" if share == 1 else "Reading")


def _print_report(report: ImportReport) -> None:
    out.print(f"Read as {report.format}.")
    if report.dry_run and report.headers:
        out.print(report.headers)
    for column in report.columns:
        if column.field or (report.dry_run and column.note):
            note = f" ({column.note})" if column.note else ""
            evidence = f": {column.evidence}" if report.dry_run and column.evidence else ""
            out.print(f"  {column.header} -> {column.field or 'no field'}{note}{evidence}")
    if unread := [column.header for column in report.columns if not column.field and not column.note]:
        out.print(f"  Not read: {', '.join(unread)}")
    for each in report.fractions:
        meaning = f"{each.fraction or 'no known fraction'}, {'taken' if each.is_taken else 'left out'}"
        out.print(f"Fraction {each.spelling}: {each.rows:,} ({meaning})")
    if report.dry_run:
        for change in report.changes[:_SHOWN_CHANGES]:
            out.print(f"Would be: {change}")
        if len(report.changes) > _SHOWN_CHANGES:
            out.print(f"And {len(report.changes) - _SHOWN_CHANGES:,} more changes, which --json lists.")
    out.file.writelines(f"Line {row.line}: {row.reason}\n" for row in report.rejected)
    out.file.writelines(f"Line {row.line}, taken without a value: {row.reason}\n" for row in report.lost_values)
    for reason, rows in report.ignored_by_reason.items():
        out.print(f"Ignored, {reason}: {rows:,}")
    out.print(
        f"{report.accepted:,} accepted, {report.duplicates:,} duplicates, "
        + f"{report.merged:,} merged, " * bool(report.merged)
        + f"{report.ignored:,} ignored, {report.rejected_count:,} rejected."
        + " This was a dry run: nothing was stored." * report.dry_run
    )
    _print_undo(report)


def _print_undo(report: ImportReport) -> None:
    if report.import_id:
        out.print(f"To take it back: brim import undo {report.import_id}")


def _command(kind: Kind) -> Callable[..., None]:
    def command(
        file: Annotated[Path, typer.Argument(metavar="FILE", help="CSV, a workbook, JSON or a GIS file, also zipped.")],
        fraction: Annotated[
            str | None, typer.Option(help="The waste fraction, or all; by default residual waste.")
        ] = None,
        column: Annotated[list[str] | None, typer.Option(metavar="FIELD=HEADER", help="Where a field is.")] = None,
        where: Annotated[list[str] | None, typer.Option(metavar="HEADER=VALUE", help="Only these rows.")] = None,
        default: Annotated[list[str] | None, typer.Option(metavar="FIELD=VALUE", help="For empty cells.")] = None,
        unit: Annotated[
            list[str] | None, typer.Option(metavar="FIELD=UNIT", help="litres, m3, kg, tonnes, share or percent.")
        ] = None,
        scale: Annotated[
            list[str] | None,
            typer.Option(metavar="FIELD=EMPTY:FULL", help="fill=0:10 for tenths; fill=140:15 for a distance."),
        ] = None,
        crs: Annotated[str | None, typer.Option(metavar="EPSG:N", help="The coordinate system.")] = None,
        swap_axes: Annotated[bool | None, typer.Option(help="Swap the coordinates.", show_default=False)] = None,
        group_within_m: Annotated[
            float | None, typer.Option(help="Containers without a cluster code this close are one cluster; 25.")
        ] = None,
        max_distance_km: Annotated[float | None, typer.Option(help="How far out a cluster may lie.")] = None,
        date_order: Annotated[DateOrder | None, typer.Option(help="Day first, or month first.")] = None,
        timezone: Annotated[str | None, typer.Option(help="Of times without an offset, if not the city's.")] = None,
        ignore_offsets: Annotated[bool, typer.Option("--ignore-offsets", help="Times ending in Z are local.")] = False,
        decimal: Annotated[DecimalMark | None, typer.Option(help="The decimal mark.")] = None,
        encoding: Annotated[str | None, typer.Option(help="Such as cp1250.")] = None,
        sheet: Annotated[str | None, typer.Option(help="The sheet, the GIS layer or the JSON list.")] = None,
        header_row: Annotated[
            int | None, typer.Option(metavar="LINE", help="Where the headers are; 0 for none.")
        ] = None,
        anyway: Annotated[bool, typer.Option("--anyway", help="Although it looks like another kind of file.")] = False,
        mapping: Annotated[str | None, typer.Option(metavar="NAME", help="Start from saved options.")] = None,
        save_mapping: Annotated[str | None, typer.Option(metavar="NAME", help="Save these options.")] = None,
        forget: Annotated[bool, typer.Option("--forget", help="Without the last such file's answers.")] = False,
        replace: Annotated[bool, typer.Option("--replace", help="Replace events known with other values.")] = False,
        dry_run: Annotated[bool, typer.Option("--dry-run", help="Show what would change.")] = False,
        as_json: AsJson = False,
    ) -> None:
        from app.imports.run import import_file

        options = options_from(
            column,
            where,
            default,
            unit,
            scale,
            fraction=fraction,
            crs=crs,
            swap_axes=swap_axes,
            group_within_m=group_within_m,
            max_distance_km=max_distance_km,
            date_order=date_order,
            timezone=timezone,
            ignore_offsets=ignore_offsets or None,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            header_row=header_row,
            anyway=anyway or None,
        )
        with file.open("rb") as opened, _progress_bar(file) as progress, transaction() as db:
            report = import_file(
                db,
                kind,
                opened,
                options,
                actor(),
                dry_run=dry_run,
                mapping=mapping,
                save_mapping=save_mapping,
                progress=progress,
                name=file.name,
                replace=replace,
                forget=forget,
            )
            obstacles = obstacle_notices(db) if kind in ("clusters", "vehicles") and not dry_run else []
        for warning in (*report.warnings, *(notice.message for notice in obstacles)):
            err.print(f"Warning: {warning}")
        if as_json:
            print_json(report)
        else:
            _print_report(report)

    return command


for _kind, _help in _HELP.items():
    group.command(_kind, help=_help)(_command(_kind))


@group.command("list")
def list_imports(limit: Annotated[int, typer.Option(min=1, max=10_000)] = 20, as_json: AsJson = False) -> None:
    """List the latest imports, with their ids."""
    with transaction() as db:
        found = list_page(db, limit)
    if as_json:
        print_json(found)
        return
    for made in found.items:
        outcome = "undone" if made.undone_at else f"{made.accepted:,} accepted"
        out.print(
            f"{made.id:>5}  {made.made_at:%Y-%m-%d %H:%M}  {made.kind}  {made.name}  by {made.made_by}: {outcome}"
        )
    if not found.items:
        out.print("Nothing has been imported.")


@group.command()
def undo(import_id: Annotated[str, typer.Argument(metavar="IMPORT_ID")], as_json: AsJson = False) -> None:
    """Take an import back, so that all is as if it had never been made."""
    from app.imports.undo import undo_import

    with transaction() as db:
        report = undo_import(db, import_id, actor())
    for warning in report.warnings:
        err.print(f"Warning: {warning}")
    if as_json:
        print_json(report)
    else:
        out.print(
            f"Import {import_id} is undone: {report.removed:,} removed, {report.restored:,} put back as they were."
        )


@group.command()
def mappings(
    delete: Annotated[tuple[str, str] | None, typer.Option(metavar="KIND NAME", help="Forget this one.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the options that were saved with --save-mapping."""
    with transaction() as db:
        if delete:
            kinds = [kind for kind in _HELP if kind == delete[0]]
            if not kinds:
                raise typer.BadParameter(Message("unknown_kind", kinds=_HELP))
            delete_mapping(db, kinds[0], delete[1], actor())
        found = find_mappings(db)
    if as_json:
        print_json(MappingList(items=found))
        return
    for saved in found:
        out.print(f"{saved.kind} {saved.name}: {saved.options.model_dump_json(exclude_defaults=True)}")
    if not found:
        out.print("No mappings are saved.")
