"""A planner gives a plain town a second fraction and a tip, and follows them through the day's page."""

import re

from playwright.sync_api import expect

from tests.web.support import Visitor, add_user, check_accessible, press


def test_a_town_that_sets_none_of_it_sees_none_of_it(plan, database):
    add_user(database, "planner")
    visitor = Visitor(database)
    visitor.sign_in("planner")
    for path in ("/day/today", "/day/today/route?vehicle=1", "/day/today/sheets", "/clusters", "/vehicles"):
        reply = visitor.get(path.replace("vehicle=1", f"vehicle={plan['routes'][0]['vehicle_id']}"))
        assert reply.status_code == 200
        assert [word for word in ("Waste fraction", "Fractions", "Lifts", "Expected load") if word in reply.text] == []


def test_a_planner_adds_a_fraction_and_a_tip_and_is_told_what_is_still_missing(plan, visit, make_plan):
    page = visit("planner")
    page.goto("/cluster?id=A")
    page.get_by_text("More", exact=True).click()
    page.get_by_label("Waste fraction").fill("glass")
    press(page, "Save")
    expect(page.locator("#toast")).to_have_text("Saved")

    page.goto("/sites/new")
    for label, value in {"Code": "kiln", "Name": "<b>Kiln", "Latitude": "53.2", "Longitude": "6.6"}.items():
        page.get_by_label(label, exact=True).fill(value)
    page.get_by_label("Residual waste").check()
    check_accessible(page)
    press(page, "Add")
    press(page, "They all hold residual waste")
    expect(page.get_by_role("cell", name="Residual waste")).to_have_count(5)
    page.goto("/sites")
    expect(page.locator(".note")).to_contain_text("No tip takes the fraction Glass")
    expect(page.locator(".map")).to_contain_text("<b>Kiln")
    page.get_by_role("link", name="<b>Kiln").click()
    page.get_by_label("Glass").check()
    press(page, "Save")
    expect(page.get_by_role("row", name="<b>Kiln")).to_contain_text("Residual waste, Glass")
    expect(page.locator(".note")).to_have_count(0)

    for row, fraction in enumerate(("Glass", "Residual waste")):
        page.goto("/vehicles")
        page.get_by_role("button", name="Change").nth(row).click()
        dialog = page.get_by_role("dialog")
        dialog.get_by_label(fraction).check()
        dialog.get_by_label("Payload in kg").fill("9000")
        dialog.get_by_role("button", name="Save").click()
        expect(page.locator("tbody tr").nth(row)).to_contain_text(f"{fraction} 9,000", use_inner_text=True)

    glass = make_plan()["by_fraction"]["glass"]
    page.goto("/day/today")
    expect(page.locator("button.lane:visible")).to_have_count(2)
    press(page, "Glass")
    expect(page.locator("button.lane:visible")).to_have_count(1)
    expect(page.locator("#figures dd:visible").nth(1)).to_have_text(f"{glass['distance_m'] / 1000:.1f} km")
    expect(page.locator("#figures dd:visible").first).to_have_text("1")
    page.locator("button.lane:visible").click()
    expect(page.locator("#panel")).to_contain_text("Unload at <b>Kiln")
    expect(page.locator("#panel .load")).to_contain_text("Limit 9,000 kg")
    expect(page.locator(".map")).to_contain_text("<b>Kiln")
    expect(page.locator(".lane:visible rect.tip")).to_have_count(1)
    check_accessible(page)


def test_a_fraction_gets_its_own_longest_wait_whatever_its_name(town, api, database):
    admin = api("admin")
    for name, fraction in (("A", "glass"), ("B", "p.m.d. 100%")):
        admin.patch(f"/clusters/{name}", json={"fraction": fraction})
    add_user(database, "planner")
    visitor = Visitor(database)
    visitor.sign_in("planner")
    page = visitor.get("/settings/planning").text
    _, field, _ = re.findall(r'name="(planning.fractions.[^"]*max_days_between_services)"', page)
    assert visitor.submit("/settings/planning", **{field: "56"}).status_code == 303
    own = admin.get("/settings").json()["planning"]["fractions"]
    assert own == {"p.m.d. 100%": {"target_service_level": None, "max_days_between_services": 56}}
