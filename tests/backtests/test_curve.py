"""What a curve concludes: about the fleet, the target in use, inferred emptyings and trucks that never fill."""

from datetime import timedelta

import pytest

from app.backtests import child
from app.backtests.design import Design
from app.backtests.players import Players
from app.cli.backtest_output import print_backtest
from tests.backtests.helpers import finish, queue, read
from tests.simulation.records import FIRST_DAY
from tests.web.support import Visitor, add_user

SHORT = {"start": FIRST_DAY, "days": 14, "warmup": 0, "iterations": 1}


def day(km, hours, crews, most_crews, full_mornings, **more):
    effort = {"distance_km": km, "paid_hours": hours, "routes": crews, "crews": crews, "most_crews": most_crews}
    return effort | {"full_mornings": full_mornings} | more


FIGURES = {  # By the target and the number of vehicles. Euros are 1.4 km + 35 hours + 100 crews.
    "own practice": day(100, 16, 3, 4, 20),  # 1,000 euros.
    "as recorded": day(100, 16, 2, 4, 99),  # 900.
    (0.95, 5): day(50, 8, 1.5, 3, 80, service_level=0.9),  # 500.
    (0.98, 5): day(100, 10, 2.3, 4, 20, service_level=0.98),  # 720.
    (0.999, 5): day(200, 16, 3.2, 5, 3, service_level=0.99, warned_share=0.6),  # 1,160.
    (0.98, 4): day(100, 10, 2.3, 4, 19, service_level=0.98),
    (0.98, 3): day(100, 10, 2.3, 3, 20, service_level=0.98),
    (0.98, 2): day(90, 10, 2, 2, 21, service_level=0.98),
}


@pytest.fixture
def make_curve(database, records, api, monkeypatch):
    """With five vehicles, of which those named are only for glass. The runs give FIGURES."""

    def run(task, archive, goes_on):
        variant = Design.model_validate(task["design"]).played[task["variant"]]
        key = (variant.setup.planning.target_service_level, 5 - len(variant.setup.without_vehicles))
        if variant.setup.follows_practice:
            key = "as recorded" if variant.changes.only_recorded else "own practice"
        outcome = child.play(task | {"variant": 3}, archive)  # The practice is quick.
        return {"outcome": outcome | {"measures": outcome["measures"] | FIGURES[key]}}

    def make(for_glass=()):
        client = api()
        for name in "345":
            client.post("/vehicles", json={"id": name}).raise_for_status()
        if for_glass:
            client.patch("/clusters/A", json={"fraction": "glass"}).raise_for_status()
            for name in "12345":
                client.patch(f"/vehicles/{name}", json={"fractions": ["glass" if name in for_glass else "residual"]})
        return finish(database, queue(database, targets=[0.95, 0.98, 0.999], **SHORT))

    monkeypatch.setattr(Players, "play", staticmethod(run))
    return make


def test_a_curve_says_first_what_a_town_must_know(database, make_curve, capsys):
    backtest = make_curve()

    curve = backtest.curve
    assert [(own.vehicles, own.holds) for own in curve.fleet.tried] == [(3, True), (2, False)]
    assert [point.miss for point in curve.main_line.points] == ["missed", None, "out_of_reach"]
    assert (curve.recorded_reference.cost_euros, curve.recorded_reference.full_mornings) == (900, 20)
    assert {own.kind: own.values for own in curve.conclusions} == {
        "target_costs_more": {"target": 0.999, "percent": 16, "euros": 58_400, "count": 3, "today": 20},
        "trucks_suffice": {"target": 0.98, "count": 3, "today": 4},
        "saving_as_recorded": {"inferred": 28, "recorded": 20},
    }
    assert (backtest.progress, len(backtest.labels), len(backtest.variants)) == (1, 3, 3)

    print_backtest(backtest)
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, "planner").name)
    for text in (" ".join(capsys.readouterr().out.split()), visitor.get("/curve").text):
        top = text[: text.index("Setting ") if "<html" not in text else text.index("<table")]
        assert all(said in top for said in ("costs 16% more", "3 trucks suffice", "never fill", "20% if it made only"))
        assert "Brim would have cost 28% less: € 102,200 a year." in top[: top.index("never fill")]
        assert "Out of reach" in text and "Missed" in text
    assert "volstaan 3 wagens" in visitor.get("/curve?lang=nl").text
    assert "Zonder afgeleide ledigingen" in visitor.get(f"/backtests/{backtest.id}").text


