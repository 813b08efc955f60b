"""A planner's day, in Chromium."""

import re
from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from tests.support import post_events, served
from tests.web.support import DAY, check_accessible, figure, press


def open_cluster(page, name):
    page.get_by_label("Find a cluster").fill(name)
    page.locator("#panel").get_by_role("button", name=re.compile(f"^{name}")).click()
    expect(page.get_by_role("heading", name=name)).to_be_focused()


def accept(page):
    press(page, "Accept")
    expect(page.locator("#toast")).to_have_text("Saved")


def finish_planning(page, run_plan):
    expect(page.get_by_text("The plan appears here when it is ready")).to_be_visible()
    run_plan(parse_qs(urlsplit(page.url).query)["plan"][0])


def route_of(api, cluster):
    routes = api("planner").get("/shifts/today").json()["routes"]
    return next(route for route in routes if cluster in [stop["cluster_id"] for stop in route["stops"]])


def test_the_morning_from_looking_to_changing_and_printing(plan, visit, api):
    page = visit("planner", "early shift")
    page.goto("/")
    expect(page.get_by_role("heading", level=1)).to_have_text("Monday 3 March 2025")
    expect(figure(page, "Stops")).to_have_text("3")
    expect(figure(page, "Distance")).to_have_text(f"{plan['distance_m'] / 1000:.1f} km")
    expect(page.locator(".map .tag").first).to_have_text(plan["routes"][0]["vehicle_id"])
    check_accessible(page)

    open_cluster(page, "Street F")
    expect(page.locator(".verdict")).to_contain_text(re.compile(r"Not on a route\s+It is about \d+% full"))
    expect(page.get_by_role("img", name="The estimated fill")).to_be_visible()
    press(page, "Add to a route")
    expect(page.locator("#banner")).to_contain_text("Street F goes to Vehicle")
    expect(figure(page, "Distance", "#banner")).to_have_text(re.compile(r"\+\d\.\d km"))

    open_cluster(page, "Street A")
    press(page, "Take out")
    expect(page.locator("#banner")).to_contain_text("Street A is taken out.")
    expect(figure(page, "Expected overflows", "#banner")).to_have_text(re.compile(r"\+(0\.9\d|1\.00)"))
    expect(page.get_by_role("img", name="The estimated fill")).to_be_visible()
    check_accessible(page)
    assert served(api("planner").get("/shifts/today").json()) == list("ABC")

    accept(page)
    assert served(api("planner").get("/shifts/today").json()) == list("BCF")
    expect(page.locator("#attention")).to_contain_text(re.compile(r"Street A\s*A planner excluded it"))
    press(page, "Version 3")
    expect(page.locator("#panel li").first).to_contain_text(re.compile(r"Changed by hand\s+early shift"))
    expect(page.locator("#panel li")).to_have_count(2)

    page.get_by_role("link", name="Route sheets").click()
    expect(page.locator(".sheet tbody th")).to_have_count(3)
    expect(page.locator(".code svg")).to_be_visible()
    check_accessible(page)
    page.locator(".code").click()
    expect(page.get_by_text("0 / 3")).to_be_visible()


def test_a_move_that_breaks_a_rule_says_which_and_another_can_be_accepted(plan, visit, api):
    vehicle, order = plan["routes"][0]["vehicle_id"], [stop for stop in plan["routes"][0]["stops"] if stop["name"]]
    first, last = order[0], order[-1]
    api("admin").patch(f"/clusters/{first['cluster_id']}", json={"latest_service": "07:07"}).raise_for_status()
    page = visit("planner")
    page.goto(f"/day/today?cluster={last['cluster_id']}")
    press(page, "Move")
    page.get_by_label("Move to").select_option(label=f"Before {first['name']} ({first['start'][11:16]})")
    press(page, "Show the change")
    expect(page.locator("#banner")).to_contain_text("outside its hours")
    expect(page.get_by_role("button", name="Accept")).to_have_count(0)

    page.get_by_role("link", name="Discard").click()
    open_cluster(page, last["name"])
    press(page, "Move")
    press(page, "Show the change")
    accept(page)
    assert route_of(api, last["cluster_id"])["vehicle_id"] != vehicle


