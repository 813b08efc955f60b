"""Columns that are not read, and look as if they mattered: a question where rows would mix, and else a warning."""

from app.imports.questions import Answer, DoubtError, answer
from app.imports.understand.columns import Columns
from app.imports.understand.fractions import fractions_in
from app.imports.understand.meaning import lacks
from app.imports.understand.values import STATES, state_word, yes_or_no
from app.imports.understand.vocabulary import speaks_of
from app.wording.message import Message

_FEW_VALUES = 12
"""A column that sorts rows into kinds has no more different values than this."""


def check_unread(columns: Columns) -> None:
    dataset = columns.dataset
    declined = {k for field, header in dataset.options.columns.items() if not header for k in columns.named(field)}
    for position in columns.unread():
        if position not in declined | dataset.selecting:
            _check_mixing(columns, position)
            _warn(columns, position)
    for field in STATES.keys() & dataset.columns.keys():
        position = dataset.columns[field]
        words = columns.words(position, lambda text: state_word(text) is None and yes_or_no(text) is None)
        if words and position not in dataset.selecting:
            known = [f"{columns.headers[position]}={text}" for text in columns.values(position) if text not in words]
            offers = [answer(Message("leave_those_out"), where=known)] if 0 < len(known) <= _FEW_VALUES else []
            dataset.report.warn(Message("unknown_words", header=columns.header(position), words=words), *offers)


def _only_rows(columns: Columns, position: int) -> list[Answer]:
    header = columns.headers[position]
    words = [word for word in columns.words(position) if word in columns.values(position)]
    return [answer(Message("only_rows_with", header=header, value=word), where=f"{header}={word}") for word in words]


def _check_mixing(columns: Columns, position: int) -> None:
    dataset = columns.dataset
    values = columns.values(position)
    if not 1 < len(values) <= _FEW_VALUES:
        return
    header = columns.header(position)
    evidence = Message("values_such_as", header=header, words=columns.words(position))
    is_suspect = position in columns.speaking_of("fraction") or columns.share(position, fractions_in) > 0.1
    could_mix = dataset.kind == "clusters" or "container_id" not in dataset.columns
    if is_suspect and could_mix and lacks(columns, "fraction") and not dataset.report.fractions:
        yes = dataset.reading("fraction", position, Message("yes_fractions"))
        raise DoubtError(
            Message("are_fractions", header=header),
            evidence,
            [yes, answer(Message("no_fractions"), column="fraction=")],
        )
    # A sensor's log may have a row for each quantity: the level, the battery, the temperature.
    if dataset.kind == "readings" and all(speaks_of(hint, " ".join(values)) for hint in ("fill", "quantity")):
        raise DoubtError(Message("which_rows_are_levels"), evidence, _only_rows(columns, position))


def _warn(columns: Columns, position: int) -> None:
    dataset = columns.dataset
    header = columns.header(position)
    values = columns.values(position)
    misfit = columns.misfits.get(position)
    hinted = [field for field in ("weight_kg", "fill", "overflow", "capacity_litres") if lacks(columns, field)]
    hinted = [field for field in hinted if position in columns.speaking_of(field) and "gross_kg" not in dataset.columns]
    leaving = columns.words(position, lambda text: state_word(text) is False)
    sorts_rows = 1 < len(values) <= _FEW_VALUES or values.total() < len(columns.rows)
    if leaving or misfit in STATES or (sorts_rows and speaks_of("marks_rows", header)):
        warning = Message("marks_not_read", header=header, words=leaving or columns.words(position))
        dataset.report.warn(warning, *_only_rows(columns, position)[:3])
    elif misfit and misfit not in dataset.columns:
        warning = Message("column_does_not_fit", header=header, name=misfit, words=columns.words(position))
        dataset.report.warn(warning, dataset.reading(misfit, position))
    elif hinted:
        dataset.report.warn(Message("column_not_read", header=header), dataset.reading(hinted[0], position))
