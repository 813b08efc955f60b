"""brim backtest, and brim backtests for those that are stored."""

from pathlib import Path
from typing import Annotated, Any, Literal
from uuid import UUID

import typer
from rich.table import Column, Table
from sqlalchemy import Connection

from app.backtests import results, store
from app.backtests.comparison import compare_backtests
from app.backtests.files import FILE_NAMES, make_file
from app.backtests.request import BacktestIn, Study
from app.backtests.runner import work_through
from app.backtests.schemas import BacktestHead, BacktestList
from app.base.config import load_config
from app.base.database.connect import Database, open_database
from app.base.errors import BrimError
from app.cli.backtest_output import print_backtest, print_comparison, showing_progress
from app.cli.common import AsJson, actor, print_json, transaction
from app.cli.console import err, out
from app.core.settings import Estimator
from app.plans.solver import num_cores
from app.wording.message import Message
from simulation.worlds import WorldName

commands = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="Stored backtests.")
commands.add_typer(group, name="backtests")

Id = Annotated[UUID, typer.Argument(metavar="ID", help="From brim backtests list.")]
Folder = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Write JSON, CSV tables and charts here.")]

Start = Annotated[str | None, typer.Option(help="The first measured day.", metavar="YYYY-MM-DD", show_default=False)]
Cores = Annotated[
    int | None,
    typer.Option(help="Runs at a time on this machine. By default one a core.", show_default=False, min=1, max=16),
]
Detach = Annotated[bool, typer.Option("--detach", help="Only queue it for the workers, and print its id.")]

_COMPARED_AS = {"policy": "policies", "rho_km": "rhos_km", "epsilon": "epsilons", "vehicles": "fleet_sizes"}
_NOT_IN_REQUEST = ("folder", "cores", "detach", "as_json")


def option(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, show_default=False, **more)


@commands.command()
def backtest(
    context: typer.Context,
    scenario: Annotated[Path | None, option("Without it, the stored history is used.", metavar="DIR")] = None,
    policy: Annotated[
        list[str] | None, option("baseline, isr, threshold or lookahead. Repeat it to compare.", metavar="P")
    ] = None,
    estimator: Annotated[
        Literal[Estimator, "known"] | None, option("known gives the planner the true volumes.")
    ] = None,
    world: WorldName = "paper",
    fill_reports: Annotated[bool, option("Drivers report the fill.", "--fill-reports")] = False,
    sensors: Annotated[bool, option("Every cluster has a fill sensor.", "--sensors")] = False,
    weights: Annotated[bool, option("Every service is weighed.", "--weights")] = False,
    vehicles: Annotated[list[int] | None, option("The fleet's size. Repeat it to compare.")] = None,
    days: Annotated[int | None, option("Measured days, after the warm-up. By default up to 90.")] = None,
    warmup: Annotated[int | None, option("By default 30 days, or up to 7 in a replay.")] = None,
    start: Start = None,
    seed: int = 1,
    seeds: Annotated[int | None, option("How many, from --seed on. By default 3 in a comparison.")] = None,
    time_limit: Annotated[float | None, option("Seconds of routing a day, in place of --iterations.")] = None,
    iterations: Annotated[int | None, option("Of routing a day: 150 by default. The result repeats exactly.")] = None,
    mode: Annotated[
        Literal["replay", "future"] | None, option("Replay the stored history, or draw a future from it.")
    ] = None,
    growth: Annotated[float, typer.Option(help="Multiplies drawn deposits.")] = 1,
    bag_factor: Annotated[float, typer.Option(help="Multiplies each deposit's volume.")] = 1,
    working_days: Annotated[str | None, option("In place of the city's.", metavar="mon,tue,...")] = None,
    cold_start: Annotated[bool, option("The planner starts without any history.", "--cold-start")] = False,
    rho_km: Annotated[list[float] | None, option("isr's ρ. Repeat it to sweep.")] = None,
    epsilon: Annotated[list[float] | None, option("isr's ε. Repeat it to sweep.")] = None,
    target_service_level: Annotated[float | None, option("What lookahead aims for, such as 0.999.")] = None,
    threshold_required_fill: Annotated[float | None, option("Above this fill, threshold requires a visit.")] = None,
    threshold_optional_fill: Annotated[float | None, option("Above this, it takes a cluster on the way.")] = None,
    baseline_clusters: Annotated[int | None, option("How many the baseline empties each day.")] = None,
    baseline_plans_breaks: Annotated[
        bool, option("Route the baseline around the breaks, as the live service does.", "--baseline-plans-breaks")
    ] = False,
    max_days_between_services: Annotated[int | None, option("0 sets no bound.")] = None,
    study: Annotated[Study | None, option("A ready-made comparison.")] = None,
    min_service_level: Annotated[float | None, option("Name the cheapest variant that reaches this.")] = None,
    name: Annotated[str, option("To find it by later.")] = "",
    folder: Folder = None,
    cores: Cores = None,
    detach: Detach = False,
    as_json: AsJson = False,
) -> None:
    """Simulate what a policy would do, on a scenario or on the stored history. Ctrl+C cancels."""
    _run(_request(context.params), scenario, folder, cores, detach, as_json)


