"""Headers propose, and values decide. The rows are invented; the shapes are those of municipal and vendor exports."""

import json

import pytest

from app.base.errors import BrimError
from tests.imports.samples import CONTAINERS, counts, reasons

# A and B stand side by side, C is 110 m on, and D and E are over a kilometre away.
PLACES = {"A": "53.2;6.5", "B": "53.20002;6.50002", "C": "53.201;6.5", "D": "53.21;6.51", "E": "53.22;6.52"}


def register(headers, *rows):
    """Each row starts with the letter of its place."""
    return f"lat;lon;{headers}\n" + "".join(f"{PLACES[row[0]]};{row[2:]}\n" for row in rows)


REGISTERS = {
    "a street as the location": (
        register("Locatie;Containernr;m3", "A Dorpsstraat;1;5", "B Dorpsstraat;2;5", "C Dorpsstraat;3;4"),
        {"1": (2, 10_000), "3": (1, 4000)},
        "Locatie was not taken for the cluster's code",
    ),
    "an address that is one cluster's": (
        register("Locatie;Containernr;m3", "A Kerkplein 1;1;5", "B Kerkplein 1;2;5", "D Haven 4;3;4"),
        {"Kerkplein 1": (2, 10_000), "Haven 4": (1, 4000)},
        "",
    ),
    "a district as the cluster": (
        register("Cluster;Container;m3", "A N;1;5", "B N;2;5", "D N;3;4", "C Z;4;3", "E Z;5;3"),
        {"1": (2, 10_000), "3": (1, 4000), "4": (1, 3000), "5": (1, 3000)},
        "rows that share it stand far apart",
    ),
    "a row's number beside the container's": (
        register("Nr;Containercode;m3", "A 1;OC7;5", "B 2;OC8;5", "D 3;OC9;4"),
        {"OC7": (2, 10_000), "OC9": (1, 4000)},
        "side by side",
    ),
    "a house number": (
        register("Nummer;Containercode;m3", "A 12;OC7;5", "D 12;OC8;5", "E 3;OC9;4"),
        {"OC7": (1, 5000), "OC8": (1, 5000), "OC9": (1, 4000)},
        "stand far apart",
    ),
    "a code beside a name": (
        register("Cluster;Code;m3", "A Kerkplein;K1;5", "B Kerkplein;K1;4", "D Oude Haven;K2;4"),
        {"K1": (2, 9000), "K2": (1, 4000)},
        "",
    ),
    "a word for no code": (
        register("Clustercode;Container;m3", "A onbekend;1;5", "B Onbekend;2;5", "D onbekend;3;4", "E K9;4;3"),
        {"1": (2, 10_000), "3": (1, 4000), "K9": (1, 3000)},
        "without a cluster code",
    ),
    "a placeholder of the town's own": (
        register("Clustercode;Container;m3", "A zwevend;1;5", "D zwevend;3;4", "E K9;4;3"),
        {"1": (1, 5000), "3": (1, 4000), "K9": (1, 3000)},
        "zwevend was not taken",
    ),
    "a placeholder as the container's code": (
        register("Clustercode;Container;m3", "A K1;0;5", "B K1;0;5", "D K2;7;4", "E K3;8;4"),
        {"K1": (2, 10_000), "K2": (1, 4000), "K3": (1, 4000)},
        "",
    ),
    "a type under container": (
        register("Clustercode;Container;m3", "A K1;Ondergronds;5", "B K1;Ondergronds;5", "D K2;Bovengronds;3"),
        {"K1": (2, 10_000), "K2": (1, 3000)},
        "its values repeat",
    ),
    "only the cluster's volume, named so": (
        register("Cluster;Container;Volume cluster (m3)", "A K1;1;10", "B K1;2;10", "D K2;3;4"),
        {"K1": (2, 10_000), "K2": (1, 4000)},
        "",
    ),
    "only the cluster's volume, not named so": (
        register("Cluster;Container;Inhoud", "A K1;1;9", "B K1;2;9", "D K2;3;4"),
        {"K1": (2, 9000), "K2": (1, 4000)},
        "whole cluster's volume",
    ),
    "a total beside its parts": (
        register("Cluster;Container;Volume;Bakinhoud", "A K1;1;6000;3", "B K1;2;6000;3", "D K2;3;4000;4"),
        {"K1": (2, 6000), "K2": (1, 4000)},
        "",
    ),
    "equal containers": (
        register("Cluster;Container;Inhoud", "A K1;1;5", "B K1;2;5", "D K2;3;5"),
        {"K1": (2, 10_000), "K2": (1, 5000)},
        "",
    ),
    "a container's volume beside a count": (
        register("Cluster;Aantal;Containerinhoud", "A K1;3;5", "D K2;1;4"),
        {"K1": (3, 15_000), "K2": (1, 4000)},
        "",
    ),
    "a volume within the type": (
        register("Cluster;Type", "A K1;Ondergronds 5m³", "D K2;Semi (3,5 m3)"),
        {"K1": (1, 5000), "K2": (1, 3500)},
        "",
    ),
    "removed, as yes or no": (
        register("Cluster;m3;Verwijderd", "A K1;5;nee", "B K1;5;ja", "D K2;4;ja"),
        {"K1": (1, 5000)},
        "",
    ),
    "removed, as a date": (
        register("Cluster;m3;Verwijderd", "A K1;5;", "B K1;5;2024-01-31", "D K2;4;2031-01-01"),
        {"K1": (1, 5000), "K2": (1, 4000)},
        "",
    ),
    "removed, under any header": (
        register("Cluster;m3;Fase", "A K1;5;In gebruik", "B K1;5;Verwijderd"),
        {"K1": (1, 5000)},
        "",
    ),
    "removed, in a remark": (
        register("Cluster;m3;Opmerking", "A K1;5;bij de school", "D K2;5;Verwijderd (riool)"),
        {"K1": (1, 5000), "K2": (1, 5000)},
        "Opmerking was not read, and has values such as Verwijderd (riool)",
    ),
    "bad optional columns": (
        register("Cluster;m3;Uiterlijk;Aantal", "A K1;5;ochtend;240", "D K2;5;middag;180"),
        {"K1": (1, 5000), "K2": (1, 5000)},
        "Uiterlijk was not read as latest_service",
    ),
    "a fraction's code beside its name": (
        register("Cluster;m3;Fractie;Soort", "A K1;5;1;Huishoudelijk restafval", "D K2;5;2;Witglas"),
        {"K1": (1, 5000)},
        "Witglas left out",
    ),
    "fractions in the name": (
        register("Cluster;m3;Omschrijving", "A K1;5;Rest Dorpsstraat", "D K2;5;Papiercontainer Haven"),
        {"K1": (1, 5000)},
        "left out",
    ),
}


