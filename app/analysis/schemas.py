import datetime as dt
from math import isclose
from typing import Literal

from app.base.documents import Document, Said
from app.core.calendar import Shift
from app.core.learning.evidence import Evidence
from app.core.unserved import Cause
from app.plans.schemas import ClusterInput
from app.register.drops import Drop


class FillPoint(Document):
    """A share of capacity, with its 90% interval."""

    at: dt.datetime
    fill: float
    low: float
    high: float


class Estimate(Document):
    cluster_id: str
    now: FillPoint
    overflow_probability: float
    """Before the next planning time."""
    due_on: dt.date | None
    """The working day after which skipping it would risk an overflow by 1% or more; null beyond 60 days."""
    evidence: Evidence


class Estimates(Document):
    items: list[Estimate]


class ServicePoint(Document):
    at: dt.datetime
    overflow: bool | None
    fill: float | None
    weight_kg: float | None


class ReadingPoint(Document):
    at: dt.datetime
    fill: float


class ClusterStory(Estimate):
    past: list[FillPoint]
    """From the counted deposits since each service, at today's estimate of their volume."""
    future: list[FillPoint]
    """If it is not emptied."""
    services: list[ServicePoint]
    readings: list[ReadingPoint]
    drops: list[Drop]
    """The emptyings that only its sensor saw, in the 60 days before its last reading."""
    last_reading: ReadingPoint | None
    """However old."""


class Explanation(Document):
    cluster_id: str
    is_planned: bool
    cause: Literal["required_by_planner", "required", "at_risk", "on_the_way", "low_risk", "not_in_service"] | Cause
    reason: Said
    sentence: str
    """The verdict with its reason."""
    vehicle_id: str | None
    at: dt.datetime | None
    inputs: ClusterInput | None


class Week(Document):
    monday: dt.date
    planned_km: float | None
    """Of the plans that were in force during their shifts."""
    services: int
    judged_services: int
    """Those for which overflow was reported either way."""
    overflows: int
    service_level: float | None
    """Among the judged services."""
    fill_level: float | None
    predicted_overflows: float
    reported_overflows: int
    """These two are over the same stops: those that were planned and got an overflow report either way."""
    work_hours: float | None
    paid_hours: float | None
    crew_days: float | None
    """Crews sent out, summed over the days. A fraction has its share of each day's, by paid hours."""
    cost_euros: float | None
    co2_kg: float | None
    """These five are of the same plans as the kilometres, at the prices that are set now."""
    tonnes: float
    """Collected: the sum of the next two."""
    weighed_tonnes: float
    estimated_tonnes: float
    """Of the services that have no weight."""


class Weeks(Document):
    items: list[Week]


class Shortage(Document):
    cluster_id: str
    name: str
    containers: int
    capacity_litres: float
    days_to_fill: float
    overflows: int
    """In the last 90 days."""


class Shortages(Document):
    items: list[Shortage]


class WorkingTimes(Document):
    """The settings of these names under ``shift``."""

    minutes_per_cluster: float
    minutes_per_container: float
    driving_factor: float = 1

    def is_near(self, shift: Shift) -> bool:
        """So near that each new day's reports move the learned values by as much."""
        return all(isclose(value, getattr(shift, name), rel_tol=0.02, abs_tol=0.015) for name, value in self)


class LearnedTimes(Document):
    """A time is null where the legs are too few, or too much alike, to tell it."""

    minutes_per_cluster: float | None
    minutes_per_container: float | None
    driving_factor: float | None
    """On the driving times of the roads or the estimate, whatever factor is set now."""
    legs: int
    """From one stop of a vehicle to its next, without those at taps that were made together."""
    minutes_per_stop: float | None
    """At a cluster with the mean number of containers. It is known also where all clusters have as many."""
    containers_per_stop: float | None
    offer: WorkingTimes | None
    """What to set. Where only a whole stop is known, its two parts keep the ratio that is set now."""


class DayHours(Document):
    """From each crew's first reported stop to its last, summed over the routes of which half was reported."""

    date: dt.date
    routes: int
    planned_hours: float
    real_hours: float
    overrun: float
    """As a share of the planned hours."""
    planned_with: WorkingTimes


class TimesReport(LearnedTimes):
    days: list[DayHours]
    """Of the last 14 days that had a plan in force."""
