"""Finds the English that the service's code can send to a page, by reading that code.

`python -m tests.web.wording` brings the Dutch catalogue of messages up to date: it drops what is said no longer, and
adds what is new with an empty translation, to be filled in.
"""

import ast
import re
from functools import cache
from itertools import count
from pathlib import Path

from babel.messages import Catalog
from babel.messages.pofile import write_po
from pydantic_core._pydantic_core import list_all_errors

from app.backtests.request import BacktestIn
from app.imports.schemas import ImportOptions, SavedMapping
from app.imports.understand.fractions import KNOWN_FRACTIONS
from app.imports.understand.vocabulary import FIELDS, UNITS
from app.plans.schemas import PlanRequest
from app.register.schemas import CitySettings, ClusterIn, SiteIn, VehicleIn
from app.web.messages import catalogue_path, read_catalogue

APP = Path(__file__).parents[2] / "app"

# Folders and modules. Every phrase in any other counts, so that a new one cannot be overlooked.
NEVER_ON_A_PAGE = {
    *("cli", "demo", "config", "database", "backup", "doctor", "logs", "processes", "network", "programs", "files"),
    *("metrics", "openapi", "vocabulary", "tables", "open311", "number_formats", "gis", "converter"),
}
# These parts write for programs, or a page says their notices from their kinds.
ONLY_THEIR_ERRORS = {"core", "web", "exports", "explanation", "status", "notices"}

_NOT_SAID_CALLS = {
    *(
        "N_",
        "Message",
        "Notice",
        "RuntimeError",
        "TypeError",
        "NotImplementedError",
        "AssertionError",
        "NotDeliveredError",
    ),
    *("debug", "info", "warning", "error", "exception"),
    *("compile", "fullmatch", "match", "search", "sub", "findall", "split", "startswith", "endswith", "removeprefix"),
    *("Field", "ConfigDict", "Query", "Path", "Header", "FastAPI", "APIRouter", "HTTPBearer", "text", "replace"),
    "_if_any",  # It describes a field.
}
_NOT_SAID_NAMES = re.compile(r"_?([A-Z_]*(WORDS|NAMES|SPELLINGS|TOTALS|NOTHING|COLUMNS|EXAMPLE|BODY))")
_CODE = re.compile(
    r"\b(SELECT|INSERT|UPDATE|DELETE|CREATE|DROP|SET|COPY|WHERE|AND|OVER|ORDER|JOIN|AS|IS|ON|NULL|OR|ANALYZE)\b|::"
)
_OTHER_LANGUAGES = re.compile(r"\\[wdsb]|\(\?|interval '|filename=|yyyy|^--\w+ \S+$|^\w+, \w+_\w+|\w+\(\w+\)")
_PHRASE = re.compile(r"(?<![\w./=-])[A-Za-z][a-z]+[,:;]? [\w{(-]|[\w}][,:;]? [a-z]{2,}\b(?![=_/])")
_SENTENCE = re.compile(r" ?[A-Z].*(\.|\.\{\d\})", re.DOTALL)
_FIELD_FIRST = re.compile(r"^(?:[a-z_.]+|\{\d+\}): ")
_PYDANTIC_ERRORS = re.compile(
    r"missing$|extra_forbidden|(greater|less)_than|finite_number|multiple_of|too_(short|long)|literal_error|enum"
    r"|string_(type|too|pattern)|(int|float|bool|time|date|datetime|uuid)_(type|parsing$|from_float|from_date\w+ing)"
    r"|(list|dict|model_attributes)_type|json_invalid|union_tag"
)
_FROM_ELSEWHERE = (
    *("Not Found", "Method Not Allowed", "Too many files. Maximum number of files is {0}."),  # Starlette's.
    *("command line", "{0} (command line)"),  # Who a command acts as.
)
_MONTHS = "January February March April May June July August September October November December"
AUDITED = (CitySettings, ClusterIn, VehicleIn, SiteIn, PlanRequest, BacktestIn, ImportOptions, SavedMapping)
"""The documents whose fields and choices appear in the audit trail."""


def _parts(node):
    """The pieces of a text: literal ones as strings, and the others as their expressions."""
    if isinstance(node, ast.Constant) and isinstance(node.value, str):
        return [node.value]
    if isinstance(node, ast.JoinedStr):
        return [part for value in node.values for part in _parts(value)]
    if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Add):
        return _parts(node.left) + _parts(node.right)
    return [node.value if isinstance(node, ast.FormattedValue) else node]


def _numbered(template):
    numbers = count()
    return re.sub(r"\{[^{}]*\}", lambda _: f"{{{next(numbers)}}}", _FIELD_FIRST.sub("", template))


def _callee(node):
    return (getattr(node.func, "id", None) or getattr(node.func, "attr", "")) if isinstance(node, ast.Call) else ""


def _is_not_said(node):
    if isinstance(node, ast.Expr):
        return isinstance(node.value, ast.Constant)  # A docstring.
    if isinstance(node, ast.keyword):
        return node.arg in ("description", "summary", "openapi_extra", "responses")
    if isinstance(node, ast.Assign | ast.AugAssign):
        return any(_NOT_SAID_NAMES.fullmatch(getattr(name, "id", "")) for name in ast.iter_child_nodes(node))
    return isinstance(node, ast.Assert) or _callee(node) in _NOT_SAID_CALLS


