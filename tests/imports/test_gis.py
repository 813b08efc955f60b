"""What GIS departments and vendors' programs send."""

import json
import struct
import zipfile
from io import BytesIO

import numpy as np
import pytest
import xlwt
from pyogrio import raw

from app.base.errors import BrimError
from app.imports.read.opening import open_grids
from app.imports.understand.points import point_in
from tests.imports.samples import counts, reasons, zipped

# The Dutch grid's origin, the tower in Amersfoort, is (155000, 463000).
TOWER = pytest.approx((52.15517, 5.38721), abs=2e-5)
POINT = struct.pack("<BIdd", 1, 1, 155_000, 463_000)
SQUARE = struct.pack("<BIII10d", 1, 3, 1, 5, *np.add([-1, -1, -1, 1, 1, 1, 1, -1, -1, -1], [155_000, 463_000] * 5))


def write_layer(path, shapes, layer=None, shape="Point"):
    columns = [np.array(["007", "008"], object), np.array(["Café", None], object), np.array([4.5, 3])]
    names = ["CLUSTERNR", "NAAM", "INHOUD"]
    raw.write(path, np.array(shapes, object), columns, names, layer=layer, geometry_type=shape, crs="EPSG:28992")


def assert_is_at_the_tower(load, code="007"):
    assert (load.clusters()[code].latitude, load.clusters()[code].longitude) == TOWER
    assert load.clusters()[code].capacity_litres == 4500


def test_a_zipped_shapefile_is_read_in_its_own_system_also_without_index_and_code_page(load, tmp_path):
    write_layer(tmp_path / "Bakken.shp", [POINT, None])
    parts = {f"export/Bakken.{end.upper()}": (tmp_path / f"Bakken.{end}").read_bytes() for end in ("shp", "dbf", "prj")}
    report = load("clusters", zipped(**parts))
    assert (reasons(report), report.format) == ({2: "has no position"}, "shapefile, layer Bakken")
    assert load.clusters()["007"].name == "Café"
    assert_is_at_the_tower(load)


def test_of_a_geopackages_layers_one_is_chosen_and_an_outline_stands_for_its_middle(load, tmp_path):
    write_layer(tmp_path / "afval.gpkg", [POINT, POINT], "oud")
    write_layer(tmp_path / "afval.gpkg", [SQUARE, None], "putten", "Polygon")
    content = (tmp_path / "afval.gpkg").read_bytes()
    with pytest.raises(BrimError, match=r"(?s)each of oud, putten.*--sheet putten"):
        load("clusters", content)
    load("clusters", zipped(**{"afval.gpkg": content, "LEESMIJ.txt": "Zie de kaart."}), sheet="putten")
    assert_is_at_the_tower(load)


@pytest.mark.parametrize(("name", "form"), [("a.shp", "shapefile"), ("a.kml", "KML")])
def test_a_file_that_only_points_to_other_data_is_not_followed(load, tmp_path, name, form):
    (tmp_path / "other.csv").write_text("id,lat,lon,m3\nA,53.2,6.5,5\n")
    source = f"<SrcDataSource>{tmp_path}/other.csv</SrcDataSource>"
    link = f'<OGRVRTDataSource><OGRVRTLayer name="other">{source}</OGRVRTLayer></OGRVRTDataSource>'
    with pytest.raises(BrimError, match=f"not a {form} that Brim can read"):
        load("clusters", zipped(**{name: link, "a.dbf": ""}))


def grids_of(content):
    """The rows of each table, by its name."""
    with open_grids(BytesIO(content)) as grids:
        return {grid.name: [cells for _, cells in grid.rows(None)] for grid in grids}


