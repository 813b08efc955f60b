"""One model of inflow for every cluster, whatever its evidence: the shape of the days, a rate, and a checked spread."""

from dataclasses import replace

import numpy as np

from app.core.learning.counts import GUESS_DEPOSITS, USUAL_DAYS_TO_FILL
from app.core.learning.evidence import METERS
from app.core.learning.rates import Rates
from app.core.learning.spread import fit_spread
from app.core.learning.tracking import AT_MOST, EXACT, track
from app.core.records import chosen, joined
from app.core.units import DAY_S, Bools, Floats, Ints, Records

_DAY_EFFECT = 0.2
"""The deviation of the prior on a weekday's or holiday's factor."""
_USUAL_FOUND = 0.5
"""A round that goes by the calendar finds its clusters about half full."""
_GUESS_DOUBT = 0.35
"""The relative deviation of a rate that nothing has measured: clusters of one size differ by about this much."""
_GUESS_DAYS = (1.0, 10.0)
"""What that guess counts for: beside measured amounts, and beside bounds only, which would each move it too far."""
_FIRST_DISPERSION = 0.06
"""As a share of what a cluster holds. Weighings and levels both vary by about this: 30% in a cycle, 60% in a day."""


def _shape_days(rates: Rates, spans: Records, is_counted: Bools) -> Rates:
    """Adds the factors of holidays, and those of the weekdays where no counts show them.

    A ridge regression of amount / (mean rate × days) − 1 on the share of each span that lies in each kind of day.
    """
    cluster, days, count = spans["cluster"], spans["days"], len(is_counted)
    mean = np.bincount(cluster, spans["amount"], count) / np.maximum(np.bincount(cluster, days, count), 1e-9)
    excess = np.clip(spans["amount"] / np.maximum(mean[cluster] * days, 1e-9) - 1, -2, 3)
    special, is_measured = rates.special_days(spans["start"], spans["end"]), ~is_counted[cluster]
    if not special.any() and not is_measured.any():
        return rates
    weekdays = rates.weekdays(spans["start"][is_measured], spans["end"][is_measured])
    length = (spans["end"] - spans["start"]) / DAY_S
    length[is_measured] = weekdays.sum(axis=1)
    # The spans with counts are many, and say nothing of the weekdays: their sums leave those seven rows out.
    others, precision = np.vstack([*special.T, length]), 1 / (np.mean(days * excess**2) + 1e-6)
    normal, target = np.eye(10) / _DAY_EFFECT**2, np.zeros(10)
    for is_own, rows in ((is_measured, [weekdays.T]), (~is_measured, [])):
        shares = np.vstack([*rows, others.compress(is_own, axis=1)]) / np.maximum(length[is_own], 1e-9)
        weighted, own = shares * (precision * days[is_own]), slice(-len(shares), None)
        normal[own, own] += weighted @ shares.T
        target[own] += weighted @ excess[is_own]
    effects = np.linalg.solve(normal, target)
    factors = np.maximum(1 + np.r_[effects[:7] - effects[:7].mean(), 0, effects[7:9]], 0.1)
    return replace(
        rates, by_weekday=rates.by_weekday * np.where(is_counted[:, None], 1, factors[:7]), day_factors=factors[7:]
    )


def _days(rates: Rates, spans: Records) -> Floats:
    return np.asarray(rates.expected(spans["start"], spans["end"], spans["cluster"]) / rates.per_day[spans["cluster"]])


def _guess(exact: Records, by_size: Floats, portions: Floats, usual_gap_s: Floats, groups: Ints) -> Floats:
    """Where nothing is measured: from the town's own rounds, else as the cluster's like fill for their size."""
    count, cluster = len(portions), exact["cluster"]
    days = np.bincount(cluster, exact["days"], count)
    share = np.bincount(cluster, exact["amount"], count) / np.maximum(days, 1e-9) / portions
    usual = by_size / portions
    for group in np.unique(groups[share > 0]):
        usual[groups == group] = np.median(share[(groups == group) & (share > 0)])
    by_rounds = _USUAL_FOUND * DAY_S / np.maximum(usual_gap_s, DAY_S)
    return portions * np.where((days == 0) & (by_rounds > 0), by_rounds, usual)


def follow_inflow(
    rates: Rates,
    spans: Records,
    older: Records,
    is_counted: Bools,
    groups: Ints,
    portions: Floats,
    usual_gap_s: Floats,
    at: float,
) -> Rates:
    """Refines the ``rates`` that the counts gave, and finds those of the other clusters.

    ``older`` spans only teach about holidays. A cluster's group is its fraction × len(METERS) + its meter.
    ``portions`` is what each cluster without counts holds.
    """
    spans = spans.take(np.lexsort((spans["end"], spans["cluster"])))
    is_measured = ~is_counted[spans["cluster"]]
    spans["days"][is_measured] = _days(rates, chosen(spans, is_measured))
    spans = chosen(spans, spans["days"] > 0)

    # Step 1: the shape of the days.
    before = _days(rates, spans)
    rates = _shape_days(rates, joined([chosen(spans, spans["bound"] == EXACT), older]), is_counted)
    spans["days"] *= _days(rates, spans) / before

    # Step 2: each cluster's rate.
    cluster, count, is_exact = spans["cluster"], len(groups), spans["bound"] == EXACT
    measures = np.bincount(cluster, is_exact, count)
    by_likeness = _guess(chosen(spans, is_exact), rates.per_day, portions, usual_gap_s, groups)
    guess = np.where(is_counted, rates.per_day, by_likeness)
    guess_days = np.where(is_counted, GUESS_DEPOSITS / guess, np.where(measures > 0, *_GUESS_DAYS))
    tracked = track(spans, guess, guess_days)
    per_day, tail_weight = tracked.per_day, np.zeros(count)
    dispersion = np.where(is_counted, rates.dispersion, _FIRST_DISPERSION * portions)
    doubt = tracked.disagreement + ~is_counted * (_GUESS_DOUBT / (1 + measures)) ** 2

    # Step 3: the spread, from how the forecasts of each group turned out.
    is_judged = (tracked.expected >= 1) & (spans["bound"] != AT_MOST)
    for group in np.unique(groups[cluster[is_judged]]).tolist():
        is_member, is_own = groups == group, is_judged & (groups[cluster] == group)
        own, expected = chosen(spans, is_own), tracked.expected[is_own]
        found = fit_spread(own, expected, group % len(METERS), dispersion, tracked.days, at)
        dispersion[is_member], tail_weight[is_member] = found.dispersion[is_member], found.tail_weight
        doubt[is_member] += (found.shared * (1 + USUAL_DAYS_TO_FILL / tracked.days))[is_member]
        per_day[is_member] *= found.drift

    support = np.where(is_counted & (measures == 0), rates.support, 1 / (dispersion / (per_day * tracked.days) + doubt))
    by_weekday = rates.by_weekday * (per_day / rates.per_day)[:, None]
    return replace(rates, by_weekday=by_weekday, dispersion=dispersion, support=support, tail_weight=tail_weight)
