"""The hours in which deposits went unreported: a feed that is down, readers that are late, or one that is silent."""

from dataclasses import dataclass

import numpy as np

from app.core.city import City
from app.core.learning.counts import Counts, fit_counts, guess_rates
from app.core.learning.params import PARAMS
from app.core.learning.rates import Week
from app.core.learning.timeline import last_of_each
from app.core.snapshot import Snapshot, first_hour
from app.core.units import HOUR_S, Bools, Floats, Ints, Records

_VENDOR_SHARES = np.array([0.05, 0.2, 0.5, 0.8, 0.95])
"""The grid of the share of the readers that one vendor has."""


@dataclass(frozen=True)
class Silences:
    counts: Counts
    """From the other hours."""
    has_lost_hours: Bools
    missed_deposits: Floats
    """Expected since the last service, in the hours in which none could be seen."""
    silent_since: Floats
    late_since: Floats
    """For a reader that is silent now: by itself, or together with others. NaN for the rest."""


def _gaps(is_quiet: Bools) -> tuple[Ints, Ints, Ints]:
    """Each run of quiet hours: its row, its first column and the column after its last."""
    width = is_quiet.shape[1] + 1
    flat = np.zeros(len(is_quiet) * width + 1, dtype=bool)  # One long row, with a gap before and after each.
    flat[1:].reshape(-1, width)[:, :-1] = is_quiet
    changes = np.flatnonzero(flat[1:] != flat[:-1])
    rows = changes[::2] // width
    return rows, changes[::2] - rows * width, changes[1::2] - rows * width


def _feed_outages(snapshot: Snapshot, counts: Counts, elapsed: Floats) -> Bools:
    """The hours in which the whole city was quiet beyond chance. ``elapsed`` is the days up to each hour."""
    is_down = np.zeros(len(elapsed) - 1, dtype=bool)
    _, firsts, ends = _gaps(snapshot.hourly_deposits.max(axis=0, keepdims=True) == 0)
    for first, end in zip(firsts, ends, strict=True):
        surprise = counts.surprise(elapsed[end] - elapsed[first])[snapshot.is_open[:, first]]
        is_down[first:end] = len(surprise) >= PARAMS.min_group and surprise.sum() > PARAMS.fault_surprise
    return is_down


def _late_readers(snapshot: Snapshot, counts: Counts, elapsed: Floats, heard_until: Ints) -> Bools:
    """The last hours of readers that fell silent together, as those of a vendor that delivers once a night.

    If a share π of the readers stopped at τ, the likelihood against none is Π (1 − π + π L). For a reader that was
    heard after τ, L is 0. For the others it is one over the chance of their silence since τ.
    """
    cuts = np.arange(len(elapsed) - 1 - PARAMS.late_hours, len(elapsed) - 1)
    since_cut = counts.surprise(elapsed[-1] - elapsed[cuts, None])
    in_all = counts.surprise(elapsed[-1] - elapsed[heard_until])
    # No reader counts for more than half a fault, and one that broke earlier says nothing of τ.
    ratio = np.exp(np.minimum(since_cut, PARAMS.fault_surprise / 2)) * (heard_until <= cuts[:, None])
    is_witness = snapshot.is_open[:, -1] & (in_all - since_cut < PARAMS.fault_surprise / 2)

    is_late = np.zeros_like(snapshot.is_open)
    while True:  # Once for each vendor.
        # Most readers have been heard since, and each of those counts the same.
        evidence = np.log1p(-_VENDOR_SHARES)[:, None] * (is_witness & (ratio == 0)).sum(axis=1)
        at_cut, reader = np.nonzero(is_witness & (ratio > 0))
        for row, share in zip(evidence, _VENDOR_SHARES, strict=True):
            row += np.bincount(at_cut, np.log1p(share * (ratio[at_cut, reader] - 1)), len(cuts))
        best, cut = np.unravel_index(evidence.argmax(), evidence.shape)
        is_member = is_witness[cut] & (_VENDOR_SHARES[best] * ratio[cut] > 1 - _VENDOR_SHARES[best])
        if evidence[best, cut] < PARAMS.fault_surprise or not is_member.any():
            return is_late
        is_late[is_member, cuts[cut] :] = True
        is_witness &= ~is_member


def _silent_readers(is_quiet: Bools, counts: Counts, hourly_days: Floats) -> Bools:
    """The hours in which a cluster was quiet beyond chance. ``hourly_days`` is 0 while the feed was down."""
    rows, firsts, ends = _gaps(is_quiet)
    elapsed = np.append(0, hourly_days.cumsum())
    days = elapsed[ends] - elapsed[firsts]
    is_silent = np.zeros_like(is_quiet)
    # The surprise is at most the expected deposits, which rules out tens of thousands of nights cheaply.
    suspects = np.flatnonzero(days * counts.per_day[rows] > PARAMS.fault_surprise)
    for gap in suspects[counts.surprise(days[suspects], rows[suspects]) > PARAMS.fault_surprise]:
        is_silent[rows[gap], firsts[gap] : ends[gap]] = True
    return is_silent


