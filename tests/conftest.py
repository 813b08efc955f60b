"""One real PostgreSQL for the run; each test gets its own copy of a database that the migrations built."""

import gc
import os
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import datetime
from itertools import count
from uuid import UUID

import psycopg
import pytest
from fastapi.testclient import TestClient
from hypothesis import HealthCheck, settings

from app.access.schemas import TokenIn
from app.access.tokens import create_token
from app.base import clock
from app.base.config import Config
from app.base.database.connect import open_database
from app.core.routing.search import search
from app.jobs.tasks.plans import run_queued_plan
from app.outlook import requests as outlook_requests
from app.outlook.making import make_outlook
from app.plans.timing import TimeLimit
from app.plans.warm_up import warm_up
from app.scenarios.store import import_scenario
from tests.application import application
from tests.support import SHARED, Brim, small_town

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
for name in [name for name in os.environ if name.startswith("BRIM_")]:
    del os.environ[name]


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """One more than there are cores, since the tests of real processes mostly wait."""
    return os.cpu_count() + 1


def pytest_collection_modifyitems(items):
    """The longest tests first, so that none is left to run alone at the end."""
    items.sort(key=lambda item: item.path.parent.name != "system")


def pytest_sessionstart():
    """Compiles the multi-day search once, and loads it in each worker, so that no short time limit has to."""
    warm_up()


def pytest_collection_finish():
    gc.freeze()  # Or every full collection would search all the libraries again.


@pytest.fixture(scope="session")
def new_database_url(tmp_path_factory):
    """A context manager that gives the URL of a new database: migrated, or with ``template="template0"`` empty."""
    numbers = count()
    with open_database(Config(data_dir=tmp_path_factory.mktemp("server"))) as server:
        server.engine.dispose()
        with psycopg.connect(server.conninfo, dbname="template1", autocommit=True) as admin:
            admin.execute("ALTER SYSTEM SET fsync = off")
            admin.execute("SELECT pg_reload_conf()")

            @contextmanager
            def create(template="postgres"):
                name = f"test_{next(numbers)}"
                admin.execute(f"CREATE DATABASE {name} TEMPLATE {template} STRATEGY file_copy")
                yield server.url.set(database=name).render_as_string()
                admin.execute(f"DROP DATABASE {name} WITH (FORCE)")

            yield create


@pytest.fixture
def database(new_database_url, tmp_path):
    with new_database_url() as url, open_database(Config(database_url=url, data_dir=tmp_path / "data")) as opened:
        yield opened


@pytest.fixture
def town(database):
    """Clusters A to F, vehicles 1 and 2, and no history."""
    folder = small_town()
    with database.transaction() as db:
        import_scenario(db, folder, "test")
    return folder


@pytest.fixture
def api(database):
    """``api(role)`` is a client for /api/v1 with a token of that role; ``api(None)`` has none."""
    app = application(database)

    def client(role="admin"):
        headers = {}
        if role is not None:
            with database.transaction() as db:
                headers["Authorization"] = f"Bearer {create_token(db, TokenIn(role=role), 'test').token}"
        return TestClient(app, base_url="http://testserver/api/v1", headers=headers)

    return client


@pytest.fixture
def brim(database):
    """The real command, on this test's database."""
    with Brim(BRIM_DATABASE_URL=database.config.database_url, BRIM_DATA_DIR=database.config.data_dir) as command:
        yield command


@pytest.fixture(autouse=True)
def outlook_in_process():
    """It saves seconds for each outlook. ``outlook_in_process.undo()`` brings the real process back."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(outlook_requests, "_make", lambda database, *_: make_outlook(database))
        yield patch


@pytest.fixture
def set_clock(monkeypatch):
    """``set_clock("2025-03-03T06:50+01:00")`` stops this process's clock there."""
    return lambda text: monkeypatch.setattr(clock, "now", lambda: datetime.fromisoformat(text))


@pytest.fixture(scope="session")
def shared():
    if not SHARED.is_dir():
        pytest.skip("the shared data folder is not beside this checkout")
    return SHARED


@pytest.fixture
def run_plan(database, api, monkeypatch):
    """``run_plan(id)`` does a queued plan's job in this process, by iterations, and returns the plan."""
    monkeypatch.setattr(TimeLimit, "pool", lambda _: nullcontext())
    monkeypatch.setattr(TimeLimit, "solve", lambda *given: search(given[2], replace(given[3], iterations=100)))

    def run(plan_id):
        run_queued_plan(database, UUID(str(plan_id)))
        return api("admin").get(f"/plans/{plan_id}").json()

    return run


@pytest.fixture
def make_plan(api, run_plan):
    def make(date="today", **options):
        reply = api("planner").post("/plans", json={"date": date, "policy": "isr", "seed": 1, **options})
        assert reply.status_code == 202, reply.text
        return run_plan(reply.json()["id"])

    return make
