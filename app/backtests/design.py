"""A request worked out into runs, and the limits on their size."""

from collections import Counter
from datetime import date, timedelta
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from app.backtests.request import MAX_VARIANTS, BacktestIn, VariantIn
from app.backtests.setups import describe_city
from app.base.errors import BrimError
from app.core.city import City
from app.core.costs import UnitCosts
from app.core.notices import Notice
from app.core.policies import POLICIES
from app.core.prices import Prices
from app.core.settings import Policy, PolicySettings
from app.wording.message import Message
from simulation import curve, studies
from simulation.breaks import has_published_breaks
from simulation.setup import DEFAULT_ITERATIONS, Setup
from simulation.studies import Variant, changed
from simulation.worlds import WORLDS, WorldName

DEFAULT_DAYS, DEFAULT_WARMUP = Setup().days, Setup().warmup
WEEK = 7
CURVE_DAYS = 8 * WEEK
CURVE_ITERATIONS = 60
"""A curve has many runs, and someone who waits for it."""
TRIAL_DAYS = 2 * WEEK
ADVICE_DAYS = 4 * WEEK
ADVICE_WARMUP = 2 * WEEK
ADVICE_ITERATIONS = 100
"""Advice has up to nine variants, and takes some minutes with these."""
PRACTICE = "own practice"
MAX_RUNS = 300
MAX_CLUSTER_DAYS = 10_000_000
MAX_CORE_HOURS = 100
MAX_DEPOSITS_A_DAY = 500_000

# Rough costs for each cluster of the city, to refuse the absurd and not to promise a time.
_DAY_S = 1e-4
_ITERATION_S = 1e-6


class Period(NamedTuple):
    first_day: date
    """Of the warm-up."""
    warmup: int
    days: int


class FleetCheck(BaseModel):
    """Of the curve's cheapest point that is as good as the town's own practice."""

    variant: int
    vehicles: int
    """As many as its own run showed to be enough."""
    fleet_size: int


class Design(BaseModel):
    source: Literal["scenario", "replay", "future"]
    city: str
    world: WorldName
    first_day: date
    warmup: int
    days: int
    growth: float
    seeds: list[int]
    variants: list[Variant]
    """Those that were asked for and then, in a replay, the town's own practice."""
    checks: list[Variant] = []
    """Runs that test a conclusion, added once they are known to be needed. Their positions follow the variants'."""
    awaits_fleet_check: bool = False
    fleet_check: FleetCheck | None = None
    trial_days: int = 0
    """The last days of the warm-up, on which threshold is tuned."""
    is_advice: bool = False
    """Its variants after the first are added once the history has been read."""
    prices: Prices = Prices()
    """By which advice chooses its offers."""
    city_then: dict[str, Any] = {}
    """The register when it was asked for. Empty in a backtest of 1.0.0."""

    @property
    def practice(self) -> int | None:
        """Its position among the variants."""
        return len(self.variants) - 1 if self.variants[-1].setup.follows_practice else None

    @property
    def asked(self) -> list[Variant]:
        return self.variants[: self.practice]

    @property
    def recorded_practice(self) -> int | None:
        """Its position among those that are played."""
        return next((k for k, own in enumerate(self.played) if own.changes.only_recorded), None)

    @property
    def played(self) -> list[Variant]:
        return [*self.variants, *self.checks]

    @property
    def start(self) -> date:
        return self.first_day + timedelta(self.warmup)

    @property
    def last_day(self) -> date:
        return self.start + timedelta(self.days - 1)

    @property
    def num_runs(self) -> int:
        """A check of the fleet that is still to come counts as one variant."""
        return (len(self.played) + self.awaits_fleet_check) * len(self.seeds)

    def setup(self, variant: int, seed: int) -> Setup:
        return self.played[variant].setup.model_copy(update={"seed": seed})

    def notes(self, city: City) -> list[Notice]:
        setups = [variant.setup for variant in self.variants]
        notes = []
        if any(setup.known_volumes for setup in setups):
            notes.append(Notice("known_volumes"))
        if has_published_breaks(city) and any(setup.ignores_breaks for setup in setups):
            notes.append(Notice("breaks_inserted"))
        if self.trial_days:
            notes.append(Notice("threshold_tuned", values={"count": self.trial_days}))
        if any(setup.seconds for setup in setups):
            notes.append(Notice("time_limited"))
        return notes


def default_days(request: BacktestIn) -> int:
    return {"curve": CURVE_DAYS, "advice": ADVICE_DAYS}.get(request.study or "", DEFAULT_DAYS)


def default_warmup(request: BacktestIn) -> int:
    """Of a future."""
    return ADVICE_WARMUP if request.study == "advice" else DEFAULT_WARMUP


