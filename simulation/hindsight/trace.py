"""One cluster's past, from the moments at which its level is known.

Such a moment is a mark: a reading, or an emptying, after which the level is 0. Between two marks lies an interval. The
level rose over most. Over some it dropped, which shows an emptying. Some are gaps: far less turned up than comes in
over so long a time. A gap is a hole in the records, which hides emptyings, or else a lull.
"""

from dataclasses import dataclass
from functools import cached_property
from statistics import median

import numpy as np

from app.core.learning.cleaning import is_long, is_short
from app.core.learning.params import PARAMS as LEARNING
from app.core.units import DAY_S, Bools, Floats, Ints, Records
from simulation.hindsight.levels import Levels
from simulation.hindsight.lulls import Gaps
from simulation.hindsight.params import PARAMS
from simulation.hindsight.timeline import Timeline


@dataclass(frozen=True)
class Trace:
    """Amounts are shares of what the cluster holds."""

    inflow: Floats
    """On each day."""
    levels: Floats
    """On each morning."""
    emptied_at: Floats
    """On each day, or NaN."""
    is_unrecorded: Bools
    """Whether that day's emptying is inferred from a hole in the records."""
    is_blind: Bools
    """Whether the day lies in such a hole, or well before or after the cluster's records."""
    is_lull: Bools
    """Whether it lies in a gap that is taken as it was recorded."""


@dataclass(frozen=True)
class _Intervals:
    start: Floats
    end: Floats
    flow: Floats
    """Its length, in usual days of inflow."""
    first: Floats
    last: Floats
    """The level at either end. The last is NaN where nothing was measured."""
    is_service: Bools
    """It ends in a reported emptying."""
    is_drop: Bools
    is_censored: Bools
    """It ends at a level that may lie beyond ``last``: a sensor at its limit, or an overflow."""

    @cached_property
    def cycle_days(self) -> float:
        """The usual time between emptyings."""
        ends = self.end[self.is_service | self.is_drop]
        return float(median((ends[1:] - ends[:-1]).tolist() or [DAY_S])) / DAY_S

    @cached_property
    def days(self) -> Floats:
        return (self.end - self.start) / DAY_S

    @cached_property
    def rise(self) -> Floats:
        return np.maximum(self.last - self.first, 0)


@dataclass(frozen=True)
class Survey:
    """A cluster's intervals, before it is known which of its gaps are holes."""

    timeline: Timeline
    intervals: _Intervals
    rate: Floats
    """The inflow on a usual day around each."""
    load: float
    """What an emptying usually finds."""
    counts: Ints
    """The emptyings that each hides, were every gap a hole."""

    @cached_property
    def is_gap(self) -> Bools:
        return self.counts > self.intervals.is_drop

    @cached_property
    def is_inner(self) -> Bools:
        """With a mark at either end."""
        is_inner = np.ones(len(self.counts), dtype=bool)
        is_inner[[0, -1]] = False
        return is_inner

    @cached_property
    def by_day(self) -> Ints:
        """The interval in which each day lies."""
        return np.searchsorted(self.intervals.end[:-1], self.timeline.midshifts)

    def share_of(self, days: Bools) -> Floats:
        """For each interval, the share of its days that are among these."""
        among, total = (np.bincount(self.by_day, weights, len(self.counts)) for weights in (days, None))
        return np.asarray(among / np.maximum(total, 1))

    def gaps(self) -> Gaps:
        intervals = self.intervals
        is_cycle = _is_measured(intervals) & intervals.is_service & (intervals.first == 0)
        # The mirror image of a gap.
        is_fast = is_long(intervals.cycle_days, intervals.days) & is_short(self.rate * intervals.flow, intervals.rise)
        is_on_record = self.is_inner[self.by_day]
        is_gap = is_on_record & self.is_gap[self.by_day]
        return Gaps(is_on_record, is_gap, int((is_cycle & self.is_gap).sum()), int((is_cycle & is_fast).sum()))


