"""The upload page: its questions, its preview and the audit trail."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.imports.samples import CONTAINERS, DEPOSITS
from tests.web.support import Visitor, add_user, check_accessible, press


@pytest.fixture
def admin(database):
    add_user(database, "admin", "admin")
    visitor = Visitor(database)
    visitor.headers["Accept-Language"] = "nl"
    visitor.sign_in("admin")
    return visitor


def upload(visitor, text, *chosen, **fields):
    headers = {"X-CSRF-Token": visitor.csrf, "HX-Request": "true"}
    fields["chosen"] = json.dumps(chosen)
    page = visitor.post("/upload", data=fields, files={"file": ("a.csv", text)}, headers=headers).text
    assert not re.search("--[a-z]", page)
    return page


def test_a_register_goes_in_with_all_its_fractions_and_the_audit_trail_says_so(admin):
    preview = upload(admin, CONTAINERS)
    assert "Fracties in het bestand" in preview and "weggelaten: Glas" in preview and "007-glass" not in preview
    done = upload(admin, CONTAINERS, ("fraction", "all"), confirmed="import")
    assert "cluster 007-glass toegevoegd: naam Coöperatieplein" in done
    trail = admin.get("/settings/audit").text
    assert "Bestand geïmporteerd" in trail and "nieuw of gewijzigd 3" in trail and "rol beheerder" in trail


def test_the_page_sees_the_kind_of_file_or_asks_and_remembers(admin):
    upload(admin, CONTAINERS, confirmed="import")
    preview = upload(admin, DEPOSITS)
    assert "stortingen toegevoegd" in preview and "77001234" not in preview
    assert "Het lijkt een bestand met stortingen" in upload(admin, DEPOSITS, ("kind", "services"))
    assert "voertuig 1 toegevoegd" in upload(admin, "id;Nutzlast\n1;9000\n")
    plain = "Container;Tijdstip\n501;20-05-2025 08:15\n"
    assert "Wat staat er in het bestand?" in upload(admin, plain)
    upload(admin, plain, ("kind", "services"), confirmed="import")
    again = upload(admin, plain.replace("20-05", "27-05"))
    assert "ledigingen toegevoegd" in again and "Onthouden" in again
    assert "Wat staat er in het bestand?" in upload(admin, plain, taken_back="[]")


def test_a_new_user_answers_in_plain_words_and_sees_the_result_first(visit, api, set_clock):
    set_clock("2025-12-01T12:00+01:00")
    page = visit("planner")

    def choose(text):
        page.goto("/upload")
        page.set_input_files("[type=file]", {"name": "a.csv", "mimeType": "text/csv", "buffer": text.encode()})

    choose("nr,lat,lng\n<b>1,53.0,6.55\n2,53.01,6.56\n")
    expect(page.get_by_role("heading", name="How many litres does a container hold?")).to_be_focused()
    check_accessible(page)
    page.get_by_label("Litres", exact=True).fill("5000")
    page.keyboard.press("Enter")
    expect(page.get_by_role("application").locator("canvas").first).to_be_attached()
    press(page, "Import")
    expect(page.get_by_text("The file has been imported")).to_be_visible()
    assert api().get("/clusters/2").json()["capacity_litres"] == 5000

    choose("nr,time,distance\n2,2025-11-02 06:00,140\n2,2025-11-03 06:00,40\n")
    page.get_by_label("Value when empty").first.fill("140")
    page.get_by_label("Value when full").first.fill("15")
    press(page, "Continue")
    expect(page.get_by_role("img", name="Levels of 2")).to_contain_text("80%")
    press(page, "Change: 140 is empty and 15 is full")
    expect(page.get_by_role("heading", name="Which values of distance mean empty and full?")).to_be_visible()
