"""A driver's day, on a phone in Chromium."""

import re
from datetime import datetime, timedelta

import pytest
from playwright.sync_api import expect
from sqlalchemy import select

from app.events import tables
from tests.support import wait_for
from tests.web.support import DAY, PASSWORD, add_user, check_accessible

EIGHT = datetime.fromisoformat(f"{DAY}T08:00+01:00")


@pytest.fixture
def stops(plan):
    return [stop for stop in plan["routes"][0]["stops"] if stop["cluster_id"]]


@pytest.fixture
def phone(plan, visit, api, set_clock):
    """At eight, just after scanning the sheet. Its own clock is years off."""
    set_clock(EIGHT.isoformat())
    link = api("planner").post("/shifts/today/links", json={"vehicle_id": plan["routes"][0]["vehicle_id"]}).json()
    page = visit(phone=True)
    page.clock.install()
    page.goto(f"/drive#{link['token']}")
    expect(page.get_by_text("Up to date")).to_be_visible()
    return page


def tap(phone, name):
    expect(phone.locator("[aria-busy]")).to_have_count(0)
    phone.get_by_role("button", name=name, exact=True).tap()


def rows(database, table):
    with database.transaction() as db:
        return db.execute(select(table).where(table.c.at >= EIGHT).order_by(table.c.at)).all()


def next_stop(phone):
    return expect(phone.locator(".place [data-slot=name]"))


def test_one_tap_reports_a_stop_and_a_mistake_is_undone(phone, stops, database, api):
    next_stop(phone).to_have_text(stops[0]["name"])
    assert f"{stops[0]['latitude']},{stops[0]['longitude']}" in phone.get_by_role(
        "link", name="Navigate"
    ).get_attribute("href")
    check_accessible(phone)
    sizes = [button.bounding_box() for button in phone.locator(".next button:visible").all()]
    assert min(size["height"] for size in sizes) >= 56
    assert max(size["y"] + size["height"] for size in sizes) < phone.viewport_size["height"] - 80

    tap(phone, "¼")
    tap(phone, "Undo")
    next_stop(phone).to_have_text(stops[0]["name"])
    tap(phone, "¾")
    tap(phone, "Could not empty")
    phone.get_by_label("Note for the planner").fill("The lid")
    check_accessible(phone)
    tap(phone, "Jammed")
    tap(phone, "Overflowing")
    expect(phone.get_by_text("All stops are done")).to_be_visible()

    def reports():
        [route] = api("planner").get("/shifts/today/progress").json()["routes"]
        found = [stop["report"] for stop in route["stops"] if stop["report"]]
        return len(found) == 3 and [(report["fill"], report["overflow"], report["reason"]) for report in found]

    assert wait_for(reports) == [(0.75, False, None), (None, None, "jammed"), (None, True, None)]
    assert api("planner").get(f"/clusters/{stops[1]['cluster_id']}").json()["deposits_since_service"] == 190
    assert [alert["values"]["note"] for alert in api("planner").get("/alerts").json()["items"]] == ["The lid"]


def test_a_gloves_second_touch_does_not_report_the_next_stop(phone, stops):
    phone.get_by_role("button", name="½").evaluate("button => { button.click(); button.click(); }")
    next_stop(phone).to_have_text(stops[1]["name"])


def test_a_stop_that_is_jumped_over_comes_back_at_the_end(phone, stops):
    phone.get_by_role("button", name=stops[1]["name"]).tap()
    for stop in (stops[1], stops[2], stops[0]):
        next_stop(phone).to_have_text(stop["name"])
        tap(phone, "Full")


