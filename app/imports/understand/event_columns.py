"""Which columns of a file of events hold the place, and whether the others say anything."""

import re

from app.base.errors import BrimError
from app.imports.questions import DoubtError, answer
from app.imports.understand.codes import ClusterMatcher
from app.imports.understand.columns import Columns
from app.imports.understand.dataset import Dataset
from app.imports.understand.meaning import ask_for, settle
from app.imports.understand.numbers import rough_value
from app.imports.understand.overlooked import check_unread
from app.imports.understand.times import has_clock
from app.imports.understand.vocabulary import PLAIN_CODES, fold, speaks_of
from app.wording.message import Message

_PLACES = ("cluster_id", "container_id")
_SHORT_NUMBER = re.compile(r"[1-9]\d{0,3}").fullmatch
"""Such a code could as well be a weight, a route or a row's number."""


def check_columns(dataset: Dataset, matcher: ClusterMatcher) -> Columns:
    """Settles the columns, and asks for one that is missing."""
    columns = settle(dataset)
    _settle_place(columns, matcher)
    if not any(map(dataset.has, _PLACES)):
        if not matcher.clusters.known:
            raise BrimError("no_clusters_yet")
        raise ask_for(columns, "container_id", Message("which_place"))
    for field in ("at", "fill") if dataset.kind == "readings" else ("at",):
        if not dataset.has(field):
            raise ask_for(columns, field, Message("which_time") if field == "at" else "")
    at = dataset.columns.get("at")
    if at is not None and columns.values(at) and not dataset.has("time") and not columns.share(at, has_clock):
        noon = answer(Message("one_time_for_all"), {"HH:MM": Message("time_of_day")}, default="time=HH:MM")
        raise ask_for(columns, "time", Message("which_time_of_day", header=dataset.header("at")), noon)
    if not matcher.clusters.known:
        dataset.report.warn(Message("dry_run_without_clusters"))
    _check_blank_answers(columns)
    if dataset.kind == "services":
        _settle_weight(dataset)
    check_unread(columns)
    if dataset.kind == "services":
        _drop_idle_fill(columns)
        if not dataset.has("overflow"):
            dataset.report.warn(Message("no_overflow_column"))
    return columns


def _settle_place(columns: Columns, matcher: ClusterMatcher) -> None:
    """The place is where the register's codes are, whatever the header says. Failing that, where its names are."""
    dataset = columns.dataset
    found = dataset.columns
    tests = {"cluster_id": matcher.is_cluster, "container_id": matcher.is_container}
    if any(dataset.options.columns.get(field) or field in dataset.defaults for field in _PLACES):
        return
    named = {field: found[field] for field in _PLACES if field in found}
    if right := [field for field, position in named.items() if columns.share(position, tests[field]) > 0]:
        if right == ["container_id"] and "cluster_id" in named and columns.values(named["cluster_id"]):
            del found["cluster_id"]  # It holds names, or another system's codes.
        return
    own_id = [found["id"]] if "id" in found and columns.is_open("id") else []
    candidates = [*named.values(), *own_id, *columns.unread()]
    for among in (tests, {"cluster_id": matcher.is_name}):
        shares = {(k, field): columns.share(k, test) for k in candidates for field, test in among.items()}
        likely = [
            key for key in sorted(shares, key=lambda key: -shares[key]) if shares[key] and columns.is_open(key[1])
        ]
        if clear := [(k, field) for k, field in likely if _is_clearly_a_place(columns, k, bool(named))]:
            position, field = clear[0]
            rivals = [k for k, other in clear if other == field and 2 * shares[k, field] > shares[clear[0]]]
            if columns.are_alike(rivals):
                for other in [name for name, k in found.items() if k == position or name in _PLACES]:
                    del found[other]
                columns.give(field, position, Message("values_are_codes" if among is tests else "values_are_names"))
                return
        if clear or (likely and not named):
            answers = [dataset.reading(field, k, columns.header(k)) for k, field in dict(reversed(likely)).items()]
            raise DoubtError(Message("which_place"), Message("could_be_codes"), answers[::-1])


def _is_clearly_a_place(columns: Columns, position: int, has_named: bool) -> bool:
    header = columns.headers[position]
    is_named = speaks_of("place", header) or (fold(header) in PLAIN_CODES and not has_named)
    return is_named or not columns.mostly(position, _SHORT_NUMBER)


def _settle_weight(dataset: Dataset) -> None:
    """Gross and tare are read only together, and only for want of the net weight."""
    parts = {"gross_kg", "tare_kg"}
    if "weight_kg" in dataset.columns or not all(map(dataset.has, parts)):
        for field in parts & dataset.columns.keys():
            if "weight_kg" not in dataset.columns:
                dataset.report.warn(Message("gross_without_tare", header=dataset.header(field)))
            del dataset.columns[field]


def _drop_idle_fill(columns: Columns) -> None:
    """A truck without a sensor writes a fill of 0 for every lift."""
    dataset = columns.dataset
    is_open = "fill" in dataset.columns and columns.is_open("fill")
    has_values = is_open and columns.values(dataset.columns["fill"]).total() > 1
    if has_values and not any(rough_value(text) for _, (text,) in dataset.peek("fill") if text):
        dataset.report.warn(Message("fill_always_zero", header=dataset.header("fill")))
        del dataset.columns["fill"]


def _check_blank_answers(columns: Columns) -> None:
    """Where a column has one mark or none, none may mean no."""
    dataset = columns.dataset
    if (position := dataset.columns.get("successful")) is not None and "successful" not in dataset.defaults:
        values = columns.values(position)
        if len(values) == 1 and values.total() < len(columns.rows):
            offer = answer(Message("leave_those_out"), default="successful=no")
            dataset.report.warn(Message("empty_taken_as_successful", header=columns.header(position)), offer)
