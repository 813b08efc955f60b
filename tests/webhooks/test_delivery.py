import json
import threading
from http.server import BaseHTTPRequestHandler
from types import SimpleNamespace
from uuid import UUID, uuid4

import pytest
from sqlalchemy import select

from app.alerts.store import set_alerts
from app.base.audit import audit_trail
from app.core.notices import Notice
from app.webhooks import delivery
from app.webhooks.announce import announce
from app.webhooks.delivery import WAITS_S, attempt_delivery
from app.webhooks.store import MAX_WEBHOOKS
from tests.support import ROOT, free_port, wait_for
from tests.travel.stand_in import local_server


@pytest.fixture
def receiver():
    """Answers with each of ``statuses`` in turn, and then with 204. None is no answer."""
    state, released = SimpleNamespace(messages=[], statuses=[], retry_after=None), threading.Event()

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            body = self.rfile.read(int(self.headers["Content-Length"]))
            state.messages.append(SimpleNamespace(path=self.path, headers=self.headers, body=body))
            if (status := state.statuses.pop(0) if state.statuses else 204) is None:
                released.wait()
                return
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            if state.retry_after:
                self.send_header("Retry-After", state.retry_after)
            self.end_headers()

    with local_server(Handler) as state.url:
        yield state
        released.set()


class Hook:
    def __init__(self, admin, url, **fields):
        reply = admin.post("/webhooks", json={"url": url, **fields})
        assert reply.status_code == 201, reply.text
        self.admin, self.secret, self.path = admin, reply.json()["secret"], f"/webhooks/{reply.json()['id']}"

    def deliveries(self):
        return self.admin.get(f"{self.path}/deliveries").json()["items"]

    def queue_test(self):
        return UUID(self.admin.post(f"{self.path}/test").json()["id"])

    def has_signed(self, message):
        """By the function that the manual gives to receivers."""
        manual, names = (ROOT / "docs" / "exports.md").read_text(encoding="utf-8"), {}
        exec(manual.split("```python")[1].split("```")[0], names)
        return names["is_from_brim"](self.secret, message.headers, message.body)


def test_a_worker_announces_a_plan_and_tries_again_after_a_failure(town, api, brim, receiver):
    receiver.statuses = [503]
    hook = Hook(api(), f"{receiver.url}/in/hush?key=hush", events=["plan"])
    worker = brim.start("worker")
    plan_id = api().post("/plans", json={"date": "2025-03-03", "time_limit": 1}).json()["id"]
    wait_for(lambda: [each for each in hook.deliveries() if each["status"] == "delivered"])

    first, second = receiver.messages
    assert (first.body, first.headers["webhook-id"]) == (second.body, second.headers["webhook-id"])
    assert int(second.headers["webhook-timestamp"]) >= int(first.headers["webhook-timestamp"]) + WAITS_S[0] - 1
    assert hook.has_signed(first)
    assert hook.has_signed(second)
    message = json.loads(second.body)
    assert (message["type"], message["data"]["id"], second.path) == ("plan", plan_id, "/in/hush?key=hush")
    log = brim.output(worker)
    assert "webhook not delivered" in log
    assert "hush" not in log
    assert hook.secret not in log


def test_registering_contacts_nobody_and_shows_the_secret_once(database, api, receiver):
    hook = Hook(api(), f"{receiver.url}/hush", name="Works")
    listing = api().get("/webhooks")
    assert [each["name"] for each in listing.json()["items"]] == ["Works"]
    assert (receiver.messages, hook.deliveries()) == ([], [])
    with database.transaction() as db:
        trail = str(db.execute(select(audit_trail)).all())
    assert "webhook.added" in trail
    assert "hush" not in trail
    assert hook.secret not in listing.text + trail


