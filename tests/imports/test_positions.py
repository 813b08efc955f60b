"""Registers from other countries: by their own definition, or with a question."""

import json
import struct

import numpy as np
import pytest
from pyogrio import raw
from pyproj import CRS, Transformer

from app.imports.questions import DoubtError
from app.imports.understand.systems import transformer
from app.register.settings import change_settings
from tests.imports.samples import reasons, zipped

BERLIN, LONDON, NEW_YORK, BANGOR = (52.52, 13.40), (51.5, -0.1), (40.71, -73.95), (53.22, -4.13)
OWN_GRID = "+proj=tmerc +lat_0=40 +lon_0=-74 +x_0=1000 +y_0=2000 +datum=WGS84 +units=us-ft"


def in_grid(crs, place):
    return Transformer.from_crs(4326, crs, always_xy=True).transform(place[1], place[0])


def register(*positions):
    return "id;m3;x;y\n" + "".join(f"K{k};5;{x};{y}\n" for k, (x, y) in enumerate(positions))


def set_depot(load, place):
    change_settings(load.db, {"depot": {"latitude": place[0] + 0.02, "longitude": place[1]}}, "test")


def asked(load, content, **options):
    with pytest.raises(DoubtError) as doubt:
        load("clusters", content, **options)
    return doubt.value.question


def assert_is_at(load, place):
    cluster = load.clusters()["K0"]
    assert (cluster.latitude, cluster.longitude) == pytest.approx(place, abs=3e-5)


def test_a_shapefile_with_heights_is_placed_by_its_own_definition_in_feet(load, tmp_path):
    point = struct.pack("<BIddd", 1, 1001, *in_grid(OWN_GRID, NEW_YORK), 12)
    columns = [np.array(["K0"], object), np.array([5])]
    crs = CRS(OWN_GRID).to_wkt()
    raw.write(tmp_path / "a.shp", np.array([point], object), columns, ["id", "m3"], geometry_type="Point Z", crs=crs)
    load("clusters", zipped(**{path.name: path.read_bytes() for path in tmp_path.iterdir()}))
    assert_is_at(load, NEW_YORK)


@pytest.mark.parametrize("crs", ["ESRI:102718", OWN_GRID])
def test_arcgis_may_give_esris_code_or_a_definition(load, crs):
    system = {"wkt": CRS(crs).to_wkt("WKT1_ESRI")} if crs == OWN_GRID else {"wkid": 102718}
    feature = {"attributes": {"id": "K0", "m3": 5}, "geometry": dict(zip("xy", in_grid(crs, NEW_YORK), strict=True))}
    load("clusters", json.dumps({"features": [feature], "spatialReference": system}))
    assert_is_at(load, NEW_YORK)


def test_a_definition_that_names_a_file_is_not_used():
    plain = CRS(27700).to_wkt("WKT1_GDAL")
    assert transformer(plain)
    assert not transformer(plain[:-1] + ',EXTENSION["PROJ4","+proj=tmerc +nadgrids=shift.gsb"]]')


@pytest.mark.parametrize(
    ("crs", "place", "is_swapped"),
    [("EPSG:25833", BERLIN, False), ("EPSG:2263", NEW_YORK, False), ("EPSG:31467", (50.1, 8.7), True)],
)
def test_an_unnamed_grid_is_asked_for_with_those_that_fit_the_depot(load, crs, place, is_swapped):
    set_depot(load, place)
    content = register(in_grid(crs, place)[:: -1 if is_swapped else 1])
    question = asked(load, content)
    assert question.text == "Which coordinate system are the positions in?"
    assert question.answers[0].flags == f"--crs {crs}" + " --swap-axes" * is_swapped
    load("clusters", content, **dict(question.answers[0].options))
    assert_is_at(load, place)


def test_welsh_numbers_that_fit_the_dutch_grid_are_not_taken_for_it(load):
    content = register(in_grid(27700, BANGOR))
    change_settings(load.db, {"timezone": "Europe/London"}, "test")
    assert "--crs EPSG:27700" in [each.flags for each in asked(load, content).answers]
    set_depot(load, BANGOR)
    assert asked(load, content).answers[0].flags == "--crs EPSG:27700"


def test_a_system_that_the_numbers_do_not_fit_is_asked_for(load):
    assert asked(load, register((6.5, 53.2)), crs="EPSG:28992").answers[0].flags == "--crs EPSG:4326"


def test_swapped_degrees_are_asked_about_also_where_the_option_swapped_them(load):
    assert asked(load, register((53.2, 6.5))).answers[0].flags == "--swap-axes"
    assert asked(load, register((6.5, 53.2)), swap_axes=True).answers[0].flags == "--no-swap-axes"
    assert asked(load, register((-33.8, 151.2))).answers[0].flags == "--swap-axes"


def test_a_whole_file_far_from_the_clusters_stops_until_that_is_said_to_be_right(city):
    content = register(*[(LONDON[1] + k / 1000, LONDON[0]) for k in range(9)], (100, 10))
    question = asked(city, content)
    assert question.evidence.startswith("Its positions lie 49")
    report = city("clusters", content, **dict(question.answers[-1].options))
    assert (report.accepted, list(reasons(report))) == (9, [11])
    assert city("clusters", content).duplicates == 9


def test_of_two_rows_far_apart_the_one_in_the_city_stands(city):
    assert reasons(city("clusters", register((53.2, 6.5), (6.5, 53.2)))) == {
        2: "its two coordinates seem to be swapped"
    }
