"""English and Dutch. The English text is the key to locale/nl/*.po, which are read as they are."""

from collections.abc import Iterator
from functools import cache
from gettext import GNUTranslations, NullTranslations
from io import BytesIO
from pathlib import Path

from babel.messages import Catalog, Message
from babel.messages.mofile import write_mo
from babel.messages.pofile import read_po
from fastapi import Request

LANGUAGES = {"nl": "Nederlands", "en": "English"}
COOKIE = "brim_language"
CATALOGUES = Path(__file__).with_name("locale")


def N_(text: str) -> str:
    """Marks a text for the catalogue. It is translated where it is shown."""
    return text


def read_messages(language: str) -> Iterator[Message]:
    """From every file of the language: there is one for each area of the pages."""
    for path in sorted((CATALOGUES / language).glob("*.po")):
        with path.open("rb") as source:
            yield from (message for message in read_po(source, abort_invalid=True) if message.id)


@cache
def translations(language: str) -> NullTranslations:
    if language == "en":
        return NullTranslations()
    catalogue, compiled = Catalog(language), BytesIO()
    for message in read_messages(language):
        catalogue[message.id] = message
    write_mo(compiled, catalogue)
    compiled.seek(0)
    return GNUTranslations(compiled)


def choose_language(request: Request) -> str:
    """The one that was just picked, or picked before, or else the first that the browser asks for."""
    asked = [part.strip()[:2].lower() for part in request.headers.get("accept-language", "").split(",")]
    wishes = [request.query_params.get("lang"), request.cookies.get(COOKIE), *asked]
    return next((wish for wish in wishes if wish is not None and wish in LANGUAGES), "en")
