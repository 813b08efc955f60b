"""Be sure, or ask; and answers for the next file. The rows are invented, in the shapes of several countries."""

import pytest

from app.base.errors import BrimError
from app.imports.questions import DoubtError
from app.imports.undo import undo_import
from tests.imports.samples import CONTAINERS, counts

T1 = "2025-05-20 08:15"


def levels(header, *values, month=5):
    return f"container;at;{header}\n" + "".join(f"501;2025-{month}-{k} 06:00;{v}\n" for k, v in enumerate(values, 1))


def asked(load, kind, text, **options):
    with pytest.raises(DoubtError) as doubt:
        load(kind, text, **options)
    return [answer.flags for answer in doubt.value.question.answers]


def fills(load):
    return [fill for (fill,) in load.stored("readings", "fill")]


@pytest.mark.parametrize(
    ("header", "values", "scale", "stored"),
    [
        ("Füllstand", (0, 1, 4), "0:4", [0, 0.25, 1]),
        ("Niveau de remplissage", (1, 3, 5), "1:5", [0, 0.5, 1]),
        ("FILL", (2, 5, 10), "0:10", [0.2, 0.5, 1]),
        ("Level", ("2,5", "7,5", 255), "0:10", [0.25, 0.75, 25.5]),  # The last is flagged.
        ("Level (0-255)", (51, 102), "0:255", [0.2, 0.4]),
        ("Level", (30, 120, 200), "0:200", [0.15, 0.6, 1]),
        ("Abstand (mm)", (1450, 800, 200), "1400:200", [0, 0.5, 1]),
        ("Hauteur", ("0,3", "1,2"), "0:1,5", [0.2, 0.8]),
        ("Vulgraad", ("90 cm", "30 cm"), "90:15", [0, 0.8]),
        ("Free space", ("80%", "25%"), "100:0", [0.2, 0.75]),
        ("Level", (0, 3, 9, 12), "0:12", [0, 0.25, 0.75, 1]),
        ("Vulgraad", (4, 12, 14, 16), "0:16", [0.25, 0.75, 0.875, 1]),
        ("Value", (120, 70, 20, 120), "120:20", [0, 0.5, 1, 0]),
        ("Level", (70,), "120:20", [0.5]),
        ("Waarde", ("1,2", "0,7"), "1,2:0,2", [0, 0.5]),
        ("Value", range(95, 20, -5), "95:45", [step / 10 for step in range(15)]),
    ],
)
def test_a_level_on_an_unclear_scale_is_asked_about(city, header, values, scale, stored):
    assert "--scale fill=EMPTY:FULL" in asked(city, "readings", levels(header, *values))
    assert fills(city) == []
    city("readings", levels(header, *values), scale=[f"fill={scale}"])
    assert fills(city) == stored


@pytest.mark.parametrize(
    ("header", "values"), [("Level", (20, 45, 70, 95, 5)), ("Level (%)", (12, 8)), ("Füllstand", (90, 40))]
)
def test_percentages_are_taken_where_the_header_or_their_rise_shows_them(city, header, values):
    city("readings", levels(header, *values))
    assert fills(city) == [value / 100 for value in values]


def test_a_bare_level_at_an_emptying_is_a_fill_only_if_it_is_high(city):
    assert "--scale fill=EMPTY:FULL" in asked(city, "services", levels("Level", 20, 35, 30))
    city("services", levels("Level", 80, 65, 90))
    assert city.stored("services", "fill") == [(0.8,), (0.65,), (0.9,)]


def test_a_remembered_distance_reads_the_next_short_file(city):
    city("readings", levels("Value", 120, 20), scale=["fill=120:20"])
    city("readings", levels("Value", 95, 70, month=6))
    assert fills(city) == [0, 1, 0.25, 0.5]


@pytest.mark.parametrize("scale", ["fill=10", "fill=5:5", "fill=a:b", "at=0:10"])
def test_a_scale_needs_two_numbers_and_a_fill(city, scale):
    with pytest.raises(BrimError, match="two different numbers"):
        city("readings", levels("Level", 4), scale=[scale])


