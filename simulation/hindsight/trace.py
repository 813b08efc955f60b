"""One cluster's past, from the moments at which its level is known.

Such a moment is a mark: a reading, or an emptying, after which the level is 0. Between two marks lies a stretch. The
level rose over most. Over some it dropped, which shows an emptying. Some are gaps: far less turned up than comes in
over so long a time. A gap is a hole in the records, which hides emptyings, or else a lull.
"""

from dataclasses import dataclass

import numpy as np

from app.core.units import DAY_S, Bools, Floats, Ints, Records
from simulation.hindsight.levels import FULL, MOST_FULL_DAYS, Levels
from simulation.hindsight.lulls import Gaps
from simulation.hindsight.timeline import Timeline

_LONG = 1.5
"""A stretch this many times the usual one is nearer to two than to one."""
_MISSING_LOADS = 2 / 3
_MISSING_SHARE = 1 - 0.5**0.5
"""A long stretch hides an emptying if most of a usual load is missing, and what turned up is nearer by ratio to half of
what was expected than to all of it."""
_RESUMED = 0.05
_MOST_CLOSED_DAYS = 14
"""A level this close to the last, after no longer than a holiday or road works, has simply not changed."""
_LEAST_STRETCHES = 2
"""Measured ones, to take a rate from. Glass may have no more in three months."""
_SEASON_S = 28 * DAY_S
"""The rate around a moment is taken over this long before and after it."""
_LULL_SHARE = 1 / 3
"""A gap that has this share of its days in a lull is put down to it."""
_COUNTED_SHARE = 0.9
"""If deposits were counted on this share of a gap's days, they show what came in."""
_USUAL_LOAD = 0.75
"""For a cluster that was never seen to be emptied."""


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
class _Stretches:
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
    is_cut_off: Bools
    """It ends at a level that may lie beyond ``last``: a sensor at its limit, or an overflow."""

    @property
    def days(self) -> Floats:
        return (self.end - self.start) / DAY_S

    @property
    def rise(self) -> Floats:
        return np.maximum(self.last - self.first, 0)


@dataclass(frozen=True)
class Survey:
    """A cluster's stretches, before it is known which of its gaps are holes."""

    timeline: Timeline
    stretches: _Stretches
    rate: Floats
    """The inflow on a usual day around each."""
    load: float
    """What an emptying usually finds."""
    counts: Ints
    """The emptyings that each hides, were every gap a hole."""

    @property
    def is_gap(self) -> Bools:
        return self.counts > self.stretches.is_drop

    @property
    def is_inner(self) -> Bools:
        """With a mark at either end."""
        is_inner = np.ones(len(self.counts), dtype=bool)
        is_inner[[0, -1]] = False
        return is_inner

    @property
    def by_day(self) -> Ints:
        """The stretch in which each day lies."""
        return np.searchsorted(self.stretches.end[:-1], self.timeline.midshifts)

    def share_of(self, days: Bools) -> Floats:
        """For each stretch, the share of its days that are among these."""
        among, total = (np.bincount(self.by_day, weights, len(self.counts)) for weights in (days, None))
        return np.asarray(among / np.maximum(total, 1))

    def gaps(self) -> Gaps:
        stretches = self.stretches
        is_cycle = _is_measured(stretches) & stretches.is_service & (stretches.first == 0)
        is_short = _LONG * stretches.days < _cycle_days(stretches)
        is_fast = is_short & ((1 - _MISSING_SHARE) * stretches.rise > self.rate * stretches.flow)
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
    stretches = _stretches(timeline, services, found, levels, until)
    is_long = _is_long(stretches)
    is_telling = _is_measured(stretches) & ~is_long
    if assumed_rate is not None:
        rate = np.full(len(is_long), assumed_rate)
    elif (is_telling & (stretches.rise > 0)).sum() >= _LEAST_STRETCHES:
        rate = _rates(stretches, is_telling)
    else:
        return None
    expected = stretches.first + rate * stretches.flow
    load = _usual_load(stretches, expected, is_long)
    counts = np.maximum(_unrecorded_emptyings(stretches, expected, load) * is_long, stretches.is_drop)
    return Survey(timeline, stretches, rate, load, counts)


