"""What the planner's day lists as needing attention, and in which order."""

import csv
import json
import re

from tests.dispatch.days import at, build_town, services_of
from tests.support import post_events
from tests.web.support import Visitor, add_user


def listed(visitor):
    """The text of each item that is counted."""
    page = visitor.get("/day/today").text
    items = "".join(re.findall(r'<ul class="repairs">(.*?)</ul>', page, re.DOTALL)).split("<li ")[1:]
    return [" ".join(re.sub(r"<[^>]*>|^[^>]*>", " ", item).split()) for item in items]


def sign_in(database):
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, "planner").name)
    return visitor


def test_a_likely_overflow_is_listed_with_its_real_reason_and_a_small_risk_is_not(plan, api, database, make_plan):
    post_events(api(), "deposits", *(("D", f"2025-03-02T{10 + k // 10}:{k % 10:02}") for k in range(44)))
    api().patch("/settings", json={"planning": {"policy": "baseline", "baseline_clusters": 2}})
    likely, small = make_plan(policy="baseline")["unserved"]
    assert (small["cluster_id"], small["overflow_probability"] < 0.25) == ("D", True)
    assert likely["reason"] == "A day takes the 2 clusters that will be full soonest, and it is not among them."
    [item] = listed(sign_in(database))
    assert item.startswith(likely["cluster_id"]) and item.endswith(likely["reason"])


def test_a_breakdown_leads_the_list_and_its_repair_takes_the_vehicle_out(plan, desk, database, set_clock):
    set_clock(at("07:05"))
    [vehicle] = [route["vehicle_id"] for route in plan["routes"]]
    post_events(desk.client, "skips", ("A", at("07:02"), {"reason": "blocked"}))
    defect = {"id": "d", "cluster_id": "A", "at": at("07:02"), "kind": "damaged", "note": "A bent lid"}
    desk.client.post("/defects", json={"events": [defect]})
    report = {"id": "b", "vehicle_id": vehicle, "at": at("07:04"), "note": "A flat tyre"}
    assert desk.client.post("/breakdowns", json={"events": [report]}).json()["accepted"] == 1

    visitor = sign_in(database)
    breakdown, both = listed(visitor)
    assert breakdown == f"Vehicle {vehicle} broke down at 07:04. A flat tyre Plan without it"
    assert "Could not be emptied" in both and "A bent lid" in both
    assert "breakdown" in {alert["kind"] for alert in desk.client.get("/alerts").json()["items"]}

    desk.accept(desk.repair(desk.outdated()["breakdown"]))
    assert vehicle not in {each["vehicle_id"] for each in services_of(desk.progress(), "open").values()}
    assert not any("broke down" in item for item in listed(visitor))
    set_clock(at("07:50"))
    desk.client.post("/breakdowns", json={"events": [report | {"id": "r", "at": at("07:50"), "state": "repaired"}]})
    desk.accept(desk.repair(desk.outdated()["vehicle_repaired"]))
    assert desk.progress()["vehicles_out"] == []
    assert "breakdown" not in {alert["kind"] for alert in desk.client.get("/alerts").json()["items"]}


def test_complaints_by_phone_count_once_fold_into_one_item_and_reach_the_workshop(plan, api, database):
    visitor = sign_in(database)
    assert listed(visitor) == []
    api().patch("/clusters/A", json={"name": "=Market"})
    for name in "AABCDEF":
        assert (
            visitor.submit("/defects/complaint", id=f"phone-{name}", cluster_id=name, kind="jammed").status_code == 303
        )
    assert "unknown cluster" in visitor.submit("/defects/complaint", id="z", cluster_id="Z").text.lower()
    [item] = listed(visitor)
    assert "And 5 more like it" in item

    rows = list(csv.DictReader(api().get("/exports/defects").content.decode("utf-8-sig").splitlines()))
    assert sorted((row["cluster_id"], row["defect"], row["resident_reports"]) for row in rows) == [
        (name, "jammed", "1") for name in "ABCDEF"
    ]
    assert {row["name"] for row in rows} == {"", "'=Market"}
    assert api().get("/exports/defects?format=xlsx").content.startswith(b"PK")


def test_the_page_of_a_crew_that_is_far_ahead_never_steps_back_in_time(desk, database, make_plan, set_clock):
    build_town(desk.client)
    desk.change("/settings", shift={"end": "15:00", "minutes_per_cluster": 20})
    plan = make_plan(without_vehicles=["1"])
    names = list(services_of(plan))
    set_clock(at("07:50"))
    post_events(desk.client, "services", *((name, at(f"07:{25 + 3 * k}")) for k, name in enumerate(names[:7])))
    after = services_of(desk.accept(desk.replan(plan)))
    assert after[names[7]]["start"] < after[names[6]]["start"] == services_of(plan)[names[6]]["start"]
    panel = sign_in(database).get("/day/today/route", params={"vehicle": "2"}).text
    times = re.findall(r"<time>(.*?)</time>", panel)
    assert len(times) > 8 and times == sorted(times)


def test_the_map_does_not_mark_stops_that_can_wait_as_at_risk(desk, database, make_plan):
    build_town(desk.client)
    draft = desk.edit(make_plan(), "remove_vehicle", vehicle_id="1")
    can_wait = {item["cluster_id"] for item in desk.accept(draft)["unserved"] if item["cause"] == "can_wait"}
    marked = re.search(r'"atRisk": (\[.*?\])', sign_in(database).get("/day/today").text)[1]
    assert can_wait and set(json.loads(marked)) == {item["cluster_id"] for item in draft["unserved"]} - can_wait