def settling_days(request: BacktestIn) -> int:
    """The warm-up of a replay: a week to get away from the town's own rhythm, and then any trial."""
    return WEEK + TRIAL_DAYS * _is_tuned(request)


def _is_tuned(request: BacktestIn) -> bool:
    return request.study == "curve" and "threshold" in _curve_policies(request)


def _curve_policies(request: BacktestIn) -> list[Policy]:
    return request.policies or [request.policy or "lookahead"]


def make_design(
    request: BacktestIn,
    name: str,
    city: City,
    planning: PolicySettings,
    costs: UnitCosts,
    period: Period,
    has_practice: bool = False,
) -> Design:
    is_advice = request.study == "advice"
    iterations = {"advice": ADVICE_ITERATIONS, "curve": CURVE_ITERATIONS}.get(request.study or "", DEFAULT_ITERATIONS)
    base = Setup(
        planning=planning,
        costs=costs,
        world=WORLDS[request.world],
        bag_factor=request.bag_factor,
        days=period.days,
        warmup=period.warmup,
        iterations=request.iterations or iterations,
        baseline_plans_breaks=is_advice,
        seconds=request.time_limit,
    )
    variants = _variants(request, changed(base, **request.changes()), city)
    is_comparison = is_advice or (len(variants) > 1 and request.study != "curve")
    num_seeds = request.seeds or (3 if is_comparison else 1)
    if _is_tuned(request) and period.warmup < WEEK:
        raise BrimError("warmup_too_short")
    design = Design(
        source=request.source,
        city=name,
        world=request.world,
        growth=request.growth,
        seeds=list(range(request.seed, request.seed + num_seeds)),
        variants=variants,
        trial_days=period.warmup - min(period.warmup // 3, WEEK) if _is_tuned(request) else 0,
        is_advice=is_advice,
        city_then=describe_city(city),
        **period._asdict(),
    )
    if repeated := [label for label, count in Counter(variant.label for variant in variants).items() if count > 1]:
        raise BrimError("label_twice", label=repeated[0])
    if not city.vehicles and any(variant.setup.vehicles is None for variant in variants):
        raise BrimError("no_vehicle_to_simulate")
    check_size(design, base, city.num_clusters)
    if has_practice:
        if any(variant.label == PRACTICE for variant in variants):
            raise BrimError("label_reserved", label=PRACTICE)
        design.variants.append(Variant(PRACTICE, changed(base, follows_practice=True)))
        design.awaits_fleet_check = request.study == "curve" and "lookahead" in _curve_policies(request)
    return design


def check_deposits(per_day: float) -> None:
    _refuse_above(per_day, MAX_DEPOSITS_A_DAY, Message("deposits_a_day"))


def _variants(request: BacktestIn, base: Setup, city: City) -> list[Variant]:
    match request.study:
        case "policies":
            return studies.policies(base, request.policies or list(POLICIES))
        case "sweep":
            rhos_km, epsilons = request.rhos_km or studies.SWEEP_RHO_KM, request.epsilons or studies.SWEEP_EPSILON
            return studies.sweep(base, rhos_km, epsilons)
        case "fleet":
            size = max(len(city.vehicles), 2)
            return studies.fleet(base, request.fleet_sizes or [size, size - 1])
        case "sensors":
            return studies.sensors(base)
        case "advice":
            return studies.advice(base, {})
        case "curve":
            return curve.variants(base, _curve_policies(request), city.num_clusters, request.targets)
    return [
        Variant(variant.label or _label(variant) or base.planning.policy, changed(base, **variant.changes()))
        for variant in request.variants or [VariantIn()]
    ]


def _label(variant: VariantIn) -> str:
    def word(name: str, value: object) -> str:
        if isinstance(value, bool) or value is None:
            return name if value else f"no {name}"
        if isinstance(value, list):
            return " ".join(value)
        return value if isinstance(value, str) else f"{name} {value:g}"

    return ", ".join(word(name.replace("_", " "), value) for name, value in variant.changes().items())


def check_size(design: Design, setup: Setup, num_clusters: int) -> None:
    days = design.warmup + design.days
    day_s = num_clusters * _DAY_S + (setup.seconds or setup.iterations * max(num_clusters, 200) * _ITERATION_S)
    _refuse_above(len(design.variants), MAX_VARIANTS, "variants")
    _refuse_above(design.num_runs, MAX_RUNS, Message("runs"))
    _refuse_above(days * num_clusters, MAX_CLUSTER_DAYS, Message("cluster_days"))
    _refuse_above(design.num_runs * days * day_s / 3600, MAX_CORE_HOURS, Message("core_hours"))


def _refuse_above(amount: float, limit: int, what: str) -> None:
    if amount > limit:
        raise BrimError("backtest_too_large", amount=amount, unit=what, limit=limit)
