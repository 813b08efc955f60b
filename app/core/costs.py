"""What driving and working cost, in money and in carbon. Plans and reports count by the same prices."""

from pydantic import Field

from app.core.calendar import Parameters
from app.core.tariff import Tariff


class UnitCosts(Parameters):
    """The defaults are for a diesel truck that uses 70 litres in 100 km, with one driver, in the euro area."""

    euros_per_km: float = Field(1.4, ge=0, le=1000)
    """Fuel, tyres and upkeep."""
    euros_per_hour: float = Field(35, ge=0, le=10_000)
    """For each paid hour, from a crew's leaving to its return: wages, and whatever else is paid by time."""
    euros_per_crew_day: float = Field(100, ge=0, le=100_000)
    """For each crew that goes out, besides its hours and without owning its truck. The default is a guess."""
    co2_kg_per_km: float = Field(1.8, ge=0, le=100)
    """From the exhaust, with stops and lifting spread over the distance."""

    def euros(self, distance_km: float, paid_hours: float, crew_days: float) -> float:
        """It is linear, so it prices a difference or a mean as well as a total."""
        return self.euros_per_km * distance_km + self.euros_per_hour * paid_hours + self.euros_per_crew_day * crew_days

    @property
    def tariff(self) -> Tariff:
        """In euros. Driving is never quite free, or nothing would speak for a short route."""
        least_per_km = (1 + self.euros_per_crew_day) / 10_000
        per_m = max(self.euros_per_km, least_per_km) / 1000
        return Tariff(per_m, self.euros_per_hour / 3600, self.euros_per_crew_day)

    def co2_kg(self, distance_km: float) -> float:
        return self.co2_kg_per_km * distance_km
