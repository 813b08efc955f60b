import pytest

from tests.support import post_events, served


@pytest.fixture
def edit(api):
    def post(plan, action, **fields):
        return api("planner").post(f"/plans/{plan['id']}/edits", json={"edits": [{"action": action, **fields}]}).json()

    return post


def accept(api, draft):
    return api("planner").post(f"/plans/{draft['id']}/accept")


def order(plan, vehicle="1"):
    [stops] = [route["stops"] for route in plan["routes"] if route["vehicle_id"] == vehicle]
    return [stop["cluster_id"] or stop["kind"] for stop in stops]


def test_an_edit_shows_its_change_and_comes_into_force_only_when_accepted(api, plan, edit):
    draft = edit(plan, "exclude", cluster_id="C")
    assert (draft["change"]["removed"], draft["change"]["distance_m"]) == (
        ["C"],
        draft["distance_m"] - plan["distance_m"],
    )
    assert draft["change"]["distance_m"] < 0
    assert draft["change"]["expected_overflows"] == pytest.approx(1, abs=0.05)
    assert [(item["cluster_id"], item["cause"]) for item in draft["unserved"]] == [("C", "excluded")]
    assert api().get("/shifts/today").json()["id"] == plan["id"]
    assert accept(api, draft).is_success
    assert served(api().get("/shifts/today").json()) == ["A", "B"]


def test_a_draft_can_be_edited_further_and_counts_from_the_plan_in_force(api, plan, edit):
    draft = edit(edit(plan, "exclude", cluster_id="C"), "require", cluster_id="F")
    assert (draft["change"]["added"], draft["change"]["removed"]) == (["F"], ["C"])
    assert accept(api, draft).is_success


def test_two_planners_cannot_overwrite_each_other_unawares(api, plan, edit):
    mine, theirs = edit(plan, "exclude", cluster_id="A"), edit(plan, "exclude", cluster_id="B")
    accept(api, theirs)
    refusal = accept(api, mine)
    assert (refusal.status_code, edit(plan, "exclude", cluster_id="C")["status"]) == (409, 409)
    assert f"version 3 by {theirs['created_by']}" in refusal.json()["detail"]


def test_a_stop_moves_to_another_vehicle_or_another_place(plan, edit):
    assert order(edit(plan, "move", cluster_id="B", vehicle_id="2"), "2") == ["depot", "B", "depot"]
    first, second, last = order(plan)[1:4]
    assert order(edit(plan, "move", cluster_id=last, vehicle_id="1", before_cluster_id=first))[1:4] == [
        last,
        first,
        second,
    ]
    assert "no place" in edit(plan, "move", cluster_id="B", vehicle_id="2", before_cluster_id="A")["detail"]


def test_a_change_that_breaks_a_rule_says_which_and_cannot_be_accepted(api, plan, edit):
    api().patch("/clusters/F", json={"latest_service": "07:01"})
    draft = edit(plan, "require", cluster_id="F")
    assert [(fault["kind"], fault["cluster_id"]) for fault in draft["faults"]] == [("outside_window", "F")]
    assert "outside its hours" in accept(api, draft).json()["detail"]


def test_stops_that_no_longer_fit_before_a_break_move_to_after_it(api, plan, edit, make_plan):
    api().patch("/settings", json={"shift": {"breaks": [{"start": "07:24", "minutes": 30}]}})
    plan = make_plan(without_vehicles=["2"])
    assert plan["routes"][0]["stops"][-1]["start"] < "2025-03-03T07:24"
    draft = edit(plan, "move", cluster_id="D", vehicle_id="1", before_cluster_id=order(plan)[1])
    assert (order(draft)[1], "break" in order(draft), draft["faults"], served(draft)) == ("D", True, [], list("ABCD"))


def test_a_vehicle_that_is_taken_out_hands_its_stops_to_the_others(plan, edit):
    draft = edit(plan, "remove_vehicle", vehicle_id="1")
    assert ([route["vehicle_id"] for route in draft["routes"]], served(draft)) == (["2"], list("ABC"))