@commands.command()
def curve(
    context: typer.Context,
    policy: Annotated[
        list[str] | None, option("By default lookahead. Repeat it to compare at equal service.", metavar="P")
    ] = None,
    targets: Annotated[list[float] | None, option("One of lookahead's, such as 0.95. Repeat it.", "--target")] = None,
    start: Start = None,
    days: Annotated[int | None, option("Measured days. By default up to 56.")] = None,
    warmup: Annotated[int | None, option("By default 7 days, or 21 where threshold is tuned on them.")] = None,
    iterations: Annotated[int | None, option("Of routing a day: 150 by default.")] = None,
    seeds: Annotated[int | None, option("How many. By default 1.")] = None,
    folder: Folder = None,
    cores: Cores = None,
    detach: Detach = False,
    as_json: AsJson = False,
) -> None:
    """Replay the stored history at several targets, and show cost against service beside today's practice."""
    _run(_request(context.params | {"study": "curve"}), None, folder, cores, detach, as_json)


def _run(
    request: BacktestIn, scenario: Path | None, folder: Path | None, cores: int | None, detach: bool, as_json: bool
) -> None:
    if folder is not None:
        if detach:
            raise BrimError("detach_with_out")
        folder.mkdir(parents=True, exist_ok=True)
    with open_database(load_config()) as database:
        with database.transaction() as db:
            backtest_id = store.queue_backtest(db, request, actor(), scenario)
        if detach:
            return print_json({"id": backtest_id, "status": "queued"}) if as_json else out.print(str(backtest_id))
        see_through(database, backtest_id, cores)
        with database.transaction() as db:
            if (head := results.get_head(db, backtest_id)).status != "done":
                raise BrimError(head.error or Message("backtest_ended", status=head.status))
            return _show(db, backtest_id, folder, as_json)


def _request(options: dict[str, Any]) -> BacktestIn:
    """An option that is repeated becomes the list of its study."""
    given = {key: value for key, value in options.items() if value is not None and value is not False and value != ()}
    given = {key: value for key, value in given.items() if key not in _NOT_IN_REQUEST}
    is_sweep = given.get("study") == "sweep" or any(len(given.get(key, ())) > 1 for key in ("rho_km", "epsilon"))
    for key, plural in _COMPARED_AS.items():
        if values := list(given.pop(key, ())):
            is_list = is_sweep if key in ("rho_km", "epsilon") else len(values) > 1
            given |= {plural: values} if is_list else {key: values[0]}
    if "scenario" in given:
        given["scenario"] = Path(given["scenario"]).resolve().name or "/"
    if "working_days" in given:
        given["working_days"] = [day.strip() for day in given["working_days"].split(",")]
    return BacktestIn.model_validate(given)


def see_through(database: Database, backtest_id: UUID, cores: int | None) -> None:
    with showing_progress() as show:

        def tick() -> None:
            with database.transaction() as db:
                show(results.get_head(db, backtest_id))

        try:
            work_through(database, backtest_id, cores or min(num_cores(), 16), tick)
        except (KeyboardInterrupt, SystemExit):
            with database.transaction() as db:
                store.end_backtest(db, backtest_id, "cancelled")
            err.print("Cancelled.")
            raise


def _show(db: Connection, backtest_id: UUID, folder: Path | None, as_json: bool) -> None:
    found = results.get_backtest(db, backtest_id)
    if as_json:
        print_json(found)
    else:
        print_backtest(found)
    if folder is not None:
        files = {name: make_file(db, backtest_id, name) for name in FILE_NAMES}
        folder.mkdir(parents=True, exist_ok=True)
        for name, content in files.items():
            (folder / name).write_bytes(content)
        err.print(f"Tables and charts are in {folder}.")


def _title(head: BacktestHead) -> str:
    return head.name or (head.study if head.study in ("curve", "advice") else "; ".join(head.labels))


@group.command("list")
def list_backtests(limit: Annotated[int, typer.Option(min=1, max=10_000)] = 20, as_json: AsJson = False) -> None:
    """List the latest backtests."""
    with transaction() as db:
        found = results.find_backtests(db, limit)
    if as_json:
        return print_json(BacktestList(items=found))
    table = Table(Column("Id", no_wrap=True), "Asked", "Status", "What", box=None)
    for head in found:
        status = f"{head.progress:.0%}" if head.status == "running" else head.status
        table.add_row(str(head.id), f"{head.created_at:%Y-%m-%d %H:%M}", status, _title(head))
    return out.print(table)


@group.command()
def show(backtest_id: Id, folder: Folder = None, as_json: AsJson = False) -> None:
    """Print a backtest's progress or results."""
    with transaction() as db:
        _show(db, backtest_id, folder, as_json)


@group.command()
def compare(
    first: UUID,
    second: UUID,
    first_variant: Annotated[str | None, option("Its label. By default the backtest's first.")] = None,
    second_variant: Annotated[str | None, option("The same, of the second.")] = None,
    as_json: AsJson = False,
) -> None:
    """Set two backtests side by side, paired where they share days and seeds."""
    with transaction() as db:
        found = compare_backtests(db, first, second, first_variant, second_variant)
    return print_json(found) if as_json else print_comparison(found)


@group.command()
def cancel(backtest_id: Id) -> None:
    """Stop a backtest. Runs that are done keep their results."""
    with transaction() as db:
        store.cancel_backtest(db, backtest_id, actor())