def trace_cluster(survey: Survey, is_lull: Bools, is_complete: bool) -> Trace:
    """``is_lull`` is by day. A gap is a hole only where the waste is known, or likely, to have kept coming.

    Before a cluster's first mark and after its last, only deposits show that: it may not have stood there.
    """
    timeline = survey.timeline
    stretches = survey.stretches
    is_counted = survey.share_of(timeline.is_counted) >= _COUNTED_SHARE
    is_likely = survey.is_inner & (survey.share_of(is_lull) < _LULL_SHARE)
    is_hole = survey.is_gap & (is_counted | is_likely) & (not is_complete)
    is_quiet = survey.is_gap & ~is_hole & ~is_counted
    # No more came in than turned up. What was not measured is taken for a usual load.
    rest_of_load = np.maximum(survey.load - stretches.first, 0)
    turned_up = np.where(np.isnan(stretches.last) | stretches.is_drop, rest_of_load, stretches.rise)
    rate = np.where(is_quiet, turned_up / np.maximum(stretches.flow, 1e-9), survey.rate)

    counts = np.where(is_hole, survey.counts, stretches.is_drop)
    is_usual_day = _usual_days(timeline, stretches)
    hidden = {
        k: _hidden_emptyings(timeline, stretches, k, counts[k], rate[k], survey.load, is_usual_day)
        for k in np.flatnonzero(counts).tolist()
    }
    emptyings = np.sort(np.concatenate([stretches.end[stretches.is_service], *hidden.values()]))
    inflow, mornings, emptied_at = _by_day(timeline, *_amounts(timeline, stretches, rate, hidden), emptyings)

    is_unrecorded = np.zeros(timeline.num_days, dtype=bool)
    is_blind = (is_quiet & ~survey.is_inner)[survey.by_day] & (timeline.midshifts < stretches.end[-1])
    for k in np.flatnonzero(is_hole).tolist():
        is_unrecorded[timeline.date_of(hidden[k])] = True
        # What came in after the last of them was measured, if anything was.
        until = stretches.end[k] if np.isnan(stretches.last[k]) else hidden[k].max(initial=0)
        is_blind |= (timeline.midshifts > stretches.start[k]) & (timeline.midshifts < until)
    return Trace(inflow, mornings, emptied_at, is_unrecorded, is_blind, (is_quiet & survey.is_inner)[survey.by_day])


def _stretches(timeline: Timeline, services: Records, found: Floats, levels: Levels, until: float) -> _Stretches:
    services_at = _align(services["at"], levels)
    # In a cycle that the sensor followed, its readings are the better measure.
    is_read = np.diff(np.searchsorted(levels.at, services_at), prepend=0) > 0
    is_overflow = services["overflow"] > 0
    found = np.where(is_read & ~is_overflow, np.nan, found)

    at = np.r_[levels.at, services_at]
    at = np.append(at, at.max(initial=until))
    order = np.argsort(at, kind="stable")
    end, last = at[order], np.r_[levels.fill, found, np.nan][order]
    is_service = (order >= len(levels.at)) & (order < len(at) - 1)
    is_drop = np.append(levels.is_drop, np.zeros(len(found) + 1, dtype=bool))[order] & ~np.append(True, is_service[:-1])
    is_cut_off = np.r_[levels.fill >= FULL, is_overflow, False][order]
    start, first = np.append(timeline.mornings[0], end[:-1]), np.append(0, np.where(is_service, 0, last)[:-1])
    flow = timeline.flow_at(end) - timeline.flow_at(start)
    return _Stretches(start, end, flow, first, last, is_service, is_drop, is_cut_off)


def _align(services_at: Floats, levels: Levels) -> Floats:
    """Moves a report to the drop that it belongs to, where the two clocks are less than a day apart."""
    drops = np.flatnonzero(levels.is_drop)
    before, after = levels.at[drops - 1], levels.at[drops]
    is_unexplained = np.searchsorted(services_at, before) == np.searchsorted(services_at, after)
    is_free = ~np.isin(np.searchsorted(levels.at, services_at), drops)
    moved = services_at.copy()
    for start, end in zip(before[is_unexplained], after[is_unexplained], strict=True):
        for k in np.flatnonzero(is_free & (services_at > start - DAY_S) & (services_at < end + DAY_S))[:1]:
            margin = min(end - start, DAY_S) / 2
            moved[k], is_free[k] = np.clip(services_at[k], start + margin, end - margin), False
    return moved


def _is_measured(stretches: _Stretches) -> Bools:
    """Whether its rise is its inflow. The first starts only where hindsight does."""
    is_at_limit = (stretches.first >= FULL) | stretches.is_cut_off & ~stretches.is_service
    is_measured = ~np.isnan(stretches.last) & ~stretches.is_drop & ~is_at_limit
    is_measured[0] = False
    return is_measured


def _cycle_days(stretches: _Stretches) -> float:
    """The usual time between emptyings."""
    days = np.diff(stretches.end[stretches.is_service | stretches.is_drop]) / DAY_S
    return float(np.median(days)) if len(days) else 1.0


def _is_long(stretches: _Stretches) -> Bools:
    """Against the usual time between emptyings, or between readings where the stretch ends in one."""
    is_reading = ~stretches.is_service
    is_reading[-1] = False
    usual = np.full(len(is_reading), _cycle_days(stretches))
    if is_reading.any():
        usual[is_reading] = np.median(stretches.days[is_reading])
    # A cluster that was seen to be full may really have stood so for some days.
    was_full = stretches.is_cut_off | (stretches.first >= FULL)
    return np.asarray(stretches.days > _LONG * np.maximum(usual, 1) + MOST_FULL_DAYS * was_full)


def _rates(stretches: _Stretches, is_used: Bools) -> Floats:
    """The inflow on a usual day around each stretch. A week's worth of the overall rate steadies it."""
    middle = (stretches.start + stretches.end) / 2
    rises, flows = (np.r_[0, np.where(is_used, values, 0).cumsum()] for values in (stretches.rise, stretches.flow))
    low, high = np.searchsorted(middle, [middle - _SEASON_S, middle + _SEASON_S])
    return np.asarray((rises[high] - rises[low] + 7 * rises[-1] / flows[-1]) / (flows[high] - flows[low] + 7))