PLACES = ("53.2;6.5", "53.21;6.51", "53.22;6.52")


def register(headers, *rows):
    return f"{headers}\n" + "".join(f"{place};{row}\n" for place, row in zip(PLACES, rows, strict=False))


@pytest.mark.parametrize(
    ("kind", "text", "flags"),
    [
        ("services", f"501;{T1};310\n504;{T1};200\n", "--header-row 0"),
        ("services", f"Weighings of May\n501;{T1};Container\n", "--header-row 0"),
        ("services", f"A;B;Fecha\n501;504;{T1}\n", "--column container_id=A"),
        ("services", f"Bak;Desde;Hasta\n501;{T1};2025-05-20 08:30\n", "--column at=Hasta"),
        ("services", "Behälter;Datum\n501;20.05.2025\n", "--default time=HH:MM"),
        ("readings", f"Bak;at;Key;Value\n501;{T1};fill_level;40\n501;{T1};battery;90\n", "--where Key=fill_level"),
        ("readings", f"Bak;at;Poziom\n501;{T1};0,4\n", "--column fill=Poziom"),
        ("clusters", register("lat;lon;id", "A", "B"), "--default capacity_litres=LITRES"),
        ("clusters", register("Szerokosc;Dlugosc;id;m3", "A;5"), "--column latitude=Szerokosc"),
        ("clusters", register("lat;lon;id;m3;Afvalcode", "A;5;X", "B;5;Y"), "--column fraction=Afvalcode"),
        ("clusters", register("lat;lon;id;Aantal;Inhoud", "A;3;5", "B;1;5"), "--column litres_per_container=Inhoud"),
        (
            "clusters",
            "lat;lon;m3;Enhet;Dag\n" + "".join(f"53.2;6.5;5;E7;2025-05-0{k}\n" for k in (1, 2, 3)),
            "--column container_id=Enhet",
        ),
    ],
    ids=lambda value: value[:24],
)
def test_a_doubt_stops_the_import_with_its_likely_answers(city, kind, text, flags):
    assert flags in asked(city, kind, text)
    assert (len(city.clusters()), city.stored("services"), city.stored("readings")) == (2, [], [])


def test_a_file_without_headers_is_read_by_its_values(city):
    city("services", f"501;{T1};310\n504;{T1};200\n", header_row=0, column=["container_id=#1", "weight_kg=#3"])
    assert sorted(city.stored("services", "cluster_id, weight_kg")) == [("007", 310), ("012", 200)]


@pytest.mark.parametrize("spell", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    ("headers", "rows"),
    [
        (
            "Breitengrad;Längengrad;Behälter-Nr.;Volumen (l);Abfallart;Zustand",
            "Restmüll;In Betrieb|Altglas;aktiv|Restmuell;im Lager",
        ),
        (
            "Latitude;Longitude;N° de conteneur;Capacité en litres;Type de déchet;État",
            "OMR;En service|Verre;actif|Ordures ménagères;Retiré",
        ),
        ("lat;lng;serialNo;volumeL;Fractions;Status", "Trash;Deployed|Glass;In Service|Waste;In Storage"),
    ],
    ids=["German", "French", "English"],
)
def test_words_are_known_in_each_language_and_in_any_case(load, headers, rows, spell):
    text = register(headers, *(f"{k};1100;{row}" for k, row in enumerate(rows.split("|"), 1)))
    assert load("clusters", spell(text), fraction="all").rejected == []
    found = [
        (each.container_ids, each.capacity_litres, each.fraction, each.is_active) for each in load.clusters().values()
    ]
    assert found == [(["1"], 1100, "residual", True), (["2"], 1100, "glass", True), (["3"], 1100, "residual", False)]


def test_snapshots_with_a_wandering_position_do_not_multiply_a_container(load):
    load("clusters", "serial,ts,lat,lon,litres\n" + "".join(f"D1,2025-05-0{k},52.2100{k},5.3,600\n" for k in (1, 2, 3)))
    assert load.sizes() == {"D1": (1, 600)}


