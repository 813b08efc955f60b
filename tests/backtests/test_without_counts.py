"""A town of weighings and levels, from its stored records to a target that a planner sets."""

import re
from datetime import timedelta
from uuid import UUID

import pytest

from app.backtests import design
from app.backtests.files import make_file
from app.cli.backtest_output import print_backtest
from app.plans.snapshot import load_snapshot
from app.register.city import load_city
from app.register.settings import get_settings
from tests.backtests.helpers import finish, queue
from tests.simulation.records import FIRST_DAY
from tests.web.support import Visitor, add_user

pytestmark = pytest.mark.usefixtures("in_process")


def test_a_replay_shows_the_towns_own_emptyings_and_says_what_it_assumed(database, records, api):
    backtest = finish(database, queue(database, policy="threshold", start=FIRST_DAY, days=14, warmup=0, iterations=5))

    practice, notes = backtest.practice.measures, {note.kind: note.values for note in backtest.notes}
    assert (backtest.labels, backtest.measures) == (["threshold"], backtest.variants[0].measures)
    assert (practice.clusters * 14, practice.full_mornings, practice.deposits) == (10, 6, 0)
    recorded = backtest.recorded_practice.measures
    assert (recorded.clusters * 14, recorded.full_mornings, recorded.overflows) == (9, 6, practice.overflows)
    assert 0 < recorded.paid_hours < practice.paid_hours
    assert (notes["traced_weights"]["count"], notes["traced_levels"]["count"]) == (3, 2)
    assert notes["unrecorded_emptyings"] == {"count": 1, "total": 10}
    assert notes["other_working_days"] == {"weekdays": "mon"}
    assert notes["left_out_no_evidence"] == {"count": 1, "names": "F"}
    found = api().get(f"/backtests/{backtest.id}/clusters", params={"variant": "own practice"}).json()
    assert [(item["cluster_id"], item["services"]) for item in found["items"]] == [(name, 2) for name in "ABCDE"]
    assert [(item["cluster_id"], item["reason"]) for item in found["left_out"]] == [("F", "no_evidence")]
    with database.transaction() as db:
        assert make_file(db, backtest.id, "left-out.csv").decode().splitlines()[1].startswith("F,")


def test_a_town_that_says_its_record_is_complete_is_charged_for_no_other_emptying(database, records, api):
    assert api().patch("/settings", json={"record_is_complete": True}).json()["record_is_complete"] is True

    backtest = finish(database, queue(database, policy="threshold", start=FIRST_DAY, days=14, warmup=0, iterations=5))

    notes = {note.kind: note.values for note in backtest.notes}
    assert (backtest.practice.measures.clusters * 14, notes["lulls"]) == (9, {"count": 1})
    assert "unrecorded_emptyings" not in notes
    with database.transaction() as db:
        city = load_city(db)
        assert load_snapshot(db, city, city.calendar.planning_time(FIRST_DAY)).is_complete


def test_a_future_repeats_the_last_weeks_with_growth(database, records):
    options = {"mode": "future", "policy": "baseline", "days": 3, "warmup": 1, "iterations": 1}

    backtest = finish(database, queue(database, growth=2, **options))

    assert backtest.practice is None
    a_day = [20 / 336, 40 / 336, 56 / 392, 0.06, 0.22]  # C holds its own load, A and B the town's upper quartile.
    assert backtest.measures.fill_level == pytest.approx(2 * sum(a_day) / 5, rel=0.02)


def test_threshold_is_reported_with_one_gap_between_its_levels_after_a_trial(database, records, capsys):
    options = {"start": FIRST_DAY + timedelta(7), "days": 1, "warmup": 7, "iterations": 1}

    backtest = finish(database, queue(database, study="curve", policies=["threshold"], **options))

    [line] = backtest.curve.lines
    levels = [[int(level) for level in re.findall(r"\d+", point.label)] for point in line.points]
    assert (len(levels), len({required - optional for required, optional in levels})) == (4, 1)
    assert {note.kind: note.values for note in backtest.notes}["threshold_tuned"] == {"count": 5}
    assert backtest.practice.intervals["trial_distance_km"].mean == 0  # Wednesday to Sunday.
    print_backtest(backtest)
    assert re.search(
        rf"Setting.*own practice +[\d.]+ +{backtest.practice.measures.cost_euros:.0f}\s",
        capsys.readouterr().out,
        re.S,
    )


def test_a_planner_has_the_curve_worked_out_and_sets_the_target_from_it(database, records, monkeypatch):
    monkeypatch.setattr(design, "DEFAULT_ITERATIONS", 1)
    planner = Visitor(database)
    planner.sign_in(add_user(database, "planner").name)
    assert "What would Brim have saved?" in planner.get("/curve").text
    started = planner.submit("/backtests/curve", start=str(FIRST_DAY), days="1")
    assert "<progress" in planner.get(started.headers["location"]).text

    backtest = finish(database, UUID(started.headers["location"].rpartition("/")[2]))

    assert [point.target_service_level for point in backtest.curve.lines[0].points] == [0.9, 0.95, 0.98, 0.99, 0.999]
    assert planner.get("/curve").text.count("Use this target") == 4
    assert planner.submit(f"/curve/{backtest.id}/target", target="2").status_code == 422
    planner.submit(f"/curve/{backtest.id}/target", target="0.95")
    with database.transaction() as db:
        assert get_settings(db).planning.target_service_level == 0.95
    assert "Huidige werkwijze" in planner.get("/curve?lang=nl").text
