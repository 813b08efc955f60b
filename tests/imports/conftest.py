import re
from io import BytesIO

import pytest

from app.base.config import Config
from app.base.database.connect import open_database
from app.base.errors import BrimError
from app.imports.questions import DoubtError
from app.imports.run import import_file
from app.imports.schemas import options_from
from app.register.clusters import find_clusters
from app.web.speech import PageSpeaker
from tests.imports.samples import CONTAINERS


def assert_dutch(messages):
    """Whatever any of these tests makes the importer say, the upload page can say without English or flags."""
    said = [PageSpeaker("nl").say(message) for message in messages]
    assert [text for text in said if re.search(r"--[a-z]", text)] == []
    assert [text for text in said if re.search(r"(?<![\w-])(the|not|and|from|with|has|must|True|None)\b", text)] == []


class Importer:
    def __init__(self, db):
        self.db = db

    def __call__(self, kind, content, dry_run=False, mapping=None, save_mapping=None, forget=False, **options):
        file = BytesIO(content.encode() if isinstance(content, str) else content)
        others = {"dry_run": dry_run, "mapping": mapping, "save_mapping": save_mapping, "forget": forget}
        try:
            report = import_file(self.db, kind, file, options_from(**options), "test", **others)
        except DoubtError as doubt:
            question = doubt.question
            assert_dutch([question.text, question.evidence, *(answer.label for answer in question.answers)])
            raise
        except BrimError as error:
            assert_dutch([error.message])
            raise
        assert_dutch(
            [report.format, *(remark.text for remark in report.remarks), *report.changes[:5], *report.ignored_by_reason]
        )
        assert_dutch([*(row.reason for row in report.rejected[:20]), *(column.note for column in report.columns)])
        return report

    def clusters(self):
        return {cluster.id: cluster for cluster in find_clusters(self.db)}

    def sizes(self):
        return {name: (cluster.containers, cluster.capacity_litres) for name, cluster in self.clusters().items()}

    def stored(self, table, columns="cluster_id, to_char(at, 'MM-DD HH24:MI:SS')"):
        """Times are in UTC."""
        return [tuple(row) for row in self.db.exec_driver_sql(f"SELECT {columns} FROM {table} ORDER BY at, id")]


@pytest.fixture(scope="module")
def module_database(new_database_url, tmp_path_factory):
    folder = tmp_path_factory.mktemp("data")
    with new_database_url() as url, open_database(Config(database_url=url, data_dir=folder)) as opened:
        yield opened


@pytest.fixture
def load(module_database, set_clock):
    """``load(kind, content, **options)`` imports into an empty Brim, in a transaction that is never committed."""
    set_clock("2025-12-01T12:00+01:00")
    with module_database.engine.connect() as db:
        yield Importer(db)


@pytest.fixture
def city(load):
    """The same, with clusters 007 (containers 501 and 502) and 012 (container 504)."""
    load("clusters", CONTAINERS)
    return load
