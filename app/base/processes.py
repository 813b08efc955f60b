"""Keeping child processes and their parents alive together."""

import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

OVERDUE = -signal.SIGALRM
"""The exit status of a process that ``die_after`` ended."""


def die_after(seconds: float | None) -> None:
    """The kernel ends this process then, also in native code, unless another call moves the deadline or lifts it."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.setitimer(signal.ITIMER_REAL, seconds or 0)


def when_orphaned(parent: int, act: Callable[[], object]) -> None:
    """Calls ``act`` in a thread once the parent process is gone, even if it was killed."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        act()

    threading.Thread(target=watch, daemon=True).start()


@contextmanager
def supervised(command: Sequence[str], environment: Mapping[str, str]) -> Iterator[None]:
    """Runs a command for as long as the block lasts, and starts it again whenever it ends."""
    stopping = threading.Event()

    def keep_running() -> None:
        while not stopping.is_set():
            with subprocess.Popen(command, env={**os.environ, **environment}, stdin=subprocess.DEVNULL) as child:
                while not stopping.wait(0.5) and child.poll() is None:
                    pass
                child.terminate()
                try:
                    child.wait(15)
                except subprocess.TimeoutExpired:
                    child.kill()
            stopping.wait(1)

    thread = threading.Thread(target=keep_running)
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()
