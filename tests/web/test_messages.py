"""What the service says: once in English, and on a Dutch page from its code and values."""

import ast
import copy
import json
import pickle
import re
from datetime import date
from typing import Literal

import numpy as np
import pytest
from pydantic import BaseModel, Field, ValidationError
from pydantic_core._pydantic_core import list_all_errors

from app.base import audit
from app.base.errors import BrimError, describe
from app.core.calendar import Timezone
from app.core.notices import Notice
from app.plans.store import fail_version
from app.web.language import read_messages
from app.web.speech import PageSpeaker
from app.wording import WORDINGS, commands, imports, notices, service, validation, verdicts
from app.wording.message import Message, from_json, places, to_json
from tests.web import wording
from tests.web.support import DAY, MORNING, Visitor, add_user

DUTCH = PageSpeaker("nl")
NAMES = {"own practice", "{} as recorded", "{}, fleet of {}", "no {}", "{} token {}"}
"""Of variants and tokens. They are stored and asked for as text."""


def test_no_english_can_reach_a_page_but_as_a_message():
    for_programmers = {"a search needs a positive time or iteration limit", "next attempt in {} s"}
    assert set(wording.unworded()) - NAMES - for_programmers == set()


@pytest.mark.parametrize(
    ("code", "phrases"),
    [
        ('raise BrimError(f"{name!r} is closed on {day:%A}")', ["{} is closed on {}"]),
        ('def reason(): return "too heavy" if kg else "not weighed; " + why', ["too heavy", "not weighed; {}"]),
        ('"""A docstring."""; log.info("a line in the log"); db.execute("SELECT a FROM b")', []),
    ],
)
def test_such_english_is_found_wherever_it_stands(code, phrases):
    assert list(wording.phrases_in(ast.parse(code))) == phrases


def test_every_message_is_made_with_a_known_code_and_the_values_of_its_wording():
    made = list(wording.made())
    assert len(made) > 500
    for module, code, names in made:
        assert code in WORDINGS, module
        assert names is None or names == set(places(WORDINGS[code])), (module, code)
        assert code not in commands.WORDINGS or wording.NEVER_ON_A_PAGE & {*module.parts}, (module, code)


def test_a_code_has_one_wording_and_none_is_left_over():
    tables = (commands, imports, notices, service, validation, verdicts)
    assert sum(len(table.WORDINGS) for table in tables) == len(WORDINGS)
    used = wording.constants() | {f"input_{error['type']}" for error in list_all_errors()}
    used.add("without_deposits")  # Only backtests of earlier releases have it.
    put_together = re.compile(r"(cause|depot|site|left_out|offer)_\w+|unknown_site")
    assert [code for code in WORDINGS if code not in used and not put_together.fullmatch(code)] == []


def test_every_name_that_a_page_shows_has_its_dutch():
    assert wording.names() - {name.id for name in read_messages("nl") if name.context and name.string} == set()


COMPOSED = [
    (
        Message("out_of_range_in_unit", field="fill", low=0.5, high=3000, unit="percent"),
        "fill: must lie between 0.5 and 3,000 percent",
        "vulgraad: moet tussen 0,5 en 3.000 procent liggen",
    ),
    (
        Message("several", parts=[Message("order_as_shown", order=Message("day_first"), line=np.int64(3000)), "UTC"]),
        "day first, as line 3000 shows; UTC",
        "dag voorop, zoals regel 3000 laat zien; UTC",
    ),
    (
        Message(
            "entry_changed",
            noun="cluster",
            id="A",
            steps=[Message("value_changed", name="lift", before=None, after="bread")],
        ),
        "cluster A changed: lift from None to bread",
        "cluster A gewijzigd: hijssysteem van – naar bread",
    ),
    (Message("work_on_day_off", date=date(2025, 3, 8)), "Or work on 2025-03-08.", "Of werk op za 8 mrt."),
    (
        Notice("late_readers", values={"count": 1200, "since": "2025-03-03 06:10"}).message,
        "1,200 readers have sent nothing since 2025-03-03 06:10. The plan uses expected deposits.",
        "1.200 paslezers hebben sinds ma 3 mrt, 06:10 niets gestuurd. De planning rekent met de verwachte stortingen.",
    ),
]


