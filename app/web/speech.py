"""Messages in a page's language. What comes out is plain text, which a template escapes like any other."""

import re
from datetime import datetime
from typing import Any

from app.base.documents import NoticeOut
from app.core.notices import Notice, worded
from app.web.fleet import fraction_name
from app.web.formats import UNKNOWN, Formats
from app.web.language import translations
from app.web.words import CASE_KINDS, FILE_FIELDS, FILE_OPTIONS, PLAIN, POLICIES, SETTINGS, SKIP_REASONS, WEEKDAYS
from app.wording.message import Message, Speaker

_LABELS = WEEKDAYS | SKIP_REASONS | CASE_KINDS
_FIELDS = FILE_FIELDS | FILE_OPTIONS
_FLAGS = re.compile(r" \(--[^()]*\)| by --\w+")
_ABOUT_A_FIELD = "{field:word}: "
_NAME_IN_LABEL = re.compile(r"[A-Za-z][^,]*")
_SETTINGS_IN_LABEL = {name.replace("_", " "): name for name in SETTINGS} | {"ρ =": "rho_km", "ε =": "epsilon"}
_NUMBER = re.compile(r"\d+(\.\d+)?")


class PageSpeaker(Speaker):
    def __init__(self, language: str) -> None:
        self._language = language
        self._translations = translations(language)
        self._formats = Formats(language)

    def say(self, message: str | Notice | NoticeOut) -> str:
        """Text that is no message stays as it is: a user wrote it, or an earlier release stored it."""
        if isinstance(message, Notice | NoticeOut):
            return self._notice(message)
        if isinstance(message, Message):
            return self.vformat(self._wording(message), (), message.values)
        return message

    def complaints(self, error: Message) -> list[dict[str, str]]:
        """A sentence for each field that the error is about, so that a form can point at it."""
        found = []
        for part in error.values["problems"] if error.code == "invalid_input" else [error]:
            field = part.values["field"] if part.wording.startswith(_ABOUT_A_FIELD) else ""
            wording = self._wording(part).removeprefix(_ABOUT_A_FIELD)
            said = self.vformat(wording, (), part.values)
            found.append({"field": field, "message": said[:1].upper() + said[1:].removesuffix(".") + "."})
        return found

    def variant(self, label: str) -> str:
        """A backtest's variant is known by its label: the user's own, or names of Brim's, as in "isr, 3 vehicles"."""
        return ", ".join(map(self._part_of_label, label.split(", ")))

    def _part_of_label(self, part: str) -> str:
        name, _, number = part.rpartition(" ")
        if (setting := _SETTINGS_IN_LABEL.get(name)) and _NUMBER.fullmatch(number):
            return f"{self._formats.setting(float(number), setting)} {self.word(setting).lower()}"
        policy, _, rest = part.partition(" ")
        if policy in POLICIES and rest:
            return f"{self.word(policy)}, {self._part_of_label(rest)}"
        return _NAME_IN_LABEL.sub(lambda name: self.word(name[0]), part)

    def word(self, name: str) -> str:
        """One of Brim's own names, such as a status or a field."""
        if name in PLAIN:
            return self._translations.gettext(PLAIN[name])
        return self._translations.pgettext("word", name)

    def format_field(self, value: Any, format_spec: str) -> str:
        """The format ".0" is how a translation leaves a value out on purpose."""
        return "" if format_spec == ".0" else super().format_field(value, format_spec)

    def text(self, text: str, form: str) -> str:
        if isinstance(text, Message):
            return self.say(text)
        match form:
            case "word":
                return self.word(text)
            case "variant":
                return self.variant(text)
            case "field":
                return self._translations.gettext(_FIELDS.get(text, text)).lower()
            case "label":
                return self._translations.gettext(_LABELS[text])
            case "fraction":
                return fraction_name(None if text == UNKNOWN else text, self._language)
            case "day":
                return self._formats.day(datetime.fromisoformat(text))
            case "moment":
                return self._formats.moment(datetime.fromisoformat(text))
        return text

    def number(self, number: float, form: str) -> str:
        if form == "share":
            return self._formats.percent(number, 2 if number > 0.99 and round(number, 3) != number else 1)
        return self._formats.separators(super().number(number, form))

    def _wording(self, message: Message) -> str:
        return _FLAGS.sub("", self._translations.gettext(message.wording))

    def _notice(self, notice: Notice | NoticeOut) -> str:
        try:
            return self.say(worded(notice.kind, notice.cluster_id, notice.values))
        except (KeyError, ValueError):  # Another release stored it, with a kind or values that this one lacks.
            return notice.message
