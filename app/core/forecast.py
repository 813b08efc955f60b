"""How full each cluster is and will be, if nobody empties it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from app.core.city import City
from app.core.contents import Contents, after_a_hidden_lift, by_the_record
from app.core.learning.alerts import find_alerts
from app.core.learning.calibration import SKEW, room_score, without_heavy_tail
from app.core.learning.evidence import COUNTS, METERS, SERVICES, Evidence
from app.core.learning.history import Learned, learn
from app.core.learning.rates import Rates
from app.core.learning.volumes import Volumes
from app.core.notices import Notice
from app.core.residents import weigh_reports
from app.core.settings import PolicySettings
from app.core.snapshot import Snapshot
from app.core.units import DAY_S, HOUR_S, Bools, Floats


@dataclass(frozen=True)
class KnownVolumes:
    """The true mean and deviation of a deposit at each cluster. Only a simulation has them."""

    mean_litres: Floats
    deviation_litres: Floats
    cycle_spread: float = 0.0
    """The deviation of the logarithm of a factor that all deposits in one cycle share."""


@dataclass(frozen=True)
class Forecast:
    """Every method returns one value for each cluster. A litre is one of the registered capacity, pressed or not.

    ``until`` is a moment from ``at`` onwards, or an array with one such moment for each cluster.
    """

    at: float
    capacity_litres: Floats
    learned: Learned
    contents: Contents
    other: Contents
    other_chance: Floats
    """That it is ``other`` which lies there, as after an emptying that left no record."""
    is_sensed: Bools
    """A sensor that works has reported lately."""
    is_published: Bools
    """Whether the risk is the paper's formula: Poisson deposits, an exact sensor and a normal total."""
    notices: tuple[Notice, ...] = ()
    reported_full: Floats | float = 0
    """The chance that residents who call it full are right. It is then full whatever the counts say."""

    @property
    def rates(self) -> Rates:
        return self.learned.rates

    @property
    def volumes(self) -> Volumes:
        return self.learned.volumes

    @property
    def mean_litres(self) -> Floats:
        """Of one deposit."""
        return self.volumes.mean_litres

    @property
    def deviation_litres(self) -> Floats:
        return self.volumes.deviation_litres

    @property
    def sensed_litres(self) -> Floats:
        """What the last reading that counts showed; 0 without one."""
        return self.contents.sensed_litres

    @property
    def deposits(self) -> Floats:
        """Since that reading, else since the last service. It includes those that were probably made but not seen."""
        return self.contents.counted + self.contents.unseen

    @property
    def is_watched(self) -> Bools:
        """Whether counts or readings show the inflow as it comes."""
        return np.asarray(self.is_sensed | (self.learned.meter == COUNTS))

    def expected_deposits(self, until: float | Floats) -> Floats:
        return self.rates.expected(self.at, until)

    def litres(self, until: float | Floats) -> Floats:
        return self._litres(until)[0]

    def litres_deviation(self, until: float | Floats) -> Floats:
        return self._litres(until)[1]

    def kg(self, until: float | Floats) -> Floats:
        """What a truck would lift, which is no more than the cluster holds.

        A truck needs room for the likelier case. So a lift that left no record counts only by the square of its
        probability, and then for a usual load.
        """
        litres, doubt = replace(self, other_chance=0 * self.other_chance).litres(until), self.other_chance**2
        usual = np.nan_to_num(self.learned.hidden_lifts.usual_gap_s) / DAY_S * self.rates.per_day * self.mean_litres
        lifted = (1 - doubt) * np.minimum(litres, self.capacity_litres) + doubt * np.minimum(usual, litres)
        return np.asarray(lifted * self.learned.kg_per_litre)

    def kg_deviation(self, until: float | Floats) -> Floats:
        """Where the inflow itself is weighed, doubt about what a cluster holds says nothing about the weight."""
        learned, is_weighed = self.learned, (self.learned.meter == SERVICES) & (self.volumes.spread > 0)
        volumes = replace(self.volumes, spread=self.volumes.spread * ~is_weighed)
        litres = replace(self, learned=replace(learned, volumes=volumes)).litres_deviation(until)
        deviation = np.minimum(litres, self.capacity_litres / 3) * learned.kg_per_litre
        return np.asarray(np.hypot(deviation, self.kg(until) * learned.kg_spread * ~is_weighed))

    def risk(self, until: float | Floats) -> Floats:
        """The probability of having overflowed by then."""
        score = self._score_by_counts(self.expected_deposits(until))
        return self._with_reports(ndtr(-score))

    def _with_reports(self, risk: Floats) -> Floats:
        return np.asarray(risk + self.reported_full * (1 - risk))

    def score(self, coming: Floats) -> Floats:
        """The room that is left with ``coming`` more portions expected, in deviations: the risk is 1 − Φ(score)."""
        score = self._score_by_counts(coming)
        if not np.any(self.reported_full):
            return score
        mixed = -ndtri(np.clip(self._with_reports(ndtr(-score)), 1e-300, 1 - 1e-16))
        return np.where(self.reported_full, mixed, score)

    def _score_by_counts(self, coming: Floats) -> Floats:
        score = self.score_of(self.contents, coming)
        if not self.other_chance.any():
            return score
        risks = ndtr(-score), ndtr(-self.score_of(self.other, coming))
        mixed = -ndtri(np.clip(risks[0] + self.other_chance * (risks[1] - risks[0]), 1e-300, 1 - 1e-16))
        return np.where(self.other_chance > 0, mixed, score)

    def score_of(self, contents: Contents, coming: Floats) -> Floats:
        """With n deposits so far and l to come, the published score is (V − U − (n + l) μ) / √((n + l) σ² + l μ²).

        Brim's own adds the doubt about μ as a lognormal factor, and the skew and the heavy tail of the inflow.
        """
        unknown = np.maximum(contents.unseen + coming, 1e-9)
        count, variance = contents.counted + unknown, self.variance(contents, coming)
        room = (self.capacity_litres - contents.sensed_litres) / self.volumes.centre_litres
        inflow = self.rates.variance(unknown) * ~self.is_published
        score = room_score(count, room, variance, SKEW * inflow**2 / unknown, self.volumes.spread)
        if not self.rates.tail_weight.any():
            return score
        # The heavy tail is the inflow's, so it fades as the deposits' sizes and the start make up more of the doubt.
        shared = (self.volumes.spread * count) ** 2
        others = count * (self.deviation_litres / self.mean_litres) ** 2 + contents.start_variance + shared
        share = np.maximum(1 - others / (variance + shared + 1e-18), 0) * ~self.is_published
        return without_heavy_tail(score, self.rates.tail_weight * np.sqrt(share))

    def variance(self, contents: Contents, coming: Floats) -> Floats:
        """Of the total for a given mean deposit, in portions."""
        sizes = (contents.counted + contents.unseen + coming) * (self.deviation_litres / self.mean_litres) ** 2
        sensor = self.learned.sensor_noise * self.capacity_litres / self.mean_litres * (contents.sensed_litres > 0)
        published = self.rates.variance(contents.unseen) + coming
        refined = self.rates.variance(contents.unseen + coming) + sensor**2
        return np.asarray(sizes + contents.start_variance + np.where(self.is_published, published, refined))

    def _litres(self, until: float | Floats) -> tuple[Floats, Floats]:
        coming, means, variances = self.expected_deposits(until), [], []
        for contents in (self.contents, self.other):
            count = contents.counted + contents.unseen + coming
            means.append(contents.sensed_litres + count * self.mean_litres)
            variances.append(
                (self.variance(contents, coming) + (self.volumes.spread * count) ** 2) * self.mean_litres**2
            )
        chance, gap = self.other_chance, means[1] - means[0]
        variance = (1 - chance) * (variances[0] + chance * gap**2) + chance * variances[1]
        mean, full = means[0] + chance * gap, self.reported_full
        if_full = np.maximum(self.capacity_litres + coming * self.mean_litres - mean, 0)
        return mean + full * if_full, np.sqrt(variance + full * (1 - full) * if_full**2)

    def evidence(self, cluster: int) -> Evidence:
        volumes, learned, per_day = self.volumes, self.learned, float(self.rates.per_day[cluster])
        litres = (float(part[cluster]) for part in (volumes.mean_litres, volumes.low_litres, volumes.high_litres))
        mean, low, high = litres
        evidence = Evidence(mean, low, high, per_day, *learned.tallies[cluster].tolist())
        holds_kg = float(learned.kg_per_litre[cluster] * self.capacity_litres[cluster])
        return replace(evidence, meter=METERS[learned.meter[cluster]], litres_per_day=mean * per_day, holds_kg=holds_kg)


