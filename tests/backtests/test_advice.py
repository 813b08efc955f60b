"""Advice on the six-cluster town, from the request to the page."""

from uuid import UUID

import pytest

from app.backtests import runner
from app.backtests.advice.schemas import AdviceOut
from app.cli.advise import print_advice
from app.operations.backup import restore
from tests.backtests.helpers import finish, store_history
from tests.support import ROOT, post_events
from tests.web.support import Visitor, add_user

pytestmark = pytest.mark.usefixtures("in_process")

SHORT = {"days": 14, "warmup": 0, "seeds": 1, "iterations": 5}


def advised(database, client, **longer):
    reply = client.post("/advice", json=SHORT | longer)
    assert reply.status_code == 202, reply.text
    finish(database, UUID(reply.json()["id"]))
    return client.get("/advice").json()


def visitor_as(database, role):
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, role).name)
    return visitor


def test_a_cluster_that_cannot_last_the_weekend_gets_a_container_from_one_that_can_spare_it(
    database, town, api, capsys
):
    admin = api()
    admin.patch("/settings", json={"shift": {"working_days": ["mon", "tue", "wed", "thu", "fri"]}}).raise_for_status()
    admin.patch("/settings", json={"planning": {"policy": "isr"}}).raise_for_status()
    admin.patch("/clusters/B", json={"capacity_litres": 1500, "name": "<b>Market"}).raise_for_status()
    admin.patch("/clusters/E", json={"capacity_litres": 12000, "containers": 3}).raise_for_status()
    store_history(database, fill=None, overflow=None)
    post_events(admin, "services", ("A", "2025-03-02T12:00", {"fill": 0.62}))
    advice = advised(database, api("planner"), days=28)

    first = {item["kind"]: item for item in reversed(advice["items"])}
    assert set(first) == {"container", "move", "sensor", "vehicle_more", "vehicle_fewer", "saturday", "breaks"}
    assert (first["move"]["cluster_id"], first["move"]["from_cluster_id"]) == ("B", "E")
    assert (first["container"]["cluster_id"], first["container"]["verdict"]) == ("B", "pays")
    assert first["container"]["overflows"]["mean"] == pytest.approx(-52, abs=20)
    assert first["container"]["co2_kg"]["mean"] == pytest.approx(1.8 * first["container"]["distance_km"]["mean"], abs=1)
    assert first["vehicle_more"]["verdict"] == "does_not_pay"
    [fewer] = [offer for offer in advice["offers"] if offer["kind"] == "vehicle_fewer"]
    assert fewer["benefit_euros"]["low"] > 0 and fewer["verdict"] == "unclear" and "never fill" in fewer["doubt"]
    assert [item["kind"] for item in advice["items"] if item["is_in_budget"] and item["cluster_id"] == "B"] == ["move"]
    assert admin.get("/advice", params={"budget_euros": 100}).json()["purchases"] is None

    print_advice(AdviceOut.model_validate(advice))
    printed = capsys.readouterr().out
    assert printed.startswith(advice["verdict"]) and "E → <b>Market" in printed
    visitor = visitor_as(database, "planner")
    assert "&lt;b&gt;Market" in (text := visitor.get("/advice").text) and "<b>Market" not in text
    assert text.index("would gain most") < text.index("These figures are for trucks") < text.index("<table")
    assert "boven het budget" in visitor.get("/advice?budget_euros=0&lang=nl").text
    assert "pauzes onderweg" in visitor.get(f"/backtests/{advice['id']}").text
    assert visitor.submit("/advice/prices", **{"prices.container.euros": "900000"}).status_code == 303
    assert {item["verdict"] for item in admin.get("/advice").json()["items"] if item["kind"] == "container"} == {
        "does_not_pay"
    }

    # The last advice stays in view while the next is worked out.
    visitor.submit("/advice", quick="1")
    assert admin.get("/advice").json()["id"] == advice["id"]
    assert "<progress" in (text := visitor.get("/advice").text) and "Market" in text


def test_without_counts_only_clusters_that_nothing_watches_are_offered_a_sensor_or_a_reader(database, records, api):
    advice = advised(database, api("analyst"))

    def offered(kind):
        return {item["cluster_id"] for item in advice["items"] if item["kind"] == kind}

    assert (offered("sensor"), offered("reader")) == ({*"ABC"}, {*"ABC"})
    assert offered("saturday") == offered("move") == set()
    assert "left_out_no_evidence" in {note["kind"] for note in advice["notes"]}


def test_nothing_is_advised_on_overflows_that_its_notes_call_a_guess(database, town, api):
    api().patch("/settings", json={"planning": {"policy": "isr"}, "prices": {"vehicle": {"euros": 1e6}}})
    store_history(database, fill=None, overflow=None)

    advice = advised(database, api("planner"), budget_euros=600)

    assert "assumed_volumes" in {note["kind"] for note in advice["notes"]}
    assert advice["verdict"].startswith("No clear gain") and advice["purchases"] is None
    assert "pays" not in {own["verdict"] for own in (*advice["offers"], *advice["items"])}
    assert "Too little is known" in advice["offers"][0]["doubt"]
    assert [own["price_euros"] for own in advice["offers"] if own["kind"] == "sensor"] == [600]


def test_advice_can_be_cancelled(database, town, api):
    store_history(database, days=9)
    client = api("planner")
    advice_id = client.post("/advice").json()["id"]
    runner.prepare(database, UUID(advice_id))
    assert client.get(f"/backtests/{advice_id}").json()["labels"][:2] == ["no change", "more containers"]
    cancelled = client.post(f"/advice/{advice_id}/cancel").json()
    assert (cancelled["status"], cancelled["items"], cancelled["today"]) == ("cancelled", [], None)

    other = api("analyst").post("/backtests", json={"days": 7, "warmup": 0}).json()["id"]
    assert client.post(f"/advice/{other}/cancel").status_code == 404
    assert "multiple of 7" in client.post("/advice", json={"days": 20}).text


def test_without_history_the_refusal_says_what_is_needed(database, town, api):
    reply = api().post("/advice")
    assert (reply.status_code, api().get("/advice").status_code) == (409, 404)
    assert "at least a week of deposits" in reply.json()["detail"]
    assert "What is worth buying?" in visitor_as(database, "analyst").get("/advice").text


def test_advice_of_an_earlier_release_is_ranked_by_its_work_hours(database, api):
    with database.transaction() as db:
        restore(db, ROOT / "tests/fixtures/release-1.1.0/backup.zip", "test")

    advice = api().get("/advice").json()

    assert any(item["work_hours"]["mean"] for item in advice["items"])
    for item in advice["items"]:
        assert (item["paid_hours"], item["crew_days"]["mean"]) == (item["work_hours"], 0)
        euros = 1.4 * item["distance_km"]["mean"] + 35 * item["work_hours"]["mean"]
        assert item["kind"] == "saturday" or item["cost_euros"]["mean"] == pytest.approx(euros, abs=2)
    assert "earlier release" in advice["verdict"] and "pays" not in {item["verdict"] for item in advice["items"]}
    assert [note["kind"] for note in advice["notes"]].count("unlimited_vehicles") == 1
