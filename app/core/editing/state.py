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


@dataclass(frozen=True)
class VehicleDay:
    behind: tuple[Stop, ...]
    visits: tuple[Stop, ...]
    """The open stops, in the order in which the crew would make them."""
    start: Start
    is_available: bool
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

    def as_planned(self, reopened: Collection[int] = ()) -> list[VehicleDay]:
        """For an edit, which should move no more than it must: crews that are on time keep their plan's clock.

        So does a crew that has reported nothing, since it may be driving from paper. Of the stops that it should have
        made by now, only the ``reopened`` ones can change.
        """
        days = []
        for vehicle, stops in self._vehicles():
            finished = self._finished_among(stops)
            if not finished and vehicle.id not in self.vehicles_out:
                past = (stop for stop in stops if stop.end <= self.now and stop.cluster not in reopened)
                finished = {stop.cluster: stop.end for stop in past if stop.cluster is not None}
            days.append(self._day(vehicle, stops, finished, is_driving_on=True))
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
            elif day.behind:
                stops = self._homeward(day)
            else:
                continue
            routes.append(Route(day.vehicle_id, stops, self.travel.length_m([stop.place for stop in stops])))
        return routes

    def faults_ahead(self, route: Route) -> list[Notice]:
        """The rules that a route's open stops break, at their planned times. What has been driven cannot be helped."""
        [vehicle] = (vehicle for vehicle in self.city.vehicles if vehicle.id == route.vehicle_id)
        cut = max((k + 1 for k, stop in enumerate(route.stops) if stop.cluster in self.finished), default=0)
        # A break that a late crew takes as soon as it can is no fault of the plan.
        before_next_visit = takewhile(lambda k: route.stops[k].cluster is None, range(cut, len(route.stops)))
        cut = max((k + 1 for k in before_next_visit if cut and route.stops[k].kind == "break"), default=cut)
        passed = [stop for stop in route.stops[:cut] if stop.cluster is not None and stop.cluster not in self.finished]
        behind = [stop for stop in route.stops[:cut] if stop not in passed]
        starts = [self._start(vehicle, self._history(vehicle, ()), behind, behind[-1].end, False)] if behind else []
        world = (self.city, self.travel, self.day)
        faults = check_routes(*world, [replace(route, stops=route.stops[cut:])], self.loads, starts)
        for stop in passed:
            faults += [fault for fault in check_routes(*world, [replace(route, stops=(stop,))]) if fault.cluster_id]
        return [fault for fault in faults if fault.kind != "wrong_distance"]

    def loads_brought_home(self, routes: Sequence[Route]) -> list[Notice]:
        """Where the city has tips, a truck should end empty. One that is loaded may have none left to go to."""
        fleet = {vehicle.id: vehicle for vehicle in self.city.vehicles}
        loaded = (route for route in routes if self._aboard(fleet[route.vehicle_id], route.stops))
        homecomings = {route.vehicle_id: self.city.calendar.local(route.stops[-1].start) for route in loaded}
        return [
            Notice("no_tip_left", values={"vehicle": name, "time": f"{at:%H:%M}"}) for name, at in homecomings.items()
        ]

    def _history(self, vehicle: Vehicle, stops: Sequence[Stop]) -> History:
        return History(
            self.city, self.travel, self.city.calendar.break_windows(self.day), self.city.home(vehicle), stops
        )

    def _vehicles(self) -> list[tuple[Vehicle, tuple[Stop, ...]]]:
        fleet = {vehicle.id: vehicle for vehicle in self.city.vehicles}
        stops = {route.vehicle_id: route.stops for route in self.routes}
        return [(fleet[name], stops.get(name, ())) for name in stops | fleet]

    def _finished_among(self, stops: Sequence[Stop]) -> dict[int, int]:
        clusters = (stop.cluster for stop in stops if stop.cluster is not None)
        return {cluster: self.finished[cluster] for cluster in clusters if cluster in self.finished}

    def _day(
        self, vehicle: Vehicle, stops: tuple[Stop, ...], finished: dict[int, int], is_driving_on: bool = False
    ) -> VehicleDay:
        """A crew that ``is_driving_on`` has been on its way to the next stop since the last one."""
        history = self._history(vehicle, stops)
        is_available = vehicle.id not in self.vehicles_out
        behind: list[Stop] = []
        ahead: Sequence[Stop] = stops
        is_on_plan = True
        is_full = vehicle.id in self.full_vehicles
        if finished:
            behind, ahead, is_on_plan = history.piece_together(finished, self.unloadings.get(vehicle.id, ()))
        still_open = [stop for stop in stops if stop.cluster is not None and stop.cluster not in finished]
        visits = sorted(still_open, key=lambda stop: stop not in ahead)  # Those that it passed by come last.
        if behind and is_available:
            ahead = self._go_on(vehicle, history, behind, ahead, has_visits=bool(visits))
            is_full = is_full and self._aboard(vehicle, behind) != []

        is_on_plan &= not is_full and all(stop in ahead for stop in visits)
        is_on_plan &= not visits or visits[0].start >= self.now - PARAMS.on_time_s
        last_end = behind[-1].end if behind else 0
        if not is_available:
            free_at = last_end
        elif is_driving_on and visits and is_on_plan:
            free_at = last_end or min(self.now, stops[0].end)
        elif is_driving_on and visits and behind and not is_full:
            free_at = max(last_end, self.now - self.travel.drive_s(behind[-1].place, visits[0].place))
        else:
            free_at = max(last_end, self.now)
        start = self._start(vehicle, history, behind, free_at, is_full) if behind else Start(vehicle, free_at)
        return VehicleDay(tuple(behind), tuple(visits), start, is_available, tuple(ahead) if is_on_plan else None)

    def _go_on(
        self, vehicle: Vehicle, history: History, behind: list[Stop], ahead: Sequence[Stop], has_visits: bool
    ) -> Sequence[Stop]:
        """Adds the tips and breaks for which the crew has set off since its last report. Returns what is left."""
        while True:
            last = behind[-1]
            taken = _breaks_taken(history, behind)
            rest = history.breaks[taken] if taken < len(history.breaks) else None
            upcoming = ahead[0] if ahead else None
            if upcoming is not None and _is_needless(upcoming, last, rest is None or upcoming.end <= rest.earliest):
                ahead = ahead[1:]
                continue
            if upcoming is not None and upcoming.cluster is None and (upcoming.kind != "depot" or not has_visits):
                is_on_road = upcoming.kind == "break" and upcoming.place != history.home
                place = last.place if is_on_road else upcoming.place
                drive_s = self.travel.drive_s(last.place, place)
                start = max(last.end + drive_s, self._opening(upcoming))
                has_set_off = (start if upcoming.kind == "depot" else start - drive_s) <= max(self.now, last.end)
                is_tip = upcoming.kind == "tip"
                if has_set_off and (not is_tip or self._can_unload(vehicle, behind, place, start)):
                    stay_s = self.city.unloading_s(self.city.site_at[place]) if is_tip else 0
                    end = start + max(upcoming.end - upcoming.start, stay_s)
                    behind.append(Stop(upcoming.kind, start, end, location=place))
                    ahead = ahead[1:]
                    continue
            if rest is None:
                return ahead
            place = history.home if rest.is_at_depot else last.place
            drive_s = self.travel.drive_s(last.place, place)
            if max(self.now, last.end) + drive_s <= rest.latest:
                return ahead
            # The break is upon the crew. They get all of it, also if they are late for it.
            start = max(rest.earliest, last.end + drive_s)
            behind.append(Stop("break", start, start + rest.duration_s, location=place))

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
            breaks_taken=_breaks_taken(history, behind),
        )

    def _homeward(self, day: VehicleDay) -> tuple[Stop, ...]:
        """The whole route of a vehicle without further visits. It does not wait at the depot for a break."""
        selection = Selection(np.zeros(self.city.num_clusters), np.zeros(self.city.num_clusters, dtype=bool))
        start = day.start if day.visits else replace(day.start, at=day.behind[-1].end)
        problem = build_problem(self.city, self.travel, self.day, selection, self.loads, [start])
        stops = [*day.behind, *_way_home(problem).stops]
        home = stops[-1].place
        while stops[-1].kind in ("depot", "break") and stops[-1].place == home:
            arrival = stops.pop().start
        back = min(arrival, stops[-1].end + self.travel.drive_s(stops[-1].place, home))
        return (*stops, replace(day.behind[0], start=back, end=back, location=home))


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


def _breaks_taken(history: History, behind: Sequence[Stop]) -> int:
    """A break counts as taken if it was over before the crew left, or must have been by its last stop."""
    begun = max((stop.start for stop in behind if stop.kind == "break"), default=0)
    worked = max((stop.start for stop in behind if stop.kind != "break"), default=0)
    return sum(
        rest.earliest <= begun
        or rest.earliest + rest.duration_s <= behind[0].end
        or rest.latest + rest.duration_s <= worked
        for rest in history.breaks
    )


def _is_needless(upcoming: Stop, last: Stop, has_had_break: bool) -> bool:
    """A planned break or tip that the crew has had already."""
    return has_had_break if upcoming.kind == "break" else upcoming.kind == last.kind == "tip"