def _uses_published_formula(settings: PolicySettings, known: KnownVolumes | None) -> bool:
    """The published estimators come with the published formula, and so do known volumes under a published policy."""
    return settings.policy != "lookahead" if known else settings.estimator != "pooled"


def make_forecast(
    city: City, snapshot: Snapshot, settings: PolicySettings, known: KnownVolumes | None = None
) -> Forecast:
    """Learns from the snapshot. ``known`` takes the place of the estimator."""
    volumes = Volumes.exact(known.mean_litres, known.deviation_litres, known.cycle_spread) if known else None
    learned = learn(city, snapshot, settings.estimator, volumes)
    sensing, lifts = learned.sensing, learned.hidden_lifts
    is_fresh = (sensing.at >= snapshot.at - HOUR_S * settings.reading_max_age_hours) & np.isnan(sensing.stuck_fill)
    forecast = Forecast(
        at=snapshot.at,
        capacity_litres=city.capacity_litres,
        learned=learned,
        contents=by_the_record(city, snapshot, learned, is_fresh),
        other=after_a_hidden_lift(snapshot, learned),
        other_chance=lifts.since_service * ~(sensing.at > snapshot.last_service),
        is_sensed=is_fresh,
        is_published=(learned.meter == COUNTS) & _uses_published_formula(settings, known),
        notices=find_alerts(city, snapshot, learned),
    )
    return replace(forecast, reported_full=weigh_reports(forecast, snapshot, snapshot.full_reports).full)
