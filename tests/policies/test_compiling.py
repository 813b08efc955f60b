"""Machine code that is kept between processes is never stale, and heals when it is damaged."""

import importlib
import shutil
import sys
from pathlib import Path

import pytest
from numba.core.event import install_recorder

from app.core.multiday import compiling


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a small package anew, as a later process would. Gives its answer, and whether it had to compile."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    folder = tmp_path / "small"
    folder.mkdir()
    shutil.copy(compiling.__file__, folder)
    (folder / "outer.py").write_text(
        "from small.compiling import entry\nfrom small.inner import inner\n@entry\ndef outer(x): return inner(x)"
    )

    def start(added=1):
        Path(folder, "inner.py").write_text(
            f"from small.compiling import compiled\n@compiled\ndef inner(x): return x + {added}"
        )
        importlib.invalidate_caches()
        try:
            with install_recorder("numba:compile") as compilations:
                return importlib.import_module("small.outer").outer(10), bool(compilations.buffer)
        finally:
            for name in [name for name in sys.modules if name.split(".")[0] == "small"]:
                del sys.modules[name]

    return start


def test_a_change_in_a_called_file_is_compiled_and_nothing_else_is(start):
    assert [start(1), start(1), start(2), start(2)] == [(11, True), (11, False), (12, True), (12, False)]


@pytest.mark.parametrize("kind", ["nbi", "nbc"])
@pytest.mark.parametrize("kept_bytes", [0, 40])
def test_a_damaged_cache_heals(start, tmp_path, kind, kept_bytes):
    start()
    (path,) = tmp_path.rglob(f"*.{kind}")
    path.write_bytes(path.read_bytes()[:kept_bytes])
    assert [start(), start()] == [(11, True), (11, False)]


def test_a_full_disk_costs_only_the_cache(start, monkeypatch):
    def refuse(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("numba.core.caching.IndexDataCacheFile._save_index", refuse)
    assert start() == (11, True)
