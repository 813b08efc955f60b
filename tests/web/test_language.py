import re
from datetime import date
from string import Formatter
from typing import get_args

import pytest
from babel.messages.extract import extract_from_dir

from app.access.roles import Role
from app.analysis.schemas import Explanation
from app.base.documents import NoticeOut
from app.base.status import Status
from app.core.settings import Estimator, Policy
from app.events.schemas import SkipReason
from app.imports.understand.vocabulary import FIELDS
from app.plans.schemas import Origin
from app.web import words
from app.web.charts import round_axis
from app.web.formats import Formats
from app.web.language import read_messages
from app.web.speech import PageSpeaker
from app.web.templating import FOLDER, environment
from app.wording import WORDINGS, commands
from app.wording.message import places
from simulation.worlds import WorldName
from tests.web.support import Visitor


def placeholders(text):
    """The names of a template's values, and of a message's."""
    return set(re.findall(r"%\((\w+)\)s", text)), set(places(text))


def formats(text):
    return {(name, form) for _, name, form, _ in Formatter().parse(text) if name and form != ".0"}


@pytest.fixture(scope="module")
def dutch():
    return {message.id: message.string for message in read_messages("nl") if not message.context}


def test_every_marked_text_has_a_dutch_translation_and_none_is_left_over(dutch):
    methods = [("**.py", "python"), ("**.html", "jinja2.ext:babel_extract")]
    options = {"**.html": {"extensions": "jinja2.ext.do", "silent": "false"}}
    marked = {found[2] for found in extract_from_dir(FOLDER.parent, methods, options)}
    for code in WORDINGS.keys() - commands.WORDINGS.keys():
        marked.update([WORDINGS[code]] if isinstance(WORDINGS[code], str) else WORDINGS[code])
    assert marked == set(dutch)


def test_a_translation_has_the_placeholders_of_its_english(dutch):
    for english, translated in dutch.items():
        for source, text in zip(
            *((each,) if isinstance(each, str) else each for each in (english, translated)), strict=True
        ):
            assert text and placeholders(text) == placeholders(source), source
            assert formats(text) <= formats(source), source
            if values := dict.fromkeys(placeholders(source)[0], "x"):
                assert text % values and source % values  # A lone percent sign would fail here.


def test_no_two_files_translate_a_text_differently(dutch):
    texts = (message for message in read_messages("nl") if not message.context)
    assert [message.id for message in texts if message.string != dutch[message.id]] == []


def test_no_template_holds_words_that_are_not_marked():
    same_in_dutch = {"Brim", "km", "kg"}
    for path in FOLDER.rglob("*.html"):
        source = re.sub(r"{% block width %}\w+", "", path.read_text())  # A class's name.
        markup = "".join(text for _, kind, text in environment("en").lex(source) if kind == "data")
        spoken = re.findall(r' (?:aria-label|title|alt)="([^"]*)"', markup)
        shown = re.sub(r"<[^>]*>|[\w-]+=\"[^\"]*\"", " ", markup)
        assert set(re.findall(r"[^\W\d]{2,}", " ".join([shown, *spoken]))) <= same_in_dutch, path


def test_every_filter_that_a_template_maps_exists():
    """Jinja looks these up only when the line is drawn."""
    mapped = {name for path in FOLDER.rglob("*.html") for name in re.findall(r'\|map\("(\w+)"', path.read_text())}
    assert mapped and mapped <= environment("en").filters.keys()


def test_every_value_of_the_api_has_its_word():
    causes = Explanation.model_fields["cause"].annotation
    assert set(WORDINGS) >= {f"cause_{cause}" for part in get_args(causes) for cause in get_args(part)}
    assert set(words.FILE_FIELDS) >= {field for fields in FIELDS.values() for field in fields}
    tables = (words.ROLES, words.POLICIES, words.ESTIMATORS, words.STATUSES, words.ORIGINS, words.SKIP_REASONS)
    for table, kind in zip(
        (*tables, words.WORLDS), (Role, Policy, Estimator, Status, Origin, SkipReason, WorldName), strict=True
    ):
        assert set(table) == set(get_args(kind))


def test_a_notice_is_said_from_its_values_or_else_in_english():
    say = PageSpeaker("nl").say
    silent = NoticeOut(kind="silent_reader", message="", cluster_id="A", values={"since": "2025-03-03 06:10"})
    assert say(silent).startswith("Geen storting sinds ma 3 mrt, 06:10.")
    folded = NoticeOut(kind="stuck_sensor", message="", values={"count": 1200, "clusters": "A, B, …"})
    assert say(folded) == "Bij 1.200 clusters blijft de sensor hangen: A, B, …"
    for kind in ("new_kind", "feed_down"):
        assert say(NoticeOut(kind=kind, message="As it was sent.")) == "As it was sent."


def test_numbers_and_dates_are_written_as_the_language_does():
    dutch, english = Formats("nl"), Formats("en")
    assert (dutch.km(1_234_560), english.km(1_234_560)) == ("1.234,6", "1,234.6")
    assert dutch.long_day(date(2025, 3, 3)) == "Maandag 3 maart 2025"
    assert [english.signed(value, 1) for value in (-1.26, -0.04, 0.3)] == ["−1.3", "±0.0", "+0.3"]
    assert [english.chance(value) for value in (0, 0.31, 1)] == ["<1%", "31%", ">99%"]
    assert english.hours(6.999) == "7:00"


@pytest.mark.parametrize("values", [[], [None], [0, 0], [1, 1], [0.9991, 1.004], [-3, 0.2], [143.2, 143.2]])
def test_an_axis_holds_any_values_between_round_ticks(values):
    axis = round_axis(values, 0, 100)
    assert 2 <= len(axis.ticks) <= 7
    assert all(axis.low <= max(value, 0) <= axis.high for value in values if value is not None)


def test_the_language_follows_the_browser_until_one_is_picked(database):
    visitor = Visitor(database)
    assert "Sign in" in visitor.get("/sign-in").text
    visitor.headers["Accept-Language"] = "fy, nl-NL;q=0.9, en;q=0.5"
    assert "Inloggen" in visitor.get("/sign-in?lang=xx").text
    visitor.get("/sign-in?lang=en")
    assert "Sign in" in visitor.get("/sign-in").text
