"""From a snapshot to all that it teaches. ``learn`` takes the steps in the order of the method's page."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.core.city import City
from app.core.learning.counts import Counts
from app.core.learning.density import Density, fit_density, usual_density
from app.core.learning.evidence import COUNTS, LEVELS, SERVICES, TIME, tally
from app.core.learning.inflow import fit_inflow, fit_weekdays
from app.core.learning.lifts import HiddenLifts, find_hidden_lifts
from app.core.learning.observations import found_fills, of_counts, of_rises, of_services
from app.core.learning.params import PARAMS
from app.core.learning.pooled import pooled
from app.core.learning.published import conservative, mle
from app.core.learning.rates import Rates
from app.core.learning.sensors import Sensing, cycles_up_to_drops, read_sensors, sensor_error
from app.core.learning.silence import Silences, find_silences, is_undercounted, without_readers
from app.core.learning.timeline import Timeline, by_cluster_and_time, last_of_each
from app.core.learning.volumes import Volumes
from app.core.records import chosen, joined
from app.core.settings import Estimator
from app.core.snapshot import Snapshot, first_hour
from app.core.units import DAY_S, Bools, Floats, Ints, Records


@dataclass(frozen=True)
class Learned:
    """One value for each cluster, unless it says otherwise."""

    meter: Ints
    """A position in METERS."""
    rates: Rates
    volumes: Volumes
    kg_per_litre: Floats
    kg_spread: Floats
    """The standard deviation of the logarithm of the weight of a given fill."""
    last_emptied: Floats
    """By a report or a drop of the level; NaN where nothing is known."""
    sensor_error: Floats
    own_overflow_share: Floats
    """For each fraction: the share of services in the town's own rounds that found a cluster full; NaN if unknown."""
    cycles: Records
    """The snapshot's."""
    is_whole: Bools
    """For each cycle: whether it was learned from."""
    was_full: Floats
    """For each cycle: 1 if its service found the cluster full, 0 if not, NaN if nothing tells."""
    silences: Silences
    sensing: Sensing
    hidden_lifts: HiddenLifts

    @cached_property
    def tallies(self) -> Ints:
        return tally(self.cycles, self.is_whole, len(self.meter))


def _has_any(cluster: Ints, num_clusters: int) -> Bools:
    return np.asarray(np.bincount(cluster, minlength=num_clusters) > 0)


def _is_counted(snapshot: Snapshot) -> Bools:
    """Any deposit makes a cluster a counted one, unless it has weights or readings and next to no deposits lately.

    Those are test cards or a bypassed reader.
    """
    cycles = snapshot.cycles
    num_clusters = len(snapshot.last_service)
    recent = snapshot.hourly_deposits.sum(axis=1, dtype=np.int32)
    ever = recent + snapshot.deposits_since_service + np.bincount(cycles["cluster"], cycles["deposits"], num_clusters)
    cycles = cycles.compress(cycles["start"] > first_hour(snapshot.at))
    measured = cycles["cluster"][(cycles["weight_kg"] > 0) | (cycles["fill"] >= 0)]
    has_measures = _has_any(np.append(measured, snapshot.readings["cluster"]), num_clusters)
    least = np.maximum(PARAMS.prior_observations, snapshot.is_open.sum(axis=1, dtype=np.int32) / 24)
    return np.asarray(np.where(has_measures, recent >= least, ever > 0))


def _last_emptied(snapshot: Snapshot, sensing: Sensing) -> Floats:
    """Where emptyings go unreported, one before the first reading cannot be seen, so that reading stands in for it."""
    num_clusters = len(snapshot.last_service)
    drops = sensing.drops
    last_drop = last_of_each(drops["cluster"], (drops["start"] + drops["end"]) / 2, num_clusters)
    last = np.fmax(snapshot.last_service, last_drop)
    first_reading = -last_of_each(sensing.rises["cluster"], -sensing.rises["start"], num_clusters)
    is_mostly_unreported = len(drops) > (snapshot.cycles["end"] > first_hour(snapshot.at)).sum()
    return np.where(np.isnan(last) | is_mostly_unreported, np.fmax(last, first_reading), last)


def _among(records: Records, is_member: Bools) -> Records:
    """The records of these clusters, which are numbered anew among themselves."""
    if is_member.all():
        return records
    own = records.compress(is_member[records["cluster"]])
    own["cluster"] = (is_member.cumsum() - 1)[own["cluster"]]
    return own


