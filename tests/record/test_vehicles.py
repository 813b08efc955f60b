"""A service may name its vehicle, and is never lost or counted twice over it."""

import pytest

from app.corrections.edits import correct


def vehicles(record):
    return {event.cluster_id: event.vehicle_id for event in record.log(kind="services").items}


def test_a_vehicle_is_kept_as_told_whether_or_not_the_register_has_it(record):
    told = {"A": "1", "B": 2, "C": "hired", "D": " ", "E": None}
    receipt = record.send("services", *((name, name, "08:00", {"vehicle_id": own}) for name, own in told.items()))
    assert receipt.accepted == 5
    assert vehicles(record) == {"A": "1", "B": "2", "C": "hired", "D": None, "E": None}


def test_only_another_vehicle_is_a_conflict_and_a_planner_can_put_it_right(record):
    unnamed = ("a", "A", "08:00")
    named = ("b", "B", "08:05")
    record.send("services", unnamed, (*named, {"vehicle_id": "1"}))
    assert record.send("services", (*unnamed, {"vehicle_id": "1"}), named).duplicates == 2
    [conflict] = record.send("services", (*named, {"vehicle_id": "2"})).conflicts
    assert (conflict.stored, conflict.sent) == ({"vehicle_id": "1"}, {"vehicle_id": "2"})
    correct(record.db, "services", "b", {"vehicle_id": "2"}, "test")
    assert [event.vehicle_id for event in record.log(cluster_id="B").items if event.status == "counts"] == ["2"]


@pytest.mark.parametrize("header", ["vehicle_id", "Voertuignummer", "Kenteken", "Fahrzeug-Nr.", "Véhicule"])
def test_a_file_names_the_vehicle(record, header):
    record.load("services", f"cluster;at;{header}", "A;@08:00;01", "B;@08:05;", "C;@08:10;#N/A")
    assert vehicles(record) == {"A": "01", "B": None, "C": None}


def test_a_file_that_was_imported_without_its_vehicles_adds_nothing_with_them(record):
    first = record.load("services", "cluster,at,weight_kg", "A,@08:00,380")
    again = record.load("services", "cluster,at,weight_kg,vehicle", "A,@08:00,380,1")
    assert (again.accepted, again.duplicates, again.conflict_count, vehicles(record)) == (0, 1, 0, {"A": None})
    record.undo(first)
    assert vehicles(record) == {"A": "1"}


def test_a_vehicle_that_services_name_can_go_with_its_import(record):
    fleet = record.load("vehicles", "vehicle_id", "A")
    record.send("services", ("a", "A", "08:00", {"vehicle_id": "A"}))
    record.undo(fleet)
    assert vehicles(record) == {"A": "A"}