@pytest.mark.parametrize("case", REGISTERS)
def test_a_register_is_read_by_its_values_and_the_same_way_again(load, case):
    text, sizes, warning = REGISTERS[case]
    report = load("clusters", text)
    assert (load.sizes(), report.rejected) == (sizes, [])
    assert warning in " ".join(report.warnings) if warning else report.warnings == []
    assert load("clusters", text).accepted == 0


def test_a_container_far_from_its_cluster_is_refused_and_moves_nothing(load):
    report = load("clusters", register("Clustercode;Container;m3", "D K1;1;5", "A K1;2;5", "B K1;3;5"))
    assert "m from the other containers of cluster K1" in reasons(report)[2]
    assert load.clusters()["K1"].latitude == 53.20001


def test_a_column_that_the_user_names_is_believed(load):
    report = load("clusters", REGISTERS["a district as the cluster"][0], column=["id=Cluster"])
    assert (list(load.sizes()), "hundreds of metres apart" in report.warnings[0]) == (["N", "Z"], True)


@pytest.mark.parametrize(
    ("default", "litres"), [("1000", 1000), ("3", 3000), ("2 m3", 2000), ("5", 5000), ("1.100", 1100)]
)
def test_a_default_has_the_fields_own_unit_where_it_can(load, default, litres):
    load("clusters", register("id;Inhoud (m3)", "A K1;5", "D K2;"), default=[f"capacity_litres={default}"])
    assert load.sizes() == {"K1": (1, 5000), "K2": (1, litres)}


def test_each_spelling_of_a_fraction_is_shown_with_what_it_was_taken_for(load):
    names = ["RES", "Restafval 5000L", "RES", "GLB", "Grof restafval", "Restaurant", "Plastic, metaal en drankkartons"]
    report = load("clusters", "id;lat;lon;m3;fc\n" + "".join(f"{k};53.2{k};6.5;5;{n}\n" for k, n in enumerate(names)))
    assert [(each.rows, each.fraction, each.is_taken) for each in report.fractions] == [
        *[(2, "residual", True), (1, "residual", True)],
        *[(1, "glass", False), (1, "bulky", False), (1, None, False), (1, "pmd", False)],
    ]
    assert "does not know as a fraction: Restaurant" in report.warnings[0]


def test_a_fraction_with_its_suffix_takes_only_that_spelling(load):
    text = register("id;m3;fractie", "A 1;3;Glas wit", "D 2;3;Glas bont")
    assert [load("clusters", text, fraction=name, dry_run=True).accepted for name in ("glas WIT", "glass")] == [1, 2]