def survey_cluster(
    timeline: Timeline,
    services: Records,
    found: Floats,
    levels: Levels,
    until: float,
    assumed_rate: float | None = None,
) -> Survey | None:
    """``found`` is the fill at each service. Without an ``assumed_rate`` a day, too few measurements give None.

    The town's record ends at ``until``: that a cluster has no service after it does not show that one is missing.
    """
    intervals = _intervals(timeline, services, found, levels, until)
    is_too_long = _is_long(intervals)
    is_telling = _is_measured(intervals) & ~is_too_long
    if assumed_rate is not None:
        rate = np.full(len(is_too_long), assumed_rate)
    elif (is_telling & (intervals.rise > 0)).sum() >= PARAMS.min_intervals:
        rate = _rates(intervals, is_telling)
    else:
        return None
    expected = intervals.first + rate * intervals.flow
    load = _usual_load(intervals, expected, is_too_long)
    counts = np.maximum(_unrecorded_emptyings(intervals, expected, load) * is_too_long, intervals.is_drop)
    return Survey(timeline, intervals, rate, load, counts)


def trace_cluster(survey: Survey, days: slice, is_lull: Bools, is_complete: bool) -> Trace:
    """It is right for these ``days`` only. ``is_lull`` is by day.

    A gap is a hole only where the waste is known, or likely, to have kept coming. Before a cluster's first mark and
    after its last, only deposits show that: it may not have stood there.
    """
    timeline = survey.timeline
    intervals = survey.intervals
    is_counted = survey.share_of(timeline.is_counted) >= PARAMS.counted_share
    is_likely = survey.is_inner & (survey.share_of(is_lull) < PARAMS.lull_share)
    is_hole = survey.is_gap & (is_counted | is_likely) & (not is_complete)
    is_quiet = survey.is_gap & ~is_hole & ~is_counted
    # No more came in than turned up. What was not measured is taken for a usual load.
    rest_of_load = np.maximum(survey.load - intervals.first, 0)
    turned_up = np.where(np.isnan(intervals.last) | intervals.is_drop, rest_of_load, intervals.rise)
    rate = np.where(is_quiet, turned_up / np.maximum(intervals.flow, 1e-9), survey.rate)

    counts = np.where(is_hole, survey.counts, intervals.is_drop)
    # Of what came before the days, only the last emptying matters.
    is_past = (intervals.end <= timeline.mornings[days.start]) & (intervals.is_service | intervals.is_drop)
    is_needed = intervals.start < timeline.mornings[days.stop] + DAY_S
    is_needed[: np.flatnonzero(is_past).max(initial=0)] = False
    counts *= is_needed
    is_usual_day = _usual_days(timeline, intervals) if counts.any() else timeline.is_working
    hidden = {
        k: _hidden_emptyings(timeline, intervals, k, counts[k], rate[k], survey.load, is_usual_day)
        for k in np.flatnonzero(counts).tolist()
    }
    emptyings = np.sort(np.concatenate([intervals.end[intervals.is_service], *hidden.values()]))
    inflow, mornings, emptied_at = _by_day(timeline, *_amounts(timeline, intervals, rate, hidden), emptyings)

    is_unrecorded = np.zeros(timeline.num_days, dtype=bool)
    is_blind = (is_quiet & ~survey.is_inner)[survey.by_day] & (timeline.midshifts < intervals.end[-1])
    for k in np.flatnonzero(is_hole & is_needed).tolist():
        is_unrecorded[timeline.date_of(hidden[k])] = True
        # What came in after the last of them was measured, if anything was.
        until = intervals.end[k] if np.isnan(intervals.last[k]) else hidden[k].max(initial=0)
        is_blind |= (timeline.midshifts > intervals.start[k]) & (timeline.midshifts < until)
    return Trace(inflow, mornings, emptied_at, is_unrecorded, is_blind, (is_quiet & survey.is_inner)[survey.by_day])


