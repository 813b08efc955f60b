"""Which columns of a file of events hold the place, and whether the others say anything."""

import re

from app.base.errors import BrimError
from app.imports.understand.codes import ClusterMatcher
from app.imports.understand.dataset import Dataset
from app.imports.understand.meaning import Columns, settle
from app.imports.understand.numbers import rough_value
from app.imports.understand.overlooked import warn_of_unread
from app.imports.understand.vocabulary import PLAIN_CODES, fold
from app.wording.message import Message

_PLACES = ("cluster_id", "container_id")
_SPEAKS_OF_A_PLACE = re.compile(r"cluster|container|^bak|^bin|locat|site|^put|sensor|device|seri|object|asset")
_SHORT_NUMBER = re.compile(r"[1-9]\d{0,3}").fullmatch
"""Such a code could as well be a weight, a route or a row's number."""


def check_columns(dataset: Dataset, matcher: ClusterMatcher) -> Columns:
    """Settles the columns, and stops if one is missing."""
    columns = settle(dataset)
    _settle_place(columns, matcher)
    if not any(map(dataset.has, _PLACES)):
        if not matcher.clusters.known:
            raise BrimError("no_clusters_yet")
        raise dataset.missing("cluster_id", Message("cluster_or_container"))
    for field in ("at", "fill") if dataset.kind == "readings" else ("at",):
        if not dataset.has(field):
            raise dataset.missing(field, Message("date_and_time") if field == "at" else None)
    if not matcher.clusters.known:
        dataset.report.warn(Message("dry_run_without_clusters"))
    if dataset.kind == "services":
        _settle_weight(dataset)
    warn_of_unread(columns)
    if dataset.kind == "services":
        _drop_idle_fill(columns)
        if not dataset.has("overflow"):
            dataset.report.warn(Message("no_overflow_column"))
    _warn_of_blank_answers(columns)
    return columns


def _settle_place(columns: Columns, matcher: ClusterMatcher) -> None:
    """The place is where the register's codes are, whatever the header says. Failing that, where its names are."""
    dataset, sample = columns.dataset, columns.sample
    found, tests = dataset.columns, {"cluster_id": matcher.is_cluster, "container_id": matcher.is_container}
    if any(dataset.options.columns.get(field) or field in dataset.defaults for field in _PLACES):
        return
    named = {field: found[field] for field in _PLACES if field in found}
    if right := [field for field, position in named.items() if sample.share(position, tests[field]) > 0]:
        if right == ["container_id"] and "cluster_id" in named and sample.values(named["cluster_id"]):
            del found["cluster_id"]  # It holds names, or another system's codes.
        return
    own_id = [found["id"]] if "id" in found and columns.is_open("id") else []
    candidates = [k for k in (*named.values(), *own_id, *columns.unread()) if _may_be_a_place(columns, k, bool(named))]
    for among in (tests, {"cluster_id": matcher.is_name}):
        shares = {(k, field): sample.share(k, test) for k in candidates for field, test in among.items()}
        shares = {key: share for key, share in shares.items() if share > 0 and columns.is_open(key[1])}
        if shares:
            position, field = max(shares, key=shares.__getitem__)
            for other in [name for name, k in found.items() if k == position or name in _PLACES]:
                del found[other]
            note = Message("values_are_codes") if among is tests else Message("values_are_names")
            columns.give(field, position, note)
            return


def _may_be_a_place(columns: Columns, position: int, has_named: bool) -> bool:
    if not columns.sample.mostly(position, _SHORT_NUMBER):
        return True
    header = fold(columns.headers[position])
    return bool(_SPEAKS_OF_A_PLACE.search(header)) or (header in PLAIN_CODES and not has_named)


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
    if "fill" not in dataset.columns or not columns.is_open("fill"):
        return
    values = columns.sample.values(dataset.columns["fill"])
    if values.total() > 1 and not any(rough_value(text) for _, (text,) in dataset.peek("fill") if text):
        dataset.report.warn(Message("fill_always_zero", header=dataset.header("fill")))
        del dataset.columns["fill"]


def _warn_of_blank_answers(columns: Columns) -> None:
    if (position := columns.dataset.columns.get("successful")) is not None:
        values = columns.sample.values(position)
        if len(values) == 1 and values.total() < len(columns.sample.rows):
            columns.dataset.report.warn(Message("empty_taken_as_successful", header=columns.header(position)))
