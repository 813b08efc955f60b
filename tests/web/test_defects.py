"""From a driver's phone and a resident's app to the planner's list; and an admin's webhooks."""

from uuid import UUID

from playwright.sync_api import expect

from app.webhooks.delivery import attempt_delivery
from tests.support import free_port
from tests.web.support import DAY, check_accessible, press


def test_a_drivers_note_and_a_residents_report_reach_the_planner(plan, visit, api, set_clock):
    set_clock(f"{DAY}T07:01+01:00")
    admin, [route] = api(), plan["routes"]
    admin.patch("/settings", json={"planner_phone": "+31 (0)50 123 4567"}).raise_for_status()
    admin.patch("/clusters/E", json={"fraction": "paper"}).raise_for_status()
    first = route["stops"][1]["name"] + " · Residual waste"
    phone = visit(phone=True)
    link = admin.post("/shifts/today/links", json={"vehicle_id": route["vehicle_id"]}).json()
    phone.goto("/drive#" + link["token"])
    expect(phone.get_by_text("Up to date")).to_be_visible()
    phone.context.set_offline(True)
    expect(phone.locator(".fraction")).to_have_text("Residual waste")
    press(phone, "¾")
    press(phone, "Damage or dumped waste")
    expect(phone.locator("#defect option:checked")).to_have_text(first)
    phone.get_by_label("Describe it").fill("<b>A sofa</b>")
    phone.keyboard.press("Enter")
    check_accessible(phone)
    press(phone, "Dumped waste")
    expect(phone.get_by_text("2 saved")).to_be_visible()
    expect(phone.locator(".last")).to_contain_text("¾ full")
    press(phone, "My truck has broken down")
    expect(phone.locator("[aria-busy]")).to_have_count(0)
    press(phone, "Report the breakdown")
    expect(phone.get_by_text("The planner does not know yet")).to_be_visible()
    expect(phone.get_by_role("link", name="Call the planner")).to_have_attribute("href", "tel:+31501234567")
    phone.context.set_offline(False)
    expect(phone.get_by_text("The planner has been told")).to_be_visible()

    last = route["stops"][3]["cluster_id"]
    admin.post("/resident-reports", json={"events": [{"id": name, "cluster_id": name} for name in (last, "F")]})
    page = visit("planner")
    page.goto("/day/today")
    expect(page.locator("#attention")).to_contain_text("the drum is probably jammed")
    expect(page.locator(".repairs li").first).to_contain_text("broke down at 07:01")
    page.locator(".repairs").get_by_role("button", name=first).click()
    expect(page.get_by_role("button", name="Needs attention 4")).to_be_visible()
    page.get_by_role("link", name="City", exact=True).click()
    page.get_by_role("link", name="Defects", exact=True).click()
    defects = page.get_by_role("region", name="Open defects").locator("tbody tr")
    expect(defects).to_have_count(2)
    expect(defects.filter(has_text=first)).to_contain_text("<b>A sofa</b>")
    expect(page.get_by_role("region", name="Reported full")).to_contain_text("Planned for")
    check_accessible(page)
    page.on("dialog", lambda question: question.accept())
    press(page, f"Close {first}")
    expect(defects).to_have_count(1)
    expect(defects).to_contain_text("Drum probably jammed")


def test_an_admin_adds_a_webhook_and_sees_what_became_of_its_messages(town, visit, api, database):
    page = visit("admin")
    page.goto("/settings/webhooks")
    press(page, "Add webhook")
    page.get_by_label("Web address").fill(f"http://127.0.0.1:{free_port()}/in")
    page.get_by_label("An alert opens").uncheck()
    press(page, "Add")
    assert page.get_by_label("Copy the secret").input_value().startswith("whsec_")
    press(page, "Send a test")
    expect(page.get_by_text("Test message", exact=True)).to_be_visible()
    [hook] = api().get("/webhooks").json()["items"]
    attempt_delivery(database, UUID(hook["last_delivery"]["id"]))
    expect(page.get_by_text("Next attempt")).to_be_visible()
    check_accessible(page)
    assert (hook["events"], "whsec_" in page.content()) == (["plan"], False)
