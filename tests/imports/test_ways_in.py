"""The command, the route and a scenario folder."""

import gzip
from io import BytesIO

import pytest

from app.base.errors import BrimError
from app.imports.run import import_file
from app.imports.schemas import ImportOptions
from app.ingestion.batches import ingest
from app.ingestion.kinds import KINDS
from app.plans.snapshot import load_snapshot
from app.register.city import load_city
from app.register.tables import installation
from app.scenarios import read_scenario
from tests.imports.samples import CONTAINERS, DEPOSITS, counts, reasons


def test_the_command_imports_and_reports(brim, tmp_path):
    (register := tmp_path / "bakken (1).CSV").write_text(CONTAINERS)
    (export := tmp_path / "stortingen.csv").write_text(DEPOSITS + "599;20-05-2025 10:00;ja;7700123405\n")
    brim.environment |= {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}  # This terminal has no "³".
    report = brim("import", "clusters", register, "--fraction", "Rest", "--save-mapping", "rest").stdout
    assert "2 accepted" in report and "Fraction Glas: 1 (glass, left out)" in report
    preview = brim("import", "deposits", export, "--dry-run").stdout
    assert "Tijdstip -> at (day first" in preview and "Line 6: unknown container 599" in preview
    expected = {
        "accepted": 3,
        "duplicates": 0,
        "ignored": 1,
        "rejected": [{"line": 6, "reason": "unknown container 599"}],
    }
    assert brim.json("import", "deposits", export).items() >= expected.items()
    assert brim.json("import", "mappings")["items"][0]["options"]["fraction"] == "Rest"


def test_the_route_takes_a_body_or_a_form(api):
    planner = api("planner")
    reply = planner.post("/imports/clusters?where=Naam=Brug&save_mapping=brug", content=CONTAINERS)
    assert reply.json()["accepted"] == 1
    form = {"file": ("x.gz", gzip.compress(DEPOSITS.encode()))}
    assert planner.post("/imports/deposits?dry_run=true", files=form).json()["accepted"] == 1
    assert planner.get("/clusters").json()["items"][0]["deposits_since_service"] == 0
    assert planner.post("/imports/deposits", files=form).json()["rejected_count"] == 2
    assert planner.get("/clusters").json()["items"][0]["deposits_since_service"] == 1
    assert planner.post("/imports/clusters?mapping=brug", content=CONTAINERS).json()["duplicates"] == 1
    assert planner.delete("/imports/mappings/clusters/brug").status_code == 204
    assert planner.get("/imports/mappings").json() == {"items": []}
    assert planner.post("/imports/deposits", content=b"").json()["detail"] == "the file is empty"
    assert planner.post("/imports/deposits", files={"other": ("x", b"")}).status_code == 422


def test_an_upload_is_not_read_for_a_caller_without_the_right(api):
    was_read = []

    def body():
        was_read.append(True)
        yield CONTAINERS.encode()

    statuses = [api(role).post("/imports/clusters", content=body()).status_code for role in (None, "feed", "analyst")]
    assert (statuses, was_read) == ([401, 403, 403], [])


def test_the_demo_allows_only_a_dry_run(load):
    load.db.execute(installation.update().values(is_demo=True))
    assert load("clusters", CONTAINERS, dry_run=True).accepted == 2
    with pytest.raises(BrimError, match="demo"):
        load("clusters", CONTAINERS)


def test_an_open_import_holds_up_neither_the_feed_nor_the_morning(database, town):
    with database.transaction() as importing:
        for kind in ("deposits", "services"):
            import_file(importing, kind, BytesIO(b"cluster,at\nA,2025-03-01 08:00\n"), ImportOptions(), "test")
        with database.transaction() as db:
            db.exec_driver_sql("SET LOCAL lock_timeout = '5s'")
            assert (
                ingest(db, KINDS["deposits"], [{"id": "1", "cluster_id": "A", "at": "2025-03-01T08:00"}]).accepted == 1
            )
            assert load_snapshot(db, load_city(db), 1_741_000_000) is not None


def test_a_scenario_saved_by_a_spreadsheet_reads_the_same(tmp_path):
    toml = 'name = "Café"\n[depot]\nlatitude = 53.2\nlongitude = 6.5\n[fleet]\nvehicles = 1\n'
    (tmp_path / "scenario.toml").write_text(toml, encoding="utf-16")
    text = "ID;Name;Latitude;Longitude;capacity_litres;container_ids;deposits_per_day\n"
    text += '007;\'=é;53,2;6,5;4.000;["01", "02"];5,125\n'
    (tmp_path / "clusters.csv").write_text(text, encoding="cp1252")
    folder = read_scenario(tmp_path)
    [cluster] = folder.clusters
    assert (cluster.id, cluster.name, cluster.capacity_litres, cluster.container_ids) == (
        "007",
        "=é",
        4000,
        ["01", "02"],
    )
    assert (folder.settings.name, folder.scenario.demand.deposits_per_day.tolist()) == ("Café", [5.125])
    (tmp_path / "clusters.csv").write_text(text + "008;;53,2;oost;4000;;\n")
    with pytest.raises(BrimError, match=r"clusters\.csv, line 3: longitude"):
        read_scenario(tmp_path)


def test_the_municipal_forms_get_their_right_reading(load, shared):
    def form(kind, name, **options):
        return load(kind, (shared / "data" / "forms" / name).read_bytes(), **options)

    assert counts(form("clusters", "containers-nl.csv", fraction="RST")) == (2, 0, 1, 1, 0)
    found = [(c.id, c.containers, c.capacity_litres) for c in load.clusters().values()]
    assert (found, load.clusters()["0015"].name) == ([("0015", 2, 9000), ("0039", 1, 4500)], "Café-plein oost")
    report = form("deposits", "deposits-nl.csv")
    assert (counts(report), list(reasons(report))) == ((5, 0, 0, 1, 2), [7, 8])
    assert load.stored("deposits", "cluster_id") == [("0015",)] * 3 + [("0039",)] * 2
    assert form("deposits", "deposits-nl.csv").accepted == 0
    assert counts(form("services", "services-nl.csv", fraction="RST")) == (2, 0, 1, 1, 0)
    assert set(load.stored("services", "overflow")) == {(None,)}


def test_amsterdams_register_and_weighings_import(load, shared):
    folder = shared / "data" / "amsterdam"
    register = (folder / "afval_cluster.csv").read_bytes()
    report = load("clusters", register, fraction="Rest", where=["gbd_stadsdeel_naam=Zuid"])
    assert counts(report) == (917, 0, 0, 4898, 0)  # Of the 923 in Zuid, 6 have ended.
    report = load("services", (folder / "weighings-zuid-2021.csv.gz").read_bytes())
    assert (sum(counts(report)), report.rejected_count) == (85_328, 184)  # Those at the ended clusters.
    assert report.merged > 30_000
