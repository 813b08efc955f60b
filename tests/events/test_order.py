from datetime import UTC, datetime, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from sqlalchemy import text

from app.events.cycle_cache import refresh_cycles
from app.ingestion.batches import ingest
from app.ingestion.kinds import KINDS
from app.plans.snapshot import load_snapshot
from app.register.city import load_city

START = datetime(2025, 3, 1, tzinfo=UTC)


@st.composite
def histories(draw):
    """Events on a grid of ten minutes, so that many coincide or nearly do."""
    moments = st.tuples(st.sampled_from("AB"), st.integers(0, 40))
    events = []
    for kind, size, fields in (
        ("deposits", 30, st.just({})),
        ("services", 12, st.fixed_dictionaries({"overflow": st.sampled_from([None, True, False])})),
        ("readings", 5, st.fixed_dictionaries({"fill": st.sampled_from([0.2, 0.7])})),
    ):
        for k, ((cluster, step), extra) in enumerate(
            draw(st.lists(st.tuples(moments, fields), min_size=3, max_size=size))
        ):
            event = {"id": str(k), "cluster_id": cluster, "at": START + timedelta(minutes=10 * step), **extra}
            events.append((kind, event))
            if kind == "services" and draw(st.integers(0, 5)) == 0:
                events.append(
                    ("retractions", event | {"event_id": event["id"], "at": event["at"] + timedelta(hours=1)})
                )
    return events


def state_after(database, batches):
    with database.engine.connect() as db:  # Rolled back on leaving.
        for batch in batches:
            for kind in ("retractions", "readings", "services", "deposits"):
                assert not ingest(db, KINDS[kind], [event for own, event in batch if own == kind]).rejected
            refresh_cycles(db)
        assert db.scalar(text("SELECT count(*) FROM stale_cycles")) == 0
        snapshot = load_snapshot(db, load_city(db), (START + timedelta(hours=6)).timestamp())
    return {name: np.asarray(value).tobytes() for name, value in vars(snapshot).items()}


@settings(max_examples=25)
@given(histories(), st.data())
def test_any_order_repetition_or_batching_gives_the_same_state(database, town, events, data):
    shuffled = data.draw(st.permutations(events + data.draw(st.lists(st.sampled_from(events), max_size=10))))
    size = data.draw(st.integers(2, 9))
    batches = [shuffled[start : start + size] for start in range(0, len(shuffled), size)]
    assert state_after(database, batches) == state_after(database, [events])
