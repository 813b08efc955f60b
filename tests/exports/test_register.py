import csv
import io
import re
from datetime import timedelta
from zipfile import ZipFile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from app.base import clock
from app.base.errors import ConflictError
from app.base.spreadsheets import guard, unguard
from app.core.travel import UNREACHABLE
from app.demo.history import write_history
from app.exports.scenario import scenario_files, write_scenario
from app.register.clusters import find_clusters
from app.register.settings import change_settings, get_settings
from app.register.vehicles import find_vehicles
from app.scenarios import read_scenario
from app.travel.extend import extend_matrix
from tests.exports.names import NAMES
from tests.travel.helpers import Roads, put_clusters
from tests.travel.stand_in import StandIn


def exported(api, form):
    reply = api("analyst").get("/exports/clusters", params={"format": form})
    assert reply.status_code == 200, reply.text
    return reply


@given(st.text("'=+-@ \t\r\nx1"))
def test_guarded_text_starts_no_formula_and_reads_back(text):
    assert not guard(text).lstrip(" ").startswith(("=", "+", "-", "@"))
    assert unguard(guard(text)) == text


def test_the_command_prints_the_apis_document(named_town, api, brim):
    assert brim.json("export", "clusters") == api("analyst").get("/clusters").json()


def test_geojson_has_a_point_for_each_cluster(named_town, api):
    features = exported(api, "geojson").json()["features"]
    assert {feature["properties"]["id"]: feature["properties"]["name"] for feature in features} == NAMES
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [6.56, 53.205]}
    assert features[0]["properties"]["capacity_litres"] == 4000


def test_tables_keep_codes_as_text_and_negative_numbers_as_numbers(database, api):
    put_clusters(database, {"0015": (-33.9, -70.6)}, name="-1+1", container_ids=["a|1"], latest_service="12:00")
    [row] = csv.DictReader(io.StringIO(exported(api, "csv").content.decode("utf-8-sig")))
    assert [row[name] for name in ("id", "name", "latitude", "container_ids")] == ["0015", "'-1+1", "-33.9", '["a|1"]']
    _, cells = (
        CalamineWorkbook.from_filelike(io.BytesIO(exported(api, "xlsx").content)).get_sheet_by_index(0).to_python()
    )
    assert cells[:4] == ["0015", "-1+1", -33.9, -70.6]


@pytest.mark.parametrize("form", ["geojson", "csv", "xlsx", "fiware", "ngsi-ld"])
def test_an_empty_register_can_be_exported_by_those_who_may_read_it(api, form):
    assert exported(api, form).content
    assert api("driver").get("/exports/clusters", params={"format": form}).status_code == 403


def test_fiware_isles_and_containers_refer_to_each_other_by_valid_ids(database, town, api):
    put_clusters(database, {"1|2 é": (53.19, 6.5)}, containers=2, container_ids=["x/1"])
    put_clusters(database, {"retired": (53.18, 6.5)}, is_active=False)
    entities = {entity["id"]: entity for entity in exported(api, "fiware").json()}
    assert len(entities) == 7 + 8
    assert all(re.fullmatch(r"urn:ngsi-ld:[\w%:.~-]+", urn, re.ASCII) for urn in entities)
    isle = entities["urn:ngsi-ld:WasteContainerIsle:1%7C2%20%C3%A9"]
    assert (isle["type"], isle["location"]) == ("WasteContainerIsle", {"type": "Point", "coordinates": [6.5, 53.19]})
    coded, uncoded = (entities[urn] for urn in isle["refWasteContainer"])
    assert uncoded == {
        "id": f"urn:ngsi-ld:WasteContainer:{isle['id'].rpartition(':')[2]}:2",
        "type": "WasteContainer",
        "location": isle["location"],
        "category": ["underground"],
        "refWasteContainerIsle": isle["id"],
        "binCapacity": 2000,
    }
    assert coded == uncoded | {"id": "urn:ngsi-ld:WasteContainer:x%2F1", "binId": "x/1"}


