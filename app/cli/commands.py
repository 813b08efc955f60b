"""Gathers the commands. Only the one that is asked for is loaded, since the libraries take seconds together."""

import os
import sys
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

cli = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)

COMMANDS = {
    "serve": {
        "serve": "Run the API, the pages, the scheduler and one worker.",
        "demo": "Generate a city, plan today, and keep serving.",
        "worker": "Run queued plans and backtests.",
    },
    "plan": {"plan": "Plan a day now, as a new version."},
    "backtest": {
        "curve": "Show cost against service, beside today's practice.",
        "backtest": "Simulate what a policy would do.",
        "backtests": "Stored backtests.",
    },
    "advise": {"advise": "Rank what another container, sensor, vehicle or working day would bring."},
    "imports": {"import": "Read a scenario, or a city's own files."},
    "exports": {"export": "Write a plan, the clusters or a scenario for other programs."},
    "roads": {"roads": "Plan on real roads."},
    "settings": {"settings": "Show the city's settings, or change some."},
    "sites": {"site": "Show, add or change a tip or a depot."},
    "tokens": {"token": "Tokens for programs that use the API."},
    "users": {"user": "People who sign in to the pages."},
    "operations": {
        "doctor": "Check the installation, and say what to do.",
        "backup": "Write the whole database to one file.",
        "restore": "Read a backup into an empty database.",
    },
}
"""The commands in each module of app.cli, with their lines in brim --help."""

_WITHOUT_LOGS = {"settings"}
"""Modules whose commands log nothing, and so need not load structlog."""


def _print_version(is_asked: bool) -> None:
    if is_asked:
        from importlib.metadata import version

        typer.echo(f"brim {version('brim')}")
        raise typer.Exit


@cli.callback()
def brim(
    _: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Plans which underground waste containers to empty each morning, and by which routes."""


def load_commands(arguments: Sequence[str]) -> None:
    """A command that is not asked for gets only its name and summary, for the help and for a misspelling's hint."""
    asked = next((word for word in arguments if not word.startswith("-")), None)
    for module, summaries in COMMANDS.items():
        if asked in summaries:
            cli.add_typer(import_module(f"app.cli.{module}").commands)
            if module not in _WITHOUT_LOGS:
                from app.base.logs import configure_logs

                configure_logs()
        else:
            for name, summary in summaries.items():
                cli.command(name, help=summary)(lambda: None)


def run() -> None:
    try:
        cli(prog_name="brim")
    except Exception as error:
        if os.environ.get("BRIM_DEBUG"):
            raise
        from app.cli.failures import print_failure

        print_failure(error)
        sys.exit(1)
