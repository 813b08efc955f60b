from io import BytesIO

import numpy as np
import pytest
from sqlalchemy import text

from app.base.config import Config
from app.base.database.connect import open_database
from app.corrections.log import read_log
from app.corrections.schemas import LogQuery
from app.events.emptyings import load_emptyings
from app.events.history import deposit_times, since_service
from app.events.tables import EVENTS
from app.imports.run import import_file
from app.imports.schemas import options_from
from app.imports.undo import undo_import
from app.ingestion.batches import Sender, ingest
from app.ingestion.kinds import KINDS
from app.ingestion.sources import source_for
from app.plans.snapshot import load_snapshot
from app.register.city import load_city
from app.scenarios.store import import_scenario
from tests.support import small_town

DAY = "2025-03-03"


class Record:
    """The small town's record. Times are of one day, and local."""

    def __init__(self, db):
        self.db = db

    def send(self, kind, *events, by="feed", replace=False):
        """Each event is (id, cluster, time, fields...)."""
        body = [
            {"id": key, "cluster_id": where, "at": f"{DAY}T{at}", **dict(*rest)} for key, where, at, *rest in events
        ]
        source = source_for(self.db, "driver" if by == "driver" else "api", by)
        return ingest(self.db, KINDS[kind], body, Sender(None, source, by if replace else None))

    def load(self, kind, *lines, dry_run=False, replace=False, **options):
        file = BytesIO("\n".join(lines).replace("@", f"{DAY} ").encode())
        return import_file(self.db, kind, file, options_from(**options), "test", dry_run=dry_run, replace=replace)

    def undo(self, report):
        return undo_import(self.db, report.import_id, "test")

    def deposits(self, cluster="A"):
        """How many, by both ways of counting."""
        moments = deposit_times(self.db, {cluster: 0})[cluster]
        [(last, count)] = since_service(self.db, [cluster])
        assert count == np.sum(moments > (last.timestamp() if last else 0))
        return len(moments)

    def weights(self, cluster="A"):
        return [emptying.weight_kg for emptying in load_emptyings(self.db, {cluster: 0})[cluster]]

    def log(self, **query):
        return read_log(self.db, LogQuery(**query))

    def snapshot(self):
        snapshot = load_snapshot(self.db, load_city(self.db), 1_741_100_000)
        return {name: np.asarray(value).tobytes() for name, value in vars(snapshot).items()}

    def rows(self, tables=(*EVENTS, "corrections", "conflicts", "repeats")):
        return {name: sorted(self.db.scalars(text(f"SELECT t::text FROM {name} t"))) for name in tables}


@pytest.fixture(scope="package")
def town_database(new_database_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    with new_database_url() as url, open_database(Config(database_url=url, data_dir=folder)) as opened:
        with opened.transaction() as db:
            import_scenario(db, small_town(), "test")
        yield opened


@pytest.fixture
def record(town_database, set_clock):
    """In a transaction that is never committed."""
    set_clock("2025-03-05T12:00+01:00")
    with town_database.engine.connect() as db:
        yield Record(db)
