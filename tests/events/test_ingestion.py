from concurrent.futures import ThreadPoolExecutor

import pytest
from sqlalchemy import select

from app.events.tables import deposits, services
from tests.support import post_events, table_contents

pytestmark = pytest.mark.usefixtures("town")

GOOD = {"id": "1", "cluster_id": "A", "at": "2025-03-03T08:00:00+01:00"}


def count(api, cluster="A"):
    return api().get(f"/clusters/{cluster}").json()["deposits_since_service"]


def test_a_repeated_id_counts_once_within_and_across_batches(api):
    feed = api("feed")
    assert feed.post("/deposits", json={"events": [GOOD, GOOD]}).json() == {
        "accepted": 1,
        "duplicates": 1,
        "rejected": [],
    }
    assert feed.post("/deposits", json={"events": [GOOD]}).json() == {"accepted": 0, "duplicates": 1, "rejected": []}
    assert count(api) == 1
    assert feed.post("/services", json={"events": [GOOD]}).json()["accepted"] == 1


@pytest.mark.parametrize(
    ("kind", "bad", "reason"),
    [
        ("deposits", {"cluster_id": "Z"}, "unknown cluster Z"),
        ("deposits", {"cluster_id": None, "container_id": "z9"}, "unknown container z9"),
        ("deposits", {"cluster_id": None}, "needs a cluster_id or a container_id"),
        ("deposits", {"at": "2098-01-01T00:00:00"}, "future"),
        ("deposits", {"at": "0001-01-01T00:00:00+14:00"}, "between 2000 and 2099"),
        ("deposits", {"at": "2025-03-03"}, "ISO 8601"),
        ("deposits", {"at": 1741000000}, "ISO 8601"),
        ("deposits", {"id": ""}, "id:"),
        ("deposits", {"id": "a\x00"}, "not text"),
        ("services", {"fill": -0.5}, "fill:"),
        ("services", {"fill": 75}, "fill:"),
        ("services", {"overflow": "perhaps"}, "overflow:"),
        ("services", {"weight_kg": -1}, "weight_kg:"),
    ],
)
def test_a_bad_event_is_refused_by_index_and_the_rest_are_taken(api, kind, bad, reason):
    receipt = api("feed").post(f"/{kind}", json={"events": [GOOD, GOOD | {"id": "2"} | bad, 7]}).json()
    assert (receipt["accepted"], [item["index"] for item in receipt["rejected"]]) == (1, [1, 2])
    assert reason in receipt["rejected"][0]["reason"]


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("2025-07-01T12:00:00", "2025-07-01T10:00:00+00:00"),
        ("2025-01-01 12:00", "2025-01-01T11:00:00+00:00"),
        ("2025-10-26T02:30:00", "2025-10-26T00:30:00+00:00"),
        ("2025-07-01T12:00:00.5Z", "2025-07-01T12:00:00.500000+00:00"),
    ],
)
def test_a_time_without_an_offset_is_local(api, database, given, stored):
    post_events(api("feed"), "deposits", ("A", given))
    with database.transaction() as db:
        assert db.scalar(select(deposits.c.at)).isoformat() == stored


def test_a_card_number_is_neither_stored_nor_repeated(api, database, caplog):
    events = [GOOD | {"card": "CARD-4711"}, {"card": "CARD-4711", "household": "CARD-4711"}]
    reply = api("feed").post("/deposits", json={"events": events})
    with database.transaction() as db:
        stored = str(table_contents(db))
    assert reply.json()["accepted"] == 1
    assert "CARD-4711" not in reply.text + caplog.text + stored


def test_a_missing_overflow_report_is_unknown(api, database):
    post_events(api("driver"), "services", ("A", "2025-03-03T08:00"), ("B", "2025-03-03T08:00", {"overflow": False}))
    with database.transaction() as db:
        assert db.scalars(select(services.c.overflow).order_by(services.c.cluster_id)).all() == [None, False]


def test_a_service_resets_the_count_a_skip_does_not_and_a_retraction_restores_it(api):
    client = api()
    post_events(client, "deposits", *(("A", f"2025-03-03T{hour}:00") for hour in (10, 11, 12)))
    post_events(client, "skips", ("A", "2025-03-03T12:30", {"reason": "blocked"}))
    assert count(api) == 3
    [service] = post_events(client, "services", ("A", "2025-03-03T11:00"))
    assert count(api) == 1
    post_events(client, "retractions", ("A", "2025-03-03T11:01", {"event_id": service}))
    assert count(api) == 3


def test_overlapping_batches_at_the_same_time_store_each_event_once(api):
    events = [GOOD | {"id": str(k)} for k in range(2000)]
    clients = [api("feed") for _ in range(4)]
    with ThreadPoolExecutor(4) as pool:
        replies = pool.map(lambda k: clients[k].post("/deposits", json={"events": events[:: (-1) ** k]}), range(4))
    assert sum(reply.json()["accepted"] for reply in replies) == count(api) == 2000


def test_a_retraction_too_long_after_its_event_is_refused_rather_than_ignored(api):
    [service] = post_events(api(), "services", ("A", "2025-03-02T09:00"))
    receipt = api().post("/retractions", json={"events": [GOOD | {"event_id": service}]}).json()
    assert "within 12 hours" in receipt["rejected"][0]["reason"]
