"""From an empty installation to a first plan, and keeping it, in Chromium."""

from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from app.access.welcome import first_visit_path
from tests.web.support import MORNING, PASSWORD, check_accessible, figure, press

REGISTER = "code;wijk;latitude;longitude;liters\n15;Café-plein;53,21;6,56;4000\n39;Kade;53,22;6,57;5000\n40;Dijk;;;1\n"


def saved(page):
    expect(page.locator("#toast")).to_have_text("Saved")


def test_an_empty_installation_leads_to_a_first_plan(database, visit, api, set_clock, run_plan):
    set_clock(MORNING)
    with database.transaction() as db:
        path = first_visit_path(db)
    page = visit()
    page.goto(path)
    page.get_by_label("Name").fill("first admin")
    page.get_by_label("Password").fill(PASSWORD)
    press(page, "Create account")
    expect(page.get_by_role("heading", level=1)).to_have_text("Set up Brim")
    check_accessible(page)

    page.get_by_role("link", name="Upload clusters").click()
    page.get_by_label("Choose a file").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": b""})
    expect(page.get_by_role("alert")).to_have_text("The file is empty.")
    file = {"name": "register.csv", "mimeType": "text/csv", "buffer": REGISTER.encode("cp1252")}
    page.get_by_label("Choose a file").set_input_files(file)
    expect(figure(page, "New or changed")).to_have_text("2")
    expect(page.get_by_text("Line 4:")).to_be_visible()
    page.get_by_label("Meaning of wijk").select_option(label="Name")
    expect(page.locator("#report")).to_contain_text("Café-plein")
    check_accessible(page)
    assert api().get("/clusters").json()["items"] == []
    press(page, "Import")
    page.get_by_role("link", name="Go on with the set-up").click()
    assert [cluster["name"] for cluster in api().get("/clusters").json()["items"]] == ["Café-plein", "Kade"]

    page.get_by_role("link", name="Set the depot").click()
    page.get_by_role("application").click(position={"x": 200, "y": 200})
    press(page, "Save")
    done = page.locator(".steps .done h2")
    expect(done).to_have_text(["Clusters", "Depot"])
    page.get_by_role("link", name="Add the tip").click()
    for label, text in {"Code": "oven", "Latitude": "53.23", "Longitude": "6.6"}.items():
        page.get_by_label(label).fill(text)
    press(page, "Add")
    page.get_by_role("link", name="Add vehicles").click()
    press(page, "Add vehicle")
    page.get_by_label("Code").fill("V-1")
    page.get_by_label("Payload in kg").fill("9000")
    press(page, "Add")
    expect(done).to_have_text(["Clusters", "Depot", "Vehicles", "Payload", "Tip"])
    press(page, "Make the first plan")
    expect(page.get_by_text("The plan appears here")).to_be_visible()
    plan = run_plan(parse_qs(urlsplit(page.url).query)["plan"][0])
    expect(figure(page, "Stops")).to_have_text(str(plan["num_stops"]))
    assert 53.2 < api().get("/settings").json()["depot"]["latitude"] < 53.23


def test_the_calendar_and_the_register_keep_what_was_typed_when_it_is_refused(town, visit, api):
    page = visit("planner")
    page.goto("/settings/calendar")
    page.get_by_label("Sunday").uncheck()
    page.get_by_label("Break 2").fill("")
    page.get_by_label("Another day off").first.fill("2025-12-24")
    page.get_by_label("End", exact=True).fill("06:00")
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("The shift must end after it starts")
    page.get_by_label("End", exact=True).fill("15:30")
    press(page, "Save")
    saved(page)
    shift = api().get("/settings").json()["shift"]
    assert (shift["end"], len(shift["breaks"]), shift["holidays"]) == ("15:30:00", 1, ["2025-12-24"])
    assert shift["working_days"] == ["mon", "tue", "wed", "thu", "fri", "sat"]

    page.goto("/settings/planning")
    page.get_by_text("For experts").click()
    page.get_by_label("Policy").select_option("baseline")
    page.get_by_label("Clusters a working day").fill("4")
    press(page, "Save")
    saved(page)
    planning = api().get("/settings").json()["planning"]
    assert (planning["policy"], planning["baseline_clusters"], planning["rho_km"]) == ("baseline", 4, 1024)

    page.goto("/clusters")
    page.get_by_label("Find a cluster").fill("c1")
    expect(page.locator("tbody tr")).to_have_count(1)
    page.get_by_role("link", name="C", exact=True).click()
    page.get_by_label("Litres").fill("5")
    page.get_by_label("Codes of its containers").fill("c1\nc 2")
    press(page, "Save")
    expect(page.get_by_role("alert")).to_contain_text("Litres, all together: Input should be greater")
    expect(page.get_by_label("Litres")).to_be_focused()
    page.get_by_label("Litres").fill("9000")
    press(page, "Save")
    saved(page)
    cluster = api().get("/clusters/C").json()
    assert (cluster["capacity_litres"], cluster["container_ids"], cluster["is_active"]) == (9000, ["c 2", "c1"], True)


def test_an_admin_adds_a_user_and_a_token(visit, api):
    page = visit("admin")
    page.goto("/settings/users")
    press(page, "Add user")
    page.locator("#new").get_by_label("Name").fill("early shift")
    page.locator("#new").get_by_label("Password").fill(PASSWORD)
    check_accessible(page)
    press(page, "Add")
    expect(page.get_by_role("row", name="early shift")).to_contain_text("Planner")

    page.get_by_role("link", name="Tokens").click()
    press(page, "Create token")
    page.get_by_label("Name").fill("Card system")
    press(page, "Create")
    headers = {"Authorization": f"Bearer {page.get_by_label('Copy the new token').input_value()}"}
    assert api(None).get("/me", headers=headers).json()["role"] == "feed"
    page.once("dialog", lambda question: question.accept())
    press(page, "Revoke")
    saved(page)
    assert api(None).get("/me", headers=headers).status_code == 401


def test_every_page_is_accessible_and_fits_a_phone_in_dutch(plan, visit):
    page = visit("admin", phone=True, locale="nl-NL")
    settings = [f"/settings{tab}" for tab in ("", "/calendar", "/planning", "/users", "/tokens", "/audit")]
    register = ["/clusters", "/cluster?id=A", "/vehicles", "/upload", "/setup", "/account", "/routes"]
    analysis = ["/performance", "/backtests", "/advice"]
    for path in ["/day/today", "/day/2025-03-04", "/nowhere", *analysis, *settings, *register]:
        page.goto(path)
        expect(page.locator("html")).to_have_attribute("lang", "nl")
        check_accessible(page)
