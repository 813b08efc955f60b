"""Warnings about columns that are not read, and look as if they mattered."""

import re

from app.imports.understand.fractions import fractions_in
from app.imports.understand.headers import position_of
from app.imports.understand.meaning import Columns
from app.imports.understand.values import STATES, state_word
from app.imports.understand.vocabulary import FIELDS, HINTS, fold, words_of
from app.wording.message import Message

_CHANGES_A_ROW = re.compile(
    r"status|\bstate\b|toestand|result|geleegd|empti(ed|ng)|collected|skip|overgesl|verwijder|remov|delet|verval"
    r"|cancel|annul|\bactie?ve?f?\b|error|\bfout|fail|misluk|\breden\b|reason|\btest\b|\bvalid\b|defect|storing"
)
_NAMES_A_FRACTION = re.compile(r"fra[ck]ti|afval|waste|abfall|stroom|stream|materia")
_FEW_VALUES = 12
"""A column that sorts rows into kinds has no more different values than this."""


def warn_of_unread(columns: Columns) -> None:
    dataset = columns.dataset
    declined = {k for field, header in dataset.options.columns.items() if not header for k in columns.named(field)}
    selecting = {position_of(header, columns.headers) for header in dataset.options.where}
    for position in columns.unread():
        if position not in declined | selecting and (warning := _doubt(columns, position)):
            dataset.report.warn(warning)


def _doubt(columns: Columns, position: int) -> str | None:
    dataset, sample, header = columns.dataset, columns.sample, columns.header(position)
    values, words = sample.values(position), " ".join(words_of(columns.headers[position]))
    misfit = columns.misfits.get(position)
    if leaving := [text for text in values if state_word(text) is False]:
        return _selects_rows(header, sample.words(position, leaving.__contains__))
    if misfit in STATES:
        return _selects_rows(header, sample.words(position))
    if misfit and misfit not in dataset.columns:
        return Message("column_does_not_fit", header=header, name=misfit, words=sample.words(position))
    for field in HINTS.keys() & FIELDS[dataset.kind].keys():
        if columns.lacks(field) and position in columns.hinted(field) and not _is_derived(columns, field):
            return Message("column_not_read", header=header, name=field)
    is_partly_filled = values.total() < len(sample.rows)
    sorts_rows = 1 < len(values) <= _FEW_VALUES or is_partly_filled
    if not sorts_rows:
        return None
    has_no_fractions = columns.lacks("fraction") and not dataset.report.fractions
    if has_no_fractions and (_NAMES_A_FRACTION.search(words) or sample.share(position, fractions_in) > 0.1):
        return Message("fractions_not_read", header=header, words=sample.words(position))
    # A sensor's log may have a row for each quantity: the level, the battery, the temperature.
    lists_quantities = all(any(hint.search(fold(text)) for text in values) for hint in HINTS["fill"])
    if _CHANGES_A_ROW.search(words) or (dataset.kind == "readings" and lists_quantities):
        return _selects_rows(header, sample.words(position))
    return None


def _is_derived(columns: Columns, field: str) -> bool:
    return field == "weight_kg" and "gross_kg" in columns.dataset.columns


def _selects_rows(header: str, values: str) -> str:
    return Message("marks_not_read", header=header, words=values)