def test_brims_own_header_is_its_own_in_capitals_too(city):
    assert city("vehicles", "ID,FRACTIONS\n1,paper\n").columns[1].field == "fractions"


def test_an_unreadable_optional_value_costs_that_value_and_is_reported(city):
    report = city("clusters", "id;uiterlijk;Status\n007;vroeg;Beschadigd\n012;11:00;Actief\n")
    assert (counts(report), [row.line for row in report.lost_values]) == ((1, 1, 0, 0, 0), [2, 2])
    report = city("services", f"Bak;at;kg;Vulgraad\n501;{T1};ERR;80%\n504;{T1};300;defect\n")
    assert sorted(city.stored("services", "cluster_id, weight_kg, fill")) == [("007", None, 0.8), ("012", 300, None)]
    assert "taken without them: 2 (line 2: weight_kg: is not a number; line 3: fill" in report.warnings[-1]


def test_a_dry_run_gives_the_evidence(load):
    report = load("clusters", "Export\n" + CONTAINERS.replace("Fractie", "Soort"), dry_run=True)
    evidence = {column.field: column.evidence for column in report.columns}
    assert (evidence["fraction"], evidence["latitude"]) == ("by its values", "by its header")
    assert report.headers.startswith("The headers are on line 2")


def test_an_answer_holds_for_the_next_file_until_it_is_changed_or_undone(city):
    first = city("readings", levels("Level", 2, 10), scale=["fill=0:10"])
    second = city("readings", "Export\n" + levels("LEVEL", 5, month=6))
    assert (fills(city), "--scale fill=0:10" in second.warnings[-1]) == ([0.2, 1, 0.5], True)
    assert asked(city, "readings", levels("Level", 5, month=7), forget=True)
    third = city("readings", levels("Level", 5, month=7), unit=["fill=percent"])
    assert (fills(city)[-1], third.remembered) == (0.05, [])
    for report in (third, second, first):
        undo_import(city.db, report.import_id, "test")
    assert asked(city, "readings", levels("Level", 5))


@pytest.mark.parametrize("later", [(1, 2, 4), (12, 14), (40, 85), ("0,4", "0,8"), ("20%", "5%")])
def test_a_remembered_scale_never_reads_other_values(city, later):
    city("readings", levels("Level", 2, 10), scale=["fill=0:10"])
    with pytest.raises(DoubtError, match="do not fit the answer for the last such file"):
        city("readings", levels("Level", *later, month=6))


def test_a_remembered_answer_gives_way_to_what_a_file_shows(city):
    city("deposits", "Bak;at\n501;03-04-2025 08:15\n", date_order="mdy")
    city("deposits", "Bak;at\n501;05-06-2025 08:15\n")
    assert city("deposits", "Bak;at\n501;13-07-2025 08:15\n501;01-08-2025 08:15\n").remembered == []
    assert [at[:5] for _, at in city.stored("deposits")] == ["03-04", "05-06", "07-13", "08-01"]


def test_a_remembered_capacity_is_for_new_clusters_and_a_selection_is_not_remembered(load):
    load("clusters", register("lat;lon;id", "A", "B"), default=["capacity_litres=5000"], where=["id=A"])
    load("clusters", "id;litres\nA;3000\n")
    load("clusters", register("lat;lon;id", "A", "B"))
    assert load.sizes() == {"A": (1, 3000), "B": (1, 5000)}


def test_the_route_gives_a_question_as_data_and_takes_its_answer(api):
    planner = api("planner")
    planner.post("/imports/clusters", content=CONTAINERS)
    text = "container,at,level\n501,2025-03-01 06:00,8\n"
    refusal = planner.post("/imports/readings", content=text)
    answer = refusal.json()["question"]["answers"][0]
    assert (refusal.status_code, answer["options"]) == (422, [["scale", "fill=0:10"]])
    assert planner.post("/imports/readings", params=dict(answer["options"]), content=text).json()["accepted"] == 1
    assert planner.post("/imports/readings", content=text).json()["remembered"] == [answer]
    assert planner.post("/imports/readings?forget=true", content=text).status_code == 422
