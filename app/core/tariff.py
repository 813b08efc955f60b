"""The one cost that policies, searches and the router count. It is apart from the settings, which a solver's process
need not load."""

from typing import NamedTuple

USUAL_M_PER_S = 6.5
"""A truck's speed between stops. It only sets the router's unit, and changes no choice."""


class Tariff(NamedTuple):
    """cost = per_m × metres + per_s × paid seconds + per_crew × crews that go out. By default only metres count."""

    per_m: float = 1
    per_s: float = 0
    per_crew: float = 0

    @property
    def per_driven_m(self) -> float:
        """Of a metre between two stops, with the time that it takes."""
        return self.per_m + self.per_s / USUAL_M_PER_S

    def in_metres(self) -> "Tariff":
        """The same prices in the router's unit, in which driving a metre costs 1."""
        return Tariff(*(price / self.per_driven_m for price in self))
