"""From reported services to learned times, planned and real hours, and the button that puts the times to use."""

import re
from datetime import date, datetime, timedelta

import numpy as np
import pytest

from app.plans.driven import load_driven
from app.register.clusters import save_clusters
from app.register.schemas import ClusterIn
from app.register.settings import get_settings
from benchmarks.taps import USUAL, Truth, make_rounds, make_town
from tests.support import post_events
from tests.web.support import Visitor, add_user

NAMES = ("minutes_per_cluster", "minutes_per_container", "driving_factor")


def signed_in(database, role):
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, role).name)
    return visitor


def post_taps(database, client, **town):
    """Two vehicles' rounds, at 2.6 and 1.4 minutes and a factor of 1.3."""
    rng = np.random.default_rng(1)
    city = make_town(rng, **town)
    fields = ("id", "latitude", "longitude", "containers", "capacity_litres")
    with database.transaction() as db:
        save_clusters(db, [ClusterIn(**{name: getattr(own, name) for name in fields}) for own in city.clusters], "test")
    start = datetime.fromisoformat("2025-01-06T07:00+01:00")
    events = [
        (city.clusters[cluster].id, start + timedelta(seconds=at), {"vehicle_id": ("1", "hired")[day % 2]})
        for day, own in enumerate(make_rounds(rng, city, Truth(2.6, 1.4, 1.3), USUAL, 30))
        for cluster, at in zip(own.clusters, own.finished.tolist(), strict=True)
    ]
    post_events(client, "services", *events)


def test_a_planner_puts_the_learned_times_to_use_and_they_are_learned_the_same_again(database, api, request):
    admin = api("admin")
    nothing = dict.fromkeys(NAMES) | {"legs": 0, "offer": None, "days": []}
    assert nothing.items() <= admin.get("/reports/times").json().items()
    request.getfixturevalue("town")
    post_taps(database, admin)
    learned = admin.get("/reports/times").json()
    assert [learned[name] for name in NAMES] == pytest.approx([2.6, 1.4, 1.3], rel=0.1)

    assert "Use the learned times" not in signed_in(database, "analyst").get("/performance/times").text
    planner = signed_in(database, "planner")
    offered = re.findall(r'name="(minutes\w+|driving_factor)" value="([\d.]+)"', planner.get("/performance/times").text)
    assert planner.submit("/performance/times", **dict(offered)).status_code == 303
    shift = admin.get("/settings").json()["shift"]
    assert [shift[name] for name in NAMES] == [learned[name] for name in NAMES]
    entry = admin.get("/audit").json()["items"][0]
    assert (entry["actor"], entry["action"]) == ("planner", "settings.changed")
    assert admin.get("/reports/times").json() == learned
    assert "agree with these" in planner.get("/performance/times").text


def test_a_stop_that_cannot_be_split_is_offered_in_the_ratio_that_is_set(town, database, api):
    post_taps(database, api("feed"), extra_containers=0)
    report = api("analyst").get("/reports/times").json()
    assert report["minutes_per_container"] is None
    assert [report["offer"][name] for name in NAMES] == pytest.approx([4 * 2 / 3, 4 / 3, 1.3], rel=0.1)


def drive(client, plan, pace, **fields):
    """Reports the plan's one route, which leaves late and takes ``pace`` times as long. Gives its planned hours."""
    [route] = plan["routes"]
    ends = {stop["cluster_id"]: datetime.fromisoformat(stop["end"]) for stop in route["stops"] if stop["cluster_id"]}
    first = min(ends.values())
    late = first + timedelta(minutes=20)
    post_events(client, "services", *((name, late + pace * (end - first), fields) for name, end in ends.items()))
    return (max(ends.values()) - first) / timedelta(hours=1)


def test_today_says_that_plans_keep_running_over_until_the_times_are_changed(town, database, api, set_clock, make_plan):
    admin = api("admin")
    set_clock("2025-03-03T06:50+01:00")
    planner = signed_in(database, "planner")
    planned = []
    for day in ("03", "04", "05"):
        set_clock(f"2025-03-{day}T06:50+01:00")
        plan = make_plan(require=list("ABCDEF"))
        set_clock(f"2025-03-{day}T15:00+01:00")
        planned.append(drive(admin, plan, pace=1.3))
    days = admin.get("/reports/times").json()["days"]
    assert [day["planned_hours"] for day in days] == pytest.approx(planned, abs=0.01)
    assert [day["overrun"] for day in days] == [0.3] * 3

    planner.sign_in("planner")
    assert "running over" not in planner.get("/day/today").text
    set_clock("2025-03-06T00:30+01:00")
    assert "took 30% longer than planned" in planner.get("/day/today").text
    admin.patch("/settings", json={"shift": {"driving_factor": 1.5}}).raise_for_status()
    assert "running over" not in planner.get("/day/today").text
    slower = make_plan(require=list("ABCDEF"))
    standing_hours = 6 * 3 / 60
    assert slower["work_hours"] - standing_hours == pytest.approx(1.5 * (plan["work_hours"] - standing_hours), rel=0.01)


def test_a_crew_drove_its_plans_stops_unless_a_service_names_another(town, database, api, set_clock, make_plan):
    set_clock("2025-03-03T06:50+01:00")
    [route] = make_plan(require=list("ABC"), exclude=list("DEF"))["routes"]
    set_clock("2025-03-04T12:00+01:00")
    other = {"vehicle_id": "other"}
    post_events(api("feed"), "services", ("A", "2025-03-03T08:00", other), ("F", "2025-03-04T08:00", other))
    with database.transaction() as db:
        driven = load_driven(db, get_settings(db).calendar, date(2025, 3, 4))
    assert {vehicle: sorted(stops) for vehicle, [stops] in driven.items()} == {
        route["vehicle_id"]: ["B", "C"],
        "other": ["A"],
    }
