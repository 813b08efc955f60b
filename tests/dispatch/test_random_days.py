"""Random days: reports, edits, breakdowns, changes to the register, replans and restarts, in any order.

Each seed repeats exactly. RANDOM_DAYS=200 plays more of them.
"""

import os
from datetime import datetime, time, timedelta
from itertools import pairwise
from random import Random
from uuid import uuid4

import numpy as np
import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app
from app.core.travel import estimate
from app.plans import store
from app.plans.tables import plans
from tests.dispatch.days import DAY, NAMES, at, build_town, moment, services_of
from tests.support import post_events

NUM_STEPS = 30
ON_TIME = timedelta(minutes=10)
"""An edit or a repair leaves the times of a crew that is this close to them."""


def clock_of(text):
    return datetime.fromisoformat(at(time.fromisoformat(text)))


class RandomDay:
    def __init__(self, seed, desk, database, set_clock, run_plan):
        self.random, self.desk, self.database = Random(seed), desk, database
        self.set_clock, self.run_plan = set_clock, run_plan
        self.now, self.draft, self.story = clock_of("06:55"), None, []
        self.emptied, self.required = {}, set()
        self.fleet = list(self.listed("/vehicles"))
        self.plan, self.progress = desk.plan(), desk.progress()

    def listed(self, path):
        return {item["id"]: item for item in self.desk.client.get(path).json()["items"]}

    def play(self):
        steps = {self.report: 8, self.edit: 5, self.replan: 1, self.accept: 2, self.change_register: 3}
        steps |= {self.repair: 3, self.break_down: 1, self.fill_truck: 1, self.restart: 0.5}
        for _ in range(NUM_STEPS):
            self.now += timedelta(seconds=self.random.randrange(20, 500))
            self.set_clock(self.now.isoformat())
            [step] = self.random.choices(list(steps), list(steps.values()))
            self.story.append((f"{self.now:%T}", step.__name__))
            step()
            self.plan, self.progress = self.desk.plan(), self.desk.progress()
            self.check_finished_stops()
            self.check_required_stops()
            assert self.progress["outdated"] or not (faults := list(self.faults())), faults

    # What happens.

    def report(self):
        """Crews work through the stops that are due, now and then out of order, late, or in vain."""
        for route in self.progress["routes"]:
            stops = [stop for stop in route["stops"] if stop["status"] == "open" and not stop["is_retired"]]
            due = [stop for stop in stops if moment(stop, "end") <= self.now]
            if route["vehicle_id"] in self.progress["vehicles_out"] or not stops:
                continue
            late = self.random.choices([None, self.now], [5, 1])[0]
            for stop in [self.random.choice(stops)] if self.random.random() < 0.1 else due[: 1 if late else None]:
                event = (stop["cluster_id"], late or min(moment(stop, "end"), self.now))
                if self.random.random() < 0.12:
                    post_events(self.desk.client, "skips", (*event, {"reason": "blocked"}))
                else:
                    post_events(self.desk.client, "services", event)
                    self.emptied[stop["cluster_id"]] = route["vehicle_id"]

    def edit(self):
        cluster, vehicle = self.random.choice(NAMES), self.random.choice(self.fleet)
        before = self.random.choice([None, *services_of(self.progress, "open")])
        action, fields = self.random.choice(
            [
                ("require", {"cluster_id": cluster}),
                ("require", {"cluster_id": self.random.choice(NAMES[-8:])}),
                ("exclude", {"cluster_id": cluster}),
                ("move", {"cluster_id": cluster, "vehicle_id": vehicle}),
                ("move", {"cluster_id": cluster, "vehicle_id": vehicle, "before_cluster_id": before}),
            ]
        )
        way = self.random.choice(["drop", "overtime"])
        self.story.append((action, way, fields))
        self.consider(self.desk.edit(self.base(), action, way, **fields))

    def replan(self):
        required = self.random.sample(NAMES, self.random.randrange(3))
        fresh = self.random.random() < 0.5
        self.consider(self.desk.replan(self.base(), require=required, without_vehicles=[], fresh=fresh), fresh)

    def break_down(self):
        vehicle = self.random.choice(self.fleet)
        if self.random.random() < 0.5:
            self.consider(self.desk.edit(self.base(), "remove_vehicle", vehicle_id=vehicle))
        else:
            self.consider(self.desk.replan(self.base(), without_vehicles=[vehicle]))

    def fill_truck(self):
        state = self.random.choice(["full", "full", "not_full"])
        event = {"id": uuid4().hex, "vehicle_id": self.random.choice(self.fleet), "at": str(self.now), "state": state}
        assert self.desk.client.post("/loads", json={"events": [event]}).json()["accepted"] == 1

    def change_register(self):
        cluster, vehicle = (
            f"/clusters/{self.random.choice(NAMES[:16])}",
            f"/vehicles/{self.random.choice(self.fleet[1:])}",
        )
        path, fields = self.random.choice(
            [
                (cluster, {"is_active": self.random.random() < 0.2}),
                (cluster, {"latitude": 53.2 + self.random.uniform(0, 0.03)}),
                (cluster, {"latest_service": "07:50"}),
                (cluster, {"containers": 4}),
                (cluster, {"lift": "ring"}),
                (vehicle, {"is_active": self.random.random() < 0.4}),
                (vehicle, {"end": "08:40"}),
                (vehicle, {"capacity_litres": 9000}),
                ("/settings", {"shift": {"holidays": self.random.choice([[], ["2025-03-04"]])}}),
            ]
        )
        self.story.append((path, fields))
        self.desk.change(path, **fields)

    def repair(self):
        """A repair can always be accepted, and removes its cause."""
        if items := self.desk.progress()["outdated"]:
            item = self.random.choice(items)
            self.story.append(item["message"])
            draft = self.desk.repair(item)
            self.check_draft(draft)
            self.put_in_force(self.desk.accept(draft))
            assert item["kind"] not in self.desk.outdated()

    def restart(self):
        """The worker dies in the middle of a replan, and the server starts afresh."""
        reply = self.desk.client.post(f"/plans/{self.plan['id']}/replan", json={}).json()
        with self.database.transaction() as db:
            db.execute(plans.update().where(plans.c.id == reply["id"]).values(status="running"))
        self.database.engine.dispose()
        old = self.desk.client
        self.desk.client = TestClient(create_app(self.database), base_url=str(old.base_url), headers=old.headers)
        assert self.desk.plan() == self.plan
        self.consider(self.run_plan(reply["id"]))

    def accept(self):
        if self.draft:
            reply = self.desk.client.post(f"/plans/{self.draft['id']}/accept")
            assert reply.status_code in (200, 409), reply.text
            if reply.is_success:
                self.put_in_force(reply.json())
        self.draft = None

    def base(self):
        return self.draft if self.draft and self.random.random() < 0.5 else self.plan

    def consider(self, draft, is_fresh=False):
        if draft["status"] in (409, 422):
            self.story.append(draft["detail"])
            return
        self.check_draft(draft, is_fresh)
        self.draft = draft
        if self.random.random() < 0.7:
            self.accept()

    def put_in_force(self, plan):
        self.story.append(f"version {plan['version']} accepted")
        self.required = (self.required | set(plan["wishes"]["require"])) - set(plan["wishes"]["exclude"])
        self.draft = None

    # What must hold.

    def check_draft(self, draft, is_fresh=False):
        """Nothing that is open lies in the past, unless it was left there for a crew that may be on paper."""
        assert draft["status"] == "done", draft
        reported = {name for name, stop in services_of(self.progress).items() if stop["report"]}
        for route in draft["routes"]:
            stops = services_of({"routes": [route]})
            still_open = [stop for name, stop in stops.items() if name not in reported]
            if is_fresh:
                assert all(moment(stop) >= self.now for stop in still_open), route["vehicle_id"]
            elif reported & set(stops):
                assert all(moment(stop, "end") >= self.now - ON_TIME for stop in still_open), route["vehicle_id"]

    def check_finished_stops(self):
        visits = [stop["cluster_id"] for route in self.plan["routes"] for stop in route["stops"] if stop["cluster_id"]]
        assert len(visits) == len(set(visits))
        served = {name: stop["vehicle_id"] for name, stop in services_of(self.progress, "served").items()}
        assert served == self.emptied

    def check_required_stops(self):
        announced = {item["cluster_id"] for item in self.plan["unserved"] if item["is_required"]}
        assert not announced or "required_unserved" in [notice["kind"] for notice in self.plan["notices"]]
        announced |= {item["cluster_id"] for item in self.progress["outdated"] if item["kind"] == "required_missing"}
        if missing := self.required - set(services_of(self.plan)) - announced:
            assert not [name for name in missing if self.listed("/clusters")[name]["is_active"]]

    def faults(self):
        """Why the open part of the plan in force cannot be driven, by the register alone."""
        clusters, vehicles, sites = (self.listed(path) for path in ("/clusters", "/vehicles", "/sites"))
        shift = self.desk.client.get("/settings").json()["shift"]
        for route in self.progress["routes"]:
            name, stops = route["vehicle_id"], route["stops"]
            vehicle, open_stops = vehicles[name], [stop for stop in stops if stop["status"] == "open"]
            if not open_stops:
                continue
            overtime = timedelta(minutes=self.plan["wishes"]["overtime"].get(name, 0))
            if not vehicle["is_active"] or name in self.plan["wishes"]["without_vehicles"]:
                yield name, "is out"
            # A crew on paper has its route behind it once the time has passed.
            ahead = [stop for stop in open_stops if moment(stop, "end") > moment(self.plan, "created_at")]
            if ahead and moment(stops[-1]) > clock_of(vehicle["end"] or shift["end"]) + overtime:
                yield name, "is back late"
            for stop in open_stops:
                if not clusters[stop["cluster_id"]]["is_active"]:
                    yield stop["cluster_id"], "is retired"
            for stop in ahead:
                cluster = clusters[stop["cluster_id"]]
                if cluster["latest_service"] and moment(stop) > clock_of(cluster["latest_service"]):
                    yield cluster["id"], "is too late"
                if moment(stop, "end") - moment(stop) < timedelta(minutes=6 + cluster["containers"]):
                    yield cluster["id"], "has too little time"
                for need, offer in (("lift", "lifts"), ("fraction", "fractions")):
                    if cluster[need] and vehicle[offer] and cluster[need] not in vehicle[offer]:
                        yield cluster["id"], f"needs another {need}"
                if stop["load_litres"] > (vehicle["capacity_litres"] or np.inf):
                    yield cluster["id"], "does not fit"
            for here, there in pairwise(stops):
                if there in ahead and here["status"] in ("open", None) and (here["cluster_id"] or here["site_id"]):
                    places = [clusters.get(stop["cluster_id"]) or sites[stop["site_id"]] for stop in (here, there)]
                    _, seconds = estimate(np.array([(place["latitude"], place["longitude"]) for place in places]))
                    if (moment(there) - moment(here, "end")).total_seconds() + 10 < seconds[0, 1]:
                        yield there["cluster_id"], "is too far"
            if "oven" in sites and stops[-1]["load_litres"]:
                yield name, "comes home loaded"


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_DAYS", "2"))))
def test_a_plan_stays_true_through_a_random_day(seed, desk, database, set_clock, run_plan, make_plan, monkeypatch):
    monkeypatch.setattr(store.secrets, "randbelow", lambda _: seed)
    build_town(desk.client, is_mixed=seed % 2, seed=seed)
    make_plan(DAY)
    day = RandomDay(seed, desk, database, set_clock, run_plan)
    try:
        day.play()
    finally:
        print(*day.story, sep="\n")
    assert day.emptied and day.plan["version"] > 1
