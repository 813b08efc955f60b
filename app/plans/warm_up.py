"""Loading the multi-day search takes a second, and compiling it fifteen. This does so before a plan has to wait."""

from datetime import date

from app.core.calendar import Calendar
from app.core.city import City, Cluster, Vehicle
from app.core.forecast import make_forecast
from app.core.morning import Morning
from app.core.planner import plan_day
from app.core.routing.search import Budget
from app.core.settings import PolicySettings
from app.core.snapshot import Snapshot
from app.core.travel import Travel


def warm_up() -> None:
    """Plans a town of one cluster."""
    city = City((0, 0), (Cluster("a", 0.01, 0, 1, 1000),), (Vehicle("1"),), Calendar())
    day = date(2025, 3, 3)
    settings = PolicySettings()
    snapshot = Snapshot.blank(city.num_clusters, city.calendar.planning_time(day))
    morning = Morning(city, Travel(city), day, snapshot, make_forecast(city, snapshot, settings), settings)
    plan_day(morning, Budget(iterations=1))


if __name__ == "__main__":
    warm_up()
