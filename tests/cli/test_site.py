import json

import pytest

TIP = ("site", "oven", "kind=tip", "latitude=53.21", "longitude=6.6")


def test_a_tip_is_added_changed_and_shown(town, brim):
    assert "minutes=12.0" in brim(*TIP, "minutes=12").stdout.splitlines()
    assert "Warning" in brim("site", "oven", "fractions=paper,glass", "closes=15:00").stderr  # None takes residual.
    site = json.loads(brim("site", "oven", "--json").stdout)
    assert (site["minutes"], site["closes"], sorted(site["fractions"])) == (12, "15:00:00", ["glass", "paper"])


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(TIP[:2], "there is no site oven"), (TIP[:4], "longitude: Field required"), ((*TIP, "minute=5"), "minute:")],
)
def test_a_mistake_is_named(town, brim, arguments, cause):
    result = brim(*arguments, check=False)
    assert (result.returncode, cause in result.stderr, "Traceback" in result.stderr) == (1, True, False)