def _intervals(timeline: Timeline, services: Records, found: Floats, levels: Levels, until: float) -> _Intervals:
    services_at = _align(services["at"], levels)
    # In a cycle that the sensor followed, its readings are the better measure.
    is_read = np.diff(np.searchsorted(levels.at, services_at), prepend=0) > 0
    is_overflow = services["overflow"] > 0
    found = np.where(is_read & ~is_overflow, np.nan, found)

    at = np.append(levels.at, services_at)
    at = np.append(at, at.max(initial=until))
    order = np.argsort(at, kind="stable")
    end = at[order]
    last = np.concatenate([levels.fill, found, [np.nan]])[order]
    is_service = (order >= len(levels.at)) & (order < len(at) - 1)
    is_drop = np.append(levels.is_drop, np.zeros(len(found) + 1, dtype=bool))[order] & ~np.append(True, is_service[:-1])
    is_censored = np.concatenate([levels.fill >= LEARNING.saturated_fill, is_overflow, [False]])[order]
    start = np.append(timeline.mornings[0], end[:-1])
    first = np.append(0, np.where(is_service, 0, last)[:-1])
    flow = timeline.flow_at(end) - timeline.flow_at(start)
    return _Intervals(start, end, flow, first, last, is_service, is_drop, is_censored)


def _align(services_at: Floats, levels: Levels) -> Floats:
    """Moves a report to the drop that it belongs to, where the two clocks are less than a day apart."""
    drops = np.flatnonzero(levels.is_drop)
    if len(drops) == 0 or len(services_at) == 0:
        return services_at
    before = levels.at[drops - 1]
    after = levels.at[drops]
    is_unexplained = np.searchsorted(services_at, before) == np.searchsorted(services_at, after)
    is_free = ~np.isin(np.searchsorted(levels.at, services_at), drops)
    moved = services_at.copy()
    for start, end in zip(before[is_unexplained], after[is_unexplained], strict=True):
        for k in np.flatnonzero(is_free & (services_at > start - DAY_S) & (services_at < end + DAY_S))[:1]:
            margin = min(end - start, DAY_S) / 2
            moved[k] = np.clip(services_at[k], start + margin, end - margin)
            is_free[k] = False
    return moved


def _is_measured(intervals: _Intervals) -> Bools:
    """Whether its rise is its inflow. The first starts only where hindsight does."""
    is_at_limit = (intervals.first >= LEARNING.saturated_fill) | intervals.is_censored & ~intervals.is_service
    is_measured = ~np.isnan(intervals.last) & ~intervals.is_drop & ~is_at_limit
    is_measured[0] = False
    return is_measured


def _is_long(intervals: _Intervals) -> Bools:
    """Against the usual time between emptyings, or between readings where the interval ends in one."""
    is_reading = ~intervals.is_service
    is_reading[-1] = False
    usual = np.full(len(is_reading), intervals.cycle_days)
    if is_reading.any():
        usual[is_reading] = median(intervals.days[is_reading].tolist())
    # A cluster that was seen to be full may really have stood so for some days.
    was_full = intervals.is_censored | (intervals.first >= LEARNING.saturated_fill)
    return is_long(intervals.days - PARAMS.max_full_days * was_full, np.maximum(usual, 1))


def _rates(intervals: _Intervals, is_used: Bools) -> Floats:
    """The inflow on a usual day around each interval. A week's worth of the overall rate steadies it."""
    middle = (intervals.start + intervals.end) / 2
    rises, flows = (np.append(0, np.where(is_used, values, 0).cumsum()) for values in (intervals.rise, intervals.flow))
    low, high = np.searchsorted(middle, [middle - PARAMS.season_s, middle + PARAMS.season_s])
    return np.asarray((rises[high] - rises[low] + 7 * rises[-1] / flows[-1]) / (flows[high] - flows[low] + 7))


def _usual_load(intervals: _Intervals, expected: Floats, is_too_long: Bools) -> float:
    found = np.where(intervals.is_drop, intervals.first, np.where(np.isnan(intervals.last), expected, intervals.last))
    loads = found[(intervals.is_service | intervals.is_drop) & ~is_too_long & (found > 0)]
    return float(median(loads.tolist() or [PARAMS.usual_load]))


