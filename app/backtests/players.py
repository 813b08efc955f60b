"""The processes that play runs. ``child.py`` is the other side."""

import json
import os
import subprocess
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Self

from app.base.errors import BrimError
from app.base.processes import OVERDUE

NICENESS = 10
"""Where a run and the morning's plan meet on one core, the plan gets nine tenths of it."""
RENEW_S = 1.0
_CHILD = (sys.executable, "-P", "-m", "app.backtests.child")

Child = subprocess.Popen[bytes]


def _start() -> Child:
    child = subprocess.Popen(
        _CHILD,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        process_group=0,  # Ctrl+C is for the parent.
    )
    os.setpriority(os.PRIO_PROCESS, child.pid, min(os.getpriority(os.PRIO_PROCESS, 0) + NICENESS, 19))
    return child


def _stop(child: Child) -> None:
    child.kill()
    with suppress(BrokenPipeError), child:  # This closes its pipes, and waits for it.
        pass


def _converse(child: Child, task: dict[str, Any], archive: bytes, said: dict[str, Any]) -> None:
    assert child.stdin is not None and child.stdout is not None
    with suppress(BrokenPipeError, ValueError):  # A child that was killed leaves half a line, or closed pipes.
        child.stdin.writelines([json.dumps(task | {"bytes": len(archive)}).encode(), b"\n", archive])
        child.stdin.flush()
        while "outcome" not in said and "error" not in said:
            said.update(json.loads(child.stdout.readline()))


class Players:
    """A process takes a second to load. So one that has finished a run is kept for the next, and some start ahead."""

    def __init__(self, ahead: int = 0) -> None:
        self._idle = [_start() for _ in range(ahead)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._idle:
            _stop(child)

    def play(self, task: dict[str, Any], archive: bytes, goes_on: Callable[[int], bool]) -> dict[str, Any]:
        """The last value of each thing that the child said. It has no outcome if the child was stopped or killed."""
        try:
            child = self._idle.pop()
        except IndexError:  # Another thread may take the last one at any moment.
            child = _start()
        said: dict[str, Any] = {"days_done": 0}
        listener = threading.Thread(target=_converse, args=(child, task, archive, said), daemon=True)
        try:
            listener.start()
            while True:
                listener.join(RENEW_S)
                if not goes_on(said["days_done"]) or not listener.is_alive():
                    break
        finally:
            said = dict(said)
            if "outcome" in said:
                self._idle.append(child)
            else:
                _stop(child)
        if child.returncode == OVERDUE:
            raise BrimError("run_hung", seed=task["seed"], day=said["days_done"] + 1)
        return said
