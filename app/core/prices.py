"""What advice weighs: the prices of things to buy, and what an overflow is worth. The defaults are rough guesses."""

from pydantic import Field

from app.core.calendar import Parameters

MOST_EUROS = 1e9


class Purchase(Parameters):
    euros: float = Field(ge=0, le=MOST_EUROS)
    """Once, with its installation."""
    years: float = Field(ge=1, le=100)
    """In which it is written off."""
    euros_per_year: float = Field(ge=0, le=MOST_EUROS)
    """Upkeep, insurance and subscriptions."""

    @property
    def yearly_euros(self) -> float:
        return self.euros / self.years + self.euros_per_year


class Prices(Parameters):
    budget_euros: float = Field(50_000, ge=0, le=MOST_EUROS)
    """What there is to spend."""
    overflow_euros: float = Field(50, ge=0, le=MOST_EUROS)
    """What it is worth to prevent one overflow, and as much again for each 24 hours that it lasts."""
    saturday_surcharge: float = Field(0.5, ge=0, le=10)
    """On the cost of an hour, as a share."""
    container: Purchase = Purchase(euros=10_000, years=15, euros_per_year=200)
    move: Purchase = Purchase(euros=6000, years=15, euros_per_year=0)
    """Of a container: a new pit, and closing the old one."""
    sensor: Purchase = Purchase(euros=300, years=7, euros_per_year=60)
    reader: Purchase = Purchase(euros=1500, years=8, euros_per_year=120)
    """These two are for each container of a cluster."""
    vehicle: Purchase = Purchase(euros=320_000, years=10, euros_per_year=8000)
    """Owning it. Its kilometres, and the hours and days of its crew, are in the running costs."""
