"""A day that changes under its plan, as the planner and the driver meet it in Chromium."""

import re

from playwright.sync_api import expect

from tests.dispatch.days import at, build_town, services_of
from tests.support import post_events, served, wait_for
from tests.web.support import DAY, check_accessible, figure, press
from tests.web.test_driver import next_stop, tap
from tests.web.test_planner import accept, finish_planning


def open_phone(visit, client, vehicle):
    phone = visit(phone=True)
    phone.clock.install()
    phone.goto(f"/drive#{client.post('/shifts/today/links', json={'vehicle_id': vehicle}).json()['token']}")
    expect(phone.get_by_text("Up to date")).to_be_visible()
    return phone


def test_changes_reach_the_driver_at_once_and_the_planner_repairs_each_with_one_button(plan, visit, api, run_plan):
    admin, [route] = api(), plan["routes"]
    first, second, _ = services_of(plan).values()
    page, phone = visit("planner"), open_phone(visit, admin, route["vehicle_id"])
    expect(phone.get_by_text("It knows nothing of a truck’s height")).to_be_visible()
    expect(phone.get_by_role("button", name="My truck is full")).to_be_hidden()
    admin.patch(f"/clusters/{first['cluster_id']}", json={"is_active": False})
    admin.patch(f"/clusters/{second['cluster_id']}", json={"longitude": 6.57})
    phone.clock.fast_forward(11_000)
    next_stop(phone).to_have_text(second["name"])
    link = phone.get_by_role("link", name="Navigate")
    expect(link).to_have_attribute("href", re.compile(r",6\.57&travelmode=driving$"))

    page.goto("/day/today")
    expect(page.locator(".repairs li")).to_contain_text(["It is out of service, but still on a route", "It has moved"])
    check_accessible(page)
    press(page, "Take off the route")
    expect(page.locator("#banner")).to_contain_text(f"Out (1): {first['name']}")
    accept(page)
    expect(page.locator(".repairs")).to_have_count(0)

    admin.patch(f"/vehicles/{route['vehicle_id']}", json={"is_active": False})
    page.reload()
    expect(page.locator("#lane-1")).to_contain_text("Out of service")
    expect(figure(page, "Vehicles")).to_have_text("0 / 1")
    press(page, "Share out its stops")
    finish_planning(page, run_plan)
    accept(page)
    phone.clock.fast_forward(11_000)
    expect(phone.get_by_role("heading", name="This vehicle has been taken out")).to_be_visible()
    expect(phone.get_by_text("All stops are done")).to_be_hidden()


def test_the_map_gives_its_credit_and_a_day_on_paper_is_ticked_off_the_next_morning(plan, visit, api, set_clock):
    set_clock("2025-03-04T06:30+01:00")
    page = visit("planner")

    def with_tiles(request):
        reply = request.fetch()
        tile = re.search(r'/static/[^"]+\.svg', reply.text())[0]
        request.fulfill(response=reply, body=reply.text().replace('"tiles": null', f'"tiles": "{tile}"'))

    page.route("**/day/today", with_tiles)
    page.goto("/day/today")
    credit = page.get_by_role("link", name="OpenStreetMap")
    expect(credit).to_have_attribute("href", "https://www.openstreetmap.org/copyright")
    page.get_by_role("link", name="Tick off that day").click()
    press(page, "Tick off the route")
    page.get_by_label("Street B").select_option(label="Blocked")
    page.get_by_label("Street C").select_option(label="¾ full")
    check_accessible(page)
    press(page, "Driven as planned")
    expect(page.locator("#lane-1")).to_contain_text("Done")
    stops = services_of(api().get(f"/shifts/{DAY}/progress").json())
    reports = [(stops[name]["report"]["reason"], stops[name]["report"]["fill"]) for name in "ABC"]
    assert reports == [(None, None), ("blocked", None), (None, 0.75)]
    page.goto(f"/day/{DAY}?cluster=A")
    expect(page.locator(".verdict")).to_contain_text("It was emptied on Mon 3 Mar")
    expect(page.locator(".verdict")).not_to_contain_text("It is about")


def test_a_full_truck_is_sent_to_the_tip_and_a_full_shift_offers_overtime(visit, api, set_clock, make_plan):
    admin = api()
    set_clock(at("06:52"))
    build_town(admin, is_mixed=True)
    admin.patch("/clusters/c23", json={"containers": 60})
    plan = make_plan(without_vehicles=["2"])
    first, second, *_ = next(route for route in plan["routes"] if route["vehicle_id"] == "1")["stops"][1:]
    set_clock(first["end"])
    post_events(admin, "services", (first["cluster_id"], first["end"]))
    phone = open_phone(visit, admin, "1")
    tap(phone, "My truck is full")
    expect(phone.locator(".unload")).to_contain_text(re.compile(r"Go and unload\s+The oven"))
    expect(phone.get_by_role("link", name="Navigate")).to_have_attribute("href", re.compile("=53.21,6.54&"))
    check_accessible(phone)
    tap(phone, "Unloaded")
    expect(phone.get_by_role("heading", name=second["name"])).to_be_visible()
    wait_for(
        lambda: any(route["load"]["unloaded_at"] for route in admin.get("/shifts/today/progress").json()["routes"])
    )

    page = visit("planner")
    page.goto("/day/today?cluster=c23")
    expect(page.locator(".repairs")).to_contain_text("Vehicle 1 was full")
    press(page, "Add to a route")
    expect(page.locator("#banner")).to_contain_text(re.compile(r"works \d+ minutes longer.*Out \(", re.DOTALL))
    check_accessible(page)
    press(page, "Use overtime instead")
    expect(page.locator("#banner")).to_contain_text("minutes of overtime")
    accept(page)
    assert set(served(admin.get("/shifts/today").json())) == {*served(plan), "c23"}


def test_a_planner_who_changes_the_target_is_offered_a_fresh_plan(visit, api, set_clock, make_plan, run_plan):
    set_clock(at("06:50"))
    build_town(api())
    planning = {"policy": "lookahead", "target_service_level": 0.9999, "time_limit": 10}
    costs = {"euros_per_hour": 0, "euros_per_crew_day": 0}  # Or a crew that is out anyway takes all of so small a town.
    api().patch("/settings", json={"planning": planning, "shift": {"end": "14:00"}, "costs": costs})
    careful, page = make_plan(policy=None), visit("planner")
    page.goto("/settings/planning")
    page.get_by_label("Target service level").first.fill("90")
    page.get_by_label("It is complete").check()
    press(page, "Save")
    expect(page.locator("#toast")).to_have_text("Saved")
    assert api().get("/settings").json()["record_is_complete"] is True

    page.goto("/day/today")
    expect(page.locator(".repairs")).to_contain_text("made for a target of 99.99%. The target is now 90.0%.")
    page.locator(".repairs").get_by_role("button", name="Plan again").click()
    finish_planning(page, run_plan)
    accept(page)
    fresh = make_plan(policy=None, draft=True)
    expect(figure(page, "Stops")).to_have_text(str(fresh["num_stops"]))
    expect(page.locator(".repairs")).to_have_count(0)
    assert fresh["num_stops"] < careful["num_stops"]
