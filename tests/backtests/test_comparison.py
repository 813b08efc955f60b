import csv
import re

import pytest
from scipy.stats import ttest_ind

from app.backtests.schemas import Comparison
from app.cli.backtest_output import print_comparison
from app.operations.backup import restore
from tests.backtests.helpers import QUICK, finish, queue, store_history
from tests.support import ROOT
from tests.web.support import PASSWORD, Visitor, add_user

pytestmark = pytest.mark.usefixtures("in_process")

BASELINE = {"policy": "baseline", "baseline_clusters": 2, "estimator": "known"}


@pytest.fixture
def run(database, scenario):
    return lambda **options: finish(database, queue(database, scenario, **QUICK | BASELINE | options))


@pytest.fixture
def compare(api):
    return lambda one, other, **query: api("analyst").get(f"/backtests/{one}/comparison/{other}", params=query).json()


def of_runs(backtest, measure):
    return [getattr(run.measures, measure) for run in backtest.variants[0].runs]


def test_a_saved_backtest_is_priced_at_the_present_prices(run, api):
    backtest, client = run(seeds=2), api()
    costs = {"euros_per_km": 2, "euros_per_hour": 100, "euros_per_crew_day": 70, "co2_kg_per_km": 0.5}
    client.patch("/settings", json={"costs": costs})

    found = client.get(f"/backtests/{backtest.id}").json()
    days = client.get(f"/backtests/{backtest.id}/days").json()["items"]
    runs = csv.DictReader(client.get(f"/backtests/{backtest.id}/files/runs.csv").text.splitlines())

    for measures in (found["measures"], *days, *runs):
        km, hours = float(measures["distance_km"]), float(measures["paid_hours"])
        crews = float(measures["routes"])
        assert km > 0 and float(measures["cost_euros"]) == pytest.approx(2 * km + 100 * hours + 70 * crews, abs=1e-3)
        assert float(measures["co2_kg"]) == pytest.approx(km / 2, abs=1e-3)
    # Services find so much of 4,000 litres, at 0.1 kg each.
    assert found["measures"]["tonnes"] == pytest.approx(2 * found["measures"]["fill_level"] * 0.4)
    assert found["variants"][0]["intervals"]["cost_euros"]["low"] is not None
    assert client.patch("/settings", json={"costs": {"euros_per_km": -1}}).status_code == 422


def test_two_backtests_are_paired_on_the_days_and_seeds_that_they_share(run, compare):
    short, long = run(seeds=2), run(days=6, seeds=3)

    found = compare(short.id, long.id)

    assert (found["is_paired"], found["days"], found["second"]["seeds"]) == (True, 4, [1, 2])
    assert {"cost_euros", "tonnes", "full_mornings", "fill_level"} <= found["differences"].keys()
    for name, difference in found["differences"].items():  # A longer run begins with the days of a shorter one.
        assert [difference[end] for end in ("mean", "low", "high")] == pytest.approx([0, 0, 0], abs=1e-3), name
    assert [item["setting"] for item in found["setup_differences"]] == [["days"], ["seeds"]]


def test_without_shared_days_they_are_not_paired_and_totals_are_over_as_many_days(run, compare):
    first, second = run(seeds=2), run(seeds=3, days=8, start="2025-06-02", bag_factor=3)

    found = compare(first.id, second.id)

    welch = ttest_ind(of_runs(second, "fill_level"), of_runs(first, "fill_level"), equal_var=False)
    fill = found["differences"]["fill_level"]
    assert (found["is_paired"], found["start"], found["days"]) == (False, None, 4)
    assert (fill["low"], fill["high"]) == pytest.approx(welch.confidence_interval())
    assert found["second"]["intervals"]["overflows"]["mean"] == pytest.approx(second.measures.overflows / 2)
    assert second.measures.overflows > 0
    assert {"setting": ["bag_factor"], "first": 1, "second": 3} in found["setup_differences"]


