"""How a job's time limit is spent."""

import time
from dataclasses import dataclass, field, replace

from app.base.database.connect import Database
from app.core.routing.problem import Problem, Tours
from app.core.routing.search import Budget
from app.plans.geometry import add_geometry
from app.plans.solver import LEAST_SEARCH_S, SolverPool
from app.plans.store import Made

_LEAST_BUDGET_S = 1
"""For a morning's two searches, however long loading took."""
_PATIENCE_S = 20
"""On a busy machine, a very short limit is overrun rather than answered with a fallback plan."""


@dataclass
class TimeLimit:
    """The solver gets what is left after a reserve for noticing a hang, drawing the roads and storing the plan."""

    seconds: float
    began: float = field(default_factory=time.monotonic)
    solver_seconds: float = 0

    @property
    def left(self) -> float:
        return self.began + self.seconds - time.monotonic()

    @property
    def _reserve(self) -> float:
        return min(0.06 * self.seconds + 0.4, 4)

    def pool(self) -> SolverPool:
        return SolverPool(grace_s=max(0.6 * self._reserve, _PATIENCE_S - self.seconds))

    def budget(self, seed: int) -> Budget:
        return Budget(max(self.left - self._reserve, _LEAST_BUDGET_S), seed=seed)

    def solve(self, pool: SolverPool, problem: Problem, budget: Budget) -> Tours:
        """The router is the last search, so it takes all the time that is left, whatever its share was."""
        started = time.monotonic()
        try:
            return pool(problem, replace(budget, seconds=max(self.left - self._reserve, LEAST_SEARCH_S)))
        finally:
            self.solver_seconds += time.monotonic() - started

    def finish(self, database: Database, made: Made) -> Made:
        add_geometry(database, made.outcome.routes, seconds=max(self.left - 0.5, 1))
        made.summary.seconds = round(time.monotonic() - self.began, 2)
        made.summary.solver_seconds = round(self.solver_seconds, 2)
        return made
