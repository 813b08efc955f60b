"""What an import asks where a file leaves doubt. Every answer is a change to the import's options."""

import shlex
from collections.abc import Iterable
from typing import Any

from pydantic import Field

from app.base.documents import Document, Said
from app.base.errors import BrimError
from app.wording.message import Message


class Answer(Document):
    label: Said
    """In plain words."""
    options: list[tuple[str, str]]
    """What to add to the query, as names and values."""
    blanks: dict[str, Said] = Field({})
    """The words in capitals that stand in those values for something to fill in, each with what that is."""

    @property
    def flags(self) -> str:
        """The options as the command line spells them."""
        words = []
        for name, value in self.options:
            words.append(("--no-" if value == "false" else "--") + name.replace("_", "-"))
            if value not in ("true", "false"):
                words.append(shlex.quote(value))
        return " ".join(words)


def answer(label: str, blanks: dict[str, str] | None = None, **options: str | list[str]) -> Answer:
    """As in ``answer(label, crs="EPSG:28992")``, ``swap_axes="true"`` or ``column=["id=", "name=Street"]``."""
    listed = {name: [values] if isinstance(values, str) else values for name, values in options.items()}
    # A message holds nothing that a reply cannot, and a file's text may.
    pairs = [(name, str(Message("text", text=value))) for name, values in listed.items() for value in values]
    return Answer(label=label, options=pairs, blanks=blanks or {})


class Question(Document):
    text: Said
    evidence: Said
    """What the file shows, and why that does not settle it."""
    answers: list[Answer]
    """The likeliest first."""


class Remark(Document):
    text: Said
    answers: list[Answer]


def with_flags(answers: Iterable[Answer]) -> list[Message]:
    return [Message("choice", flags=each.flags, label=each.label) for each in answers]


class DoubtError(BrimError):
    """Stops an import with one question. Its message has the flags that answer it, and a page shows the question.

    The text, the evidence and the labels are whole sentences or phrases that name no flag.
    """

    def __init__(self, text: str, evidence: str, answers: Iterable[Answer]) -> None:
        self.question = Question(text=text, evidence=evidence, answers=list(answers))
        super().__init__(Message("question", text=text, evidence=evidence, choices=with_flags(self.question.answers)))

    def extensions(self) -> dict[str, Any]:
        return {"question": self.question.model_dump(mode="json")}
