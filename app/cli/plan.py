"""brim plan."""

import os
import subprocess
import sys
import time
from typing import Annotated

import psutil
import typer
from rich.table import Column, Table

from app.base.config import load_config
from app.base.database.connect import open_database
from app.cli.common import AsJson, actor, print_json
from app.cli.console import err, out
from app.core.multiday.deadline import is_search_running
from app.core.settings import Estimator, Policy
from app.dispatch.replan import make_version
from app.plans.first_day import last_day_with_data
from app.plans.requests import plan_now
from app.plans.schemas import PlanOut, PlanRequest
from app.travel.extend import extend_matrix

commands = typer.Typer()


def print_summary(plan: PlanOut) -> None:
    out.print(
        f"Plan for {plan.date} (version {plan.version}, {plan.policy}): {plan.num_stops} clusters, "
        f"{plan.distance_m / 1000:.1f} km, {plan.expected_overflows:.1f} overflows expected among the rest."
    )
    table = Table("Vehicle", *(Column(name, justify="right") for name in ("Stops", "km", "Leaves", "Back")), box=None)
    for route in plan.routes:
        num_stops = sum(stop.kind == "service" for stop in route.stops)
        times = (f"{route.stops[end].start:%H:%M}" for end in (0, -1))
        table.add_row(route.vehicle_id, str(num_stops), f"{route.distance_m / 1000:.1f}", *times)
    if plan.routes:
        out.print(table)
    for item in plan.unserved[:5]:
        out.print(f"Left out: {item.cluster_id}, risk {item.overflow_probability:.0%}. {item.reason}")
    if len(plan.unserved) > 5:
        out.print(f"{len(plan.unserved) - 5} more clusters at risk are left out.")


def _age_s() -> float:
    """Of this process. Linux gives the time of booting in whole seconds, so there both moments count from then."""
    created = psutil.Process().create_time()
    if hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME) - (created - psutil.boot_time())
    return time.time() - created


def _leave_compiling_behind() -> None:
    """The plan did not wait for its search to be compiled. Nor does the command: another process does that.

    A thread cannot be stopped in the compiler, so this process ends without Python's own clean-up.
    """
    nowhere = subprocess.DEVNULL
    command = [sys.executable, "-m", "app.plans.warm_up"]
    subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True)
    sys.stdout.flush()
    os._exit(0)


@commands.command()
def plan(
    date: Annotated[str, typer.Option(metavar="YYYY-MM-DD", help="Any morning can be planned again.")] = "today",
    policy: Policy | None = None,
    estimator: Estimator | None = None,
    time_limit: Annotated[float | None, typer.Option(help="Seconds for the whole job.")] = None,
    seed: int | None = None,
    as_json: AsJson = False,
) -> None:
    """Plan a day now, as a new version. Options that are left out come from the settings."""
    began = time.monotonic() - min(max(_age_s(), 0), 5)
    options = {"date": date, "policy": policy, "estimator": estimator, "time_limit": time_limit, "seed": seed}
    request = PlanRequest.model_validate(options)
    with open_database(load_config()) as database:
        fetching = time.monotonic()
        extend_matrix(database, seconds=60)  # A first fetch of the roads is set-up, not part of the limit.
        made = plan_now(database, request, actor(), began + time.monotonic() - fetching, make_version)
        with database.transaction() as db:
            last_day = last_day_with_data(db)
    for warning in made.warnings:
        err.print(f"Warning: {warning}")
    if last_day and last_day < made.date and any(notice.kind == "feed_down" for notice in made.notices):
        err.print(f"The last working day with data is {last_day}. To plan it: brim plan --date {last_day}")
    if as_json:
        print_json(made)
    else:
        print_summary(made)
    if is_search_running():
        _leave_compiling_behind()