def _missed(snapshot: Snapshot, counts: Counts, edges: Floats, is_lost: Bools) -> Floats:
    since = np.where(np.isnan(snapshot.last_service), edges[0], snapshot.last_service)

    def expected_in(is_chosen: Bools) -> Floats:
        rows, firsts, ends = _gaps(is_chosen)
        days = counts.week.days(np.maximum(edges[firsts], since[rows]), edges[ends])
        return np.bincount(rows, days, len(is_lost)) * counts.per_day

    # Before the snapshot's first hour, and before a cluster's first deposit, only the total can be checked.
    unseen = expected_in(~snapshot.is_open) + counts.week.days(since, edges[0]) * counts.per_day
    rows = np.flatnonzero((unseen > PARAMS.fault_surprise * counts.dispersion) & ~np.isnan(snapshot.last_service))
    placed = snapshot.hourly_deposits[rows].sum(axis=1, where=snapshot.is_open[rows] & (edges[1:] > since[rows, None]))
    unplaced = np.maximum(snapshot.deposits_since_service[rows] - placed, 0)
    missed = expected_in(is_lost)
    missed[rows] += np.maximum(unseen[rows] - unplaced, 0) * ((unplaced == 0) | is_lost[rows, 0])
    return missed


def _since(is_lost: Bools, edges: Floats) -> Floats:
    """The start of each row's last run of True; NaN if it has ended."""
    rows, firsts, ends = _gaps(is_lost)
    is_lasting = ends == is_lost.shape[1]
    return last_of_each(rows[is_lasting], edges[firsts[is_lasting]], len(is_lost))


def find_silences(city: City, snapshot: Snapshot) -> Silences:
    """A cluster without counts must be closed in ``snapshot.is_open``."""
    usual = Week.usual(city.calendar, snapshot.at)
    guess = guess_rates(snapshot, city.capacity_litres)
    hours = np.arange(snapshot.is_open.shape[1])
    edges = np.append(first_hour(snapshot.at) + HOUR_S * hours, snapshot.at)
    # Weeks of silence would pull a rate down so far that the silence looked natural, so the last gap waits outside.
    is_heard = snapshot.hourly_deposits > 0
    heard_until = is_heard.any(axis=1) * (len(hours) - is_heard[:, ::-1].argmax(axis=1))
    observed_until = np.where(heard_until, heard_until + 24, 0)
    counts = fit_counts(snapshot, usual, guess, snapshot.is_open & (hours < observed_until[:, None]))

    elapsed = counts.week.days(edges[0], edges)
    is_down = _feed_outages(snapshot, counts, elapsed)
    is_late = _late_readers(snapshot, counts, elapsed, heard_until)
    is_silent = _silent_readers(snapshot.is_open & ~is_heard & ~is_late, counts, np.diff(elapsed) * ~is_down)
    is_lost = (is_silent | is_late | is_down) & snapshot.is_open
    counts = fit_counts(snapshot, usual, guess, snapshot.is_open & ~is_lost)
    return Silences(
        counts=counts,
        has_lost_hours=np.asarray(is_lost.any(axis=1)),
        missed_deposits=_missed(snapshot, counts, edges, is_lost),
        silent_since=_since(is_silent, edges),
        late_since=_since(is_late, edges),
    )


def without_readers(city: City, at: float) -> Silences:
    """For a town that counts nothing."""
    nothing = np.zeros(city.num_clusters)
    no_days = np.zeros((city.num_clusters, 0))
    per_day = city.capacity_litres / PARAMS.portion_litres / PARAMS.days_to_fill
    counts = Counts(Week.usual(city.calendar, at), per_day, nothing + 1, nothing + 1, no_days, no_days)
    return Silences(counts, nothing > 0, nothing, nothing * np.nan, nothing * np.nan)


def is_undercounted(cycles: Records, silences: Silences) -> Bools:
    """Whether a cycle's deposits are not all in yet, or its longest gap in them is beyond chance."""
    counts = silences.counts
    cluster = cycles["cluster"]
    # The most that a gap of each length could hold at all rules out most nights cheaply.
    hours = (cycles["quiet_end"] - cycles["quiet_start"]) / HOUR_S
    rows = np.flatnonzero(hours * counts.week.hourly.max() * counts.per_day[cluster] > PARAMS.fault_surprise)
    quiet_days = counts.week.days(cycles["quiet_start"][rows], cycles["quiet_end"][rows])
    is_short = cycles["end"] > silences.late_since[cluster]
    is_short[rows] |= counts.surprise(quiet_days, cluster[rows]) > PARAMS.fault_surprise
    return np.asarray(is_short)
