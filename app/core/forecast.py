"""How full each cluster is and will be, if nobody empties it."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtr, ndtri

from app.core.city import City
from app.core.contents import Contents, after_a_hidden_lift, by_the_record
from app.core.learning.alerts import find_alerts
from app.core.learning.calibration import room_score, without_heavy_tail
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
    """The standard deviation of the logarithm of a factor that all deposits in one cycle share."""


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

    def emptied(self) -> "Forecast":
        """Just after a service of every cluster."""
        nothing = Contents.nothing(len(self.capacity_litres))
        return replace(self, contents=nothing, other_chance=0 * self.other_chance, reported_full=0)

    def having_seen(self, portions: Floats) -> "Forecast":
        """Once a sensor, or else a reader, has shown that so many more came in."""
        sensed_litres = self.sensed_litres + portions * self.is_sensed * self.mean_litres
        counted = self.contents.counted + portions * ~self.is_sensed
        return replace(self, contents=replace(self.contents, sensed_litres=sensed_litres, counted=counted))

    def expected_deposits(self, until: float | Floats) -> Floats:
        return self.rates.expected(self.at, until)

    def litres(self, until: float | Floats) -> Floats:
        return self._moments(until, self.volumes.spread)[0]

    def litres_deviation(self, until: float | Floats) -> Floats:
        return np.sqrt(self._moments(until, self.volumes.spread)[1])

    def kg(self, until: float | Floats) -> Floats:
        """What a truck would lift, which is no more than the cluster holds.

        A truck needs room for the likelier case. So a lift that left no record counts only by the square of its
        probability, and then for a usual load.
        """
        litres = replace(self, other_chance=0 * self.other_chance).litres(until)
        usual = np.nan_to_num(self.learned.hidden_lifts.usual_gap_s) / DAY_S * self.rates.per_day * self.mean_litres
        lifted = _mixed(np.minimum(litres, self.capacity_litres), np.minimum(litres, usual), self.other_chance**2)
        return lifted * self.learned.kg_per_litre

    def kg_deviation(self, until: float | Floats) -> Floats:
        """Where the inflow itself is weighed, an error in what a cluster holds says nothing about the weight."""
        is_by_volume = (self.learned.meter != SERVICES) | (self.volumes.spread == 0)
        variance = self._moments(until, self.volumes.spread * is_by_volume)[1]
        # No load is more uncertain than one that is uniform from empty to full.
        deviation = np.sqrt(np.minimum(variance, self.capacity_litres**2 / 12)) * self.learned.kg_per_litre
        return np.asarray(np.hypot(deviation, self.kg(until) * self.learned.kg_spread * is_by_volume))

    def risk(self, until: float | Floats) -> Floats:
        """The probability of having overflowed by then. Pages show it, and plans use it."""
        return np.asarray(ndtr(-self.score(self.expected_deposits(until))))

    def score(self, coming: Floats) -> Floats:
        """The room that is left with ``coming`` more portions expected, in standard deviations.

        The risk is 1 − Φ(score). It mixes three cases: the record, a hidden lift, and residents who are right.
        """
        score = self.score_of(self.contents, coming)
        is_mixed = (self.other_chance > 0) | (np.asarray(self.reported_full) > 0)
        if not is_mixed.any():
            return score
        risk = _mixed(ndtr(-score), ndtr(-self.score_of(self.other, coming)), self.other_chance)
        risk = _mixed(risk, 1, self.reported_full)
        return np.where(is_mixed, -ndtri(np.clip(risk, 1e-300, 1 - 1e-16)), score)

    def score_of(self, contents: Contents, coming: Floats) -> Floats:
        """With n deposits so far and l to come, the published score is (V − U − (n + l) μ) / √((n + l) σ² + l μ²).

        Brim's own adds the error in μ as a lognormal factor, and the skew and the heavy tail of the inflow.
        """
        unknown = np.maximum(contents.unseen + coming, 1e-9)
        count = contents.counted + unknown
        variance = self.variance(contents, coming) + 1e-18
        room = (self.capacity_litres - contents.sensed_litres) / self.volumes.centre_litres
        # The skew is the inflow's, so it fades as other errors make up more of the variance.
        of_inflow = self.rates.variance(unknown) * ~self.is_published
        skew = np.minimum((of_inflow / variance) ** 2 * count / unknown, 1)
        score = room_score(count, room, variance, skew, self.volumes.spread)
        if not self.rates.tail_weight.any():
            return score
        # So does the heavy tail, which was found in the errors of the inflow and its readings.
        checked = variance - count * (self.deviation_litres / self.mean_litres) ** 2 - contents.start_variance
        share = np.maximum(checked, 0) / (variance + (self.volumes.spread * count) ** 2)
        return without_heavy_tail(score, self.rates.tail_weight * np.sqrt(share) * ~self.is_published)

    def variance(self, contents: Contents, coming: Floats) -> Floats:
        """Of the total for a given mean deposit, in portions."""
        sizes = (contents.counted + contents.unseen + coming) * (self.deviation_litres / self.mean_litres) ** 2
        sensor = self.learned.sensor_error * self.capacity_litres / self.mean_litres * (contents.sensed_litres > 0)
        published = self.rates.variance(contents.unseen) + coming
        own = self.rates.variance(contents.unseen + coming) + sensor**2
        return np.asarray(sizes + contents.start_variance + np.where(self.is_published, published, own))

    def _moments(self, until: float | Floats, spread: Floats) -> tuple[Floats, Floats]:
        """The mean and the variance of the litres, over the same three cases."""
        coming = self.expected_deposits(until)

        def of(contents: Contents) -> tuple[Floats, Floats]:
            count = contents.counted + contents.unseen + coming
            variance = self.variance(contents, coming) + (spread * count) ** 2
            return contents.sensed_litres + count * self.mean_litres, variance * self.mean_litres**2

        mean, variance = _mixed_moments(of(self.contents), of(self.other), self.other_chance)
        if_full = np.maximum(self.capacity_litres + coming * self.mean_litres, mean)
        return _mixed_moments((mean, variance), (if_full, variance), self.reported_full)

    def evidence(self, cluster: int) -> Evidence:
        mean_litres = float(self.mean_litres[cluster])
        per_day = float(self.rates.per_day[cluster])
        evidence = Evidence(
            mean_litres,
            float(self.volumes.low_litres[cluster]),
            float(self.volumes.high_litres[cluster]),
            per_day,
            *self.learned.tallies[cluster].tolist(),
        )
        return replace(
            evidence,
            meter=METERS[self.learned.meter[cluster]],
            litres_per_day=mean_litres * per_day,
            holds_kg=float(self.learned.kg_per_litre[cluster] * self.capacity_litres[cluster]),
        )


def _mixed(first: Floats, second: Floats | float, chance: Floats | float) -> Floats:
    """The mean of the two, where the second has that ``chance``."""
    return np.asarray(first + chance * (second - first))


def _mixed_moments(
    first: tuple[Floats, Floats], second: tuple[Floats, Floats], chance: Floats | float
) -> tuple[Floats, Floats]:
    """The same for a mean and a variance, by the law of total variance."""
    between = chance * (1 - chance) * (second[0] - first[0]) ** 2
    return _mixed(first[0], second[0], chance), _mixed(first[1], second[1], chance) + between


def _uses_published_formula(settings: PolicySettings, known: KnownVolumes | None) -> bool:
    """The published estimators come with the published formula, and so do known volumes under a published policy."""
    return settings.policy != "lookahead" if known else settings.estimator != "pooled"


def make_forecast(
    city: City, snapshot: Snapshot, settings: PolicySettings, known: KnownVolumes | None = None
) -> Forecast:
    """Learns from the snapshot. ``known`` takes the place of the estimator."""
    volumes = Volumes.exact(known.mean_litres, known.deviation_litres, known.cycle_spread) if known else None
    learned = learn(city, snapshot, settings.estimator, volumes)
    sensing = learned.sensing
    is_fresh = (sensing.at >= snapshot.at - HOUR_S * settings.reading_max_age_hours) & np.isnan(sensing.stuck_fill)
    forecast = Forecast(
        at=snapshot.at,
        capacity_litres=city.capacity_litres,
        learned=learned,
        contents=by_the_record(city, snapshot, learned, is_fresh),
        other=after_a_hidden_lift(snapshot, learned),
        other_chance=learned.hidden_lifts.since_service * ~(sensing.at > snapshot.last_service),
        is_sensed=is_fresh,
        is_published=(learned.meter == COUNTS) & _uses_published_formula(settings, known),
        notices=find_alerts(city, snapshot, learned),
    )
    return replace(forecast, reported_full=weigh_reports(forecast, snapshot, snapshot.full_reports).full)
