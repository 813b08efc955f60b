"""Amsterdam-Zuid as a scenario: real locations and capacities, with rates from the weighings of 2021.

python -m benchmarks.amsterdam prints what it holds. The exports say nothing of the rest, so these are assumptions:

- A litre of loose waste weighs 0.1 kg and a deposit holds 33⅓ L, as in the simulated worlds.
- A cluster's rate is its weight over the time that it took to collect. Gaps above 21 days, and weighings of zero,
  mean missing data, so those stretches do not count.
- A cluster with fewer than ten such stretches gets the district's median rate for its capacity.
- No cluster fills in under two days: faster ones are emptied more than once a day there, which one shift cannot do.
- Deposits follow one plain daily profile. The depot is at the district's south-western edge, travel is estimated
  from straight lines, and the shift is Brim's default.
"""

import csv
import gzip
import re
from collections import defaultdict
from datetime import datetime

import numpy as np

from app.core.calendar import Calendar
from app.core.city import City, Cluster, Vehicle
from app.core.scenario import Demand, Scenario
from app.core.units import DAY_S
from benchmarks import SHARED

FOLDER = SHARED / "data" / "amsterdam"
DEPOT = (52.338, 4.845)
VEHICLES = 4
KG_PER_DEPOSIT = 0.1 * 100 / 3
LEAST_DAYS_TO_FILL = 2
HOURLY_WEIGHTS = [1] * 7 + [6] * 3 + [9] * 7 + [12] * 4 + [5] * 3


def residual_clusters(district: str | None = None) -> list[Cluster]:
    clusters = []
    with (FOLDER / "afval_cluster.csv").open(encoding="utf-8-sig", newline="") as file:
        for row in csv.DictReader(file, delimiter=";"):
            volume = re.search(r"Rest:([\d.]+) m3", row["cluster_fractie_volume"])
            count = re.search(r"Rest:(\d+)", row["cluster_fractie_aantal"])
            is_in_use = district in (None, row["gbd_stadsdeel_naam"]) and not row["cluster_datum_einde_cluster"]
            if is_in_use and volume and count and float(volume[1]) > 0:
                position = float(row["cluster_wgs84_lat"]), float(row["cluster_wgs84_lon"])
                clusters.append(Cluster(row["cluster_id"], *position, int(count[1]), 1000 * float(volume[1])))
    return clusters


def weighed_services() -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """The moments and the kilos of each cluster's services. The export's times are local, despite their Z."""
    lifts, zone = defaultdict(set), Calendar().zone  # A set, because the export repeats rows.
    with gzip.open(FOLDER / "weighings-zuid-2021.csv.gz", "rt", newline="") as file:
        for row in csv.DictReader(file):
            at = datetime.fromisoformat(row["dateObserved"]).replace(tzinfo=zone).timestamp()
            lifts[row["id"].removesuffix("-Rest").replace("_", "|")].add((at, float(row["weight"] or 0)))
    services = {}
    for name, rows in lifts.items():
        at, kg = np.array(sorted(rows)).T
        firsts = np.flatnonzero(np.diff(at, prepend=-np.inf) > 3600)  # One service lifts each container in turn.
        services[name] = at[firsts], np.add.reduceat(kg, firsts)
    return services


def _kg_per_day() -> dict[str, float]:
    rates = {}
    for name, (at, weights) in weighed_services().items():
        days, kg = np.diff(at) / DAY_S, weights[1:]
        is_whole = (days <= 21) & (kg > 0)
        if is_whole.sum() >= 10:
            rates[name] = float(kg[is_whole].sum() / days[is_whole].sum())
    return rates


def zuid() -> Scenario:
    clusters, kg_per_day = residual_clusters("Zuid"), _kg_per_day()
    city = City(DEPOT, tuple(clusters), tuple(Vehicle(str(k + 1)) for k in range(VEHICLES)), Calendar())
    per_litre = np.array([kg_per_day.get(c.id, np.nan) for c in clusters]) / KG_PER_DEPOSIT / city.capacity_litres
    per_litre = np.minimum(np.nan_to_num(per_litre, nan=np.nanmedian(per_litre)), 3 / 100 / LEAST_DAYS_TO_FILL)
    return Scenario(
        "Amsterdam-Zuid", city, None, Demand(per_litre * city.capacity_litres, np.array(HOURLY_WEIGHTS, float))
    )


if __name__ == "__main__":
    scenario, weighed = zuid(), _kg_per_day()
    city, per_day = scenario.city, scenario.demand.deposits_per_day
    days = city.capacity_litres / (100 / 3 * per_day)
    print(f"{city.num_clusters} clusters, {sum(c.id in weighed for c in city.clusters)} with a rate of their own")
    print(f"{per_day.sum():.0f} deposits a day; {(days < LEAST_DAYS_TO_FILL + 1e-6).sum()} clusters at the bound")
    print("days to fill, 5th, 50th and 95th percentile:", np.percentile(days, [5, 50, 95]).round(1))
