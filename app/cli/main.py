"""The entry point. The solver's processes import it again, so it loads the commands only when it runs."""

import gc
import io
import os
import signal
import sys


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


if __name__ == "__main__":
    main()
