"""A full shift, drafts once it has begun, and a fleet with tips."""

import json
import subprocess
import sys
from datetime import datetime, timedelta

import numpy as np
import pytest

from app.core.travel import Matrix, estimate
from app.demo.history import write_history
from app.register.city import load_city
from app.scenarios.reader import read_scenario
from app.scenarios.store import import_scenario
from app.travel.matrix import save_matrix
from app.travel.matrix_part import load_matrix_part
from tests.dispatch.days import DAY, at, build_town, moment, services_of
from tests.support import fill_town, post_events, served


@pytest.fixture
def full_plan(desk, make_plan):
    build_town(desk.client)
    desk.change("/clusters/c23", containers=12)
    plan = make_plan()
    assert "c23" not in served(plan)
    return plan


def test_an_urgent_stop_on_a_full_shift_costs_the_least_needed_stops_or_some_overtime(desk, full_plan):
    risk = {name: stop["overflow_probability"] for name, stop in services_of(full_plan).items()}
    dropping = desk.edit(full_plan, "require", cluster_id="c23")
    dropped = dropping["change"]["removed"]
    assert (dropping["faults"], dropping["change"]["added"], dropping["wishes"]["overtime"]) == ([], ["c23"], {})
    assert 1 <= len(dropped) <= 3 and max(risk[name] for name in dropped) < np.median(list(risk.values()))

    other = dropping["other_way"]
    body = {"edits": other["edits"], "make_room": other["make_room"]}
    staying = desk.client.post(f"/plans/{other['plan_id']}/edits", json=body).json()
    [(vehicle, minutes)] = staying["wishes"]["overtime"].items()
    assert (staying["faults"], staying["change"]["removed"], other["overtime"]) == ([], [], {vehicle: minutes})
    [back] = [moment(route["stops"][-1]) for route in staying["routes"] if route["vehicle_id"] == vehicle]
    assert minutes - 5 < (back - datetime.fromisoformat(at("09:00"))) / timedelta(minutes=1) <= minutes < 2 * 18 + 5
    assert staying["other_way"]["dropped"] == dropped
    desk.accept(staying)
    assert desk.outdated() == {}


def test_stops_that_a_planner_required_are_never_dropped_for_another(desk, full_plan):
    edits = [{"action": "require", "cluster_id": name} for name in [*served(full_plan), "c23"]]
    draft = desk.client.post(f"/plans/{full_plan['id']}/edits", json={"edits": edits}).json()
    assert (draft["faults"], draft["change"]["removed"], draft["other_way"]) == ([], [], None)
    assert draft["wishes"]["overtime"]


def test_no_fresh_plan_starts_in_the_past_or_plans_an_emptied_cluster_again(desk, full_plan, make_plan):
    done = desk.drive_until("07:40")
    urgent = desk.edit(full_plan, "require", cluster_id="c23")
    drafts = [desk.replan(urgent, require=["c22"], fresh=True), make_plan(draft=True), make_plan()]
    for draft in drafts:
        stops = services_of(draft)
        assert {name: stops[name]["start"] for name in done} == {n: services_of(full_plan)[n]["start"] for n in done}
        assert min(stop["start"] for name, stop in stops.items() if name not in done) >= f"{DAY}T07:40"
    assert {"c22", "c23"} <= set(served(drafts[0]))


def test_a_first_draft_in_mid_shift_leaves_now(desk, town, set_clock, make_plan):
    set_clock(at("11:00"))
    post_events(desk.client, "services", ("A", at("08:00")))
    draft = make_plan(draft=True, require=["A", "B"])
    assert "A" not in served(draft) and services_of(draft)["B"]["start"] > f"{DAY}T11:00"


def test_an_edit_leaves_other_routes_exactly_as_their_drivers_have_them(desk, full_plan):
    desk.drive_until("07:40", late_minutes=2)
    last = services_of({"routes": full_plan["routes"][:1]}).popitem()[0]
    draft = desk.edit(full_plan, "exclude", cluster_id=last)
    assert (draft["routes"][1], draft["change"]["removed"]) == (full_plan["routes"][1], [last])


def test_a_part_of_the_matrix_has_only_those_places_with_their_own_travel(database, town):
    with database.transaction() as db:
        city = load_city(db)
        distance, duration = (np.triu(table).astype(np.int32) for table in estimate(city.points))
        save_matrix(db, Matrix(city.place_ids, city.points, distance, duration))
        part = load_matrix_part(db, ["E", "B", "unknown"])
    assert part.ids == ("depot", "B", "E")
    cells = np.ix_([0, 2, 5], [0, 2, 5])
    assert (part.distance_m == distance[cells]).all() and (part.duration_s == duration[cells]).all()