def _groups(labels: Ints) -> list[Bools]:
    """Which clusters have each label."""
    return [labels == label for label in np.unique(labels)]


def _learn_density(city: City, cycles: Records, followed_since: float) -> Density:
    density = Density(np.zeros(city.num_clusters), np.zeros(city.num_clusters))
    weighed = chosen(cycles, cycles["weight_kg"] > 0)
    for is_member in _groups(city.fraction_index):
        usual = usual_density(city.clusters[is_member.argmax()].fraction)
        found = fit_density(_among(weighed, is_member), int(is_member.sum()), usual, followed_since)
        density.kg_per_litre[is_member] = found.kg_per_litre
        density.standard_error[is_member] = found.standard_error
    return density


def _hides_an_emptying(snapshot: Snapshot, drops: Records) -> Bools:
    """Whether the level dropped inside a cycle, or a planned stop inside it may have been made."""
    cycles = snapshot.cycles
    stops = Timeline(snapshot.unreported["cluster"], snapshot.unreported["at"])
    # A stop on the day of a reported service is that service.
    has_stop = stops.has_any(cycles["cluster"], cycles["start"] + DAY_S / 2, cycles["end"] - DAY_S / 2)
    has_drop = Timeline(drops["cluster"], drops["end"]).has_any(cycles["cluster"], cycles["start"], cycles["end"])
    return has_stop | has_drop


def _guess(observations: Records, by_size: Floats, portions: Floats, usual_gap_s: Floats) -> Floats:
    """For a group without counts: as its measured clusters fill for their size. The others go by their old rounds."""
    exact = chosen(observations, observations["censoring"] == 0)
    days = np.bincount(exact["cluster"], exact["days"], len(portions))
    pace = np.bincount(exact["cluster"], exact["amount"], len(portions)) / np.maximum(days, 1e-9) / portions
    by_likeness = np.median(pace[pace > 0]) * portions if (pace > 0).any() else by_size
    by_rounds = PARAMS.usual_fill * portions * DAY_S / np.maximum(usual_gap_s, DAY_S)
    return np.where((days == 0) & (by_rounds > 0), by_rounds, by_likeness)


def _learn_rates(city: City, counts: Counts, measured: Records, meter: Ints, usual_gap_s: Floats, at: float) -> Rates:
    """``measured`` holds the observations of the clusters without counts."""
    week = fit_weekdays(counts.week, chosen(measured, measured["censoring"] == 0))
    measured["days"] = week.days(measured["start"], measured["end"])
    measured = chosen(measured, measured["days"] > 0)
    measured = measured.take(by_cluster_and_time(measured["cluster"], measured["end"]))
    portions = city.capacity_litres / PARAMS.portion_litres

    rates = Rates(counts.week, np.zeros((city.num_clusters, 7)), *np.zeros((3, city.num_clusters)))
    kind = np.minimum(meter, SERVICES)  # A cluster that nothing measures takes after those that services do.
    for is_member in _groups(city.fraction_index * TIME + kind):
        own_kind = kind[is_member][0]
        guess = counts.per_day[is_member]
        own = _among(of_counts(counts, first_hour(at)) if own_kind == COUNTS else measured, is_member)
        if own_kind != COUNTS:
            guess = _guess(own, guess, portions[is_member], usual_gap_s[is_member])
        inflow = fit_inflow(own, own_kind, guess, at)
        factors = (counts.week if own_kind == COUNTS else week).weekday_factors
        rates.by_weekday[is_member] = inflow.per_day[:, None] * factors
        rates.dispersion[is_member] = inflow.dispersion
        rates.rate_variance[is_member] = inflow.rate_variance
        rates.tail_weight[is_member] = inflow.tail_weight
    return rates


def _learn_volumes(cycles: Records, is_member: Bools, estimator: Estimator, density: Density, at: float) -> Volumes:
    """Of the counted clusters of one fraction."""
    cycles = _among(cycles, is_member)
    if estimator == "pooled":
        return pooled(cycles, at, Density(density.kg_per_litre[is_member], density.standard_error[is_member]))
    return Volumes.exact(*(mle if estimator == "mle" else conservative)(cycles, int(is_member.sum())))


