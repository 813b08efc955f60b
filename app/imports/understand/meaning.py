"""Which column holds which field.

A field goes to the best-named column whose values fit it. Failing that, it goes to the only column that a word in its
header points to, or whose values can be nothing else. A column that the user named is believed.
"""

import re
from collections.abc import Mapping

from app.base.errors import BrimError
from app.imports.questions import Answer, DoubtError, answer
from app.imports.understand.cells import Reader, is_position, shape_of
from app.imports.understand.columns import Columns
from app.imports.understand.dataset import Dataset
from app.imports.understand.fractions import fractions_in
from app.imports.understand.headers import shown
from app.imports.understand.numbers import measure_of, rough_value, unit_in
from app.imports.understand.times import days_in, has_clock, is_moment
from app.imports.understand.values import STATES, says_overflow, state_word, yes_or_no
from app.imports.understand.vocabulary import FIELDS, fold, headers_for, speaks_of
from app.wording.message import Message

_POSITIONS = ("latitude", "x", "geometry")
_INSTEAD = {
    **dict.fromkeys(_POSITIONS, _POSITIONS),
    "longitude": ("x", "geometry"),
    "y": ("latitude", "geometry"),
    "capacity_litres": ("litres_per_container", "cluster_litres"),
}
"""Fields that make another one needless."""
_NEEDED = {"clusters": tuple(_INSTEAD), "deposits": ("at",), "services": ("at",), "readings": ("at", "fill")}
"""Where no column fits one of these, its best-named one is read after all, so that the import says what is wrong."""
_MAX_ANSWERS = 6
_DATE = re.compile(r"\d[-/:. ]\w+[-/:., ]+\d")
"""A bare number is a date only under a header that says so."""


def settle(dataset: Dataset, shapes: Mapping[str, Reader] | None = None) -> Columns:
    """Sets the dataset's columns. ``shapes`` are for fields whose values depend on the register."""
    columns = Columns(dataset)
    dataset.columns = {field: k for field, k in dataset.columns.items() if not columns.is_open(field)}
    for field in filter(columns.is_open, FIELDS[dataset.kind]):
        _by_name(columns, field, (shapes or {}).get(field))
    if "time" in dataset.columns and lacks(columns, "at") and columns.mostly(dataset.columns["time"], is_moment):
        columns.give("at", dataset.columns.pop("time"), Message("by_header"))
    for field in FIELDS[dataset.kind]:
        if field != "fraction" and lacks(columns, field):
            _by_hint_or_values(columns, field)
    if "time" in dataset.columns and columns.is_open("at") and _time_has_the_date(columns):
        columns.give("at", dataset.columns.pop("time"), Message("by_header_and_values"))
    _settle_fraction(columns)
    for position, field in columns.misfits.items():
        is_needed = field in _NEEDED.get(dataset.kind, ()) and field not in dataset.defaults
        if is_needed and lacks(columns, field) and position in columns.unread():
            columns.give(field, position, Message("by_header"))
    return columns


def lacks(columns: Columns, field: str) -> bool:
    """Whether the field may still get a column, and no other field makes it needless."""
    return columns.is_open(field) and not {field, *_INSTEAD.get(field, ())} & columns.dataset.columns.keys()


def ask_for(columns: Columns, field: str, text: str = "", *others: Answer) -> DoubtError:
    """Asks which of the columns that could hold a field does."""
    fitting = [k for k in columns.unread() if _fits(columns, field, k) and not columns.rules_out(field, k)]
    fitting.sort(key=lambda position: not speaks_of(field, columns.headers[position]))
    answers = list(others)
    for position in fitting[:_MAX_ANSWERS]:
        label = Message("column_with", header=columns.header(position), words=columns.words(position)[:3])
        answers.append(columns.dataset.reading(field, position, label))
    answers.append(answer(Message("another_column"), {"HEADER": Message("its_header")}, column=f"{field}=HEADER"))
    evidence = Message("no_column_is_clear", headers=[shown(header) for header in columns.headers[:80] if header])
    return DoubtError(text or Message("which_column", name=field), evidence, answers)


def _fits(columns: Columns, field: str, position: int, shape: Reader | None = None) -> bool:
    """One wrong value is a bad cell. A column is judged only where most of its values are wrong."""
    dataset = columns.dataset
    header = columns.headers[position]
    values = columns.values(position)
    measure = measure_of(field, dataset.kind)
    if field in dataset.options.scales:
        return columns.mostly(position, lambda text: rough_value(text) is not None)
    units = dict(measure.units) if measure and field not in dataset.options.units else {}
    if units and dataset.layout.units[position] not in (None, *units):
        return False
    if dataset.kind == "clusters" and field in ("id", "name") and not re.search("cluster|id", fold(header)):
        return not columns.mostly(position, is_position)  # A "location" may hold those.
    if field in STATES and any(state_word(text) is False for text in values):
        return True  # A row that says "not emptied" is left out, also among words that Brim does not know.
    if field == "successful" and fold(header).endswith(tuple(headers_for("state", "result"))):
        return not any(map(str.isdigit, values)) and columns.share(position, state_word) >= 0.5  # 0 may be "no error".
    if shape is None and fold(header) == fold(field):  # Brim's own name leaves little doubt.
        return columns.share(position, shape_of(field, dataset.kind) or bool) > 0 or values.total() <= 1
    return not values or columns.share(position, shape or shape_of(field, dataset.kind) or bool) >= 0.5


