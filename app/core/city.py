"""The register as the planner sees it."""

from dataclasses import dataclass, replace
from datetime import date, time
from functools import cached_property
from typing import Literal

import numpy as np

from app.core.calendar import WEEKDAYS, Calendar, Weekday
from app.core.fractions import RESIDUAL
from app.core.shift import Shift
from app.core.units import Bools, Floats, Ints

MAIN_DEPOT = "depot"
"""The id of the site that every city has."""


_MOST_DAYS_AHEAD = 30

SiteKind = Literal["depot", "tip"]


@dataclass(frozen=True)
class Cluster:
    """Containers that stand together and are always emptied together."""

    id: str
    latitude: float
    longitude: float
    containers: int
    capacity_litres: float
    earliest_service: time | None = None
    latest_service: time | None = None
    correction_factor: float = 1.0
    fraction: str | None = None
    """Clusters without one form a fraction of their own."""
    lift: str | None = None
    """The hook or system that lifting it needs. Without one, any vehicle can lift it."""


@dataclass(frozen=True)
class Site:
    """A depot, where vehicles start and end their day, or a tip, where they unload. Only a tip has the last fields."""

    id: str
    kind: SiteKind
    latitude: float
    longitude: float
    minutes: float | None = None
    """How long unloading takes. None means the shift's ``minutes_per_tip``."""
    opens: time | None = None
    closes: time | None = None
    """The last time at which unloading may start."""
    fractions: tuple[str, ...] = ()
    """Empty means all."""

    def takes(self, fraction: str | None) -> bool:
        return not self.fractions or fraction in self.fractions


@dataclass(frozen=True)
class Vehicle:
    """A truck with its crew. A limit that is None, or a list that is empty, allows everything."""

    id: str
    capacity_litres: float | None = None
    """Of waste as it lies in the containers, before compaction."""
    payload_kg: float | None = None
    depot: str = MAIN_DEPOT
    start: time | None = None
    end: time | None = None
    """Its own hours, in place of the shift's."""
    fractions: tuple[str, ...] = ()
    lifts: tuple[str, ...] = ()
    working_days: tuple[Weekday, ...] = ()
    """Those of the shift's working days on which it drives."""
    days_out_of_service: tuple[date, ...] = ()

    @property
    def kind(self) -> "Vehicle":
        """The same for like vehicles: on a day that both work, each can drive the other's route."""
        return replace(self, id="", working_days=(), days_out_of_service=())

    def takes(self, fraction: str | None) -> bool:
        """Waste that has no fraction is not for a truck that is kept for glass or paper."""
        return not self.fractions or (fraction or RESIDUAL) in self.fractions

    def can_lift(self, lift: str | None) -> bool:
        return lift is None or not self.lifts or lift in self.lifts

    def can_empty(self, cluster: Cluster) -> bool:
        return self.takes(cluster.fraction) and self.can_lift(cluster.lift)

    def works_on(self, day: date) -> bool:
        is_its_day = not self.working_days or WEEKDAYS[day.weekday()] in self.working_days
        return is_its_day and day not in self.days_out_of_service


