"""A whole town's past, cluster by cluster, each from whatever evidence it has."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date, time, timedelta
from typing import Literal, NamedTuple

import numpy as np

from app.core.city import City
from app.core.snapshot import CYCLE_DAYS
from app.core.units import Bools, Floats, Records
from simulation.hindsight.levels import clean_levels
from simulation.hindsight.loads import found_fills, full_kg, heavy_loads_kg, least_full_kg
from simulation.hindsight.lulls import find_lulls
from simulation.hindsight.params import PARAMS
from simulation.hindsight.timeline import Timeline
from simulation.hindsight.trace import Survey, survey_cluster, trace_cluster
from simulation.past import Past

MARGIN_DAYS = 90
"""Hindsight looks this far before and after the days that it is asked for."""

Source = Literal["levels", "weights", "fills", "counts", "no_evidence", "dead_sensor", "holes", "unservable"]
"""What a cluster's inflow was worked out from or, for the last four, why it was left out."""
LEFT_OUT: tuple[Source, ...] = ("no_evidence", "dead_sensor", "holes", "unservable")


class Evidence(NamedTuple):
    """Of one cluster, by time, besides its services."""

    deposits_at: Floats
    readings: Floats
    container_litres: Floats
    """These two as for ``cluster_levels``."""


class _Surveyed(NamedTuple):
    """One cluster."""

    surveys: dict[Source, Survey]
    """By each source that it has, the finest first."""
    why_left_out: Source
    """If none of them serves."""
    row: dict[str, object]
    """In those arrays of Past and Hindsight that no trace changes."""


@dataclass(frozen=True)
class Hindsight:
    sources: list[Source]
    """For each cluster of the city. All else is only of those that were kept."""
    past: Past
    last_litres: Floats
    """On the morning after the last day."""
    is_lull: Bools
    """Clusters by days: in a gap that is taken as it was recorded, and not for a hole."""
    holds_more: Bools
    """Its loads show that it takes well more than its volume of loose waste, as a press container does."""

    @property
    def is_unrecorded(self) -> Bools:
        return np.asarray(self.past.is_unrecorded)

    @property
    def is_kept(self) -> Bools:
        return ~np.isin(self.sources, LEFT_OUT)

    def continued(self, num_days: int, growth: float) -> Past:
        """The days that follow, if each cluster without a reader goes through these days again and again."""
        past = self.past
        again = np.arange(num_days) % past.inflow_litres.shape[1]
        return replace(
            past,
            inflow_litres=np.where(past.is_counted[:, None], np.nan, growth * past.inflow_litres[:, again]),
            first_litres=np.where(past.is_counted, np.nan, self.last_litres),
            emptied_at=np.full((len(past.is_counted), num_days), np.nan),
            is_unrecorded=np.False_,
            has_reading=past.has_reading[:, again],
        )


def window(city: City, first_day: date, num_days: int) -> tuple[int, int]:
    """The moments between which ``work_out`` wants the records."""
    start = first_day - timedelta(MARGIN_DAYS)
    end = first_day + timedelta(num_days + MARGIN_DAYS)
    return city.calendar.planning_time(start), city.calendar.planning_time(end)


def work_out(
    city: City,
    first_day: date,
    num_days: int,
    services: Sequence[Records],
    evidence: Iterable[Evidence],
    deposit_litres: Floats,
    unservable: Collection[int] = (),
    is_complete: bool = False,
) -> Hindsight | None:
    """None if no cluster can be replayed. ``deposit_litres`` is used where only deposits were measured.

    ``services`` may go back a year: what a cluster held then, it holds still.
    If the record ``is_complete``, no emptying is inferred from a gap.
    """
    timeline = Timeline.of(city.calendar, first_day - timedelta(MARGIN_DAYS), num_days + 2 * MARGIN_DAYS)
    days = slice(MARGIN_DAYS, MARGIN_DAYS + num_days)
    dates = (first_day + timedelta(k) for k in range(1 - CYCLE_DAYS, num_days + MARGIN_DAYS))
    midnights = np.array([city.calendar.moment(day, time.min) for day in dates])
    of_the_year = [_one_a_day(own, midnights) for own in services]
    services = [own[own["at"] >= timeline.mornings[0]] for own in of_the_year]
    heavy_kg = heavy_loads_kg(of_the_year)
    least_kg = least_full_kg(city, heavy_kg)
    capacity = city.capacity_litres
    until = max(own["at"].max(initial=timeline.mornings[days.stop]) for own in services)
    surveyed = [
        _Surveyed({}, "unservable", {})
        if k in unservable
        else _survey(timeline, days, until, services[k], more, capacity[k], least_kg[k], heavy_kg[k], deposit_litres[k])
        for k, more in enumerate(evidence)
    ]
    sources: list[Source] = []
    rows = []
    for own, is_lull, capacity_litres in zip(surveyed, _lulls(city, timeline, surveyed), capacity, strict=True):
        source, row = _trace(own, days, capacity_litres, is_lull, is_complete)
        sources.append(source)
        rows += [row] if row else []
    if not rows:
        return None
    columns = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    past = Past(**{field.name: columns.pop(field.name) for field in fields(Past)})
    return Hindsight(sources, past, **columns)