def _unrecorded_emptyings(intervals: _Intervals, expected: Floats, load: float) -> Ints:
    """How many usual loads each interval lacks, were it long. ``expected`` is its last level without any emptying."""
    missing = expected - np.where(np.isnan(intervals.last), load, intervals.last)
    is_lacking = (missing > PARAMS.missing_loads * load) & is_short(expected - missing, expected)
    is_lacking &= ~np.isnan(intervals.last) | (expected > 1)
    # A sensor that goes on from where it stood was not dead: the cluster was closed, or nobody was home.
    has_resumed = np.abs(intervals.last - intervals.first) <= LEARNING.least_change / 2
    has_paused = has_resumed & (intervals.days <= PARAMS.max_closed_days)
    is_lacking &= intervals.is_service | ~has_paused
    most = 1 + (expected - intervals.first) // load
    return np.where(is_lacking, np.clip(np.rint(missing / load), 1, most), 0).astype(np.int64)


def _usual_days(timeline: Timeline, intervals: _Intervals) -> Bools:
    """The working days on whose weekday this cluster was emptied at least half as often as on an average one."""
    is_dated = intervals.is_drop & ~is_long(intervals.days, 1)
    moments = np.r_[intervals.end[intervals.is_service], ((intervals.start + intervals.end) / 2)[is_dated]]
    counts = np.bincount(timeline.weekdays[timeline.date_of(moments)], minlength=7)
    return np.asarray(timeline.is_working & (counts >= counts.mean() / 2)[timeline.weekdays])


def _hidden_emptyings(
    timeline: Timeline, intervals: _Intervals, k: int, count: int, rate: float, load: float, is_usual_day: Bools
) -> Floats:
    """The last leaves time for what was found at the end, and the others share the time before it evenly."""
    start = intervals.start[k]
    end = intervals.end[k]
    # A reported emptying has its day to itself.
    is_inside = (timeline.midshifts > start) & (timeline.midshifts < end)
    is_inside[timeline.date_of(intervals.end[intervals.is_service])] = False
    for is_possible in (is_inside & is_usual_day, is_inside & timeline.is_working, is_inside):
        if len(candidates := timeline.midshifts[is_possible]):
            break
    else:
        return np.array([(start + end) / 2] if intervals.is_drop[k] else [])
    left = load if np.isnan(intervals.last[k]) else intervals.last[k]
    removed = intervals.first[k] + rate * intervals.flow[k] - left
    reached = intervals.first[k] + rate * (timeline.flow_at(candidates) - timeline.flow_at(np.array(start)))
    wanted = removed * np.arange(1, count + 1) / count
    return np.asarray(np.unique(candidates[np.abs(reached[:, None] - wanted).argmin(axis=0)]))


def _amounts(
    timeline: Timeline, intervals: _Intervals, rate: Floats, hidden: dict[int, Floats]
) -> tuple[Floats, Floats]:
    """Moments, and what came in up to each from the one before: as measured, and otherwise at the usual rate."""
    usual = rate * intervals.flow
    amounts = np.where(np.isnan(intervals.last), usual, intervals.rise)
    amounts = np.where(intervals.is_censored, np.maximum(amounts, usual), amounts)
    ends = [intervals.end]
    parts = [amounts]
    for k, moments in hidden.items():
        own = rate[k] * np.diff(timeline.flow_at(np.r_[intervals.start[k], moments, intervals.end[k]]))
        amounts[k] = intervals.last[k] if len(moments) and not np.isnan(intervals.last[k]) else own[-1]
        ends.append(moments)
        parts.append(own[:-1])
    order = np.argsort(np.concatenate(ends), kind="stable")
    return np.concatenate(ends)[order], np.concatenate(parts)[order]


def _by_day(timeline: Timeline, ends: Floats, amounts: Floats, emptyings: Floats) -> tuple[Floats, Floats, Floats]:
    """The first three fields of a Trace."""
    flows = np.append(0, timeline.flow_at(ends))
    totals = np.append(0, amounts.cumsum())
    on_mornings, on_emptyings = (
        np.interp(timeline.flow_at(at), flows, totals) for at in (timeline.mornings, emptyings)
    )
    days = timeline.date_of(emptyings)
    emptyings = np.maximum(emptyings, timeline.mornings[days])
    emptied_at = np.full(timeline.num_days, np.nan)
    emptied_at[days] = emptyings
    removed = np.append(0, on_emptyings)[np.searchsorted(emptyings, timeline.mornings)]
    return np.diff(on_mornings), on_mornings - removed, emptied_at