def test_an_alert_goes_once_to_each_webhook_that_asked_for_alerts(database, api, receiver):
    alerts, plans = Hook(api(), receiver.url), Hook(api(), receiver.url, events=["plan"])
    for _ in range(2):
        with database.transaction() as db:
            set_alerts(db, ["feed_down"], [Notice("feed_down", message="Geen stortingen sinds één uur.")])
    [queued] = alerts.deliveries()
    assert plans.deliveries() == []
    for _ in range(2):
        assert attempt_delivery(database, UUID(queued["id"])) is None
    [message] = receiver.messages
    assert json.loads(message.body)["data"]["message"] == "Geen stortingen sinds één uur."
    assert alerts.has_signed(message)
    assert not plans.has_signed(message)


def test_a_breakdown_is_delivered_once_for_each_vehicle(town, database, api, receiver, set_clock):
    set_clock("2025-03-03T09:00+01:00")
    admin = api()
    hook = Hook(admin, receiver.url)
    vehicles = [vehicle["id"] for vehicle in admin.get("/vehicles").json()["items"]]
    for name in vehicles * 2:
        report = {"id": name, "vehicle_id": name, "at": "2025-03-03T08:55", "note": "A flat tyre"}
        admin.post("/breakdowns", json={"events": [report]}).raise_for_status()
    for queued in hook.deliveries():
        attempt_delivery(database, UUID(queued["id"]))
    told = sorted(json.loads(message.body)["data"]["message"] for message in receiver.messages)
    assert len(told) > 1
    assert told == [f"Vehicle {name} broke down at 08:55. A flat tyre" for name in vehicles]


def test_a_change_that_is_rolled_back_is_not_announced(database, api, receiver):
    hook = Hook(api(), receiver.url)
    with database.transaction() as db:
        announce(db, "plan", {})
        db.rollback()
    assert hook.deliveries() == []


def test_a_delivery_backs_off_then_fails_and_can_be_tried_again(database, api, receiver, set_clock):
    set_clock("2025-03-03T06:50+01:00")
    receiver.statuses = [500] * (len(WAITS_S) + 1)
    hook = Hook(api(), receiver.url)
    delivery_id = hook.queue_test()
    retry = f"{hook.path}/deliveries/{delivery_id}/retry"
    assert attempt_delivery(database, delivery_id) == 5
    assert hook.deliveries()[0]["next_attempt_at"] == "2025-03-03T06:50:05+01:00"
    assert api().post(retry).status_code == 409
    assert [attempt_delivery(database, delivery_id) for _ in WAITS_S] == [*WAITS_S[1:], None]
    last = api().get("/webhooks").json()["items"][0]["last_delivery"]
    assert (last["status"], last["attempts"], last["error"]) == ("failed", 9, "the receiver answered 500")

    assert api().post(retry).json()["status"] == "pending"
    attempt_delivery(database, delivery_id)
    assert [(each["status"], each["error"]) for each in hook.deliveries()] == [("delivered", None)]


@pytest.mark.parametrize(
    ("retry_after", "wait_s"),
    [("900", 900), ("Mon, 03 Mar 2025 06:00:00 GMT", 600), ("9" * 400, 86_400), ("1", 5), ("soon", 5), ("-7", 5)],
    ids=lambda value: str(value)[:12],
)
def test_retry_after_is_heeded(database, api, receiver, set_clock, retry_after, wait_s):
    set_clock("2025-03-03T06:50+01:00")
    receiver.statuses, receiver.retry_after = [429], retry_after
    assert attempt_delivery(database, Hook(api(), receiver.url).queue_test()) == wait_s


def test_retry_after_holds_back_the_other_messages_without_costing_them_an_attempt(database, api, receiver, set_clock):
    set_clock("2025-03-03T06:50+01:00")
    receiver.statuses, receiver.retry_after = [503], "600"
    hook = Hook(api(), receiver.url)
    first, second = hook.queue_test(), hook.queue_test()
    assert [attempt_delivery(database, each) for each in (first, second)] == [600, 600]
    assert (len(receiver.messages), sorted(each["attempts"] for each in hook.deliveries())) == (1, [0, 1])
    set_clock("2025-03-03T07:00+01:00")
    assert [attempt_delivery(database, each) for each in (first, second)] == [None, None]
    assert {each["status"] for each in hook.deliveries()} == {"delivered"}


