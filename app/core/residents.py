"""What a resident's "it is full" is worth, beside the counts.

A drum that will not turn looks the same from the street whether the container is full or the drum is jammed, and some
reports are mistaken. By Bayes' rule, with p the chance of "full" by the counts alone and n the number of reports,

    full : jammed : mistaken = p : (1 − p) J : (1 − p) M rⁿ⁻¹

J and M are how often a jam and a mistake lead to a report, against a full container, and r how often a mistake is
made again.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy.special import ndtr

from app.core.learning.history import Learned
from app.core.learning.params import PARAMS
from app.core.learning.timeline import last_of_each
from app.core.snapshot import Snapshot, first_hour
from app.core.units import HOUR_S, Bools, Floats, Ints, Records


class CountedForecast(Protocol):
    """A forecast that has not heard of the reports."""

    @property
    def capacity_litres(self) -> Floats: ...
    @property
    def learned(self) -> Learned: ...
    @property
    def is_sensed(self) -> Bools: ...
    def litres(self, until: float) -> Floats: ...
    def litres_deviation(self, until: float) -> Floats: ...


@dataclass(frozen=True)
class Verdict:
    """The chance of each explanation. They add up to 1, or are all 0 where nothing is reported."""

    full: Floats
    jammed: Floats
    mistaken: Floats


def chance_of_full(fill: Floats, fill_deviation: Floats, is_measured: Bools | bool) -> Floats:
    """p, for an expected share of capacity. The forecast's own tails are too thin to ever let a report count."""
    as_counted = ndtr((fill - PARAMS.looks_full) / np.maximum(fill_deviation, 1e-6))
    if_misled = ndtr(np.log(np.maximum(fill, 1e-6) / PARAMS.looks_full) / PARAMS.wild_spread)
    misleading = np.where(is_measured, 0, PARAMS.misleading_counts)
    return np.asarray(np.maximum(as_counted + misleading * (if_misled - as_counted), PARAMS.never_emptied))


def weigh(
    fill: Floats, fill_deviation: Floats, num_reports: Ints, since_service_s: Floats, is_measured: Bools | bool = False
) -> Verdict:
    """The fill and the time since the last service (NaN if unknown) are those at the latest report.

    ``is_measured`` says that a sensor has looked since, so that the counts cannot have misled.
    """
    full = chance_of_full(fill, fill_deviation, is_measured)
    outrun = PARAMS.outrun * np.nan_to_num(np.exp(-np.maximum(since_service_s, 0) / HOUR_S))
    jammed = (1 - full) * PARAMS.jammed
    mistaken = (1 - full) * (PARAMS.mistaken + outrun) * PARAMS.mistaken_again ** (num_reports - 1.0)
    total = full + jammed + mistaken
    return Verdict(full / total, jammed / total, mistaken / total)


def weigh_reports(counts: CountedForecast, snapshot: Snapshot, reports: Records) -> Verdict:
    """For every cluster, from its FULL_REPORT records since it was last emptied."""
    learned = counts.learned
    reports = reports[~(reports["at"] <= learned.last_emptied[reports["cluster"]])]
    num_reports = np.bincount(reports["cluster"], minlength=len(snapshot.last_service))
    if not len(reports):
        return Verdict(*np.zeros((3, len(num_reports))))
    latest = last_of_each(reports["cluster"], reports["at"], len(num_reports))

    # A report speaks of its own time, so what has come in since is taken off.
    then = np.fmin(latest, snapshot.at)
    hours = first_hour(snapshot.at) + HOUR_S * np.arange(snapshot.hourly_deposits.shape[1])
    counted = snapshot.hourly_deposits.sum(axis=1, where=hours > then[:, None])
    since = np.where(snapshot.hourly_deposits.any(axis=1), counted, learned.rates.expected(then, snapshot.at))
    fill = (counts.litres(snapshot.at) - since * learned.volumes.mean_litres) / counts.capacity_litres
    deviation = counts.litres_deviation(snapshot.at) / counts.capacity_litres
    is_measured = counts.is_sensed & (learned.sensing.at >= latest)
    verdict = weigh(fill, deviation, num_reports, latest - learned.last_emptied, is_measured)
    return Verdict(*(chance * (num_reports > 0) for chance in (verdict.full, verdict.jammed, verdict.mistaken)))
