"""The two promises, against what each release left in tests/fixtures. Never edit those files: add a folder."""

import hashlib
import json
import zipfile
from copy import deepcopy

import pytest
from psycopg.sql import SQL, Identifier

from app.base.database.connect import driver
from app.operations.backup import restore
from tests.api.compatibility import Comparison
from tests.support import ROOT

each_release = pytest.mark.parametrize(
    "release", sorted(ROOT.glob("tests/fixtures/release-*")), ids=lambda path: path.name
)


def includes(later, earlier):
    """A later reply may have more fields. Its euros are not stored, but worked out at the prices that are set now."""
    if isinstance(earlier, dict):
        stored = earlier.keys() - {"cost_euros"}
        return earlier.keys() <= later.keys() and all(includes(later[name], earlier[name]) for name in stored)
    if isinstance(earlier, list):
        return len(later) == len(earlier) and all(map(includes, later, earlier))
    return later == earlier


@each_release
def test_a_program_written_against_a_release_keeps_working(api, release):
    current = api(None).get("http://testserver/openapi.json").json()
    assert set(Comparison(json.loads((release / "openapi.json").read_text()), current).breaks()) == set()


@each_release
def test_the_database_of_a_release_opens_whole(api, database, release, make_plan):
    with database.transaction() as db, zipfile.ZipFile(release / "backup.zip") as archive:
        for table, contents in restore(db, release / "backup.zip", "test").tables.items():
            columns = SQL(", ").join(map(Identifier, contents.columns))
            with driver(db).cursor().copy(SQL("COPY {} ({}) TO STDOUT").format(Identifier(table), columns)) as copy:
                rows = {bytes(row) for row in copy}
            assert set(archive.read(f"{table}.tsv").splitlines(keepends=True)) <= rows, table
    client = api()
    for path, reply in json.loads((release / "replies.json").read_text()).items():
        assert includes(client.get(path).json(), reply), path
    assert client.get("/reports/times").raise_for_status().json()["legs"] == 0
    assert make_plan("2025-03-03")["routes"]


@each_release
def test_a_released_migration_is_never_edited(release):
    for name, digest in json.loads((release / "migrations.json").read_text()).items():
        assert hashlib.sha256((ROOT / "migrations" / "versions" / name).read_bytes()).hexdigest() == digest, name


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda paths, schemas: paths.pop("/api/v1/deposits"), "POST /api/v1/deposits is gone"),
        (lambda paths, schemas: schemas["StopOut"]["properties"].pop("start"), "reply.routes[].stops[].start is gone"),
        (lambda paths, schemas: schemas["RouteOut"]["properties"]["distance_m"].update(type="string"), "changed type"),
        (lambda paths, schemas: schemas["PlanRequest"]["required"].append("seed"), "seed is newly required"),
        (lambda paths, schemas: schemas["Deposits"]["properties"]["events"].update(maxItems=5), "tighter limit"),
        (lambda paths, schemas: schemas["TokenIn"]["properties"]["role"]["enum"].pop(), "takes fewer values"),
    ],
)
def test_the_comparison_notices_a_break(spoil, fault):
    released = json.loads((ROOT / "tests/fixtures/release-1.0.0/openapi.json").read_text())
    spoilt = deepcopy(released)
    spoil(spoilt["paths"], spoilt["components"]["schemas"])
    assert any(fault in found for found in Comparison(released, spoilt).breaks())
