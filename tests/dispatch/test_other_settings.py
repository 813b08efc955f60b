"""A planner changes the target or the prices under the plan in force."""

import pytest

from tests.dispatch.days import DAY, at, build_town, moment, services_of
from tests.support import post_events, served

CHANGES = {
    "target_changed": {"planning": {"target_service_level": 0.9}},
    "prices_changed": {"costs": {"euros_per_crew_day": 300}},
    "times_changed": {"shift": {"minutes_per_cluster": 2.6, "driving_factor": 1.3}},
    "planning_changed": {"planning": {"policy": "threshold"}},
}


@pytest.fixture
def careful(desk, make_plan):
    """A plan by the settings, in a town that has time for all its clusters."""
    build_town(desk.client)
    planning = {"policy": "lookahead", "target_service_level": 0.9999, "time_limit": 10}
    desk.change("/settings", planning=planning, shift={"end": "14:00", "breaks": []})
    desk.change("/vehicles/2", capacity_litres=None)
    return make_plan(policy=None)


def prizes(desk, plan):
    return {own["id"]: own["prize_m"] for own in desk.client.get(f"/plans/{plan['id']}/inputs").json()["clusters"]}


@pytest.mark.parametrize("kind", CHANGES)
def test_before_the_shift_planning_again_gives_what_a_new_plan_gives(desk, careful, make_plan, set_clock, kind):
    set_clock(at("06:50"))
    desk.change("/settings", **CHANGES[kind])
    [item] = desk.progress()["outdated"]
    again, fresh = desk.repair(item), make_plan(policy=None, draft=True)
    assert (item["kind"], again["policy"], again["routes"]) == (kind, fresh["policy"], fresh["routes"])
    assert prizes(desk, again) == prizes(desk, fresh)
    desk.accept(again)
    assert desk.outdated() == {}


def test_a_day_that_is_over_without_reports_is_planned_afresh(desk, careful, make_plan, set_clock):
    set_clock("2025-03-20T10:00+01:00")
    desk.change("/settings", **CHANGES["target_changed"])
    again = desk.replan(careful)
    assert again["routes"] == make_plan(DAY, policy=None, draft=True)["routes"]
    assert len(served(again)) < len(served(careful))


def test_a_replan_knows_what_happened_after_the_planning_time(desk, plan, set_clock):
    post_events(desk.client, "readings", ("E", at("06:51"), {"fill": 1.0}))
    assert desk.replan(plan)["change"]["added"] == ["E"]


@pytest.mark.parametrize("clock", ["07:20", "13:15"])
def test_during_a_shift_without_reports_the_new_plan_leaves_now(desk, careful, set_clock, clock):
    set_clock(at(clock))
    desk.change("/settings", **CHANGES["target_changed"])
    item = desk.outdated()["target_changed"]
    assert item["message"] == "This plan was made for a target of 99.99%. The target is now 90%."
    again = desk.accept(desk.repair(item))
    assert 0 < len(served(again)) < len(served(careful))
    assert min(stop["start"] for stop in services_of(again).values()) > at(clock)
    assert "target_changed" not in desk.outdated()


def test_a_day_under_way_keeps_its_prizes_only_while_the_settings_stand(desk, careful):
    done = desk.drive_until("07:20")
    assert done and served(desk.replan(careful, fresh=True)) == served(careful)
    desk.change("/settings", **CHANGES["target_changed"])
    again = desk.accept(desk.repair(desk.outdated()["target_changed"]))
    assert done <= set(served(again)) < set(served(careful))
    assert sum(prizes(desk, again).values()) < sum(prizes(desk, careful).values())
    assert desk.outdated() == {}


def test_settings_that_did_not_choose_the_stops_say_nothing(desk, plan):
    """The plan is by isr, where the settings have lookahead."""
    desk.change("/settings", planning={"time_limit": 5, "target_service_level": 0.9}, costs={"euros_per_km": 3})
    assert (desk.outdated(), desk.replan(plan)["policy"]) == ({}, "isr")


def test_a_day_under_way_is_repaired_by_the_new_times(desk, careful):
    desk.drive_until("07:30")
    desk.change("/settings", **CHANGES["times_changed"])
    [item] = desk.progress()["outdated"]
    desk.accept(desk.repair(item))
    stops = services_of(desk.progress(), "open").values()
    assert {(moment(stop, "end") - moment(stop)).seconds - 60 * stop["containers"] for stop in stops} == {156}
    assert desk.outdated() == {}