def phrases_in(node):
    """Each as a template: "there is no cluster {0}"."""
    if _is_not_said(node):
        return
    children = _parts(node)
    if any(isinstance(part, str) for part in children):
        template = "".join(part if isinstance(part, str) else "{0}" for part in children)
        if _CODE.search(template):
            return
        if _PHRASE.search(template) and not _OTHER_LANGUAGES.search(template):
            yield _numbered(template)
    else:
        children = ast.iter_child_nodes(node)
    for child in children:
        if not isinstance(child, str):
            yield from phrases_in(child)


def _errors_in(module):
    """What the module raises, and the texts that it puts into that."""
    raised = [node for node in ast.walk(module) if isinstance(node, ast.Raise)]
    names = {node.id for error in raised for node in ast.walk(error) if isinstance(node, ast.Name)}
    assigned = (node for node in ast.walk(module) if isinstance(node, ast.Assign))
    return [*raised, *(node.value for node in assigned if getattr(node.targets[0], "id", "") in names)]


def _worded_kinds(module):
    """Each kind of notice that the module lists with its English, in a table or in a tuple."""
    for node in ast.walk(module) if makes_notices(module) else ():
        pairs = zip(node.keys, node.values, strict=True) if isinstance(node, ast.Dict) else ()
        for kind, text in [node.elts[:2]] if isinstance(node, ast.Tuple) and len(node.elts) > 1 else pairs:
            if re.fullmatch("[a-z_]+", str(getattr(kind, "value", ""))) and (phrases := list(phrases_in(text))):
                yield kind.value, phrases


def notice_kinds():
    """Some get a prefix where the notice is made."""
    calls = (node for module in modules().values() for node in ast.walk(module) if _callee(node) == "Notice")
    named = {call.args[0].value for call in calls if call.args and isinstance(call.args[0], ast.Constant)}
    return named | {kind for module in modules().values() for kind, _ in _worded_kinds(module)}


def _phrases_of(path, module):
    if NEVER_ON_A_PAGE & {*path.parts}:
        return []
    if path.parts[0] != "imports" and ONLY_THEIR_ERRORS & {*path.parts}:
        return [phrase for node in _errors_in(module) for phrase in phrases_in(node)]
    # Beside a notice, a whole sentence is its English message, which a page says from the notice's kind.
    phrases = set(phrases_in(module)) - {phrase for _, own in _worded_kinds(module) for phrase in own}
    return [phrase for phrase in phrases if not _SENTENCE.fullmatch(phrase)] if makes_notices(module) else phrases


@cache
def modules():
    return {path.relative_to(APP).with_suffix(""): ast.parse(path.read_text()) for path in sorted(APP.rglob("*.py"))}


@cache
def makes_notices(module):
    return any(_callee(node) == "Notice" for node in ast.walk(module))


def _words_of(schema):
    """The names of a JSON schema's fields, and its choices."""
    if isinstance(schema, dict):
        yield from schema.get("properties", ())
        yield from (choice for choice in schema.get("enum", ()) if isinstance(choice, str))
        schema = [value for key, value in schema.items() if key != "examples"]
    for inner in schema if isinstance(schema, list) else ():
        yield from _words_of(inner)


def _audited_in(module):
    """The actions of the audit trail, and the names of their details."""
    for node in ast.walk(module):
        if isinstance(node, ast.Constant) and re.fullmatch(r"[a-z]+\.[a-z_]+(ed|_up|ne|wn|nt)", str(node.value)):
            yield node.value
        if _callee(node) == "record" and len(node.args) >= 3:
            yield from (each.value for each in ast.walk(node.args[2]) if isinstance(each, ast.Constant))
            yield from (keyword.arg for keyword in node.keywords if keyword.arg)


def said():
    """Every message and single word that needs a translation."""
    found = {*_FROM_ELSEWHERE, *_MONTHS.split(), *UNITS, *KNOWN_FRACTIONS, "True", "False", "None"}
    found |= {field for fields in FIELDS.values() for field in fields}
    found |= {word for model in AUDITED for word in _words_of(model.model_json_schema())}
    errors = (error for error in list_all_errors() if _PYDANTIC_ERRORS.match(error["type"]))
    found |= {_numbered(error["message_template_python"]) for error in errors}
    for path, module in modules().items():
        if any(_callee(node) == "record" for node in ast.walk(module)):
            found.update(_audited_in(module))
        found.update(_phrases_of(path, module))
    studies = APP.parent / "simulation" / "studies.py"  # It labels the variants.
    found.update(phrases_in(ast.parse(studies.read_text())))
    return found - {"{0}"}


def main():
    known, catalogue = read_catalogue("nl"), Catalog("nl", header_comment=_HEADER, fuzzy=False)
    wanted = said()
    for english in sorted(wanted | {word for word in known if " " not in word}, key=lambda text: (" " in text, text)):
        catalogue.add(english, known.get(english, ""))
    with catalogue_path("nl").open("wb") as file:
        file.write(_HEADER.encode())
        write_po(file, catalogue, width=120, omit_header=True, no_location=True)
    print(*sorted(wanted - {english for english, dutch in known.items() if dutch}), sep="\n")


_HEADER = """# What the service says, in Dutch: words, then messages. app/web/messages.py explains {0:word}.
# `python -m tests.web.wording` adds what is missing, and drops the messages that are said no longer.
msgid ""
msgstr "Content-Type: text/plain; charset=utf-8\\n"

"""

if __name__ == "__main__":
    main()
