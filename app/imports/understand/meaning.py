"""Which column holds which field. Headers propose, and values decide.

A field goes to the best-named column whose values fit it. Failing that, it goes to the only column that a word in its
header or the look of its values points to. A column that the user named is believed.
"""

import re
from collections.abc import Mapping

from app.imports.understand.dataset import Dataset
from app.imports.understand.fractions import fractions_in
from app.imports.understand.headers import hinted_for, named_for, shown
from app.imports.understand.numbers import measure_of, rough_value, unit_in
from app.imports.understand.sample import Sample
from app.imports.understand.shapes import Shape, is_position, shape_of
from app.imports.understand.times import days_in, has_clock, is_moment
from app.imports.understand.values import STATES, says_overflow, state_word, yes_or_no
from app.imports.understand.vocabulary import FIELDS, HINTS, fold
from app.wording.message import Message

_NEEDED = {
    "clusters": ("latitude", "longitude", "x", "y", "geometry", "capacity_litres"),
    "vehicles": (),
    "deposits": ("at",),
    "services": ("at",),
    "readings": ("at", "fill"),
}
"""Where no column fits one of these, its best-named one is read after all, so that each row says what is wrong."""
_INSTEAD = {
    **dict.fromkeys(("latitude", "longitude", "x", "y", "geometry"), ("latitude", "x", "geometry")),
    "capacity_litres": ("litres_per_container", "cluster_litres"),
}
"""Fields that make another one needless."""
_ABOUT_THE_RECORD = re.compile(r"export|import|wijzig|modif|mutat|plaatsing|install|bouw|prev|vorig|next|volgend")
"""Words over a time that is not the event's."""


class Columns:
    """A dataset's columns while their meaning is being settled."""

    def __init__(self, dataset: Dataset, shapes: Mapping[str, Shape] | None = None) -> None:
        self.dataset, self.sample, self.headers = dataset, Sample(dataset), dataset.layout.headers
        self._shapes = shapes or {}
        self.misfits: dict[int, str] = {}
        """The columns that are named for a field, and whose values are not that field's."""

    def header(self, position: int) -> str:
        return shown(self.headers[position])

    def named(self, field: str) -> list[int]:
        return named_for(field, self.headers, self.dataset.kind)

    def hinted(self, field: str) -> list[int]:
        return hinted_for(field, self.headers, self.dataset.kind) if field in HINTS else []

    def unread(self) -> list[int]:
        """The columns with values that no field has."""
        taken = set(self.dataset.columns.values())
        return [k for k, header in enumerate(self.headers) if header and k not in taken and self.sample.values(k)]

    def is_open(self, field: str) -> bool:
        """Whether the field is Brim's to give a column, or to take one from."""
        return field in FIELDS[self.dataset.kind] and field not in self.dataset.options.columns

    def lacks(self, field: str) -> bool:
        """Whether the field may still get a column, and no other field makes it needless."""
        partner = {"longitude": "latitude", "y": "x"}.get(field)
        others = (other for other in _INSTEAD.get(field, ()) if other != partner)
        return self.is_open(field) and not any(name in self.dataset.columns for name in (field, *others))

    def give(self, field: str, position: int, note: str = "") -> None:
        self.dataset.columns[field] = position
        self.dataset.note(field, note)

    def fits(self, field: str, position: int) -> bool:
        """One wrong value is a bad row. A column is judged only where most of its values are wrong."""
        dataset, values = self.dataset, self.sample.values(position)
        measure, unit = measure_of(field, dataset.kind), dataset.layout.units[position]
        units = dict(measure.units) if measure and field not in dataset.options.units else {}
        if units and unit and unit not in units:
            return False
        is_status = fold(self.headers[position]).endswith(("status", "result", "resultaat"))
        if field == "successful" and is_status and any(map(str.isdigit, values)):
            return False  # An attempt's status of 0 may as well mean "no error".
        if (shape := self._shapes.get(field) or shape_of(field, dataset.kind)) is None:
            return True
        share = self.sample.share(position, shape)
        if self.headers[position] == field and field not in self._shapes:  # Brim's own name leaves little doubt.
            return share > 0 or values.total() <= 1
        return share >= 0.5 or not values

    def only(self, positions: list[int]) -> int | None:
        """The one column among these, if there is no other that says something else."""
        return positions[0] if positions and self.sample.are_alike(positions) else None


