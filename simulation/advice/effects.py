"""What a change does in a year, with the ways in which that may be off."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from app.core.units import Floats
from simulation.statistics import CONFIDENCE

MEASURES = (
    "distance_km",
    "work_hours",
    "stops",
    "overflows",
    "overflow_days",
    "saturday_hours",
    "paid_hours",
    "crew_days",
)
"""Stored findings have this order, so a new measure goes last."""
KM, HOURS, STOPS, OVERFLOWS, OVERFLOW_DAYS, SATURDAY_HOURS, PAID_HOURS, CREW_DAYS = range(len(MEASURES))


class Bounds(NamedTuple):
    mean: float
    low: float
    high: float


@dataclass(frozen=True)
class Effect:
    """It keeps how the measures err together, so that it has an interval at any prices."""

    mean: Floats
    """For each of MEASURES: with the change, minus without."""
    doubts: Floats = field(default_factory=lambda: np.empty((0, 2, len(MEASURES))))
    """Independent sources of doubt by their two ends by MEASURES: how far the effect would then be from its mean."""

    @classmethod
    def of_samples(cls, samples: Floats) -> "Effect":
        """Student's interval, along each principal axis of the samples (by MEASURES)."""
        count = len(samples)
        mean = samples.mean(axis=0)
        _, lengths, axes = np.linalg.svd(samples - mean, full_matrices=False)
        half = stdtrit(count - 1, (1 + CONFIDENCE) / 2) / np.sqrt(count * (count - 1)) * lengths[:, None] * axes
        return cls(mean, np.stack([half, -half], axis=1))

    def __add__(self, other: "Effect") -> "Effect":
        """Of two parts of the same trial, which err together."""
        return Effect(self.mean + other.mean, self.doubts + other.doubts)

    def part(self, share: float) -> "Effect":
        return Effect(share * self.mean, share * self.doubts)

    def weighed(self, weights: Floats, plus: float = 0) -> Bounds:
        """Of a weighted sum of the measures."""
        mean = float(self.mean @ weights + plus)
        ends = self.doubts @ weights
        down, up = (float(np.linalg.norm(side)) for side in (ends.min(axis=1, initial=0), ends.max(axis=1, initial=0)))
        return Bounds(mean, mean - down, mean + up)
