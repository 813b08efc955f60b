"""The multi-day search under a deadline that holds while it compiles, and if it should hang."""

import threading
import time

from app.core.morning import Morning, Selection, Trip, Waiting
from app.core.multiday.params import PARAMS
from app.core.routing.budget import Budget
from app.core.routing.search import SolverError
from app.wording.message import Message

_THREAD_NAME = "multi-day search"


def is_search_running() -> bool:
    """One that was late. Python waits for it before it ends."""
    return any(thread.name == _THREAD_NAME for thread in threading.enumerate())


def route_days_in_time(
    morning: Morning, selection: Selection, waiting: Waiting, budget: Budget, leave_at: int
) -> tuple[Selection, tuple[Trip, ...]]:
    """``route_days``. With a budget of seconds, one that fails or is late raises a SolverError, and the day goes on.

    A search that is late is left to run on, since it is probably being compiled, which the next plan gains by. One
    with a budget of iterations must repeat exactly. So it has only the deadline of its job, and fails that job.
    """
    began = time.monotonic()

    def search() -> tuple[Selection, tuple[Trip, ...]]:
        from app.core.multiday.search import route_days  # Numba takes a third of a second to load.

        return route_days(morning, selection, waiting, budget, leave_at, began)

    if budget.iterations:
        return search()
    outcome: list[tuple[Selection, tuple[Trip, ...]] | Exception] = []

    def note_outcome() -> None:
        try:
            outcome.append(search())
        except Exception as error:
            outcome.append(error)

    thread = threading.Thread(target=note_outcome, name=_THREAD_NAME, daemon=False)
    thread.start()
    thread.join(max(budget.seconds + 1, PARAMS.patience_s))
    if not outcome:
        raise SolverError(Message("search_not_ready"))
    if isinstance(outcome[0], Exception):
        raise SolverError(repr(outcome[0])) from outcome[0]
    return outcome[0]
