from datetime import datetime

import pytest

from app.base.errors import BrimError
from app.core.emptyings import as_services
from app.events.emptyings import load_emptyings
from app.ingestion.batches import ingest
from app.ingestion.kinds import KINDS
from app.register.clusters import change_cluster
from app.register.schemas import ClusterChange
from app.register.tables import installation
from tests.imports.samples import DEPOSITS, counts, reasons


@pytest.mark.parametrize(
    ("written", "utc"),
    [
        ("2025-05-20T08:15:30+02:00", "05-20 06:15:30"),
        ("2025-05-20T08:15:30.250Z", "05-20 08:15:30"),
        ("2025-05-20 08:15:30 -0430", "05-20 12:45:30"),
        ("2025/01/20 08:15", "01-20 07:15:00"),
        ("20-5-2025 8:15", "05-20 06:15:00"),
        ("20.05.25 08.15", "05-20 06:15:00"),
        ("5/20/2025 8:15:30 PM", "05-20 18:15:30"),
        ("5/20/2025 12:15 AM", "05-19 22:15:00"),
        ("di 20 mei 2025 08:15", "05-20 06:15:00"),
        ("May 20, 2025 08:15", "05-20 06:15:00"),
        ("20250520081530", "05-20 06:15:30"),
        ("45797,34375", "05-20 06:15:00"),
        ("1747721700", "05-20 06:15:00"),
        ("05-05-2025 24:00", "05-05 22:00:00"),
        ("30-03-2025 01:59", "03-30 00:59:00"),
        ("30-03-2025 02:30", "03-30 01:30:00"),
        ("30-03-2025 03:00", "03-30 01:00:00"),
        ("26-10-2025 02:30", "10-26 00:30:00"),
        ("26-10-2025 03:00", "10-26 02:00:00"),
        ("2025-10-26T02:30+01:00", "10-26 01:30:00"),
    ],
)
def test_a_time_is_read_in_each_usual_form(city, written, utc):
    city("deposits", "cluster;at\n" + f"007;{written}\n" * 2)  # The second time it comes from the cache.
    assert city.stored("deposits") == [("007", utc)] * 2


@pytest.mark.parametrize(
    ("text", "options", "utc"),
    [
        ("Datum;Tijd\n007;20-05-2025;08:15", {}, "06:15"),
        ("Datum;Tijd\n007;2025-05-20 00:00:00;08:15", {}, "06:15"),
        ("Datum;Tijd\n007;45797;0,25", {}, "04:00"),
        ("Datum\n007;20-05-2025", {"default": ["time=12:00"]}, "10:00"),
        ("Time (UTC)\n007;2025-05-20 08:15", {}, "08:15"),
        ("at\n007;2025-05-20 08:15", {"timezone": "Europe/London"}, "07:15"),
        ("at\n007;2025-05-20T08:15Z", {"ignore_offsets": True}, "06:15"),
    ],
)
def test_headers_and_options_complete_a_time(city, text, options, utc):
    city("deposits", f"cluster;{text}", **options)
    assert city.stored("deposits") == [("007", f"05-20 {utc}:00")]


def test_a_date_order_is_never_guessed(city):
    text = "cluster;Moment\n007;03-04-2025 08:15\n"
    with pytest.raises(BrimError, match=r"(?s)03-04-2025, under Moment on line 2.*3 April: --date-order dmy"):
        city("deposits", text)
    with pytest.raises(BrimError, match=r"on line 4.*mixes two orders.*day first, as line 3 shows"):
        city("deposits", text + "007;13-04-2025 08:15\n007;04-14-2025 08:15\n")
    assert city.stored("deposits") == []
    city("deposits", text, date_order="mdy")
    assert city.stored("deposits") == [("007", "03-04 07:15:00")]


def test_each_bad_row_is_refused_by_line_and_the_rest_is_taken(city):
    city.db.execute(installation.update().values(rolled_up_before=datetime.fromisoformat("2025-01-01T00:00+01:00")))
    rows = {
        "599,2025-05-01 08:00": "unknown container 599",
        ",2025-05-01 08:00": "has no cluster or container",
        "501,": "at: is empty",
        "501,2025-05-01": "no time of day",
        "501,2025-02-30 08:00": "not a date and time",
        "501,2025-05-01 25:00": "not a date and time",
        "501,1970-01-01 08:00": "between 2000 and 2099",
        "501,2025-12-01 12:06": "in the future",
        "501,2024-12-31 23:59": "past their retention",
        "1.23457E+11,2025-05-01 08:00": "rounded this code",
    }
    report = city("deposits", "\n".join(["container,at", *rows, "501.0,2025-05-01 08:00"]))
    assert report.accepted == 1
    for line, cause in enumerate(rows.values(), 2):
        assert cause in reasons(report)[line]