@dataclass(frozen=True)
class City:
    """The clusters and vehicles in service. Every array in the core follows the order of ``clusters``.

    Places are numbered: the main depot is 0, cluster i is i + 1, and the other sites follow the clusters.
    """

    depot: tuple[float, float]  # Latitude, longitude.
    clusters: tuple[Cluster, ...]
    vehicles: tuple[Vehicle, ...]
    calendar: Calendar
    sites: tuple[Site, ...] = ()
    """Besides the main depot. No site has the id of a cluster."""

    @property
    def num_clusters(self) -> int:
        return len(self.clusters)

    @cached_property
    def index(self) -> dict[str, int]:
        """The position of each cluster, by its id."""
        return {cluster.id: position for position, cluster in enumerate(self.clusters)}

    @cached_property
    def points(self) -> Floats:
        """Latitude and longitude of each place."""
        others: tuple[Cluster | Site, ...] = (*self.clusters, *self.sites)
        return np.array([self.depot, *((place.latitude, place.longitude) for place in others)])

    @cached_property
    def place_ids(self) -> tuple[str, ...]:
        return (MAIN_DEPOT, *(cluster.id for cluster in self.clusters), *(site.id for site in self.sites))

    @cached_property
    def site_at(self) -> dict[int, Site]:
        """Every site, the main depot included, by its place."""
        return {0: Site(MAIN_DEPOT, "depot", *self.depot), **dict(enumerate(self.sites, self.num_clusters + 1))}

    @cached_property
    def site_place(self) -> dict[str, int]:
        """The place of every site, by its id."""
        return {site.id: place for place, site in self.site_at.items()}

    @cached_property
    def tips(self) -> dict[int, Site]:
        """By their place. A city without any unloads at its depots."""
        return {place: site for place, site in self.site_at.items() if site.kind == "tip"}

    @cached_property
    def fractions(self) -> tuple[str | None, ...]:
        """Those that the clusters have, by name."""
        return tuple(sorted({cluster.fraction for cluster in self.clusters}, key=lambda name: name or ""))

    @cached_property
    def fraction_index(self) -> Ints:
        """For each cluster, the position of its fraction in ``fractions``."""
        return np.array([self.fractions.index(cluster.fraction) for cluster in self.clusters], dtype=np.int64)

    @cached_property
    def capacity_litres(self) -> Floats:
        return np.array([cluster.capacity_litres for cluster in self.clusters], dtype=float)

    @cached_property
    def service_s(self) -> Ints:
        shift = self.calendar.shift
        containers = np.array([cluster.containers for cluster in self.clusters])
        minutes = shift.minutes_per_cluster + shift.minutes_per_container * containers
        return np.asarray(np.ceil(np.round(60 * minutes, 6)), dtype=np.int64)  # 2.1 + 1.3 is over 3.4 in floats.

    @cached_property
    def alike_to_empty(self) -> dict[tuple[str | None, str | None], list[int]]:
        """The positions of the clusters, by their fraction and lift."""
        groups: dict[tuple[str | None, str | None], list[int]] = {}
        for position, cluster in enumerate(self.clusters):
            groups.setdefault((cluster.fraction, cluster.lift), []).append(position)
        return groups

    def can_empty(self, vehicle: Vehicle) -> Bools:
        """For each cluster, whether the vehicle takes its fraction and has its lift."""
        is_able = np.zeros(self.num_clusters, dtype=bool)
        for positions in self.alike_to_empty.values():
            is_able[positions] = vehicle.can_empty(self.clusters[positions[0]])
        return is_able

    def home(self, vehicle: Vehicle) -> int:
        """The place of a vehicle's depot."""
        return self.site_place[vehicle.depot]

    def vehicles_on(self, day: date) -> tuple[Vehicle, ...]:
        return tuple(vehicle for vehicle in self.vehicles if vehicle.works_on(day))

    def next_plans(self, day: date) -> Floats:
        """For each cluster, the planning time of the next working day on which a vehicle can empty it.

        If none can for a long time, it is that of the next working day: planning far ahead would not help.
        """
        days = [self.calendar.next_working_day(day)]
        moments = np.full(self.num_clusters, float(self.calendar.planning_time(days[0])))
        for positions in self.alike_to_empty.values():
            able = [vehicle for vehicle in self.vehicles if vehicle.can_empty(self.clusters[positions[0]])]
            for rank in range(_MOST_DAYS_AHEAD if able else 0):
                if rank == len(days):
                    days.append(self.calendar.next_working_day(days[-1]))
                if any(vehicle.works_on(days[rank]) for vehicle in able):
                    moments[positions] = self.calendar.planning_time(days[rank])
                    break
        return moments

    def hours(self, vehicle: Vehicle, day: date) -> tuple[int, int]:
        """The moment from which a vehicle may leave, and that by which it must be back."""
        shift = self.calendar.shift
        return self._span(day, vehicle.start or shift.start, vehicle.end or shift.end)

    def shift(self, vehicle: Vehicle, day: date) -> Shift:
        """A vehicle's hours with its breaks, whether or not it works that day."""
        return Shift.of(*self.hours(vehicle, day), self.calendar.break_windows(day))

    def working_hours(self, day: date) -> tuple[int, int]:
        """The shift, widened to the hours of any vehicle that starts before it or ends after it."""
        return self._span(day, *self._widest_hours)

    def window(self, cluster: int, day: date) -> tuple[int, int]:
        """The first and last moment at which a service may start."""
        limits = self.clusters[cluster]
        (start, end) = self._widest_hours
        return self._span(day, limits.earliest_service or start, limits.latest_service or end)

    def opening_hours(self, site: Site, day: date) -> tuple[int, int]:
        """The first and last moment at which unloading may start."""
        return self._span(day, site.opens or time.min, site.closes or time.max)

    def unloading_s(self, site: Site) -> int:
        return round(60 * (self.calendar.shift.minutes_per_tip if site.minutes is None else site.minutes))

    @cached_property
    def _widest_hours(self) -> tuple[time, time]:
        shift = self.calendar.shift
        starts = [vehicle.start for vehicle in self.vehicles if vehicle.start]
        ends = [vehicle.end for vehicle in self.vehicles if vehicle.end]
        return min([shift.start, *starts]), max([shift.end, *ends])

    def _span(self, day: date, start: time, end: time) -> tuple[int, int]:
        return self.calendar.moment(day, start), self.calendar.moment(day, end)
