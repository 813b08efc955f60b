"""An analyst's day, in Chromium."""

import csv
import re
from datetime import datetime
from uuid import UUID

from playwright.sync_api import expect

from app.backtests.runner import work_through
from app.demo.history import write_history
from tests.support import post_events
from tests.web.support import DAY, MORNING, check_accessible, press


def test_a_study_is_started_watched_read_and_downloaded(town, database, visit, set_clock):
    set_clock(MORNING)
    with database.transaction() as db:
        end = datetime.fromisoformat(MORNING).timestamp()
        write_history(db, town.scenario, end - 12 * 86_400, end)
    page = visit("analyst")
    page.goto("/backtests")
    page.get_by_role("link", name="New backtest").click()
    page.get_by_role("spinbutton", name="Days Empty").fill("400")
    page.get_by_label("Repeats").fill("2")
    page.get_by_text("For experts").click()
    page.get_by_label("Days to warm up").fill("0")
    page.get_by_label("Search steps").fill("5")
    press(page, "Start backtest")
    expect(page.get_by_role("alert")).to_contain_text("Too little history")
    check_accessible(page)

    page.get_by_role("spinbutton", name="Days Empty").fill("3")
    press(page, "Start backtest")
    expect(page.get_by_role("progressbar")).to_be_visible()
    work_through(database, UUID(page.url.rpartition("/")[2]), cores=2, tick=lambda: None)
    expect(page.get_by_role("application")).to_be_visible()
    expect(page.get_by_role("img", name="Distance against service")).to_be_visible()
    expect(page.get_by_text("Simulated", exact=True)).to_be_visible()
    check_accessible(page)

    page.get_by_text("Download", exact=True).click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Summary (CSV)").click()
    rows = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    summary = [row for row in rows if row["measure"] == "distance_km"]
    shown = page.get_by_role("region", name="Variant").locator("tbody tr")
    for k, row in enumerate(summary):
        mean, low, high = (f"{float(row[name]):.1f}".replace("-", "−") for name in ("mean", "low", "high"))
        expect(shown.nth(k).locator("td").nth(2)).to_have_text(f"{mean}{low} to {high}")
    assert len(summary) == 2
    expect(shown.nth(2)).to_contain_text("Today’s practice")

    page.goto("/backtests/new")
    page.get_by_label("Fleet").check()
    page.get_by_label("Simulated future").check()
    press(page, "Start backtest")
    expect(page.get_by_role("heading", level=1)).to_have_text("2 vehicles · 1 vehicle")
    press(page, "Cancel")
    expect(page.get_by_text("Cancelled.")).to_be_visible()
    page.once("dialog", lambda question: question.accept())
    press(page, "Delete")
    expect(page.locator("tbody tr")).to_have_count(1)


def test_real_performance_shows_the_week_and_the_clusters_that_are_too_small(plan, visit, api, set_clock):
    set_clock(f"{DAY}T15:00+01:00")
    reports = [(name, f"{DAY}T08:00", {"overflow": name == "A", "fill": 1}) for name in "ABC"]
    post_events(api("driver"), "services", *reports)
    api("admin").patch("/clusters/B", json={"capacity_litres": 500}).raise_for_status()
    page = visit("analyst")
    page.goto("/")
    expect(page.get_by_role("heading", level=2).first).to_contain_text("66.7% of emptyings came before")
    cells = page.get_by_role("region", name="Performance").locator("tbody tr").first.locator("td")
    km, hours = plan["distance_m"] / 1000, plan["route_hours"]
    effort = [f"{figure:.0f}" for figure in (km, hours, 1, 1.4 * km + 35 * hours + 100, 1.8 * km)]
    expect(cells).to_have_text(
        [*effort, re.compile(r"0\.[89]estimated"), "3", "1", "66.7%", "100%", re.compile(r"\d"), "1"]
    )
    expect(page.get_by_role("region", name="need another container")).to_contain_text("Street B")
    check_accessible(page)