def test_overlapping_exports_add_only_what_is_new(city):
    head, same = "container,at\n", "501,2025-05-01 08:00\n"
    assert counts(city("deposits", head + "501,2025-05-01 07:00\n" + same * 2)) == (3, 0, 0, 0, 0)
    later = head + "502,2025-05-01 08:00\n" + same * 3
    assert counts(city("deposits", later, dry_run=True)) == counts(city("deposits", later)) == (2, 2, 0, 0, 0)
    assert len(city.stored("deposits")) == 5


def test_derived_ids_keep_their_form(city):
    city("deposits", "container,at\n501,2025-05-01T00:00Z\n")
    assert city.stored("deposits", "id") == [("file:007/501/1746057600/1",)]


def test_a_repeated_id_counts_once_but_row_numbers_are_not_taken_for_ids(city):
    report = city("deposits", "id,cluster_id,at\na,007,2025-05-01 08:00\na,012,2025-05-01 08:00\n")
    assert (counts(report), city.stored("deposits", "cluster_id")) == ((1, 0, 0, 0, 1), [("007",)])
    may, june = ("id,cluster,at\n" + "".join(f"{k},007,2025-{m}-{k} 08:00\n" for k in range(1, 21)) for m in (5, 6))
    city("deposits", may)
    with pytest.raises(BrimError, match="--column id="):
        city("deposits", june)
    report = city("deposits", june, column=["id="])
    assert (report.accepted, report.warnings) == (20, [])
    assert city("deposits", may, column=["id="]).duplicates == 20


def test_a_deposit_goes_to_the_cluster_where_its_container_stood(city):
    change = ClusterChange(container_ids=["502", "504"], effective_at="2025-06-01T00:00")
    change_cluster(city.db, "012", change, "test")
    city("deposits", "container,at\n502,2025-05-01 08:00\n502,2025-07-01 08:00\n")
    assert city.stored("deposits", "cluster_id") == [("007",), ("012",)]


def test_rows_that_are_not_single_deposits_do_not_pass_as_such(city):
    text = "cluster,at,status,aantal\n007,2025-05-01 08:00,OK,1\n007,2025-05-01 09:00,Geweigerd,1\n"
    assert counts(city("deposits", text + "007,2025-05-01 10:00,OK,14\n")) == (1, 0, 0, 1, 1)


def test_card_numbers_are_never_stored_or_repeated(city):
    shifted = "7700123405\n501;ja;7700123406\n501;20-05-2025;08:00;ja;7700123407\n501;7700123408;ja;1\n"
    said = city("deposits", DEPOSITS + shifted).model_dump_json()
    for options in ({"column": ["id=Pasnummer"]}, {"where": ["pasnummer=7700123401"]}):
        with pytest.raises(BrimError, match="never reads") as refusal:
            city("deposits", DEPOSITS, **options)
        said += str(refusal.value)
    with pytest.raises(BrimError) as refusal:
        city("deposits", DEPOSITS.split("\n", 1)[1])
    for table in ("deposits", "audit_trail"):
        said += str(city.db.exec_driver_sql(f"SELECT * FROM {table}").all())
    assert "77001234" not in said + str(refusal.value)
    assert counts(city("deposits", DEPOSITS.replace("77001234", "1"))) == (0, 3, 0, 1, 0)


LIFTS = "container,at,gewicht\n501,2025-05-01 08:00,400\n502,2025-05-01 08:02,300\n"


def learnt(city):
    """Overflow and weight of each service of 007, as the learning sees them."""
    services = as_services(load_emptyings(city.db, {"007": 0})["007"])
    return [
        tuple(None if value != value else value for value in row)
        for row in services[["overflow", "weight_kg"]].tolist()
    ]


def drive(city, **report):
    event = {"id": "d", "cluster_id": "007", "at": "2025-05-01T08:06", "overflow": True, **report}
    assert ingest(city.db, KINDS["services"], [event]).accepted == 1


