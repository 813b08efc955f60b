import re

import pytest

from app.jobs.tasks.operations import upkeep
from app.plans import fills
from tests.support import fill_town, post_events
from tests.web.support import MORNING, Visitor, add_user

WEEK = {"weeks": 1}


@pytest.fixture
def admin(api, town, set_clock):
    set_clock(MORNING)
    fill_town(client := api(), MORNING, full="BE")
    return client


def listed(client):
    return {item["id"]: item["fill"] for item in client.get("/clusters").json()["items"]}


def test_the_list_has_the_fill_of_the_estimates_and_sorts_by_it(admin, database):
    admin.patch("/clusters/E", json={"capacity_litres": 8000, "effective_at": "2020-01-01T00:00"})
    admin.patch("/clusters/F", json={"is_active": False})
    admin.post("/clusters", json={"id": "0", "latitude": 53.2, "longitude": 6.57, "capacity_litres": 4000})

    found = listed(admin)

    estimates = {item["cluster_id"]: item["now"]["fill"] for item in admin.get("/estimates").json()["items"]}
    assert found == pytest.approx(estimates | {"0": None, "F": None}, abs=0.006)
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, "planner").name)
    for order, ids in (("fullest", "BEACD0F"), ("emptiest", "ACDEB0F")):
        assert re.findall(r"/cluster\?id=(\w)", visitor.get("/clusters", params={"order": order}).text) == list(ids)


def test_a_large_city_is_not_fitted_for_a_list_and_yet_shows_the_latest_events(admin, database, set_clock, monkeypatch):
    monkeypatch.setattr(fills, "_MOST_FITTED_AT_ONCE", 5)
    assert set(listed(admin).values()) == {None}
    upkeep(database)
    before, litres = listed(admin), admin.get("/estimates/A").json()["evidence"]["litres_per_deposit"]

    set_clock("2025-03-03T06:58+01:00")
    post_events(admin, "deposits", *[("A", "2025-03-03T06:55")] * 20, *[("B", "2025-03-03T06:56")] * 4)
    post_events(admin, "services", ("B", "2025-03-03T06:55"))
    post_events(admin, "readings", ("C", "2025-03-03T06:57", {"fill": 0.7}))

    moved = {"A": before["A"] + 20 * litres / 4000, "B": 4 * litres / 4000, "C": 0.7}
    assert before["B"] > 1 and listed(admin) == pytest.approx(before | moved, abs=0.011)


def test_adding_a_cluster_does_not_fit_the_city(admin, monkeypatch):
    monkeypatch.delattr(fills, "present_for")
    reply = admin.post("/clusters", json={"id": "0", "latitude": 53.2, "longitude": 6.57, "capacity_litres": 4000})
    assert (reply.status_code, reply.json()["fill"]) == (201, None)


def test_tonnes_are_weighed_where_known_and_estimated_elsewhere(admin, set_clock):
    set_clock("2025-03-03T12:00+01:00")
    reports = {"A": {"weight_kg": 120}, "B": {}, "C": {"fill": 0.25}, "D": {}}
    post_events(admin, "services", *((name, "2025-03-03T06:50", fields) for name, fields in reports.items()))

    [week] = admin.get("/reports/weeks", params=WEEK).json()["items"]

    known = {name: admin.get(f"/estimates/{name}").json()["evidence"] for name in "BCD"}
    shares = {"B": 1, "C": 0.25, "D": 8 * known["D"]["litres_per_deposit"] / 4000}  # B has had more than it holds.
    estimated = sum(share * known[name]["holds_kg"] for name, share in shares.items()) / 1000
    assert (week["weighed_tonnes"], week["cost_euros"]) == (0.12, None)
    assert (week["estimated_tonnes"], week["tonnes"]) == pytest.approx((estimated, 0.12 + estimated), abs=0.001)


def test_a_week_is_priced_and_its_fractions_add_up(admin, make_plan, set_clock):
    admin.patch("/clusters/E", json={"fraction": "glass"})
    admin.patch("/settings", json={"costs": {"euros_per_km": 2, "euros_per_hour": 60, "co2_kg_per_km": 3}})
    plan = make_plan(require=["B", "E"], exclude=list("ACDF"))
    set_clock("2025-03-03T15:00+01:00")
    post_events(admin, "services", *((name, "2025-03-03T08:00", {"weight_kg": ord(name)}) for name in "BE"))

    whole, glass, residual = (
        admin.get("/reports/weeks", params=WEEK | chosen).json()["items"][0]
        for chosen in ({}, {"fraction": "glass"}, {"fraction": "residual"})
    )

    km, parts = plan["distance_m"] / 1000, plan["by_fraction"]
    assert 6 / 60 < plan["work_hours"] <= plan["route_hours"]
    assert (whole["paid_hours"], whole["crew_days"]) == (plan["route_hours"], len(plan["routes"]))
    euros = 2 * km + 60 * plan["route_hours"] + 100 * len(plan["routes"])
    assert (whole["cost_euros"], whole["co2_kg"]) == pytest.approx((euros, 3 * km), abs=0.06)
    assert glass["cost_euros"] + residual["cost_euros"] == pytest.approx(euros, abs=0.5)
    for name in ("distance_m", "num_stops", "route_hours", "expected_overflows"):
        assert parts["glass"][name] + parts["residual"][name] == pytest.approx(plan[name], abs=0.01), name
    assert (glass["tonnes"], glass["services"], residual["tonnes"]) == (ord("E") / 1000, 1, ord("B") / 1000)
    assert 0 < residual["planned_km"] < glass["planned_km"] < whole["planned_km"]
    assert admin.get("/reports/weeks", params={"fraction": "paper"}).status_code == 404
