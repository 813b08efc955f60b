"""The multi-day search under a deadline that holds while it compiles, and if it should hang."""

import atexit
import time
from threading import Thread

from app.core.morning import Morning, Selection, Trip, Waiting
from app.core.multiday.params import PARAMS
from app.core.routing.budget import Budget
from app.core.routing.search import SolverError
from app.wording.message import Message

_COMPILING_S = 120
"""At most, on a busy machine."""


def route_days_in_time(
    morning: Morning, selection: Selection, waiting: Waiting, budget: Budget, leave_at: int
) -> tuple[Selection, tuple[Trip, ...]]:
    """``route_days``, or a SolverError.

    A search that is late is left to run on, since it is probably being compiled, which the next plan gains by. One
    with a budget of iterations must repeat exactly, so it has only the deadline of the job that it is part of.
    """
    began = time.monotonic()
    outcome: list[tuple[Selection, tuple[Trip, ...]] | Exception] = []

    def search() -> None:
        try:
            from app.core.multiday.search import route_days  # Numba takes a third of a second to load.

            outcome.append(route_days(morning, selection, waiting, budget, leave_at, began))
        except Exception as error:
            outcome.append(error)

    thread = Thread(target=search, name="multi-day search", daemon=True)
    thread.start()
    thread.join(None if budget.iterations else max(budget.seconds + 1, PARAMS.patience_s))
    if not outcome:
        atexit.register(thread.join, _COMPILING_S)
        raise SolverError(Message("search_not_ready"))
    if isinstance(outcome[0], Exception):
        raise SolverError(repr(outcome[0])) from outcome[0]
    return outcome[0]
