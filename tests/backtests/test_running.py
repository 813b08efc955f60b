"""With real workers, commands and child processes."""

import os
import signal
import sys
from contextlib import suppress

import psutil
import pytest
from sqlalchemy import text

from app.backtests import players, runner, store
from app.backtests.files import FILE_NAMES
from app.backtests.players import Players
from app.backtests.store import RunKey
from app.backtests.tables import backtests
from app.base.errors import BrimError
from app.plans.requests import queue_plan
from app.plans.schemas import PlanRequest
from app.plans.store import get_plan
from tests.backtests.helpers import QUICK, queue, read
from tests.support import wait_for

ENDLESS = {"days": 1830, "warmup": 0, "time_limit": 1}
CONTRACT_MEASURES = {
    *("distance_km", "route_hours", "work_hours", "routes", "clusters", "service_level", "fill_level"),
    *("overflow_litres", "unserviced", "overflow_hours", "paid_hours", "crews", "most_crews"),
}


def runs_of(database, backtest_id):
    return [run for variant in read(database, backtest_id).variants for run in variant.runs]


def child_of(process):
    for child in psutil.Process(process.pid).children():
        with suppress(psutil.Error):
            if "app.backtests.child" in child.cmdline():
                return child
    return None


def has_ended(process):
    with suppress(psutil.NoSuchProcess):
        return process.status() == psutil.STATUS_ZOMBIE
    return True


def let_a_minute_pass(database):
    with database.transaction() as db:
        db.execute(text("UPDATE backtest_runs SET seen_at = seen_at - interval '1 minute'"))
        db.execute(text("UPDATE procrastinate_workers SET last_heartbeat = last_heartbeat - interval '1 minute'"))


def test_the_command_finishes_without_a_worker_and_writes_its_files(brim, scenario, tmp_path):
    options = ["--policy", "baseline", "--policy", "isr", "--seeds", 1, "--days", 3, "--warmup", 1, "--fill-reports"]

    backtest = brim.json("backtest", "--scenario", scenario, *options, "--time-limit", 0.05, "--out", tmp_path / "out")

    table = brim("backtests", "show", backtest["id"]).stdout
    assert set(backtest["measures"]) >= CONTRACT_MEASURES
    assert backtest["measures"]["clusters"] == 6
    assert backtest["variants"][1]["settings"]["fill_reports"]
    assert {path.name for path in (tmp_path / "out").iterdir()} == set(FILE_NAMES)
    assert f"{backtest['measures']['distance_km']:.1f}" in table
    assert "Against baseline" in table


def test_the_command_names_the_cause_of_a_refusal(brim, tmp_path):
    result = brim("backtest", "--scenario", tmp_path, "--policy", "isr", "--json", check=False)

    assert (result.returncode, result.stdout) == (1, "")
    assert "has no scenario.toml" in result.stderr


def test_ctrl_c_cancels_the_backtest_and_leaves_no_process(brim, database, scenario):
    command = brim.start("backtest", "--scenario", scenario, "--days", 1830, "--time-limit", 1)
    child = wait_for(lambda: child_of(command))

    command.send_signal(signal.SIGINT)

    assert command.wait(60) != 0
    assert has_ended(child)
    assert "Traceback" not in brim.output(command)
    with database.transaction() as db:
        assert db.scalar(backtests.select().with_only_columns(backtests.c.status)) == "cancelled"


