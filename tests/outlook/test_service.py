"""GET /outlook, its page, and the alert that the worker raises from it."""

import sys
from dataclasses import replace
from datetime import date, timedelta

import pytest

from app.core.outlook import week
from app.outlook import making, requests
from app.outlook.requests import renew_outlook
from tests.support import fill_town, post_events, served
from tests.web.support import Visitor, add_user

MORNING = "2025-03-03T06:50+01:00"
DATES = [str(date(2025, 3, 3) + timedelta(k)) for k in range(8)]
FIGURES = ("stops", "distance_m", "work_hours", "vehicles")


@pytest.fixture
def admin(api, town, set_clock, monkeypatch):
    """It is Monday 06:50. A, B and C are full, and fill in four days."""
    monkeypatch.setattr(week, "PARAMS", replace(week.PARAMS, iterations=5, small_below=0))
    set_clock(MORNING)
    client, shift = api(), {"working_days": ["mon", "tue", "wed", "thu", "fri"]}
    client.patch("/settings", json={"planning": {"policy": "threshold"}, "shift": shift}).raise_for_status()
    fill_town(client, MORNING)
    return client


@pytest.fixture
def made(monkeypatch):
    """Grows by one for each outlook that is worked out."""
    calls = []
    monkeypatch.setattr(making, "look_ahead", lambda *given: calls.append(1) or week.look_ahead(*given))
    return calls


def outlook(client):
    return client.get("/outlook").raise_for_status().json()


def take_out(client, days, vehicles="12"):
    for name in vehicles:
        client.patch(f"/vehicles/{name}", json={"days_out_of_service": days}).raise_for_status()


def page(database, path):
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, "planner", f"planner{len(path)}").name)
    return visitor.get(path).raise_for_status().text


def test_seven_days_with_ranges_and_named_days_off(admin):
    admin.patch("/settings", json={"shift": {"holidays": [DATES[2]]}}).raise_for_status()
    found = outlook(admin)
    days = found["days"]
    assert [day["date"] for day in days] == DATES[:7]
    assert [day["kind"] for day in days] == [*["expected"] * 2, "holiday", *["expected"] * 2, *["day_off"] * 2]
    assert {days[k][name] for k in (2, 5, 6) for name in FIGURES} == {0}
    assert days[0]["stops"] >= 3 and days[0]["vehicles"] == 1 and days[0]["distance_m"] > 3000
    assert all(
        day[f"{name}_range"]["low"] <= day[name] <= day[f"{name}_range"]["high"] for day in days for name in FIGURES
    )
    assert found["total"]["stops"] == pytest.approx(sum(day["stops"] for day in days), abs=2)
    assert found["warnings"] == []


def test_it_is_kept_until_something_changes_or_it_is_old(admin, made, set_clock):
    admin.patch("/settings", json={"shift": {"working_days": ["mon"]}}).raise_for_status()
    assert outlook(admin) == outlook(admin)
    post_events(admin, "deposits", ("D", MORNING))
    outlook(admin)
    assert len(made) == 1
    changes = [
        lambda: admin.patch("/clusters/A", json={"is_active": False}),
        lambda: admin.patch("/vehicles/1", json={"end": "12:00"}),
        lambda: admin.patch("/settings", json={"planning": {"policy": "baseline"}}),
        lambda: post_events(admin, "deposits", *[("D", "2025-03-03T05:00")] * 100),
        lambda: post_events(admin, "deposits", *[(name, "2025-02-10T12:00") for name in "BCDEF"]),
        lambda: set_clock("2025-03-03T09:00+01:00"),
    ]
    for count, change in enumerate(changes, 2):
        change()
        outlook(admin)
        assert len(made) == count


def test_today_is_the_plan_in_force_and_what_it_leaves_comes_tomorrow(admin, make_plan, set_clock):
    plan = make_plan()
    today, tomorrow = outlook(admin)["days"][:2]
    assert (today["kind"], today["plan_id"], today["stops"]) == ("planned", plan["id"], len(served(plan)))
    assert today["distance_m"] == today["distance_m_range"]["high"] == plan["distance_m"]

    make_plan(exclude=["A", "B"])
    assert outlook(admin)["days"][1]["stops"] >= tomorrow["stops"] + 2

    set_clock("2025-03-03T14:00+01:00")
    assert [day["date"] for day in outlook(admin)["days"]] == DATES[1:]


