"""What runs are played on: a city, its deposits, and its state on the first morning."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np

from app.core.city import City
from app.core.scenario import Scenario
from app.core.snapshot import RATE_DAYS, Snapshot
from app.core.travel import Matrix
from app.core.units import Floats, Ints
from simulation.deposits import DailyProfile, Deposits, DepositSource, PoissonDeposits
from simulation.logbook import Logbook
from simulation.past import Past
from simulation.streams import Stream, stream

FIRST_DAY = date(2025, 1, 6)
"""A Monday. A scenario has no dates of its own, and a run must not depend on the day that it is started."""

OPENING_FILL = 0.6
"""A cautious earlier practice has left each cluster between empty and this full."""


@dataclass(frozen=True)
class FittedVolumes:
    """What a city's reports say of its deposit volumes. Each seed draws its own truth from it."""

    mean_litres: Floats
    uncertainty: Floats
    """The deviation of the logarithm of that mean."""
    cycle_spread: float


@dataclass(frozen=True)
class Basis:
    city: City
    matrix: Matrix | None
    deposits: DepositSource
    first_day: date = FIRST_DAY
    opening: Snapshot | None = None
    """The real history at the planning time of the first day. Without it, one is drawn."""
    volumes: FittedVolumes | None = None
    """In place of the world's own volumes."""
    past: Past | None = None
    """What really flowed in, what was reported of it, and when the town emptied what."""

    @classmethod
    def of(cls, scenario: Scenario, first_day: date = FIRST_DAY, growth: float = 1) -> "Basis":
        if scenario.demand is None:
            raise ValueError("a scenario needs deposits_per_day for every cluster to be simulated")
        source = PoissonDeposits(DailyProfile(scenario.demand, scenario.city.calendar), growth)
        return cls(scenario.city, scenario.matrix, source, first_day)

    def first_morning(self, seed: int, mean_litres: Floats) -> tuple[Snapshot, Ints]:
        """The history that a planner can have, and the deposits that really lie in each cluster.

        A drawn history has four weeks of deposits and each cluster's last service, but no whole cycle: it says nothing
        about volumes.
        """
        share = OPENING_FILL * stream(seed, Stream.OPENING).random(self.city.num_clusters)
        inside = (share * self.city.capacity_litres / mean_litres).astype(np.int64)
        if self.opening is not None:
            is_known = ~np.isnan(self.opening.last_service)
            return self.opening, np.where(is_known, self.opening.deposits_since_service, inside)

        calendar = self.city.calendar
        clusters = np.arange(self.city.num_clusters)
        start = calendar.planning_time(self.first_day - timedelta(RATE_DAYS))
        end = calendar.planning_time(self.first_day)
        past = self.deposits.between(start, end, stream(seed, Stream.OPENING, 1))
        bounds = past.bounds(len(clusters))
        last_removed = bounds[1:] - inside - 1
        emptied_at = np.where(last_removed >= bounds[:-1], _moments(past, last_removed), start)
        logbook = Logbook(self.city, Snapshot.blank(len(clusters), start))
        logbook.add_deposits(past, end)
        logbook.add_services(clusters, emptied_at)
        snapshot = logbook.snapshot()
        return snapshot, snapshot.deposits_since_service


def _moments(deposits: Deposits, positions: Ints) -> Floats:
    return np.append(deposits.at, np.nan)[np.clip(positions, 0, len(deposits))]
