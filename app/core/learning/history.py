"""From a snapshot to all that it teaches. ``learn`` takes the steps in the order of the method's page."""

from dataclasses import dataclass, replace

import numpy as np

from app.core.city import City
from app.core.learning import spans
from app.core.learning.density import SAME_LOAD, Density, Holds, usual_density
from app.core.learning.evidence import COUNTS, LEVELS, METERS, SERVICES, TIME, tally
from app.core.learning.inflow import follow_inflow
from app.core.learning.lifts import HiddenLifts, find_hidden_lifts
from app.core.learning.pooled import learn_density, pooled
from app.core.learning.published import conservative, mle
from app.core.learning.rates import PORTION_LITRES, Rates
from app.core.learning.sensors import SENSOR_NOISE, Sensing, read_sensors, repeats_reading, sensor_noise
from app.core.learning.silence import Silences, find_silences, is_undercounted
from app.core.learning.tracking import EXACT
from app.core.learning.volumes import Volumes
from app.core.learning.whole_cycles import cycles_up_to_drops, is_whole, recent_services
from app.core.records import chosen, joined
from app.core.settings import Estimator
from app.core.snapshot import Snapshot, first_hour
from app.core.units import Bools, Floats, Ints, Records

_LEAST_DEPOSITS, _LEAST_FILL_A_DAY = 10, 0.005
"""Fewer deposits, or ones that would take over 200 days to fill a cluster, are test cards or a bypassed reader."""
_LEAST_RECORD = 100
"""Services, for the share of them that found a cluster full to mean something."""


@dataclass(frozen=True)
class Learned:
    """One value for each cluster, unless it says otherwise."""

    meter: Ints
    """A position in METERS."""
    rates: Rates
    volumes: Volumes
    kg_per_litre: Floats
    kg_spread: Floats
    """The deviation of the logarithm of the weight of a given fill."""
    last_emptied: Floats
    """By a report or a drop of the level; NaN where nothing is known."""
    sensor_noise: Floats
    own_overflow_share: Floats
    """For each fraction: the share of services in the town's own rounds that found a cluster full; NaN if unknown."""
    was_full: Floats
    """For each of the snapshot's cycles: 1 if its service found the cluster full, 0 if not, NaN if nothing tells."""
    silences: Silences
    sensing: Sensing
    hidden_lifts: HiddenLifts
    tallies: Ints


def _is_counted(city: City, snapshot: Snapshot) -> Bools:
    """Any deposit makes a cluster a counted one, unless it has weights or readings and next to no deposits lately."""
    cycles, count = snapshot.cycles, len(snapshot.last_service)
    had_counts = (snapshot.deposits_since_service > 0) | (np.bincount(cycles["cluster"], cycles["deposits"], count) > 0)
    is_measured = (cycles["start"] > first_hour(snapshot.at)) & ((cycles["weight_kg"] > 0) | (cycles["fill"] >= 0))
    has_measures = np.isin(np.arange(count), np.r_[cycles["cluster"][is_measured], snapshot.readings["cluster"]])
    recent = snapshot.hourly_deposits.sum(axis=1)
    least = np.maximum(
        _LEAST_DEPOSITS, _LEAST_FILL_A_DAY * city.capacity_litres / PORTION_LITRES * snapshot.is_open.sum(axis=1) / 24
    )
    return np.asarray(np.where(has_measures, recent >= least, had_counts | (recent > 0)))


def _last_emptied(snapshot: Snapshot, sensing: Sensing) -> Floats:
    """Where emptyings go unreported, one before the first reading cannot be seen, so that reading stands in for it."""
    last, first_reading = snapshot.last_service.copy(), np.full(len(snapshot.last_service), np.nan)
    np.fmax.at(last, sensing.drops["cluster"], (sensing.drops["start"] + sensing.drops["end"]) / 2)
    np.fmin.at(first_reading, sensing.rises["cluster"], sensing.rises["start"])
    is_mostly_unreported = len(sensing.drops) > (snapshot.cycles["end"] > first_hour(snapshot.at)).sum()
    return np.where(np.isnan(last) | is_mostly_unreported, np.fmax(last, first_reading), last)


def _of_fraction(cycles: Records, is_member: Bools) -> Records:
    """The cycles of these clusters, which are numbered anew among themselves."""
    if is_member.all():
        return cycles
    own = cycles.compress(is_member[cycles["cluster"]])
    own["cluster"] = (is_member.cumsum() - 1)[own["cluster"]]
    return own


def _members(city: City) -> list[Bools]:
    return [city.fraction_index == position for position in range(len(city.fractions))]


def _sensor_noises(city: City, rises: Records, is_counted: Bools) -> Floats:
    noise = np.full(city.num_clusters, SENSOR_NOISE)
    for is_member in _members(city):
        noise[is_member & ~is_counted] = sensor_noise(rises[is_member[rises["cluster"]]])
    return noise


def _densities(city: City, cycles: Records, followed_since: float) -> list[Density]:
    """One for each fraction."""
    return [
        learn_density(_of_fraction(cycles, is_member), int(is_member.sum()), usual_density(fraction), followed_since)
        for fraction, is_member in zip(city.fractions, _members(city), strict=True)
    ]


def _holds(city: City, densities: list[Density]) -> Holds:
    columns = np.zeros((4, city.num_clusters))
    for is_member, found in zip(_members(city), densities, strict=True):
        doubt = found.reach * np.hypot(found.city_doubt, found.cluster_doubt)
        columns[:, is_member] = found.kg_per_litre, found.full_kg_per_litre, doubt, np.hypot(doubt, found.noise)
    return Holds(*columns)


