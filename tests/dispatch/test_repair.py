"""A replan changes as little as it can, and says what it changes."""

import pytest

from tests.dispatch.days import DAY, build_town, services_of
from tests.support import served

SPARE = "c23"


@pytest.fixture
def day(desk, make_plan):
    """Three crews with time to spare share every cluster but one."""
    build_town(desk.client)
    desk.client.post("/vehicles", json={"id": "3"})
    desk.change("/vehicles/2", capacity_litres=None)
    desk.change("/settings", shift={"breaks": [], "end": "08:30"})
    plan = make_plan(require=[f"c{k:02}" for k in range(23)], exclude=[SPARE])
    assert len(plan["routes"]) == 3
    desk.change("/settings", shift={"end": "12:00"})
    return plan


def orders(plan):
    return {route["vehicle_id"]: list(services_of({"routes": [route]})) for route in plan["routes"]}


def times(route):
    return [(stop["cluster_id"], stop["start"]) for stop in route["stops"]]


def test_one_more_stop_changes_one_route_however_it_is_asked_for(desk, day, make_plan):
    desk.drive_until("07:25", late_minutes=3)
    drafts = [
        desk.replan(day, require=[SPARE]),
        desk.edit(day, "require", cluster_id=SPARE),
        make_plan(require=[*day["wishes"]["require"], SPARE], draft=True),
    ]
    for draft in drafts:
        changed, *others = draft["change"]["vehicles"]
        name = changed["vehicle_id"]
        [route] = (new for new, old in zip(draft["routes"], day["routes"], strict=True) if times(new) != times(old))
        assert draft["change"]["asked"] == [{"action": "require", "cluster_id": SPARE, "vehicle_id": name}]
        assert (changed["added"], changed["removed"], route["vehicle_id"]) == ([SPARE], [], name)
        assert [stop for stop in orders(draft)[name] if stop != SPARE] == orders(day)[name]
        assert changed["after"] == {
            "num_stops": changed["before"]["num_stops"] + 1,
            "distance_m": changed["before"]["distance_m"] + draft["change"]["distance_m"],
            "home_at": route["stops"][-1]["start"],
        }
        assert [(own["is_changed"], own["before"] == own["after"]) for own in others] == [(False, True)] * 2


def test_a_replan_of_a_draft_keeps_its_moves_unless_it_is_fresh(desk, day):
    moved = desk.edit(day, "move", cluster_id=orders(day)["1"][0], vehicle_id="2")
    assert [item["action"] for item in moved["change"]["asked"]] == ["move"]
    assert orders(desk.replan(moved)) == orders(moved)
    assert desk.replan(moved, fresh=True)["distance_m"] < moved["distance_m"]


def test_a_lost_trucks_stops_are_shared_evenly_and_the_others_keep_theirs(desk, day):
    done = desk.drive_until("07:12")
    draft = desk.replan(day, without_vehicles=["1"])
    lost, *others = draft["change"]["vehicles"]
    assert (lost["vehicle_id"], lost["after"]["home_at"]) == ("1", None)
    assert lost["removed"] == [name for name in orders(day)["1"] if name not in done]
    assert served(draft) == served(day)
    assert abs(len(others[0]["added"]) - len(others[1]["added"])) <= 2
    for own in others:
        name = own["vehicle_id"]
        assert [stop for stop in orders(draft)[name] if stop not in own["added"]] == orders(day)[name]


