"""brim serve, brim demo and brim worker. They import the web stack late, which keeps the other commands quick."""

import asyncio
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer
from platformdirs import user_data_path
from sqlalchemy import Connection

from app.base.config import load_config
from app.base.database.connect import Database, open_database
from app.base.errors import BrimError
from app.base.processes import supervised, when_orphaned
from app.cli.console import err, out

commands = typer.Typer()

Host = Annotated[str, typer.Option(help="The address to listen on.")]
Port = Annotated[int, typer.Option(min=0, max=65535)]


def _listen(host: str, port: int) -> tuple[socket.socket, str]:
    """Takes the port before any slow work, so that a port in use is reported at once."""
    try:
        listener = socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        raise BrimError("cannot_listen", host=host, port=port, cause=error.strerror) from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener, f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"


def _serve(
    database: Database,
    listener: socket.socket,
    scheduler: bool,
    worker: bool,
    *each_minute: Callable[[Connection], object],
) -> None:
    import uvicorn

    from app.api.application import create_app
    from app.jobs.scheduler import scheduling

    with ExitStack() as stack:
        if worker:
            command = [sys.executable, "-P", "-m", "app.cli.main", "worker", "--parent", str(os.getpid())]
            stack.enter_context(supervised(command, {"BRIM_DATA_DIR": str(database.config.data_dir)}))
        if scheduler:
            stack.enter_context(scheduling(database, *each_minute))
        # No access log: a driver's link carries its secret in the address.
        # The application reads a proxy's headers itself.
        config = uvicorn.Config(
            create_app(database), log_config=None, access_log=False, proxy_headers=False, timeout_graceful_shutdown=10
        )
        uvicorn.Server(config).run([listener])


@commands.command()
def serve(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    scheduler: Annotated[bool, typer.Option(help="Queue the morning plan when it is due.")] = True,
    worker: Annotated[bool, typer.Option(help="Run queued jobs.")] = True,
) -> None:
    """Run the API, the pages, the scheduler and one worker."""
    from app.access.welcome import first_visit_path

    listener, address = _listen(host, port)
    with listener, open_database(load_config()) as database:
        with database.transaction() as db:
            path = first_visit_path(db)
        err.print(f"Brim is at {database.config.public_url or address}{path}")
        _serve(database, listener, scheduler, worker)


@commands.command()
def demo(
    host: Host = "127.0.0.1",
    port: Port = 8000,
    scenario: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use this city, with a generated history.")
    ] = None,
) -> None:
    """Generate a city with weeks of history, plan today, and keep serving."""
    from app.access.welcome import demo_sign_in_path
    from app.cli.plan import print_summary
    from app.demo.setup import Demo
    from app.outlook.requests import queue_renewal

    config = load_config()
    if "data_dir" not in config.model_fields_set:
        config.data_dir = user_data_path("brim-demo")
    city = Demo(scenario)
    listener, address = _listen(host, port)
    with listener, open_database(config) as database:
        err.print(f"Preparing {city.name}. Its history is generated, not measured.")
        print_summary(city.prepare(database))
        with database.transaction() as db:
            token, path = city.token(db), demo_sign_in_path(db)
            queue_renewal(db)
        out.print(f"\nOpen {config.public_url or address}{path}")
        out.print(f"Or:  curl -H 'Authorization: Bearer {token}' {address}/api/v1/shifts/today\nCtrl+C stops the demo.")
        _serve(database, listener, True, True, city.keep_depositing)


@commands.command()
def worker(parent: Annotated[int | None, typer.Option(hidden=True)] = None) -> None:
    """Run queued plans and backtests. Any number of workers may share one database."""
    from app.jobs.worker import work

    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    if parent is not None:
        when_orphaned(parent, stopping.set)
    with open_database(load_config()) as database:
        thread = threading.Thread(target=asyncio.run, args=(work(database),), daemon=True)
        thread.start()
        while thread.is_alive() and not stopping.is_set():
            time.sleep(0.2)
    os._exit(0 if stopping.is_set() else 1)  # A normal exit would wait for the running jobs.