def test_a_code_page_is_read_from_the_cpg_or_else_the_language_byte(tmp_path):
    cases = [
        ("Café €", "utf-8", "65001", 0x57),
        ("Café €", "cp1252", "ANSI 1252\r\n", 0),
        ("Łódź", "iso8859-2", "88592", 0),
        ("Łódź", "cp1250", None, 0xC8),
        ("Café", "cp850", "", 0x02),
        ("Café €", "cp1252", None, 0x57),
    ]
    write_layer(tmp_path / "a.shp", [POINT, POINT])
    parts = {}
    for k, (name, encoding, stated, language) in enumerate(cases):
        table = bytearray(
            (tmp_path / "a.dbf").read_bytes().replace("Café".encode().ljust(20), name.encode(encoding).ljust(20))
        )
        table[29] = language
        parts |= {f"{k}.shp": (tmp_path / "a.shp").read_bytes(), f"{k}.dbf": bytes(table)}
        parts |= {} if stated is None else {f"{k}.cpg": stated}
    assert [rows[1][2] for rows in grids_of(zipped(**parts)).values()] == [case[0] for case in cases]


def test_a_geopackages_key_is_a_column_and_its_undefined_system_is_none(load, tmp_path):
    crs = 'LOCAL_CS["Undefined Cartesian SRS",UNIT["Meter",1]]'
    shapes = np.array([POINT], object)
    columns = [np.array([4711]), np.array([4.5])]
    own = {"geometry_type": "Point", "crs": crs, "layer_options": {"FID": "clustercode"}}
    raw.write(tmp_path / "a.gpkg", shapes, columns, ["clustercode", "m3"], **own)
    load("clusters", (tmp_path / "a.gpkg").read_bytes())
    assert_is_at_the_tower(load, "4711")


KML = """<?xml version="1.0" encoding="ISO-8859-1"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Folder><name>Noord</name>
  <Placemark id="ID_0"><name>Café</name><Point><coordinates>5.38721,52.15517,0</coordinates></Point><ExtendedData>
    <Data name="id"><value>007</value></Data><Data name="Inhoud (m³)"><value>4,5</value></Data>
  </ExtendedData></Placemark>
  <Placemark><name>Wijk</name><LineString><coordinates>5,52 6,53</coordinates></LineString></Placemark>
  <Folder><name>Zuid</name><Placemark><Point><coordinates>5.39,52.15</coordinates></Point><description>
    <![CDATA[<table><tr><td>id</td> <td>008</td></tr><tr><td>Inhoud (m&sup3;)</td><td>3</td></tr></table>]]>
  </description></Placemark></Folder>
</Folder></Document></kml>""".encode("latin-1")


def test_the_folders_of_a_kml_are_one_table_with_its_data_and_described_fields(load):
    load("clusters", KML)
    assert load.sizes() == {"007": (1, 4500), "008": (1, 3000)}
    assert load.clusters()["007"].name == "Café"
    assert_is_at_the_tower(load)


def test_a_kmz_is_read_without_following_its_links(tmp_path):
    (tmp_path / "other.kml").write_bytes(KML)
    link = f"<kml><Document><NetworkLink><Link><href>{tmp_path}/other.kml</href></Link></NetworkLink></Document></kml>"
    points = grids_of(zipped(**{"doc.kml": link, "layers/a.kml": KML, "pin.png": ""}))["points"]
    assert [row[points[0].index("folder")] for row in points[1:]] == ["Noord", "Zuid"]
    with pytest.raises(BrimError, match="has no places"):
        grids_of(link.encode())


@pytest.mark.parametrize("is_normalised", [False, True])
def test_one_fiware_entity_is_a_record(load, is_normalised):
    def entity(**attributes):
        if is_normalised:
            attributes = {name: {"type": "Property", "value": value} for name, value in attributes.items()}
        context = ["context.jsonld", {"pm10": "dust"}]
        return json.dumps({"id": "007", "type": "WasteContainer", **attributes, "@context": context}, indent=2)

    load("clusters", entity(location={"type": "Point", "coordinates": [5.38721, 52.15517]}, cargoVolume=4500))
    assert_is_at_the_tower(load)
    level = json.loads(entity(fillingLevel=0.4, dateLastEmptying="2025-05-18T07:00:00Z"))
    (level["fillingLevel"] if is_normalised else level)["observedAt"] = "2025-05-20T08:15:00Z"
    load("readings", json.dumps(level))
    assert load.stored("readings", "fill, to_char(at, 'MM-DD')") == [(0.4, "05-20")]


