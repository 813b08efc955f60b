"""How long a search may take, and how much of that is gone."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

from app.core.routing.params import PARAMS


@dataclass(frozen=True)
class Budget:
    """How long to search: ``iterations`` if given, and then the result repeats exactly; else ``seconds``."""

    seconds: float = 60
    iterations: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.seconds <= 0 or (self.iterations is not None and self.iterations < 1):
            raise ValueError("a search needs a positive time or iteration limit")

    def share(self, share: float) -> "Budget":
        """For one of several searches."""
        return Budget(share * self.seconds, self.iterations and math.ceil(share * self.iterations), self.seed)

    @property
    def longest_s(self) -> float:
        """What a search may take before it counts as hanging."""
        return self.iterations * PARAMS.slowest_iteration_s if self.iterations else self.seconds


class Account:
    """Counts in shares of a budget, be that of seconds or of iterations."""

    def __init__(self, budget: Budget, num_visits: int) -> None:
        self.iterations = 0
        self.expected_iterations = budget.iterations or budget.seconds * PARAMS.iterations_per_s
        self.random = Random(int(budget.seed))
        self._budget = budget
        self._finishing_s = PARAMS.finishing_s_per_visit * num_visits
        self._began = time.monotonic()
        self._began_cpu = time.process_time()

    @property
    def spent(self) -> float:
        """Time is kept back for finishing. On a busy machine, that will be as much slower as all else has been."""
        if self._budget.iterations:
            return self.iterations / self._budget.iterations
        elapsed_s = time.monotonic() - self._began
        slowness = elapsed_s / max(time.process_time() - self._began_cpu, PARAMS.slowest_iteration_s)
        finishing_s = min(self._finishing_s * max(slowness, 1), self._budget.seconds / 2)
        return elapsed_s / (self._budget.seconds - finishing_s)

    def iterate(self, until: float) -> Iterator[float]:
        """Counts iterations until that share is spent, and gives the progress of each from 0 to 1."""
        began = self.spent
        while began < until and (spent := self.spent) < until:
            self.iterations += 1
            yield (spent - began) / (until - began)