def _by_name(columns: Columns, field: str, shape: Reader | None) -> None:
    free = [position for position in columns.named(field) if position not in columns.dataset.columns.values()]
    fitting = [position for position in free if _fits(columns, field, position, shape)]
    columns.misfits = {position: field for position in free if position not in fitting} | columns.misfits
    if shape_of(field, columns.dataset.kind):  # An empty column gives way to one with values.
        fitting.sort(key=lambda position: not columns.values(position))
    if fitting:
        if not columns.are_alike(k for k in fitting if columns.headers[k] == columns.headers[fitting[0]]):
            raise BrimError("header_twice", header=columns.header(fitting[0]))
        columns.give(field, fitting[0], Message("by_header"))


def _by_hint_or_values(columns: Columns, field: str) -> None:
    hinted = [k for k in columns.speaking_of(field) if _fits(columns, field, k)]
    if field == "fill" and columns.dataset.kind == "readings":
        hinted = hinted or [k for k in columns.speaking_of("other_scale") if columns.mostly(k, rough_value)]
    elif field == "fill":  # "Full: 1" need not be a level at all.
        hinted = [k for k in hinted if columns.share(k, lambda text: not re.fullmatch(r"\d|10", text))]
    elif field == "payload_kg":
        hinted = [k for k in hinted if columns.dataset.layout.units[k]]
    telling = _by_values(columns, field)
    if field == "at":  # A date says less than a moment.
        hinted = [k for k in hinted + telling if columns.mostly(k, is_moment)] or hinted
    if columns.are_alike(hinted):
        columns.give(field, hinted[0], Message("by_header_and_values"))
    elif not hinted and columns.are_alike(telling):
        columns.give(field, telling[0], Message("by_values"))


def _by_values(columns: Columns, field: str) -> list[int]:
    """The columns whose values can be nothing else."""
    dataset = columns.dataset
    unread = columns.unread()
    times = [k for k in unread if not columns.rules_out("at", k)]
    match field:
        case "geometry":  # Where there are two, they are one place in two systems.
            return [k for k in unread if columns.mostly(k, is_position)][:1]
        case "capacity_litres" if dataset.kind == "clusters":
            return [k for k in unread if columns.mostly(k, lambda text: unit_in(text) in ("litres", "m3"))]
        case "at":
            return [k for k in times if columns.mostly(k, lambda text: _DATE.search(text) and days_in(text))]
        case "time" if "at" in dataset.columns and not columns.mostly(dataset.columns["at"], is_moment):
            clocks = [k for k in times if columns.mostly(k, lambda text: ":" in text and has_clock(text))]
            return [] if "time" in dataset.defaults else clocks
        case "is_active" | "successful":  # "Removed" and "not emptied" mean the same under any header.
            own = [k for k in unread if not columns.rules_out("state", k)]
            return [k for k in own if set(map(state_word, columns.values(k))) == {True, False}]
        case "overflow" if dataset.kind == "services":
            said = {k: columns.values(k) for k in columns.named("successful") if not columns.share(k, yes_or_no)}
            return [k for k, values in said.items() if any(map(says_overflow, values))]
    return []


def _time_has_the_date(columns: Columns) -> bool:
    """Beside a date, the time may have that date again. A program may also have added today's to it."""
    found = columns.dataset.columns
    if "at" not in found:
        return True
    same = [bool(days_in(row[found["at"]]) & days_in(row[found["time"]])) for row in columns.rows[:200]]
    return sum(same) > 0.8 * len(same) and not columns.mostly(found["at"], is_moment)


def _settle_fraction(columns: Columns) -> None:
    """Of a column of codes and one of names, the names. Fractions must never mix, whatever their column is called."""
    dataset = columns.dataset
    named = dataset.columns.get("fraction")
    asked = fold(dataset.options.fraction or "")

    def names_fractions(position: int) -> bool:
        kinds = {fractions_in(text) for text in list(columns.values(position))[:100]} - {()}
        is_plain = not columns.mostly(position, lambda text: ":" in text)
        return is_plain and columns.share(position, fractions_in) > (0.25 if len(kinds) > 1 else 0.5)

    if not columns.is_open("fraction"):
        return
    if named is not None and columns.share(named, lambda text: fractions_in(text) or fold(text) == asked != ""):
        return
    others = [*columns.unread(), *(position for field, position in dataset.columns.items() if field == "name")]
    if telling := list(filter(names_fractions, others)):
        best = max(telling, key=lambda k: (k in columns.named("fraction"), columns.share(k, fractions_in)))
        columns.give("fraction", best, Message("by_values"))
    elif named is not None and dataset.kind == "clusters" and not any(text for _, text in dataset.column(named)):
        del dataset.columns["fraction"]