def tell_load(desk, vehicle, clock, state, **fields):
    event = {"id": f"{clock} {state}", "vehicle_id": vehicle, "at": at(clock), "state": state, **fields}
    return desk.client.post("/loads", json={"events": [event]}).json()


def test_a_full_truck_unloads_first_and_goes_on_empty_from_the_tip(desk, make_plan, set_clock):
    build_town(desk.client, is_mixed=True)
    plan = make_plan()

    def route(document):
        return next(route for route in document["routes"] if route["vehicle_id"] == "1")

    first = route(plan)["stops"][1]
    assert route(plan)["stops"][2]["kind"] == "service"
    clock = first["end"][11:19]
    desk.drive_until(clock)
    assert tell_load(desk, "1", clock, "full")["accepted"] == 1
    assert tell_load(desk, "1", clock, "full")["duplicates"] == 1
    assert tell_load(desk, "9", clock, "unloaded")["rejected"] == [{"index": 0, "reason": "unknown vehicle 9"}]
    assert route(desk.progress())["load"]["tip"]["name"] == "The oven"
    set_clock((moment(first, "end") - timedelta(seconds=1)).isoformat())
    item = desk.outdated()["vehicle_full"]
    set_clock(first["end"])
    draft = desk.accept(desk.repair(item))
    assert [stop["site_id"] for stop in route(draft)["stops"][:3]] == ["depot", None, "oven"]
    assert desk.outdated() == {}

    set_clock(at("07:45"))
    tell_load(desk, "1", "07:45", "unloaded", site_id="oven")
    _, _, tip, following, *_ = route(desk.replan(draft))["stops"]
    assert (tip, following["kind"]) == (route(draft)["stops"][2], "service") and following["start"] > at("07:45")
    assert following["load_kg"] == following["expected_kg"]


def test_edits_and_replans_on_the_works_pass_the_independent_check(desk, database, make_plan, shared, tmp_path):
    works = read_scenario(shared / "data" / "works")
    morning = works.scenario.city.calendar.planning_time(datetime.fromisoformat(DAY).date())
    with database.transaction() as db:
        import_scenario(db, works, "test")
        write_history(db, works.scenario, morning - 7 * 86_400, morning)

    def checked(draft, verdict="the plan can be driven"):
        assert draft["status"] == "done" and draft["faults"] == [], draft.get("detail") or draft["faults"]
        (tmp_path / "plan.json").write_text(json.dumps(draft))
        command = [
            sys.executable,
            shared / "tools" / "check_plan.py",
            shared / "data" / "works",
            tmp_path / "plan.json",
        ]
        assert subprocess.run(command, capture_output=True, text=True).stdout == f"{verdict}\n"
        return desk.accept(draft)

    plan = checked(make_plan())
    desk.drive_until("08:40")
    spare = [cluster for cluster in works.clusters if cluster.id not in served(plan)]
    urgent = list({cluster.fraction: cluster.id for cluster in spare}.values())
    edits = [{"action": "require", "cluster_id": name} for name in urgent]
    plan = checked(desk.client.post(f"/plans/{plan['id']}/edits", json={"edits": edits}).json())
    desk.drive_until("09:50")
    broken = next(iter(services_of(desk.progress(), "open").values()))["vehicle_id"]
    plan = checked(desk.edit(plan, "remove_vehicle", vehicle_id=broken), f"vehicle {broken}: comes home loaded")
    desk.drive_until("11:40")
    plan = checked(desk.replan(plan, without_vehicles=[]))
    assert set(urgent) <= set(served(plan)) and desk.outdated() == {}


def test_a_loaded_truck_without_a_tip_to_go_to_is_named_until_it_has_one(desk, town, make_plan):
    fill_town(desk.client, at("06:00"))
    desk.client.post("/sites", json={"id": "oven", "kind": "tip", "latitude": 53.2, "longitude": 6.6})
    plan = make_plan()
    first = min(services_of(plan).values(), key=moment)
    desk.drive_until(f"{moment(first, 'end'):%H:%M:%S}")

    def warned(draft):
        return [notice["values"]["vehicle"] for notice in draft["notices"] if notice["kind"] == "no_tip_left"]

    assert warned(desk.replan(plan)) == []
    desk.change("/sites/oven", closes="07:01")
    stranded = desk.accept(desk.replan(plan))
    assert warned(stranded) == warned(desk.edit(stranded, "refit")) == [first["vehicle_id"]]
    assert [stop["kind"] for stop in stranded["routes"][0]["stops"]] == ["depot", "service", "depot"]
    assert any("comes home loaded" in warning for warning in stranded["warnings"])
    desk.change("/sites/oven", closes="14:00")
    assert warned(desk.replan(stranded)) == warned(desk.edit(stranded, "refit")) == []