@pytest.mark.parametrize(("message", "english", "dutch"), COMPOSED, ids=range(len(COMPOSED)))
def test_a_message_is_translated_whole_also_after_it_was_stored_or_sent_to_a_process(message, english, dutch):
    stored = from_json(json.loads(json.dumps(to_json(message))))
    sent = pickle.loads(pickle.dumps(BrimError(message))).message
    for same in (message, stored, sent, copy.deepcopy(message)):
        assert (same, DUTCH.say(same)) == (english, dutch)


@pytest.mark.parametrize("text", ["{cluster}", "{0.__class__} {", "%(x)s 100%", "out of service", "<b>"])
def test_a_users_text_stays_as_it_is(text):
    message = Message("unknown_cluster", cluster=text)
    assert (message, DUTCH.say(message), DUTCH.say(text)) == (
        f"unknown cluster {text}",
        f"onbekend cluster {text}",
        text,
    )


def test_a_value_holds_nothing_that_a_table_or_a_reply_cannot():
    assert to_json(Message("unknown_cluster", cluster="A\0\ud800"))["values"] == {"cluster": "A??"}
    assert to_json(Message("rows_grouped", metres=float("inf")))["values"] == {"metres": None}


@pytest.mark.parametrize("code", ["of_a_later_release", "unknown_cluster"])
def test_a_stored_message_that_has_no_wording_here_shows_its_english(code):
    assert DUTCH.say(from_json({"code": code, "values": {}, "message": "As it was said."})) == "As it was said."


class Form(BaseModel):
    minutes: float = Field(le=240)
    name: str = Field(min_length=1)
    place: Literal["depot", "anywhere"]
    timezone: Timezone


def test_an_error_is_split_by_field_and_translated():
    with pytest.raises(ValidationError) as refusal:
        Form(minutes=241, name="", place="home", timezone="a; b: c")
    error = describe(refusal.value.errors())
    pydantic = (f"{each['loc'][0]}: {each['msg'].removeprefix('Value error, ')}" for each in refusal.value.errors())
    assert error == "; ".join(pydantic)
    assert {each["field"]: each["message"] for each in DUTCH.complaints(error)} == {
        "minutes": "Mag hooguit 240 zijn.",
        "name": "Moet minstens 1 teken hebben.",
        "place": "Kies een van de aangeboden waarden.",
        "timezone": "Onbekende tijdzone 'a; b: c'; gebruik een naam als Europe/Amsterdam.",
    }


def test_a_variants_label_is_translated_as_far_as_brim_named_it():
    assert DUTCH.variant("3 vehicles, no sensors, Plan B") == "3 voertuigen, zonder sensoren, Plan B"


def test_a_problem_document_has_the_code_and_values_beside_its_english(api, town):
    assert api().get("/clusters/{G9}").json() == {
        "type": "about:blank",
        "title": "Not Found",
        "status": 404,
        "detail": "there is no cluster {G9}",
        "code": "no_such_cluster",
        "values": {"cluster": "{G9}"},
    }
    refusal = api().post("/plans", json={}).json()
    [problem] = refusal["values"]["problems"]
    assert (refusal["code"], refusal["detail"]) == ("invalid_input", "body.date: Field required")
    assert (problem["values"]["field"], problem["values"]["problem"]["code"]) == ("body.date", "input_missing")


@pytest.mark.parametrize(
    ("error", "shown"),
    [
        (Message("unknown_cluster", cluster="<b>{x}"), "onbekend cluster &lt;b&gt;{x}"),
        ("unknown cluster <b>, as 1.1.0 stored it", "unknown cluster &lt;b&gt;, as 1.1.0 stored it"),
    ],
)
def test_a_page_shows_why_a_job_failed_and_who_acted(api, town, database, set_clock, error, shown):
    set_clock(MORNING)
    plan_id = api().post("/plans", json={"date": DAY}).json()["id"]
    with database.transaction() as db:
        fail_version(db, plan_id, error)
        audit.record(db, error, "plan.requested")
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, "admin").name)
    assert api().get(f"/plans/{plan_id}").json()["error"] == error
    for path in (f"/day/{DAY}", "/settings/audit"):
        assert shown in visitor.get(path, params={"lang": "nl"}).text, path


def test_a_whole_number_has_no_decimals_whatever_its_type():
    values = {"target": 0.999, "percent": 1.0, "euros": 4000.0, "count": 67.0, "today": 179}
    assert "1% more than today’s practice: € 4,000 a year" in Message("target_costs_more", **values).replace(
        "\xa0", " "
    )
