"""No page needs the manual: Brim's own names come only in brackets, after plain words, and shares in per cent."""

import html
import re

import pytest

from app.operations.backup import restore
from app.web.language import read_messages
from app.web.speech import PageSpeaker
from app.wording import notices
from tests.support import ROOT
from tests.web.support import Visitor, add_user
from tests.web.test_guards import ROUTES, address

JARGON = re.compile(
    r"\b(isr|mle|lookahead|baseline|threshold|pooled|conservative|estimator|seeds?|epsilon|rho)\b|[ρε]"
    r"|\b0[.,]99\d*\b|times (the rates|1\b)"
)


def jargon_in(text):
    """But for names in brackets, and the places for a message's values."""
    return [found[0] for found in JARGON.finditer(re.sub(r"\w \([^()]*\)|{[^{}]*}", "", text))]


def visible(page):
    """With what its fields hold, and what its buttons ask."""
    page = re.sub(r'<script.*?</script>|<input type="(hidden|checkbox|radio)"[^>]*>', "", page, flags=re.S)
    said = re.findall(r'(?:<input [^>]*value|placeholder|title|aria-label|hx-confirm)="([^"]*)"', page)
    return html.unescape(" ".join([re.sub(r"<[^>]*>", " ", page), *said]))


def signed_in(database):
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, "admin", "reader").name)
    return visitor


def test_no_page_of_a_town_in_use_shows_jargon(database, api, set_clock):
    with database.transaction() as db:
        restore(db, ROOT / "tests/fixtures/release-1.1.0/backup.zip", "test")
    set_clock("2025-03-03T09:00+01:00")
    planning = {"policy": "isr", "estimator": "mle", "target_service_level": 0.995, "epsilon": 0.99}
    api().patch("/settings", json={"planning": planning}).raise_for_status()
    ids = [own["id"] for own in api().get("/backtests").json()["items"]]
    paths = {address(path, own) for method, path in ROUTES if method == "GET" for own in ids}
    paths |= {f"/backtests/compare?first={ids[0]}&second={own}" for own in ids}
    visitor = signed_in(database)

    pages = {path: visitor.get(path) for path in sorted(paths) if not path.endswith(("/wait", ".js"))}

    shown = {path: jargon_in(visible(page.text)) for path, page in pages.items() if page.is_success}
    assert len(shown) > 35
    assert {path: found for path, found in shown.items() if found} == {}


def test_no_text_of_a_template_or_a_notice_has_jargon_in_either_language():
    of_notices = {text for own in notices.WORDINGS.values() for text in ([own] if isinstance(own, str) else own)}
    # Other messages answer a program too, and name its fields.
    texts = [own for own in read_messages("nl") if own.id in of_notices or str(own.id)[0].isupper()]
    assert [own.id for own in texts if jargon_in(f"{own.id} {own.string}")] == []


@pytest.mark.parametrize(
    ("label", "plain"),
    [
        ("isr", "Risk against distance"),
        ("isr ρ = 2", "Risk against distance, 2 kilometres for one overflow"),
        ("ρ = 1024, ε = 0.5", "1,024 kilometres for one overflow, 50% margin"),
        ("mle, target service level 0.999", "Learn for each cluster by itself, 99.9% target service level"),
        ("baseline clusters 80", "80 clusters a working day"),
        ("Plan B, seed money", "Plan B, seed money"),
    ],
)
def test_a_variant_is_named_in_plain_words(label, plain):
    assert PageSpeaker("en").variant(label) == plain


def test_a_target_is_shown_and_typed_in_per_cent(database, town, api):
    visitor = signed_in(database)
    field = "planning.target_service_level%"
    assert f'name="{field}" value="99.9"' in visitor.get("/settings/planning").text

    statuses = [
        visitor.submit("/settings/planning", **{field: own}).status_code for own in ("99.7", "0.98", "x", "nan")
    ]

    assert statuses == [303, 422, 422, 422]
    assert api().get("/settings").json()["planning"]["target_service_level"] == 0.997