RECORD = {"id": "007", "m3": 4.5, "lat": 52.15517, "lon": 5.38721}
HEADERS, ROW = list(RECORD), list(RECORD.values())
OWN = {"id": "007", "m3": 4.5}
MERCATOR = {"x": 599701.5, "y": 6828231.7}
RING = [[154_999, 462_999], [155_001, 462_999], [155_001, 463_001], [154_999, 463_001], [154_999, 462_999]]
DOCUMENTS = {
    "arcgis in esri's own code": {
        "features": [{"attributes": OWN, "geometry": MERCATOR}],
        "spatialReference": {"wkid": 102100},
    },
    "arcgis with a system on each point": [
        {"attributes": OWN, "geometry": MERCATOR | {"spatialReference": {"wkid": 3857}}}
    ],
    "arcgis outlines": {"fields": [{"name": "id"}], "features": [{"attributes": OWN, "geometry": {"rings": [RING]}}]},
    "columns after their rows": {"data": [ROW], "columns": HEADERS},
    "described columns": {"meta": {"view": {"columns": [{"name": name} for name in HEADERS]}}, "data": [ROW]},
    "the header as the first row": {"range": "A1:D2", "values": [HEADERS, ROW]},
    "only rows": [HEADERS, ROW],
    "records under their codes": {"bins": {"007": {name: RECORD[name] for name in HEADERS[1:]}}},
    "a wrapper with an id of its own": [{"id": "reply", "count": 7, "body": {"items": [RECORD]}}],
    "a wrapper larger than a record may be": [{"note": ["x" * 2**19] * 5, "data": [RECORD]}],
    "a portal's records": {"records": [{"recordid": "f3", "fields": OWN | {"geo_point_2d": ROW[2:]}}]},
    "a search engine's hits": {
        "hits": {"hits": [{"_id": "x", "_source": OWN | {"pos": {"lat": ROW[2], "lon": ROW[3]}}}]}
    },
    "a list with the latitude first": [OWN | {"waar": ROW[2:]}],
}


@pytest.mark.parametrize("form", DOCUMENTS)
def test_json_is_read_in_each_usual_shape(load, form):
    assert counts(load("clusters", json.dumps(DOCUMENTS[form]))) == (1, 0, 0, 0, 0)
    assert_is_at_the_tower(load)
    assert load.clusters()["007"].containers == 1


@pytest.mark.parametrize("script", ["const bins = {};\n", "window.DATA={}", "callback({});"])
def test_a_web_maps_script_is_read_as_its_data(load, script):
    load("clusters", script.format(json.dumps([RECORD], indent=1)))
    assert_is_at_the_tower(load)


def test_containers_within_their_clusters_are_read(load):
    bins = [{"id": "1", "volume": 5, "fractie": "Rest"}, {"id": "2", "volume": 3, "fractie": "Glas"}]
    others = [{"id": "3", "volume": 4, "fractie": "Rest"}, {"id": "4", "volume": 4, "fractie": "Rest"}]
    places = [
        {"id": "A", "lat": 53.2, "lon": 6.5, "containers": bins},
        {"id": "B", "lat": 53.3, "lon": 6.5, "containers": others},
    ]
    load("clusters", json.dumps(places))
    assert {name: each.container_litres for name, each in load.clusters().items()} == {
        "A": {"1": 5000},
        "B": {"3": 4000, "4": 4000},
    }