def _own_overflow_share(city: City, snapshot: Snapshot, was_full: Floats) -> Floats:
    is_seen = (snapshot.cycles["start"] < snapshot.followed_since) & (was_full >= 0)
    fraction = city.fraction_index[snapshot.cycles["cluster"][is_seen]]
    seen = np.bincount(fraction, minlength=len(city.fractions))
    full = np.bincount(fraction, was_full[is_seen], len(city.fractions))
    return np.where(seen >= PARAMS.min_record, (full + 1) / (seen + 1), np.nan)


def learn(city: City, snapshot: Snapshot, estimator: Estimator, known: Volumes | None = None) -> Learned:
    """``known`` takes the place of the estimator. Each fraction learns by itself, but for the shape of the week."""
    num_clusters = city.num_clusters
    is_counted = _is_counted(snapshot)

    # Step 1: find silences.
    if is_counted.any():
        silences = find_silences(city, replace(snapshot, is_open=snapshot.is_open & is_counted[:, None]))
    else:
        silences = without_readers(city, snapshot.at)

    # Step 2: read sensors.
    sensing = read_sensors(snapshot, city.capacity_litres, is_counted)
    rises = chosen(sensing.rises, ~is_counted[sensing.rises["cluster"]])
    reading_error = np.full(num_clusters, PARAMS.sensor_error)
    for is_member in _groups(city.fraction_index):
        reading_error[is_member & ~is_counted] = sensor_error(_among(rises, is_member))
    cycles = snapshot.cycles
    if (is_stuck := ~np.isnan(sensing.stuck_fill)).any():
        cycles = joined([cycles])
        cycles["reading_fill"][is_stuck[cycles["cluster"]]] = np.nan

    # Step 3: fit the density.
    density = _learn_density(city, cycles, snapshot.followed_since)
    fill, was_full = found_fills(cycles, density.kg_per_litre)

    # Step 4: find hidden lifts, and keep the whole cycles.
    hidden_lifts = find_hidden_lifts(snapshot, fill, is_counted)
    has_counts = is_counted[cycles["cluster"]]
    is_whole = ~hidden_lifts.is_in_cycle & ~_hides_an_emptying(snapshot, sensing.drops)
    is_whole[has_counts] &= ~is_undercounted(chosen(cycles, has_counts), silences)

    # Step 5: fit the inflow.
    uncounted = chosen(cycles, is_whole & ~has_counts)
    found = of_services(uncounted, density.kg_per_litre, rises)
    is_read = _has_any(rises["cluster"], num_clusters) & ~is_stuck
    is_measured = _has_any(np.append(found["cluster"][found["censoring"] == 0], rises["cluster"]), num_clusters)
    meter = np.select([is_counted, is_read, is_measured], [COUNTS, LEVELS, SERVICES], TIME)
    measured = joined([of_rises(rises, city.capacity_litres, reading_error), found])
    rates = _learn_rates(city, silences.counts, measured, meter, hidden_lifts.usual_gap_s, snapshot.at)

    # Step 6: fit deposit volumes. Without counts a portion is fixed, and only what a weight means is uncertain.
    volumes = Volumes.exact(np.full(num_clusters, PARAMS.portion_litres), np.zeros(num_clusters))
    is_weighed = _has_any(uncounted["cluster"][uncounted["weight_kg"] > 0], num_clusters)
    volumes.spread[:] = density.standard_error * (is_weighed & (meter == SERVICES))
    counted = chosen(cycles, is_whole & has_counts)
    if len(sensing.drops) and is_counted.any():
        unreported = cycles_up_to_drops(sensing, city.capacity_litres)
        counted = joined([counted, chosen(unreported, ~silences.has_lost_hours[unreported["cluster"]])])
    for fraction in np.unique(city.fraction_index[is_counted]):
        is_member = is_counted & (city.fraction_index == fraction)
        deposits = known.of(is_member) if known else _learn_volumes(counted, is_member, estimator, density, snapshot.at)
        volumes.put(is_member, deposits)

    return Learned(
        meter=meter,
        rates=rates,
        volumes=volumes,
        kg_per_litre=density.kg_per_litre,
        kg_spread=np.hypot(density.standard_error, PARAMS.weight_error),
        last_emptied=_last_emptied(snapshot, sensing),
        sensor_error=reading_error,
        own_overflow_share=_own_overflow_share(city, snapshot, was_full),
        cycles=cycles,
        is_whole=is_whole,
        was_full=was_full,
        silences=silences,
        sensing=sensing,
        hidden_lifts=hidden_lifts,
    )
