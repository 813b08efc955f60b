"""The shared examples, each with its right reading. The other tests have further files of the same kinds."""

import gzip

import pytest

from app.base.errors import BrimError
from tests.imports.samples import counts


@pytest.fixture
def field(load, shared, set_clock):
    set_clock("2026-12-01T12:00+01:00")

    def run(kind, name, folder="field", **options):
        if kind != "clusters":
            run("clusters", "register.csv", folder)
        return load(kind, (shared / "data" / "forms" / folder / name).read_bytes(), **options)

    return run


FIVE_THOUSAND = {"default": ["capacity_litres=5000"]}
THREE = {"A1": (1, 5000), "A2": (1, 4000), "A3": (1, 3000)}


@pytest.mark.parametrize(
    ("name", "options", "sizes"),
    [
        ("row-id-and-serial.csv", {}, {"SN-7001": (3, 14_000), "SN-7004": (1, 3000)}),
        ("street-as-locatie.csv", {}, {"N 01": (2, 10_000), "N 03": (1, 4000), "N 04": (1, 3000)}),
        ("cluster-and-container-volume.csv", {}, {"K1": (2, 9000), "K2": (1, 4000)}),
        ("default-under-m3.csv", {"default": ["capacity_litres=1000"]}, THREE | {"A2": (1, 1000), "A3": (1, 4000)}),
        ("fraction-abbreviations.json", FIVE_THOUSAND, dict.fromkeys(("71", "72", "73"), (1, 5000))),
        ("fraction-with-suffix.csv", {"fraction": "Rest"}, {"C1": (1, 5000), "C2": (1, 5000), "C3": (1, 4000)}),
        ("padded-codes.xls", {}, {"0015": (2, 9500), "0039": (1, 3000)}),
        ("header-and-rows.json", {}, {"K1": (2, 9500), "K3": (1, 4000)}),
        ("wrapper-in-list.json", {}, THREE),
        ("var-prefix.geojson", {}, THREE),
        ("shapefile.zip", {}, THREE),
        ("arcgis.json", {}, {"C1": (1, 5000), "C2": (1, 4000), "C3": (1, 3000)}),
    ],
)
def test_a_register_gets_its_right_reading(load, field, name, options, sizes):
    assert field("clusters", name, **options).rejected == []
    assert load.sizes() == sizes


@pytest.mark.parametrize(
    ("name", "point"),
    [
        ("header-and-rows.json", (52.2001, 5.3001)),
        ("arcgis.json", (52.20008, 5.3009)),
        ("southern-city.csv", (-15.7001, 35.0101)),
    ],
)
def test_a_register_lies_where_it_should(load, field, name, point):
    assert "swap" not in str(field("clusters", name).warnings)
    assert pytest.approx(point, abs=1e-5) in [(each.latitude, each.longitude) for each in load.clusters().values()]


def test_each_container_keeps_its_volume(load, field):
    field("readings", "sensor-per-container.csv")
    assert load.clusters()["K1"].container_litres == {"0701": 5000, "0702": 3000}
    assert load.stored("readings", "container_id") == [("0701",), ("0703",), ("0702",)]


def test_degrees_that_a_spreadsheet_spoilt_are_called_so(field):
    with pytest.raises(BrimError, match=r"a spreadsheet has turned a number such as 52\.200123 into 52\.200\.123"):
        field("clusters", "degrees-with-thousands.csv")


@pytest.mark.parametrize(
    ("kind", "name", "column", "values", "warning"),
    [
        ("readings", "sensor-per-container.csv", "fill", [0.9, 0.5, 0.1], ""),
        ("readings", "percent-cells.xls", "fill", [1, 1, 0], ""),
        ("readings", "percent-cells.ods", "fill", [1, 1, 0], ""),
        ("services", "weighing-per-container.csv", "weight_kg", [310, None, 280], "counted once"),
        ("services", "geleegd-nee.csv", "cluster_id", ["K1", "K3"], ""),
        ("services", "nettweight.csv", "weight_kg", [310, 280, 195], ""),
        ("services", "fill-all-zero.csv", "fill", [None] * 3, "FillLevel is 0 in every row"),
        ("services", "level-in-words.csv", "fill", [None] * 3, "Level was not read as fill"),
    ],
)
def test_events_get_their_right_reading(load, field, kind, name, column, values, warning):
    assert warning in str(field(kind, name).warnings)
    assert [value for (value,) in load.stored(kind, column)] == values


SCALES = "scales-and-maps"


@pytest.mark.parametrize(
    ("name", "scale", "fills"),
    [
        ("level-in-tenths.csv", "fill=0:10", [0, 0.4, 0.8, 1, 0]),
        ("distance-to-waste.csv", "fill=140:15", [0, 0.28, 0.64, 1, 0]),
    ],
)
def test_levels_on_another_scale_are_asked_about(load, field, name, scale, fills):
    with pytest.raises(BrimError, match="--scale fill=EMPTY:FULL"):
        field("readings", name, SCALES)
    field("readings", name, SCALES, scale=[scale])
    assert [fill for cluster, fill in load.stored("readings", "cluster_id, fill") if cluster == "7001"] == fills


def test_services_keep_their_rows_and_their_fills(load, field):
    assert field("services", "word-in-a-data-row.csv", SCALES).accepted == 24
    assert None not in [fill for (fill,) in load.stored("services", "fill")]
    report = field("services", "one-unreadable-fill.csv", SCALES)
    assert (report.accepted, [row.line for row in report.lost_values]) == (4, [3])


def test_a_serial_number_that_repeats_gives_way_to_the_id(load, field):
    assert counts(field("clusters", "placeholder-serial.csv", SCALES)) == (12, 0, 12, 0, 0)
    assert load.clusters()["501"].container_ids == ["501", "601"]
    assert field("clusters", "placeholder-serial.csv", SCALES).accepted == 0


def test_streams_stay_apart_and_a_container_in_storage_is_out_of_service(load, field):
    assert field("clusters", "streams-and-status.csv", SCALES, fraction="all").rejected == []
    found = {name: (cluster.fraction, cluster.is_active) for name, cluster in load.clusters().items()}
    assert (found["9001"], found["9002"], found["9005"]) == (("residual", True), ("organic", True), ("residual", False))


@pytest.mark.parametrize("name", ["short-field-names.zip", "unnamed-projection.zip"])
def test_a_shapefiles_cut_header_is_recognised(load, field, name):
    field("clusters", name, SCALES)
    assert list(load.clusters()) == ["A", "B", "C"]


def test_daily_snapshots_list_each_container_once(load, field):
    field("clusters", "daily-snapshots.json", SCALES, default=["capacity_litres=600"])
    assert list(load.sizes().values()) == [(1, 600)] * 3


def test_assens_register_and_levels_need_only_a_capacity(load, shared, set_clock):
    set_clock("2026-09-01T12:00+02:00")
    folder = shared / "data" / "assen"
    report = load("clusters", (folder / "containers_fillrates.json").read_bytes(), **FIVE_THOUSAND)
    assert report.accepted + report.rejected_count == 233
    assert ("Papier en karton", 33, "paper", False) in [tuple(dict(each).values()) for each in report.fractions]
    first_lines = gzip.decompress((folder / "events.ndjson.gz").read_bytes()).splitlines(keepends=True)[:2]
    assert counts(load("readings", b"".join(first_lines))) == (2, 0, 0, 0, 0)
    assert load.stored("readings", "cluster_id, fill") == [("153", 0.55), ("280", 0.74)]
