"""Reads the code for the messages that it makes, for English that is no message, and for the names that pages show."""

import ast
import re
from functools import cache
from pathlib import Path

from app.backtests.request import BacktestIn
from app.imports.schemas import ImportOptions, SavedMapping
from app.imports.understand.fractions import KNOWN_FRACTIONS
from app.imports.understand.vocabulary import FIELDS, UNIT_OF
from app.plans.schemas import PlanRequest
from app.register.schemas import CitySettings, ClusterIn, SiteIn, VehicleIn
from app.web.words import PLAIN
from simulation import studies

APP = Path(__file__).parents[2] / "app"

# Folders and modules. Every phrase in any other counts, so that a new one cannot be overlooked.
NEVER_ON_A_PAGE = {
    *("cli", "demo", "config", "database", "backup", "doctor", "logs", "processes", "network", "programs", "files"),
    *("metrics", "openapi", "vocabulary", "tables", "open311", "number_formats", "gis", "converter", "wording"),
}
# These parts write for programs, or mark their texts for the pages' own catalogue.
ONLY_THEIR_ERRORS = {"core", "web", "exports", "status"}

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
_MONTHS = "January February March April May June July August September October November December"
_FROM_ELSEWHERE = ("Not Found", "Method Not Allowed", "True", "False", "None")
_TAKES_A_CODE = re.compile(r"Message|Notice|LostDecimals|(?!Value|Runtime|Type|Key|Solver|Assertion|NotDel)\w+Error")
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
    """Each as a template: "there is no cluster {}"."""
    if _is_not_said(node):
        return
    children = _parts(node)
    if any(isinstance(part, str) for part in children):
        template = "".join(part if isinstance(part, str) else "{}" for part in children)
        if _CODE.search(template):
            return
        if _PHRASE.search(template) and not _OTHER_LANGUAGES.search(template):
            yield template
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


def unworded():
    """The phrases that could reach a page without being a message."""
    for path, module in modules().items():
        is_limited = NEVER_ON_A_PAGE & {*path.parts} or (
            path.parts[0] != "imports" and ONLY_THEIR_ERRORS & {*path.parts}
        )
        for node in _errors_in(module) if is_limited else [module]:
            yield from phrases_in(node)


def made():
    """Each message whose code stands where it is made: its module, its code and the names of its values."""
    for path, module in modules().items():
        for call in ast.walk(module):
            if _TAKES_A_CODE.fullmatch(_callee(call)) and call.args and isinstance(call.args[0], ast.Constant):
                names = None if _callee(call) == "Notice" else {keyword.arg for keyword in call.keywords}
                yield path, call.args[0].value, names


def constants():
    """Every text in the code, but for the wordings themselves."""
    nodes = (node for path, module in modules().items() if path.parts[0] != "wording" for node in ast.walk(module))
    return {node.value for node in nodes if isinstance(node, ast.Constant)}


@cache
def modules():
    return {path.relative_to(APP).with_suffix(""): ast.parse(path.read_text()) for path in sorted(APP.rglob("*.py"))}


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


def names():
    """Brim's own names that a page shows, in a message, the audit trail or a backtest."""
    found = {*_FROM_ELSEWHERE, *_MONTHS.split(), *UNIT_OF.values(), *KNOWN_FRACTIONS}
    found |= {field for fields in FIELDS.values() for field in fields}
    found |= {word for model in AUDITED for word in _words_of(model.model_json_schema())}
    for module in modules().values():
        if any(_callee(node) == "record" for node in ast.walk(module)):
            found.update(_audited_in(module))
    labels = phrases_in(ast.parse(Path(studies.__file__).read_text()))
    return found - PLAIN.keys() | {label.lstrip("1{} ") for label in labels}
