import csv
import io
from uuid import uuid4
from xml.etree import ElementTree

import pytest
from sqlalchemy import text

from app.backtests import runner, store
from app.backtests.files import FILE_NAMES
from app.backtests.players import Players
from app.backtests.store import RunKey
from app.scenarios import read_scenario
from simulation.run import simulate
from simulation.setup import Setup
from simulation.studies import changed
from tests.backtests.helpers import QUICK, finish, queue, read, write_scenario

pytestmark = pytest.mark.usefixtures("in_process")


@pytest.fixture
def run(api, database, scenario):
    def run(**options):
        reply = api("analyst").post("/backtests", json={"scenario": "town", **QUICK, **options})
        assert (reply.status_code, reply.json().get("status")) == (202, "queued"), reply.text
        finish(database, reply.json()["id"])
        return api("analyst").get(f"/backtests/{reply.json()['id']}").json()

    return run


def test_a_backtest_gives_what_the_simulator_gives(run, scenario):
    choices = {"policy": "isr", "estimator": "known", "vehicles": 1, "sensors": True, "fill_reports": True, "seed": 7}

    backtest = run(**choices)

    expected = simulate(read_scenario(scenario).scenario, changed(Setup(**QUICK), **choices))
    assert (backtest["status"], backtest["progress"], backtest["seeds"]) == ("done", 1, [7])
    assert backtest["measures"].items() > expected.measures().items()
    assert backtest["variants"][0]["settings"]["estimator"] == "known"
    assert [note["kind"] for note in backtest["notes"]] == ["known_volumes"]


def test_policies_are_compared_seed_by_seed(run):
    backtest = run(policies=["baseline", "isr"], estimator="known", days=8)

    baseline, isr = backtest["variants"]
    km = [[own["measures"]["distance_km"] for own in variant["runs"]] for variant in (baseline, isr)]
    difference = isr["differences"]["distance_km"]
    assert (backtest["seeds"], baseline["differences"]) == ([1, 2, 3], {})
    assert difference["mean"] == pytest.approx((sum(km[1]) - sum(km[0])) / 3)
    assert difference["low"] < difference["mean"] < difference["high"]
    assert isr["differences"]["deposits"] == {"mean": 0, "low": 0, "high": 0, "is_clear": False}


@pytest.mark.parametrize(
    ("options", "labels"),
    [
        ({"study": "fleet"}, ["2 vehicles", "1 vehicle"]),
        ({"study": "sensors"}, ["no sensors", "sensors"]),
        ({"rhos_km": [4, 64], "epsilons": [0]}, ["ρ = 64, ε = 0", "ρ = 4, ε = 0"]),
        ({"variants": [{"label": "Now"}, {"policy": "isr", "vehicles": 3}]}, ["Now", "isr, vehicles 3"]),
    ],
)
def test_a_study_names_its_variants(database, scenario, options, labels):
    assert read(database, queue(database, scenario, **options)).labels == labels


def test_a_setting_that_stays_away_is_not_the_cheapest(run):
    sweep = {"rhos_km": [0.001, 1024], "epsilons": [0], "max_days_between_services": 0, "warmup": 8, "seeds": 1}

    backtest = run(min_service_level=0.8, **sweep)

    idle = backtest["variants"][1]["measures"]
    assert (idle["distance_km"], idle["service_level"]) == (0, 1)
    assert backtest["cheapest"] == {"service_level": 0.8, "label": "ρ = 1024, ε = 0", "is_certain": False}


def test_every_file_can_be_downloaded_and_keeps_users_text_as_text(run, api):
    labels = ["=cmd()", "$\\nope{$ <b>\x01"]
    backtest = run(variants=[{"label": labels[0]}, {"label": labels[1], "policy": "baseline"}], seeds=2)

    files = {name: api("planner").get(f"/backtests/{backtest['id']}/files/{name}") for name in FILE_NAMES}

    def rows(name):
        return list(csv.DictReader(io.StringIO(files[name].content.decode("utf-8-sig"))))

    assert {reply.status_code for reply in files.values()} == {200}
    assert [len(rows(f"{name}.csv")) for name in ("runs", "days", "clusters")] == [4, 8, 12]
    assert (rows("clusters.csv")[0]["variant"], rows("clusters.csv")[0]["cluster_id"]) == ("'=cmd()", "'=1+1")
    fill = next(row for row in rows("summary.csv") if row["measure"] == "fill_level" and row["difference"])
    assert float(fill["difference"]) < 0
    assert files["result.json"].json()["by_cluster"][0]["variant"] == labels[0]
    assert files["frontier.png"].content.startswith(b"\x89PNG")
    assert ElementTree.fromstring(files["comparison.svg"].content).tag.endswith("svg")