def test_two_workers_share_a_study_and_still_make_the_mornings_plan(brim, api, database, town, scenario):
    backtest_id = queue(database, scenario, seeds=2, **ENDLESS)
    workers = [brim.start("worker") for _ in range(2)]
    wait_for(lambda: all(run.progress > 0 for run in runs_of(database, backtest_id)))
    children = [child_of(worker) for worker in workers]

    with database.transaction() as db:
        plan_id = queue_plan(db, PlanRequest(date="today", time_limit=1), "scheduler", "scheduled")

    def is_planned():
        with database.transaction() as db:
            return get_plan(db, plan_id).status == "done"

    wait_for(is_planned)
    runs = runs_of(database, backtest_id)
    assert [run.status for run in runs] == ["running"] * 2
    assert {int(run.worker.split(":")[-1]) for run in runs} == {worker.pid for worker in workers}
    assert {child.nice() for child in children} == {min(os.nice(0) + players.NICENESS, 19)}

    api("analyst").post(f"/backtests/{backtest_id}/cancel")
    wait_for(lambda: all(map(has_ended, children)))


def test_a_killed_workers_run_is_taken_up_again(brim, database, scenario):
    backtest_id = queue(database, scenario, **QUICK)
    first = brim.start("worker")
    child = wait_for(lambda: child_of(first))

    first.kill()
    first.wait()
    wait_for(lambda: has_ended(child))
    let_a_minute_pass(database)
    second = brim.start("worker")

    wait_for(lambda: read(database, backtest_id).status == "done")
    (run,) = runs_of(database, backtest_id)
    assert (run.attempts, int(run.worker.split(":")[-1])) == (2, second.pid)


def test_a_worker_that_was_only_slow_cannot_write_after_its_run_is_taken_over(database, scenario):
    key = RunKey(queue(database, scenario), 0, 1)
    with database.transaction() as db:
        slow = store.claim_run(db, key)
        assert store.claim_run(db, key) is None
    let_a_minute_pass(database)

    with database.transaction() as db:
        assert store.claim_run(db, key) == slow + 1
        assert not store.renew_lease(db, key, slow, 5, 1)
        store.finish_run(db, key, slow, {"measures": {"distance_km": 1}})
        assert store.is_wanted(db, key)


def test_a_run_that_is_killed_every_time_fails_its_backtest(database, scenario, monkeypatch):
    monkeypatch.setattr(Players, "play", lambda *_: {"days_done": 1})
    backtest_id = queue(database, scenario)

    runner.work_through(database, backtest_id, 1, lambda: None)

    backtest = read(database, backtest_id)
    assert backtest.status == "failed"
    assert f"killed {store.MAX_ATTEMPTS} times" in backtest.error


def test_a_search_that_hangs_in_native_code_fails_its_backtest(database, scenario, monkeypatch):
    code = "import app.backtests.child as c, tests.plans.solvers as s; c.simulate = s.hang; c._GRACE_S = 0; c.main()"
    monkeypatch.setattr(players, "_CHILD", (sys.executable, "-c", code))
    backtest_id = queue(database, scenario, time_limit=0.5)

    with pytest.raises(BrimError):
        runner.try_run(database, RunKey(backtest_id, 0, 1), Players())

    backtest = read(database, backtest_id)
    assert (backtest.status, backtest.error) == ("failed", "the run with seed 1 was stopped: planning day 1 hung")


def test_an_error_in_a_run_fails_the_backtest_with_its_cause(database, scenario):
    backtest_id = queue(database, scenario)
    with database.transaction() as db:
        db.execute(backtests.update().values(inputs=b""))

    with pytest.raises(BrimError):
        runner.try_run(database, RunKey(backtest_id, 0, 1), Players())

    assert read(database, backtest_id).error.startswith("the run with seed 1 failed: EOFError")


def test_a_process_plays_one_run_after_another_as_a_new_one_would(database, scenario, monkeypatch):
    started = []
    start = players._start
    monkeypatch.setattr(players, "_start", lambda: started.append(start()) or started[-1])
    backtests = [queue(database, scenario, **QUICK) for _ in range(2)]

    with Players() as own:
        for backtest_id in backtests:
            runner.try_run(database, RunKey(backtest_id, 0, 1), own)

    first, second = (read(database, backtest_id).measures for backtest_id in backtests)
    assert first.distance_km > 0 and first == second
    assert len(started) == 1 and started[0].returncode is not None