def test_an_answer_that_the_server_cut_short_gets_a_warning(load):
    report = load("clusters", json.dumps({"features": [{"attributes": RECORD}], "exceededTransferLimit": True}))
    assert "only a part of the records" in report.warnings[0]


@pytest.mark.parametrize(
    "cell",
    [
        "52,15517 5,38721",
        "52,15517; 5,38721",
        "52,15517, 5,38721",
        "(52.15517, 5.38721)",
        "[5.38721, 52.15517, 3]",
        "POINT (5,38721 52,15517)",
        "POINT(5.38721, 52.15517)",
        "MULTIPOINT ((5.38721 52.15517))",
        "52°09'18.6\"N 5°23'13.96\"E",
        "N 52° 9.310', O 5° 23.2326'",
        "52.15517N, 5.38721E",
        "lon: 5.38721, lat: 52.15517",
        "{'type': 'Point', 'coordinates': [5.38721, 52.15517]}",
        "Krankeledenstraat 30\n(52.15517, 5.38721)",
        "https://maps.example/?q=52.15517,5.38721",
        struct.pack("<BIIdd", 1, 0x20000001, 4326, 5.38721, 52.15517).hex().upper(),
    ],
)
def test_a_position_in_one_cell_is_read_in_each_usual_form(cell):
    assert (point_in(cell).north, point_in(cell).east) == TOWER


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        ("Locatie", "52.15517, 5.38721"),
        ("Plek", "5.38721 52.15517"),
        ("RD", "155000|463000"),
        ("Breedtegraad;Lengtegraad", "52°09'18.6''N;5°23'13.96''O"),
        ("GPS lat;GPS long", "52,15517;5,38721"),
        ("POINT_X;POINT_Y", "155000;463000"),
    ],
)
def test_a_position_is_found_under_any_header(load, headers, cells):
    load("clusters", f"nr;m3;{headers}\n007;4,5;{cells}\n")
    assert_is_at_the_tower(load)


def as_xls(rows):
    book, file = xlwt.Workbook(), BytesIO()
    sheet = book.add_sheet("Blad")
    for r, row in enumerate(rows, 1):
        for c, (value, code) in enumerate(row, 1):
            sheet.write(r, c, value, xlwt.easyxf(num_format_str=code))
    book.save(file)
    return file.getvalue()


def as_ods(rows):
    def cell(value, code):
        if isinstance(value, str):
            return f'<table:table-cell office:value-type="string"><text:p>{value}</text:p></table:table-cell>'
        kind, shown = ("percentage", f"{value:.0%}") if "%" in code else ("float", f"{value:0{len(code)}}")
        return f'<table:table-cell office:value-type="{kind}" office:value="{value}"><text:p>{shown}</text:p></table:table-cell>'  # noqa: E501

    gap = '<table:table-cell table:number-columns-repeated="2"/>'
    body = "".join(f"<table:table-row>{gap}{''.join(cell(*each) for each in row)}</table:table-row>" for row in rows)
    title = f'<table:table-row table:number-rows-repeated="3">{gap}</table:table-row>'
    spaces = " ".join(f'xmlns:{n}="urn:oasis:names:tc:opendocument:xmlns:{n}:1.0"' for n in ("office", "table", "text"))
    sheet = f'<office:spreadsheet><table:table table:name="Blad">{title}{body}</table:table></office:spreadsheet>'
    file = BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body>{sheet}</office:body></office:document-content>",
        )
    return file.getvalue()


@pytest.mark.parametrize("write", [as_xls, as_ods])
def test_older_workbooks_keep_their_zeros_and_percentages(city, write):
    headers = [(header, "General") for header in ("Cluster", "Tijdstip", "Vulgraad (%)")]
    report = city("readings", write([headers, [(7, "000"), ("2025-05-20 08:15", "General"), (1, "0.0%;[Red]-0.0%")]]))
    assert (city.stored("readings", "cluster_id, fill"), report.warnings) == ([("007", 1)], [])