def settle(dataset: Dataset, shapes: Mapping[str, Shape] | None = None) -> Columns:
    """Sets the dataset's columns. ``shapes`` are for fields whose values depend on the register."""
    columns = Columns(dataset, shapes)
    dataset.columns = {field: k for field, k in dataset.columns.items() if not columns.is_open(field)}
    _by_name(columns)
    if dataset.kind == "clusters":
        _drop_sizes_as_degrees(columns)
    _by_hint(columns)
    if dataset.kind == "clusters":
        _by_look(columns)
    elif dataset.kind != "vehicles":
        _settle_time(columns)
    _heed_clear_answers(columns)
    _settle_state(columns)
    _settle_fraction(columns)
    for position, field in columns.misfits.items():
        is_needed = field in _NEEDED[dataset.kind] and field not in dataset.defaults
        if is_needed and columns.lacks(field) and position in columns.unread():
            columns.give(field, position)
    return columns


def _by_name(columns: Columns) -> None:
    dataset = columns.dataset
    for field in filter(columns.is_open, FIELDS[dataset.kind]):
        free = [position for position in columns.named(field) if position not in dataset.columns.values()]
        fitting = [position for position in free if columns.fits(field, position)]
        columns.misfits = {position: field for position in free if position not in fitting} | columns.misfits
        if shape_of(field, dataset.kind):  # An empty column gives way to one with values.
            fitting.sort(key=lambda position: not columns.sample.values(position))
        if fitting:
            dataset.columns[field] = fitting[0]


def _drop_sizes_as_degrees(columns: Columns) -> None:
    """Beside another position, the Dutch "breedte" and "lengte" are a container's width and length."""
    found = columns.dataset.columns
    for field in ("latitude", "longitude"):
        if field in found and columns.is_open(field) and {"x", "geometry"} & found.keys():
            header = fold(columns.headers[found[field]])
            if header.startswith(("breedte", "lengte")) and "graad" not in header:
                del found[field]


def _by_hint(columns: Columns) -> None:
    for field in HINTS:
        if columns.lacks(field):
            hinted = [k for k in columns.hinted(field) if k in columns.unread() and columns.fits(field, k)]
            if field == "fill":  # Of "level 3 of 5" or "full: 1", nothing says how full that is.
                hinted = [k for k in hinted if _has_finer_steps(columns, k)]
            if (position := columns.only(hinted)) is not None:
                columns.give(field, position, Message("by_header_and_values"))


def _has_finer_steps(columns: Columns, position: int) -> bool:
    values = [value for text in columns.sample.values(position) if (value := rough_value(text)) is not None]
    return columns.dataset.layout.units[position] == "percent" or any(value % 1 or value > 10 for value in values)


def _give_by_values(columns: Columns, field: str, shape: Shape, among: list[int] | None = None) -> None:
    fitting = [k for k in (columns.unread() if among is None else among) if columns.sample.mostly(k, shape)]
    if columns.lacks(field) and (position := columns.only(fitting)) is not None:
        columns.give(field, position, Message("by_values"))


def _by_look(columns: Columns) -> None:
    """A position and a volume with its unit can be nothing else, even in a column that is named like a code."""
    found, sample = columns.dataset.columns, columns.sample
    for field in ("id", "name"):
        is_loose = field in found and not re.search("cluster|code|id|nummer|nr", fold(columns.headers[found[field]]))
        if is_loose and columns.is_open(field) and sample.mostly(found[field], is_position):
            del found[field]
            others = [k for k in columns.named(field) if k in columns.unread() and not sample.mostly(k, is_position)]
            if others:
                found[field] = others[0]
    if columns.lacks("geometry"):  # Where there are two, they are one place in two systems.
        places = [k for k in columns.unread() if sample.mostly(k, is_position)]
        _give_by_values(columns, "geometry", is_position, places[:1])
    _give_by_values(columns, "capacity_litres", lambda text: unit_in(text) in ("litres", "m3"))


def _settle_time(columns: Columns) -> None:
    """The moment may be in one column or in two, and the date may be there twice."""
    found, sample = columns.dataset.columns, columns.sample
    if not columns.is_open("at") or ("at" in found and sample.mostly(found["at"], is_moment)):
        return
    others = [k for k in columns.unread() if not _ABOUT_THE_RECORD.search(fold(columns.headers[k]))]
    if "time" in found:
        others = [found["time"]]
    elif "at" in found:
        others = [k for k in others if k in columns.named("at")] or others
    # A bare number is a time only under a header that says so.
    is_named = {*columns.named("at"), *columns.named("time"), found.get("time")}
    others = [k for k in others if k in is_named or _speaks_of_time(columns, k) or sample.mostly(k, _has_marks)]
    whole = [k for k in others if sample.mostly(k, is_moment) and _has_the_same_days(columns, k)]
    if (position := columns.only(whole)) is not None:
        found.pop("time", None)
        columns.give("at", position, "" if position in is_named else Message("by_values"))
    elif "at" in found or not whole:
        days = [k for k in columns.unread() if not _ABOUT_THE_RECORD.search(fold(columns.headers[k]))]
        _give_by_values(columns, "at", lambda text: _has_marks(text) and days_in(text), days)
        if "at" in found and "time" not in columns.dataset.defaults:
            _give_by_values(columns, "time", lambda text: ":" in text and has_clock(text) and not days_in(text))
    if "time" in found and "at" not in found:
        found["at"] = found.pop("time")