def test_lifts_minutes_apart_are_one_service_and_a_repeated_weighing_counts_once(city):
    report = city("services", LIFTS + "502,2025-05-01 08:02,300\n501,2025-05-01 14:00,0\n")
    assert (counts(report), learnt(city)) == ((2, 1, 1, 0, 0), [(None, 700), (None, None)])


def test_an_export_cut_between_two_lifts_loses_no_weight(city):
    head, first, second = LIFTS.splitlines(keepends=True)
    assert [city("services", text).accepted for text in (head + first, head + second, LIFTS)] == [1, 0, 0]
    assert learnt(city) == [(None, 700)]


def test_a_weighing_adds_its_weight_to_the_drivers_service(city):
    drive(city)
    assert (counts(city("services", LIFTS)), learnt(city)) == ((0, 1, 1, 0, 0), [(1, 700)])


def test_a_driver_adds_the_overflow_to_a_weighing(city):
    city("services", LIFTS)
    drive(city)
    assert learnt(city) == [(1, 700)]


def test_a_weight_that_brim_has_from_another_source_is_not_added_again(city):
    drive(city, weight_kg=690)
    city("services", LIFTS)
    assert learnt(city) == [(1, 700)]


def test_a_place_under_id_with_its_fraction_appended_is_recognised(load):
    load("clusters", "id,lat,lon,litres\n1.5|2.5,53.2,6.5,4000\n")
    text = "id,dateObserved,weight\n" + "".join(f"1.5_2.5-{f},2025-05-01T08:00Z,400\n" for f in ("Rest", "Glas"))
    report = load("services", text)
    assert (counts(report), load.stored("services")) == ((1, 0, 0, 1, 0), [("1.5|2.5", "05-01 08:00:00")])
    assert any("--ignore-offsets" in warning for warning in report.warnings)


def rows_of(header, values):
    return f"cluster;at;{header}\n" + "".join(f"007;2025-05-{k} 08:00;{v}\n" for k, v in enumerate(values, 1))


@pytest.mark.parametrize(
    ("header", "values", "field", "stored"),
    [
        ("fill", ["0.5", "1", "75"], "fill", [0.5, 1, 75]),
        ("Vulgraad", ["75", "2"], "fill", [0.75, 0.02]),
        ("Vulgraad", ["0,75", "1"], "fill", [0.75, 1]),
        ("fill", ["75 %"], "fill", [0.75]),
        ("Gewicht", ["1.250", "310,5"], "weight_kg", [1250, 310.5]),
        ("Gewicht (kg)", ["1,250", "1,250.5"], "weight_kg", [1250, 1250.5]),
        ("Overvol", ["JA", "nee", "", "onbekend", "soms"], "overflow", [True, False, None, None, None]),
    ],
)
def test_a_services_values_are_read_in_their_unit(city, header, values, field, stored):
    city("services", rows_of(header, values))
    assert [value for (value,) in city.stored("services", field)] == stored


@pytest.mark.parametrize(
    ("header", "values", "advice"),
    [
        ("Vulgraad", ["1", "2"], "--unit fill="),
        ("Vulgraad", ["0,5", "80"], "--unit fill="),
        ("Vulgraad (%)", ["0,5", "0,75"], "--unit fill="),
        ("Gewicht", ["0,4"], "--unit weight_kg="),
        ("Gewicht (kg)", ["1.250", "400"], "--decimal"),
    ],
)
def test_values_with_two_readings_stop_the_import(city, header, values, advice):
    with pytest.raises(BrimError, match=advice):
        city("services", rows_of(header, values))


def test_a_saved_mapping_reads_the_next_export(city):
    options = {"column": ["container_id=Bak", "at=Wanneer"], "date_order": "dmy"}
    city("deposits", "Bak;Wanneer\n501;01-02-2025 08:00\n", save_mapping="cards", **options)
    city("deposits", "Wanneer;Put\n01-03-2025 08:00;504\n", mapping="cards", column=["container_id=Put"])
    assert city.stored("deposits") == [("007", "02-01 07:00:00"), ("012", "03-01 07:00:00")]
    with pytest.raises(BrimError, match="no mapping cards for services"):
        city("services", LIFTS, mapping="cards")
