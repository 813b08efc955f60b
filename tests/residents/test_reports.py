from uuid import uuid4

import pytest

from tests.support import post_events, table_contents
from tests.web.support import DAY

pytestmark = pytest.mark.usefixtures("morning")

AT_D = {"latitude": 53.2203, "longitude": 6.5602}


def report(client, *events):
    return client.post("/resident-reports", json={"events": [{"id": uuid4().hex, **each} for each in events]}).json()


def alerts(client):
    return {(alert["kind"], alert["cluster_id"]) for alert in client.get("/alerts").json()["items"]}


def test_reports_are_matched_merged_weighed_and_keep_nothing_of_the_resident(api, database):
    private = {"name": "Hush", "email": "hush@example.org", "description": "hush", "note": "hush"}
    receipt = report(
        api("residents"),
        {"id": "1", "cluster_id": "A", **private},
        {"container_id": "a1"},
        AT_D,
        {"id": "1", "cluster_id": "A"},
        {"latitude": 53.2225, "longitude": 6.56},
        {"cluster_id": "Z"},
        {"cluster_id": "A", "at": "2025-03-04T08:00"},
        {"latitude": 53.22},
    )
    assert (receipt["accepted"], receipt["duplicates"]) == (3, 1)
    assert [(each["cluster_id"], each["is_repeat"]) for each in receipt["cases"]] == list(
        zip("AADA", (False, True, False, True), strict=True)
    )
    causes = ("within 100 m", "unknown cluster Z", "future", "needs a cluster_id")
    assert all(cause in each["reason"] for cause, each in zip(causes, receipt["rejected"], strict=True))
    planner = api("planner")
    assert {case["cluster_id"]: case["resident_reports"] for case in planner.get("/cases").json()["items"]} == {
        "A": 2,
        "D": 1,
    }
    assert alerts(planner) == {("reported_full", "A"), ("probably_jammed", "D")}
    with database.transaction() as db:
        stored = str(table_contents(db)).lower()
    assert ("hush" in stored, "53.2203" in stored) == (False, False)


def test_the_emptying_closes_a_report_and_undoing_it_opens_it_again(api, set_clock):
    admin = api()
    case = f"/cases/{report(admin, {'cluster_id': 'A'})['cases'][0]['case_id']}"
    set_clock(f"{DAY}T09:00+01:00")
    post_events(admin, "services", ("A", f"{DAY}T02:00"))
    assert admin.get(case).json()["status"] == "open"
    [service] = post_events(admin, "services", ("A", f"{DAY}T08:50"))
    assert admin.get(case).json().items() >= {"outcome": "emptied", "closed_at": f"{DAY}T08:50:00+01:00"}.items()
    assert alerts(admin) == set()

    assert not report(admin, {"cluster_id": "A"})["cases"][0]["is_repeat"]
    assert alerts(admin) == {("doubtful_report", "A")}
    post_events(admin, "retractions", ("A", f"{DAY}T08:55", {"event_id": service}))
    assert admin.get(case).json().items() >= {"status": "open", "resident_reports": 2}.items()
    set_clock("2025-04-01T09:00+02:00")
    assert (admin.get(case).json()["outcome"], admin.get("/cases").json()["items"]) == ("lapsed", [])


def test_where_fractions_stand_together_the_named_or_else_the_fullest_is_meant(api):
    admin = api()
    for name, fraction, north in (("A", "paper", 0.00008), ("E", "glass", 0.00002)):
        admin.patch(f"/clusters/{name}", json={"fraction": fraction, "latitude": 53.22 + north}).raise_for_status()
    here = {"latitude": 53.22, "longitude": 6.56}
    receipt = report(admin, here, *(here | {"fraction": name} for name in ("Glas", "restafval", "textile")))
    assert ([each["cluster_id"] for each in receipt["cases"]], len(receipt["rejected"])) == (["A", "E", "D"], 1)


def test_a_defect_outlasts_the_emptying_until_a_planner_closes_it(api, set_clock):
    driver, planner = api("driver"), api("planner")
    notes = [{"id": note, "cluster_id": "A", "at": f"{DAY}T06:40", "kind": "damaged", "note": note} for note in "xy"]
    assert driver.post("/defects", json={"events": notes}).json()["accepted"] == 2
    post_events(driver, "services", ("A", f"{DAY}T06:45"))
    report(planner, {"cluster_id": "A", "kind": "damaged"})
    [case] = planner.get("/cases").json()["items"]
    assert (case["notes"], case["driver_reports"], case["resident_reports"]) == (["x", "y"], 2, 1)
    assert alerts(planner) == {("open_defects", None)}
    assert planner.post(f"/cases/{case['id']}/close").json()["outcome"] == "closed_by_planner"
    assert (planner.get("/cases").json()["items"], alerts(planner)) == ([], set())
    # One from a phone without signal is dated before the closing, but nobody has seen it yet.
    assert not driver.post("/defects", json={"events": [notes[0] | {"id": "z"}]}).json()["cases"][0]["is_repeat"]
    assert [each["status"] for each in planner.get("/cases?closed_days=1").json()["items"]] == ["open", "closed"]


def test_a_retry_keeps_the_time_and_the_cluster_that_its_first_try_was_given(api, set_clock):
    admin = api()
    admin.patch("/clusters/A", json={"latitude": 53.22008}).raise_for_status()
    tries = [{"id": "1", "latitude": 53.22, "longitude": 6.56}, {"id": "2", "container_id": "b1"}]
    first = report(admin, *tries)
    set_clock(f"{DAY}T08:00+01:00")
    post_events(admin, "services", ("A", f"{DAY}T07:30"))  # D is now the fuller.
    admin.patch("/clusters/C", json={"container_ids": ["b1"]}).raise_for_status()
    retry = report(admin, *tries, tries[0] | {"latitude": 53.23})
    assert retry["duplicates"] == 2
    assert retry["cases"] == [case | {"is_repeat": True} for case in first["cases"]]
    assert [(each["stored"], each["sent"]) for each in retry["conflicts"]] == [
        ({"cluster_id": "A"}, {"cluster_id": "F"})
    ]


def test_the_first_in_a_batch_opens_the_case_and_a_driver_may_use_the_id_of_a_resident(api):
    admin = api()
    receipt = report(admin, *({"id": name, "cluster_id": "A", "kind": "damaged"} for name in "zy"))
    assert [each["is_repeat"] for each in receipt["cases"]] == [False, True]
    defect = {"id": "z", "cluster_id": "B", "at": f"{DAY}T06:40", "kind": "jammed"}
    receipt = admin.post("/defects", json={"events": [defect, defect]}).json()
    assert (receipt["accepted"], receipt["duplicates"], receipt["cases"][0]["cluster_id"]) == (1, 1, "B")