T1, T2 = "2025-05-20 08:15", "2025-05-21 09:00"
SERVICES = {
    "a prefix on every header": (
        f"weging_id;cluster_id;weging_tijdstip_weging;weging_eerste_weging;weging_netto_gewicht\nw1;007;{T1};900;310",
        [310],
    ),
    "gross and tare": (f"Container;Datum/tijd;Bruto (kg);Tarra (kg)\n501;{T1};1010;700", [310]),
    "net beside a plain weight": (f"Container;Tijdstip;Gewicht;Netto\n501;{T1};1010;310", [310]),
    "a weight by a word": (f"Container;Tijdstip;Ingezameld gewicht;Leeggewicht\n501;{T1};310;700", [310]),
    "pounds": (f"Container;Tijdstip;Weight (lbs)\n501;{T1};1000", [453.59237]),
    "not emptied, in words": (
        f"Container;Tijdstip;kg;Afhandeling\n501;{T1};310;Geleegd\n504;{T2};;Niet geleegd",
        [310],
    ),
    "skipped, as a mark": (f"Container;Tijdstip;kg;Overgeslagen\n501;{T1};310;\n504;{T2};;x", [310]),
    "emptied at a time": (f"Container;Geleegd;kg\n501;{T1};310", [310]),
    "the date twice": (f"Container;Datum;Tijdstip;kg\n501;05-20-25;{T1};310", [310]),
    "the date twice in a cell": (f"Container;Tijdstip;kg\n501;2025-05-20 {T1};310", [310]),
    "the same column twice": (f"Container;Datum;kg;Datum\n501;{T1};310;{T1}", [310]),
    "a date at midnight in UTC": ("Container;Date;Time;kg\n501;2025-05-20T00:00:00Z;08:15;310", [310]),
    "a time with today's date": ("Container;Datum;Tijd;kg\n501;20-05-2025;2025-11-30 08:15;310", [310]),
    "no header that Brim knows": ("Bak;Dag;Uur;Hoeveel (kg)\n501;20-05-2025;08:15;310", [310]),
    "a name beside a code": (f"Locatie;Objectnr;Tijdstip;kg\nBij de kerk;501;{T1};310", [310]),
    "a type beside a code": (f"Container;Serienummer;Tijdstip;kg\nOndergronds;501;{T1};310", [310]),
    "only the name": (f"Adres;Tijdstip;kg\ncoöperatieplein;{T1};310", [310]),
    "all containers in one cell": (f"Containers;Tijdstip;kg\n501, 502;{T1};310", [310]),
    "own weights at one moment": (f"Container;Tijdstip;kg\n501;{T1};310\n502;{T1};200", [310, 200]),
}


@pytest.mark.parametrize("case", SERVICES)
def test_services_are_read_by_their_values(city, case):
    text, weights = SERVICES[case]
    report = city("services", text)
    assert city.stored("services", "weight_kg") == [(kg,) for kg in weights]
    assert set(city.stored("services")) == {("007", "05-20 06:15:00")}
    assert (report.rejected, report.warnings[:-1]) == ([], [])


@pytest.mark.parametrize(
    ("kind", "header", "values", "warning"),
    [
        ("services", "Gewicht links;Gewicht rechts", ("310;20", "40;200"), "--column 'weight_kg=Gewicht links'"),
        ("services", "Bruto", ("1010", "990"), "needs both gross and tare"),
        ("services", "Vulgraad (cm)", ("120", "80"), "was not read as fill"),
        ("services", "Foutcode", ("0", "17"), "Foutcode was not read, and has values such as 0, 17"),
        ("services", "Reden niet geleegd", ("", "auto ervoor"), "auto ervoor"),
        ("services", "Geleegd", ("x", ""), "--default successful=no"),
        ("services", "Vulgraad;kg", ("0;300", "80;200"), "A fill of 0 beside a weight"),
        ("deposits", "Status", ("0", "3"), "--where Status=0"),
    ],
)
def test_a_column_that_may_matter_gets_a_warning(city, kind, header, values, warning):
    report = city(kind, f"cluster;at;{header}\n007;{T1};{values[0]}\n012;{T2};{values[1]}\n")
    assert (report.accepted, warning in " ".join(report.warnings)) == (2, True), report.warnings


def test_small_numbers_in_another_column_are_not_taken_for_the_place(city):
    report = city("deposits", f"Container;Rit;at\n9001;7;{T1}\n9002;12;{T2}\n")
    assert counts(report) == (0, 0, 0, 0, 2)


def test_a_clear_no_is_heeded_among_unknown_words(city):
    text = f"cluster;at;Status\n007;{T1};Leeggemaakt\n012;{T1};Niet geleegd\n007;{T2};Leeggemaakt\n"
    report = city("services", text)
    assert (counts(report), "not know what Leeggemaakt under Status means" in report.warnings[0]) == (
        (2, 0, 0, 1, 0),
        True,
    )