def test_reports_without_signal_survive_a_reload_and_arrive_once_with_the_time_of_the_tap(
    phone, stops, database, site, set_clock
):
    wait_for(lambda: phone.evaluate("navigator.serviceWorker.controller !== null"))
    site.stop()  # The browser's own offline mode lets some requests of a page with a service worker through.
    phone.context.set_offline(True)
    tap(phone, "½")
    phone.clock.fast_forward("20:00")
    tap(phone, "Full")
    phone.reload()
    next_stop(phone).to_have_text(stops[2]["name"])
    expect(phone.locator(".signal")).to_contain_text("2 saved")
    assert rows(database, tables.services) == []

    # The signal returns just long enough for the first report to arrive, but not for the answer.
    set_clock(f"{DAY}T11:00+01:00")
    phone.route("**/services", lambda request: (request.fetch(), request.abort()), times=1)
    site.start()
    phone.context.set_offline(False)
    phone.clock.fast_forward(11_000)
    wait_for(lambda: phone.wait_for_timeout(10) or rows(database, tables.services))
    phone.reload()
    expect(phone.get_by_text("Up to date")).to_be_visible()

    first, second = rows(database, tables.services)
    assert [(row.cluster_id, row.fill) for row in (first, second)] == [
        (stops[0]["cluster_id"], 0.5),
        (stops[1]["cluster_id"], 1),
    ]
    assert first.at < EIGHT + timedelta(minutes=10) and timedelta(minutes=20) <= second.at - EIGHT < timedelta(hours=1)


def test_many_new_stops_are_counted_and_not_all_named(phone, plan, api):
    planner = api("planner")
    edits = [{"action": "require", "cluster_id": name} for name in "DEF"]
    draft = planner.post(f"/plans/{plan['id']}/edits", json={"edits": edits}).json()
    planner.post(f"/plans/{draft['id']}/accept").raise_for_status()
    phone.clock.fast_forward(11_000)
    expect(phone.locator("[data-slot=added]")).to_have_text(re.compile(r"^Street ., Street . \(\+1\)$"))


def test_a_changed_route_appears_by_itself_and_leaves_the_present_stop_in_place(phone, plan, stops, api):
    planner, vehicle = api("planner"), plan["routes"][0]["vehicle_id"]
    tap(phone, "Full")
    wait_for(lambda: planner.get("/shifts/today/progress").json()["routes"][0]["num_served"])
    edit = {"action": "move", "cluster_id": "F", "vehicle_id": vehicle, "before_cluster_id": stops[1]["cluster_id"]}
    draft = planner.post(f"/plans/{plan['id']}/edits", json={"edits": [edit]}).json()
    planner.post(f"/plans/{draft['id']}/accept").raise_for_status()
    phone.clock.fast_forward(11_000)
    expect(phone.get_by_role("alert")).to_contain_text("New: Street F", use_inner_text=True)
    next_stop(phone).to_have_text(stops[1]["name"])
    tap(phone, "Full")
    next_stop(phone).to_have_text("Street F")


def test_yesterdays_link_takes_no_reports_and_a_revoked_one_says_so(phone, plan, api, set_clock):
    set_clock("2025-03-04T07:00+01:00")
    phone.reload()
    expect(phone.get_by_text("This route is not for today")).to_be_visible()
    expect(phone.get_by_role("button", name="½")).to_be_hidden()
    api("planner").delete(f"/shifts/{DAY}/links/{plan['routes'][0]['vehicle_id']}").raise_for_status()
    phone.reload()
    expect(phone.get_by_text("This link does not work")).to_be_visible()


def test_a_driver_with_an_account_picks_a_vehicle_in_dutch(plan, stops, visit, database):
    add_user(database, "driver")
    page = visit(phone=True, locale="nl-NL")
    page.goto("/")
    page.get_by_label("Naam").fill("Driver")
    page.get_by_label("Wachtwoord").fill("not the password")
    page.keyboard.press("Enter")
    expect(page.get_by_role("alert")).to_have_text("De naam of het wachtwoord klopt niet.")
    check_accessible(page)
    page.get_by_label("Wachtwoord").fill(PASSWORD)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="3 stops").tap()
    expect(page.get_by_text("Geleegd. Hoe vol was het?")).to_be_visible()
    page.get_by_role("link", name="English").tap()
    expect(page.get_by_text("Emptied. How full was it?")).to_be_visible()
    next_stop(page).to_have_text(stops[0]["name"])
