"""One Jinja environment for each language. Everything that a template prints is escaped."""

from functools import cache, partial
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from app.access.schemas import MIN_PASSWORD_LENGTH
from app.backtests.schemas import CAVEATS
from app.core.notices import estimated_fill
from app.core.obstacles import OBSTACLE_KINDS
from app.web import form_changes, words
from app.web.assets import LEAFLET_URL, static_url
from app.web.charts import Axis, count_axis, round_axis
from app.web.fleet import fraction_name, load_curve
from app.web.formats import Formats
from app.web.language import LANGUAGES, translations
from app.web.menu import item_at, menu_for
from app.web.speech import PageSpeaker
from app.wording.message import Message

FOLDER = Path(__file__).with_name("templates")


@cache
def environment(language: str) -> Environment:
    templates = Environment(
        loader=FileSystemLoader(FOLDER),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        extensions=["jinja2.ext.i18n", "jinja2.ext.do"],
    )
    templates.install_gettext_translations(translations(language), newstyle=True)  # type: ignore[attr-defined]
    formats = Formats(language)
    templates.filters |= {name: getattr(formats, name) for name in vars(Formats) if not name.startswith("_")}
    speaker = PageSpeaker(language)
    templates.filters |= {"say": speaker.say, "word": speaker.word, "variant": speaker.variant}
    templates.filters["estimate"] = lambda fill: speaker.say(estimated_fill(fill))
    templates.filters["fraction"] = partial(fraction_name, language=language)
    templates.globals |= {
        "language": language,
        "languages": LANGUAGES,
        "static": static_url(),
        "leaflet": LEAFLET_URL,
        "words": words,
        "menu_for": menu_for,
        "item_at": item_at,
        "Message": Message,
        "as_drawn": form_changes.as_drawn,
        "obstacle_kinds": OBSTACLE_KINDS,
        "caveat_kinds": CAVEATS,
        "min_password_length": MIN_PASSWORD_LENGTH,
        "load_curve": load_curve,
        "Axis": Axis,
        "count_axis": count_axis,
        "round_axis": round_axis,
    }
    return templates
