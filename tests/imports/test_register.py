import json
from datetime import time

import pytest

from app.base.errors import BrimError
from app.register.settings import change_settings
from app.register.vehicles import find_vehicles
from tests.imports.samples import CONTAINERS, counts, reasons

# The Dutch grid's origin, the tower in Amersfoort, is (155000, 463000).
TOWER = pytest.approx((52.15517, 5.38721), abs=2e-5)


@pytest.mark.parametrize(
    ("headers", "cells", "options"),
    [
        ("Latitude;Longitude", "52,15517;5,38721", {}),
        ("x;y", "5.38721;52.15517", {}),
        ("X-coördinaat;Y-coördinaat", "155000;463000", {}),
        ("rd_x;rd_y", "155.000;463.000", {}),
        ("x;y", "463000;155000", {"swap_axes": True}),
        ("geometrie", "POINT (155000 463000)", {}),
        ("wkt", '"SRID=4326;POINT Z (5.38721 52.15517 3)"', {}),
        ("coordinates", "52.15517, 5.38721", {}),
        ("x;y", "599701.5;6828231.7", {"crs": "EPSG:3857"}),
        ("breedte;lengte;x;y", "1,5;1,5;155000;463000", {}),
    ],
)
def test_a_position_is_read_in_each_usual_form(load, headers, cells, options):
    load("clusters", f"id;litres;{headers}\nA;4000;{cells}\n", **options)
    assert (load.clusters()["A"].latitude, load.clusters()["A"].longitude) == TOWER


def test_geojson_may_name_its_system(load):
    point = {"type": "Point", "coordinates": [599701.5, 6828231.7]}
    features = [{"type": "Feature", "id": 4, "geometry": point, "properties": {"volume_m3": 4.125}}]
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
    load("clusters", json.dumps({"type": "FeatureCollection", "features": features, "crs": crs}))
    cluster = load.clusters()["4"]
    assert ((cluster.latitude, cluster.longitude), cluster.capacity_litres) == (TOWER, 4125)


def test_impossible_positions_are_refused_by_line(load):
    places = ["53.2,6.5", "53.21,6.5", "53.2,6.51", "53.22,6.5", "0,0", "6.5,53.2", "52.25,6.16", ",", "9e5,9e5"]
    report = load("clusters", "id,litres,lat,lon\n" + "".join(f"{k},4000,{p}\n" for k, p in enumerate(places)))
    causes = {6: "(0, 0)", 7: "swapped", 8: "km from the middle", 9: "no position", 10: "no place in"}
    assert report.accepted == 4
    assert {line: cause for line, cause in causes.items() if cause in reasons(report)[line]} == causes
    assert load("clusters", "id,litres,lat,lon\nfar,4000,52.25,6.16\n", max_distance_km=200).accepted == 1


def test_a_file_with_swapped_axes_stops(load):
    swapped = "id,litres,lat,lon\nA,4000,6.56,53.21\n"
    with pytest.raises(BrimError, match=r"swapped.*--swap-axes"):
        load("clusters", swapped)
    change_settings(load.db, {"timezone": "Africa/Mogadishu"}, "test")
    assert load("clusters", swapped, dry_run=True).accepted == 1
    change_settings(load.db, {"depot": {"latitude": 53.2, "longitude": 6.5}}, "test")
    with pytest.raises(BrimError, match="swapped"):
        load("clusters", swapped)


@pytest.mark.parametrize(
    ("header", "cell", "options", "litres"),
    [
        ("Inhoud (m³)", "4,5", {}, 4500),
        ("VOLUME_M3", "4.500", {}, 4500),
        ("capacityLitres", "4.500", {}, 4500),
        ("Inhoud in liters", "1 100", {}, 1100),
        ("Inhoud", "5", {}, 5000),
        ("Inhoud", "5000", {}, 5000),
        ("Inhoud", "240 l", {}, 240),
        ("Inhoud", "240", {"unit": ["capacity_litres=litres"]}, 240),
        ("Inhoud per container (m3)", "5", {"default": ["containers=2"]}, 10_000),
        ("Grootte", "5", {"column": ["capacity_litres=grootte"]}, 5000),
        ("Grootte", "5", {"default": ["capacity_litres=3 m3"]}, 3000),
    ],
)
def test_a_capacity_is_read_in_its_unit(load, header, cell, options, litres):
    load("clusters", f"id;lat;lon;{header}\nA;53,2;6,5;{cell}\n", **options)
    assert load.clusters()["A"].capacity_litres == litres


@pytest.mark.parametrize(("header", "values"), [("Inhoud", [240]), ("Inhoud", [5, 5000]), ("Inhoud (gal)", [2000])])
def test_an_ambiguous_unit_stops_the_import(load, header, values):
    with pytest.raises(BrimError, match=r"(?s)what unit is Inhoud.*--unit capacity_litres=m3"):
        load("clusters", f"id;lat;lon;{header}\n" + "".join(f"{v};53,2;6,5;{v}\n" for v in values))


