"""The settings' document, apart from the register's others: those load NumPy, which most commands do not need."""

from pydantic import ConfigDict, Field

from app.base.fields import Latitude, Longitude, Phone, Schema, Text
from app.core.calendar import DEFAULT_TIMEZONE, Calendar, Shift, Timezone
from app.core.costs import UnitCosts
from app.core.prices import Prices
from app.core.settings import PolicySettings


class Depot(Schema):
    latitude: Latitude
    longitude: Longitude


class CitySettings(Schema):
    """Everything about the city but its clusters and vehicles."""

    model_config = ConfigDict(
        json_schema_extra={"examples": [{"name": "Groningen", "depot": {"latitude": 53.1976, "longitude": 6.6128}}]}
    )

    name: Text = ""
    timezone: Timezone = DEFAULT_TIMEZONE
    depot: Depot | None = None
    planner_phone: Phone | None = None
    """The number that drivers call, from their page or their sheet."""
    shift: Shift = Shift()
    planning: PolicySettings = PolicySettings()
    costs: UnitCosts = UnitCosts()
    prices: Prices = Prices()
    crews_report: bool = True
    """False if crews never report: a planned stop then counts as done, unless other evidence says otherwise."""
    record_is_complete: bool = False
    """True if every emptying is on record: a replay then infers none from a gap."""
    retention_days: int | None = Field(None, ge=35, le=36_500)
    """Older deposits are rolled up into hourly counts. Null keeps every deposit."""

    @property
    def calendar(self) -> Calendar:
        return Calendar(timezone=self.timezone, shift=self.shift)
