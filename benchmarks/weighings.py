"""Forecasts against Amsterdam-Zuid's real services: the error in weight, the stated risk, and one morning's plan.

Each morning is forecast from the weighings before it, and compared with what the city's trucks lifted that day. The
median rule takes a cluster's median of its last 20 kilos-a-day, times the days since its service, up to the 95th
percentile of its loads. A service counts as full if it weighs more than 0.1 kg a litre and more than 98% of that
cluster's services of the year. Only clusters with at least ten earlier weighings are judged.
"""

import argparse
import sys
from dataclasses import replace
from datetime import date, timedelta
from itertools import pairwise

import numpy as np

from app.core.city import City
from app.core.cycles import SERVICE, cycles_between
from app.core.forecast import make_forecast
from app.core.morning import Morning
from app.core.planner import plan_day
from app.core.routing.search import Budget
from app.core.settings import PolicySettings
from app.core.snapshot import Snapshot
from app.core.travel import Travel
from benchmarks.amsterdam import weighed_services, zuid

PLANNED_DAY = date(2021, 10, 12)
MOST_STOPS = 240
MOST_ERROR = 0.229
BANDS = (0, 0.001, 0.01, 0.05, 0.2, 1)
ENOUGH_CASES = 10
"""Expected or seen in a band, for a factor of two to be more than chance."""


def all_cycles(city: City) -> np.ndarray:
    parts = []
    for name, (at, kg) in weighed_services().items():
        if (cluster := city.index.get(name)) is not None:
            services = np.full(len(at), np.nan, SERVICE)
            services["at"] = at
            services["weight_kg"] = np.where(kg > 0, kg, np.nan)
            parts.append(
                cycles_between(services, np.empty(0), np.empty((0, 2)), cluster, city.capacity_litres[cluster])
            )
    return np.sort(np.concatenate(parts), order="end")


def morning_of(city: City, cycles: np.ndarray, day: date) -> Morning:
    at = city.calendar.planning_time(day)
    snapshot = replace(Snapshot.blank(city.num_clusters, at), cycles=cycles[cycles["end"] < at])
    np.fmax.at(snapshot.last_service, cycles["cluster"], np.where(cycles["start"] < at, cycles["start"], np.nan))
    np.fmax.at(snapshot.last_service, snapshot.cycles["cluster"], snapshot.cycles["end"])
    return Morning(city, Travel(city), day, snapshot, make_forecast(city, snapshot, PolicySettings()), PolicySettings())


def judge(city: City, cycles: np.ndarray, day: date) -> list[tuple[float, ...]]:
    """For each of the day's services: its weight, Brim's forecast, the median rule's, the stated risk and the limit."""
    forecast = morning_of(city, cycles, day).forecast
    weighed = cycles[cycles["weight_kg"] > 0]
    tomorrow = city.calendar.planning_time(day + timedelta(1))
    served = weighed[(weighed["start"] < forecast.at) & (forecast.at <= weighed["end"]) & (weighed["end"] < tomorrow)]
    moments = np.full(city.num_clusters, float(forecast.at))
    moments[served["cluster"]] = served["end"]
    kg = forecast.kg(moments)
    risk = forecast.risk(moments)
    rows = []
    for service in served:
        own = weighed[weighed["cluster"] == (cluster := service["cluster"])]
        if len(past := own[own["end"] < forecast.at]) >= 10:
            rate = np.median((past["weight_kg"] / (past["end"] - past["start"]))[-20:])
            rule = min(rate * (service["end"] - service["start"]), np.quantile(past["weight_kg"], 0.95))
            limit = max(0.1 * service["capacity_litres"], np.quantile(own["weight_kg"], 0.98))
            rows.append((service["weight_kg"], kg[cluster], rule, risk[cluster], limit))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-day", type=date.fromisoformat, default=date(2021, 9, 13))
    parser.add_argument("--days", type=int, default=49)
    options = parser.parse_args()
    city = zuid().city
    cycles = all_cycles(city)
    days = (options.first_day + timedelta(k) for k in range(options.days))
    weight, ours, rule, risk, limit = np.array([row for day in days for row in judge(city, cycles, day)]).T
    errors = [np.abs(forecast - weight).sum() / weight.sum() for forecast in (ours, rule)]
    print(f"{len(weight):,} services. Error in weight: Brim {errors[0]:.3f}, the median rule {errors[1]:.3f}")
    is_met = [errors[0] < MOST_ERROR]

    print("\n| Stated risk | Services | Mean risk, % | Found full, % |\n|---|---|---|---|")
    for low, high in pairwise(BANDS):
        if (is_in := (low < risk) & (risk <= high)).any():
            stated = risk[is_in].sum()
            seen = (weight > limit)[is_in].sum()
            shares = f"{100 * stated / is_in.sum():.2f} | {100 * seen / is_in.sum():.2f}"
            print(f"| {100 * low:g}–{100 * high:g}% | {is_in.sum():,} | {shares} |")
            is_met.append(max(stated, seen) < ENOUGH_CASES or stated / 2 <= seen <= 2 * stated)

    plan = plan_day(morning_of(city, cycles, PLANNED_DAY), Budget(iterations=1000))
    stops = sum(len(route.clusters) for route in plan.routes)
    print(f"\n{PLANNED_DAY}, default settings: {stops} stops (at most {MOST_STOPS})")
    print(*(notice.message for notice in plan.notices), sep="\n")
    sys.exit(not all([*is_met, stops <= MOST_STOPS]))


if __name__ == "__main__":
    main()
