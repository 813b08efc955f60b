"""A town that has only sensors, while they report and after they have stopped."""

from datetime import datetime, timedelta

import pytest

from app.alerts.watch import watch_skips
from app.operations.doctor import examine
from app.register.feeds import present_feeds
from tests.support import post_events
from tests.web.support import Visitor, add_user

LAST = datetime.fromisoformat("2025-03-01T06:00+01:00")
"""A Saturday."""


@pytest.fixture
def admin(town, api, set_clock):
    """Five weeks of daily levels. Every cluster rises to 66%, drops to 0, and ends at 22%."""
    set_clock("2025-03-01T06:50+01:00")
    client = api()
    client.patch("/settings", json={"shift": {"working_days": ["mon", "tue", "wed", "thu", "fri"]}})
    levels = [(name, LAST - timedelta(ago), {"fill": 0.11 * ((2 - ago) % 7)}) for name in "ABCDEF" for ago in range(35)]
    post_events(client, "readings", *levels)
    return client


@pytest.fixture
def planner(database):
    def signed_in():
        visitor = Visitor(database)
        visitor.sign_in(add_user(database, "planner").name)
        return visitor

    return signed_in


def feed_findings(database):
    return [(each.status, each.detail) for each in examine(database.config) if each.check in ("feed", "reports")]


def test_silent_sensors_are_named_with_their_age_until_they_are_back(admin, database, set_clock, make_plan):
    assert {status for status, _ in feed_findings(database)} == {"ok"}
    set_clock("2025-03-05T06:50+01:00")
    [warning] = [text for text in make_plan()["warnings"] if "4 days" in text]
    [alert] = admin.get("/alerts").json()["items"]
    assert (alert["kind"], alert["message"]) == ("feed_down", warning)
    assert alert["values"] == {"feed": "readings", "since": "2025-03-01 06:00", "days": 4}
    assert feed_findings(database)[0] == ("warning", "the newest of the readings is 4 days old")
    assert not [text for text in make_plan("2025-02-28")["warnings"] if "feed" in text]
    post_events(admin, "readings", ("A", "2025-03-05T06:45", {"fill": 0.6}))
    assert admin.get("/alerts").json()["items"] == []


def test_old_levels_still_teach_and_the_first_plan_offers_their_last_day(admin, set_clock, planner, run_plan):
    set_clock("2025-07-06T12:00+02:00")  # A Sunday.
    evidence = admin.get("/estimates/A").json()["evidence"]
    assert (evidence["meter"], evidence["litres_per_day"]) == ("levels", pytest.approx(440, rel=0.15))
    visitor = planner()
    story = visitor.get("/cluster/story?id=A").text
    assert "Probably full" in story and "last reading was 22%, on 1 Mar 2025" in story
    setup = visitor.get("/setup").text
    assert [f'action="/day/2025-{day}/plan"' in setup for day in ("02-28", "07-06", "07-07")] == [True, False, True]
    assert 'action="/day/2025-02-28/plan"' in visitor.get("/day/today").text
    draft = run_plan(visitor.submit("/day/today/plan").headers["location"].split("plan=")[1])
    assert (draft["status"], draft["accepted_at"]) == ("done", None)


def test_a_drop_shows_as_an_emptying_unless_a_service_tells_of_it(admin, planner):
    post_events(admin, "services", ("B", "2025-02-26T10:00"))
    seen, reported = (
        admin.get("/events", params={"cluster_id": name, "kind": "readings", "limit": 4}).json()["items"]
        for name in "AB"
    )
    assert [event["emptying"] for event in seen[:3]] == [None] * 3
    assert (seen[3]["emptying"]["at"], seen[3]["emptying"]["drop"]["fill_before"]) == (
        "2025-02-26T18:00:00+01:00",
        0.66,
    )
    assert (reported[3]["emptying"]["at"], reported[3]["emptying"]["drop"]) == ("2025-02-26T10:00:00+01:00", None)
    visitor = planner()
    for path in ("/log?cluster_id=A", "/cluster/story?id=A"):
        assert "Seen as a drop from 66% to 0%" in visitor.get(path).text
    assert visitor.get("/clusters").text.count("by its sensor") == 5


def test_neither_a_stray_weighing_nor_a_trial_that_ended_is_a_feed(admin, database):
    post_events(admin, "services", ("A", "2025-02-20T10:00", {"weight_kg": 300}))
    post_events(admin, "deposits", *((name, "2024-11-01T10:00") for name in "ABCD"))
    with database.transaction() as db:
        assert [feed.name for feed in present_feeds(db)] == ["readings"]
    post_events(admin, "services", *((name, "2025-02-20T11:00", {"weight_kg": 300}) for name in "BC"))
    with database.transaction() as db:
        assert {feed.name: feed.is_overdue for feed in present_feeds(db)} == {"readings": False, "weighings": True}


def test_a_planned_stop_that_was_seen_as_a_drop_needs_no_ticking_off(admin, planner, set_clock, make_plan):
    set_clock("2025-03-03T06:50+01:00")
    post_events(admin, "readings", *((name, "2025-03-03T06:00", {"fill": 0.44}) for name in "AB"))
    [route] = make_plan(require=["A", "B"], exclude=list("CDEF"))["routes"]
    set_clock("2025-03-04T06:10+01:00")
    visitor = planner()
    for name, is_left in (("A", True), ("B", False)):
        post_events(admin, "readings", (name, "2025-03-04T06:00", {"fill": 0.05}))
        assert ("Tick off that day" in visitor.get("/day/today").text) == is_left
    panel = visitor.get("/day/2025-03-03/route", params={"vehicle": route["vehicle_id"]}).text
    assert panel.count("Emptied, by its sensor") == 2


def test_a_drop_after_a_skip_closes_its_alert_and_an_earlier_one_does_not(admin, database, set_clock):
    post_events(admin, "skips", *((name, "2025-03-01T06:30", {"reason": "blocked"}) for name in "AB"))
    set_clock("2025-03-03T06:10+01:00")
    post_events(admin, "readings", *((name, "2025-03-02T06:00", {"fill": 0.44}) for name in "AB"))
    post_events(admin, "readings", ("A", "2025-03-03T06:00", {"fill": 0.02}))
    with database.transaction() as db:
        watch_skips(db)
    alerts = admin.get("/alerts").json()["items"]
    assert [alert["cluster_id"] for alert in alerts if alert["kind"] == "could_not_empty"] == ["B"]
