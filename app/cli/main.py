"""The entry point. The solver's processes import it again, so it loads the commands only when it runs."""

import gc
import io
import os
import signal
import subprocess
import sys
import threading


def _leave_compiling_behind() -> None:
    """A plan did not wait for its search to be compiled. Nor does the command: another process does that for the next.

    A thread cannot be stopped in the compiler, so this process ends without Python's own clean-up.
    """
    nowhere = subprocess.DEVNULL
    command = [sys.executable, "-m", "app.plans.warm_up"]
    subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere, start_new_session=True)
    sys.stdout.flush()
    os._exit(0)


def main() -> None:
    # NumPy's threads gain nothing on arrays this small, and would fight the solver for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "__all__")  # Looking for them reads every installed package.
    if isinstance(sys.stdout, io.TextIOWrapper):  # A terminal that has no "³" must still get its report.
        sys.stdout.reconfigure(errors="backslashreplace")
    for number in (signal.SIGTERM, signal.SIGHUP):
        if signal.getsignal(number) is not signal.SIG_IGN:
            signal.signal(number, lambda received, _: sys.exit(128 + received))  # Unwinds, and so stops PostgreSQL.
    try:
        # Loading makes many objects and little garbage: searching them, then and at exit, is a quarter of its time.
        gc.disable()
        from app.cli.commands import load_commands, run

        load_commands(sys.argv[1:])
        gc.freeze()
        gc.enable()
        run()
    except KeyboardInterrupt:
        sys.exit(130)
    except SystemExit as ended:
        if not ended.code and any(thread.name == "multi-day search" for thread in threading.enumerate()):
            _leave_compiling_behind()
        raise


if __name__ == "__main__":
    main()
