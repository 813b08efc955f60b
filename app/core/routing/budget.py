"""How long a search may take, and how much of that is gone."""

import time
from dataclasses import dataclass
from random import Random

_TYPICAL_ITERATIONS_PER_S = 1200
_SLOWEST_ITERATION_S = 0.1
_FINISHING_S_PER_VISIT = 0.0005
"""Kept back for laying out the tours."""


@dataclass(frozen=True)
class Budget:
    """How long to search: ``iterations`` if given, and then the result repeats exactly; else ``seconds``."""

    seconds: float = 60
    iterations: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        if self.seconds <= 0 or (self.iterations is not None and self.iterations < 1):
            raise ValueError("a search needs a positive time or iteration limit")

    @property
    def longest_s(self) -> float:
        """What a search may take before it counts as hanging."""
        return self.iterations * _SLOWEST_ITERATION_S if self.iterations else self.seconds


class Account:
    """Counts in shares of a budget, be that of seconds or of iterations."""

    def __init__(self, budget: Budget, num_visits: int) -> None:
        self._seeds, self.iterations = Random(int(budget.seed)), 0
        self._limit, self._budget_s = budget.iterations, budget.seconds
        self._began, self._began_cpu = time.monotonic(), time.process_time()
        self._finishing_s = _FINISHING_S_PER_VISIT * num_visits
        self.expected_iterations = budget.iterations or budget.seconds * _TYPICAL_ITERATIONS_PER_S

    @property
    def _seconds(self) -> float:
        """For searching. On a busy machine, finishing will be as much slower as all else has been."""
        slowness = (time.monotonic() - self._began + 0.1) / (time.process_time() - self._began_cpu + 0.1)
        return max(self._budget_s - self._finishing_s * max(slowness, 1), self._budget_s / 2)

    @property
    def spent(self) -> float:
        return self.iterations / self._limit if self._limit else (time.monotonic() - self._began) / self._seconds

    def next_seed(self) -> int:
        return self._seeds.getrandbits(32)