def test_containers_without_a_cluster_code_are_grouped_by_distance_and_keep_their_cluster(load):
    head, rows = "container,x,y,m3\n", "c2,155000,463000,4\nc3,155010,463000,5\nc9,155100,463000,3\n"
    assert counts(load("clusters", head + rows)) == (2, 0, 1, 0, 0)
    assert counts(load("clusters", head + "c1,155005,463005,3\n" + rows)) == (1, 1, 2, 0, 0)
    found = {name: (c.container_ids, c.capacity_litres) for name, c in load.clusters().items()}
    assert found == {"c2": (["c1", "c2", "c3"], 12_000), "c9": (["c9"], 3000)}


def test_points_without_any_code_import_once(load):
    text, default = "x,y\n155000,463000\n155002,463000\n", ["capacity_litres=5000"]
    assert [load("clusters", text, default=default).accepted for _ in range(2)] == [1, 0]
    assert [(c.containers, c.capacity_litres) for c in load.clusters().values()] == [(2, 10_000)]


def test_one_cell_may_hold_a_value_for_each_fraction(load):
    text = """cluster_id;wijk;lat;lon;fractie_volume;fractie_aantal;einddatum
A;Zuid;52.3;4.8;"{""Glas:3 m3"",""Rest:9.38 m3""}";{Glas:1,Rest:2};
B;Zuid;52.3;4.81;"{""Glas:3 m3""}";{Glas:1};
C;Zuid;52.3;4.82;"{""Rest:5 m3""}";{Rest:1};2020-01-31
D;West;52.3;4.83;"{""Rest:5 m3""}";{Rest:1};
"""
    report = load("clusters", text, fraction="rst", where=["WIJK=zuid"])
    assert report.ignored_by_reason == {"another fraction": 1, "past its end date": 1, "not selected by --where": 1}
    assert [(c.id, c.containers, c.capacity_litres) for c in load.clusters().values()] == [("A", 2, 9380)]


def test_fractions_never_mix_whatever_their_column_is_called(load):
    report = load("clusters", CONTAINERS.replace("Fractie", "Soort"))
    assert load.clusters()["007"].capacity_litres == 8500
    assert "Glas left out" in report.warnings[0]
    with pytest.raises(BrimError, match="No row has the fraction Textiel; the file has Glas, Rest"):
        load("clusters", CONTAINERS, fraction="Textiel")


def test_a_file_changes_only_the_fields_that_it_has(city):
    report = city("clusters", "id,uiterlijk,einddatum\n7,11:30,\n012,,2025-06-01\n")
    clusters = city.clusters()
    assert (clusters["007"].latest_service, clusters["007"].capacity_litres) == (time(11, 30), 8500)
    assert (clusters["007"].container_ids, clusters["012"].is_active) == (["501", "502"], False)
    assert report.changes[0] == "cluster 007 changed: latest_service from None to 11:30:00"


def test_a_refused_row_does_not_shrink_a_known_cluster(city):
    report = city("clusters", CONTAINERS.replace("3,5", "drie"))
    assert list(reasons(report)) == [2, 3]
    assert city.clusters()["007"].capacity_litres == 8500


def test_a_row_that_is_listed_twice_counts_once_and_a_contradiction_is_refused(load):
    report = load("clusters", "id,lat,lon,litres\nA,53.2,6.5,4000\nA,53.2,6.5,4000\nA,53.2,6.5,5000\n")
    assert (counts(report), load.clusters()["A"].capacity_litres) == ((1, 1, 0, 0, 1), 4000)
    assert reasons(report) == {4: "cluster A is on line 2 too, with other values"}


def test_a_dry_run_tells_how_columns_were_read_and_stores_nothing(load):
    report = load("clusters", CONTAINERS, dry_run=True)
    assert (report.columns[-1].field, report.columns[-1].note) == ("capacity_litres", "m3, from the header")
    assert (report.accepted, report.changes[0][:17], load.clusters()) == (2, "cluster 007 added", {})
    assert load.db.exec_driver_sql("SELECT count(*) FROM audit_trail").scalar() == 0


def test_vehicles_keep_what_a_later_file_leaves_out(load):
    text = "Wagennummer;Kenteken;Laadvolume (m³);Actief\n01;12-BRM-3;60,5;ja\n02;;;nee\n03;;5 kg;ja\n"
    assert counts(load("vehicles", text)) == (3, 0, 0, 0, 0)
    assert counts(load("vehicles", "id\n01\n02\n")) == (0, 2, 0, 0, 0)
    found = [(each.id, each.name, each.capacity_litres, each.is_active) for each in find_vehicles(load.db)]
    assert found == [("01", "12-BRM-3", 60_500, True), ("02", "", None, False), ("03", "", None, True)]


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"column": ["size=Inhoud"]}, "clusters have no field size"),
        ({"column": ["name=Straat"]}, "no column Straat; its columns are Containernummer"),
        ({"where": ["Wijk"]}, "NAME=VALUE"),
        ({"crs": "EPSG:99999"}, "not a coordinate system"),
        ({"encoding": "klingon"}, "no encoding klingon"),
        ({"column": ["capacity_litres="]}, "How many litres does a container hold"),
    ],
)
def test_a_wrong_option_is_named(load, options, cause):
    with pytest.raises(BrimError, match=cause):
        load("clusters", CONTAINERS, **options)