def test_two_planners_cannot_overwrite_each_other_unawares(plan, visit, api):
    early, late = visit("planner", "early shift"), visit("planner", "late shift")
    late.clock.install()
    for page, cluster in ((early, "D"), (late, "E")):
        page.goto(f"/day/today?cluster={cluster}")
        press(page, "Add to a route")
        expect(page.locator("#banner")).to_contain_text("Draft")
    late.route("**/live?*", lambda request: request.fulfill(status=204))
    accept(early)
    press(late, "Accept")
    expect(late.locator("#toast")).to_contain_text("Version 2 by early shift is now in force")

    late.unroute("**/live?*")
    late.clock.fast_forward(11_000)
    expect(late.locator("#banner")).to_contain_text("make your change again")
    assert served(api("planner").get("/shifts/today").json()) == list("ABCD")


def test_the_shift_with_progress_an_urgent_stop_and_a_breakdown(plan, visit, api, set_clock, run_plan):
    [route] = plan["routes"]
    first, second, third = (stop["cluster_id"] for stop in route["stops"] if stop["cluster_id"])
    page = visit("planner")
    page.clock.install()
    page.goto("/day/today")
    set_clock(f"{DAY}T07:31+01:00")
    post_events(api("driver"), "services", (first, f"{DAY}T07:25", {"fill": 1}))
    post_events(api("driver"), "skips", (second, f"{DAY}T07:30", {"reason": "blocked", "note": "A van"}))
    page.clock.fast_forward(11_000)
    expect(page.locator("#lane-1")).to_contain_text(re.compile(r"2 / 3.*min late", re.DOTALL))
    expect(page.locator("#attention")).to_contain_text("Could not be emptied. Blocked. A van")

    open_cluster(page, f"Street {second}")
    expect(page.get_by_role("button", name="Visit again")).to_be_visible()
    open_cluster(page, f"Street {first}")
    expect(page.locator("#panel .actions")).to_have_count(0)

    press(page, "Urgent stop")
    page.keyboard.type("street e")
    press(page, "Add Street E")
    accept(page)
    assert route_of(api, "E")

    press(page, "Plan again")
    expect(page.get_by_text("The rest of the day")).to_be_visible()
    page.locator("#panel").get_by_label(f"Vehicle {route['vehicle_id']}").check()
    check_accessible(page)
    press(page, "Make a draft")
    finish_planning(page, run_plan)
    accept(page)
    assert route_of(api, first)["vehicle_id"] == route["vehicle_id"] != route_of(api, third)["vehicle_id"]
    expect(page.locator("#timeline")).to_contain_text("Taken out")

    set_clock("2025-03-04T06:00+01:00")
    page.clock.fast_forward(11_000)
    expect(page.get_by_role("heading", level=1)).to_have_text("Tuesday 4 March 2025")


def test_a_vehicle_is_taken_out_by_keyboard_alone(plan, visit, api):
    page = visit("planner")
    page.goto("/day/today")

    def tab_to(locator):
        expect(locator).to_be_visible()
        for _ in range(60):
            if locator.evaluate("element => element === document.activeElement"):
                return page.keyboard.press("Enter")
            page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {locator}")

    tab_to(page.locator("#lane-1"))
    expect(page.locator("#panel h2")).to_be_focused()
    page.keyboard.press("Escape")
    expect(page.locator("#lane-1")).to_be_focused()
    page.keyboard.press("Enter")
    tab_to(page.get_by_role("button", name="Take vehicle out"))
    tab_to(page.get_by_role("button", name="Accept"))
    expect(page.locator("#toast")).to_have_text("Saved")
    assert route_of(api, "A")["vehicle_id"] != plan["routes"][0]["vehicle_id"]


def test_a_name_stays_text_on_the_map_in_the_panel_and_on_the_phone(plan, visit, api, make_plan):
    name = '</script><img src=x alt="planted"> {{ 7 }} %(x)s'
    api("admin").patch("/clusters/A", json={"name": name}).raise_for_status()
    make_plan(exclude=["A"])
    page = visit("planner")
    page.goto("/day/today")
    page.locator(".map .risk").hover()
    expect(page.locator(".leaflet-tooltip")).to_contain_text(name)
    page.locator(".map .risk").click()
    expect(page.locator("#panel h2")).to_have_text(name)
    press(page, "Add to a route")
    expect(page.locator("#banner")).to_contain_text(f"{name} goes to")
    accept(page)
    page.locator("#lane-1").click()
    page.get_by_text("For the driver").click()
    press(page, "Open the driver’s page")
    expect(page.get_by_role("heading", name="Vehicle 1")).to_be_visible()
    expect(page.get_by_role("main")).to_contain_text(name)  # Either way round is as short.
    expect(page.get_by_alt_text("planted")).to_have_count(0)
