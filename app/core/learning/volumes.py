"""What is believed about the litres in a deposit."""

from dataclasses import dataclass, fields

import numpy as np
from scipy.special import ndtri

from app.core.units import Bools, Floats, Ints

INTERVAL = (0.05, 0.95)
"""The quantiles that ``low_litres`` and ``high_litres`` are."""


@dataclass(frozen=True)
class Volumes:
    """One value for each cluster."""

    mean_litres: Floats
    deviation_litres: Floats
    """Between single deposits."""
    low_litres: Floats
    high_litres: Floats
    """A 90% interval for the mean. It is the mean itself for an estimator that gives no interval."""
    cycle_spread: Floats
    """The standard deviation of the logarithm of a factor that all deposits in one cycle share."""
    centre_litres: Floats
    spread: Floats
    """The average deposit of the present cycle, as a lognormal that matches the upper tail of the belief.

    The spread holds both the standard error of the mean and the differences between its cycles.
    """

    @classmethod
    def exact(cls, mean_litres: Floats, deviation_litres: Floats, cycle_spread: float = 0) -> "Volumes":
        spread = np.full(len(mean_litres), cycle_spread, dtype=float)
        parts = (mean_litres, deviation_litres, mean_litres, mean_litres, spread, mean_litres, spread)
        return cls(*(part.astype(float) for part in parts))

    @property
    def standard_error(self) -> Floats:
        """The standard deviation of the logarithm of the mean, by its interval."""
        return np.asarray(np.log(self.high_litres / self.low_litres) / (2 * ndtri(INTERVAL[1])))

    def put(self, clusters: Ints | Bools, other: "Volumes") -> None:
        """Takes over ``other``, which is of these clusters only."""
        for field in fields(self):
            getattr(self, field.name)[clusters] = getattr(other, field.name)

    def of(self, clusters: Ints | Bools) -> "Volumes":
        return Volumes(*(getattr(self, field.name)[clusters] for field in fields(self)))
