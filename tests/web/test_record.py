from playwright.sync_api import expect

from tests.support import post_events
from tests.web.support import DAY, check_accessible, press


def test_a_planner_replaces_corrects_and_withdraws_a_weighing_and_undoes_its_import(visit, town, api):
    post_events(api("driver"), "services", ("A", f"{DAY}T08:40", {"overflow": True}))
    page = visit("planner")

    def upload(kg, button):
        page.goto("/upload")
        text = f"cluster,at,weight_kg\nA,{DAY} 08:00:20,{kg}\n"
        page.set_input_files("[type=file]", {"name": "<b>.csv", "mimeType": "text/csv", "buffer": text.encode()})
        press(page, button)
        return page.get_by_role("link", name="See or undo import").get_attribute("href")

    first = upload(3800, "Import")
    upload(380, "Import, and replace these")
    page.goto("/log")
    page.get_by_label("Source").select_option("file")
    press(page, "Show")
    expect(page.locator("tbody tr")).to_have_count(2)
    check_accessible(page)
    page.get_by_role("row").filter(has_text="One of 2 reports").get_by_role("link").first.click()

    page.get_by_label("Fill in percent").fill("75")
    press(page, "Save the correction")
    expect(page.get_by_text("380 kg · Overflowing · 75% full")).to_be_visible()
    check_accessible(page)
    press(page, "Withdraw")
    press(page, "Make it count again")
    expect(page.get_by_text("Brought back by planner")).to_be_visible()

    page.goto(first)
    page.once("dialog", lambda dialog: dialog.accept())
    press(page, "Undo this import")
    expect(page.get_by_text("planner undid this import")).to_be_visible()
    events = api().get("/events", params={"source": "file"}).json()["items"]
    assert [(event["weight_kg"], event["fill"]) for event in events if event["status"] == "counts"] == [(380, 0.75)]
