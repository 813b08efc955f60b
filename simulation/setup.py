"""The choices that make one run."""

from dataclasses import replace
from itertools import count, islice

from pydantic import Field

from app.core.calendar import Parameters, Weekday
from app.core.city import City, Vehicle
from app.core.costs import UnitCosts
from app.core.settings import PolicySettings
from simulation.worlds import PAPER, World

DEFAULT_ITERATIONS = 150


class Setup(Parameters):
    planning: PolicySettings = PolicySettings()
    """Its ``time_limit`` is not used: see ``iterations`` and ``seconds``."""
    costs: UnitCosts = UnitCosts()
    """The prices by which ``lookahead`` plans."""
    known_volumes: bool = False
    """Hands the planner the true mean and deviation of a deposit, which no real planner has."""
    world: World = PAPER
    bag_factor: float = Field(1, gt=0)
    """Multiplies every volume."""
    sensors: bool = False
    """Every cluster reports its fill just before each planning time."""
    fill_reports: bool = False
    weights: bool = False
    """Every service is weighed."""
    vehicles: int | None = Field(None, ge=0)
    without_vehicles: tuple[str, ...] = ()
    """The ids of those that stay at home."""
    working_days: tuple[Weekday, ...] | None = Field(None, min_length=1)
    cold_start: bool = False
    """The planner starts without any history, though the containers are not empty."""
    baseline_plans_breaks: bool = False
    """The baseline is routed around the breaks, as in the live service, and not as published."""
    follows_practice: bool = False
    """The town's own emptyings take the place of the policy. It needs a replay."""
    days: int = Field(90, ge=1)
    """Measured days, after the warm-up."""
    warmup: int = Field(30, ge=0)
    seed: int = Field(1, ge=0)
    iterations: int = Field(DEFAULT_ITERATIONS, ge=1)
    """Of routing, each day."""
    seconds: float | None = Field(None, gt=0)
    """Of routing, each day, in place of ``iterations``. The run then does not repeat exactly."""

    @property
    def ignores_breaks(self) -> bool:
        return self.planning.policy == "baseline" and not (self.baseline_plans_breaks or self.follows_practice)

    def applied_to(self, city: City) -> City:
        """The city with this fleet size and working week. Extra vehicles are like its last one."""
        if self.vehicles is not None:
            taken = {vehicle.id for vehicle in city.vehicles}
            last = city.vehicles[-1] if city.vehicles else Vehicle("")
            extra = (replace(last, id=str(number)) for number in count(1) if str(number) not in taken)
            city = replace(city, vehicles=(*city.vehicles, *islice(extra, self.vehicles))[: self.vehicles])
        if self.without_vehicles:
            city = replace(city, vehicles=tuple(own for own in city.vehicles if own.id not in self.without_vehicles))
        return city if self.working_days is None else with_shift(city, working_days=self.working_days)


def with_shift(city: City, **changes: object) -> City:
    shift = city.calendar.shift.model_copy(update=changes)
    return replace(city, calendar=city.calendar.model_copy(update={"shift": shift}))