def test_fiware_fill_stays_between_0_and_1_and_is_given_only_after_a_service(town, api, set_clock):
    set_clock("2025-03-03T12:00+01:00")
    emptied = {"A": "2025-03-03T08:00", "B": "2025-03-03T11:59"}
    services = [{"id": name, "cluster_id": name, "at": at, "overflow": False} for name, at in emptied.items()]
    deposits = [{"id": str(k), "cluster_id": "A", "at": "2025-03-03T11:55"} for k in range(900)]
    for kind, events in (("services", services), ("deposits", deposits)):
        assert api("feed").post(f"/{kind}", json={"events": events}).json()["accepted"] == len(events)
    a, b, c = [entity for entity in exported(api, "fiware").json() if entity["type"] == "WasteContainer"][:3]
    assert (a["fillingLevel"], a["dateLastEmptying"]) == (1, "2025-03-03T07:00:00Z")
    assert 0 <= b["fillingLevel"] < 0.5
    assert "fillingLevel" not in c

    isle, container = exported(api, "ngsi-ld").json()[:2]
    assert isle["refWasteContainer"] == {"type": "Relationship", "object": [a["id"]]}
    assert container["location"] == {"type": "GeoProperty", "value": a["location"]}
    assert container["dateLastEmptying"]["value"] == {"@type": "DateTime", "@value": a["dateLastEmptying"]}


def test_an_exported_scenario_reads_back_as_the_same_city(database, town, brim, tmp_path):
    router = StandIn()
    router.dead_ends = {(53.21, 6.56)}
    with router.serving() as database.config.osrm_url:
        extend_matrix(database)
    put_clusters(database, {"-7": (53.19, 6.5)}, name="=1+1", container_ids=["x|1", 'y,"2"'])
    put_clusters(database, {"0015": (53.191, 6.5)}, name="Café", latest_service="12:00", correction_factor=0.9)
    put_clusters(database, {"retired": (53.18, 6.5)}, is_active=False)
    changes = {"name": 'The "town"\\', "shift": {"holidays": ["2025-12-25"], "driving_factor": 1.4}}
    with database.transaction() as db:
        change_settings(db, changes, "test")
    assert "no deposits_per_day" in brim("export", "scenario", tmp_path / "city").stderr

    folder, roads = read_scenario(tmp_path / "city"), Roads(database)
    with database.transaction() as db:
        assert [each.model_dump() for each in folder.clusters] == [each.model_dump() for each in find_clusters(db)]
        assert folder.vehicles == find_vehicles(db)
        assert folder.settings.model_dump() == get_settings(db).model_dump()
    assert np.array_equal(folder.scenario.matrix.distance_m, roads.distance_m)
    assert np.array_equal(np.rint(1.4 * folder.scenario.matrix.duration_s[0]), roads.duration_s[0])
    assert roads.metres("B", "A") == UNREACHABLE
    assert folder.scenario.demand is None


def test_a_scenario_has_the_deposit_rates_of_a_history_that_ended_long_ago(database, town, api, tmp_path, set_clock):
    set_clock("2025-06-02T12:00+02:00")
    end = clock.now() - timedelta(days=90)
    with database.transaction() as db:
        write_history(db, town.scenario, (end - timedelta(days=28)).timestamp(), end.timestamp())
    ZipFile(io.BytesIO(api("analyst").get("/exports/scenario").content)).extractall(tmp_path)
    demand = read_scenario(tmp_path).scenario.demand
    assert demand.deposits_per_day == pytest.approx(town.scenario.demand.deposits_per_day, rel=0.2)
    assert demand.hourly_weights.sum() == pytest.approx(100, abs=0.1)


def test_a_limit_that_is_switched_off_does_not_come_back_as_its_default(database, town, tmp_path):
    with database.transaction() as db:
        change_settings(db, {"planning": {"max_days_between_services": None}}, "test")
        write_scenario(tmp_path, scenario_files(db)[0], replace=False)
    assert read_scenario(tmp_path).settings.planning.max_days_between_services == 365


def test_a_scenario_is_replaced_only_on_request_and_then_wholly(database, town, tmp_path):
    (tmp_path / "travel.npz").write_text("of another city")
    with database.transaction() as db:
        files, _ = scenario_files(db)
    with pytest.raises(ConflictError, match="--force"):
        write_scenario(tmp_path, files, replace=False)
    write_scenario(tmp_path, files, replace=True)
    assert read_scenario(tmp_path).scenario.matrix is None