def test_days_and_clusters_can_be_read_for_one_variant(run, api):
    backtest = run(policies=["isr", "baseline"], seeds=2, start="2025-06-02")
    client, path = api("analyst"), f"/backtests/{backtest['id']}"

    days = client.get(f"{path}/days", params={"variant": "baseline"}).json()["items"]
    clusters = client.get(f"{path}/clusters", params={"variant": "baseline"}).json()["items"]

    assert [(day["date"], day["clusters"]) for day in days] == [(f"2025-06-0{k}", 6) for k in range(2, 6)]
    assert [(cluster["services"], cluster["longitude"]) for cluster in clusters] == [(4, 6.56)] * 6
    assert client.get(f"{path}/days", params={"variant": "other"}).status_code == 404


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"days": 10**9}, "1830"),
        ({"days": 1830, "time_limit": 3600}, "core-hours by estimate, where the limit is 100"),
        ({"study": "sweep", "seeds": 30}, "450 runs (variants × seeds), where the limit is 300"),
        ({"rhos_km": list(range(1, 21))}, "60 variants, where the limit is 40"),
        ({"policy": "magic"}, "policy"),
        ({"iterations": 5, "time_limit": 1}, "not both"),
        ({"study": "fleet", "policies": ["isr"]}, "one study"),
        ({"study": "policies", "policy": "isr"}, "varies policy"),
        ({"study": "sweep", "epsilon": 0}, "varies epsilon"),
        ({"study": "sweep", "policy": "baseline"}, "the policy isr"),
        ({"variants": [{"label": "a"}, {"label": "a"}]}, "two variants are called a"),
        ({"mode": "future"}, "not for a scenario"),
        ({"scenario": None, "growth": 2}, "growth needs the mode future"),
        ({"scenario": "nowhere"}, "there: town"),
    ],
)
def test_a_request_that_cannot_be_run_is_refused_with_the_reason(api, scenario, options, message):
    client = api("analyst")

    reply = client.post("/backtests", json={"scenario": "town", **options})

    assert reply.status_code == 422
    assert message in reply.json()["detail"]
    assert client.get("/backtests").json() == {"items": []}


def test_the_api_takes_a_scenario_by_name_and_never_by_path(api, scenario, tmp_path):
    client, elsewhere = api("analyst"), write_scenario(tmp_path / "elsewhere")

    assert client.get("/scenarios").json() == {"items": ["town"]}
    for path in (str(elsewhere), "../../elsewhere", str(scenario)):
        assert client.post("/backtests", json={"scenario": path}).status_code == 422


def test_a_scenario_without_demand_is_refused(api, database):
    write_scenario(database.config.data_dir / "scenarios" / "bare", rate="")

    assert "deposits_per_day" in api().post("/backtests", json={"scenario": "bare"}).json()["detail"]


def test_only_analysts_start_and_stop_backtests(api, database, scenario):
    path = f"/backtests/{queue(database, scenario)}"

    for role, writing, reading in [(None, 401, 401), ("driver", 403, 403), ("planner", 403, 200)]:
        client = api(role)
        replies = [client.post("/backtests", json={}), client.post(f"{path}/cancel"), client.delete(path)]
        assert [reply.status_code for reply in replies] == [writing] * 3
        assert client.get(path).status_code == reading
    assert api().get(f"/backtests/{uuid4()}").status_code == 404


def test_cancelling_keeps_finished_runs_and_drops_the_waiting_jobs(api, database, scenario):
    backtest_id = queue(database, scenario, seeds=2, **QUICK)
    client, path = api("analyst"), f"/backtests/{backtest_id}"
    with Players() as players:
        runner.try_run(database, RunKey(backtest_id, 0, 1), players)
    assert client.delete(path).status_code == 409

    cancelled = client.post(f"{path}/cancel").json()
    runner.try_run(database, RunKey(backtest_id, 0, 2), Players())

    assert (cancelled["status"], cancelled["progress"], cancelled["measures"]) == ("cancelled", 0.5, None)
    assert [run["status"] for run in client.get(path).json()["variants"][0]["runs"]] == ["done", "cancelled"]
    with database.transaction() as db:
        assert db.scalar(text("SELECT count(*) FROM procrastinate_jobs")) == 0
    assert client.get(f"{path}/files/summary.csv").status_code == 409
    assert (client.delete(path).status_code, client.get(path).status_code) == (204, 404)


def test_a_finished_backtest_cannot_be_cancelled(run, api):
    assert api().post(f"/backtests/{run()['id']}/cancel").status_code == 409


def test_progress_and_time_left_follow_the_days_played(database, scenario):
    backtest_id = queue(database, scenario, days=80, warmup=20, seeds=2)
    key = RunKey(backtest_id, 0, 1)

    with database.transaction() as db:
        store.renew_lease(db, key, store.claim_run(db, key), days_done=50, elapsed_s=10)

    backtest = read(database, backtest_id)
    assert (backtest.status, backtest.progress, backtest.seconds_left) == ("running", 0.25, 30)