def _meters(is_counted: Bools, sensing: Sensing, measured: Records) -> Ints:
    clusters = np.arange(len(is_counted))
    is_read = np.isin(clusters, sensing.rises["cluster"]) & np.isnan(sensing.stuck_fill)
    is_measured = np.isin(clusters, measured["cluster"][measured["bound"] == EXACT])
    return np.select([is_counted, is_read, is_measured], [COUNTS, LEVELS, SERVICES], TIME)


def _deposit_volumes(city: City, cycles: Records, estimator: Estimator, densities: list[Density], at: float) -> Volumes:
    """From the counted cycles."""
    volumes = Volumes.exact(*np.zeros((2, city.num_clusters)))
    for is_member, density in zip(_members(city), densities, strict=True):
        own, count = _of_fraction(cycles, is_member), int(is_member.sum())
        if estimator == "pooled":
            volumes.put(is_member, pooled(own, count, at, density))
        else:
            volumes.put(is_member, Volumes.exact(*(mle if estimator == "mle" else conservative)(own, count)))
    return volumes


def _own_overflow_share(city: City, snapshot: Snapshot, was_full: Floats) -> Floats:
    is_seen = (snapshot.cycles["start"] < snapshot.followed_since) & (was_full >= 0)
    fraction, count = city.fraction_index[snapshot.cycles["cluster"][is_seen]], len(city.fractions)
    seen, full = np.bincount(fraction, minlength=count), np.bincount(fraction, was_full[is_seen], count)
    return np.where(seen >= _LEAST_RECORD, (full + 1) / (seen + 1), np.nan)


def learn(city: City, snapshot: Snapshot, estimator: Estimator, known: Volumes | None = None) -> Learned:
    """``known`` takes the place of the estimator. Each fraction learns by itself, but for the shape of the days."""
    count, capacity, is_counted = city.num_clusters, city.capacity_litres, _is_counted(city, snapshot)

    # Step 1: what the readers missed, and what the sensors saw.
    silences = find_silences(city, replace(snapshot, is_open=snapshot.is_open & is_counted[:, None]))
    sensing = read_sensors(snapshot, recent_services(snapshot), capacity, is_counted)
    rises = sensing.rises[~is_counted[sensing.rises["cluster"]]]
    noise, cycles = _sensor_noises(city, rises, is_counted), snapshot.cycles
    if (is_repeat := repeats_reading(cycles)).any():
        cycles = joined([cycles])
        cycles["reading_fill"][is_repeat] = np.nan

    # Step 2: what each cluster holds in kilos.
    densities = _densities(city, cycles, snapshot.followed_since)
    holds = _holds(city, densities)
    fill, _, is_full = spans.found_fills(cycles, holds, snapshot.followed_since)
    is_told = (cycles["overflow"] >= 0) | (fill >= 0)
    was_full = np.where(is_told, is_full | np.isnan(cycles["overflow"]) & (fill > SAME_LOAD), np.nan)

    # Step 3: which cycles are whole.
    hidden_lifts = find_hidden_lifts(snapshot, cycles, fill, is_counted)
    is_short = is_counted[cycles["cluster"]] & is_undercounted(cycles, silences)
    cycles = chosen(cycles, is_whole(snapshot, sensing.drops) & (hidden_lifts.in_cycle < 0.5) & ~is_short)
    has_counts = is_counted[cycles["cluster"]]
    counted, uncounted = chosen(cycles, has_counts), chosen(cycles, ~has_counts)

    # Step 4: the inflow.
    found = spans.of_services(uncounted, holds, rises, snapshot.followed_since)
    measured = np.concatenate([spans.of_rises(rises, capacity, noise), found])
    meter = _meters(is_counted, sensing, measured)
    rates = follow_inflow(
        silences.rates,
        spans=joined([spans.of_counts(snapshot, silences), measured]),
        older=spans.of_counted_cycles(counted, before=first_hour(snapshot.at)),
        is_counted=is_counted,
        groups=city.fraction_index * len(METERS) + np.minimum(meter, SERVICES),
        portions=capacity / PORTION_LITRES,
        usual_gap_s=hidden_lifts.usual_gap_s,
        at=snapshot.at,
    )

    # Step 5: the room that a portion takes. Without counts that is fixed, and only what a weight means is in doubt.
    volumes = Volumes.exact(np.full(count, PORTION_LITRES), np.zeros(count))
    is_weighed = np.bincount(uncounted["cluster"], uncounted["weight_kg"] > 0, count) > 0
    volumes.spread[:] = holds.doubt * (is_weighed & (meter == SERVICES))
    if is_counted.any():
        if len(sensing.drops):
            counted = joined([counted, cycles_up_to_drops(sensing, silences, capacity)])
        deposits = known or _deposit_volumes(city, counted, estimator, densities, snapshot.at)
        volumes.put(is_counted, deposits.of(is_counted))

    return Learned(
        meter=meter,
        rates=rates,
        volumes=volumes,
        kg_per_litre=holds.kg_per_litre,
        kg_spread=holds.spread,
        last_emptied=_last_emptied(snapshot, sensing),
        sensor_noise=noise,
        own_overflow_share=_own_overflow_share(city, snapshot, was_full),
        was_full=was_full,
        silences=silences,
        sensing=sensing,
        hidden_lifts=hidden_lifts,
        tallies=tally(snapshot, cycles),
    )