def test_a_receiver_that_is_gone_gets_nothing_until_it_is_resumed(database, api, receiver):
    receiver.statuses = [410]
    hook = Hook(api(), receiver.url)
    assert [attempt_delivery(database, each) for each in [hook.queue_test(), hook.queue_test()]] == [None, None]
    with database.transaction() as db:
        announce(db, "plan", {})
    assert ([each["status"] for each in hook.deliveries()], len(receiver.messages)) == (["failed"] * 2, 1)
    assert api().post(f"{hook.path}/test").status_code == 409
    api().post(f"{hook.path}/resume").raise_for_status()
    attempt_delivery(database, hook.queue_test())
    assert hook.deliveries()[0]["status"] == "delivered"


def test_a_redirect_is_not_followed(database, api, receiver):
    receiver.statuses = [307]
    hook = Hook(api(), receiver.url)
    attempt_delivery(database, hook.queue_test())
    assert len(receiver.messages) == 1
    assert "redirects are not followed" in hook.deliveries()[0]["error"]


def test_a_receiver_that_hangs_or_is_down_is_tried_later(database, api, receiver, monkeypatch):
    receiver.statuses = [None]
    hung, down = Hook(api(), receiver.url), Hook(api(), f"http://127.0.0.1:{free_port()}")
    assert attempt_delivery(database, down.queue_test()) == WAITS_S[0]
    monkeypatch.setattr(delivery, "TIMEOUT_S", 0.3)
    assert attempt_delivery(database, hung.queue_test()) == WAITS_S[0]
    assert hung.deliveries()[0]["error"] == "no answer in time"
    assert down.deliveries()[0]["error"].startswith("cannot connect")


def test_a_message_goes_to_the_checked_address_under_the_receivers_name(database, api, receiver, monkeypatch):
    monkeypatch.setattr(delivery, "allowed_addresses", lambda host: ["127.0.0.1"])
    url = receiver.url.replace("127.0.0.1", "localhost")
    attempt_delivery(database, Hook(api(), url).queue_test())
    assert f"http://{receiver.messages[0].headers['Host']}" == url


def test_nothing_is_sent_when_the_guard_refuses_the_address(database, api, receiver, monkeypatch):
    def refuse(address):
        raise ValueError(f"not {address}")

    hook = Hook(api(), receiver.url)
    monkeypatch.setattr(delivery, "check_address", refuse)
    attempt_delivery(database, hook.queue_test())
    assert (receiver.messages, hook.deliveries()[0]["error"]) == ([], "refused: not 127.0.0.1")


def test_a_removed_webhook_gets_nothing_more(database, api, receiver):
    hook = Hook(api(), receiver.url)
    delivery_id = hook.queue_test()
    assert [api().delete(hook.path).status_code for _ in range(2)] == [204, 404]
    assert attempt_delivery(database, delivery_id) is None
    assert receiver.messages == []


def test_old_deliveries_are_forgotten(database, api, receiver, set_clock):
    hook = Hook(api(), receiver.url)
    for now in ("2025-03-01T12:00Z", "2025-03-20T12:00Z", "2025-04-02T12:00Z"):
        set_clock(now)
        attempt_delivery(database, hook.queue_test())
    assert [each["created_at"][:10] for each in hook.deliveries()] == ["2025-04-02", "2025-03-20"]


def test_only_an_admin_manages_webhooks_and_within_limits(api, receiver):
    admin, body = api(), {"url": receiver.url}
    assert [api(role).post("/webhooks", json=body).status_code for role in (None, "planner")] == [401, 403]
    assert api("analyst").get("/webhooks").status_code == 403
    for wrong in ({"url": "ftp://works.example"}, body | {"events": []}, body | {"events": ["rain"]}):
        assert admin.post("/webhooks", json=wrong).status_code == 422
    assert admin.post(f"/webhooks/{uuid4()}/test").status_code == 404
    replies = [admin.post("/webhooks", json=body).status_code for _ in range(MAX_WEBHOOKS + 1)]
    assert replies == [201] * MAX_WEBHOOKS + [409]
