import pytest
from sqlalchemy.exc import DBAPIError

from app.core import planner
from app.core.routing.search import Budget
from app.jobs.tasks import plans as tasks
from app.plans.tables import plans
from tests.support import fill_town, post_events, served


@pytest.fixture
def morning(api, set_clock, request):
    set_clock("2025-02-01T12:00+01:00")
    request.getfixturevalue("town")
    set_clock("2025-03-03T06:51+01:00")
    fill_town(api(), "2025-03-03T06:00")


def test_an_empty_installation_says_what_it_lacks(api):
    reply = api().post("/plans", json={"date": "today"})
    assert reply.status_code == 409
    assert all(part in reply.json()["detail"] for part in ("no depot", "no vehicles", "no clusters"))


def test_a_plan_is_served_with_local_times_and_keeps_its_inputs(api, morning, make_plan):
    assert api("driver").get("/shifts/today").status_code == 404
    plan = make_plan()
    assert api("driver").get("/shifts/today").json() == api("driver").get("/shifts/2025-03-03").json() == plan
    assert (plan["status"], served(plan), plan["travel"]) == ("done", list("ABC"), "estimated")
    assert plan["routes"][0]["stops"][0]["start"] == "2025-03-03T07:00:00+01:00"

    inputs = api("analyst").get(f"/plans/{plan['id']}/inputs").json()
    assert (inputs["seed"], inputs["as_of"], inputs["settings"]["planning"]["rho_km"]) == (
        1,
        "2025-03-03T06:50:00+01:00",
        1024,
    )
    assert [cluster["deposits_since_service"] for cluster in inputs["clusters"]] == [190] * 3 + [8] * 3
    assert inputs["clusters"][0]["prize_m"] == pytest.approx(
        1_024_000 * inputs["clusters"][0]["overflow_probability"], abs=2
    )


@pytest.mark.parametrize("policy", ["baseline", "isr", "threshold", "lookahead"])
@pytest.mark.parametrize("estimator", ["pooled", "mle", "conservative"])
def test_every_policy_and_estimator_empties_the_full_clusters(morning, make_plan, policy, estimator):
    plan = make_plan(policy=policy, estimator=estimator)
    assert (plan["policy"], plan["estimator"]) == (policy, estimator)
    assert set("ABC") <= set(served(plan))


def test_a_past_morning_is_planned_again_from_the_same_events(api, morning, make_plan, set_clock):
    first = make_plan()
    set_clock("2025-03-09T12:00+01:00")
    post_events(api(), "services", ("A", "2025-03-03T07:10", {"overflow": True}), ("B", "2025-03-03T06:50"))
    post_events(api(), "deposits", *[("F", "2025-03-03T06:50")] * 200)
    api().post("/clusters", json={"id": "G", "latitude": 53.21, "longitude": 6.57, "capacity_litres": 5000})
    again = make_plan("2025-03-03")
    inputs = [api().get(f"/plans/{plan['id']}/inputs").json()["clusters"] for plan in (first, again)]
    assert (again["version"], again["routes"], inputs[0]) == (2, first["routes"], inputs[1])
    assert api().get(f"/plans/{first['id']}").json() == first
    assert api().get("/shifts/2025-03-03").json()["id"] == again["id"]


def test_a_planned_stop_is_not_a_service(api, morning, make_plan, set_clock):
    make_plan()
    set_clock("2025-03-04T06:51+01:00")
    post_events(api(), "services", ("A", "2025-03-03T07:10"), ("B", "2025-03-03T07:15"))
    plan = make_plan()
    assert "C" in served(plan)
    assert [notice["cluster_id"] for notice in plan["notices"] if notice["kind"] == "unreported_stop"] == ["C"]


def test_the_database_itself_keeps_a_finished_plan_from_changing(database, morning, make_plan):
    make_plan()
    with pytest.raises(DBAPIError, match="cannot change"), database.transaction() as db:
        db.execute(plans.update().values(outcome={}))


def test_a_plan_that_fails_says_so_and_leaves_the_last_one_in_force(api, morning, make_plan, monkeypatch):
    good = make_plan()
    monkeypatch.setattr(tasks, "make_version", lambda *_, **__: 1 / 0)
    assert make_plan()["status"] == "failed"
    assert api().get("/shifts/today").json()["id"] == good["id"]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"date": "2026-03-03"}, "at most 31 days ahead"),
        ({"require": ["Z"]}, "unknown cluster Z"),
        ({"require": ["A"], "exclude": ["A"]}, "both"),
        ({"without_vehicles": ["9"]}, "unknown vehicle 9"),
        ({"policy": "best"}, "policy"),
    ],
)
def test_a_bad_request_is_refused_before_it_is_queued(api, morning, options, cause):
    assert cause in api().post("/plans", json={"date": "today", **options}).json()["detail"]
    assert api().get("/shifts/today/versions").json()["items"] == []


def test_a_morning_goes_on_from_the_trips_and_the_ledger_of_the_last(api, morning, make_plan, set_clock, monkeypatch):
    given, ledgers = [], []

    def plan_day(morning, budget, solver, overrides, leave_at):
        given.append(morning.trips)
        ledgers.append([(str(entry.day), entry.visits) for entry in morning.ledger])
        return planner.plan_day(morning, Budget(iterations=50), overrides=overrides)

    monkeypatch.setattr("app.plans.morning.plan_day", plan_day)
    first = make_plan(policy="lookahead")
    sketch = api().get(f"/plans/{first['id']}/inputs").json()["sketch"]
    assert sorted(name for trip in sketch if trip["day"] == "2025-03-03" for name in trip["cluster_ids"]) == list("ABC")
    make_plan(policy="isr")
    set_clock("2025-03-05T06:51+01:00")
    make_plan(policy="lookahead")
    assert given[:2] == [(), ()]
    assert ledgers == [[], [], [("2025-03-03", 3)]]
    assert [list(trip.cluster_ids) for trip in given[2]] == [trip["cluster_ids"] for trip in sketch]


def test_other_policies_hand_on_the_ledger_for_four_weeks(api, morning, make_plan, set_clock):
    make_plan(policy="lookahead")
    lengths = []
    for day in ("03-12", "03-21", "03-30", "04-01"):
        set_clock(f"2025-{day}T12:00+01:00")
        lengths.append(len(api().get(f"/plans/{make_plan(policy='isr')['id']}/inputs").json()["ledger"]))
    assert lengths == [1, 1, 1, 0]


def test_a_morning_whose_multi_day_search_fails_is_planned_without_it(morning, make_plan, monkeypatch, caplog):
    def fail(*given):
        raise OSError("No space left on device")

    monkeypatch.setattr("app.core.multiday.search.route_days", fail)
    plan = make_plan(policy="lookahead", time_limit=2)
    assert (plan["status"], served(plan)) == ("done", list("ABC"))
    assert "one_day_only" in [notice["kind"] for notice in plan["notices"]]
    assert [type(record.exc_info[1]) for record in caplog.records if record.exc_info] == [OSError]
