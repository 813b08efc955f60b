"""OSRM's programs, from the package osrm-bindings, as child processes that end with Brim."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path

from app.base.deadline import Deadline
from app.base.errors import BrimError
from app.wording.message import Message

# Kills the program once its input closes. That happens however Brim ends, even by SIGKILL.
_TETHER = """
exec 3<&0
"$@" & program=$!
(read -r _ <&3; kill -KILL $program) & watcher=$!
wait $program; status=$?
kill $watcher 2>/dev/null; wait
exit $status
"""


class RouterError(BrimError):
    """The router cannot be had, or gave no usable answer."""


class TooBigError(RouterError):
    """The server takes fewer points at a time."""


def package_folder() -> Path:
    spec = find_spec("osrm")
    if spec and spec.origin and (Path(spec.origin).parent / "bin" / "osrm-routed").is_file():
        return Path(spec.origin).parent
    cause = Message("osrm_not_installed")
    if sys.version_info < (3, 12):
        cause = Message("python_too_old", version=sys.version.split()[0])
    raise RouterError("no_own_router", cause=cause)


@contextmanager
def _start(
    name: str, arguments: list[str | Path], environment: Mapping[str, str]
) -> Iterator[tuple[subprocess.Popen[bytes], Callable[[], str]]]:
    """The process, and a way to read its output so far. Leaving the block closes its input, and so ends it."""
    command: list[str | Path] = ["/bin/sh", "-c", _TETHER, name, package_folder() / "bin" / name, *arguments]
    with (
        tempfile.TemporaryFile() as log,
        subprocess.Popen(
            command,
            env={**os.environ, **environment},
            stdin=subprocess.PIPE,
            stdout=log,
            stderr=log,
            start_new_session=True,
        ) as process,
    ):
        yield process, lambda: os.pread(log.fileno(), 1 << 24, 0).decode(errors="replace")


def _cause(output: str) -> str:
    lines = [line.strip() for line in re.sub(r"\x1b\[\d*m", "", output).splitlines() if line.strip()]
    errors = [line.partition("[error]")[2] for line in lines if "[error]" in line]
    return (errors[:1] or lines[-1:] or ["it gave no reason"])[0].strip()[:300]


def run_program(name: str, arguments: list[str | Path], environment: Mapping[str, str]) -> None:
    with _start(name, arguments, environment) as (process, output):
        if process.wait() != 0:
            raise RouterError("program_failed", program=name, cause=_cause(output()))


@contextmanager
def serving(graph: Path, deadline: Deadline, options: Sequence[str] = ()) -> Iterator[str]:
    """The address of a router on loopback. It maps its files into memory, so it starts in a fraction of a second."""
    arguments: list[str | Path] = [graph, "--ip", "127.0.0.1", "--port", "0", "--mmap", "--threads", "1", *options]
    with _start("osrm-routed", arguments, {"DISABLE_ACCESS_LOGGING": "1"}) as (process, output):
        while not (ready := re.search(r"Listening on: (127\.0\.0\.1:\d+).*waiting for requests", output(), re.DOTALL)):
            if process.poll() is not None:
                raise RouterError("router_not_started", cause=_cause(output()))
            time.sleep(min(deadline.left(), 0.01))
        yield f"http://{ready[1]}"