def test_a_status_may_tell_of_an_overflow(city):
    city("services", f"cluster;at;status\n007;{T1};Overvol\n012;{T2};OK\n")
    assert city.stored("services", "overflow") == [(True,), (None,)]


def test_a_sensors_nested_log_is_read(city):
    log = [
        {"bin": "501", "battery": 90, "measurements": [{"t": T1, "fillPct": 40}, {"t": T2, "fillPct": 55}]},
        {"bin": "504", "battery": 80, "measurements": [{"t": T2, "fillPct": 5}]},
    ]
    city("readings", json.dumps({"result": {"devices": log}}))
    assert city.stored("readings", "cluster_id, fill") == [("007", 0.4), ("007", 0.55), ("012", 0.05)]


def log(header, days, hours, value=lambda day: ""):
    rows = (f"007;2025-05-{day:02} {hour:02}:07;{value(day)}\n" for day in days for hour in hours)
    return f"cluster;at;{header}\n" + "".join(rows)


MONTH = range(1, 29)
SPACED = "cluster;at\n" + "".join(
    f"007;2025-{month:02}-{day:02} 09:00\n" for month in range(1, 7) for day in MONTH[::4]
)


@pytest.mark.parametrize(
    ("kind", "text", "looks_like"),
    [
        ("services", log("note", (1, 2, 3), range(8, 20, 2)), "deposits.*emptied 6 times a day"),
        ("services", log("Pasnummer", (1, 2), (8,), lambda day: 7700123400 + day), "deposits.*Pasnummer"),
        ("services", log("Vulgraad", MONTH, (3,), lambda day: 10 * (day % 8) + 5), "readings.*keeps rising"),
        ("deposits", log("Gewicht", (1, 5), (8,), lambda day: 300), "services.*Gewicht"),
        ("deposits", log("Vulgraad", (1, 5), (8,), lambda day: 30), "readings.*Vulgraad"),
        ("deposits", SPACED, "services.*once in 4 days"),
        ("readings", log("fill;kg", (1, 5), (8,), lambda day: "0.8;300"), "services.*kg"),
        ("clusters", log("Gewicht", (1, 5, 9), (8,), lambda day: 300), "services.*keep returning"),
        ("vehicles", "id;lat;lon;litres\nK1;53.2;6.5;5000\n", "clusters.*column lat"),
    ],
    ids=lambda value: value[:20],
)
def test_a_file_of_another_kind_stops_unless_the_user_insists(city, kind, text, looks_like):
    with pytest.raises(BrimError, match=f"(?s)looks like a file of {looks_like}.*--anyway"):
        city(kind, text, dry_run=True)
    assert city(kind, text, anyway=True).rejected == []


@pytest.mark.parametrize("kind", ["deposits", "services"])
def test_rows_of_the_whole_town_in_one_second_are_readings(load, kind):
    load("clusters", "id;lat;lon;m3\n" + "".join(f"K{k};53.2{k:02};6.5;5\n" for k in range(30)))
    with pytest.raises(BrimError, match="30 clusters have a row in the same second"):
        load(kind, "nr;ts;to\n" + "".join(f"K{k};2025-05-20 02:59:45;{k}\n" for k in range(30)))


def test_a_busy_cluster_that_is_emptied_twice_a_day_is_no_nonsense(city):
    assert city("services", log("Vulgraad", MONTH, (7, 15), lambda day: 60 + day**3 % 31)).rejected == []
    assert city("deposits", log("Gewicht", (1, 2), range(8, 20), lambda day: 6)).accepted == 24


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("id;lat;lon;m3\nA;53200123;6500456;5\n", "53.200123 into 53200123"),
        ("id;x;y;m3\nA;6.500.456;53.200.123;5\n", "53.200123 into 53.200.123"),
        ("id;lat;lon;m3\nA;532.001.234.567;65.004.567;5\n", "lost its decimal mark"),
        (CONTAINERS.replace("Inhoud (m³)", "Inhoud (cm)"), "convert the column"),
        (b"%PDF-1.7", "is a PDF"),
        (b"\x00\x00\x27\x0a" + bytes(96), "zip it together with its .dbf"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_message_advises_what_would_help(load, text, advice):
    with pytest.raises(BrimError, match=advice):
        load("clusters", text)


def test_a_city_far_from_its_time_zone_is_taken_as_written(load):
    report = load("clusters", "id;lat;lon;m3\nA;-1.29;36.82;5\n")
    assert (load.clusters()["A"].latitude, "far from the time zone" in report.warnings[0]) == (-1.29, True)