def test_progress_follows_reports_skips_and_undo(api, plan, set_clock):
    set_clock("2025-03-03T08:00+01:00")
    first, second, _ = order(plan)[1:4]
    driver = api("driver")
    [report] = post_events(driver, "services", (first, "2025-03-03T07:30", {"fill": 0.75, "overflow": False}))
    post_events(driver, "skips", (second, "2025-03-03T07:40", {"reason": "jammed"}))

    def statuses():
        return [stop["status"] for stop in driver.get("/shifts/today/progress").json()["routes"][0]["stops"]]

    assert statuses() == [None, "served", "skipped", "open", None]
    assert [(alert["kind"], alert["cluster_id"]) for alert in api().get("/alerts").json()["items"]] == [
        ("could_not_empty", second)
    ]
    post_events(driver, "retractions", (first, "2025-03-03T07:41", {"event_id": report}))
    assert statuses() == [None, "open", "skipped", "open", None]


def test_an_urgent_stop_goes_ahead_of_the_driver_and_leaves_finished_stops_alone(api, plan, edit, set_clock):
    done = plan["routes"][0]["stops"][1]
    set_clock(done["end"])
    post_events(api(), "services", (done["cluster_id"], done["end"]))
    draft = edit(plan, "require", cluster_id="D")
    assert (draft["routes"][0]["stops"][:2], draft["faults"], served(draft)) == (
        plan["routes"][0]["stops"][:2],
        [],
        list("ABCD"),
    )
    assert edit(plan, "exclude", cluster_id=done["cluster_id"])["status"] == 409


def test_a_skipped_cluster_can_be_tried_again_later_that_day(api, plan, edit, set_clock):
    set_clock("2025-03-03T11:00+01:00")
    post_events(api(), "services", ("A", "2025-03-03T07:10"), ("C", "2025-03-03T07:20"))
    post_events(api(), "skips", ("B", "2025-03-03T07:15", {"reason": "blocked"}))
    assert accept(api, edit(plan, "require", cluster_id="B")).is_success
    stops = [stop for route in api().get("/shifts/today/progress").json()["routes"] for stop in route["stops"]]
    assert [(stop["cluster_id"], stop["start"] >= "2025-03-03T11") for stop in stops if stop["status"] == "open"] == [
        ("B", True)
    ]


def test_a_skipped_cluster_that_finds_no_time_for_its_second_try_stays_required(api, plan, run_plan, set_clock):
    set_clock("2025-03-03T13:59+01:00")
    post_events(api(), "services", ("A", "2025-03-03T07:10"), ("C", "2025-03-03T07:20"))
    post_events(api(), "skips", ("B", "2025-03-03T07:15", {"reason": "blocked"}))
    for options in ({"require": ["B"]}, {}):
        plan = run_plan(api().post(f"/plans/{plan['id']}/replan", json=options).json()["id"])
        assert accept(api, plan).is_success
        assert [item["cluster_id"] for item in plan["unserved"] if item["is_required"]] == ["B"]


@pytest.mark.parametrize("now", ["07:20", "09:59", "10:10"])
def test_after_a_breakdown_the_rest_is_planned_from_then_on(api, plan, run_plan, set_clock, now):
    set_clock(f"2025-03-03T{now}+01:00")
    first, *others = order(plan)[1:4]
    post_events(api(), "services", (first, "2025-03-03T07:15"))
    draft = run_plan(api().post(f"/plans/{plan['id']}/replan", json={"without_vehicles": ["1"]}).json()["id"])
    assert (order(draft), sorted(order(draft, "2")[1:-1])) == (["depot", first, "depot"], sorted(others))
    assert draft["routes"][1]["stops"][0]["start"][11:16] == ("07:20" if now == "07:20" else "10:30")
    assert accept(api, draft).is_success


