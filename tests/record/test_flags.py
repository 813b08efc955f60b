"""Values that cannot be true. The town's clusters hold 4,000 litres."""

import numpy as np
import pytest

from app.corrections.edits import correct
from app.events.cycle_cache import load_cycles, refresh_cycles
from app.events.emptyings import END_OF_TIME, load_emptyings
from app.events.history import sensor_readings
from app.register.clusters import change_cluster
from app.register.schemas import ClusterChange

TOO_HEAVY = "9,000 kg cannot come from 4,000 litres"


def learned_weights(record):
    refresh_cycles(record.db)
    return np.nan_to_num(load_cycles(record.db, ["A"], 0, END_OF_TIME)["weight_kg"]).tolist()


def flags(record):
    return [flag for event in record.log().items for flag in event.flags]


def test_a_feeds_impossible_value_is_kept_and_flagged_while_its_emptying_counts(record):
    press = ("press", "A", "06:00", {"weight_kg": 2800})
    receipt = record.send("services", press, ("w", "A", "12:00", {"weight_kg": 9000, "fill": 2.5, "overflow": True}))
    assert receipt.accepted == 2
    assert [(each.index, each.reason) for each in receipt.flagged] == [
        (1, "a container cannot be 250% full"),
        (1, TOO_HEAVY),
    ]
    assert [emptying[1:4] for emptying in load_emptyings(record.db, {"A": 0})["A"]] == [
        (None, None, 2800),
        (True, None, None),
    ]
    logged = record.log().items[0]
    assert (logged.status, logged.weight_kg, logged.flags[1]) == ("counts", 9000, TOO_HEAVY)


def test_a_level_far_beyond_full_is_not_read(record):
    receipt = record.send("readings", ("1", "A", "06:00", {"fill": 1.2}), ("2", "A", "07:00", {"fill": 2.55}))
    assert [each.index for each in receipt.flagged] == [1]
    assert sensor_readings(record.db, {"A": 0})["A"][:, 1].tolist() == [1.2]


@pytest.mark.parametrize("dry_run", [False, True])
def test_a_files_report_names_the_line(record, dry_run):
    report = record.load("services", "cluster_id,at,weight_kg", "A,@06:00,300", "A,@12:00,9000", dry_run=dry_run)
    assert (report.accepted, report.flagged_count, report.flagged[0].line) == (2, 1, 3)
    assert f"On line 3, {TOO_HEAVY}." in report.warnings


def test_a_file_keeps_a_sensors_error_code_as_a_feed_does(record):
    levels = [f"A,@0{hour}:00,{level}%" for hour, level in enumerate((20, 35, 60, 999))]
    assert record.load("readings", "cluster_id,at,fill", *levels).accepted == 4
    assert flags(record) == ["a container cannot be 999% full"]


def resize(record, **change):
    change_cluster(record.db, "A", ClusterChange(**change), "planner")


def test_a_corrected_weight_or_size_clears_the_flag_also_in_the_cached_cycles(record):
    record.send("services", ("1", "A", "06:00"), ("w", "A", "12:00", {"weight_kg": 9000}))
    assert learned_weights(record) == [0]
    resize(record, capacity_litres=20_000)  # From now on, which says nothing of that day.
    assert flags(record) == [TOO_HEAVY]
    resize(record, capacity_litres=20_000, effective_at="2025-01-01T00:00")
    assert (flags(record), learned_weights(record)) == ([], [9000])
    resize(record, capacity_litres=4000, effective_at="2025-01-01T00:00")
    assert learned_weights(record) == [0]
    correct(record.db, "services", "w", {"weight_kg": 900}, "planner")
    assert (flags(record), learned_weights(record)) == ([], [900])


def test_a_named_container_is_judged_by_its_own_size_which_an_import_and_its_undoing_change(record):
    resize(record, containers=4, container_litres={"a1": 1000})
    record.send("services", ("1", "A", "06:00"), ("w", "A", "12:00", {"weight_kg": 2000, "container_id": "a1"}))
    assert (flags(record), learned_weights(record)) == (["2,000 kg cannot come from 1,000 litres"], [0])
    report = record.load("clusters", "id;container_ids;container_litres", 'A;a1;{"a1": 2500}')
    assert learned_weights(record) == [2000]
    record.undo(report)
    assert learned_weights(record) == [0]
