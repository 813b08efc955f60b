"""What happened in a run, and the measures of it."""

from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
from numpy.typing import NDArray

from app.core.units import HOUR_S, Floats, Records

DAY = np.dtype(
    [
        ("distance_m", "i8"),
        ("routes", "i8"),
        ("route_s", "i8"),  # From leaving the depot to being back, summed over routes.
        ("work_s", "i8"),  # Driving and service.
        ("overtime_s", "i8"),
        ("deposits", "i8"),
        ("overflowing", "i8"),  # Clusters, when the day ends.
        ("is_fallback", "?"),
        ("unplanned_unloadings", "i8"),
        ("is_working", "?"),  # By the calendar, or because a crew went out.
        ("is_warned", "?"),  # The plan said that the target would be missed.
    ]
)

OUTCOME = np.dtype(
    [
        ("day", "i8"),
        ("cluster", "i8"),
        ("at", "f8"),
        ("litres", "f8"),
        ("fill", "f8"),  # Above 1 is an overflow.
        ("risk", "f8"),  # The overflow probability that the morning's forecast gave for this moment.
        ("weight_kg", "f8"),
    ]
)

Measures = dict[str, float]


@dataclass(frozen=True)
class Result:
    """Days count from 0 and include the warm-up. A day runs from one planning time to the next.

    A window is the days from ``start`` up to ``stop``; by default, the measured days.
    """

    first_day: date
    warmup: int
    capacity_litres: Floats
    days: Records
    """A DAY record for each."""
    services: Records
    """An OUTCOME record for each service that took place, reported or not, by day."""
    overflow_hours: NDArray[np.float32]
    """Days by clusters."""
    solver_s: float
    elapsed_s: float

    def services_in(self, start: int | None = None, stop: int | None = None) -> Records:
        window = self._window(start, stop)
        first, last = np.searchsorted(self.services["day"], [window.start, window.stop])
        return self.services[first:last]

    def measures(self, start: int | None = None, stop: int | None = None) -> Measures:
        """Figures "a day" are over all days of the window, worked or not.

        ``strict_service_level`` also counts each cluster that is left overflowing at the end as a failed service, so
        that staying away does not pay. ``full_mornings`` counts each cluster that is overflowing when a day ends.
        """
        window = self._window(start, stop)
        days = self.days[window]
        services = self.services_in(start, stop)
        findings = self._findings(services)
        left = int(days["overflowing"][-1])
        working_days = max(int(days["is_working"].sum()), 1)
        return {
            "distance_km": float(days["distance_m"].mean()) / 1000,
            "route_hours": float(days["route_s"].sum() / max(days["routes"].sum(), 1)) / HOUR_S,
            "work_hours": float(days["work_s"].mean()) / HOUR_S,
            "paid_hours": float(days["route_s"].mean()) / HOUR_S,
            "crews": int(days["routes"].sum()) / working_days,
            "most_crews": int(days["routes"].max()),
            "overtime_hours": float(days["overtime_s"].mean()) / HOUR_S,
            "unplanned_unloadings": float(days["unplanned_unloadings"].mean()),
            "routes": float(days["routes"].mean()),
            "clusters": len(services) / len(days),
            "tonnes": float(services["weight_kg"].sum()) / 1000 / len(days),
            **findings,
            "strict_service_level": 1 - (findings["overflows"] + left) / max(len(services) + left, 1),
            "unserviced": len(self.capacity_litres) - len(np.unique(services["cluster"])),
            "overflow_hours": float(self.overflow_hours[window].sum(dtype=float)) / len(days),
            "full_mornings": int(days["overflowing"].sum()),
            "deposits": float(days["deposits"].mean()),
            "fallback_plans": int(days["is_fallback"].sum()),
            "warned_share": int(days["is_warned"].sum()) / working_days,
        }

    def by_day(self) -> dict[date, Measures]:
        """``unserviced`` counts the clusters without a service from the first measured day up to each."""
        waiting = np.ones(len(self.capacity_litres), dtype=bool)
        rows = {}
        for day in range(self.warmup, len(self.days)):
            waiting[self.services_in(day, day + 1)["cluster"]] = False
            rows[self.first_day + timedelta(day)] = self.measures(day, day + 1) | {"unserviced": int(waiting.sum())}
        return rows

    def by_cluster(self) -> list[Measures]:
        """In the city's order. ``services`` and ``overflows`` are counts over the measured days."""
        services = self.services_in()
        services = services[np.argsort(services["cluster"], kind="stable")]
        cuts = np.searchsorted(services["cluster"], np.arange(1, len(self.capacity_litres)))
        hours = self.overflow_hours[self.warmup :].mean(axis=0, dtype=float)
        return [
            {"services": len(own), **self._findings(own), "unserviced": int(len(own) == 0), "overflow_hours": own_hours}
            for own, own_hours in zip(np.split(services, cuts), hours.tolist(), strict=True)
        ]

    def _findings(self, services: Records) -> Measures:
        excess = (services["litres"] - self.capacity_litres[services["cluster"]])[services["fill"] > 1]
        return {
            "service_level": 1 - len(excess) / max(len(services), 1),
            "fill_level": float(services["fill"].sum()) / max(len(services), 1),
            "overflows": len(excess),
            "overflow_litres": float(excess.sum()) / max(len(excess), 1),
        }

    def _window(self, start: int | None, stop: int | None) -> slice:
        start = self.warmup if start is None else start
        stop = len(self.days) if stop is None else stop
        if not 0 <= start < stop <= len(self.days):
            raise ValueError(f"days {start} to {stop} are not within a run of {len(self.days)} days")
        return slice(start, stop)