def test_with_one_seed_a_comparison_opens_with_its_verdict_and_marks_what_may_be_chance(run, compare, database, capsys):
    few, many = run(days=7, name="<b>Few"), run(days=7, baseline_clusters=6, name="Many")

    found = compare(few.id, many.id)

    assert re.match(
        r"“Many” costs \d+% more to run than “<b>Few”, and its service level is not clearly", found["verdict"]
    )
    assert [found["differences"][name]["is_clear"] for name in ("clusters", "overflows")] == [True, False]
    assert compare(few.id, few.id)["verdict"].startswith("The second shows no clear difference in cost from the first")
    print_comparison(Comparison.model_validate(found))
    printed = capsys.readouterr().out
    assert printed.startswith(found["verdict"]) and re.search(r"\d\?", printed)
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, "analyst").name, PASSWORD)
    page = visitor.get("/backtests/compare", params={"first": few.id, "second": many.id, "lang": "nl"}).text
    assert page.index("meer dan “&lt;b&gt;Few”") < page.index("<table") < page.index("?</abbr>")


def test_an_unfinished_backtest_or_an_unknown_variant_is_refused(run, compare, database, scenario):
    done, queued = run().id, queue(database, scenario, **QUICK)
    assert compare(done, queued)["status"] == 409
    assert compare(done, done, second_variant="other")["status"] == 404


def test_a_backtest_of_the_first_release_compares_with_a_new_one(database, compare):
    with database.transaction() as db:
        restore(db, ROOT / "tests/fixtures/release-1.0.0/backup.zip", "test")
    old = "240fbcf0-956c-4b44-ae58-1869211ad96f"
    new = finish(database, queue(database, policy="baseline", start="2025-02-26", days=5, warmup=2, iterations=5))

    found = compare(old, new.id)

    assert (found["is_paired"], found["knows_register"], "tonnes" in found["differences"]) == (True, False, False)
    before = found["first"]["intervals"]["cost_euros"]["mean"]
    assert found["differences"]["cost_euros"]["mean"] == pytest.approx(new.measures.cost_euros - before)
    assert {"setting": ["policy"], "first": "isr", "second": "baseline"} in found["setup_differences"]
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, "analyst").name, PASSWORD)
    assert "Euros a calendar day" in visitor.get(f"/backtests/{old}").text
    page = visitor.get("/backtests/compare", params={"first": old, "second": new.id})
    assert "Both met the same waste" in page.text and "from Brim 1.0.0" in page.text


def test_a_change_of_the_fleet_between_two_backtests_is_named(town, database, api, compare):
    store_history(database)
    first = finish(database, queue(database, **QUICK, policy="isr"))
    api().patch("/vehicles/1", json={"payload_kg": 900})
    api().patch("/vehicles/2", json={"is_active": False})
    second = finish(database, queue(database, **QUICK, policy="isr"))

    assert compare(first.id, second.id)["setup_differences"] == [
        {"setting": ["fleet", "1", "payload_kg"], "first": None, "second": 900},
        {"setting": ["fleet", "2"], "first": True, "second": False},
    ]
    assert compare(first.id, first.id, second_variant="own practice")["second"]["label"] == "own practice"


@pytest.mark.parametrize("release", ["1.0.0", "1.1.0"])
def test_a_backtest_of_an_earlier_release_is_priced_by_its_routes(database, api, release):
    with database.transaction() as db:
        restore(db, ROOT / f"tests/fixtures/release-{release}/backup.zip", "test")
    client = api()
    done = [item["id"] for item in client.get("/backtests").json()["items"] if item["status"] == "done"]

    found = client.get(f"/backtests/{done[0]}").json()["measures"]

    assert found["paid_hours"] == pytest.approx(found["routes"] * found["route_hours"]) and found["routes"] > 0
    expected = 1.4 * found["distance_km"] + 35 * found["paid_hours"] + 100 * found["routes"]
    assert (found["cost_euros"], found["crews"], found["most_crews"]) == (pytest.approx(expected), None, None)
    assert client.get(f"/backtests/{done[0]}/files/comparison.svg").status_code == 200
