"""What holds for a batch of any kind. A new kind adds its line to KINDS."""

import pytest
from sqlalchemy import text

from tests.support import fill_town, table_contents

DAY = "2025-03-03"
AT_A = {"cluster_id": "A"}
KINDS = {
    "deposits": AT_A,
    "services": AT_A | {"fill": 0.5},
    "readings": AT_A | {"fill": 0.5},
    "skips": AT_A | {"reason": "blocked"},
    "retractions": AT_A | {"event_id": "undone"},
    "defects": AT_A | {"kind": "damaged"},
    "resident-reports": AT_A | {"kind": "damaged"},
    "loads": {"vehicle_id": "1", "state": "full"},
    "breakdowns": {"vehicle_id": "1"},
}
OF_DRIVERS = ("services", "skips", "retractions", "defects", "loads", "breakdowns")


def event(kind, event_id, **changes):
    return {"id": event_id, "at": f"{DAY}T06:00", **KINDS[kind], **changes}


def send(client, kind, *events):
    """The receipt, with the reasons by their index."""
    receipt = client.post(f"/{kind}", json={"events": events}).raise_for_status().json()
    return receipt | {"rejected": {each["index"]: each["reason"] for each in receipt["rejected"]}}


def counts(receipt):
    return receipt["accepted"], receipt["duplicates"], list(receipt["rejected"])


@pytest.fixture
def admin(town, api, set_clock):
    """It is 06:50, and A has a skip for a retraction to undo."""
    set_clock(f"{DAY}T06:50+01:00")
    client = api()
    send(client, "skips", event("skips", "undone"))
    return client


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_is_checked_counted_and_retried_alike(admin, database, set_clock, kind):
    place = "cluster" if "cluster_id" in KINDS[kind] else "vehicle"
    with database.transaction() as db:
        db.execute(text("UPDATE installation SET rolled_up_before = '2025-01-01 00:00+01'"))
    good = event(kind, "1")
    batch = [
        event(kind, "2", at=f"{DAY}T06:56"),
        good | {"card": "CARD-4711"},
        7,
        good | {"at": f"{DAY}T05:00Z"},
        good | {"at": f"{DAY}T06:10"},
        event(kind, "3", at="2024-12-31T23:59"),
        event(kind, "4", **{f"{place}_id": "Z"}),
        event(kind, "a\x00"),
        event(kind, 5, at=f"{DAY}T06:55"),
    ]
    causes = {
        0: "lies in the future",
        2: "valid dictionary",
        4: f"other values (at {DAY}T06:00:00+01:00 -> {DAY}T06:10:00+01:00)",
        5: "past their retention",
        6: f"unknown {place} Z",
        7: "not text",
    }
    receipt = send(admin, kind, *batch)
    assert counts(receipt) == (2, 1, list(causes))
    assert all(cause in receipt["rejected"][index] for index, cause in causes.items())
    assert [(each["index"], each["id"]) for each in receipt["conflicts"]] == [(4, "1")]

    retry = send(admin, kind, *batch)
    assert (counts(retry), retry["rejected"]) == ((0, 3, list(causes)), receipt["rejected"])
    assert counts(send(admin, kind)) == (0, 0, [])
    with database.transaction() as db:
        assert "CARD-4711" not in str(table_contents(db))
    if kind == "loads":
        assert send(admin, kind, event(kind, "6", site_id="Z"))["rejected"] == {0: "unknown site Z"}
    if place == "vehicle":
        return

    # A container is where it stood at the event's time: a1 leaves A at 06:50.
    admin.patch("/clusters/A", json={"container_ids": ["a2"]}).raise_for_status()
    set_clock(f"{DAY}T07:30+01:00")
    swapped = [
        event(kind, "6", cluster_id=None, container_id="a1"),
        event(kind, "6"),
        event(kind, "7", cluster_id=None, container_id="a1", at=f"{DAY}T07:00"),
        event(kind, "8", cluster_id=None, container_id="z9"),
    ]
    receipt = send(admin, kind, *swapped)
    assert counts(receipt) == (1, 1, [2, 3])
    assert receipt["rejected"] == {2: "container a1 stood in no cluster at that time", 3: "unknown container z9"}


def test_a_link_reports_every_kind_on_its_own_route_only_and_learns_nothing_of_others(admin, api, make_plan):
    fill_town(admin, f"{DAY}T05:00")
    [route] = make_plan()["routes"]
    token = admin.post("/shifts/today/links", json={"vehicle_id": route["vehicle_id"]}).json()["token"]
    link = api(None)
    link.headers["Authorization"] = f"Bearer {token}"
    own = {"vehicle_id": route["vehicle_id"]}
    other = {"cluster_id": "F", "vehicle_id": "2" if route["vehicle_id"] == "1" else "1"}
    for kind in OF_DRIVERS:
        send(admin, kind, event(kind, "theirs", **other))
        receipt = send(
            link,
            kind,
            event(kind, "1", **own),
            event(kind, "2", **other),
            event(kind, "3", **own, at="2025-03-02T23:59"),
            event(kind, "theirs", **own),
        )
        assert counts(receipt) == (1, 0, [1, 2, 3]), kind
        assert receipt["rejected"][2] == f"this link is for {DAY} only"
        assert receipt["rejected"][3] == "conflict: Brim has this event with other values"
        assert "conflicts" not in receipt
        assert [case["cluster_id"] for case in receipt.get("cases", ())] == ["A"] * (kind == "defects")
    send(link, "services", event("services", "tap", at=f"{DAY}T06:30"))
    assert admin.get("/events?kind=services").json()["items"][0]["vehicle_id"] == route["vehicle_id"]
    assert admin.get("/events?has_conflict=true").json()["items"] == []
