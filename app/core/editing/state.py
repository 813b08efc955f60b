"""Splits each vehicle's day into what is behind it, which stays, and what is ahead, which may change."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from itertools import takewhile

import numpy as np

from app.core.city import City, Vehicle
from app.core.editing.history import History, Unloading
from app.core.editing.params import PARAMS
from app.core.morning import Selection
from app.core.notices import Notice
from app.core.routing.check import check_routes
from app.core.routing.layout import lay_out
from app.core.routing.loads import Loads
from app.core.routing.problem import Problem, Start, build_problem
from app.core.routing.routes import Route, Stop, to_route
from app.core.travel import Travel
from app.core.units import Floats


@dataclass(frozen=True)
class VehicleDay:
    behind: tuple[Stop, ...]
    """With the times that the plan has for them, however early or late the crew was."""
    visits: tuple[Stop, ...]
    """The open stops, in the order in which the crew would make them."""
    start: Start
    is_available: bool
    busy_until: int
    """When the last of what is behind it really ends."""
    as_planned: tuple[Stop, ...] | None = None
    """All the rest of its route, if the crew is keeping to that."""

    @property
    def vehicle_id(self) -> str:
        return self.start.vehicle.id


@dataclass(frozen=True)
class Situation:
    """A plan at one moment of its day, or before it."""

    city: City
    """With every vehicle, site and cluster that the routes have."""
    travel: Travel
    day: date
    now: int
    routes: Sequence[Route]
    loads: Loads
    finished: Mapping[int, int] = field(default_factory=dict)
    """When each stop was reported on, emptied or not."""
    skipped: Collection[int] = ()
    unloadings: Mapping[str, Sequence[Unloading]] = field(default_factory=dict)
    full_vehicles: Collection[str] = ()
    vehicles_out: Collection[str] = ()
    broken_at: Mapping[str, int] = field(default_factory=dict)
    """When drivers said that their vehicle had broken down. It gets no further stops, also before it is taken out."""
    risk: Floats | float = 1
    """Each cluster's chance of overflowing before the next shift, if it is left."""

    def as_planned(self, reopened: Collection[int] = ()) -> list[VehicleDay]:
        """For a repair, which should move no more than it must: crews that are on time keep their plan's clock.

        So does a crew that has reported nothing, since it may be driving from paper. Of the stops that it should have
        made by now, only the ``reopened`` ones can change.
        """
        days = []
        for vehicle, stops in self._vehicles():
            finished = self._finished_among(stops)
            standing = {s.cluster: s.end for s in stops if s.cluster is not None and s.cluster not in reopened}
            is_on_paper = bool(standing) and not finished and vehicle.id not in self.vehicles_out
            if is_on_paper:
                finished = {cluster: end for cluster, end in standing.items() if end <= self.now}
            has_left = is_on_paper and stops[0].end < self.now
            days.append(self._day(vehicle, stops, finished, has_left, is_driving_on=True))
        return days

    def as_reported(self) -> list[VehicleDay]:
        """Puts each vehicle at its latest report, now. Every stop without a report is open again."""
        return [self._day(vehicle, stops, self._finished_among(stops)) for vehicle, stops in self._vehicles()]

    def whole_routes(self, days: Sequence[VehicleDay], rests: Mapping[str, Route]) -> list[Route]:
        """What is behind each vehicle, joined to the rest of its day: the one given, or else just the way home."""
        routes = []
        for day in days:
            rest = rests.get(day.vehicle_id)
            if rest is not None and rest.clusters:
                stops = (*day.behind, *rest.stops)
            elif any(stop.cluster is not None for stop in day.behind):
                stops = self._homeward(day)
            else:
                continue
            routes.append(Route(day.vehicle_id, stops, self.travel.length_m([stop.place for stop in stops])))
        return routes

    def faults_ahead(self, route: Route) -> list[Notice]:
        """The rules that a route's open stops break, at their planned times. What has been driven cannot be helped."""
        [vehicle] = (vehicle for vehicle in self.city.vehicles if vehicle.id == route.vehicle_id)
        stops = route.stops
        _, drives_s = self.travel.along([stop.place for stop in stops])
        cut = max((k + 1 for k, stop in enumerate(stops) if stop.cluster in self.finished), default=0)
        # Up to the next visit, two things are no fault of the plan: a break that a late crew takes as soon as it can,
        # and the step back in time from the stops of a crew that was far ahead.
        for k in takewhile(lambda k: stops[k].cluster is None, range(cut, len(stops) - 1) if cut else ()):
            if stops[k].kind == "break" or stops[k].end + drives_s[k] > stops[k + 1].start:
                cut = k + 1
        passed = [stop for stop in stops[:cut] if stop.cluster is not None and stop.cluster not in self.finished]
        behind = [stop for stop in stops[:cut] if stop not in passed]
        starts = []
        if behind:
            free_at = min(behind[-1].end, stops[cut].start - int(drives_s[cut - 1]))
            starts.append(self._start(vehicle, self._history(vehicle, (), {}), behind, free_at, False))
        world = (self.city, self.travel, self.day)
        faults = check_routes(*world, [replace(route, stops=stops[cut:])], self.loads, starts)
        for stop in passed:
            faults += [fault for fault in check_routes(*world, [replace(route, stops=(stop,))]) if fault.cluster_id]
        return [fault for fault in faults if fault.kind != "wrong_distance"]

    def loads_brought_home(self, routes: Sequence[Route]) -> list[Notice]:
        """Where the city has tips, a truck should end empty. One that is loaded may have none left to go to."""
        fleet = {vehicle.id: vehicle for vehicle in self.city.vehicles}
        driving = (route for route in routes if route.vehicle_id not in self.vehicles_out)
        loaded = (route for route in driving if self._aboard(fleet[route.vehicle_id], route.stops))
        homecomings = {route.vehicle_id: self.city.calendar.local(route.stops[-1].start) for route in loaded}
        return [
            Notice("no_tip_left", values={"vehicle": name, "time": f"{at:%H:%M}"}) for name, at in homecomings.items()
        ]

    def _history(self, vehicle: Vehicle, stops: Sequence[Stop], finished: Mapping[int, int]) -> History:
        breaks = self.city.calendar.break_windows(self.day)
        unloadings = self.unloadings.get(vehicle.id, ())
        return History(self.city, self.travel, breaks, self.city.home(vehicle), stops, finished, unloadings)

    def _vehicles(self) -> list[tuple[Vehicle, tuple[Stop, ...]]]:
        fleet = {vehicle.id: vehicle for vehicle in self.city.vehicles}
        stops = {route.vehicle_id: route.stops for route in self.routes}
        return [(fleet[name], stops.get(name, ())) for name in stops | fleet]

    def _finished_among(self, stops: Sequence[Stop]) -> dict[int, int]:
        clusters = (stop.cluster for stop in stops if stop.cluster is not None)
        return {cluster: self.finished[cluster] for cluster in clusters if cluster in self.finished}

    def _day(
        self,
        vehicle: Vehicle,
        stops: tuple[Stop, ...],
        finished: dict[int, int],
        has_left: bool = False,
        is_driving_on: bool = False,
    ) -> VehicleDay:
        """A crew that ``is_driving_on`` has been on its way to the next stop since the last one."""
        history = self._history(vehicle, stops, finished)
        is_available = vehicle.id not in self.vehicles_out
        trail: list[Stop] = []
        behind: list[Stop] = []
        ahead: Sequence[Stop] = stops
        is_on_plan = True
        is_full = vehicle.id in self.full_vehicles
        if finished or has_left:
            trail, ahead, is_on_plan = history.piece_together()
        still_open = [stop for stop in stops if stop.cluster is not None and stop.cluster not in finished]
        visits = sorted(still_open, key=lambda stop: stop not in ahead)  # Those that it passed by come last.
        if trail:
            ahead = self._go_on(vehicle, history, trail, ahead, has_visits=bool(visits))
            behind = history.as_stored(trail, len(ahead), self.now)
            is_full = is_full and self._aboard(vehicle, trail) != []

        is_on_plan &= not is_full and all(stop in ahead for stop in visits)
        is_on_plan &= not visits or visits[0].end >= self.now - PARAMS.on_time_s
        last_end = trail[-1].end if trail else 0
        if trail:  # After a small lead, the rest follows on the stored times.
            stored_end = behind[-1].end + self.travel.drive_s(behind[-1].place, trail[-1].place)
            if last_end < stored_end <= last_end + PARAMS.on_time_s:
                last_end = stored_end
        if not is_available:
            free_at = last_end
        elif is_driving_on and visits and is_on_plan:
            free_at = last_end or min(self.now, stops[0].end)
        elif is_driving_on and visits and trail and not is_full:
            free_at = max(last_end, self.now - self.travel.drive_s(trail[-1].place, visits[0].place))
        else:
            free_at = max(last_end, self.now)
        start = self._start(vehicle, history, trail, free_at, is_full) if trail else Start(vehicle, free_at)
        as_planned = tuple(ahead) if is_on_plan else None
        return VehicleDay(tuple(behind), tuple(visits), start, is_available, last_end, as_planned)

    def _go_on(
        self, vehicle: Vehicle, history: History, trail: list[Stop], ahead: Sequence[Stop], has_visits: bool
    ) -> Sequence[Stop]:
        """Adds the tips and breaks for which the crew has set off since its last report. Returns what is left.

        A vehicle that is out of service has only those that it had reached.
        """
        is_out = vehicle.id in self.vehicles_out
        while True:
            last = trail[-1]
            taken = history.breaks_taken(trail)
            rest = history.breaks[taken] if taken < len(history.breaks) else None
            upcoming = ahead[0] if ahead else None
            if upcoming is not None and _is_needless(upcoming, last, rest is None or upcoming.end <= rest.earliest):
                ahead = ahead[1:]
                continue
            if upcoming is not None and upcoming.cluster is None:
                is_on_road = upcoming.kind == "break" and upcoming.place != history.home
                place = last.place if is_on_road else upcoming.place
                drive_s = self.travel.drive_s(last.place, place)
                start = max(last.end + drive_s, self._opening(upcoming))
                if is_out:
                    is_made = max(start, upcoming.start) <= self.broken_at.get(vehicle.id, self.now)
                elif upcoming.kind == "depot" and not has_visits:
                    is_made = start <= self.now
                else:
                    is_made = start - drive_s <= max(self.now, last.end)
                is_made &= upcoming.kind != "depot" or len(ahead) > 1 or not has_visits
                is_tip = upcoming.kind == "tip"
                if is_made and (not is_tip or self._can_unload(vehicle, trail, place, start)):
                    stay_s = self.city.unloading_s(self.city.site_at[place]) if is_tip else 0
                    end = start + max(upcoming.end - upcoming.start, stay_s)
                    trail.append(Stop(upcoming.kind, start, end, location=place))
                    ahead = ahead[1:]
                    continue
            if rest is None or is_out:
                return ahead
            place = history.home if rest.is_at_depot else last.place
            drive_s = self.travel.drive_s(last.place, place)
            if max(self.now, last.end) + drive_s <= rest.latest:
                return ahead
            # The break is upon the crew. They get all of it, also if they are late for it.
            start = max(rest.earliest, last.end + drive_s)
            trail.append(Stop("break", start, start + rest.duration_s, location=place))

    def _can_unload(self, vehicle: Vehicle, behind: Sequence[Stop], place: int, at: int) -> bool:
        """A planned tip may have gone out of service, or be closed by the time that a late crew gets there."""
        city = self.city
        site = self.city.site_at[place]
        return (
            place in (city.tips or [city.home(vehicle)])
            and at <= city.opening_hours(site, self.day)[1]
            and all(site.takes(city.clusters[cluster].fraction) for cluster in self._aboard(vehicle, behind))
        )

    def _opening(self, stop: Stop) -> int:
        """A crew that is ahead of its plan waits for a break, and for a tip that is still closed."""
        if stop.kind == "tip":
            return self.city.opening_hours(self.city.site_at[stop.place], self.day)[0]
        return stop.start if stop.kind == "break" else 0

    def _aboard(self, vehicle: Vehicle, behind: Sequence[Stop]) -> list[int]:
        """The clusters emptied since the last unloading."""
        unloads_at = None if self.city.tips else self.city.home(vehicle)
        since = takewhile(lambda stop: stop.kind != "tip" and stop.place != unloads_at, reversed(behind))
        return [stop.cluster for stop in since if stop.cluster is not None and stop.cluster not in self.skipped]

    def _start(self, vehicle: Vehicle, history: History, behind: list[Stop], at: int, is_full: bool) -> Start:
        aboard = self._aboard(vehicle, behind)
        place = behind[-1].place
        litres, kg = np.maximum(self.loads.reserved[aboard], 1).sum(axis=0).tolist()
        site = self.city.site_at.get(place)
        return Start(
            vehicle,
            at,
            cluster=None if site else place - 1,
            load_litres=np.inf if is_full else litres,
            load_kg=np.inf if is_full else kg,
            fraction=self.city.clusters[aboard[0]].fraction if aboard else None,
            site=site.id if site else None,
            breaks_taken=history.breaks_taken(behind),
        )

    def _homeward(self, day: VehicleDay) -> tuple[Stop, ...]:
        """The whole route of a vehicle without further visits. It does not wait at the depot for a break.

        One that is out of service does nothing more. Its route has a last depot stop only because every route has.
        """
        home = self.city.home(day.start.vehicle)
        stops = list(day.behind)
        if day.is_available:
            selection = Selection(np.zeros(self.city.num_clusters), np.zeros(self.city.num_clusters, dtype=bool))
            start = day.start if day.visits else replace(day.start, at=day.busy_until)
            problem = build_problem(self.city, self.travel, self.day, selection, self.loads, [start])
            stops += _way_home(problem).stops
        [planned] = (route.stops for route in self.routes if route.vehicle_id == day.vehicle_id)
        made = (k for k, s in enumerate(day.behind) if s in planned and (s.kind == "depot" or s.start <= self.now))
        num_made = max(made) + 1
        at_home = []
        while len(stops) > num_made and stops[-1].kind in ("depot", "break") and stops[-1].place == home:
            at_home.append(stops.pop())
        if stops[-1].kind == "depot":
            return tuple(stops)
        back = stops[-1].end + self.travel.drive_s(stops[-1].place, home)
        if len(at_home) == 1:  # By the crew's own clock.
            back = at_home[0].start
        return (*stops, Stop("depot", back, back, location=home))


def _way_home(problem: Problem) -> Route:
    """Of a problem's one vehicle. It may come home late or loaded, but is not sent to a tip that has closed."""
    [crew] = problem.crews
    while True:
        tour = lay_out(problem, crew, [])
        closed = {
            step for step, start in problem.starts(crew, tour) if step in crew.tips and start > problem.latest[step]
        }
        if not closed:
            return to_route(problem, crew, tour)
        crew = replace(crew, tips=tuple(tip for tip in crew.tips if tip not in closed))


def _is_needless(upcoming: Stop, last: Stop, has_had_break: bool) -> bool:
    """A planned break or tip that the crew has had already."""
    return has_had_break if upcoming.kind == "break" else upcoming.kind == last.kind == "tip"