def test_the_stops_of_a_vehicle_that_broke_down_come_back_tomorrow(admin, make_plan):
    [route] = make_plan()["routes"]
    before = outlook(admin)["days"][1]["stops"]
    take_out(admin, [DATES[0]], route["vehicle_id"])
    assert outlook(admin)["days"][1]["stops"] >= before + 2


@pytest.mark.parametrize("policy", ["threshold", "lookahead"])
def test_days_without_vehicles_are_warned_of_everywhere_until_one_is_back(admin, database, set_clock, policy):
    admin.patch("/settings", json={"planning": {"policy": policy}}).raise_for_status()
    set_clock("2025-03-03T06:00+01:00")
    take_out(admin, DATES[1:7])
    renew_outlook(database)
    [alert] = admin.get("/alerts").json()["items"]
    found = outlook(admin)
    short = [day for day in found["days"] if day["shortfall"]]
    assert alert["values"] == {"dates": ",".join(day["date"] for day in short), "missing": 1}
    assert all((day["stops"], day["vehicles"], day["vehicles_available"]) == (0, 1, 0) for day in short)
    assert len(short[-1]["shortfall"]["bring_back"]) == 1 and short[-1]["left_out"] >= 3
    assert f"On {short[0]['date']} the fleet falls short" in found["warnings"][0]
    assert "1 voertuig te weinig" in page(database, "/outlook?lang=nl")
    assert "The fleet will fall short on " in page(database, "/day/today")

    take_out(admin, [], "1")
    renew_outlook(database)
    assert admin.get("/alerts").json()["items"] == []


def test_a_plan_made_in_advance_keeps_its_vehicles_out(admin, make_plan):
    make_plan(DATES[3], without_vehicles=["2"])
    assert [day["vehicles_away"] for day in outlook(admin)["days"][2:5]] == [[], ["2"], []]


def test_a_fleet_that_is_out_of_service_altogether_is_missed(admin):
    for name in "12":
        admin.patch(f"/vehicles/{name}", json={"is_active": False}).raise_for_status()
    today = outlook(admin)["days"][0]
    assert (today["stops"], today["vehicles"], today["shortfall"]["missing"]) == (0, 1, 1)


def test_the_worker_gives_way_to_plans(admin, database, made, set_clock):
    set_clock("2025-03-03T06:45+01:00")
    renew_outlook(database)
    set_clock("2025-03-03T06:55+01:00")
    admin.post("/plans", json={"date": "today"}).raise_for_status()
    renew_outlook(database)
    assert made == []


def test_a_city_that_is_not_set_up_is_told_so(api, database):
    reply = api().get("/outlook")
    assert (reply.status_code, "not set up" in reply.json()["detail"]) == (409, True)
    assert "There is no week to look at yet" in page(database, "/outlook")
    renew_outlook(database)


def test_a_city_without_history_gets_a_guess_that_says_so_from_another_process(api, town, database, outlook_in_process):
    outlook_in_process.undo()
    api().patch("/settings", json={"shift": {"working_days": ["mon"]}}).raise_for_status()
    assert "Planning the coming days" in page(database, "/outlook")
    assert "Take these figures as a rough guess" in page(database, "/outlook/wait")
    found = outlook(api("analyst"))
    assert len(found["days"]) == 7 and [notice["kind"] for notice in found["notices"]] == ["no_history"]


def test_an_outlook_that_hangs_is_stopped_and_says_so(api, town, outlook_in_process, monkeypatch):
    outlook_in_process.undo()
    code = "import app.outlook.making as m, tests.plans.solvers as s; m.look_ahead = s.hang; m.main()"
    monkeypatch.setattr(requests, "_CHILD", (sys.executable, "-c", code))
    monkeypatch.setattr(requests, "_LONGEST_S", 1)
    monkeypatch.setattr(requests, "_LONGEST_S_PER_CLUSTER", 0)
    reply = api().get("/outlook")
    assert (reply.status_code, "hung" in reply.json()["detail"]) == (503, True)