def test_a_vehicle_that_is_out_goes_on_from_where_it_is(api, plan, run_plan, set_clock):
    set_clock("2025-03-03T08:00+01:00")
    post_events(api(), "services", ("C", "2025-03-03T07:58"))
    draft = run_plan(api().post(f"/plans/{plan['id']}/replan", json={}).json()["id"])
    assert (order(draft), draft["faults"]) == (["depot", "C", "A", "B", "depot"], [])
    assert "08:00" < draft["routes"][0]["stops"][2]["start"][11:16] < "08:05"
    assert (draft["routes"][0]["stops"][0], starts(draft)["C"]) == (plan["routes"][0]["stops"][0], starts(plan)["C"])


@pytest.fixture
def replan(api, run_plan):
    return lambda plan, **body: run_plan(api().post(f"/plans/{plan['id']}/replan", json=body).json()["id"])


def starts(plan):
    return {
        stop["cluster_id"]: stop["start"] for route in plan["routes"] for stop in route["stops"] if stop["cluster_id"]
    }


def test_a_vehicle_that_is_taken_out_also_hands_over_the_stops_that_it_passed_by(api, plan, edit, set_clock):
    set_clock("2025-03-03T07:30+01:00")
    *passed, last = order(plan)[1:4]
    post_events(api(), "services", (last, "2025-03-03T07:20"))
    draft = edit(plan, "remove_vehicle", vehicle_id="1")
    assert (order(draft), sorted(order(draft, "2")[1:-1])) == (["depot", last, "depot"], sorted(passed))


def test_an_edit_moves_no_other_stop_into_the_past(api, plan, edit, replan, set_clock):
    set_clock("2025-03-03T11:30+01:00")
    post_events(api(), "services", ("A", "2025-03-03T07:15"))
    rest = replan(plan)
    assert accept(api, rest).is_success
    assert min(starts(edit(rest, "exclude", cluster_id="F"))[name] for name in "BC") >= "2025-03-03T11:30"


def test_the_rest_of_the_day_leaves_out_what_is_retired_or_was_emptied_unplanned(api, plan, edit, replan, set_clock):
    one_vehicle = edit(plan, "remove_vehicle", vehicle_id="2")
    accept(api, one_vehicle)
    set_clock("2025-03-03T08:00+01:00")
    nothing = replan(one_vehicle, without_vehicles=["1", "2"])
    accept(api, nothing)
    api().patch("/clusters/B", json={"is_active": False})
    post_events(api(), "services", ("A", "2025-03-03T07:15"))
    rest = replan(nothing, without_vehicles=[])
    assert (served(nothing), served(rest), rest["unserved"]) == ([], ["C"], [])


@pytest.mark.parametrize(
    ("meanwhile", "cause"),
    [
        (lambda client, _: client.patch("/vehicles/2", json={"is_active": False}), "vehicle 2 is now out of service"),
        (lambda client, _: client.patch("/clusters/C", json={"is_active": False}), "cluster C is now out of service"),
        (lambda client, _: post_events(client, "services", ("B", "2025-03-03T07:01")), "has emptied cluster B"),
        (lambda _, set_clock: set_clock("2025-03-03T07:30+01:00"), "driven on"),
    ],
)
def test_a_draft_that_the_day_has_outrun_cannot_be_accepted(api, plan, edit, set_clock, meanwhile, cause):
    set_clock("2025-03-03T07:01+01:00")
    draft = edit(plan, "move", cluster_id="B", vehicle_id="2")
    meanwhile(api(), set_clock)
    assert cause in accept(api, draft).json()["detail"]


def test_requiring_a_planned_stop_never_hides_its_report(api, plan, edit, set_clock):
    set_clock("2025-03-03T08:00+01:00")
    draft = accept(api, edit(plan, "require", cluster_id="B")).json()
    post_events(api(), "services", ("B", "2025-03-03T07:15"))
    assert api().get("/shifts/today/progress").json()["routes"][0]["num_served"] == 1
    assert edit(draft, "require", cluster_id="B")["status"] == 409
