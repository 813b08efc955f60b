"""A page of the log, from the server, with two years of events stored.

The history is generated: 850 clusters with 22,000 deposits a day, first from monthly files and in the last quarter from
a feed; every fourth day a weighing and a driver's tap; a daily reading; and one small file that spans it all.
"""

import argparse
import statistics
import time
from datetime import UTC, datetime, timedelta

from fastapi.testclient import TestClient
from sqlalchemy import Connection

from app.access.welcome import demo_sign_in_path
from app.api.application import create_app
from app.corrections.log import read_log
from app.corrections.schemas import LogQuery
from app.events import tables
from app.events.store import append_from
from app.ingestion.sources import new_source
from app.register.clusters import save_clusters
from app.register.schemas import ClusterIn
from benchmarks.installation import scratch_database, settle

CLUSTERS = 850
END = datetime(2025, 3, 3, tzinfo=UTC)
REPEATS = 5


def write_history(db: Connection, days: int, deposits_a_day: int) -> None:
    clusters = [ClusterIn(id=f"G{k}", latitude=53.2, longitude=6.5, capacity_litres=5000) for k in range(CLUSTERS)]
    save_clusters(db, clusters, "benchmark")
    start = END - timedelta(days)

    def spread(table, source_id, first, span_days, count, details=""):
        rows = f"""
            SELECT '{source_id}-{first:%F}-' || k, 'G' || mod(k * 7, {CLUSTERS}),
                '{first}'::timestamptz + k * interval '{span_days} days' / {count} {details}
            FROM generate_series(1, {count}) k
        """
        append_from(db, table, rows, expect_new=True, source_id=source_id)

    feed = new_source(db, "api", "cards")
    for day in range(0, days, 30):
        source_id, span = feed if day >= days - 90 else new_source(db, "file", f"{day}.csv"), min(30, days - day)
        spread(tables.deposits, source_id, start + timedelta(day), span, span * deposits_a_day)
    spread(tables.deposits, new_source(db, "file", "small.csv"), start, days, 100)
    services = days * CLUSTERS // 4
    spread(
        tables.services, new_source(db, "api", "scale"), start, days, services, ", NULL::bool, NULL::float8, 380, NULL"
    )
    late = start + timedelta(minutes=25)
    spread(
        tables.services, new_source(db, "driver", "driver"), late, days, services, ", false, 0.75, NULL::float8, '1'"
    )
    spread(tables.readings, new_source(db, "api", "sensors"), start, days, days * CLUSTERS, ", 0.5")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=730)
    parser.add_argument("--deposits-a-day", type=int, default=22_000)
    given = parser.parse_args()
    with scratch_database(f"log_{given.days}_{given.deposits_a_day}") as (database, is_new):
        if is_new:
            with database.transaction() as db:
                write_history(db, given.days, given.deposits_a_day)
            settle(database)
        middle = (END - timedelta(given.days // 2)).date()
        with database.transaction() as db:
            sign_in, cursor = demo_sign_in_path(db), read_log(db, LogQuery(until=middle)).next
        client = TestClient(create_app(database))
        client.get(sign_in)
        print(
            f"| Filter, with {given.days} days stored | Median | Slowest of {REPEATS} (target: 300 ms) |\n|---|---|---|"
        )
        for label, query in {
            "None": {},
            "None, halfway down": {"cursor": cursor},
            "A cluster": {"cluster_id": "G7"},
            "Services": {"kind": "services"},
            "A day, long ago": {"since": middle, "until": middle},
            "Files": {"source": "file"},
            "The small file": {"source": "small.csv"},
            "A cluster in the small file": {"source": "small.csv", "cluster_id": "G7"},
            "A cluster's taps": {"source": "driver", "cluster_id": "G7"},
            "Conflicts": {"has_conflict": True},
        }.items():
            times_ms = []
            for _ in range(REPEATS):
                began = time.perf_counter()
                assert client.get("/log", params=query, follow_redirects=False).status_code == 200
                times_ms.append(1000 * (time.perf_counter() - began))
            print(f"| {label} | {statistics.median(times_ms):.0f} ms | {max(times_ms):.0f} ms |", flush=True)


if __name__ == "__main__":
    main()