def _has_marks(text: str) -> bool:
    return bool(re.search(r"\d[-/:. ]\w+[-/:., ]+\d", text))


def _speaks_of_time(columns: Columns, position: int) -> bool:
    return bool(re.search(r"time|tijd|date|datum|epoch|unix|moment", fold(columns.headers[position])))


def _has_the_same_days(columns: Columns, position: int) -> bool:
    """Whether a column of moments agrees with the column of dates, to a day. A program may add today's to a time."""
    if (at := columns.dataset.columns.get("at")) is None:
        return True
    rows = [row for row in columns.sample.rows[:200] if row[at] and row[position]]
    close = (any(abs((a - b).days) <= 1 for a in days_in(row[at]) for b in days_in(row[position])) for row in rows)
    return sum(close) >= 0.9 * len(rows)


def _heed_clear_answers(columns: Columns) -> None:
    """A row that says "not emptied" is left out, also where most of its column is in words that Brim does not know."""
    dataset = columns.dataset
    for position, field in columns.misfits.items():
        if field in STATES and columns.lacks(field) and position in columns.unread():
            words = [text for text in columns.sample.values(position) if not text.isdigit()]
            clear = [text for text in words if state_word(text) is False or yes_or_no(text) is (not STATES[field])]
            if clear:
                columns.give(field, position)
                dataset.partly_understood.add(field)
                dataset.report.warn(
                    Message(
                        "unknown_words",
                        header=columns.header(position),
                        words=columns.sample.words(position, clear.__contains__),
                    )
                )


def _settle_state(columns: Columns) -> None:
    """Words such as "removed" and "not emptied" mean the same under any header."""
    dataset, sample = columns.dataset, columns.sample
    field = "is_active" if dataset.kind in ("clusters", "vehicles") else "successful"
    parts = r"sensor|batter|accu|slot|lock|modem|signa|lezer|reader|sync|factu|invoic|onderhoud|keuring|inspect|weeg"
    telling = [
        k
        for k in columns.unread()
        if sample.share(k, lambda text: state_word(text) is not None) == 1
        and {state_word(text) for text in sample.values(k)} == {True, False}
        and not re.search(parts, fold(columns.headers[k]))  # The state of a part is not the row's.
    ]
    _give_by_values(columns, field, bool, telling)
    status = dataset.columns.get("successful")
    said = sample.values(status) if status is not None and columns.lacks("overflow") else ()
    if status is not None and any(map(says_overflow, said)) and all(yes_or_no(text) is None for text in said):
        columns.give("overflow", status, Message("by_values"))


def _settle_fraction(columns: Columns) -> None:
    """Of a column of codes and one of names, the names. Fractions must never mix, whatever their column is called."""
    dataset, sample = columns.dataset, columns.sample
    if not columns.is_open("fraction"):
        return
    named, asked = dataset.columns.get("fraction"), fold(dataset.options.fraction or "")

    def is_known(text: str) -> bool:
        return bool(fractions_in(text)) or fold(text) == asked != ""

    def names_fractions(position: int) -> bool:
        kinds = {fractions_in(text) for text in list(sample.values(position))[:100]} - {()}
        return sample.share(position, fractions_in) > (0.25 if len(kinds) > 1 else 0.5)

    if named is not None and sample.share(named, is_known) > 0:
        return
    others = [*columns.unread(), *(position for field, position in dataset.columns.items() if field == "name")]
    telling = [k for k in others if names_fractions(k) and not sample.mostly(k, lambda text: ":" in text)]
    if telling:
        best = max(telling, key=lambda k: (k in columns.named("fraction"), sample.share(k, fractions_in)))
        columns.give("fraction", best, "" if best in columns.named("fraction") else Message("by_values"))
    elif named is not None and dataset.kind == "clusters" and not any(text for _, text in dataset.column(named)):
        del dataset.columns["fraction"]
