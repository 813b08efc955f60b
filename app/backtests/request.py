"""What an analyst asks for."""

from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from app.base.fields import Code, Day, Schema, Text
from app.core.calendar import Weekday
from app.core.settings import Estimator, Policy
from app.wording.message import Message
from simulation.worlds import WorldName

MAX_VARIANTS = 40

Study = Literal["policies", "sweep", "fleet", "sensors", "curve", "advice"]
RhoKm = Annotated[float, Field(gt=0, le=100_000)]
Epsilon = Annotated[float, Field(ge=0, lt=1)]
Target = Annotated[float, Field(ge=0.9, le=0.9999)]
FillLevel = Annotated[float, Field(gt=0, le=2)]
FleetSize = Annotated[int, Field(ge=1, le=1000)]

_STUDY_OF: dict[str, Study] = {
    "policies": "policies",
    "rhos_km": "sweep",
    "epsilons": "sweep",
    "fleet_sizes": "fleet",
    "targets": "curve",
}
_VARIED_BY: dict[Study, tuple[str, ...]] = {
    "policies": ("policy",),
    "sweep": ("rho_km", "epsilon"),
    "fleet": ("vehicles",),
    "sensors": ("sensors",),
    "curve": (
        "target_service_level",
        "threshold_required_fill",
        "threshold_optional_fill",
        "baseline_clusters",
        "rho_km",
    ),
    "advice": ("vehicles", "working_days", "sensors"),
}


class Choices(Schema):
    """What can differ between variants. What is left out follows the city's settings."""

    policy: Policy | None = None
    estimator: Estimator | Literal["known"] | None = None
    """``known`` hands the planner the simulation's true volumes, which no real planner has."""
    rho_km: RhoKm | None = None
    epsilon: Epsilon | None = None
    target_service_level: Target | None = None
    threshold_required_fill: FillLevel | None = None
    threshold_optional_fill: FillLevel | None = None
    baseline_clusters: int | None = Field(None, ge=1, le=100_000)
    baseline_plans_breaks: bool | None = None
    """Routes the baseline around the breaks, as the live service does. By default they are inserted afterwards."""
    max_days_between_services: int | None = Field(None, ge=0, le=365)
    """0 sets no bound."""
    vehicles: FleetSize | None = None
    working_days: list[Weekday] | None = Field(None, min_length=1, max_length=7)
    sensors: bool | None = None
    fill_reports: bool | None = None
    weights: bool | None = None
    """Every service is weighed."""
    cold_start: bool | None = None
    """The planner starts without any history."""

    def changes(self) -> dict[str, object]:
        given = self.model_dump(include=set(Choices.model_fields), exclude_none=True)
        if self.max_days_between_services == 0:
            given["max_days_between_services"] = None
        return given


class VariantIn(Choices):
    label: Text = ""
    """By default, the choices that it makes."""


class BacktestIn(Choices):
    """One setting, a ready-made ``study``, or ``variants`` of your own. All meet the same deposits on each seed."""

    model_config = ConfigDict(
        json_schema_extra={
            "examples": [
                {"policy": "isr", "days": 14, "warmup": 7},
                {"policies": ["baseline", "isr"], "fill_reports": True, "seeds": 5},
                {"study": "sweep", "min_service_level": 0.998, "mode": "future", "growth": 1.1, "days": 180},
            ]
        }
    )

    name: Text = ""
    scenario: Code | None = None
    """A name from GET /scenarios, never a path. Without it, the backtest runs on the stored history."""
    mode: Literal["replay", "future"] | None = None
    """On the stored history: replay it (the default), or draw a future from its rates."""
    start: Day | None = None
    """The first measured day of a replay or a scenario. By default a replay ends where the history does."""
    days: int | None = Field(None, ge=1, le=1830)
    """Measured days, after the warm-up. By default 90, or what the history allows."""
    warmup: int | None = Field(None, ge=0, le=730)
    """By default 30 days, or up to 7 in a replay. A curve with threshold takes 21, and tunes it on the last 14."""
    world: WorldName = "paper"
    growth: float = Field(1, ge=0.1, le=10)
    """Multiplies the deposit rates. Not in a replay."""
    bag_factor: float = Field(1, ge=0.1, le=10)
    """Multiplies the volume of each deposit."""
    seed: int = Field(1, ge=0, le=2_000_000_000)
    """The first of ``seeds`` consecutive ones."""
    seeds: int | None = Field(None, ge=1, le=30)
    """By default 1 for one setting or a curve, and 3 for a comparison."""
    iterations: int | None = Field(None, ge=1, le=1_000_000)
    """Of routing, each day: 150 by default. The result repeats exactly."""
    time_limit: float | None = Field(None, gt=0, le=3600)
    """Seconds of routing a day, in place of ``iterations``."""

    study: Study | None = None
    """May be left out when one of its lists is given."""
    policies: list[Policy] | None = Field(None, min_length=1, max_length=MAX_VARIANTS)
    """For the study ``policies``: by default all. For ``curve``: by default lookahead."""
    targets: list[Target] | None = Field(None, min_length=1, max_length=12)
    """For the study ``curve``: lookahead's. By default 0.9, 0.95, 0.98, 0.99, 0.999 and the city's own."""
    rhos_km: list[RhoKm] | None = Field(None, min_length=1, max_length=MAX_VARIANTS)
    """For the study ``sweep``. By default 4, 16, 64, 256 and 1024."""
    epsilons: list[Epsilon] | None = Field(None, min_length=1, max_length=MAX_VARIANTS)
    """For the study ``sweep``. By default 0, 0.5 and 0.9."""
    fleet_sizes: list[FleetSize] | None = Field(None, min_length=1, max_length=MAX_VARIANTS)
    """For the study ``fleet``. By default the present size and one fewer."""
    variants: list[VariantIn] | None = Field(None, min_length=1, max_length=MAX_VARIANTS)
    """In place of a study. Each starts from the choices above; the others are compared with the first."""
    min_service_level: float | None = Field(None, gt=0, le=1)
    """Names the variant that drives least at this service level or better."""

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        named = {study for field, study in _STUDY_OF.items() if getattr(self, field)} | {self.study} - {None}
        if "curve" in named:
            named.discard("policies")
        if len(named) + bool(self.variants) > 1:
            raise ValueError(Message("several_studies"))
        self.study = next(iter(named), None)
        for field in _VARIED_BY[self.study] if self.study else ():
            if (fixed := getattr(self, field)) is not None and fixed is not False:
                raise ValueError(Message("setting_is_varied", study=self.study, setting=field))
        if self.study == "sweep" and self.policy not in (None, "isr"):
            raise ValueError(Message("settings_of_isr"))
        if self.iterations and self.time_limit:
            raise ValueError(Message("iterations_and_time_limit"))
        if self.study == "advice":
            if self.scenario or self.mode == "replay" or self.cold_start or (self.growth, self.bag_factor) != (1, 1):
                raise ValueError(Message("advice_on_future_only"))
            if self.days and (self.days % 7 or self.days == 7):
                raise ValueError(Message("advice_needs_whole_weeks"))
            self.mode = "future"
        if self.scenario and self.mode:
            raise ValueError(Message("mode_with_scenario"))
        if self.source == "replay" and self.growth != 1:
            raise ValueError(Message("growth_in_replay"))
        if self.source == "future" and self.start:
            raise ValueError(Message("start_of_future"))
        return self

    @property
    def source(self) -> Literal["scenario", "replay", "future"]:
        return "scenario" if self.scenario else self.mode or "replay"
