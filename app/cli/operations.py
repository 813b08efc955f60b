"""brim doctor, brim backup and brim restore."""

from pathlib import Path
from typing import Annotated

import typer

from app.base.config import load_config
from app.base.database.connect import open_database
from app.base.errors import BrimError
from app.cli.common import AsJson, actor, print_json
from app.cli.console import out
from app.operations import backup as backups
from app.operations.doctor import examine

commands = typer.Typer()

BackupFile = Annotated[Path, typer.Argument(metavar="FILE")]


@commands.command()
def doctor(as_json: AsJson = False) -> None:
    """Check the database, migrations, clock, feed, roads, worker and today's plan, and say what to do."""
    findings = list(examine(load_config()))
    if as_json:
        print_json({"findings": findings})
    else:
        for finding in findings:
            out.print(f"{finding.status:8}{finding.check:12}{finding.detail}")
            if finding.remedy:
                out.print(f"{'':20}{finding.remedy}")
    if failed := [finding.check for finding in findings if finding.status == "error"]:
        raise BrimError("checks_failed", checks=failed)


def _report(verb: str, manifest: backups.Manifest, as_json: bool) -> None:
    if as_json:
        print_json(manifest)
    else:
        counts = (f"{manifest.tables[name].rows:,} {name}" for name in ("clusters", "deposits", "services", "plans"))
        out.print(f"{verb} the database as of {manifest.made_at:%Y-%m-%d %H:%M} UTC: {', '.join(counts)}.")


@commands.command()
def backup(file: BackupFile, as_json: AsJson = False) -> None:
    """Write the whole database to one file. The service may keep running."""
    with open_database(load_config(), upgrade=False) as database:
        _report("Saved", backups.back_up(database, file), as_json)


@commands.command()
def restore(
    file: BackupFile,
    replace: Annotated[bool, typer.Option("--replace", help="Lose what the database holds now.")] = False,
    as_json: AsJson = False,
) -> None:
    """Read a backup into an empty database, embedded or external. Stop the service first."""
    with open_database(load_config(), upgrade=False) as database, database.transaction() as db:
        manifest = backups.restore(db, file, actor(), replace=replace)
    _report("Restored", manifest, as_json)