def test_stops_that_can_wait_are_listed_for_the_next_shift_until_their_vehicle_is_back(desk, make_plan):
    build_town(desk.client)
    desk.change("/vehicles/2", capacity_litres=None)
    desk.change("/settings", shift={"breaks": [], "end": "08:50"})
    plan = make_plan(DAY)
    desk.change("/settings", shift={"end": "14:00"})
    stops = services_of(plan)
    lost = min(stops.values(), key=lambda stop: stop["overflow_probability"])["vehicle_id"]
    can_wait = {name for name in orders(plan)[lost] if stops[name]["overflow_probability"] < 0.05}

    draft = desk.edit(plan, "remove_vehicle", vehicle_id=lost)
    assert can_wait and (set(draft["change"]["removed"]), draft["change"]["added"]) == (can_wait, [])
    later = desk.accept(desk.replan(draft))
    assert {item["cluster_id"] for item in later["unserved"] if item["cause"] == "can_wait"} == can_wait
    back = desk.replan(later, without_vehicles=[])
    assert set(orders(back)[lost]) == can_wait


def test_a_late_crews_past_keeps_its_times_and_a_changed_target_stays_listed(desk, day):
    done = desk.drive_until("08:10", late_minutes=35)
    desk.change("/settings", planning={"max_days_between_services": 9})
    item = desk.outdated()["running_late"]
    plan = desk.accept(desk.repair(item))
    assert orders(plan) == orders(day)
    assert [route["stops"][0] for route in plan["routes"]] == [route["stops"][0] for route in day["routes"]]
    assert {services_of(plan)[name]["start"] for name in done} == {services_of(day)[name]["start"] for name in done}
    assert list(desk.outdated()) == ["planning_changed"]


def test_on_a_full_shift_a_crews_stops_give_way_only_to_those_at_far_greater_risk(desk, make_plan):
    build_town(desk.client)
    desk.change("/vehicles/2", capacity_litres=None)
    desk.change("/settings", shift={"breaks": [], "end": "08:30"})
    plan = make_plan()
    risk = {name: stop["overflow_probability"] for name, stop in services_of(plan).items()}
    lost = max(orders(plan), key=lambda name: sum(risk[stop] > 0.25 for stop in orders(plan)[name]))
    draft = desk.edit(plan, "remove_vehicle", vehicle_id=lost)
    _, other = draft["change"]["vehicles"]
    assert max(risk[name] for name in other["removed"]) < 0.25 < 0.75 < min(risk[name] for name in other["added"])
    kept = [name for name in orders(draft)[other["vehicle_id"]] if name not in other["added"]]
    assert kept == [name for name in orders(plan)[other["vehicle_id"]] if name not in other["removed"]]
    assert set(draft["change"]["removed"]) <= {item["cluster_id"] for item in draft["unserved"]}


def test_a_truck_that_broke_down_on_its_way_to_the_tip_never_gets_there(desk, make_plan, set_clock):
    build_town(desk.client, is_mixed=True)
    stops = next(route["stops"] for route in make_plan()["routes"] if route["vehicle_id"] == "1")
    tip = next(k for k, stop in enumerate(stops) if stop["kind"] == "tip")
    desk.drive_until(stops[tip - 1]["end"][11:19])
    desk.client.post("/breakdowns", json={"events": [{"id": "b", "vehicle_id": "1", "at": stops[tip - 1]["end"]}]})
    set_clock(stops[tip]["end"])
    draft = desk.repair(desk.outdated()["breakdown"])
    [route] = (route for route in draft["routes"] if route["vehicle_id"] == "1")
    assert times(route)[:-1] == times({"stops": stops[:tip]})
    assert route["stops"][-1]["kind"] == "depot" and "no_tip_left" not in [item["kind"] for item in draft["notices"]]


def test_taking_out_a_fractions_only_truck_is_no_fault_of_the_register(desk, make_plan):
    build_town(desk.client, is_mixed=True)
    desk.change("/vehicles/2", fractions=["residual"])
    morning = make_plan(without_vehicles=["3"])
    desk.drive_until("07:20")
    for plan in (morning, desk.replan(morning), desk.replan(morning, fresh=True)):
        assert not [text for text in plan["warnings"] if "never emptied" in text]
        assert {item["cause"] for item in plan["unserved"] if item["cluster_id"] in ("c00", "c03")} == {"no_vehicle"}
