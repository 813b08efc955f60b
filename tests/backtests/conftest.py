import json
from threading import Lock

import pytest

from app.backtests import child
from app.backtests.players import Players
from app.base import clock
from app.events.store import append
from app.events.tables import readings, services
from tests.backtests.helpers import write_scenario
from tests.simulation.records import Truth


@pytest.fixture
def scenario(database):
    return write_scenario(database.config.data_dir / "scenarios" / "town")


@pytest.fixture
def in_process(monkeypatch):
    """Plays runs in this process, which saves seconds each. test_running.py has the real children."""

    # NumPy parses an archive's headers with ast, which Python 3.11.7 cannot do safely in two threads at once.
    one_at_a_time = Lock()

    def run(self, task, archive, goes_on):
        with one_at_a_time:
            return {"outcome": json.loads(json.dumps(child.play(task, archive)))}

    monkeypatch.setattr(Players, "play", run)


@pytest.fixture
def records(database, town):
    """A, B and C are weighed, D and E have a sensor, and of F nothing is known. All are emptied on Mondays."""
    weighed = [
        (f"{name}{k}", name, clock.from_moment(own["at"]), None, None, float(own["weight_kg"]))
        for name, rate in zip("ABC", (0.05, 0.1, 0.14), strict=True)
        for k, own in enumerate(Truth(rate).services("weight_kg", without=[7] if name == "A" else []))
    ]
    read = [
        (f"{name}{k}", name, clock.from_moment(at), fill)
        for name, rate in zip("DE", (0.06, 0.22), strict=True)
        for k, (at, fill, _) in enumerate(Truth(rate).readings().tolist())
    ]
    with database.transaction() as db:
        append(db, services, weighed)
        append(db, readings, read)