def _one_a_day(services: Records, midnights: Floats) -> Records:
    """A plan visits a cluster once, so the town's visits on one date count as one: the last, with all they took."""
    dates = midnights.searchsorted(services["at"], side="right")
    if (dates[1:] > dates[:-1]).all():
        return services
    firsts = np.flatnonzero(np.diff(dates, prepend=-1))
    merged = services[firsts]
    for field in ("at", "overflow", "fill"):
        merged[field] = np.fmax.reduceat(services[field], firsts)
    weight = np.add.reduceat(np.nan_to_num(services["weight_kg"]), firsts)
    merged["weight_kg"] = np.where(weight > 0, weight, np.nan)
    return merged


def _survey(
    timeline: Timeline,
    days: slice,
    until: float,
    services: Records,
    evidence: Evidence,
    capacity_litres: float,
    least_kg: float,
    heavy_kg: float,
    deposit_litres: float,
) -> _Surveyed:
    start, end = timeline.mornings[[days.start, days.stop]]
    is_counted = bool(np.diff(np.searchsorted(evidence.deposits_at, [start, end]))[0])
    timeline, deposits_a_day = timeline.counted(evidence.deposits_at) if is_counted else (timeline, 0)
    levels = clean_levels(evidence.readings, evidence.container_litres, services["at"])
    holds_kg = full_kg(services, levels, float(np.maximum(heavy_kg, least_kg)))
    found = found_fills(services, holds_kg)

    is_read = ((levels.at >= start) & (levels.at < end)).any()
    source: Source = "levels" if is_read else "fills" if np.isnan(holds_kg) else "weights"
    tried: dict[Source, Survey | None] = {}
    # A count with a fitted volume is a finer measure than a driver's eye. Overflows alone measure no rate.
    if source != "fills" or (not is_counted and (services["fill"] >= 0).any()):
        tried[source] = survey_cluster(timeline, services, found, levels, until)
    if is_counted:
        rate = deposits_a_day * deposit_litres / capacity_litres
        tried["counts"] = survey_cluster(timeline, services, np.where(found >= 1, found, np.nan), levels, until, rate)
    surveys = {source: survey for source, survey in tried.items() if survey}

    is_dead = len(evidence.readings) > 0 and not is_read
    has_reading = np.zeros(timeline.num_days, dtype=bool)
    has_reading[timeline.day_of(levels.at)] = True
    shares = [(services[field] >= 0).sum() / max(len(services), 1) for field in ("overflow", "fill", "weight_kg")]
    row = {
        "full_kg": holds_kg,
        "holds_more": holds_kg > PARAMS.press_factor * least_kg,
        "is_counted": is_counted,
        "has_reading": has_reading[days],
        "sensor_error": levels.error,
        **dict(zip(("flag_share", "fill_share", "weight_share"), shares, strict=True)),
    }
    return _Surveyed(surveys, "dead_sensor" if is_dead else "holes" if surveys else "no_evidence", row)


def _lulls(city: City, timeline: Timeline, surveyed: Sequence[_Surveyed]) -> Bools:
    """Each fraction has its own rounds, and is judged by itself."""
    is_lull = np.zeros((city.num_clusters, timeline.num_days), dtype=bool)
    gaps = {k: next(iter(own.surveys.values())).gaps() for k, own in enumerate(surveyed) if own.surveys}
    for fraction in range(len(city.fractions)):
        if alike := [k for k in gaps if city.fraction_index[k] == fraction]:
            is_lull[alike] = find_lulls(city.points[1:][alike], [gaps[k] for k in alike])
    return is_lull


def _trace(
    surveyed: _Surveyed, days: slice, capacity_litres: float, is_lull: Bools, is_complete: bool
) -> tuple[Source, dict[str, object] | None]:
    """A cluster's source, and its row in each of the arrays of Past and Hindsight."""
    for source, survey in surveyed.surveys.items():
        trace = trace_cluster(survey, days, is_lull, is_complete)
        if source == "counts" or trace.is_blind[days].mean() <= PARAMS.max_blind:
            litres = np.nan if source == "counts" else capacity_litres
            return source, surveyed.row | {
                "inflow_litres": litres * trace.inflow[days],
                "first_litres": litres * trace.levels[days.start],
                "last_litres": litres * trace.levels[days.stop],
                "emptied_at": trace.emptied_at[days],
                "is_unrecorded": trace.is_unrecorded[days],
                "is_lull": trace.is_lull[days],
            }
    return surveyed.why_left_out, None