def test_the_only_truck_for_a_fraction_stays_in_every_smaller_fleet(make_curve):
    fleet = make_curve(for_glass="5").curve.fleet
    assert [own.without_vehicles for own in fleet.tried] == [["4"], ["4", "3"], ["4", "3", "2"]]
    assert fleet.vehicles == 3


def test_a_smaller_fleet_is_really_played(database, records, api, in_process):
    api().patch("/vehicles/1", json={"payload_kg": 9000}).raise_for_status()

    curve = finish(database, queue(database, targets=[0.999], **SHORT)).curve

    [tried] = curve.fleet.tried
    assert (tried.without_vehicles, tried.most_crews, tried.holds, curve.fleet.vehicles) == (["2"], 1, True, 1)
    assert curve.fleet.own_practice == 1 and not any("truck" in own.kind for own in curve.conclusions)


def test_a_curve_follows_the_target_and_the_prices_that_are_set_now(database, make_curve, api):
    backtest_id = make_curve().id

    def said_after(settings):
        api().patch("/settings", json=settings).raise_for_status()
        backtest = read(database, backtest_id)
        return {own.kind for own in (*backtest.notes, *backtest.curve.conclusions)} & {
            "other_prices",
            "target_costs_more",
        }

    assert said_after({"costs": {"co2_kg_per_km": 0}}) == {"target_costs_more"}
    assert said_after({"planning": {"target_service_level": 0.98}}) == set()
    assert said_after({"costs": {"euros_per_crew_day": 0}}) == {"other_prices"}


def test_a_curve_whose_runs_counted_no_crews_still_opens(database, records, monkeypatch):
    def run_as_released(task, archive, goes_on):
        outcome = child.play(task | {"variant": 12}, archive)
        later = ("paid_hours", "crews", "warned_share", "trial_routes")
        return {
            "outcome": outcome | {"measures": {k: v for k, v in outcome["measures"].items() if not k.endswith(later)}}
        }

    monkeypatch.setattr(Players, "play", staticmethod(run_as_released))
    options = {"start": FIRST_DAY + timedelta(7), "days": 1, "warmup": 7, "iterations": 1}
    backtest = finish(database, queue(database, study="curve", policies=["threshold"], **options))

    equal = backtest.curve.main_line.at_equal_service
    assert (equal.paid_hours, equal.crews, equal.most_crews) == (backtest.practice.measures.route_hours, None, None)
    print_backtest(backtest)
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, "planner").name)
    assert "Paid hours a calendar day" in visitor.get("/curve").text


def test_with_payloads_the_caveat_is_the_tip_until_there_is_one(database, records, api):
    client = api()
    for name in "12":
        client.patch(f"/vehicles/{name}", json={"payload_kg": 9000}).raise_for_status()
    without = read(database, queue(database, study="curve", **SHORT))
    client.post("/sites", json={"id": "tip", "kind": "tip", "latitude": 53.21, "longitude": 6.6}).raise_for_status()
    assert [note.kind for note in without.notes] == ["unloads_at_depot"]
    assert read(database, queue(database, study="curve", **SHORT)).notes == []


def test_every_run_is_planned_at_the_towns_prices(database, records, scenario, api, monkeypatch):
    api().patch("/settings", json={"costs": {"euros_per_crew_day": 7}}).raise_for_status()
    setups = []

    def run(task, archive, goes_on):
        setups.append(Design.model_validate(task["design"]).setup(task["variant"], task["seed"]))
        return {"outcome": child.play(task, archive)}

    monkeypatch.setattr(Players, "play", staticmethod(run))
    finish(database, queue(database, policy="isr", **SHORT))
    finish(database, queue(database, scenario, policy="isr", days=1, warmup=0, iterations=1))
    assert [setup.costs.euros_per_crew_day for setup in setups] == [7] * 4