def _usual_load(stretches: _Stretches, expected: Floats, is_long: Bools) -> float:
    found = np.where(stretches.is_drop, stretches.first, np.where(np.isnan(stretches.last), expected, stretches.last))
    loads = found[(stretches.is_service | stretches.is_drop) & ~is_long & (found > 0)]
    return float(np.median(loads)) if len(loads) else _USUAL_LOAD


def _unrecorded_emptyings(stretches: _Stretches, expected: Floats, load: float) -> Ints:
    """How many usual loads each stretch lacks, were it long. ``expected`` is its last level without any emptying."""
    missing = expected - np.nan_to_num(stretches.last, nan=load)
    is_lacking = (missing > _MISSING_LOADS * load) & (missing > _MISSING_SHARE * expected)
    is_lacking &= ~np.isnan(stretches.last) | (expected > 1)
    # A sensor that goes on from where it stood was not dead: the cluster was closed, or nobody was home.
    has_paused = (np.abs(stretches.last - stretches.first) <= _RESUMED) & (stretches.days <= _MOST_CLOSED_DAYS)
    is_lacking &= stretches.is_service | ~has_paused
    most = 1 + (expected - stretches.first) // load
    return np.where(is_lacking, np.clip(np.rint(missing / load), 1, most), 0).astype(np.int64)


def _usual_days(timeline: Timeline, stretches: _Stretches) -> Bools:
    """The working days on whose weekday this cluster was emptied at least half as often as on an average one."""
    is_dated = stretches.is_drop & (stretches.days < _LONG)
    moments = np.r_[stretches.end[stretches.is_service], ((stretches.start + stretches.end) / 2)[is_dated]]
    counts = np.bincount(timeline.weekdays[timeline.date_of(moments)], minlength=7)
    return np.asarray(timeline.is_working & (counts >= counts.mean() / 2)[timeline.weekdays])


def _hidden_emptyings(
    timeline: Timeline, stretches: _Stretches, k: int, count: int, rate: float, load: float, is_usual_day: Bools
) -> Floats:
    """The last leaves time for what was found at the end, and the others share the time before it evenly."""
    start, end = stretches.start[k], stretches.end[k]
    # A reported emptying has its day to itself.
    is_inside = (timeline.midshifts > start) & (timeline.midshifts < end)
    is_inside[timeline.date_of(stretches.end[stretches.is_service])] = False
    for is_possible in (is_inside & is_usual_day, is_inside & timeline.is_working, is_inside):
        if len(candidates := timeline.midshifts[is_possible]):
            break
    else:
        return np.array([(start + end) / 2] if stretches.is_drop[k] else [])
    removed = stretches.first[k] + rate * stretches.flow[k] - np.nan_to_num(stretches.last[k], nan=load)
    reached = stretches.first[k] + rate * (timeline.flow_at(candidates) - timeline.flow_at(np.array(start)))
    wanted = removed * np.arange(1, count + 1) / count
    return np.asarray(np.unique(candidates[np.abs(reached[:, None] - wanted).argmin(axis=0)]))


def _amounts(
    timeline: Timeline, stretches: _Stretches, rate: Floats, hidden: dict[int, Floats]
) -> tuple[Floats, Floats]:
    """Moments, and what came in up to each from the one before: as measured, and otherwise at the usual rate."""
    usual = rate * stretches.flow
    amounts = np.where(np.isnan(stretches.last), usual, stretches.rise)
    amounts = np.where(stretches.is_cut_off, np.maximum(amounts, usual), amounts)
    ends, parts = [stretches.end], [amounts]
    for k, moments in hidden.items():
        own = rate[k] * np.diff(timeline.flow_at(np.r_[stretches.start[k], moments, stretches.end[k]]))
        amounts[k] = stretches.last[k] if len(moments) and not np.isnan(stretches.last[k]) else own[-1]
        ends.append(moments)
        parts.append(own[:-1])
    order = np.argsort(np.concatenate(ends), kind="stable")
    return np.concatenate(ends)[order], np.concatenate(parts)[order]


def _by_day(timeline: Timeline, ends: Floats, amounts: Floats, emptyings: Floats) -> tuple[Floats, Floats, Floats]:
    """The first three fields of a Trace."""
    flows, totals = np.append(0, timeline.flow_at(ends)), np.append(0, amounts.cumsum())
    on_mornings, on_emptyings = (
        np.interp(timeline.flow_at(at), flows, totals) for at in (timeline.mornings, emptyings)
    )
    days = timeline.date_of(emptyings)
    emptyings = np.maximum(emptyings, timeline.mornings[days])
    emptied_at = np.full(timeline.num_days, np.nan)
    emptied_at[days] = emptyings
    removed = np.append(0, on_emptyings)[np.searchsorted(emptyings, timeline.mornings)]
    return np.diff(on_mornings), on_mornings - removed, emptied_at
