"""docs/architecture.md says what the code does."""

import re
import tomllib

from tests.support import ROOT

PAGE = (ROOT / "docs" / "architecture.md").read_text()
CONTRACTS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]["contracts"]


def test_the_simulator_is_kept_from_every_folder_but_the_core_and_its_wording():
    [contract] = [contract for contract in CONTRACTS if "simulation" in contract.get("source_modules", ())]
    folders = {f"app.{path.parent.name}" for path in ROOT.glob("app/*/__init__.py")}
    assert folders - set(contract["forbidden_modules"]) == {"app.core", "app.wording"}


def test_the_picture_shows_the_layers_that_are_enforced():
    [layers] = [contract["layers"] for contract in CONTRACTS if contract.get("containers") == ["app"]]
    rows = re.findall(r"^│.*?│(.*?)│", PAGE, re.MULTILINE)
    assert [name.strip() for row in rows for name in row.split("→") if name.strip()] == layers


def test_every_file_that_the_page_names_exists_and_has_the_name_that_is_said_to_be_in_it():
    paths = re.findall(r"`((?:app|simulation|migrations)/[\w./-]+)`", PAGE)
    assert paths
    assert [path for path in paths if not (ROOT / path).exists()] == []
    for name, path in re.findall(r"`(\w+)`,? in\s+`(app/[\w/]+\.py)`", PAGE):
        assert name in (ROOT / path).read_text(), path
