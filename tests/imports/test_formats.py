import gzip
import json
from contextlib import suppress
from datetime import datetime, time
from io import BytesIO

import pytest
import xlsxwriter
from hypothesis import given, settings
from hypothesis import strategies as st

from app.base.errors import BrimError, TooLargeError
from app.imports.read import opening
from tests.imports.samples import (
    CONTAINERS,
    DEPOSITS,
    as_csv,
    as_json_lines,
    as_records,
    as_workbook,
    cells,
    counts,
    reasons,
    zipped,
)

FORMS = {
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16 with tabs": lambda text: as_csv(cells(text), delimiter="\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "dos": lambda text: text.encode("cp850") + b"\x1a",
    "mac": lambda text: text.replace("\n", "\r").replace("³", "3").encode("mac_roman"),
    "commas": lambda text: as_csv(cells(text)),
    "bars": lambda text: text.replace(";", "|"),
    "stray spaces": lambda text: text.replace(";", " ; "),
    "capitals": lambda text: text.split("\n", 1)[0].upper() + "\n" + text.split("\n", 1)[1],
    "reversed columns": lambda text: as_csv([row[::-1] for row in cells(text)], delimiter=";"),
    "titles and empty rows": lambda text: "sep=;\nExport, mei\nDatum;1-6-2025\n\n" + text.replace("\n", ";\n;;\n \n"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "zip": lambda text: zipped(export=text),
    "xlsx": lambda text: as_workbook(Uitleg=[["Zie het volgende blad"]], Data=[[], *([None, *r] for r in cells(text))]),
    "json": lambda text: json.dumps(as_records(cells(text))),
    "wrapped json": lambda text: json.dumps(
        {"links": [{"a": 1}], "_data": {"rows": as_records(cells(text))}}, indent=1
    ),
    "json lines": lambda text: as_json_lines(cells(text)),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_export_saved_in_another_form_reads_the_same_and_adds_nothing(load, form):
    assert counts(load("clusters", FORMS[form](CONTAINERS))) == (2, 0, 1, 1, 0)
    square = load.clusters()["007"]
    assert (square.name, square.containers, square.capacity_litres) == ("Coöperatieplein", 2, 8500)
    assert (square.latitude, square.longitude, square.container_ids) == (53.21001, 6.56002, ["501", "502"])
    assert counts(load("deposits", FORMS[form](DEPOSITS))) == (3, 0, 0, 1, 0)
    assert counts(load("clusters", CONTAINERS)) == (0, 2, 1, 1, 0)
    assert counts(load("deposits", DEPOSITS)) == (0, 3, 0, 1, 0)


def test_a_workbook_is_read_as_it_is_shown(load):
    rows = [["Cluster", "Lat", "Lon", "Liters", "Uiterlijk"], [(7, "000"), 53.21, 6.56, 4500, (time(11, 30), "hh:mm")]]
    load("clusters", as_workbook(Blad=rows))
    assert (load.clusters()["007"].capacity_litres, load.clusters()["007"].latest_service) == (4500, time(11, 30))
    noon, midnight = datetime.fromisoformat("2025-02-03 12:10"), datetime.fromisoformat("2025-02-04")
    load(
        "readings", as_workbook(Blad=[["Cluster", "Datum", "Vulgraad (%)"], [7, noon, (0.75, "0%")], [7, midnight, 80]])
    )
    assert load.stored("readings") == [("007", "02-03 11:10:00"), ("007", "02-03 23:00:00")]
    assert load.stored("readings", "fill") == [(0.75,), (0.8,)]


def test_a_cell_merged_down_holds_for_each_of_its_rows(load):
    file = BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write_row(1, 1, ["cluster", "container", "lat", "lon", "m3"])
        sheet.merge_range(2, 1, 3, 1, "K")
        sheet.write_row(2, 2, ["a", 53.2, 6.5, 4])
        sheet.write_row(3, 2, ["b", 53.2005, 6.5, 4])
    load("clusters", file.getvalue())
    assert {name: cluster.container_ids for name, cluster in load.clusters().items()} == {"K": ["a", "b"]}


def test_of_two_sheets_with_data_one_must_be_chosen(city):
    book = as_workbook(Mei=cells(DEPOSITS), Juni=[["Container", "Tijdstip"], ["504", "20-06-2025 10:00"]])
    with pytest.raises(BrimError, match=r"(?s)Mei, Juni.*--sheet Juni"):
        city("deposits", book)
    assert city("deposits", book, sheet="juni").accepted == 1


def test_lines_are_counted_as_in_an_editor(load):
    text = 'Titel\n\nid,name,lat,lon,litres\nA,"two\nlines",53.2,6.5,4000\nB,,53.2,oost,4000\nC,a,b,53.2,6.5,4000\n'
    report = load("clusters", text)
    assert reasons(report) == {6: "longitude: is not a number", 7: "has 6 cells, and the header has 5"}
    assert load.clusters()["A"].name == "two lines"


def test_units_below_the_headers_repeated_headers_and_totals_are_not_data(city):
    text = "cluster;at;weight\n;;ton\n007;2025-05-01 08:00;0,4\ncluster;at;weight\n"
    text += "012;2025-05-01 09:00;1,250\nTotaal;;1,65"
    assert counts(city("services", text)) == (2, 0, 0, 1, 0)
    assert city.stored("services", "weight_kg") == [(400,), (1250,)]


def test_a_broken_json_line_is_refused_alone(city):
    good = '{"cluster_id": "007", "at": "2025-05-01T08:00"}\n'
    report = city("deposits", '{"cluster_id": "0\n' + good + good + "[" * 5000)
    assert (report.accepted, reasons(report)) == (2, {1: "is not a JSON object", 4: "is not a JSON object"})


def test_a_json_document_longer_than_the_buffer_is_read_whole(city):
    events = [{"id": k, "cluster_id": "007", "at": "2025-05-01T08:00", "note": "é" * 500} for k in range(1000)]
    assert city("deposits", json.dumps({"events": events})).accepted == 1000


def test_another_script_needs_its_encoding_named(load):
    text = "id,name,lat,lon,litres\nA,Рынок,53.2,6.5,4000\n".encode("cp1251")
    with pytest.raises(BrimError, match=r"line 2.*--encoding"):
        load("clusters", text)
    load("clusters", text, encoding="cp1251")
    assert load.clusters()["A"].name == "Рынок"


HEAD = "cluster_id,at,note\n007,2025-05-01 08:00,\n"
UNREADABLE = {
    "the file is empty": b" \n",
    "damaged, cut off": gzip.compress(HEAD.encode())[:-9],
    "not a workbook": zipped(**{"[Content_Types].xml": "<", "other": ""}),
    "holds 2 files": zipped(a=HEAD, b=HEAD),
    "XML or a web page": b"<html><table>",
    "not valid JSON at line 2": b'[{"cluster_id": "007", "at": "2025-05-01T08:00"},\n{"cluster',
    "nested too deeply": b"[" * 100_000,
    "line 3 opens a quote": HEAD + '007,2025-05-01 08:01,"oops\n007,2025-05-01 08:02,\n',
    "line 3 is not in UTF-8": (HEAD + "007,2025-05-01 08:01,één").encode() + b"\xe9\n",
    "line 3 is longer than 1,048,576": HEAD + "," * (2**20 + 1),
    "a line or record longer than": gzip.compress(b"x" * 2**23),
    "row at line 3 is longer than": HEAD + '"\n",' * 2**19,
    "line 3 has a cell of more than": HEAD + "x" * 200_000,
    "JSON record is longer": '[{"a": "' + "x" * 2**22 + '"}]',
    "more than 1,000 columns": "cluster_id,at" + ",x" * 2000,
    "two columns are called at": "cluster_id,at,at\n007,2025-05-01 08:00,2025-05-02 08:00\n",
    "no row of headers": "007,2025-05-01 08:00,7700123401\n",
}


@pytest.mark.parametrize("cause", UNREADABLE)
def test_an_unreadable_file_is_refused_whole_with_the_cause(city, cause):
    with pytest.raises(BrimError, match=cause):
        city("deposits", UNREADABLE[cause])
    assert city.stored("deposits") == []


def test_what_a_file_unpacks_to_is_limited(city, monkeypatch):
    monkeypatch.setattr(opening, "MAX_UNPACKED_BYTES", 2**20)
    monkeypatch.setattr(opening, "MAX_WORKBOOK_BYTES", 2**20)
    large = HEAD * 30_000
    for packed in (gzip.compress(large.encode()), zipped(a=large), zipped(**{"[Content_Types].xml": "", "a": large})):
        with pytest.raises(TooLargeError, match="unpacks to more than 1 MiB"):
            city("deposits", packed)


def test_a_small_workbook_with_a_cell_in_the_far_corner_is_refused(city):
    file = BytesIO()
    with xlsxwriter.Workbook(file) as book:
        sheet = book.add_worksheet()
        sheet.write("A1", "cluster_id")
        sheet.write("XFD1048576", "x")
    with pytest.raises(TooLargeError, match="stray cells"):
        city("deposits", file.getvalue())


ODD_CELLS = [
    *["1", "0", "-1", "007", "501", "1e400", "9e99", "nan", "53.2", "6,5", "1.250", "155000", "463000", "5m3", "75%"],
    *["", "\0", "\ud800", '"', "[1]", "[[", "{Rest:1}", "POINT(1e999 1)", "SRID=1;POINT(1 2)", "²", "\u0663.\u0665"],
    *["9999-12-31 23:59-18:00", "0000-01-01 00:00", "2000-01-01T00:00+18:00", "13-01-2025", "2025-05-01 08:00"],
    *["24:00", "0,25", "99999", "79999,9", "ja", "Rest"],
]
ROWS = {
    "clusters": "id=N container_id=9 latitude=53.2 longitude=6.5 capacity=5 containers=1 latest_service= end_date=",
    "vehicles": "id=1 name=a capacity=90 is_active=1",
    "services": "id=1 cluster_id=007 container_id= at=2025-05-01T08:00 time= overflow= fill=1 weight=400 fraction=",
}


@pytest.mark.parametrize(
    ("kind", "row"), [*ROWS.items(), ("clusters", "geometry=53.2,6.5 x= y= capacity=5 container_ids= name=")]
)
def test_no_cell_makes_the_reader_fail_without_a_message(city, kind, row):
    good = dict(pair.split("=") for pair in row.split())
    odd = st.dictionaries(st.sampled_from(list(good)), st.sampled_from(ODD_CELLS), max_size=3)

    @settings(max_examples=60)
    @given(st.lists(odd, min_size=1, max_size=12))
    def check(changes):
        with suppress(BrimError):
            report = city(kind, json.dumps([good | change for change in changes]), dry_run=True)
            assert sum(counts(report)) <= len(changes) and report.model_dump_json()

    check()
